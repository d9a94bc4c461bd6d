"""The addresses that the page calls."""

import importlib
import threading
from importlib import resources
from types import ModuleType

from flask import Blueprint, Flask, Response, abort, render_template, request
from werkzeug.exceptions import HTTPException

from kcjax._files.source import MAX_BYTES, Source
from kcjax._web.address import Address
from kcjax._web.choices import MissingFileError, read_choices
from kcjax._web.guards import guard
from kcjax._web.jobs import Answer, Job
from kcjax._web.tabs import Tabs

KINDS = (
    "menus",
    "tables",
    "changes",
    "result",
    "plots",
    "compare",
    "diagnose",
    "open",
    "save",
    "download",
)
_PATIENCE = 0.25  # seconds for which a request waits on its job, before it reports progress
_MOST_CHOSEN = 2_000_000  # bytes of choices
# Windows' registry may call a script plain text, so the types are not left to be guessed.
_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_LOADING = threading.Lock()


def load_answers() -> ModuleType:
    """Import the part that computes. Threads that import the same packages at once can fail."""
    with _LOADING:
        return importlib.import_module("kcjax._web.answers")


def _assets() -> dict[str, bytes]:
    """Read the page's own files now, so that no request ever leads to the disk."""
    package = resources.files("kcjax")
    found = {file.name: file.read_bytes() for file in (package / "_web" / "static").iterdir()}
    return found | {"report.css": (package / "_report" / "report.css").read_bytes()}


def _page(first: Source | str | None) -> Blueprint:
    page, assets = Blueprint("page", __name__), _assets()

    @page.get("/")
    def index() -> str:
        return render_template("index.html", first=first, most_bytes=MAX_BYTES)

    @page.get("/static/<name>")
    def asset(name: str) -> Response:
        if name not in assets:
            abort(404)
        return Response(assets[name], mimetype=_TYPES[name.rpartition(".")[2]])

    @page.get("/first")
    def first_file() -> Response:
        if not isinstance(first, Source):
            abort(404)
        return Response(first.data, mimetype="application/octet-stream")

    return page


def _work(tabs: Tabs) -> Blueprint:
    work = Blueprint("work", __name__)
    one_job = f"/<name>/jobs/<any{KINDS}:kind>/<int:serial>"

    @work.put("/<name>/files/<int:number>")
    def upload(name: str, number: int) -> Answer:
        # The bytes are the whole body: Werkzeug would spool the parts of a form to disk.
        tabs[name].keep(number, Source(request.args["name"], request.get_data()))
        return {}

    @work.put(one_job)
    def start(name: str, kind: str, serial: int) -> Answer:
        request.max_content_length = _MOST_CHOSEN
        tab = tabs[name]
        try:
            choices = read_choices(request.get_json(), tab.files)
            job = Job(serial, choices.topic)
        except MissingFileError as error:
            return {"missing": error.args[0]}
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
            abort(400)
        if kind not in ("menus", "open") and "data" not in {*choices.sources, *choices.settings}:
            abort(400)
        tab.start(kind, job, lambda job: load_answers().answer(kind, tab, choices, job))
        return job.reply(_PATIENCE)

    @work.get(one_job)
    def watch(name: str, kind: str, serial: int) -> Answer:
        job = tabs[name].job(kind, serial)
        return {"forgotten": True} if job is None else job.reply(_PATIENCE)

    @work.delete(one_job)
    def stop(name: str, kind: str, serial: int) -> Answer:
        if (job := tabs[name].job(kind, serial)) is not None:
            job.abandon()
        return {}

    @work.delete("/<name>")
    def close(name: str) -> Answer:
        tabs.forget(name)
        return {}

    return work


def create_app(address: Address, tabs: Tabs, first: Source | str | None = None) -> Flask:
    """Build the application. Every tab starts from ``first``: a file, or a data set's name."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MAX_BYTES
    guard(app, address)
    app.register_blueprint(_page(first), url_prefix=f"/{address.token}")
    app.register_blueprint(_work(tabs), url_prefix=f"/{address.token}/tabs")

    @app.errorhandler(HTTPException)
    def in_words(error: HTTPException) -> Response:
        return Response(error.description, error.code, mimetype="text/plain")

    return app
