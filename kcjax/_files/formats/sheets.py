"""What .xlsx and .ods have in common: sparse cells, with what their formats add.

The libraries for these formats either drop what changes a cell's meaning (errors, strikes,
superscripts, merges) or fill in every empty cell out to the last one, so the XML is read here.
"""

import re
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import repeat
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

from kcjax._files.grid import UNCALCULATED, Disguised, Grid, IdleZero, Row, Stored, trim
from kcjax._files.messages import ReadError
from kcjax._files.words.notation import is_number
from kcjax._files.words.units import is_unit, smaller_unit

_MOST_CELLS = 10_000_000
# What takes as much memory as a cell does.
_CELLS_PER_ROW, _LETTERS_PER_CELL = 5, 50
_RAISED = str.maketrans("0123456789+-−()abcdefgh", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰ")


class Sheet(NamedTuple):
    """A sheet that has not been read yet."""

    visible: bool
    read: Callable[[], Grid]


class Run(NamedTuple):
    """A stretch of a cell's text in one style."""

    text: str
    raised: bool = False
    struck: bool = False


def join_runs(runs: Iterable[Run]) -> tuple[str, bool]:
    """Return a cell's text, and whether all of it is struck. A struck part is deleted text."""
    runs = list(runs)
    standing = [run for run in runs if not run.struck]
    struck = not any(run.text.strip() for run in standing)
    kept = runs if struck else standing
    return "".join(_raised(run.text) if run.raised else run.text for run in kept), struck


def _raised(text: str) -> str:
    return f"^{text}" if re.fullmatch("[i-zA-Z]", text) else text.translate(_RAISED)


def stored(number: str, before: str = "", after: str = "", thousands: int = 0) -> Stored:
    """Return a stored number, with the unit, limit or mark that its format shows beside it.

    A format that divides by `thousands` shows the unit of the quotient: 10100 as 10.10 kΩ.
    """
    text = number if number.isdigit() else repr(float(number)).removesuffix(".0")
    unit = next(filter(is_unit, filter(None, (after, before))), "")
    if thousands:
        unit = smaller_unit(unit, thousands)
    if unit:
        text = f"{text} {unit}"
    if before in ("<", ">", "≤", "≥"):
        text = before + text
    if re.fullmatch("[*†‡]+", after):
        text += after
    return Disguised(text) if thousands and not unit else Stored(text)


def meets(number: str, condition: str) -> bool:
    """Tell whether a number meets a format's condition, such as ">=1000"."""
    signs, limit = re.split(r"(?=[^<>!= ])", condition.replace("!=", "<>"), maxsplit=1)
    x, y = float(number), float(limit)
    return ("<" if x < y else ">" if x > y else "=") in signs


def percentage(fraction: str) -> Stored:
    """Return a stored fraction as the percentage that the sheet shows."""
    sign, digits, exponent = Decimal(repr(float(fraction))).as_tuple()
    return Stored(f"{Decimal((sign, digits, int(exponent) + 2)):f}%")


def local(name: str) -> str:
    """Remove the namespace, which differs between versions of a format."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    """Return an element's attributes by their local names."""
    return {local(name): value for name, value in element.attrib.items()}


class Archive:
    """A workbook's parts, and the one limit on all that is made of them."""

    def __init__(self, file: zipfile.ZipFile):
        self.file, self.names, self.size = file, set(file.namelist()), 0

    def read(self, name: str) -> bytes:
        """Return an XML part. Entities, which no spreadsheet defines, could expand without end."""
        data = self.file.read(name)
        if re.search(rb"<!ENTITY|<\0!\0E\0N", data):
            raise ValueError("it defines XML entities")
        return data

    def tree(self, name: str) -> Element:
        """Parse a whole part, such as the shared strings. Its tags count as cells."""
        data = self.read(name)
        self.spend(data.count(b"<") + data.count(b'="'))
        return fromstring(data)

    def spend(self, cells: int) -> None:
        """Count cells against the limit, since a few bytes can describe billions of them."""
        self.size += cells
        if self.size > _MOST_CELLS:
            raise ReadError(
                f"The workbook's sheets and texts take the room of more than "
                f"{_MOST_CELLS // 10**6} million cells. Copy the results to a file of their own."
            )


class Cells:
    """The filled cells of a sheet, by row number and column index."""

    def __init__(self, name: str, book: Archive):
        self.name, self.book = name, book
        self.texts: dict[int, dict[int, str]] = {}
        self.struck: dict[int, set[int]] = {}
        self.merged: dict[int, set[int]] = {}
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.merges: list[tuple[int, int, int]] = []
        """The top row, bottom row and first column of each merged cell."""
        self.annotations: list[tuple[int, str]] = []
        self.zeros: list[tuple[int, int]] = []
        """The formulas whose result is 0."""
        self.calculated = False

    def put(self, row: int, index: int, text: str, struck: bool, formula: bool = False) -> None:
        """Fill a cell."""
        if not (text := trim(text)):
            return
        self.book.spend(1 + len(text) // _LETTERS_PER_CELL)
        if row not in self.texts:
            self.book.spend(_CELLS_PER_ROW)
        self.texts.setdefault(row, {})[index] = text
        if struck:
            self.struck.setdefault(row, set()).add(index)
        if formula and isinstance(text, Stored) and re.fullmatch(r"0[0.]*(?: ?[^\d.].*)?", text):
            self.zeros.append((row, index))
        elif formula and text != UNCALCULATED:
            self.calculated = True

    def grid(self) -> Grid:
        """Return the rows, with each merged cell repeated down the rows that it covers."""
        numbers = sorted(self.texts)
        for number, index in () if self.calculated else self.zeros:
            self.texts[number][index] = IdleZero(self.texts[number][index])
        annotations = [self._annotation(*annotation) for annotation in self.annotations[:500]]
        for top, bottom, index in self.merges:
            if text := self.texts.get(top, {}).get(index):
                for below in numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]:
                    self.put(below, index, text, index in self.struck.get(top, ()))
                    self.merged.setdefault(below, set()).add(index)
        rows = []
        for number in numbers:
            texts = self.texts.pop(number)
            self.book.spend(max(texts) + 1 - len(texts))
            cells = tuple(map(texts.get, range(max(texts) + 1), repeat("")))
            row = Row(number, cells, number in self.hidden_rows)
            if number in self.struck or number in self.merged:
                struck, merged = (frozenset(m.get(number, ())) for m in (self.struck, self.merged))
                row = row._replace(struck=struck, merged=merged)
            rows.append(row)
        return Grid(rows, None, frozenset(self.hidden_columns), annotations)

    def _annotation(self, number: int, text: str) -> Row:
        words = [cell for cell in self.texts.get(number, {}).values() if not is_number(cell)]
        return Row(number, (*words[:1], trim(text)))
