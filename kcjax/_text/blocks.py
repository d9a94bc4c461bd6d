"""What an analysis shows, said once. Text, HTML, the page and the workbook each render these.

Any text in a block may be a ``Notice`` or a ``Term``, which a renderer spells for its reader.
"""

import enum
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kcjax._notices import Voice, spell
from kcjax._text.rounding import common_guides, matched


class Shown(enum.Flag):
    """Where a block or a column appears."""

    SUMMARY = enum.auto()
    """``summary()`` and the terminal."""
    DOCUMENT = enum.auto()
    """Reports and the page."""
    WORKBOOK = enum.auto()
    READ = SUMMARY | DOCUMENT
    FULL = DOCUMENT | WORKBOOK
    ALL = SUMMARY | DOCUMENT | WORKBOOK


def as_given(entry: Any, digits: int = 6) -> str:
    """Write an entry that needs no rounding, without the stray last digits of a float."""
    if isinstance(entry, bool | np.bool_):
        return "yes" if entry else "no"
    if not isinstance(entry, float):
        return "" if entry is None else str(entry)
    if not math.isfinite(entry):
        return "" if math.isnan(entry) else "∞"
    return repr(float(f"{entry:.{digits}g}")).removesuffix(".0")


def percent(share: float) -> str:
    """Write a share as a percentage."""
    return f"{100 * share:z.1f} %"


class Column(NamedTuple):
    """Entries with every digit, and how to round them for reading."""

    heading: str
    values: Collection[Any]
    write: Callable[..., str] = as_given
    guide: Any = None
    """A second argument of ``write``: one for each entry, or one for all."""
    shown: Shown = Shown.ALL
    in_sheet: str = ""
    """Its heading in a workbook, if that differs. Programs read these, so they never change."""
    over: str = ""
    """A heading above it, which it shares with its neighbours."""
    marked: Collection[bool] = ()
    """The entries that stand out."""
    prose: bool = False
    """Whether it holds words, which are set to the left and may break."""

    def cells(self, voice: Voice = "plain", *, aligned: bool = False) -> list[str]:
        """Round the entries. If ``aligned``, to the same decimals where that suits them."""
        entries = [spell(e, voice) if isinstance(e, str) else e for e in listed(self.values)]
        if self.guide is None:
            return list(map(self.write, entries))
        guides = np.broadcast_to(self.guide, len(entries)).tolist()
        if aligned and self.write is matched:
            guides = common_guides(guides)
        return list(map(self.write, entries, guides))


def or_blank(write: Callable[..., str]) -> Callable[..., str]:
    """Leave the cell of an undefined number empty."""
    return lambda entry, *guide: "" if math.isnan(entry) else write(entry, *guide)


def listed(values: Collection[Any]) -> list[Any]:
    """Return a column's entries in built-in types."""
    return values.tolist() if isinstance(values, np.ndarray | pd.Series) else list(values)


def names(heading: str, labels: Iterable[object], **more: Any) -> Column:
    """Build a column of names, which stay text whatever they look like."""
    return Column(
        heading, [each if isinstance(each, str) else str(each) for each in labels], **more
    )


def figures(heading: str, values: Collection[float], guide: Any, **more: Any) -> Column:
    """Build a column that is rounded to the second digit of the uncertainties ``guide``."""
    return Column(heading, values, matched, guide, **more)


def uncertainties(heading: str, values: Collection[float], **more: Any) -> Column:
    """Build a column that is rounded to two digits."""
    return Column(heading, values, matched, np.abs(np.asarray(values, float)), **more)


class Table(NamedTuple):
    """Columns of equal length. The first names the rows."""

    caption: str
    columns: Sequence[Column]
    legend: str = ""
    """What the headings mean. A summary leaves it out."""
    shown: Shown = Shown.FULL
    sheet: str = ""
    """Its sheet in a workbook. A table without one is not in the workbook."""
    marked: Collection[bool] = ()
    """The rows that stand out."""
    groups: Mapping[int, str] = {}
    """The heading that stands above a row, by the row's position."""
    has_unit: bool = True
    """Whether its figures are in the unit of the values."""

    def columns_in(self, medium: Shown) -> list[Column]:
        """Return the columns that a medium shows. One without a heading needs an entry."""
        return [c for c in self.columns if medium in c.shown and (c.heading or any(c.values))]


class Facts(NamedTuple):
    """Names, each with a few words. In a workbook they are rows of the sheet ``sheet``."""

    pairs: Sequence[tuple[str, str]]
    shown: Shown = Shown.READ
    main: bool = False
    """Whether these are the results that a reader looks for first."""
    sheet: str = "Notes"


class Paragraph(NamedTuple):
    """Sentences."""

    text: str
    opening: str = ""
    """A first sentence in bold."""
    style: str = ""
    """Or "aside", "caution", or "all-clear" for words that any warning would make doubtful."""
    shown: Shown = Shown.DOCUMENT
    topic: str = ""
    """What a workbook calls it, in the sheet ``sheet``."""
    sheet: str = "Notes"


class Notices(NamedTuple):
    """Warnings or notes under one title. Without any, it is not shown."""

    title: str
    notices: Sequence[str]
    topic: str = "Warning"
    """What a summary and a workbook call each of them."""
    serious: bool = True
    shown: Shown = Shown.ALL


class Figure(NamedTuple):
    """A chart, which is made only if it is shown."""

    title: str
    chart: Callable[[], Any]
    legend: str = ""
    shown: Shown = Shown.DOCUMENT


class Section(NamedTuple):
    """Blocks under a heading. One without a title only groups them."""

    title: str
    blocks: Sequence["Block"]
    measurand: str | None = None
    """Whose results these are. A workbook stacks the measurands' tables, each with its unit."""
    unit: str = ""
    new_page: bool = False
    shown: Shown = Shown.ALL


Block = Table | Facts | Paragraph | Notices | Figure | Section


class Document(NamedTuple):
    """A whole report."""

    title: str
    head: Sequence[str]
    """The lines under the title."""
    blocks: Sequence[Block]


def shown_in(blocks: Iterable[Block], medium: Shown) -> Iterator[Block]:
    """Yield the blocks that a medium shows."""
    for block in blocks:
        if medium in block.shown and not (isinstance(block, Notices) and not block.notices):
            yield block


def flattened(blocks: Iterable[Block], medium: Shown) -> Iterator[Block]:
    """Yield the blocks that a medium shows, with those of each section in its place."""
    for block in shown_in(blocks, medium):
        yield from flattened(block.blocks, medium) if isinstance(block, Section) else [block]
