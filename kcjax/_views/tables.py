"""The tables and sentences that several kinds of analysis share."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Consistency
from kcjax._charts.matrix import pairs_chart
from kcjax._text.blocks import (
    Block,
    Column,
    Figure,
    Paragraph,
    Shown,
    Table,
    as_given,
    figures,
    names,
    or_blank,
    percent,
    uncertainties,
)
from kcjax._text.rounding import common_guides, matched, p_value

MOST_PAIRED = 300
"""Laboratories. Beyond this, no format holds the bilateral degrees of equivalence."""
_MOST_TABULATED = 30  # laboratories; beyond this, their pairs would fill the report
_FAR = 5  # typical differences, from which a reference value is far from 0
_MOST_NAMED = 12
_LINE = 96  # characters that fit across a printed page
_LONGEST_HEADING = 12
_HEADINGS = {
    "value": "Value",
    "type_b": "Type B",
    "include": "Include",
    "artefact": "Artefact",
    "date": "Date",
    "reference": "Reference",
    "u_reference": "u(ref)",
}
MISSES_ZERO = "A bar that misses zero has |En| > 1."


def counted(count: int, one: str, many: str = "", *, among: int | None = None) -> str:
    """Write a number with its noun: "3 results", or "2 of 3 results"."""
    if among is not None and among != count:
        return f"{count:,} of {counted(among, one, many)}"
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def in_prose(labels: Collection[object]) -> str:
    """List names in a sentence."""
    first = "; ".join(map(str, list(labels)[:_MOST_NAMED]))
    return first if len(labels) <= _MOST_NAMED else f"{first} and {len(labels) - _MOST_NAMED} more"


def in_unit(unit: str) -> str:
    """Return the words that end a phrase about figures."""
    return f", in {unit}" if unit else ""


def written(table: pd.DataFrame) -> pd.DataFrame:
    """Write a table's calendar dates as ISO text, and its artefacts' names as text."""
    texts: dict[str, Any] = {
        str(name): [None if pd.isna(at) else str(at).removesuffix(" 00:00:00") for at in column]
        for name, column in table.items()
        if column.dtype.kind == "M" or name == "artefact"
    }
    return table.assign(**texts)


def plain_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Return a table's labels and columns in built-in types."""
    columns = {str(name): column.tolist() for name, column in written(table).items()}
    return {"lab": list(map(str, table.index)), **columns}


def data_columns(table: pd.DataFrame) -> list[Column]:
    """List the data. Values, and dates that are numbers, keep all their digits."""
    columns = [names("Laboratory", table.index)]
    for name, entries in written(table).items():
        digits: Any = 15 if name == "date" else 6
        if name in ("value", "reference"):
            digits = np.where(table["u"] > 1e-11 * entries.abs(), 15, 17)
        heading = _HEADINGS.get(str(name), str(name))
        shown = heading.replace("shared_", "Shared: ", 1)
        columns.append(Column(shown, entries, as_given, digits, in_sheet=heading))
    return columns


def deviation_columns(table: pd.DataFrame) -> list[Column]:
    """Round the columns ``d``, ``u_d``, ``U_d`` and ``en``. A difference follows its U(d)."""
    return [
        figures("d", table["d"], table["U_d"]),
        uncertainties("u(d)", table["u_d"]),
        uncertainties("U(d)", table["U_d"]),
        figures("En", table["en"], 0.1),
    ]


def reference_columns(doe: pd.DataFrame) -> list[Column]:
    """Round each result's own ``reference``, and ``u_reference``."""
    u = doe["u_reference"]
    return [
        figures("Reference", doe["reference"], u.where(u > 0, doe["u"])),
        uncertainties("u(ref)", u),
    ]


