"""From bytes to a grid of cells: one module for each format."""

import re

from kcjax._files.account import Account
from kcjax._files.formats.decoding import decode
from kcjax._files.formats.workbooks import is_workbook, not_a_table
from kcjax._files.messages import ReadError, answer
from kcjax._files.options import Options
from kcjax._files.source import Source

# By how they begin. A table in any of them must be copied out.
_FOREIGN = {
    "a report that kcjax wrote": r'(?s)<!(?i:doctype html).*?"generator" content="kcjax',
    "a result that kcjax wrote as JSON": r'(?s)\{\s*".*"input": \{.*"version": "[^"]*"\s*\}\s*\Z',
    "a web page (HTML)": r"(?i)<(?:!doctype html|html|table)",
    "an XML file": r"<(?:\?xml|[\w:]+(?:>\s*<| xmlns))",
    "a JSON file": r'(?:\[\s*)*\{\s*"|\[\s*\[',
    "a Word document": r"\{\\rtf",
}


def as_text(source: Source, options: Options, account: Account) -> str | None:
    """Return a text file's content, or None for a workbook."""
    if source.data.startswith(b"%PDF"):
        raise not_a_table("a PDF file")
    if source.text is None and is_workbook(source.data):
        return None
    if options.sheet is not None:
        raise ReadError(
            f"{source.name} is not a workbook, so it has no sheets.",
            answer("It is the right file", sheet=None),
        )
    text = decode(source.data, options.encoding, account) if source.text is None else source.text
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if re.search(r"[\x00-\x08\x1b]", text):
        raise ReadError(f"{source.name} has control codes: it is neither text, .xlsx nor .ods.")
    for kind, sign in _FOREIGN.items():
        if re.match(sign, text.lstrip()):
            raise not_a_table(kind)
    return text
