"""Read each column's cells, and account for the rows that cannot be read."""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import TypeVar

from kcjax._files.headings import NUMERIC
from kcjax._files.locate import Table
from kcjax._files.messages import ReadError, listing, quote
from kcjax._files.notation import CellError, Number, parse_number, settle_mark

T = TypeVar("T")

MISSING = Number(Decimal("NaN"))
_INFINITE = frozenset({"", "inf", "+inf", "infinity", "infinite", "∞", "+∞"})
_YES = frozenset({"yes", "y", "true", "t", "1", "1.0", "ja", "oui", "si", "sí", "wahr", "vrai"})
_NO = frozenset({"no", "n", "false", "f", "0", "0.0", "nein", "non", "falsch", "faux", "falso"})
_MOST_LISTED = 100


class Cells:
    """A table's cells. Faults are collected, so that one message can name them all."""

    def __init__(self, table: Table, mark: str | None, notes: list[str]):
        self.columns, self.rows, self.notes = table.columns, table.rows, notes
        self.ignored = table.ignored
        self.faults = {row: f"row {row}: {fault}" for row, fault in table.misshapen.items()}
        numeric = (self._placed(field) for field in NUMERIC if field in self.columns)
        self.mark = mark or settle_mark(numeric, table.separator, notes)

    def _placed(self, field: str) -> Iterator[tuple[str, str]]:
        index, name = self.columns[field].index, self.name(field)
        return ((f"row {row.number}, {name}", row.cell(index)) for row in self.rows)

    def name(self, field: str) -> str:
        """Name a field's column as the file does."""
        return f"column {quote(self.columns[field].header)}"

    def texts(self, field: str) -> list[str]:
        """Return a column as written."""
        index = self.columns[field].index
        return [row.cell(index) for row in self.rows]

    def refuse(self, position: int, field: str, fault: str) -> None:
        """Record the first fault of a row."""
        row = self.rows[position]
        lab = row.cell(self.columns["lab"].index) if "lab" in self.columns else ""
        text = row.cell(self.columns[field].index)
        place = f"row {row.number}" + (f" ({lab[:60]})" if lab else "")
        content = quote(text) if text else "the cell"
        self.faults.setdefault(row.number, f"{place}, {self.name(field)}: {content} {fault}")

    def read(self, field: str, parse: Callable[[str], T], filler: T) -> list[T]:
        """Parse a column, with `filler` in place of each cell that is refused."""
        parsed = []
        for position, text in enumerate(self.texts(field)):
            try:
                parsed.append(parse(text))
            except CellError as error:
                self.refuse(position, field, str(error))
                parsed.append(filler)
        return parsed

    def readable(self, skip: bool) -> list[bool]:
        """Mark the rows without a fault. Unless `skip`, any fault is an error."""
        faults = [fault for _, fault in sorted(self.faults.items())]
        if faults and (not skip or len(faults) == len(self.rows)):
            advice = (
                "No row can be read."
                if skip
                else "Correct the file, or leave out such rows with --skip-unreadable "
                "(skip_unreadable=True in Python)."
            )
            raise ReadError("Cannot read " + listing(faults, 10, ";\n  ") + f".\n{advice}")
        self.notes += [f"Skipped {fault}." for fault in faults[:_MOST_LISTED]]
        if rest := [str(number) for number in sorted(self.faults)[_MOST_LISTED:]]:
            self.notes.append(f"Skipped {len(rest)} more unreadable rows: {listing(rest, 500)}.")
        return [row.number not in self.faults for row in self.rows]

    def value(self, text: str) -> Number:
        """Parse a value, which may carry its uncertainty."""
        return parse_number(text, self.mark)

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
        return math.inf if text.lower() in _INFINITE else self.plain(text)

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
    """Parse the name of a laboratory or a measurand."""
    if not text:
        raise CellError("is empty")
    return str(text)


def parse_flag(text: str) -> bool:
    """Parse yes or no."""
    if text.lower() not in _YES | _NO:
        raise CellError("is neither yes nor no" if text else "is empty, not yes or no")
    return text.lower() in _YES
