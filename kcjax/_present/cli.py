"""The command line: its commands and options.

The work is imported inside each command, so that ``--help`` does not wait for JAX.
"""

import gc
import io
import os
import sys
from typing import Annotated

import typer

import kcjax
from kcjax._present.request import Request

app = typer.Typer(
    help="Reference values and degrees of equivalence for key comparisons.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_READING = "Reading the file"
File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A CSV, TSV, .xlsx, .ods or .ncb file, - for standard input, or a data set's name.",
    ),
]
Method = Annotated[str, typer.Option(help="One of those that `kcjax methods` lists.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the method. Repeatable."),
]
Exclude = Annotated[
    list[str] | None,
    typer.Option(metavar="LAB", help="Keep a laboratory out of the reference value. Repeatable."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.", rich_help_panel=_READING)]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="FIELD=HEADER",
        help="Which column holds a field, as in value=Messwert. Repeatable.",
        rich_help_panel=_READING,
    ),
]
K = Annotated[
    float | None,
    typer.Option(
        "--k",
        help="The coverage factor of the file's expanded uncertainties; 1 if they are standard.",
        rich_help_panel=_READING,
    ),
]
Decimal = Annotated[
    str | None, typer.Option(help="The decimal mark, . or ,", rich_help_panel=_READING)
]
Encoding = Annotated[
    str | None, typer.Option(help="The text encoding, such as cp1251.", rich_help_panel=_READING)
]
Skip = Annotated[
    bool,
    typer.Option(
        "--skip-unreadable",
        help="Leave out rows with a cell that cannot be read, and list them.",
        rich_help_panel=_READING,
    ),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"kcjax {kcjax.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def fit(
    file: File,
    method: Method = "dersimonian-laird",
    settings: Settings = None,
    exclude: Exclude = None,
    as_json: Json = False,
    sheet: Sheet = None,
    columns: Columns = None,
    k: K = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    skip_unreadable: Skip = False,
) -> None:
    """Compute the reference value and each laboratory's degree of equivalence."""
    from kcjax._present import commands

    request = Request(file, exclude, sheet, columns, k, decimal, encoding, skip_unreadable)
    commands.fit(request, method, settings, as_json=as_json)


@app.command()
def compare(
    file: File,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", help="A method to compare. Repeatable. Default: all."),
    ] = None,
    exclude: Exclude = None,
    as_json: Json = False,
    sheet: Sheet = None,
    columns: Columns = None,
    k: K = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    skip_unreadable: Skip = False,
) -> None:
    """Put the methods side by side, with how well each predicts a laboratory left out."""
    from kcjax._present import commands

    request = Request(file, exclude, sheet, columns, k, decimal, encoding, skip_unreadable)
    commands.compare(request, methods, as_json=as_json)


@app.command()
def report(
    file: File,
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A page (.html) or a workbook (.xlsx) to write."
        ),
    ],
    method: Method = "dersimonian-laird",
    settings: Settings = None,
    exclude: Exclude = None,
    others: Annotated[
        list[str] | None,
        typer.Option(
            "--compare",
            metavar="METHOD",
            help="A method to set beside the chosen one, or none. Repeatable. Default: all.",
        ),
    ] = None,
    sheet: Sheet = None,
    columns: Columns = None,
    k: K = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    skip_unreadable: Skip = False,
) -> None:
    """Write a report for the committee, with tables, plots and what reproduces them."""
    from kcjax._present import commands

    request = Request(file, exclude, sheet, columns, k, decimal, encoding, skip_unreadable)
    commands.report(request, method, settings, others, output)


@app.command()
def methods() -> None:
    """List the methods and their parameters."""
    from kcjax._present import commands

    commands.methods()


def main() -> None:
    """Run the command line."""
    import platformdirs

    os.environ.setdefault("KCJAX_CACHE_DIR", platformdirs.user_cache_dir("kcjax", appauthor=False))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Loading JAX and pandas makes many objects and no garbage; looking for it wastes a tenth of
    # a short run, and as much again at exit.
    gc.set_threshold(500_000)
    try:
        app(prog_name="kcjax")
    finally:
        gc.freeze()
