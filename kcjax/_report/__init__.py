"""A document of blocks as a Word file, one self-contained page, or a workbook."""

import importlib
from pathlib import Path

from kcjax._report.target import FORMATS, refuse_edited, write_whole
from kcjax._text.blocks import Document


def render(document: Document, suffix: str, *, progress: bool = False) -> bytes:
    """Return a document in the format that a suffix names."""
    renderer = importlib.import_module(FORMATS[suffix.lower()].module)  # each is slow to import
    content: bytes = renderer.render(document, progress=progress)
    return content


def save(target: Path, document: Document, *, overwrite: bool, progress: bool) -> None:
    """Write a document to a target that ``check_target`` has passed."""
    content = render(document, target.suffix, progress=progress)
    if not overwrite:
        refuse_edited(target)  # It may have been edited while the report was computed.
    write_whole(target, content)
