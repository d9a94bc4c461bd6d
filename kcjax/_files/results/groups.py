"""Unused columns that sort the rows into groups, which may be different measurands."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._files.layout.table import Table, counts_rows, holds_numbers, sizes_of
from kcjax._files.words.headings import Column
from kcjax._files.words.units import is_unit, spelling
from kcjax._files.words.vocabulary import WORDY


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
    """Question columns that hold several units, or whose levels look like measurands."""
    if not table.open_columns():
        return
    repeats = table.repeats() and not table.columns.keys() & {"date", "artefact"}
    free = "measurand" not in table.columns and not table.measurand
    values = sizes_of(table.rows, table.columns["value"])
    for column in table.open_columns():
        texts = table.texts(column)
        levels = set(texts)
        if 1 < len(set(map(spelling, levels))) < 20 and all(
            is_unit(t) and len(t) > 1 for t in levels
        ):
            if "unit" not in table.columns and not column.says(WORDY):
                table.doubt(
                    f"Did not use column {column.title}, which holds several units.",
                    column.taken_as("unit", "They are the units of the values"),
                    column.ignored(),
                    columns=[column.number],
                )
            continue
        if not free or "" in levels or counts_rows(table.rows, column):
            continue
        harmless = column.is_harmless()
        explains = repeats and not table.repeats(column) and 2 * len(levels) <= len(texts)
        if not explains and (
            harmless or holds_numbers(table.rows, column) or not separates(texts, values)
        ):
            continue
        if explains and separates(texts, values):
            table.use("measurand", column)
            message = f"Took column {column.title} for the measurand."
            free = False
        else:
            message = f"Did not use column {column.title}, which may tell measurands apart."
        _ask_measurand(table, message, column)
    table.account.describe(table.columns.values())


def split_samples(table: Table) -> None:
    """Keep replicates apart by an unknown column, where its levels lie far apart."""
    if table.columns.keys() & {"measurand", "artefact"} or table.measurand:
        return
    values = sizes_of(table.rows, table.columns["value"])
    for column in table.open_columns():
        if column.field or column.is_harmless():
            continue
        counts, texts = Counter(table.groups(column)), table.texts(column)
        crossed = len(counts) > len(set(table.groups())) > 1 and min(counts.values()) > 1
        if (
            crossed
            and all(texts)
            and 2 * len(set(texts)) <= len(counts)
            and separates(texts, values)
        ):
            table.account.describe([table.use("measurand", column)])
            _ask_measurand(table, f"Took column {column.title} for the measurand.", column)
            return


def _ask_measurand(table: Table, message: str, column: Column) -> None:
    table.doubt(
        message,
        column.taken_as("measurand", "It names the measurands"),
        column.ignored(),
        columns=[column.number],
    )


def note_repeats(table: Table) -> None:
    """Say what to do about a laboratory with several results, outside a circulation."""
    if table.columns.keys() & {"date", "artefact"} or not table.repeats():
        return
    seen, again = set(), []
    for row, group, flag in zip(table.rows, table.groups(), table.flags(), strict=True):
        if flag and group in seen:
            again.append(row)
        elif flag:
            seen.add(group)
    table.note(
        f"A laboratory appears again in {table.name(again)}. Exclude those that are not to count."
    )
