"""Blocks as HTML, for a notebook, the page and the report."""

import html
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from kcjax._notices import Voice, spell
from kcjax._text.blocks import (
    Block,
    Column,
    Facts,
    Figure,
    Notices,
    Paragraph,
    Section,
    Shown,
    Table,
    shown_in,
)
from kcjax._text.legible import legible

_SHORT = 20  # rows that are kept on one printed page


def _class(*names: str | bool) -> str:
    chosen = " ".join(name for name in names if isinstance(name, str) and name)
    return f' class="{chosen}"' if chosen else ""


class Markup:
    """Writes blocks. A subclass may draw figures, number captions, or give notices buttons."""

    def __init__(self, medium: Shown = Shown.DOCUMENT, voice: Voice = "plain") -> None:
        self.medium, self.voice = medium, voice
        self.counts: Counter[str] = Counter()

    def text(self, text: str) -> str:
        """Escape any text."""
        return html.escape(legible(spell(text, self.voice)))

    def number(self, kind: str) -> str:
        """Return the words that open the caption of the next "Table" or "Figure"."""
        return ""

    def image(self, figure: Figure) -> str:
        """Return a figure's element."""
        raise NotImplementedError

    def notice(self, notice: str) -> str:
        """Return the content of a notice's item."""
        return self.text(notice)

    def blocks(self, blocks: Iterable[Block], level: int = 2) -> str:
        """Write blocks, whose sections get headings of this level."""
        return "\n".join(self._block(block, level) for block in shown_in(blocks, self.medium))

    def _block(self, block: Block, level: int) -> str:
        match block:
            case Section(title, blocks):
                if not (inner := self.blocks(blocks, level + bool(title))) or not title:
                    return inner
                heading = f"<h{level}>{self.text(title)}</h{level}>"
                return (
                    f"<section{_class(block.new_page and 'page')}>\n{heading}\n{inner}\n</section>"
                )
            case Facts(pairs):
                rows = "".join(
                    f'<tr><th scope="row">{self.text(name)}</th><td>{self.text(words)}</td></tr>\n'
                    for name, words in pairs
                )
                return f"<table{_class('headline' if block.main else 'words')}>\n{rows}</table>"
            case Paragraph(text, opening, style):
                strong = f"<strong>{self.text(opening)}</strong> " if opening else ""
                return f"<p{_class(style)}>{strong}{self.text(text)}</p>"
            case Notices(title, notices):
                items = "".join(f"<li>{self.notice(notice)}</li>" for notice in notices)
                box = _class("box", "warning" if block.serious else "note")
                return f"<div{box}><strong>{self.text(title)}</strong>\n<ul>{items}</ul></div>"
            case Figure(title, _, legend):
                caption = f"<strong>{self.number('Figure')}{self.text(title)}.</strong>"
                caption = f"<figcaption>{caption} {self.text(legend)}</figcaption>"
                return f"<figure>{self.image(block)}\n{caption}</figure>"
            case Table():
                return "\n".join(self._table(block))

    def _head(self, columns: Sequence[Column]) -> Iterator[str]:
        if any(column.over for column in columns):
            runs = itertools.groupby(column.over for column in columns)
            spans = (f'<th colspan="{len(list(run))}">{self.text(over)}</th>' for over, run in runs)
            yield f"<tr>{''.join(spans)}</tr>"
        headings = (
            f'<th scope="col"{_class(column.prose and "prose")}>{self.text(column.heading)}</th>'
            for column in columns
        )
        yield f"<tr>{''.join(headings)}</tr>"

    def _cells(self, column: Column) -> Iterator[str]:
        cells = column.cells(self.voice, aligned=self.medium is Shown.DOCUMENT)
        for cell, marked in itertools.zip_longest(cells, column.marked):
            style = _class(bool(marked) and "apart", column.prose and "prose")
            yield f"<td{style}>{self.text(cell)}</td>"

    def _table(self, table: Table) -> Iterator[str]:
        columns = table.columns_in(self.medium)
        spanned = any(column.over for column in columns)
        short = len(columns[0].values) <= _SHORT
        yield f"<div{_class('table', short and 'short')}>"
        if table.caption:
            caption = self.number("Table") + self.text(table.caption)
            yield f'<p class="caption">{caption}</p>'
        yield f'<div class="scroll"><table{_class("figures", spanned and "matrix")}>'
        yield f"<thead>{''.join(self._head(columns))}</thead><tbody>"
        rows = itertools.zip_longest(zip(*map(self._cells, columns), strict=True), table.marked)
        for position, (cells, marked) in enumerate(rows):
            if position in table.groups:
                name = self.text(table.groups[position])
                yield f'<tr class="group"><th colspan="{len(columns)}">{name}</th></tr>'
            yield f"<tr{_class(bool(marked) and 'apart')}>{''.join(cells)}</tr>"
        yield "</tbody></table></div>"
        if table.legend and self.medium is Shown.DOCUMENT:
            yield f'<p class="aside">{self.text(table.legend)}</p>'
        yield "</div>"
