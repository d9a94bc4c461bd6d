"""Read the sheets of an .xlsx workbook."""

import io
import posixpath
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from openpyxl.utils.escape import unescape

from kcjax._files.formats import sheets
from kcjax._files.formats.sheets import Archive, Cells, Run, Sheet, attributes, local
from kcjax._files.grid import UNCALCULATED, Disguised, Grid, Stored
from kcjax._files.words.units import is_unit

_ON = ("1", "true")
# Shading a sheet out to its last column writes millions of these.
_EMPTY_CELLS = re.compile(rb'(?:<c r="\w+"[^<>/]*+(?:/>|></c>))++')
_UNPLACED = re.compile(rb"<c(?! r=)[ />]")
_LITERAL = r'(?:"[^"]*"|[\\_].|[ ‰°<>])+'
_AFTER = re.compile(rf"(?:[0#?,]|General)({_LITERAL}),*$")
_SECTION = re.compile(r'(?:"[^"]*"|[\\_*].|[^;])+')
_CONDITION = re.compile(r"\[([<>=][^\]]+)\]")
# The built-in date formats of East Asia and Thailand, which files name by number alone.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}


class _Section(NamedTuple):
    """One of the parts of a number format, between its semicolons."""

    condition: str = ""
    thousands: int = 0
    date: bool = False
    percent: bool = False
    zeros: int = 0
    before: str = ""
    after: str = ""


class _Style(NamedTuple):
    struck: bool = False
    sections: tuple[_Section, ...] = (_Section(),)


def xlsx_sheets(archive: Archive) -> dict[str, Sheet]:
    """List the worksheets."""
    book = _Book(archive)
    found = {}
    for sheet in map(attributes, book.root.iterfind("{*}sheets/{*}sheet")):
        kind, part = book.parts.get(sheet.get("id", ""), ("", ""))
        if kind == "worksheet":
            visible = sheet.get("state", "visible") == "visible"
            found[sheet["name"]] = Sheet(visible, partial(book.read, sheet["name"], part))
    return found


