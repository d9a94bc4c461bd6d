"""Read the cells of .xlsx and .ods workbooks.

An error cell must not pass for a blank, nor 1.2 % for 0.012. Calamine loses both, so the
slower openpyxl reads .xlsx, and such cells of an .ods file become text beforehand.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

from kcjax._files.grid import Grid, Row, Stored, tidy
from kcjax._files.locate import HEADER_WITHIN, find_header
from kcjax._files.messages import ReadError, listing, option, quote
from kcjax._files.source import check_size

_UNCALCULATED = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v ?/>|<v></v>|</c>)")


class _Sheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterator[Row]]


def is_workbook(data: bytes) -> bool:
    """Recognise a workbook by content, whatever the file is called."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError(
            "This is an old .xls workbook, or one with a password. Save it as a plain .xlsx."
        )
    return data.startswith(b"PK\x03\x04")


def split_workbook(
    data: bytes, sheet: str | None, columns: Mapping[str, str], notes: list[str]
) -> Grid:
    """Read the named sheet, or else the only one that holds results."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            check_size(sum(part.file_size for part in archive.infolist()), "The unpacked workbook")
            is_ods = "content.xml" in archive.namelist()
            sheets = _ods_sheets(archive) if is_ods else _xlsx_sheets(archive, data)
            name = _choose(sheets, sheet, columns)
            if len(sheets) > 1:
                others = listing([quote(other) for other in sheets if other != name])
                notes.append(f"Read sheet {quote(name)}, and not {others}.")
            return Grid(list(sheets[name].rows()))
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as any error of the zip and XML parsers.
        raise ReadError(f"The file is not a readable .xlsx or .ods workbook ({error}).") from error


def _choose(sheets: dict[str, _Sheet], wanted: str | None, columns: Mapping[str, str]) -> str:
    if wanted is not None:
        for name in (wanted, *sheets):
            if name in sheets and name.strip().casefold() == wanted.strip().casefold():
                return name
        names = listing([quote(name) for name in sheets])
        raise ReadError(f"There is no sheet named {wanted!r}. The sheets are {names}.")
    heads = {
        name: list(islice(sheet.rows(), HEADER_WITHIN))
        for name, sheet in sheets.items()
        if sheet.visible
    }
    filled = [name for name, head in heads.items() if head]
    tables = [
        name for name in filled if (found := find_header(heads[name], columns)) and found.score > 1
    ]
    candidates = tables or filled or list(sheets)
    if len(candidates) > 1:
        raise ReadError(
            f"The results could be on any of the sheets {listing(list(map(quote, candidates)))}. "
            f"Choose one, such as {option('sheet', candidates[0])}."
        )
    return candidates[0]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)


def _percent(fraction: str) -> str:
    sign, digits, exponent = Decimal(fraction).as_tuple()
    return f"{Decimal((sign, digits, int(exponent) + 2)):f}%"


def _xlsx_sheets(archive: zipfile.ZipFile, data: bytes) -> dict[str, _Sheet]:
    from openpyxl import load_workbook

    load = partial(load_workbook, read_only=True, keep_links=False)
    book = load(io.BytesIO(data), data_only=True)
    # A formula with no saved result reads as blank. Only a second pass can tell them apart.
    parts = (name for name in archive.namelist() if "worksheets/" in name)
    suspect = any(_UNCALCULATED.search(archive.read(name)) for name in parts)
    formulas = load(io.BytesIO(data)) if suspect else None

    def cells(name: str) -> Iterator[list[str]]:
        book[name].reset_dimensions()  # Some programs declare too few rows.
        if formulas is None:
            yield from ([_xlsx_text(cell) for cell in row] for row in book[name].iter_rows())
            return
        formulas[name].reset_dimensions()
        for row, typed in zip(book[name].iter_rows(), formulas[name].iter_rows(), strict=True):
            yield [
                "#formula with no saved result"
                if twin.data_type == "f" and cell.value is None and cell.data_type == "n"
                else _xlsx_text(cell)
                for cell, twin in zip(row, typed, strict=True)
            ]

    def rows(name: str) -> Iterator[Row]:
        return tidy(enumerate(cells(name), 1))

    return {
        sheet.title: _Sheet(sheet.sheet_state == "visible", partial(rows, sheet.title))
        for sheet in book.worksheets
    }


def _xlsx_text(cell: Any) -> str:
    text = _text(cell.value)
    if not isinstance(text, Stored):
        return text
    style = cell.number_format
    if _is_percent(style):
        return Stored(_percent(text))
    if text.isdigit() and set(style) == {"0"}:
        return Stored(text.zfill(len(style)))  # A laboratory code such as 007.
    return text


@lru_cache(maxsize=256)
def _is_percent(style: str) -> bool:
    # A quoted or escaped % is decoration, and does not scale the number.
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", style)


def _ods_sheets(archive: zipfile.ZipFile) -> dict[str, _Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in ("mimetype", "META-INF/manifest.xml"):
            target.writestr(name, archive.read(name))
        content = archive.read("content.xml")
        target.writestr("content.xml", re.sub(rb"<table:table-cell [^>]*>", _ods_tag, content))
    copy.seek(0)
    book = CalamineWorkbook.from_filelike(copy)

    def text(value: object) -> str:
        if isinstance(value, str) and value.startswith(_STORED):
            return Stored(value.removeprefix(_STORED))
        return _text(value)

    def rows(name: str) -> Iterator[Row]:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return tidy(enumerate((map(text, row) for row in cells), 1))

    return {
        sheet.name: _Sheet(sheet.visible == SheetVisibleEnum.Visible, partial(rows, sheet.name))
        for sheet in book.sheets_metadata
    }


# A private-use character marks the percentages on their way through calamine.
_STORED = "\ue000"


def _ods_tag(match: re.Match[bytes]) -> bytes:
    """Turn an error cell or a percentage into a cell of text."""
    tag = match[0]
    if b'value-type="error"' in tag:
        text = b""  # Without a value attribute, the cell reads as it is shown.
    elif b'"percentage"' in tag and (value := re.search(rb'office:value="([^"]*)"', tag)):
        text = f' office:string-value="{_STORED}{_percent(value[1].decode())}"'.encode()
    else:
        return tag
    rest = re.sub(rb' office:(?:value|value-type|string-value)="[^"]*"', b"", tag)
    start = b"<table:table-cell"
    return start + b' office:value-type="string"' + text + rest.removeprefix(start)
