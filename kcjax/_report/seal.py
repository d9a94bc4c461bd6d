"""Telling a report that is still as kcjax wrote it from one that holds somebody's work."""

import hashlib
import io
import re
import zipfile
import zlib
from pathlib import Path

CREATOR = "kcjax report"
"""The author named in our workbooks. Spreadsheet programs keep it, so it proves nothing."""
BLANK_SEAL = f"kcjax-sha256:{'0' * 64}"
"""The identifier that ``seal`` completes."""

_PROPERTIES = "docProps/core.xml"
_SEAL = re.compile(rb"kcjax-sha256:[0-9a-f]{64}")
_SHEET = re.compile(r"xl/worksheets/sheet\d+\.xml")
_FRAME = re.compile(
    r"\[Content_Types]\.xml|_rels/\.rels|docProps/(app|core)\.xml"
    r"|xl/(workbook|styles|sharedStrings|theme/theme1)\.xml|xl/_rels/workbook\.xml\.rels"
)
_START = 1 << 20  # bytes of a part that are searched


def _start(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as part:
        return part.read(_START)


def _seal_for(archive: zipfile.ZipFile) -> bytes:
    """Digest every part, with the seal itself left blank."""
    whole = hashlib.sha256()
    for name in archive.namelist():
        whole.update(name.encode() + b"\0")
        if name == _PROPERTIES:
            whole.update(_SEAL.sub(BLANK_SEAL.encode(), _start(archive, name)))
            continue
        with archive.open(name) as part:
            while chunk := part.read(_START):
                whole.update(chunk)
    return f"kcjax-sha256:{whole.hexdigest()}".encode()


def seal(workbook: bytes) -> bytes:
    """Replace a workbook's blank seal by the digest of its content."""
    sealed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as draft, zipfile.ZipFile(sealed, "w") as final:
        for entry in draft.infolist():
            content = draft.read(entry)
            if entry.filename == _PROPERTIES:
                content = content.replace(BLANK_SEAL.encode(), _seal_for(draft))
            final.writestr(zipfile.ZipInfo(entry.filename), content, zipfile.ZIP_DEFLATED)
    return sealed.getvalue()


def _plain_sheets(archive: zipfile.ZipFile) -> list[str]:
    """Name the sheets, or none if there is a chart, a comment, a macro or the like."""
    others = [name for name in archive.namelist() if not _FRAME.fullmatch(name)]
    return others if all(map(_SHEET.fullmatch, others)) else []


def _is_blank(archive: zipfile.ZipFile) -> bool:
    sheets = _plain_sheets(archive)
    no_rows = re.compile(rb"<sheetData ?/>|<sheetData></sheetData>")
    return bool(sheets) and all(no_rows.search(_start(archive, name)) for name in sheets)


def _is_unsealed_original(archive: zipfile.ZipFile, properties: bytes) -> bool:
    """Know a report of version 0.1.0, which had no seal, by its handwriting.

    A spreadsheet program that saves it signs the properties and moves the text into a table of
    strings. openpyxl does neither, but writes 2 for our 2.0, and 16 digits for our 17.
    """
    fields = re.findall(rb"<(\w+:\w+)", properties)
    expected = [b"cp:coreProperties", b"dc:creator", b"dcterms:created", b"dcterms:modified"]
    if fields != expected or b"TotalTime" in _start(archive, "docProps/app.xml"):
        return False
    return any(
        number == repr(float(number)) != f"{float(number):.16g}"
        for name in _plain_sheets(archive)
        for number in re.findall(r"<v>([-+.\de]+)</v>", _start(archive, name).decode("latin-1"))
    )


def why_to_keep(path: Path) -> str | None:
    """Say why a workbook may hold somebody's work, or return None if it cannot."""
    if not path.stat().st_size:
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            if _is_blank(archive):
                return None
            properties = _start(archive, _PROPERTIES) if _PROPERTIES in archive.namelist() else b""
            if f">{CREATOR}<".encode() not in properties:
                return "is a file that kcjax did not write, and may be the input"
            if found := _SEAL.search(properties):
                intact = found[0] == _seal_for(archive)
            else:
                intact = _is_unsealed_original(archive, properties)
    except (KeyError, ValueError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error):
        return "cannot be looked into: it may be protected by a password, or be in another format"
    return None if intact else "has been saved by another program since kcjax wrote it"
