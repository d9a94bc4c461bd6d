"""A document's tables as a workbook of unrounded numbers."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from kcjax._notices import spell
from kcjax._report.seal import BLANK_SEAL, CREATOR, seal
from kcjax._studies.progress import progress_bar
from kcjax._text.blocks import (
    Block,
    Column,
    Document,
    Facts,
    Notices,
    Paragraph,
    Section,
    Shown,
    Table,
    as_given,
    listed,
    shown_in,
)
from kcjax._text.legible import legible

_MOST_ROWS = 1_048_575  # under the header of a sheet
_MOST_ACROSS = 200  # measurands in the overview
_WIDEST = 90
_FIGURE = re.compile(r"-?\d+(?:\.(\d+))?(e[-+]\d+)?( %)?")
_Sheet = dict[str, list[Any]]


class _InMemory(ExcelWriter):  # type: ignore[misc]
    """openpyxl's writer, without the temporary file through which it passes each sheet."""

    def write_worksheet(self, sheet: Any) -> None:
        writer = WorksheetWriter(sheet, io.BytesIO())
        writer.write()
        self._archive.writestr(sheet.path[1:], writer.read())
        self.manifest.append(sheet)


class _Rounded(NamedTuple):
    """A number with every digit, and the format that rounds it for display."""

    number: float
    format: str


def _entries(column: Column) -> list[Any]:
    """Return a column's entries, each number with the format that shows it as a page does."""
    entries = listed(column.values)
    if column.write is as_given:
        return entries
    for row, text in enumerate(column.cells(aligned=True)):
        if isinstance(entries[row], float) and (found := _FIGURE.fullmatch(text)):
            decimals, exponent, percent = found.groups()
            digits = f"0.{'0' * len(decimals)}" if decimals else "0"
            entries[row] = _Rounded(
                entries[row], digits + ("E+00" if exponent else "%" if percent else "")
            )
    return entries


def _put(cell: Any, entry: Any) -> None:
    if isinstance(entry, _Rounded):
        entry, cell.number_format = entry
    if isinstance(entry, float) and math.isfinite(entry):
        # Given a float, openpyxl writes 16 digits, and some need 17.
        cell.value, cell.data_type = repr(float(entry)), "n"
    elif isinstance(entry, bool | int):
        cell.value = entry
    elif not (pd.isna(entry) or entry == ""):
        entry = entry if isinstance(entry, str) else str(entry)
        # Spreadsheets read _x0041_ as an escape, and openpyxl takes =1+1 for a formula.
        cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", legible(spell(entry, "plain")))
        cell.data_type = "s"
        if cell.value[0] in "=+-@":
            cell.quotePrefix = True
        if len(cell.value) > _WIDEST:
            cell.alignment = Alignment(wrap_text=True, vertical="top")


def _add_sheet(book: Any, title: str, columns: _Sheet) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for place, (heading, entries) in enumerate(columns.items(), 1):
        _put(top := sheet.cell(1, place), heading)
        top.font, top.fill = Font(bold=True), PatternFill("solid", fgColor="E6EEF6")
        for row, entry in enumerate(entries, 2):
            _put(sheet.cell(row, place), entry)
        lengths = [
            14 if isinstance(entry, float | _Rounded) else len(str(entry)) for entry in entries
        ]
        width = min(max([len(heading), *lengths]) + 3, _WIDEST)
        sheet.column_dimensions[get_column_letter(place)].width = width


def _length(sheet: Mapping[str, list[Any]]) -> int:
    return max(map(len, sheet.values()), default=0)


def _down_the_page(summary: _Sheet, head: Sequence[str]) -> _Sheet:
    """Turn the summary, so that each measurand is a column, and put the report's head under it."""
    rows = {heading: entries for heading, entries in summary.items() if heading != "Measurand"}
    turned: _Sheet = {"Quantity": [*rows, None, *head]}
    for place, name in enumerate(summary.get("Measurand", ["Result"])[:_MOST_ACROSS]):
        turned[f"{name} " if name in turned else name] = [
            entries[place] if place < len(entries) else None for entries in rows.values()
        ]
    return turned


class _Sheets:
    """Puts the measurands' tables one under another, with their names and units."""

    def __init__(self, document: Document) -> None:
        self._head = [document.title, *document.head]
        self.tables: dict[str, _Sheet] = {"Summary": {}}
        self.words: dict[str, list[tuple[str, str | None, str]]] = {"Notes": [], "About": []}
        self._add(document.blocks, None, "")

    def _add(self, blocks: Iterable[Block], measurand: str | None, unit: str) -> None:
        for block in shown_in(blocks, Shown.WORKBOOK):
            match block:
                case Section():
                    self._add(block.blocks, block.measurand or measurand, block.unit or unit)
                case Facts(pairs, sheet=sheet):
                    self.words[sheet] += [(name, measurand, text) for name, text in pairs]
                case Paragraph(text, topic=topic, sheet=sheet):
                    self.words[sheet].append((topic, measurand, text))
                case Notices(_, notices, topic):
                    self.words["Notes"] += [(topic, measurand, text) for text in notices]
                case Table(sheet=sheet) if sheet:
                    self._stack(block, measurand, unit if block.has_unit else "")

    def _stack(self, table: Table, measurand: str | None, unit: str) -> None:
        new = {c.in_sheet or c.heading: _entries(c) for c in table.columns_in(Shown.WORKBOOK)}
        sheet, count = self.tables.setdefault(table.sheet, {}), _length(new)
        if measurand is not None:
            new = {"Measurand": [measurand] * count, **new}
        if unit:
            new["Unit"] = [unit] * count
        above = _length(sheet)
        for heading, entries in new.items():
            column = sheet.setdefault(heading, [])
            column += [None] * (above - len(column)) + entries
        if table.legend:
            self.words["About"].append((f"Sheet {table.sheet}", None, table.legend))

    def in_order(self) -> dict[str, _Sheet]:
        """Return the columns of every sheet."""
        notes, tables = self.words["Notes"], {}
        for title, sheet in self.tables.items():
            if _length(sheet) > _MOST_ROWS:
                notes.append(
                    ("Left out", None, f"The table {title} has more rows than a sheet holds.")
                )
            else:  # A column that only a later measurand has would follow the unit.
                tables[title] = dict(sorted(sheet.items(), key=lambda column: column[0] == "Unit"))
        headings = {"Kind": 0, "Measurand": 1, "Text": 2}
        if "Measurand" not in tables["Summary"]:
            del headings["Measurand"]
        about = dict.fromkeys((item, text) for item, _, text in self.words["About"])
        return {
            "Summary": (summary := tables.pop("Summary")),
            "Overview": _down_the_page(summary, self._head),
            "Notes": {heading: [row[at] for row in notes] for heading, at in headings.items()},
            **tables,
            "About": {"Item": [item for item, _ in about], "Text": [text for _, text in about]},
        }


def render(document: Document, *, progress: bool) -> bytes:
    """Write the .xlsx file."""
    sheets, book, content = _Sheets(document).in_order(), Workbook(), io.BytesIO()
    book.remove(book.active)
    book.properties.creator, book.properties.identifier = CREATOR, BLANK_SEAL
    with progress_bar("Writing", len(sheets) + 1, progress) as advance:
        for title, columns in sheets.items():
            _add_sheet(book, title, columns)
            advance(1)
        book["Overview"].column_dimensions["A"].width = 26
        book.active = book["Overview"]
        book["Summary"].sheet_view.tabSelected = False
        _InMemory(book, zipfile.ZipFile(content, "w")).save()  # compressed as it is sealed
    return seal(content.getvalue())
