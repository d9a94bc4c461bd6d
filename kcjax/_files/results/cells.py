"""Read each column's cells, and collect the faults of the rows that cannot be read."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import compress
from typing import NamedTuple, TypeVar

from kcjax._files.grid import Row
from kcjax._files.layout.table import BLANK, Table
from kcjax._files.messages import ReadError, listing, quote
from kcjax._files.words.columns import Column
from kcjax._files.words.notation import (
    NO_RESULT,
    CellError,
    Number,
    parse_number,
    split_footnote,
    split_limit,
)

T = TypeVar("T")

MISSING = Number(Decimal("NaN"))
_INFINITE = frozenset({"", "inf", "+inf", "infinity", "infinite", "∞", "+∞"})


class Fault(NamedTuple):
    """Why a row cannot be read."""

    row: int
    text: str
    column: Column | None = None
    footnoted: bool = False
    """Only a footnote mark is in the way."""


class Cells:
    """A table's cells. Faults are collected, so that one message can name them all."""

    def __init__(self, table: Table, mark: str):
        self.table, self.mark, self.account = table, mark, table.account
        self.columns, self.rows = table.columns, table.rows
        self.faults = {row: Fault(row, f"row {row}: {why}") for row, why in table.faults.items()}

    def name(self, field: str) -> str:
        """Name a field's column as the file does."""
        return f"column {self.columns[field].title}"

    def texts(self, field: str) -> list[str]:
        """Return a column as written."""
        return self.table.texts(self.columns[field])

    def refuse(self, bad: Iterable[object], field: str, fault: str) -> None:
        """Record a fault for each row where `bad` is true, unless it has one already."""
        for row in compress(self.rows, bad):
            self._record(row, field, fault)

    def _record(self, row: Row, field: str, fault: str) -> None:
        column = self.columns[field]
        lab, text = self.table.label(row), row.cell(column.index)
        place = f"row {row.number}" + (f" ({lab[:60]})" if lab else "")
        words = f"{place}, {self.name(field)}: {quote(text) if text else 'the cell'} {fault}"
        footnoted = bool(split_footnote(text)[1])
        self.faults.setdefault(row.number, Fault(row.number, words, column, footnoted))

    def read(self, field: str, parse: Callable[[str], T], filler: T) -> list[T]:
        """Parse a column, with `filler` in place of each cell that is refused."""
        parsed = []
        for row, text in zip(self.rows, self.texts(field), strict=True):
            try:
                parsed.append(parse(text))
            except CellError as error:
                self._record(row, field, str(error))
                parsed.append(filler)
        return parsed

    @contextmanager
    def tentatively(self, needed: bool) -> Iterator[None]:
        """Unless a column is needed, let its faults raise an error and not count against rows."""
        before = dict(self.faults)
        try:
            yield
            new = [fault.text for row, fault in self.faults.items() if row not in before]
            if new and not needed:
                raise ReadError(f"Cannot read {listing(new, 3, '; ')}.")
        finally:
            self.faults = self.faults if needed else before

    def value(self, text: str) -> Number:
        """Parse a value, which may carry its uncertainty."""
        return parse_number(text, self.mark)

    def measurement(self, text: str) -> Number:
        """Parse a value that may be missing, or only a limit."""
        text = split_limit(text)[1]
        return MISSING if NO_RESULT.fullmatch(text) else self.value(text)

    def uncertainty(self, text: str) -> Number:
        """Parse an uncertainty."""
        number = self.value(text[1:].lstrip() if text.startswith("±") else text)
        if number.spread:
            raise CellError("is not a single number")
        return number

    def plain(self, text: str) -> float:
        """Parse a number that has neither a unit nor an uncertainty."""
        number = self.value(text)
        if number.spread or number.suffix:
            raise CellError("is not a plain number")
        return float(number.amount)

    def dof(self, text: str) -> float:
        """Parse degrees of freedom."""
        return math.inf if text in BLANK or text.lower() in _INFINITE else self.plain(text)

    def count(self, text: str) -> float:
        """Parse a number of replicates."""
        count = self.plain(text)
        if count < 1 or not count.is_integer():
            raise CellError("is not a whole number of replicates")
        return count

    def factor(self, text: str) -> float:
        """Parse a coverage factor."""
        factor = self.plain(text)
        if factor <= 0:
            raise CellError("is not a positive coverage factor")
        return factor


def parse_name(text: str) -> str:
    """Parse the name of a laboratory, a measurand or an artefact."""
    if not text:
        raise CellError("is empty")
    return str(text)
