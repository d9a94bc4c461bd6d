"""Pick one column for each field, by its header and by what it holds."""

import re
from dataclasses import replace

import numpy as np

from kcjax._files.layout.derived import is_derived, with_derived
from kcjax._files.layout.table import BLANK, Table, counts_rows
from kcjax._files.layout.values import could_be_values
from kcjax._files.messages import ReadError
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import (
    REFERENCES,
    TOTALS,
    UNCERTAINTIES,
    Column,
    changed,
    having,
    is_chosen,
    places,
)
from kcjax._files.words.units import is_bare_part, is_unit

# Several columns for one of these fields are told apart later, or do no harm.
_TOLERATED = ("lab", "date", "artefact", "variance", "sd_of_mean", *REFERENCES)


def select_columns(table: Table, columns: list[Column]) -> None:
    """Fill in the table's columns, and list the filled ones that are left."""
    columns = [_by_content(table, column) for column in columns]
    if not is_chosen(columns, "value"):
        columns = _without_false_values(table, _without_worded_values(table, columns))
    columns = with_derived(table, columns)
    chosen_total = is_chosen(columns, *TOTALS)

    for column in sorted((column for column in columns if column.field), key=_precedence):
        if chosen_total and column.field in TOTALS and not column.chosen:
            continue
        first = table.columns.setdefault(column.field, column)
        if first is not column and _is_tie(first, column, columns):
            raise _either(first, column)
    taken = {column.index for column in table.columns.values()}
    table.unused = [c for c in columns if c.index not in taken and any(table.texts(c))]


def _precedence(column: Column) -> tuple[bool, bool, int]:
    second = column.field in UNCERTAINTIES and (is_bare_part(column.unit) or is_derived(column))
    return not column.chosen, column.relative or second, column.rank


def _is_tie(first: Column, second: Column, columns: list[Column]) -> bool:
    """Tell "Value" beside "Mean", which is a real choice, from "Laboratory" beside "Name"."""
    # A second Unit straight after the uncertainties is theirs.
    follows = second.index - 1 in places(columns, *TOTALS)
    if second.field in _TOLERATED or (second.field == "unit" and follows):
        return False
    mean = second.field == "value" and second.name[:4] in ("mean", "aver")
    depth = 2 if mean and not first.explicit else 3
    return _precedence(first)[:depth] == _precedence(second)[:depth]


def _either(first: Column, second: Column) -> ReadError:
    field = first.field.replace("unstated", "U")
    answers = [c.taken_as(field, f"It is column {c.number}, {c.title}") for c in (first, second)]
    return ReadError(f"Columns {first.title} and {second.title} could both be {field}.", *answers)


def _by_content(table: Table, column: Column) -> Column:
    """Take back a field that the cells belie."""
    if column.chosen:
        return column
    if column.field.startswith("shared_") or column.field in ("variance", "sd_of_mean"):
        blank = set(table.texts(column)) <= set(BLANK) and column.field.startswith("shared_")
        return column if blank or table.holds_numbers(column) else column.with_field("")
    if column.field == "unit" and not column.name.startswith("unit"):
        return column if any(map(is_unit, table.texts(column))) else column.with_field("")
    return column


def _without_worded_values(table: Table, columns: list[Column]) -> list[Column]:
    """Pass over a Result that is "passed", or Media that a sample grew on, for one of numbers."""
    values = having(columns, "value")
    worded = [column for column in values if not table.holds_numbers(column)]
    return columns if worded == values else changed(columns, worded, field="")


def _without_false_values(table: Table, columns: list[Column]) -> list[Column]:
    """Pass over an X that numbers the rows, or a w that holds weights, for a better column."""
    values = having(columns, "value")
    u = next(iter(having(columns, *UNCERTAINTIES)), None)
    false = {column: why for column in values if (why := _unlike_values(table, column, u))}
    if not false:
        return columns
    [(passed, why), *_] = false.items()
    rest = changed(columns, false, field="")
    if len(false) < len(values):
        table.note(f"Column {passed.title} {why}, so it was not read as the values.")
        return rest
    others = [column for column in columns if could_be_values(table.rows, column)]
    others = [column for column in others if u and column.index + 1 == u.index] or others
    if not others:
        return columns
    answers = [column.as_values() for column in (*others[:3], passed)]
    if len(others) > 1:
        raise ReadError(f"Column {passed.title} {why}. Which are the values?", *answers)
    message = f"Took column {others[0].title} for the values, since column {passed.title} {why}."
    table.doubt(message, *answers)
    return changed(changed(rest, [passed.with_field("")], dismissed=True), others, field="value")


