"""The command ``serve``. It prints its address before anything slow is imported."""

import contextlib
import os
import sys
import threading
from typing import TYPE_CHECKING, Annotated

import typer

from kcjax._cli.terminal import plain_errors
from kcjax._web.address import USUAL_PORT, listen

if TYPE_CHECKING:
    from kcjax._files.source import Source


def _with_its_data(path: str) -> "Source":
    """Put an evaluation's data into it, since the server reads no path."""
    from kcjax._evaluation.file import dumps
    from kcjax._evaluation.saving import open_evaluation
    from kcjax._files.source import Source

    dossier = open_evaluation(path)
    files = {k: each for k, each in dossier.sources.items() if isinstance(each, Source)}
    named = {k: dossier.settings[k] | {"file": each.name} for k, each in files.items()}
    content = dumps(dossier.settings | named, files, dossier.origin.text if dossier.origin else "")
    return Source(os.path.basename(path), content)


def _first(file: str) -> "Source | str":
    """Read the file that every tab starts from, or check the data set's name."""
    if os.path.exists(file) and file.lower().endswith(".toml"):
        return _with_its_data(file)
    if os.path.exists(file):
        from kcjax._files.source import load

        return load(file)
    from kcjax import datasets

    if file not in datasets.names():
        raise ValueError(
            f"there is no file {file!r}, nor a data set of that name "
            f"({', '.join(datasets.names())})"
        )
    return file


def serve_command(
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]", help="Data, an evaluation or a data set's name, to start from."
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            help=f"The port; 0 takes a free one. Default: {USUAL_PORT}, if it is free.",
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Do the whole analysis in a browser, without the data leaving this computer."""
    with plain_errors():
        first = None if file is None else _first(file)
        address = listen(port)
    with contextlib.suppress(KeyboardInterrupt):
        print(f"kcjax is at {address.url}")
        print("Keep this window open while you work. Ctrl+C stops it.", flush=True)
        if not no_browser:
            import webbrowser

            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address.url,), daemon=True).start()
        from kcjax._web.server import serve

        serve(address, first)
    # A thread that is compiling cannot be stopped, and would delay or crash an orderly exit.
    sys.stderr.flush()
    os._exit(0)
