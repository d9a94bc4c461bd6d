"""The common form of every format: numbered rows of text cells."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from kcjax._files.messages import Numbered

UNCALCULATED = "#formula with no saved result"
HEADER_WITHIN = 200
WIDEST = 1000

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))


class Stored(str):
    """A number stored as such in a workbook: its mark is a point in every country."""

    __slots__ = ()


class IdleZero(Stored):
    """A formula's 0 on a sheet where all give 0, as they do if a program only wrote them."""

    __slots__ = ()


class Disguised(Stored):
    """A number that its format may show as another, so that a header's unit may not be its own."""

    __slots__ = ()


class Row(NamedTuple):
    """A row that is not empty, with the number that an editor shows for it."""

    number: int
    cells: Sequence[str]
    hidden: bool = False
    struck: frozenset[int] = frozenset()
    """The cells that are struck through."""
    merged: frozenset[int] = frozenset()
    """The cells that continue a merged cell from the row above."""

    def __int__(self) -> int:
        return self.number  # So that a doubt or an answer can be given the row itself.

    def cell(self, index: int) -> str:
        """Return a cell, which is blank beyond the row's end."""
        return self.cells[index] if index < len(self.cells) else ""

    def filled(self) -> list[str]:
        """Return the cells that are not blank."""
        return list(filter(None, self.cells))

    def indent(self) -> int:
        """Return the index of the first cell that is not blank."""
        return self.cells.index(self.opening())

    def text(self) -> str:
        """Return the row's content on one line."""
        return " | ".join(self.filled())

    def opening(self) -> str:
        """Return the first cell that is not blank."""
        return next(filter(None, self.cells), "")

    def with_cell(self, index: int, text: str) -> "Row":
        """Return the row with one cell changed."""
        cells = [*self.cells, *[""] * (index + 1 - len(self.cells))]
        cells[index] = text
        return self._replace(cells=tuple(cells))


class Grid(NamedTuple):
    """Rows, and the separator that split them (None in a workbook)."""

    rows: list[Row]
    separator: str | None = None
    hidden_columns: frozenset[int] = frozenset()
    annotations: Sequence[Row] = ()
    """The notes that are attached to cells, each after the words of its row."""

    @property
    def spaced(self) -> bool:
        """Whether spaces split the rows, as they would split any prose."""
        return (self.separator or "").startswith(" ")


def without(rows: Iterable[Row], gone: Numbered) -> list[Row]:
    """Return the rows but for some."""
    numbers = set(map(int, gone))
    return [row for row in rows if row.number not in numbers]


def tidy(numbered: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    """Trim the cells and leave out the empty rows."""
    for number, cells in numbered:
        trimmed = tuple(map(trim, cells))
        if any(trimmed):
            yield Row(number, trimmed)


def trim(cell: str) -> str:
    """Remove invisible characters and spare spaces, and join accents to their letters."""
    if isinstance(cell, Stored):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return " ".join(cell.split())
