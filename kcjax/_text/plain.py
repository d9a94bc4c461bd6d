"""Blocks as text, for a terminal or a prompt."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence

from kcjax._notices import Voice, spell
from kcjax._text.blocks import Block, Facts, Notices, Paragraph, Shown, Table, flattened
from kcjax._text.legible import printable
from kcjax._text.markup import Markup
from kcjax._text.spelling import spelled
from kcjax._text.tables import Summary


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def _aligned(cells: Sequence[str], *, left: bool) -> list[str]:
    cells = [spelled(printable(cell)) for cell in cells]
    width = max(map(_width, cells))
    gaps = [" " * (width - _width(cell)) for cell in cells]
    return [cell + gap if left else gap + cell for cell, gap in zip(cells, gaps, strict=True)]


def _table(table: Table, voice: Voice) -> Iterator[str]:
    yield printable(spell(table.caption, voice))
    columns = [
        _aligned([column.heading, *column.cells(voice)], left=place == 0)
        for place, column in enumerate(table.columns_in(Shown.SUMMARY))
    ]
    for position, row in enumerate(zip(*columns, strict=True), -1):
        if position in table.groups:
            yield from ("", f"{table.groups[position]}:")
        yield "  ".join(row).rstrip()


def as_text(blocks: Iterable[Block], voice: Voice, fold: Callable[[str], str] = printable) -> str:
    """Write what a summary shows. ``fold`` lays out a paragraph."""
    parts: list[str] = []
    for block in flattened(blocks, Shown.SUMMARY):
        match block:
            case Facts(pairs):
                headings = _aligned([name for name, _ in pairs], left=True)
                texts = [printable(spell(words, voice)) for _, words in pairs]
                parts.append("\n".join(map("  ".join, zip(headings, texts, strict=True))))
            case Table():
                parts.append("\n".join(_table(block, voice)))
            case Paragraph("", opening):
                parts.append(printable(spell(opening, voice)))
            case Paragraph(text, opening):
                parts.append(fold(f"{spell(opening, voice)} {spell(text, voice)}".strip()))
            case Notices(notices=notices, topic=topic):
                opening = "Warning: " if topic == "Warning" else ""
                parts += [fold(opening + spell(notice, voice)) for notice in notices]
    return "\n\n".join(parts)


def titled(title: str, blocks: Iterable[Block]) -> list[Block]:
    """Put a line in bold above the blocks of a summary."""
    return [Paragraph("", title, shown=Shown.SUMMARY), *blocks]


def summary_of(title: str, blocks: Iterable[Block]) -> Summary:
    """Return what ``summary()`` does: text, which a notebook shows as HTML."""
    blocks = titled(title, blocks)
    summary = Summary(as_text(blocks, "python"))
    summary.markup = f"<div>{Markup(Shown.SUMMARY, 'python').blocks(blocks)}</div>"
    return summary
