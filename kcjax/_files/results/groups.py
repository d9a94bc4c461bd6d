"""Unused columns that sort the rows into groups, which may be different measurands."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._files.layout.table import Table
from kcjax._files.messages import Answer
from kcjax._files.words.columns import Column
from kcjax._files.words.units import is_unit, spelling
from kcjax._files.words.vocabulary import LEVEL, WORDY


def separates(levels: Sequence[str], values: NDArray[np.float64]) -> bool:
    """Tell whether the values differ far more between a column's levels than within them."""
    known = np.isfinite(values)
    codes, names = pd.factorize(np.array(levels, dtype=object)[known])
    counts = np.bincount(codes)
    if len(names) < 2 or 2 * len(names) > len(codes) or (counts > 1).sum() < 2:
        return False
    with np.errstate(all="ignore"):
        x = values[known] - values[known][0]
        means = np.bincount(codes, x) / counts
        within = np.sum((x - means[codes]) ** 2) / (len(codes) - len(names))
        return bool(np.var(means[codes]) > 25 * within)


def question_groups(table: Table) -> None:
    """Keep measurands apart by unknown columns, and question those that may do so."""
    if not table.open_columns():
        return
    values = table.sizes(table.columns["value"])
    _take_levels(table, values)
    if table.has_replicates() and not table.options.raw:
        return  # Each column that is left is questioned before rows are averaged.
    for column in table.open_columns():
        _question_units(table, column)
    if table.options.raw:
        _question_conditions(table)
        return
    for column in _sorting(table):
        worded = not (column.is_harmless() or table.holds_numbers(column))
        free = "measurand" not in table.columns and not table.measurand
        if _explains(table, column) or (free and worded and separates(table.texts(column), values)):
            message = f"Did not use column {column.title}, which may tell measurands apart."
            table.doubt(message, telling_apart(table, column), column.ignored())


def _take_levels(table: Table, values: NDArray[np.float64]) -> None:
    """Take one column at a time: a Gas may only stand out once the Level is taken."""
    while column := next((c for c in _sorting(table) if _parts_measurands(table, c, values)), None):
        cure, named = telling_apart(table, column), "measurand" in table.columns
        field = "level" if named else "measurand"
        table.use(field, column, key=f"level {column.number}" if field in table.columns else "")
        if not (named and column.says(LEVEL)):
            what = "a part of the measurand's name" if named else "the measurand"
            table.doubt(f"Took column {column.title} for {what}.", cure, column.ignored())


def telling_apart(table: Table, column: Column) -> Answer:
    """Return the answer that makes a column the measurand, or a further part of its name."""
    field = "level" if "measurand" in table.columns else "measurand"
    return column.taken_as(field, "It tells measurands apart")


def _sorting(table: Table) -> Iterator[Column]:
    """Yield the unused columns whose few levels sort the rows into groups."""
    for column in table.open_columns():
        levels = set(table.texts(column))
        if "" not in levels and 2 < 2 * len(levels) <= len(table.rows) and not _are_units(levels):
            yield column


def _divides(table: Table, column: Column) -> bool:
    """Tell whether a column tells a laboratory's rows apart, where no date or loop could."""
    if table.options.raw:
        dates = [table.columns["date"]] if "date" in table.columns else []
        return len(set(table.groups(column, *dates))) > len(set(table.groups(*dates)))
    loops = table.columns.get("artefact") not in (None, table.columns.get("measurand"))
    if loops or ("date" in table.columns and not table.has_replicates()) or not table.repeats():
        return False
    return len(set(table.groups(column))) > len(set(table.groups()))


def _explains(table: Table, column: Column) -> bool:
    return _divides(table, column) and not table.repeats(column)


def _parts_measurands(table: Table, column: Column, values: NDArray[np.float64]) -> bool:
    """Recognise a Level whose low and high lie far apart, or that completes an Analyte."""
    if not _divides(table, column):
        return False
    if table.options.raw:
        if column.field or column.is_harmless():
            return False
    elif table.has_replicates():
        if column.field or column.is_harmless() or min(Counter(table.groups(column)).values()) < 2:
            return False
    elif "measurand" in table.columns and column.says(LEVEL) and _explains(table, column):
        return True
    levels, within = np.array(table.texts(column), object), [g[1:] for g in table.groups()]
    groups = pd.Series(values).groupby(pd.factorize(pd.Series(within))[0]).indices
    return any(separates(list(levels[rows]), values[rows]) for rows in groups.values())


def _question_conditions(table: Table) -> None:
    """Question a Sample or a Temperature across which measurements would be replicates."""
    for column in _sorting(table):
        if _divides(table, column) and (column.name[:4] == "temp" or not column.is_harmless()):
            message = f"Took rows for replicates, although column {column.title} tells them apart."
            table.doubt(message, telling_apart(table, column), column.ignored())


def _are_units(levels: set[str]) -> bool:
    return all(is_unit(t) and len(t) > 1 for t in levels) and len(set(map(spelling, levels))) > 1


def _question_units(table: Table, column: Column) -> None:
    known = "unit" in table.columns or column.says(WORDY)
    if not known and _are_units(set(table.texts(column))):
        table.doubt(
            f"Did not use column {column.title}, which holds several units.",
            column.taken_as("unit", "They are the units of the values"),
            column.ignored(),
        )


def note_repeats(table: Table) -> None:
    """Say what to do about a laboratory with several results, outside a circulation."""
    if not table.columns.keys() & {"date", "artefact"} and (again := table.repeats()):
        named = table.name(again)
        table.note(f"A laboratory appears again in {named}. Exclude those that are not to count.")
