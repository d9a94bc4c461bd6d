"""The command line: its commands and options.

The work is imported inside each command, so that ``--help`` does not wait for JAX.
"""

import gc
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import kcjax
from kcjax._cli.files import CORRELATION, DATA, File, Start, reads
from kcjax._cli.serve import serve_command
from kcjax._cli.terminal import plain_errors, prepare_streams, refuse
from kcjax._names import DEFAULT_METHOD

_Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help=f"One of those that `kcjax methods` lists. Default: {DEFAULT_METHOD}."
    ),
]
_Parameters = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the method. Repeatable."),
]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")]
_OUTPUT = typer.Option(
    "--output",
    "-o",
    metavar="PATH",
    help="The report to write: Word (.docx), a page (.html) or a workbook (.xlsx).",
)
_reads_data = reads(data=DATA, correlation=CORRELATION)


class _Commands(TyperGroup):
    """Typer's commands, less the ``<bool>`` that its help puts beside a flag."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for command in (self, *self.commands.values()):
            for parameter in command.get_params(ctx):
                if getattr(parameter, "is_flag", False):
                    parameter.metavar = ""
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_Commands,
    help="Reference values and degrees of equivalence for key comparisons.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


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
@_reads_data
def fit(
    start: Start,
    method: _Method = None,
    parameters: _Parameters = None,
    as_json: _Json = False,
) -> None:
    """Compute the reference value and each laboratory's degree of equivalence."""
    with start(method, parameters) as run:
        run.fit(as_json)


@app.command()
@_reads_data
def compare(
    start: Start,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="NAME",
            help='A method to compare, with any settings, as in "reml uncertainty=delta". '
            "Repeatable. Default: all.",
        ),
    ] = None,
    as_json: _Json = False,
) -> None:
    """Put the methods side by side, with how well each predicts a laboratory left out."""
    with start(report={"compare": methods or None}) as run:
        run.compare(as_json)


@app.command()
@_reads_data
def diagnose(
    start: Start,
    method: _Method = None,
    parameters: _Parameters = None,
    trials: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="Simulated comparisons for each dark uncertainty; 0 for none. "
            "Default: 2000, or fewer for a slow method.",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="The simulation's seed. Default: 0.")
    ] = None,
    as_json: _Json = False,
) -> None:
    """Test an analysis: its coverage, its false alarms, and each laboratory's influence."""
    with start(method, parameters, diagnosis={"trials": trials, "seed": seed}) as run:
        run.diagnose(as_json)


@app.command()
@reads(reporting=True, data=DATA, correlation=CORRELATION)
def report(
    start: Start,
    output: Annotated[str, _OUTPUT],
    method: _Method = None,
    parameters: _Parameters = None,
    others: Annotated[
        list[str] | None,
        typer.Option(
            "--compare",
            metavar="METHOD",
            help="A method to set beside the chosen one, with any settings as for `kcjax compare`; "
            "or none. Repeatable. Default: all.",
        ),
    ] = None,
) -> None:
    """Write a report for the committee, with tables, plots and what reproduces them."""
    options = {"compare": [] if others == ["none"] else others or None}
    with start(method, parameters, report=options) as run:
        run.report(output)


