"""Rows of text whose cells may have slipped out of their columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kcjax._files.grid import Row, without
from kcjax._files.layout.table import Table, sizes_of, texts_of
from kcjax._files.messages import answer, quote
from kcjax._files.words.columns import UNCERTAINTIES, Column, places
from kcjax._files.words.notation import is_number
from kcjax._files.words.vocabulary import PROSE

SPLIT = "looks like numbers split at their decimal commas"
UNSPLIT = "Save the file with semicolons or tabs, or with decimal points."
WHOLE = answer("They are whole numbers", decimal=".")


def find_slips(table: Table, header: Sequence[Column]) -> None:
    """Record a fault for each row that does not fit the header."""
    if table.separator is None:
        return
    width = len(header)
    named = max((c.index for c in header if c.header or c.field), default=width - 1) + 1
    claimed = {c.index for c in (*table.columns.values(), *table.unused) if c.chosen or c.dismissed}
    spaced = table.separator.startswith(" ")
    cause = f"a name or number that contains {table.separator!r} needs quotation marks"
    cause = "separate the columns by tabs or semicolons" if spaced else cause

    def overflows(row: Row) -> bool:
        """Recognise a cell beyond the header, or a number after a comma under no heading."""
        beyond = [i for i in range(named, len(row.cells)) if row.cells[i] and i not in claimed]
        return any(
            i >= width or (table.separator == "," and is_number(row.cell(i))) for i in beyond
        )

    for row in table.rows:
        if len(row.cells) != width if spaced else overflows(row):
            count = f"{len(row.cells)} cells under {named} headers"
            table.faults[row.number] = f"{quote(row.text())} has {count}; {cause}"
    if table.separator == "," and table.options.decimal != "." and not table.account.transposed:
        _find_split_numbers(table)


def _digits(row: Row, start: int) -> list[str]:
    """Return the cells of bare digits that follow each other, from a column on."""
    run: list[str] = []
    for cell in row.cells[start:]:
        if not (cell.lstrip("-−") if not run else cell).isdigit():
            break
        run.append(cell)
    return run


def _find_split_numbers(table: Table) -> None:
    """Recognise 10,12,0,20 as two numbers with decimal commas, although it fits the header."""
    measured = {column.index for column in table.columns.values() if column.numeric}
    start, least = min(measured), 2 if table.has_replicates() else 3
    runs = {row.number: _digits(row, start) for row in table.rows}
    runs = {number: run for number, run in runs.items() if len(run) >= least}
    if not runs:
        return
    others = without(table.rows, runs)
    suspects = without(table.rows, others)
    wordy = {column.index for column in table.open_columns() if _is_wordy(column, others)}
    for row in suspects:
        if _is_senseless(table, dict(enumerate(runs[row.number], start)), measured, wordy):
            table.faults.setdefault(row.number, f"{quote(row.text())} {SPLIT}")
    if not table.faults and len(suspects) > max(len(others), 2) and _like_decimals(table, suspects):
        message = f"Read whole numbers, but {quote(suspects[0].text())} {SPLIT}. {UNSPLIT}"
        table.doubt(message, WHOLE, rows=runs)


def _is_senseless(table: Table, run: dict[int, str], measured: set[int], wordy: set[int]) -> bool:
    """Recognise digits that do not suit their columns: a u of 05, an n of 0, a Country of 20."""
    padded = any(i > min(run) and re.fullmatch("0[0-9]+", run[i]) for i in measured & run.keys())
    zero = "0" in map(run.get, places(table.columns.values(), "dof", "n", "k"))
    return padded or zero or max(run) in wordy


def _is_wordy(column: Column, sound: list[Row]) -> bool:
    """Recognise a Country or a Comment, which holds no number, as a Method may."""
    worded = len(sound) > 1 and not any(map(is_number, texts_of(sound, column)))
    return worded or column.says(PROSE)


def _like_decimals(table: Table, rows: list[Row]) -> bool:
    """Tell whether the "uncertainties" behave like the decimals of the values before them."""
    value = table.columns["value"]
    if value.index + 1 not in places(table.columns.values(), *UNCERTAINTIES):
        return False
    if all(row.cell(value.index + 2) == "0" and row.cell(value.index + 3) for row in rows):
        return True
    x, u = sizes_of(rows, value), sizes_of(rows, replace(value, index=value.index + 1))
    with np.errstate(all="ignore"):
        return bool(np.std(x, ddof=1) < 0.25 * np.median(u))
