"""The arguments that name a file and say how to read it, for any number of files."""

import inspect
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from functools import partial
from typing import Annotated, Any, NamedTuple

import typer

from kcjax._cli.start import import_sklearn_lightly
from kcjax._names import flag

Start = Callable[..., AbstractContextManager[Any]]

_MANY = list[str] | None
# By keyword: its type, what stands for its value, and its help. After the first two, each is a
# keyword of read_results.
_OPTIONS: dict[str, tuple[Any, str | None, str]] = {
    "exclude": (_MANY, "LAB", "Keep a laboratory out of the result. Repeatable."),
    "include": (_MANY, "LAB", "Bring in a laboratory that the file excludes. Repeatable."),
    "sheet": (_MANY, "NAME", "The workbook's sheet. If it is repeated, each sheet is a measurand."),
    "columns": (
        _MANY,
        "FIELD=HEADER",
        "Which column holds a field, as in value=Messwert. Repeatable.",
    ),
    "ignore": (_MANY, "HEADER", "Dismiss a column. Repeatable."),
    "keep_rows": (
        _MANY,
        "ROW",
        "Include a row, by its number or name, whatever it looks like. Repeatable.",
    ),
    "exclude_rows": (_MANY, "ROW", "Keep a row out of the reference value. Repeatable."),
    "drop_rows": (_MANY, "ROW", "Do not read a row. Repeatable."),
    "k": (
        float | None,
        "K",
        "The coverage factor of the file's expanded uncertainties; 1 if they are standard.",
    ),
    "decimal": (str | None, "MARK", "The decimal mark, . or ,"),
    "date_order": (str | None, "ORDER", "dmy, mdy or ymd, for dates such as 03/04/2024."),
    "encoding": (str | None, "NAME", "The text encoding, such as cp1251."),
    "pool_replicates": (
        bool,
        None,
        "Take the scatter of replicates from all laboratories together.",
    ),
    "skip_unreadable": (
        bool,
        None,
        "Leave out rows with a cell that cannot be read, and list them.",
    ),
}


class File(NamedTuple):
    """A file that a command reads."""

    help: str
    panel: str
    """The heading of its options in the help."""
    prefix: str = ""
    """What its flags begin with. Without a ``place``, this is also the flag that names it."""
    place: str = ""
    """Its name in the usage, if it is an argument."""
    options: Collection[str] = tuple(_OPTIONS)


DATA = File(
    "A CSV, TSV, .xlsx, .ods or .ncb file, an evaluation (.toml), - for standard input, or a "
    "data set's name.",
    "Reading the file",
    place="FILE",
)
CORRELATION = File(
    "The correlations between laboratories: a labelled matrix, or three columns (laboratory, "
    "laboratory, r).",
    "Reading the correlations",
    "correlation",
    options=("sheet", "decimal", "encoding"),
)


def _parameters(purpose: str, file: File) -> dict[str, inspect.Parameter]:
    """Declare a file's arguments to Typer, by the key that each has in the settings."""

    def declared(key: str, kind: Any, how: Any, default: Any) -> inspect.Parameter:
        name, keyword = f"{purpose}_{key}", inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(name, keyword, default=default, annotation=Annotated[kind, how])

    if file.place:
        argument = typer.Argument(metavar=file.place, help=file.help)
        # An evaluation may name the others.
        default = inspect.Parameter.empty if purpose == "data" else None
        found = {"file": declared("file", str | None, argument, default)}
    else:
        option = typer.Option(flag(file.prefix), metavar="FILE", help=file.help)
        found = {"file": declared("file", str | None, option, None)}
    for key in file.options:
        kind, metavar, words = _OPTIONS[key]
        own = flag(key, file.prefix)
        option = typer.Option(own, metavar=metavar, help=words, rich_help_panel=file.panel)
        found[key] = declared(key, kind, option, False if kind is bool else None)
    return found


def _shared(
    skip_unfittable: Annotated[
        bool,
        typer.Option(
            "--skip-unfittable", help="Leave out measurands that cannot be fitted, and list them."
        ),
    ] = False,
    save: Annotated[
        str | None,
        typer.Option(
            metavar="PATH", help="Save the data's name and these decisions as a .toml file."
        ),
    ] = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace a file that was edited, or that holds other work."),
    ] = False,
) -> None:
    """Declare the options of every command that reads a file."""


def _for_the_report(flag: str, words: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=words, metavar=metavar, rich_help_panel="The report")


def _reporting(
    title: Annotated[str | None, _for_the_report("--title", "Its title.", "TEXT")] = None,
    stage: Annotated[str | None, _for_the_report("--stage", 'Such as "Draft A".', "TEXT")] = None,
    pilot: Annotated[
        str | None, _for_the_report("--pilot", "The pilot laboratory.", "TEXT")
    ] = None,
    no_appendix: Annotated[
        bool, _for_the_report("--no-appendix", "Leave the appendix out.")
    ] = False,
    sort: Annotated[bool, _for_the_report("--sort", "Sort the graphs by value.")] = False,
    codes: Annotated[
        bool, _for_the_report("--codes", "Put codes for the names, and write their key apart.")
    ] = False,
    participants: Annotated[
        bool,
        _for_the_report(
            "--participants", "For a proficiency test, add a short report for each participant."
        ),
    ] = False,
) -> None:
    """Declare the options of every command that writes a report."""


def reads(
    reporting: bool = False, **files: File
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the files' arguments in place of a command's first parameter.

    That becomes ``start(method, parameters, **settings)``, a context that gives the ``Run``.
    """
    shared = dict(inspect.signature(_shared).parameters)
    if reporting:
        shared |= inspect.signature(_reporting).parameters
    declared = {purpose: _parameters(purpose, file) for purpose, file in files.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def run(**given: Any) -> None:
            words = {}
            for purpose, parameters in declared.items():
                said = {key: given.pop(each.name) for key, each in parameters.items()}
                words[purpose] = {
                    k: v for k, v in said.items() if v is not False and v not in (None, [])
                }
            # Commands that run every method need scipy.stats, and must not import it on a thread.
            if command.__name__ == "fit":
                import_sklearn_lightly()
            from kcjax._cli.commands import (
                running,  # only now, so that --help does not wait for JAX
            )

            command(partial(running, words, **{name: given.pop(name) for name in shared}), **given)

        own = list(inspect.signature(command).parameters.values())[1:]
        merged = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
        merged += [each for parameters in declared.values() for each in parameters.values()]
        vars(run)["__signature__"] = inspect.Signature(merged)
        run.__annotations__ = {each.name: each.annotation for each in merged}
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        return run

    return decorate
