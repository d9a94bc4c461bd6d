"""Rows of text whose cells may have slipped out of their columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kcjax._files.grid import Row
from kcjax._files.layout.table import Table, sizes_of
from kcjax._files.messages import answer, quote
from kcjax._files.words.headings import UNCERTAINTIES, Column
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
    for row in table.rows:
        if table.separator.startswith(" "):
            slipped, cause = len(row.cells) != width, "separate the columns by tabs or semicolons"
        else:
            beyond = [
                (i, cell)
                for i, cell in enumerate(row.cells[named:], named)
                if cell and i not in claimed
            ]
            slipped = any(
                i >= width or (table.separator == "," and is_number(cell)) for i, cell in beyond
            )
            cause = f"a name or number that contains {table.separator!r} needs quotation marks"
        if slipped:
            table.faults[row.number] = (
                f"{quote(row.text())} has {len(row.cells)} cells under {named} headers; {cause}"
            )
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
    others = [row for row in table.rows if row.number not in runs]
    wordy = {column.index for column in table.open_columns() if _is_wordy(column, others)}
    positive = {c.index for field, c in table.columns.items() if field in ("dof", "n", "k")}
    for row in table.rows:
        run = dict(enumerate(runs.get(row.number, ()), start))
        padded = any(i > start and re.fullmatch("0[0-9]+", run[i]) for i in measured & run.keys())
        zero = any(run[i] == "0" for i in positive & run.keys())
        if run and (padded or zero or max(run) in wordy):
            table.faults.setdefault(row.number, f"{quote(row.text())} {SPLIT}")
    suspects = [row for row in table.rows if row.number in runs]
    if not table.faults and len(suspects) > max(len(others), 2) and _like_decimals(table, suspects):
        table.doubt(
            f"Read whole numbers, but {quote(suspects[0].text())} {SPLIT}. {UNSPLIT}",
            WHOLE,
            rows=runs,
        )


def _is_wordy(column: Column, sound: list[Row]) -> bool:
    """Recognise a Country or a Comment, which holds no number, as a Method may."""
    return column.says(PROSE) or (
        len(sound) > 1 and not any(is_number(r.cell(column.index)) for r in sound)
    )


def _like_decimals(table: Table, rows: list[Row]) -> bool:
    """Tell whether the "uncertainties" behave like the decimals of the values before them."""
    value = table.columns["value"]
    if not any(
        c.index == value.index + 1 and c.field in UNCERTAINTIES for c in table.columns.values()
    ):
        return False
    if all(row.cell(value.index + 2) == "0" and row.cell(value.index + 3) for row in rows):
        return True
    x, u = sizes_of(rows, value), sizes_of(rows, replace(value, index=value.index + 1))
    with np.errstate(all="ignore"):
        return bool(np.std(x, ddof=1) < 0.25 * np.median(u))
