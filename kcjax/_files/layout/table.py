"""A table whose rows and columns have been told apart, but whose cells are still text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from kcjax._files.account import Account
from kcjax._files.grid import Row
from kcjax._files.messages import name_rows
from kcjax._files.options import Options
from kcjax._files.words.columns import NAMING, SCATTERS, TOTALS, UNCERTAINTIES, Column
from kcjax._files.words.flags import read_flags
from kcjax._files.words.notation import NO_RESULT, is_number, size_of, split_limit

BLANK = ("", "NA")


def texts_of(rows: Sequence[Row], column: Column) -> list[str]:
    """Return a column as written."""
    return [row.cell(column.index) for row in rows]


def sizes_of(rows: Sequence[Row], column: Column) -> NDArray[np.float64]:
    """Return a column's numbers, with NaN for any other cell."""
    return np.array([size_of(text) for text in texts_of(rows, column)], float)


def holds_numbers(rows: Sequence[Row], column: Column) -> bool:
    """Tell whether most filled cells are numbers."""
    texts = [split_limit(text)[1] for text in texts_of(rows[:500], column)]
    filled = [text for text in texts if not NO_RESULT.fullmatch(text)]
    return 2 * sum(map(is_number, filled)) > len(filled)


def filled_down(texts: list[str]) -> list[str]:
    """Repeat a name that is written once for its group, as merged cells are saved in text."""
    filled = list(filter(None, texts))
    if not any(texts[:1]) or len(set(filled)) < len(filled) or 2 * len(filled) > len(texts):
        return texts
    return list(accumulate(texts[1:], lambda above, text: text or above, initial=texts[0]))


def counts_rows(rows: Sequence[Row], column: Column) -> bool:
    """Tell whether a column only numbers the rows. R's row names skip those it filtered out."""
    texts = [text.rstrip(".") for text in texts_of(rows, column)]
    if len(texts) < 2 or not all(re.fullmatch("[0-9]{1,9}", text) for text in texts):
        return False
    if not column.header and column.index == 0:
        return len(set(texts)) == len(texts)
    steps = np.diff(list(map(int, texts)))
    # Summary rows and comments that were set aside leave gaps.
    gaps = np.diff([row.number for row in rows])
    return int(texts[0]) <= 1 and bool(((steps >= 1) & (steps <= gaps)).all())


@dataclass
class Table:
    """The columns in use, by field or by a key of their own, and the rows of results."""

    columns: dict[str, Column]
    rows: list[Row]
    separator: str | None
    options: Options
    account: Account
    unused: list[Column] = field(default_factory=list)
    """With the field that their headers suggest, if any."""
    captions: Sequence[Row] = ()
    """Titles, comments and footnotes."""
    faults: dict[int, str] = field(default_factory=dict)
    """By row number, as is `included`."""
    included: dict[int, bool] = field(default_factory=dict)
    """What marks and options say, which overrides any column."""
    measurand: str = ""
    """Where each measurand has its own columns."""
    filled: Sequence[Column] = ()
    """The file's columns that are not empty, those of other measurands included."""

    def __post_init__(self) -> None:
        self.doubt, self.note = self.account.doubt, self.account.note
        self.settles = self.options.settles
        self.included |= dict.fromkeys(self.options.keep_rows, True)
        self.included |= dict.fromkeys(self.options.exclude_rows, False)

    def texts(self, column: Column) -> list[str]:
        """Return a column as written."""
        return texts_of(self.rows, column)

    def sizes(self, column: Column) -> NDArray[np.float64]:
        """Return a column's numbers, with NaN for any other cell."""
        return sizes_of(self.rows, column)

    def holds_numbers(self, column: Column) -> bool:
        """Tell whether most filled cells of a column are numbers."""
        return holds_numbers(self.rows, column)

    def label(self, row: Row) -> str:
        """Return a row's laboratory, as written."""
        return row.cell(self.columns["lab"].index) if "lab" in self.columns else ""

    def name(self, rows: Sequence[Row]) -> str:
        """Name rows in a message."""
        return name_rows({row.number: self.label(row) for row in rows})

    def use(self, field: str, column: Column, key: str = "") -> Column:
        """Put a column to use. A second one for a field needs a key."""
        self.unused = [other for other in self.unused if other.index != column.index]
        self.columns[key or field] = taken = column.with_field(field)
        return taken

    def release(self, field: str) -> Column:
        """Stop using a column."""
        column = self.columns.pop(field)
        if not column.inline:
            self.unused.append(column)
        return column

    def total(self) -> Column | None:
        """Return the column that holds the whole uncertainty."""
        return next((self.columns[name] for name in TOTALS if name in self.columns), None)

    def source(self) -> Column | None:
        """Return the column that the uncertainty mainly comes from."""
        return next((self.columns[name] for name in UNCERTAINTIES if name in self.columns), None)

    def has_replicates(self) -> bool:
        """Tell whether the uncertainty can only come from the scatter of repeated rows."""
        return self.columns.keys().isdisjoint(SCATTERS)

    def groups(self, *extra: Column) -> list[tuple[str, ...]]:
        """Return what identifies each row's result, with any further columns."""
        own = [c for field in NAMING for c in self.columns.values() if c.field == field]
        indices = [column.index for column in (*own, *extra)]
        return [tuple(map(row.cell, indices)) for row in self.rows]

    def flags(self) -> list[bool | None]:
        """Return whether each row is included, or None where its cell is unclear."""
        flags: list[bool | None] = [True] * len(self.rows)
        if column := self.columns.get("include") or self.columns.get("exclude"):
            texts = self.texts(column)
            flags = list(map(read_flags(texts, column.field, column.chosen).get, texts))
        return [self.included.get(r.number, flag) for r, flag in zip(self.rows, flags, strict=True)]

    def counted(self, marked: list[bool]) -> list[Row]:
        """Return the marked rows that count, although the caller has not said that they should."""
        rows = zip(self.rows, marked, self.flags(), strict=True) if any(marked) else ()
        return self.options.unsettled(row for row, mark, flag in rows if mark and flag)

    def repeats(self, *extra: Column) -> list[Row]:
        """Return the included rows with an earlier one's laboratory, measurand and so on."""
        seen, again = set(), []
        for row, group, flag in zip(self.rows, self.groups(*extra), self.flags(), strict=True):
            if flag and group in seen:
                again.append(row)
            elif flag:
                seen.add(group)
        return again if "lab" in self.columns else []

    def open_columns(self) -> list[Column]:
        """Return the unused columns that the caller has not dismissed."""
        return sorted((c for c in self.unused if not c.dismissed), key=lambda c: c.index)