@app.command()
@reads(
    reporting=True,
    data=File(
        "The first comparison: a file as for `kcjax fit`, a data set's name, or with --u-reference "
        "its published degrees of equivalence.",
        "Reading the first file",
        place="FIRST",
    ),
    correlation=CORRELATION._replace(prefix="first-correlation"),
    regional=File(
        "The regional comparison, with one result from each laboratory.",
        "Reading the regional file",
        "regional",
        "REGIONAL",
    ),
)
def link(
    start: Start,
    method: _Method = None,
    parameters: _Parameters = None,
    correlation: Annotated[
        list[str] | None,
        typer.Option(
            metavar="R",
            help="The correlation between a linking laboratory's two results: one number, or "
            "LAB=R for each. Default: from the Type B columns of both files.",
        ),
    ] = None,
    via: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LAB", help="A linking laboratory. Repeatable. Default: all in both files."
        ),
    ] = None,
    u_transfer: Annotated[
        float | None,
        typer.Option(metavar="U", help="A standard uncertainty to add to every regional result."),
    ] = None,
    u_reference: Annotated[
        list[str] | None,
        typer.Option(
            metavar="U",
            help="The standard uncertainty of a published reference value, or MEASURAND=U for "
            "each. FIRST then holds published degrees of equivalence, and is not fitted.",
        ),
    ] = None,
    coverage_factor: Annotated[
        float | None,
        typer.Option(metavar="K", help="A fixed coverage factor for a link to a published table."),
    ] = None,
    ratio: Annotated[
        bool, typer.Option("--ratio", help="Link by a factor, for results on another scale.")
    ] = False,
    doe: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="independent leaves out the linking laboratories' covariance with the reference "
            "value, as most reports do. Default: mra.",
        ),
    ] = None,
    new_tau: Annotated[
        bool,
        typer.Option(
            "--no-tau-persists",
            help="Take a linking laboratory's dark effect as new in each comparison.",
        ),
    ] = False,
    output: Annotated[str | None, _OUTPUT] = None,
    as_json: _Json = False,
) -> None:
    """Link a regional comparison to the reference value of a first one."""
    a_file = ". A file of correlations within the first comparison goes to --first-correlation"
    terms = {
        "correlation": _numbers("--correlation", correlation, "LAB=R", "laboratory", a_file),
        "via": via or None,
        "u_transfer": u_transfer,
        "u_reference": _numbers("--u-reference", u_reference, "MEASURAND=U", "measurand"),
        "coverage_factor": coverage_factor,
        "ratio": ratio,
        "doe": doe,
        "tau_persists": False if new_tau else None,
    }
    with start(method, parameters, link=terms) as run:
        run.fit(as_json, output)


def _numbers(
    flag: str, words: list[str] | None, form: str, each: str, hint: str = ""
) -> float | dict[str, float] | None:
    """Read one number, or a number for each name."""
    found: dict[str, float] = {}
    for word in words or ():
        lab, _, number = (part.strip() for part in word.rpartition("="))
        if found and (lab in found or "" in (lab, *found)):
            refuse(f"{flag} takes one number, or {form} once for each {each}")
        try:
            found[lab] = float(number.replace(",", "."))
        except ValueError:
            refuse(f"{flag} takes a number or {form}, not {word!r}{hint}")
    return found.get("", found or None)


@app.command()
@reads(
    reporting=True,
    data=DATA._replace(help="The characterisation: a file as for `kcjax fit`."),
    correlation=CORRELATION,
    homogeneity=File(
        "The homogeneity study: a row for each measurement, labelled by unit.",
        "Reading the homogeneity study",
        "homogeneity",
    ),
    stability=File(
        "The stability study: a row for each measurement, with its date.",
        "Reading the stability study",
        "stability",
    ),
)
def certify(
    start: Start,
    method: _Method = None,
    parameters: _Parameters = None,
    shelf_life: Annotated[
        float | None,
        typer.Option(metavar="TIME", help="In the unit of the dates; years for calendar dates."),
    ] = None,
    floor: Annotated[
        bool, typer.Option("--floor", help="Take the larger of s_bb and u*_bb for inhomogeneity.")
    ] = False,
    other: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=U",
            help="A further standard uncertainty, as in transport=0.02 or transport=0.5%. "
            "Repeatable.",
        ),
    ] = None,
    coverage_factor: Annotated[
        float | None, typer.Option(metavar="K", help="That of the certified value. Default: 2.")
    ] = None,
    output: Annotated[str | None, _OUTPUT] = None,
    as_json: _Json = False,
) -> None:
    """Certify a reference material: its value ± U, with the budget."""
    from kcjax._evaluation.methods import named_values, parse_setting

    with plain_errors():
        further = {k: parse_setting(u) for k, u in named_values("--other", "NAME=U", other).items()}
    terms = {"shelf_life": shelf_life, "floor": floor, "coverage_factor": coverage_factor}
    with start(method, parameters, certify=terms | {"other": further}) as run:
        run.fit(as_json, output)


@app.command()
def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The earlier evaluation (.toml).")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The later one.")],
    as_json: _Json = False,
) -> None:
    """List the results, decisions, reference values and verdicts that have changed."""
    from kcjax._cli import commands

    commands.diff(old, new, as_json)


@app.command()
def methods() -> None:
    """List the methods and their parameters."""
    from kcjax._cli import commands

    commands.list_methods()


app.command("serve")(serve_command)


def main() -> None:
    """Run the command line."""
    prepare_streams()
    # Loading JAX and pandas makes many objects and no garbage; looking for it wastes a tenth of
    # a short run, and as much again at exit.
    gc.set_threshold(500_000)
    try:
        app(prog_name="kcjax")
    finally:
        gc.freeze()
