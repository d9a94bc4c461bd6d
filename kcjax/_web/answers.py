"""The answer to each kind of job. Under ``boxes`` is HTML, by the element that takes it."""

import base64
import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import PurePath

from kcjax._evaluation.command import command_line
from kcjax._evaluation.document import result_blocks, study_blocks
from kcjax._evaluation.records import as_json, outcome_record
from kcjax._evaluation.reports import report_on
from kcjax._evaluation.results import Outcome, Result, evaluate, result_of
from kcjax._evaluation.settings import prefixes
from kcjax._evaluation.studies import add_diagnosis, can_be_studied, study
from kcjax._names import DEFAULT_METHOD
from kcjax._notices import Notice, as_notice
from kcjax._report import render
from kcjax._report.html import image_address
from kcjax._report.target import FORMATS
from kcjax._studies.progress import shown_by
from kcjax._text.blocks import Block, Notices, Section, Shown
from kcjax._text.legible import legible
from kcjax._views.sources import doubts
from kcjax._views.tables import counted
from kcjax._warnings import held
from kcjax._web.choices import Choices
from kcjax._web.desk import Desk
from kcjax._web.edits import edited
from kcjax._web.form import form, menus
from kcjax._web.jobs import Answer, Job
from kcjax._web.markup import PageMarkup, macros
from kcjax._web.recipes import python_lines
from kcjax._web.tabs import Tab

COMMON_METHODS = (
    DEFAULT_METHOD,
    "graybill-deal",
    "mandel-paule",
    "arithmetic-mean",
    "median",
    "reml",
    "hierarchical-bayes",
)
"""Compiled at the start."""


def _tables(desk: Desk) -> Answer:
    return form(desk) | {"settings": json.dumps(desk.settings)}


def _outcome(desk: Desk) -> Outcome:
    """Fit the measurand in view, once for the numbers, the plots and the studies."""

    def fit() -> Outcome:
        with held() as general:
            offered = desk.dossier.measurands
        # A further file may name the measurand where the first does not.
        name = offered[0] if desk.measurand is None else desk.measurand
        if name not in offered:
            raise ValueError(f"not every file has results for {name!r}")
        result = result_of(name, lambda: desk.dossier.model(name), full=True)
        doubted = doubts(result.view.attrs)
        return Outcome([result], warnings=[each for each in general if each not in doubted])

    key = desk.settings, desk.choices.sources, desk.measurand
    outcome: Outcome = desk.memo("outcome", key, fit)
    return outcome


def _blocks(outcome: Outcome) -> list[Block]:
    (result,) = outcome.results
    # The reader's doubts stand beside their cells.
    blocks = result_blocks(result, [*doubts(outcome.attrs), *outcome.warnings])
    return [Notices("About the data", outcome.warnings), *blocks, *result.appendix]


def _brief(outcome: Outcome) -> str:
    (result,) = outcome.results
    figures = result.view.overview().columns_in(Shown.SUMMARY)[:2]
    words = " with ".join(f"{column.heading} = {column.cells()[0]}" for column in figures)
    if result.view.unit:
        words += f", in {result.view.unit}"
    if count := len([*result.warnings, *outcome.warnings, *doubts(outcome.attrs)]):
        words += f" · {counted(count, 'warning')}"
    return legible(words if result.measurand is None else f"{result.measurand}: {words}")


def _for_all(desk: Desk) -> Desk:
    """Like the page, a download does not stop at a measurand that cannot be fitted."""
    several = len(desk.measurands) > 1
    return desk.having(desk.settings | {"skip_unfittable": True}) if several else desk


def _result(desk: Desk) -> Answer:
    outcome, parts = _outcome(desk), macros("result.html")
    (result,) = outcome.results
    published = isinstance(desk.choices.sources["data"], str) and outcome.attrs.get("source")
    subject = parts.subject(result.measurand, result.view.title(), published)
    boxes = {
        "result": f"{subject}{PageMarkup().blocks(_blocks(outcome), 3)}",
        "recipes": parts.recipes(
            command_line(_for_all(desk).settings, "fit"),
            [] if desk.dossier.sequel else list(python_lines(desk)),
            {purpose: desk.settings[purpose]["file"] for purpose in desk.choices.pasted},
            many=len(desk.measurands) > 1,
        ),
    }
    return {"boxes": boxes, "brief": _brief(outcome), "studies": can_be_studied(result)}


def _drawn(box: str, blocks: Iterable[Block]) -> Answer:
    html = (markup := PageMarkup()).blocks(blocks, 3)
    return {"boxes": {box: html}, "plots": {box: list(map(image_address, markup.figures))}}


def _plots(desk: Desk) -> Answer:
    return {"plots": _drawn("result", _blocks(_outcome(desk)))["plots"]}


def _study(desk: Desk, box: str, add: Callable[[Result], None]) -> Answer:
    result = replace(_outcome(desk).results[0])
    if not can_be_studied(result):
        raise ValueError("this method cannot be studied")
    add(result)
    # The tab has already said what the section is.
    sections = (each for each in study_blocks(result) if isinstance(each, Section))
    return _drawn(box, [each._replace(title="") for each in sections])


def _download(desk: Desk) -> Answer:
    suffix, dossier = desk.choices.suffix, _for_all(desk).dossier
    stem = PurePath(desk.settings["data"]["file"]).stem
    if suffix in FORMATS:
        document, outcome = report_on(dossier, name := f"{stem}-report{suffix}")
        content = render(document, suffix)
    else:
        name, outcome = f"{stem}-result.json", evaluate(dossier)
        content = f"{as_json(outcome_record(outcome), prefixes(desk.settings))}\n".encode()
    missing = [Notice(f"{each}: ", why) for each, why in outcome.skipped.items()]
    note = macros("result.html").downloaded(name, missing, outcome.warnings)
    return {"name": name, "base64": base64.b64encode(content).decode(), "boxes": {"download": note}}


_WORK: dict[str, Callable[[Desk], Answer]] = {
    "menus": lambda _: menus(),
    "tables": _tables,
    "result": _result,
    "plots": _plots,
    "compare": lambda desk: _study(desk, "compare", lambda r: study([r], None, diagnosed=False)),
    "diagnose": lambda desk: _study(desk, "diagnose", add_diagnosis),
    "download": _download,
}


def answer(kind: str, tab: Tab, choices: Choices, job: Job) -> Answer:
    """Do a job. Its warnings are part of what it makes, so none goes to the terminal."""
    with shown_by(job.bar), held():
        try:
            return _WORK[kind](edited(Desk(choices, tab.once)))
        except ValueError as error:
            notice = as_notice(error)
            return {"error": notice.cause(), "refusal": macros("notices.html").refusal(notice)}


def rehearse(method: str) -> None:
    """Go through a method on a small data set, so that its programs and templates are ready."""
    choices = Choices({"method": {"name": method}}, [], {"data": "ccqm_k25_pcb28"})
    desk = Desk(choices, Tab().once)
    with held():
        for work in (_tables, _result, _plots):
            work(desk)