def apart(table: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the rows whose difference exceeds its expanded uncertainty."""
    return table["en"].abs() > 1


def verdicts(table: pd.DataFrame) -> list[str]:
    """Say of each row whether its difference exceeds its expanded uncertainty."""
    return ["|En| > 1" if beyond else "" for beyond in apart(table)]


def remark_columns(table: pd.DataFrame, remarks: Iterable[str]) -> list[Column]:
    """Say why a row is not in the reference value and, in a document, whether it fails."""
    remarks = list(remarks)
    both = [", ".join(filter(None, pair)) for pair in zip(remarks, verdicts(table), strict=True)]
    return [Column("", remarks, shown=Shown.SUMMARY), Column("", both, shown=Shown.DOCUMENT)]


def weight_column(weights: Collection[float], shown: Shown = Shown.FULL) -> Column:
    """Show weights as percentages."""
    return Column("Weight", weights, percent, shown=shown)


def relative_columns(doe: pd.DataFrame, kcrv: Any) -> list[Column]:
    """Give d and U(d) in percent too, where the reference value is far from 0."""
    if not np.all(abs(kcrv) > _FAR * (doe["d"].abs() + doe["u_d"]).median()):
        return []
    d, expanded = (100 * doe[name] / abs(kcrv) for name in ("d", "U_d"))
    return [
        figures("d, %", d, expanded, shown=Shown.FULL),
        uncertainties("U(d), %", expanded, shown=Shown.FULL),
    ]


def plain_results(doe: pd.DataFrame) -> Table:
    """Give the workbook the columns that a database of comparisons takes."""
    columns = [
        names("Laboratory", doe.index),
        figures("x", doe["value"], doe["u"]),
        uncertainties("u", doe["u"]),
        figures("D", doe["d"], doe["U_d"]),
        uncertainties("U", doe["U_d"]),
    ]
    legend = "Each result x with its standard uncertainty u, and its degree of equivalence D ± U."
    return Table("", columns, legend, Shown.WORKBOOK, "Results")


def supported_blocks(doe: pd.DataFrame, supported: Any, tau: float, unit: str) -> Iterator[Table]:
    """Show what uncertainty a result supports, if it fails or if it passes only through τ."""
    needs_tau = (tau > 0) & (supported > doe["u"])
    if not (shown := (apart(doe) | needs_tau) & np.isfinite(supported)).any():
        return
    rows, least = doe[shown], np.asarray(supported)[shown]
    why = np.where(apart(rows), "|En| > 1", "passes only through τ").tolist()
    columns = [
        names("Laboratory", rows.index),
        uncertainties("Stated u", rows["u"]),
        uncertainties("Supported u", least),
        Column("Reason", why, prose=True),
    ]
    legend = (
        "The smallest standard uncertainty with which the result would agree with the reference "
        f"value of the others, without help from the dark uncertainty{in_unit(unit)}. This is "
        "arithmetic, and not a committee's rule."
    )
    yield Table("Uncertainties that the results support", columns, legend, sheet="Supported")


def deviation_legend(unit: str, coverage: str) -> str:
    """End a sentence on what d is, and say what follows from it."""
    return (
        f"{in_unit(unit)}. u(d) is its standard uncertainty, U(d) its expanded uncertainty "
        f"({coverage}), and En = d / U(d)."
    )


def who_fails(doe: pd.DataFrame, what: str = "degree of equivalence") -> Paragraph:
    """Name the laboratories whose difference exceeds its expanded uncertainty."""
    if len(failing := doe.index[apart(doe)]):
        return Paragraph(f"The {what} exceeds its expanded uncertainty for {in_prose(failing)}.")
    return Paragraph(f"No {what} exceeds its expanded uncertainty.", style="all-clear")


def consistency_verdict(test: Consistency, name: str) -> Paragraph:
    """Say what a χ² test finds."""
    if not test.dof:
        return Paragraph("There are too few results to test their consistency.")
    if test.p_value < 0.05:
        opening = "The results scatter more than their stated uncertainties explain."
        return Paragraph(f"{name} gives p < 0.05, and I² = {100 * test.i2:.0f} %.", opening)
    opening = "There is no significant scatter beyond the stated uncertainties."
    return Paragraph(f"{name} gives p ≥ 0.05. With few results it can miss a real excess.", opening)


def consistency_cells(test: Consistency) -> list[Column]:
    """Give a χ² test's share of an overview."""
    return [
        figures("Q", [test.q], 0.1, shown=Shown.WORKBOOK),
        Column("Q dof", [test.dof], shown=Shown.WORKBOOK),
        Column("p", [test.p_value], p_value, shown=Shown.FULL, in_sheet="p-value"),
        figures("Birge ratio", [test.birge_ratio], 0.1, shown=Shown.WORKBOOK),
    ]


def for_the_sheet(row: dict[str, Any]) -> list[Column]:
    """Give the entries of an overview that only a workbook holds."""
    return [Column(heading, [entry], shown=Shown.WORKBOOK) for heading, entry in row.items()]


def correlated_pairs(matrix: pd.DataFrame | None) -> pd.DataFrame:
    """List each correlated pair once, as ``lab_i``, ``lab_j`` and ``r``."""
    matrix = pd.DataFrame() if matrix is None else matrix
    r, labels = matrix.to_numpy(), matrix.index.map(str)
    i, j = np.nonzero(np.triu(r, 1))
    return pd.DataFrame({"lab_i": labels[i], "lab_j": labels[j], "r": r[i, j]})


def _too_many(count: int, what: str) -> Paragraph:
    return Paragraph(f"The {count:,} {what} are too many to print: the workbook lists them.")


def correlation_blocks(pairs: pd.DataFrame) -> Iterator[Block]:
    """List the correlated pairs, if there are any."""
    if len(pairs) > math.comb(_MOST_TABULATED, 2):
        yield _too_many(len(pairs), "correlated pairs")
    if len(pairs):
        yield Table(
            "Correlations",
            [*_pair_columns(pairs["lab_i"], pairs["lab_j"]), Column("r", pairs["r"])],
            "The correlation coefficients r of the values. They enter the reference value, the "
            "consistency test and the degrees of equivalence. Pairs that are not listed are "
            "independent.",
            Shown.FULL if len(pairs) <= math.comb(_MOST_TABULATED, 2) else Shown.WORKBOOK,
            sheet="Correlations",
            has_unit=False,
        )


def _pair_columns(first: Iterable[object], second: Iterable[object]) -> list[Column]:
    return [names("Laboratory i", first), names("Laboratory j", second)]


def _matrices(labels: Sequence[str], pairs: pd.DataFrame, legend: str) -> Iterator[Table]:
    """Lay out d and U(d) as a matrix, which a document cuts into tables that fit across a page."""
    count, longest, headings, rows = len(labels), max(map(len, labels)), labels, labels
    if longest > _LONGEST_HEADING:
        headings = [f"[{row + 1}]" for row in range(count)]
        rows = [f"{number} {label}" for number, label in zip(headings, labels, strict=True)]
    d, expanded = square = np.full((2, count, count), np.nan)
    square[:, ~np.eye(count, dtype=bool)] = pairs["d"], pairs["U_d"]
    guide = np.reshape(common_guides(expanded.ravel().tolist()), expanded.shape)
    columns = [
        Column(
            heading,
            square[k, :, j],
            or_blank(matched),
            guide[:, j],
            in_sheet=f"{labels[j]}: {heading}",
            over=headings[j],
            marked=np.abs(d[:, j]) > expanded[:, j],
        )
        for j in range(count)
        for k, heading in enumerate("dU")
    ]
    yield Table(
        "", [names("Laboratory", labels), *columns], legend, Shown.WORKBOOK, "Bilateral matrix"
    )
    width = sum(max(len(cell) for c in columns[k::2] for cell in c.cells()) for k in (0, 1)) + 4
    across = max(1, (_LINE - min(longest + 4, _LINE // 3)) // width)
    for part in np.array_split(np.arange(count), math.ceil(count / across)):
        caption = "Bilateral degrees of equivalence" + (", continued" if part[0] else "")
        own = [names("", rows), *columns[2 * part[0] : 2 * part[-1] + 2]]
        last = f"{legend} Pairs with |d| > U are in bold." if part[-1] == count - 1 else ""
        yield Table(caption, own, last, Shown.DOCUMENT)


def bilateral_blocks(fit: Any, labels: "pd.Index[Any]", coverage: str) -> Iterator[Block]:
    """Show the ``bilateral_doe`` of a fit."""
    if (count := len(labels)) > MOST_PAIRED:
        yield Paragraph(
            "The bilateral degrees of equivalence are left out, since there are more than "
            f"{MOST_PAIRED} laboratories.",
            shown=Shown.FULL,
            topic="Left out",
        )
    elif count > 1:
        pairs = fit.bilateral_doe
        columns = _pair_columns(*map(pairs.index.get_level_values, (0, 1)))
        legend = "d is the d of laboratory i minus that of laboratory j."
        yield Table("", columns + deviation_columns(pairs), legend, Shown.WORKBOOK, "Bilateral")
        if count > _MOST_TABULATED:
            yield _too_many(math.comb(count, 2), "pairs")
        else:
            legend = (
                f"d is the row's laboratory minus the column's{in_unit(fit.unit)}, and U is its "
                f"expanded uncertainty ({coverage})."
            )
            yield from _matrices(list(map(str, labels)), pairs, legend)
        legend = "En = d / U, for the row minus the column. Pale blue cells are pairs that agree."
        yield Figure("Agreement between pairs", partial(pairs_chart, labels, pairs), legend)
