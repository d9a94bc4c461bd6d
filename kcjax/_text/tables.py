"""Tables of text, laid out for a terminal or as HTML."""

import html
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kcjax._text.legible import printable
from kcjax._text.spelling import spelled

Rows = Sequence[Sequence[str]]


class Table(NamedTuple):
    """Cells that are already text. The first column is a name, and the rest are figures."""

    header: Sequence[str]
    rows: Rows
    groups: Mapping[int, str] = {}
    """The heading that stands above a row, by the row's position."""

    def text(self) -> str:
        """Lay the table out in aligned columns."""
        rows = [[spelled(printable(cell)) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        lines = []
        for position, row in enumerate(rows, -1):
            if position in self.groups:
                lines += ["", f"{self.groups[position]}:"]
            gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
            figures = [gap + cell for cell, gap in zip(row[1:], gaps[1:], strict=True)]
            lines.append("  ".join([row[0] + gaps[0], *figures]).rstrip())
        return "\n".join(lines)

    def html(self) -> str:
        """Write the table as HTML."""

        def line(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        head = f"<thead>{line(self.header, 'th')}</thead>" if self.header else ""
        return f"<table>{head}<tbody>{''.join(line(r, 'td') for r in self.rows)}</tbody></table>"


def listing(pairs: Sequence[tuple[str, str]]) -> str:
    """Lay out names and their texts in two columns."""
    names = [spelled(printable(name)) for name, _ in pairs]
    width = max(map(_width, names), default=0)
    return "\n".join(
        f"{name}{' ' * (width - _width(name))}  {printable(words)}"
        for name, (_, words) in zip(names, pairs, strict=True)
    )


class Summary(str):
    """Text that shows as itself at a prompt, and as HTML in a notebook."""

    __module__ = "kcjax"

    markup: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.markup


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)
