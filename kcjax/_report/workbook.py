"""The report's tables as a workbook of unrounded numbers."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from kcjax._report.content import HEADINGS, Report
from kcjax._report.method import describe
from kcjax._report.seal import BLANK_SEAL, CREATOR, seal
from kcjax._studies.progress import progress_bar
from kcjax._text.legible import legible

_MOST_ROWS = 1_048_575  # under the header of a sheet
_QUADRATIC = ("Bilateral", "Correlations")  # tables that may be left out for their length
_WIDEST = 90
_HEADINGS = {
    **HEADINGS,
    "lab": "Laboratory",
    "lab_i": "Laboratory i",
    "lab_j": "Laboratory j",
    "included": "Included",
    "u_d": "u(d)",
    "U_d": "U(d)",
    "en": "En",
    "method": "Method",
    "kcrv": "Reference value",
    "u_kcrv": "Standard uncertainty",
    "low": "Interval low",
    "high": "Interval high",
    "tau": "Dark uncertainty",
    "loo_score": "Score",
    "loo_score_se": "Score s.e.",
    "note": "Note",
    "coverage": "Coverage",
    "coverage_se": "Coverage s.e.",
    "false_alarms": "False alarms",
    "false_alarms_se": "False alarms s.e.",
    "shift": "Shift",
    "family": "Family",
    "tau_assumed": "Dark uncertainty assumed",
}


class _InMemory(ExcelWriter):  # type: ignore[misc]
    """openpyxl's writer, without the temporary file through which it passes each sheet."""

    def write_worksheet(self, sheet: Any) -> None:
        writer = WorksheetWriter(sheet, io.BytesIO())
        writer.write()
        self._archive.writestr(sheet.path[1:], writer.read())
        self.manifest.append(sheet)


def _put(cell: Any, entry: Any) -> None:
    if isinstance(entry, float) and math.isfinite(entry):
        # Given a float, openpyxl writes 16 digits, and some need 17.
        cell.value, cell.data_type = repr(float(entry)), "n"
    elif isinstance(entry, bool | int):
        cell.value = entry
    elif not (pd.isna(entry) or entry == ""):
        # Spreadsheets read _x0041_ as an escape, and openpyxl takes =1+1 for a formula.
        cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", legible(entry))
        cell.data_type = "s"
        if cell.value[0] in "=+-@":
            cell.quotePrefix = True
        if len(cell.value) > _WIDEST:
            cell.alignment = Alignment(wrap_text=True, vertical="top")


def _add_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    if len(table) > _MOST_ROWS:
        raise ValueError(f"the table {title!r} has {len(table):,} rows, more than a sheet can hold")
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, name in enumerate(table.columns, 1):
        heading, entries = _HEADINGS.get(name, name), table[name].tolist()
        _put(top := sheet.cell(1, column), heading)
        top.font, top.fill = Font(bold=True), PatternFill("solid", fgColor="E6EEF6")
        for row, entry in enumerate(entries, 2):
            _put(sheet.cell(row, column), entry)
        lengths = [12 if isinstance(entry, float) else len(str(entry)) for entry in entries]
        width = min(max([len(heading), *lengths]) + 3, _WIDEST)
        sheet.column_dimensions[get_column_letter(column)].width = width


def _stacked(report: Report) -> dict[str, pd.DataFrame]:
    """Put the measurands' tables one under another, with their names and units."""
    tables: dict[str, list[pd.DataFrame]] = {}
    with_unit = any(section.unit for section in report.sections)
    for section in report.sections:
        for title, table in section.sheets().items():
            has_unit = with_unit and title != "Correlations"
            table = table.assign(Unit=section.unit) if has_unit else table.copy()
            if title == "Summary":
                # A doubt about the file is a warning for every measurand.
                table["Warnings"] = len(section.warnings) + len(report.doubts)
                table["Worries"] = len(section.worries)
            if section.measurand is not None:
                table.insert(0, "Measurand", section.measurand)
            tables.setdefault(title, []).append(table)
    stacked = {title: pd.concat(parts, ignore_index=True) for title, parts in tables.items()}
    # A column that only a later measurand has would follow the unit.
    return {
        title: table[sorted(table.columns, key=lambda name: name == "Unit")]
        for title, table in stacked.items()
    }


def _notes(report: Report, too_long: list[str]) -> Iterator[tuple[str, str | None, str]]:
    yield from (("Warning", None, text) for text in report.doubts)
    yield from (("Not fitted", name, reason) for name, reason in report.skipped.items())
    for section in report.sections:
        yield from (("Warning", section.measurand, text) for text in section.warnings)
    yield from (("Reading", None, text) for text in report.attrs.get("notes", ()))
    for title in too_long:
        yield "Left out", None, f"The table {title} has more rows than a sheet holds."
    for section in report.sections:
        yield from ((kind, section.measurand, text) for kind, text in section.remarks())


def _about(report: Report) -> Iterable[tuple[str, str]]:
    statement = describe(report.method)
    yield "Method", " ".join(statement.paragraphs).replace("``", "")
    yield from (("Reference", text.replace("``", "")) for text in statement.references)
    yield from ((f"Parameter {name}", repr(given)) for name, given, _ in statement.parameters)
    yield from report.record()
    yield from ((f"Read as {k}", text) for k, text in report.attrs.get("read_as", {}).items())
    yield from report.sections[0].about()


def workbook(report: Report, *, progress: bool) -> bytes:
    """Write the report as an .xlsx file."""
    tables = _stacked(report)
    too_long = [title for title in _QUADRATIC if len(tables.get(title, ())) > _MOST_ROWS]
    tables = {title: table for title, table in tables.items() if title not in too_long}
    notes = pd.DataFrame(_notes(report, too_long), columns=["Kind", "Measurand", "Text"])
    sheets = {
        "Summary": tables.pop("Summary"),
        "Notes": notes.drop(columns="Measurand") if report.sections[0].measurand is None else notes,
        **tables,
        "About": pd.DataFrame(_about(report), columns=["Item", "Text"]),
    }
    book = Workbook()
    book.remove(book.active)
    book.properties.creator, book.properties.identifier = CREATOR, BLANK_SEAL
    content = io.BytesIO()
    with progress_bar("Writing", len(sheets) + 1, progress) as advance:
        for title, table in sheets.items():
            _add_sheet(book, title, table)
            advance(1)
        _InMemory(book, zipfile.ZipFile(content, "w")).save()  # compressed as it is sealed
    return seal(content.getvalue())
