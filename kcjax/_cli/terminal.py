"""What a command prints: text, warnings and errors."""

import io
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import typer
from rich.console import Console
from rich.text import Text

from kcjax._notices import PREFIXES, Prefixes, as_notice
from kcjax._text.legible import printable
from kcjax._text.spelling import ERRORS, spelled, spelling_for

WIDTH = 88


def prepare_streams() -> None:
    """Write UTF-8 to files and pipes, unless the user has forced another encoding."""
    forced = os.environ.get("PYTHONIOENCODING", "").partition(":")[0]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = forced or stream.isatty()
            stream.reconfigure(encoding=stream.encoding if keep else "utf-8", errors=ERRORS)


def wrapped(text: str, indent: int = 0) -> str:
    """Fold a paragraph, keeping flags and the names of methods whole."""
    margin = " " * indent
    return textwrap.fill(
        spelled(printable(text)),
        WIDTH,
        initial_indent=margin,
        subsequent_indent=margin,
        break_on_hyphens=False,
    )


def show(text: str, *, heading: bool = False) -> None:
    """Print text as it is: never wrapped or cut, and never read as markup."""
    first, newline, rest = spelled(text).partition("\n")
    Console().print(Text(first, style="bold" if heading else ""), soft_wrap=True)
    if newline:
        print(rest)


def complain(kind: str, message: str) -> None:
    """Print a warning or an error on standard error."""
    style = {"Error": "bold red", "Warning": "bold yellow"}.get(kind, "yellow")
    lines = "\n".join(map(printable, message.split("\n")))
    Console(stderr=True).print(Text.assemble((f"{kind}: ", style), lines), soft_wrap=True)


def refuse(message: str) -> NoReturn:
    """End the command with an error and status 2."""
    complain("Error", message)
    raise typer.Exit(2)


@contextmanager
def plain_errors(prefixes: Prefixes = PREFIXES) -> Iterator[None]:
    """Run a command: print each warning once, and turn bad input into a message and status 2."""
    seen: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := as_notice(message).spelled("terminal", prefixes)) not in seen:
            seen.add(text)
            complain("Warning", text)

    try:
        with warnings.catch_warnings(), spelling_for(sys.stdout.encoding):
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show_warning
            yield
        sys.stdout.flush()
    except BrokenPipeError:
        raise  # Typer ends quietly when the reader has gone.
    except (ValueError, OSError) as error:
        if isinstance(error, OSError) and error.filename:
            refuse(f"{error.filename}: {error.strerror}")
        refuse(as_notice(error).spelled("terminal", prefixes))
