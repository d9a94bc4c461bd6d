"""Read the sheets of an .ods workbook."""

import io
import math
import re
from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from kcjax._files.formats import sheets
from kcjax._files.formats.sheets import Archive, Cells, Run, Sheet, attributes, local
from kcjax._files.grid import UNCALCULATED, Stored
from kcjax._files.messages import ReadError, quote

_WIDEST = 16384
_MOST_REPEATED = 100_000
_STYLES = ("style", "number-style")
_SPACES = ("s", "tab", "line-break")

Styles = dict[str, dict[str, str]]


def ods_sheets(archive: Archive) -> dict[str, Sheet]:
    """Read the cells of every sheet, since they share one part."""
    styles: Styles = {}
    if "styles.xml" in archive.names:
        for style in archive.tree("styles.xml").iterfind("{*}styles/*"):
            if local(style.tag) in _STYLES:
                _add_style(style, styles)
    found = {}
    table = _Table(styles, Cells("", archive))
    for event, element in iterparse(io.BytesIO(archive.read("content.xml")), ("start", "end")):
        tag = local(element.tag)
        if event == "start":
            if tag == "table":
                table = _Table(styles, Cells(attributes(element).get("name", ""), archive))
        elif tag in _STYLES:
            _add_style(element, styles)
        elif tag == "table-column":
            table.add_columns(attributes(element))
        elif tag == "table-row":
            table.add_rows(element)
            element.clear()
        elif tag == "table":
            shown = styles.get(attributes(element).get("style-name", ""), {})
            found[table.cells.name] = Sheet(shown.get("display") != "false", table.cells.grid)
    return found


def _add_style(style: Element, styles: Styles) -> None:
    own = attributes(style)
    merged = dict(styles.get(own.get("parent-style-name", ""), {}))
    for properties in (own, *map(attributes, style)):
        if any(name.startswith("text-line-through") for name in properties):
            merged = {k: v for k, v in merged.items() if not k.startswith("text-line-through")}
        merged |= properties
        if "condition" in properties and local(style.tag) == "number-style":
            merged[properties["condition"]] = properties.get("apply-style-name", "")
    styles[own.get("name", "")] = merged


def _styled(run: Run, style: dict[str, str]) -> Run:
    if position := style.get("text-position"):
        run = run._replace(raised=bool(re.match("super|[1-9]", position)))
    if lines := {style.get(f"text-line-through-{name}") for name in ("style", "type")} - {None}:
        run = run._replace(struck="none" not in lines)
    return run


class _Table:
    def __init__(self, styles: Styles, cells: Cells):
        self.styles, self.cells = styles, cells
        self.column_styles: list[str] = []
        self.number = 1

    def add_columns(self, column: dict[str, str]) -> None:
        first = len(self.column_styles)
        count = min(int(column.get("number-columns-repeated", 1)), _WIDEST - first)
        self.column_styles += [column.get("default-cell-style-name", "")] * count
        if column.get("visibility", "visible") != "visible":
            self.cells.hidden_columns.update(range(first, first + count))

    def add_rows(self, element: Element) -> None:
        row = attributes(element)
        numbers = range(self.number, self.number + int(row.get("number-rows-repeated", 1)))
        self.number, start = numbers.stop, 0
        for child in element:
            cell = attributes(child)
            indices = range(start, start + int(cell.get("number-columns-repeated", 1)))
            start = indices.stop
            filled = len(child) or "value-type" in cell or "formula" in cell
            if local(child.tag) == "table-cell" and filled:
                column = "".join(self.column_styles[indices.start : indices.start + 1])
                style = cell.get("style-name") or row.get("default-cell-style-name") or column
                shown = row.get("visibility", "visible") == "visible"
                if self._add_cells(child, style, numbers, indices) and not shown:
                    self.cells.hidden_rows.update(numbers)

    def _add_cells(self, element: Element, style: str, numbers: range, indices: range) -> bool:
        """Fill the rows and columns over which a cell repeats, and tell whether it has a text."""
        cell = attributes(element)
        for note in element.iterfind("{*}annotation"):
            lines = ("".join(line.itertext()) for line in note.iterfind("{*}p"))
            self.cells.annotations.append((numbers[0], " ".join(lines)))
        text, struck = self._content(element, cell, style)
        if not text.strip():
            return False
        if len(numbers) * len(indices) > _MOST_REPEATED:
            raise ReadError(
                f"Sheet {quote(self.cells.name)} repeats {quote(text)} in more than "
                f"{_MOST_REPEATED} cells from row {numbers[0]}. Clear them, or copy the "
                "results to a file of their own."
            )
        for number, index in product(numbers, indices):
            self.cells.put(number, index, text, struck, formula="formula" in cell)
        if (span := int(cell.get("number-rows-spanned", 1))) > 1:
            self.cells.merges += [(numbers[0], numbers[0] + span - 1, i) for i in indices]
        return True

    def _content(self, element: Element, cell: dict[str, str], style: str) -> tuple[str, bool]:
        plain = _styled(Run(""), self.styles.get(style, {}))._replace(raised=False)
        runs = [
            run
            for paragraph in element.iterfind("{*}p")
            for run in (*self._runs(paragraph, plain), plain._replace(text=" "))
        ]
        shown, struck = sheets.join_runs(runs)
        shown = shown.strip()
        # LibreOffice adds a type of its own, which alone tells an error from an empty string.
        kinds = {value for name, value in element.attrib.items() if local(name) == "value-type"}
        if "error" in kinds:
            return shown or "#error", struck
        if not kinds and not shown and "formula" in cell:
            return UNCALCULATED, plain.struck
        if "string" in kinds or not kinds:
            return shown or cell.get("string-value", ""), struck if shown else plain.struck
        thousands = self._thousands(style, cell["value"]) if "value" in cell else 0
        return _typed(cell, kinds, shown, thousands), plain.struck

    def _thousands(self, style: str, value: str) -> int:
        """Return how often the format that applies to a number divides it by 1000."""
        form = self.styles.get(self.styles.get(style, {}).get("data-style-name", ""), {})
        for key, other in form.items():
            if key.startswith("value()") and sheets.meets(value, key.removeprefix("value()")):
                form = self.styles.get(other, {})
                break
        return round(math.log(float(form.get("display-factor", 1)), 1000))

    def _runs(self, element: Element, style: Run) -> Iterator[Run]:
        yield style._replace(text=element.text or "")
        for child in element:
            if local(child.tag) in _SPACES:
                yield style._replace(text=" ")
            elif local(child.tag) != "annotation":
                own = self.styles.get(attributes(child).get("style-name", ""), {})
                yield from self._runs(child, _styled(style, own))
            yield style._replace(text=child.tail or "")


def _typed(cell: dict[str, str], kinds: set[str], shown: str, thousands: int) -> str:
    """Return a cell that is not text as it is stored, with what only its display shows."""
    if "date-value" in cell:
        return cell["date-value"].removesuffix("T00:00:00").replace("T", " ")
    if "boolean-value" in cell:
        return cell["boolean-value"].upper()
    if "value" not in cell:
        return shown or cell.get("time-value", "")
    value = cell["value"]
    if "percentage" in kinds:
        return sheets.percentage(value)
    if shown.isdecimal() and shown.lstrip("0") == value:
        return Stored(shown)  # A laboratory code such as 007.
    beside = re.fullmatch(r"(\D*?)[-−+± ]*[.,]?\d[\d.,' \u00a0\u202f]*(?:[eE][-+]?\d+)?(.*)", shown)
    before, after = beside.groups() if beside else ("", "")
    return sheets.stored(value, before.strip(), after.strip(), thousands)
