"""The parts of a chart. x is on its ``Scale``, y is on its other axis, and widths are in points."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcjax._charts.scale import Scale

# They differ in lightness too, and no meaning rests on colour alone.
INK, ACCENT, RULE, FAINT = "#1b3a5c", "#c4500f", "#333333", "#666666"
BAND, PALE, GRID = "#bcd0e4", "#e6eef6", "#e2e2e2"
CALM, WARNING, ALARM = "#a9c3dd", "#e8913f", "#8a2d08"

WIDTH = 7.0  # inches: the text width of a printed page
Size = tuple[float, float]
Array = NDArray[np.float64]
Line = Literal["-", "--", ":"]
MOST_NAMED = 100  # rows
_MOST_BOXES = 400


class Band(NamedTuple):
    """A shaded range of x. An earlier band lies over a later one."""

    low: float
    high: float
    color: str
    label: str


class Rule(NamedTuple):
    """A line at one x."""

    x: float
    label: str = ""
    color: str = RULE
    line: Line = "-"


class Bars(NamedTuple):
    """A bar at each y, unless an end is NaN."""

    low: Array
    high: Array
    y: Array
    width: float
    label: str = ""


class Filled(NamedTuple):
    """A filled bar from 0 to each x, on the row y."""

    x: Array
    y: Array
    label: str = ""
    color: str = CALM

    def corners(self, rows: int) -> tuple[Array, Array]:
        """Return the x and y of each bar's corners. Bars too thin to see are merged."""
        step = math.ceil(rows / _MOST_BOXES)
        groups, group = np.unique((self.y - 1) // step, return_inverse=True)
        low, high = np.zeros((2, len(groups)))
        np.fmin.at(low, group, self.x)
        np.fmax.at(high, group, self.x)
        half = 0.35 if rows <= MOST_NAMED else step / 2
        middle = groups * step + (step + 1) / 2
        return np.c_[low, high, high, low], middle[:, None] + half * np.array([-1, -1, 1, 1])


class Points(NamedTuple):
    """Markers: circles, squares, diamonds or strokes."""

    x: Array
    y: Array
    label: str = ""
    shape: Literal["o", "s", "D", "|"] = "o"
    hollow: bool = False
    color: str = INK


class Curve(NamedTuple):
    """A line through points."""

    x: Array
    y: Array
    label: str = ""
    color: str = INK
    width: float = 1.5
    line: Line = "-"


class Area(NamedTuple):
    """A shaded shape, given by its outline."""

    x: Array
    y: Array
    label: str


def ribbon(low: Array, high: Array, y: Array, label: str) -> Area:
    """Shade what lies between two curves along y."""
    return Area(np.r_[low, high[::-1]], np.r_[y, y[::-1]], label)


class Words(NamedTuple):
    """Words just above each point, or to its right."""

    x: Array
    y: Array
    texts: Sequence[str]
    place: Literal["above", "turned", "right"]
    label: str = ""


Mark = Band | Rule | Bars | Filled | Points | Curve | Area | Words


class Rows(NamedTuple):
    """An axis of named rows, at y = 1, 2, 3 and so on."""

    names: Collection[object]
    remarks: Sequence[tuple[int, str]] = ()
    """Words in place of a row's marks."""
    groups: Sequence[tuple[int, str]] = ()
    """The first row of each group, and its name."""
    numbering: str = "Row of the table"
    """The axis's label when there are too many rows to name."""


class Span(NamedTuple):
    """An axis of numbers. Dates are in years since 1970."""

    low: float
    high: float
    label: str
    ticks: Literal["numbers", "whole", "dates", "none"] = "numbers"


class Chart(NamedTuple):
    """Marks on two axes. Those with a label make the legend, in their order."""

    size: Size
    scale: Scale
    label: str
    other: Rows | Span
    marks: Sequence[Mark]
    upright: bool = False
    """Whether x runs up the page, and y across it."""

    @property
    def in_columns(self) -> bool:
        """Whether the names stand along the horizontal axis."""
        return self.upright and isinstance(self.other, Rows)


class Matrix(NamedTuple):
    """Shaded cells. Too many rows to name have no names."""

    size: Size
    rows: list[str]
    columns: list[str]
    classes: dict[str, str]
    """Each class's colour, by its label."""
    cells: Array
    """The number of each cell's class, from 0, or NaN for none."""
    words: list[list[str]]
    """What to write in each cell where there is room; empty if there can be none."""
    label: str = ""
    """Words under the columns."""
    numbered: bool = False
    """Whether the columns' names are only numbers, of which some may be left out."""

    @property
    def every(self) -> int:
        """How many columns there are to each one that is named."""
        return 5 if self.numbered and len(self.columns) > 24 else 1

    def inscriptions(self) -> Iterator[tuple[int, int, str, str]]:
        """Yield the row, column, words and ink of each cell that has words."""
        darkest = len(self.classes) - 1
        for i, row in enumerate(self.words):
            for j, words in enumerate(row):
                if words:
                    yield i, j, words, "white" if self.cells[i, j] == darkest else "black"

    def word_size(self, wide: float, tall: float) -> float:
        """Return the size of type for cells of so many points, or 0 if none is legible."""
        size = min(9.0, wide / 3.3, tall / 1.5)
        return size if self.words and size >= 5.5 else 0.0

    def column_type(self, size: float, wide: float) -> tuple[float, bool]:
        """Return the size of the columns' names, and whether they must be turned upright."""
        room = wide * self.every
        if len(self.rows) > len(self.columns):  # They need not be as small as the rows' names.
            size = max(size, 8.0)
        return min(size, 0.85 * room), 0.75 * size * max(map(len, self.columns)) > room


def legend_columns(entries: int, flat: bool = False) -> int:
    """Return the number of columns of a legend. A flat one leaves more height to the marks."""
    if flat:
        return 4 if entries <= 4 else 3
    return 3 if entries <= 3 else 2
