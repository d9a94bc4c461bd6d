"""The vertical axis: a named row for each laboratory or method, from the top down."""

from collections.abc import Collection

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from kcjax.plot._canvas import GRID, WIDTH, Size
from kcjax.plot._text import as_typed, fit_names

MOST_NAMED = 100
_TALLEST, _FRAME = 9.0, 1.3  # inches: a page, and what the legend and the other axis take


def row_names(names: Collection[object]) -> list[str]:
    """Fold names into the room that so many rows leave. Too many rows get none."""
    count = len(names)
    if count > MOST_NAMED:
        return []
    return fit_names(names, 52, 1) if count > 24 else fit_names(names, 34, 2 if count > 12 else 3)


def _lines(names: list[str]) -> int:
    return max((name.count("\n") + 1 for name in names), default=1)


def rows_size(names: Collection[object]) -> Size:
    """Return a figure size that suits these rows."""
    height = _FRAME + len(names) * (0.1 + 0.16 * _lines(row_names(names)))
    return WIDTH, float(np.clip(height, 2.2, _TALLEST))


def pitch(ax: Axes, count: int) -> float:
    """Return the height of one row, in points."""
    return float(ax.bbox.height * 72 / ax.figure.dpi / count)


def name_rows(ax: Axes, names: list[str], count: int, room: float) -> None:
    """Label rows 1, 2, 3, …, each ``room`` points high, in the largest type that fits."""
    ax.set_ylim(count + 0.6, 0.4)
    if not names:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_ylabel("Row of the table")
        return
    size = float(np.clip(0.85 * room / _lines(names), 3, rcParams["font.size"]))
    ax.set_yticks(np.arange(1, count + 1), names, fontsize=size, **as_typed(names))
    ax.tick_params(axis="y", length=0)


def draw_rows(ax: Axes, names: Collection[object]) -> float:
    """Name and rule the rows. Return how far marks must shrink to fit them, at most 1."""
    room, folded = pitch(ax, len(names)), row_names(names)
    name_rows(ax, folded, len(names), room)
    if folded:
        ax.grid(axis="y", color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    return float(np.clip(room / 13, 0.25, 1))
