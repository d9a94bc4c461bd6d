"""Where a report goes: written whole or not at all, and never over the user's work."""

import errno
import hashlib
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from kcjax._files.source import MAX_BYTES
from kcjax._notices import Notice, Term
from kcjax._report.seal import why_to_keep


class Format(NamedTuple):
    """A kind of report: the module whose ``render`` writes it, and what the page says of it."""

    module: str
    name: str
    about: str


FORMATS = {
    ".docx": Format(
        "kcjax._report.word", "the Word report", "The report for the committee, to edit in Word."
    ),
    ".html": Format(
        "kcjax._report.html",
        "the report",
        "The same as one HTML page, which prints well.",
    ),
    ".xlsx": Format(
        "kcjax._report.workbook", "the workbook", "The same tables for Excel, as unrounded numbers."
    ),
}
OVERWRITE = Term("overwrite=True", "", "--force")


def _is_source(target: Path, source: str | Mapping[Any, Any]) -> bool:
    if isinstance(source, str):
        return os.path.exists(source) and target.samefile(source)
    # A table does not keep its path, so its file is known by content, under any name or link.
    every = {**source, **{f"correlation_{k}": v for k, v in source.get("correlation", {}).items()}}
    digests = [digest for key, digest in every.items() if str(key).endswith("sha256")]
    if not digests or not target.is_file() or target.stat().st_size > MAX_BYTES:
        return False
    with target.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() in digests


def refuse_edited(target: Path) -> None:
    """Raise if the target is a workbook or a Word file, and neither empty nor as kcjax wrote it."""
    if not target.exists():
        return
    # A page's name may be a link to a workbook.
    suffixes = {target.suffix.lower(), target.resolve().suffix.lower()}
    if (suffixes & {".xlsx", ".docx"} or zipfile.is_zipfile(target)) and (
        reason := why_to_keep(target)
    ):
        cause = f"{target} {reason}. Give the report another name, or replace that file with "
        raise ValueError(Notice(cause, OVERWRITE))


def check_writable(target: Path, sources: Iterable[str | Mapping[Any, Any]], what: str) -> None:
    """Raise if a file cannot be written there, or would replace one of the inputs."""
    if (exists := target.exists()) and any(_is_source(target, source) for source in sources):
        raise ValueError(f"{target} is the input file: give the {what} another name")
    if exists and not target.is_file():
        raise ValueError(f"{target} exists and is not an ordinary file")
    folder = Path(os.path.realpath(target)).parent
    if not folder.is_dir():
        raise FileNotFoundError(errno.ENOENT, "there is no such folder", str(folder))
    if not os.access(folder, os.W_OK) or (exists and not os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(target))


def check_target(
    path: str | os.PathLike[str], *sources: str | Mapping[Any, Any], overwrite: bool = False
) -> Path:
    """Raise, before any work, if the report could not or should not be written there.

    ``sources`` are the inputs, which not even ``overwrite`` replaces: paths, or tables' ``attrs``.
    """
    check_writable(target := Path(path), sources, "report")
    if target.suffix.lower() not in FORMATS:
        suffixes = ", ".join(list(FORMATS)[:-1]) + f" or {list(FORMATS)[-1]}"
        raise ValueError(f"the report's name must end in {suffixes}, not {str(target)!r}")
    if not overwrite:
        refuse_edited(target)
    return target


def write_whole(target: Path, content: bytes) -> None:
    """Write beside the target, then rename, so that a failure leaves what was there."""
    real = Path(os.path.realpath(target))
    draft = real.with_name(f".kcjax-{secrets.token_hex(8)}.tmp")
    try:
        # Unlike tempfile's, this file gets the user's usual permissions.
        with draft.open("xb") as stream:
            if real.exists():
                shutil.copymode(real, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, real)
    except OSError as error:
        # Windows refuses to replace a file that a spreadsheet program has open.
        locked = isinstance(error, PermissionError) and real.exists()
        cure = ". If it is open in another program, close it there" if locked else ""
        raise OSError(error.errno, f"{error.strerror}{cure}", str(target)) from None
    finally:
        draft.unlink(missing_ok=True)
