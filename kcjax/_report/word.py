"""A document as a Word file, with real tables, styles, numbered captions and page numbers."""

import io
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Mm, Pt, RGBColor

from kcjax._notices import spell
from kcjax._report.seal import BLANK_SEAL, CREATOR, seal
from kcjax._studies.progress import progress_bar
from kcjax._text.blocks import (
    Block,
    Document,
    Facts,
    Figure,
    Notices,
    Paragraph,
    Section,
    Shown,
    Table,
    flattened,
    shown_in,
)
from kcjax._text.legible import legible
from kcjax.plot._png import as_png

_W = nsdecls("w")
_INK, _WARNING, _FAINT = "1B3A5C", "8A2D08", "4A4A4A"
_PALE, _APART = "E6EEF6", "FDF3EA"
_PAGE, _MARGIN = (Mm(210), Mm(297)), Mm(20)
_WIDTH, _TALLEST = _PAGE[0] - 2 * _MARGIN, Mm(220)
_TWIPS = _WIDTH // 635  # the unit of a table's widths
_DIGIT = 0.64  # of the type's size, in the widest font that may stand in for ours
_LONGEST = 30  # characters of a cell that stay on one line
_SHORT = 20  # rows that are kept on one page
# By name: points of type, colour, bold, and points of space before and after.
_STYLES = {
    "Normal": (10, "000000", False, 0, 4),
    "Title": (22, _INK, True, 0, 6),
    "Heading 1": (15, _INK, True, 14, 6),
    "Heading 2": (12, _INK, True, 12, 4),
    "Heading 3": (10.5, _INK, True, 10, 3),
    "Caption": (9, _INK, True, 8, 3),
    "Table Text": (9, "000000", False, 0.5, 0.5),
    "Legend": (8.5, _FAINT, False, 3, 6),
    "Caution": (10, _WARNING, False, 4, 2),
}
_ALIGNS = {side: f'<w:jc w:val="{side}"/>' for side in ("left", "center", "right")}
_ALIGNS["prose"] = '<w:ind w:left="140"/>'  # clear of the figures before it
_PARAGRAPH_STYLES = {"aside": "Legend", "caution": "Caution"}


def _plain(text: str) -> str:
    return legible(spell(text, "plain"))


def _run(text: str, *, bold: bool = False, points: float = 0) -> str:
    style = "<w:b/>" if bold else ""
    if 0 < points < _STYLES["Table Text"][0]:
        style += f'<w:sz w:val="{int(2 * points)}"/>'
    return (
        f'<w:r><w:rPr>{style}</w:rPr><w:t xml:space="preserve">{escape(_plain(text))}</w:t></w:r>'
    )


def _field(instruction: str, shown: object) -> Any:
    """Build a number that Word keeps up to date."""
    return parse_xml(f'<w:fldSimple {_W} w:instr="{instruction}">{_run(str(shown))}</w:fldSimple>')


def _cell(
    text: str, align: str, *, bold: bool, fill: str, span: int, keep: bool, points: float = 0
) -> str:
    merged = f'<w:gridSpan w:val="{span}"/>' if span > 1 else ""
    shade = f'<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/>' if fill else ""
    style = f'<w:pStyle w:val="TableText"/>{"<w:keepNext/>" if keep else ""}{_ALIGNS[align]}'
    content = f"<w:p><w:pPr>{style}</w:pPr>{_run(text, bold=bold, points=points)}</w:p>"
    return f"<w:tc><w:tcPr>{merged}{shade}</w:tcPr>{content}</w:tc>"


def _row(cells: Iterable[str], *, header: bool = False) -> str:
    repeated = "<w:tblHeader/>" if header else ""
    return f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{''.join(cells)}</w:tr>"


