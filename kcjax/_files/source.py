"""Fetch the input from a path, standard input or an open file, within the size limit."""

import os
import sys
from pathlib import Path
from typing import IO, NamedTuple

from kcjax._files.messages import ReadError
from kcjax._notices import Notice, Term

MAX_BYTES = 100_000_000

Input = str | os.PathLike[str] | IO[str] | IO[bytes]


class Source(NamedTuple):
    """The input's bytes. `text` is set when the caller has already decoded them."""

    name: str
    data: bytes
    text: str | None = None


def check_size(size: int, what: str) -> None:
    """Refuse anything above the size limit."""
    if size > MAX_BYTES:
        raise ReadError(f"{what} is above the limit of {MAX_BYTES // 10**6} MB.")


def load(path: Input) -> Source:
    """Read the whole input."""
    if isinstance(path, str) and path == "-":
        return _drain(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    if isinstance(path, str) and "\n" in path:
        cure = Term(" To read pasted text, pass io.StringIO(text).", "")
        raise ReadError(Notice("Expected a file name, not several lines of text.", cure))
    if isinstance(path, str | os.PathLike):
        file = Path(path)
        if file.is_dir():
            raise ReadError(f"{file} is a folder, not a file.")
        check_size(file.stat().st_size, file.name)
        with file.open("rb") as stream:
            return _drain(stream, file.name)
    if not hasattr(path, "read"):
        raise TypeError(f"Expected a path or an open file, not {type(path).__name__}.")
    name = getattr(path, "name", None)
    return _drain(path, Path(name).name if isinstance(name, str) else "pasted text")


def _drain(stream: IO[str] | IO[bytes], name: str) -> Source:
    data = bytearray()
    decoded = False
    try:
        # A pipe has no size to ask for, so count as it arrives.
        while chunk := stream.read(1 << 20):
            decoded = isinstance(chunk, str)
            data += chunk.encode() if isinstance(chunk, str) else chunk
            check_size(len(data), name)
    except UnicodeError as error:
        cure = Term(" Pass its path, or open it in binary mode.", "")
        raise ReadError(Notice(f"{name} is not valid text ({error}).", cure)) from error
    return Source(name, bytes(data), data.decode() if decoded else None)
