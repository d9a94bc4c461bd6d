"""Recognise a workbook, and choose its sheet."""

import io
import zipfile
from collections.abc import Callable

from kcjax._files.account import Account
from kcjax._files.formats.ods import ods_sheets
from kcjax._files.formats.sheets import Archive, Sheet
from kcjax._files.grid import Grid
from kcjax._files.messages import ReadError, answer, listing, quote
from kcjax._files.source import check_size
from kcjax._notices import Notice


def not_a_table(kind: str) -> ReadError:
    """Name a kind of file that is not read."""
    return ReadError(
        f"This is {kind}. Give the results as CSV, .xlsx or .ods, or paste their cells."
    )


def is_workbook(data: bytes) -> bool:
    """Recognise a workbook by content, whatever the file is called."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        if "WordDocument".encode("utf-16-le") in data:
            raise not_a_table("a Word document")
        raise ReadError(
            "This is an old .xls workbook, or one with a password. Save it as a plain .xlsx."
        )
    return data.startswith(b"PK\x03\x04")


def split_workbook(
    data: bytes, sheet: str | None, suits: Callable[[Grid], bool], account: Account
) -> Grid:
    """Read the named sheet, or else the only one that suits."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(part.file_size for part in archive.infolist()), "The unpacked workbook")
            _refuse_documents(book := Archive(archive), sheet)
            if "content.xml" in book.names:
                sheets = ods_sheets(book)
            else:
                from kcjax._files.formats.xlsx import xlsx_sheets  # openpyxl is slow to import.

                sheets = xlsx_sheets(book)
            account.sheets = list(sheets)
            grids = {name: sheets[name].read() for name in _candidates(sheets, sheet)}
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as any error of the zip and XML parsers.
        raise ReadError(f"The file is not a readable .xlsx or .ods workbook ({error}).") from error

    filled = {name: grid for name, grid in grids.items() if grid.rows}
    if not filled:
        raise ReadError("The file is empty." if sheet is None else f"Sheet {sheet!r} is empty.")
    return _only_sheet(filled, suits, account)


def _only_sheet(grids: dict[str, Grid], suits: Callable[[Grid], bool], account: Account) -> Grid:
    names = [name for name in grids if suits(grids[name])] or list(grids)
    if len(names) > 1:
        raise ReadError(
            f"The table could be on any of the sheets {listing(list(map(quote, names)))}.",
            *(answer(f"It is on {quote(name)}", sheet=name) for name in names[:12]),
        )
    [account.sheet] = names
    if others := [quote(other) for other in account.sheets if other != names[0]]:
        text = f"Read sheet {quote(names[0])}, and not {listing(others)}."
        account.note(Notice(text, parameter="sheet"))
    return grids[names[0]]


def _refuse_documents(book: Archive, sheet: str | None) -> None:
    def holds(part: str, sign: bytes) -> bool:
        return part in book.names and sign in book.read(part)

    document = "word/document.xml" in book.names
    if holds("docProps/core.xml", b"creator>kcjax") and (document or sheet is None):
        raise not_a_table("a report that kcjax wrote")
    if document or holds("mimetype", b"opendocument.text"):
        raise not_a_table("a Word or Writer document")


def _candidates(sheets: dict[str, Sheet], wanted: str | None) -> list[str]:
    if wanted is None:
        return [name for name, sheet in sheets.items() if sheet.visible] or list(sheets)
    for name in (wanted, *sheets):
        if name in sheets and name.strip().casefold() == wanted.strip().casefold():
            return [name]
    raise ReadError(
        f"There is no sheet named {wanted!r}. The sheets are {listing(list(map(quote, sheets)))}."
    )
