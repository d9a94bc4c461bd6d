"""What titles, footnotes and remarks say about the uncertainties."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from kcjax._files.layout.table import Table
from kcjax._files.messages import quote
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import Column
from kcjax._files.words.headings import FACTOR, LEVEL, plain_letters, stated_factor

_WORDED_FACTOR = re.compile(
    r"(?:(?i:coverage factor|erweiterungsfaktor|facteur d.élargissement|fa[ct]+or\w? d[ei] co\w+"
    r"|dekkingsfactor|täckningsfaktor|kattavuuskerroin|коэффициент охвата|包含因子|包含係数)"
    r"|(?<![\w-])k)(?: of| von| de| is)?[ :=,]+(?=[1-4](?![\d%]))"
)
_SYMBOLS = re.compile(r"\bu\b|±|confidence|coverage")
_95 = r"(?<![\d.,])95(?:[.,](?:45|5))? ?%"
_CONFIDENCE = r"(?:[ck]onfi|vertrau|betrouw|luottamus|ufnoś|довер|置信|信頼|신뢰|\b(?:ci|ic|cl)\b)"
# These come with intervals wider than one standard uncertainty.
_WIDER = re.compile(
    rf"(?i)^\W*{_95}\W*$|{_CONFIDENCE}.*{_95}|{_95}.*{_CONFIDENCE}"
    r"|\bp ?= ?0[.,]95\b|\bu_?95\b|coverage factor of t"
    r"|\b(?:2|two|twice the) ?(?:standard (?:dev|err|unc)|s\.?d\b|s\.e\b|sem\b)"
    r"|(?:errors?|uncertaint\w+) (?:\w+ )*\(?2 ?se?\b"
)
# A t factor for 95 % reaches 12.7.
WIDEST_FACTOR = 13


class Caption(NamedTuple):
    """A title, a footnote or a remark in a row, and what it says."""

    text: str
    rows: tuple[int, ...]
    factors: frozenset[float]
    folded: str
    level: bool
    """It gives a coverage probability."""
    remark: bool
    """It stands in a row of results."""
    column: Column | None = None

    def follow(self, table: Table) -> None:
        """Count the caption's column, if it has one, as used."""
        if self.column:
            table.use("", self.column, key=f"remark {self.column.number}")

    @property
    def quoted(self) -> str:
        """The caption as a reason in a message."""
        return f"the file says {quote(self.text)}"

    def says(self, *words: re.Pattern[str]) -> bool:
        """Tell whether the caption has one of these words."""
        return any(each.search(self.folded) for each in words)

    def is_on_uncertainty(self) -> bool:
        """Tell whether the caption speaks of uncertainties."""
        return self.says(vocabulary.UNCERTAIN, _SYMBOLS)

    def says_expanded(self) -> bool:
        """Tell whether the caption says, in any way, that uncertainties are expanded."""
        if self.factors - {1} or (not self.remark and _WIDER.search(self.text[:500])):
            return True
        word = self.says(vocabulary.EXPANDED)
        return (word or self.level) if self.is_on_uncertainty() else word and len(self.folded) < 20

    def covers(self, table: Table, column: Column) -> bool:
        """Tell whether the caption is about a whole column, and not some marked rows."""
        if self.remark:
            return len(self.rows) == len(table.rows)
        mark = re.match("[*†‡§⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠ]", self.text)
        return mark is None or mark[0] in column.header


def _caption(
    text: str, rows: tuple[int, ...], remark: bool, column: Column | None = None
) -> Caption:
    plain = _WORDED_FACTOR.sub(" k=", plain_letters(text[:2000]))
    factors = frozenset(
        k for k in map(stated_factor, FACTOR.finditer(plain)) if 1 <= k < WIDEST_FACTOR
    )
    plain, levels = LEVEL.subn("", plain)
    return Caption(text, rows, factors, vocabulary.fold(plain), levels > 0, remark, column)


def read_captions(table: Table, numbered: bool) -> Iterator[Caption]:
    """Yield the text around a table and in its unused columns."""
    joint = ", " if table.separator == "," else " "
    results = {row.number for row in table.rows} if numbered and table.captions else ()
    for row in table.captions[:500]:
        text = joint.join(row.filled())
        yield _caption(text, (row.number,) if numbered else (), row.number in results)
    for column in table.open_columns():
        if re.search("(?i)confidence|coverage", column.header):
            yield _caption(f"{column.header} {table.rows[0].cell(column.index)}", (), True, column)
        elif not table.holds_numbers(column):
            rows: dict[str, list[int]] = {}
            for row in table.rows[:2000]:
                rows.setdefault(row.cell(column.index), []).append(row.number)
            for text in filter(None, rows):
                yield _caption(text, tuple(rows[text]), True, column)