def _relations(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and path of each part that a part refers to."""
    folder, name = posixpath.split(part)
    path = posixpath.join(folder, "_rels", name + ".rels")
    links = list(archive.tree(path)) if path in archive.names else []
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in links
    }


def _is_struck(font: Element | None) -> bool:
    strike = None if font is None else font.find("{*}strike")
    return strike is not None and strike.get("val", "1") in _ON


def _string(item: Element, struck: bool) -> tuple[str, bool]:
    """Return a string and whether it is struck. Text without a font has that of its cell."""
    runs = []
    for child in item:
        if local(child.tag) == "t":
            runs.append(Run(child.text or "", struck=struck))
        elif local(child.tag) == "r":
            font = child.find("{*}rPr")
            raised = child.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
            own = struck if font is None else _is_struck(font)
            runs.append(Run(child.findtext("{*}t") or "", raised, own))
    text, struck = sheets.join_runs(runs)
    return unescape(text) if "_x" in text else text, struck


def _sections(code: str, date: bool) -> tuple[_Section, ...]:
    return tuple(_section(part, date) for part in _SECTION.findall(code)[:3] or [""])


def _section(code: str, date: bool) -> _Section:
    condition = _CONDITION.search(code)
    code = _CONDITION.sub("", re.sub(r"\[\$([^\]-]+)[^\]]*\]", r'"\1"', code))
    # A quoted or escaped % or comma is shown, but does not scale the number.
    active = re.sub(r'"[^"]*"|[\\_*].', "", code)
    commas = re.search(r"[0#?](,+)(?![,0#?])", active)
    found = (re.match(rf"(?:\[\w+\])?({_LITERAL})", code), _AFTER.search(code))
    before, after = (re.sub(r'_.|["\\]', "", text[1]).strip() if text else "" for text in found)
    return _Section(
        condition=condition[1] if condition else "",
        thousands=len(commas[1]) if commas else 0,
        date=date or is_date_format(code),
        percent="%" in active,
        zeros=len(code) if set(code) == {"0"} else 0,
        before=before,
        after=after,
    )


def _applying(sections: tuple[_Section, ...], value: str) -> _Section:
    """Return the section that shows a number. One for negative numbers need not repeat the unit."""
    if len(sections) == 1 and not sections[0].condition:
        return sections[0]
    if not any(section.condition for section in sections):
        return sections[1] if value[0] == "-" and is_unit(sections[1].after) else sections[0]
    met = (s for s in sections if not s.condition or sheets.meets(value, s.condition))
    return next(met, _Section())


def _disguise(cells: Cells, area: str) -> None:
    """Mark the numbers under a conditional format, whose rule may be any formula."""
    left, top, right, bottom = range_boundaries(area)
    for number, texts in cells.texts.items():
        if (top or 1) <= number <= (bottom or number):
            for index, text in texts.items():
                if isinstance(text, Stored) and (left or 1) <= index + 1 <= (right or index + 1):
                    texts[index] = Disguised(text)


class _Book:
    def __init__(self, archive: Archive):
        self.archive = archive
        path = dict(_relations(archive, "").values())["officeDocument"]
        self.root = archive.tree(path)
        self.parts = _relations(archive, path)
        by_kind = dict(self.parts.values())
        self.epoch = MAC_EPOCH if self._is_set("workbookPr", "date1904") else WINDOWS_EPOCH
        # A program that cannot calculate saves 0, and asks the next one to.
        self.uncalculated = (None, "0") if self._is_set("calcPr", "fullCalcOnLoad") else (None,)
        self.strings: list[Element] = []
        if by_kind.get("sharedStrings") in archive.names:
            self.strings = list(archive.tree(by_kind["sharedStrings"]))
        self.disguises: set[str] = set()
        """The conditional formats that show a unit, a percentage or a quotient."""
        self.styles = self._read_styles(by_kind["styles"]) if "styles" in by_kind else {}

    def _is_set(self, tag: str, name: str) -> bool:
        return any(element.get(name) in _ON for element in self.root.iterfind("{*}" + tag))

    def _read_styles(self, part: str) -> dict[str, _Style]:
        root = self.archive.tree(part)
        codes = BUILTIN_FORMATS | {
            int(entry.attrib["numFmtId"]): entry.get("formatCode", "")
            for entry in root.iterfind("{*}numFmts/{*}numFmt")
        }
        fonts = dict(enumerate(map(_is_struck, root.iterfind("{*}fonts/{*}font"))))
        styles = {}
        for position, entry in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            number, font = int(entry.get("numFmtId", 0)), int(entry.get("fontId", 0))
            date = number in _LOCAL_DATES and number not in codes
            sections = _sections(codes.get(number, ""), date)
            styles[str(position)] = _Style(fonts.get(font, False), sections)
        for position, entry in enumerate(root.iterfind("{*}dxfs/{*}dxf")):
            for form in entry.iterfind("{*}numFmt"):
                shown = _sections(form.get("formatCode", ""), False)
                if any(s.thousands or s.percent or is_unit(s.after) for s in shown):
                    self.disguises.add(str(position))
        return styles

    def read(self, name: str, part: str) -> Grid:
        data, cells, number = self.archive.read(part), Cells(name, self.archive), 0
        if not _UNPLACED.search(data):
            data = _EMPTY_CELLS.sub(b"", data)
        for _, element in iterparse(io.BytesIO(data)):
            tag = local(element.tag)
            if tag == "row":
                number = int(element.get("r", number + 1))
                self._read_row(element, number, cells)
                element.clear()
            elif tag == "col" and element.get("hidden") in _ON:
                first, last = int(element.attrib["min"]), min(int(element.attrib["max"]), 16384)
                cells.hidden_columns.update(range(first - 1, last))
            elif tag == "mergeCell":
                left, top, _, bottom = range_boundaries(element.attrib["ref"])
                if left and top and bottom:
                    cells.merges.append((top, bottom, left - 1))
            elif tag == "conditionalFormatting" and any(
                rule.get("dxfId") in self.disguises for rule in element
            ):
                for area in element.get("sqref", "").split():
                    _disguise(cells, area)
        cells.annotations = list(self._annotations(part))
        return cells.grid()

    def _annotations(self, sheet: str) -> Iterator[tuple[int, str]]:
        part = dict(_relations(self.archive, sheet).values()).get("comments")
        if part in self.archive.names:
            for note in self.archive.tree(part).iterfind(".//{*}comment"):
                text = "".join(run.text or "" for run in note.iterfind(".//{*}t"))
                yield range_boundaries(note.attrib["ref"])[1] or 0, text

    def _read_row(self, row: Element, number: int, cells: Cells) -> None:
        if row.get("hidden") in _ON or row.get("ht") == "0":
            cells.hidden_rows.add(number)
        index = -1
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            index = column_index_from_string(letters) - 1 if letters else index + 1
            style = self.styles.get(cell.get("s", "0"), _Style())
            formula = len(cell) > 1 and local(cell[0].tag) == "f"
            cells.put(number, index, *self._content(cell, style), formula)

    def _content(self, cell: Element, style: _Style) -> tuple[str, bool]:
        children = {local(child.tag): child for child in cell}
        kind, value = cell.get("t", "n"), children["v"].text if "v" in children else None
        if "is" in children:
            return _string(children["is"], style.struck)
        if kind == "s" and value:
            return _string(self.strings[int(value)], style.struck)
        if "f" in children and kind == "n" and value in self.uncalculated:
            value = UNCALCULATED
        elif kind == "b":
            value = "TRUE" if value in _ON else "FALSE"
        elif kind == "n" and value:
            value = self._number(value, _applying(style.sections, value))
        return value or "", style.struck

    def _number(self, value: str, style: _Section) -> str:
        if style.date:
            try:
                date = from_excel(float(value), self.epoch)
            except (OverflowError, ValueError):
                return f"#date {value}"
            return str(date).removesuffix(" 00:00:00")
        if style.percent:
            return sheets.percentage(value)
        if style.zeros and value.isdigit():
            return Stored(value.zfill(style.zeros))  # A laboratory code such as 007.
        return sheets.stored(value, style.before, style.after, style.thousands)