def _grid(shares: Sequence[float], rows: Iterable[str]) -> Any:
    """Build a table as XML: python-docx takes time that grows with the square of its cells."""
    lines = [("top", 8, _INK), ("bottom", 8, _INK), ("insideH", 2, "D9D9D9")]
    borders = "".join(f'<w:{at} w:val="single" w:sz="{n}" w:color="{c}"/>' for at, n, c in lines)
    widths = "".join(f'<w:gridCol w:w="{int(_TWIPS * s / sum(shares))}"/>' for s in shares)
    margins = "".join(f'<w:{side} w:w="60" w:type="dxa"/>' for side in ("left", "right"))
    return parse_xml(
        f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{_TWIPS}" w:type="dxa"/>'
        f'<w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
        f"<w:tblGrid>{widths}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _table(table: Table) -> Any:
    columns = table.columns_in(Shown.DOCUMENT)
    texts = [column.cells(aligned=True) for column in columns]
    aligns = ["left", *("prose" if column.prose else "right" for column in columns[1:])]
    keep = len(texts[0]) <= _SHORT
    # Headings and long names may break. A number must not, so a wide table gets smaller type.
    shares = [
        2
        + max([min(len(text), _LONGEST) for text in cells] + [*map(len, column.heading.split()), 0])
        for column, cells in zip(columns, texts, strict=True)
    ]
    points = min(_STYLES["Table Text"][0], max(5, _WIDTH / Pt(1) / (_DIGIT * sum(shares))))
    cell = partial(_cell, points=points)

    def rows() -> Iterator[str]:
        head: dict[str, Any] = {"bold": True, "fill": _PALE, "keep": True}
        if any(column.over for column in columns):
            runs = itertools.groupby(column.over for column in columns)
            spans = (cell(over, "center", span=len(list(run)), **head) for over, run in runs)
            yield _row(spans, header=True)
        headings = zip(columns, aligns, strict=True)
        yield _row((cell(c.heading, align, span=1, **head) for c, align in headings), header=True)
        marks = [list(column.marked) or list(table.marked) for column in columns]
        for row, cells in enumerate(zip(*texts, strict=True)):
            if row in table.groups:
                name = table.groups[row]
                yield _row([cell(name, "left", bold=True, fill="", span=len(cells), keep=True)])
            apart = [bool(marked and marked[row]) for marked in marks]
            with_next = keep and (bool(table.legend) or row < len(texts[0]) - 1)
            yield _row(
                cell(text, align, bold=bold, fill=_APART if bold else "", span=1, keep=with_next)
                for text, align, bold in zip(cells, aligns, apart, strict=True)
            )

    return _grid(shares, rows())


def _facts(facts: Facts) -> Any:
    def rows() -> Iterator[str]:
        for row, (name, words) in enumerate(facts.pairs):
            first, more = facts.main and row == 0, facts.main and row < len(facts.pairs) - 1
            style: dict[str, Any] = {"fill": _PALE if facts.main else "", "span": 1, "keep": more}
            yield _row([_cell(text, "left", bold=first, **style) for text in (name, words)])

    return _grid([3, 7], rows())


class _Writer:
    def __init__(self, advance: Callable[[int], None]) -> None:
        self.file: Any = docx.Document()
        self._advance, self._counts = advance, Counter[str]()
        self._after_table = False
        page = self.file.sections[0]
        page.page_width, page.page_height = _PAGE
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
        for name, (size, color, bold, before, after) in _STYLES.items():
            if name not in self.file.styles:
                self.file.styles.add_style(
                    name, WD_STYLE_TYPE.PARAGRAPH
                ).base_style = self.file.styles["Normal"]
            style = self.file.styles[name]
            style.font.size, style.font.bold, style.font.name = Pt(size), bold, "Calibri"
            style.font.color.rgb = RGBColor.from_string(color)
            spacing = style.paragraph_format
            spacing.space_before, spacing.space_after, spacing.line_spacing = (
                Pt(before),
                Pt(after),
                1,
            )
        footer = page.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer._p.append(_field("PAGE", 1))
        footer.add_run(" / ")
        footer._p.append(_field("NUMPAGES", 1))

    def paragraph(self, text: str, style: str = "Normal", opening: str = "") -> Any:
        """Add a paragraph, after any opening words in bold."""
        made = self.file.add_paragraph(style=style)
        if self._after_table and style == "Normal":
            made.paragraph_format.space_before = Pt(6)
        self._after_table = False
        if opening:
            made.add_run(f"{_plain(opening)} ").bold = True
        if text:
            made.add_run(_plain(text))
        return made

    def _caption(self, kind: str, text: str, *, keep: bool) -> None:
        self._counts[kind] += 1
        caption = self.paragraph(f"{kind} ", "Caption")
        caption._p.append(_field(f"SEQ {kind} \\* ARABIC", self._counts[kind]))
        caption.add_run(f". {_plain(text)}")
        caption.paragraph_format.keep_with_next = keep

    def _add_table(self, element: Any) -> None:
        if self._after_table:  # Word would join the two.
            self.paragraph("", "Legend")
        self.file.element.body.sectPr.addprevious(element)
        self._after_table = True

    def _figure(self, figure: Figure) -> None:
        chart, holder = figure.chart(), self.paragraph("")
        width, height = map(Inches, chart.size)
        shrink = min(1, _WIDTH / width, _TALLEST / height)
        picture = holder.add_run().add_picture(io.BytesIO(as_png(chart)), int(width * shrink))
        picture._inline.docPr.set("descr", _plain(figure.title))
        holder.alignment, holder.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        self._caption("Figure", figure.title, keep=bool(figure.legend))
        self._advance(1)

    def blocks(self, blocks: Iterable[Block], level: int = 1) -> None:
        """Add blocks, whose sections get headings of this level."""
        for block in shown_in(blocks, Shown.DOCUMENT):
            match block:
                case Section(title, inner) if any(flattened(inner, Shown.DOCUMENT)):
                    if title:
                        heading = self.paragraph(title, f"Heading {level}")
                        heading.paragraph_format.page_break_before = block.new_page
                    self.blocks(inner, level + bool(title))
                case Facts():
                    self._add_table(_facts(block))
                case Paragraph(text, opening, style):
                    self.paragraph(text, _PARAGRAPH_STYLES.get(style, "Normal"), opening)
                case Notices(title, notices):
                    heading = self.paragraph("", "Caution" if block.serious else "Normal", title)
                    heading.paragraph_format.keep_with_next = True
                    for notice in notices:
                        self.paragraph(notice, "List Bullet")
                case Table():
                    self._caption("Table", block.caption, keep=True)
                    self._add_table(_table(block))
                case Figure():
                    self._figure(block)
            if isinstance(block, Table | Figure) and block.legend:
                self.paragraph(block.legend, "Legend")


def render(document: Document, *, progress: bool) -> bytes:
    """Write the .docx file."""
    count = sum(isinstance(block, Figure) for block in flattened(document.blocks, Shown.DOCUMENT))
    with progress_bar("Drawing", count, progress) as advance:
        writer = _Writer(advance)
        writer.paragraph(document.title, "Title")
        for line in document.head:
            writer.paragraph(line)
        writer.blocks(document.blocks)
    properties, content = writer.file.core_properties, io.BytesIO()
    properties.author, properties.identifier, properties.comments = CREATOR, BLANK_SEAL, ""
    properties.title = _plain(document.title)[:255]
    writer.file.save(content)
    return seal(content.getvalue())