def _unlike_values(table: Table, column: Column, u: Column | None) -> str:
    if column.says(vocabulary.VALUE):
        return ""
    if counts_rows(table.rows, column):
        return "only numbers the rows"
    w = table.sizes(column)
    if not column.name.startswith("w") or len(w) < 2 or not np.isfinite(w).all():
        return ""
    if any(abs(w.sum() / whole - 1) < 0.02 for whole in (1, 100)):
        return "adds up like weights"
    with np.errstate(all="ignore"):
        products = w * table.sizes(u) ** 2 if u else w
        inverse = u and products.max() < 1.1 * products.min() and w.max() > 1.5 * w.min()
    return "goes as the weights 1/u²" if inverse else ""


def settle_uncertainties(table: Table) -> None:
    """Decide what variances, deviations of the mean and unknown columns with a k are."""
    columns = table.columns
    if "sd_of_mean" in columns:
        column = table.release("sd_of_mean")
        if not table.total() and "type_a" not in columns:
            table.use("type_a", column)
    if table.options.circulation and not columns.keys() & {"type_a", "type_b", "r"}:
        for column in table.open_columns():
            if re.fullmatch("r|ri|rho|ρ|correlation(coefficient)?r?", column.name):
                table.use("r", column)
    _settle_square(table)
    _settle_variance(table)
    if not (table.total() or is_chosen(columns.values(), *UNCERTAINTIES)):
        _settle_stated(table)


def _settle_stated(table: Table) -> None:
    """Take an unknown column such as "Spread (k=2)" for U."""
    unknown = [c for c in having(table.open_columns(), "") if not c.says(vocabulary.INCIDENTAL)]
    stated = [column for column in unknown if column.k and table.holds_numbers(column)]
    if len(stated) == 1:
        column = table.use("U", stated[0])
        table.doubt(
            f"Took column {column.title} for the expanded uncertainty, since it states a "
            "coverage factor.",
            column.taken_as("U", "That is right"),
            column.ignored(),
        )


def _settle_square(table: Table) -> None:
    """Read the header u² as u, where the file has a footnote ²."""
    column = table.columns.get("variance")
    if column is None or column.chosen or column.name != "u2" or "u" in table.columns:
        return
    if "²" in column.header and any(row.opening().startswith("²") for row in table.captions):
        table.use("u", table.release("variance"))
        table.doubt(
            f"Took the ² in column {column.title} for the mark of a footnote, and not a square.",
            column.taken_as("u", "That is right"),
            column.taken_as("variance", "It is a square"),
        )


def _settle_variance(table: Table) -> None:
    """Tell metafor's vi, a variance, from the GUM's v or vi, the degrees of freedom."""
    columns = table.columns
    spread = next((columns[f] for f in UNCERTAINTIES if f in columns and f != "variance"), None)
    for field in ("dof", "variance"):
        column = columns.get(field)
        if column is None or column.chosen or (field == "dof" and column.name != "v"):
            continue
        if spread and (spread.field != "type_b"):
            _beside_another(table, table.release(field), spread)
        elif field == "variance":
            _on_its_own(table, column)


def _on_its_own(table: Table, column: Column) -> None:
    """Question a Variance beside n, and a vi that has no yi beside it."""
    if "n" in table.columns and column.name not in ("vi", "u2"):
        raise ReadError(
            f"Column {column.title} could be the variance of the replicates or of their mean.",
            column.taken_as("sample_variance", "It is that of the replicates"),
            column.taken_as("variance", "It is the square of the standard uncertainty"),
        )
    if column.name == "vi" and table.columns["value"].name != "yi":
        if table.repeats():
            table.use("dof", table.release("variance"))  # Replicates need no variance.
        else:
            message = f"Took column {column.title} for the square of the standard uncertainty."
            table.doubt(message, column.taken_as("variance", "That is right"))


def _beside_another(table: Table, column: Column, spread: Column) -> None:
    if column.name not in ("v", "vi"):
        return  # A spare variance, which is checked against u like any rival.
    v, u = table.sizes(column), table.sizes(spread)
    with np.errstate(all="ignore"):
        squares = np.abs(v / u**2 - 1) < 0.2
    variance = squares.all() and (len(set(v)) > 1 or (v < 1).all())
    if variance or table.columns["value"].name == "yi" or "dof" in table.columns:
        field = "variance" if variance or "dof" not in table.columns else ""
        table.unused[-1] = column.with_field(field)
    elif not (v < 1).any():
        table.use("dof", column)
    else:
        table.unused[-1] = replace(column, field="", dismissed=True)
        table.doubt(
            f"Did not use column {column.title}, which is too small for degrees of freedom and "
            f"is not the square of column {spread.title}.",
            column.taken_as("variance", "It is the square of the standard uncertainty"),
            column.taken_as("dof", "It holds degrees of freedom"),
            column.ignored(),
        )
