"""The axes of a Matplotlib plot: numbers, dates or named rows."""

from typing import Any

import numpy as np
from matplotlib import dates, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import YAxis
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from kcjax._charts.marks import FAINT, GRID, MOST_NAMED, Rows, Span
from kcjax._charts.rows import column_names, group_names, name_size, row_names, shrinkage
from kcjax._charts.scale import intervals_between_ticks
from kcjax._inputs.dates import as_dates
from kcjax.plot._text import as_typed

_dates: Any = dates  # It has no type annotations.
_FAINT: dict[str, Any] = {"color": FAINT, "fontsize": "small", "fontstyle": "italic"}
_CLEARED = {"color": "white", "pad": 1}


def along(span: object, y: Any) -> Any:
    """Return positions on an axis as Matplotlib counts them."""
    if isinstance(span, Span) and span.ticks == "dates":
        return _dates.date2num(as_dates(y, True))
    return y


def apply_span(axis: Any, span: Span) -> None:
    """Set an axis's range, ticks and label."""
    axis.set_label_text(span.label, **as_typed([span.label]))
    axis.axes.set(**{f"{axis.axis_name}lim": along(span, span[:2])})
    if span.ticks == "dates":
        axis.axis_date()
        axis.set_major_locator(locator := _dates.AutoDateLocator(minticks=3, maxticks=8))
        axis.set_major_formatter(_dates.ConciseDateFormatter(locator))
    elif span.ticks == "none":
        axis.set_ticks([])
    else:
        axis.set_major_locator(_Ticks(steps=[1, 2, 5, 10], integer=span.ticks == "whole"))
        crowded = span.high - span.low < 1e-6 * abs(span.high)
        axis.set_major_formatter(ScalarFormatter(useOffset=crowded))


class _Ticks(MaxNLocator):
    """As many ticks as the length of the axis allows, given the digits that each needs."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        space = self.axis.get_tick_space() if self.axis is not None else 9
        if isinstance(self.axis, YAxis):  # There, digits take no room from each other.
            self.set_params(nbins=int(np.clip(space, 3, 9)))
        else:
            self.set_params(nbins=intervals_between_ticks(vmin, vmax, space))
        return super().tick_values(vmin, vmax)


def name_rows(ax: Axes, names: list[str], count: int, room: float, numbering: str) -> None:
    """Label rows 1, 2, 3, …, each ``room`` points high, in the largest type that fits."""
    ax.set_ylim(count + 0.6, 0.4)
    if not names:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_ylabel(numbering)
        return
    size = name_size(names, room, rcParams["font.size"])
    ax.set_yticks(np.arange(1, count + 1), names, fontsize=size, **as_typed(names))
    ax.tick_params(axis="y", length=0)


def draw_rows(ax: Axes, rows: Rows) -> float:
    """Name and rule the rows. Return how far marks must shrink to fit them, at most 1."""
    room, folded = ax.bbox.height * 72 / ax.figure.dpi / len(rows.names), row_names(rows.names)
    name_rows(ax, folded, len(rows.names), room, rows.numbering)
    if folded:
        ax.grid(axis="y", color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines["left"].set_visible(False)
    faint: dict[str, Any] = _FAINT | {"va": "center", "transform": ax.get_yaxis_transform()}
    for row, words in rows.remarks:
        ax.text(0.5, row, words, ha="center", bbox=_CLEARED, **faint)
    for row, name in rows.groups:
        ax.text(1.01, row, name, **faint, **as_typed([name]))
        if row > 1:
            ax.axhline(row - 0.5, color=FAINT, linewidth=0.5)
    return shrinkage(room)


def draw_columns(ax: Axes, rows: Rows) -> float:
    """Do as ``draw_rows`` does, along the horizontal axis."""
    count = len(rows.names)
    room = ax.bbox.width * 72 / ax.figure.dpi / count
    apply_span(ax.xaxis, Span(0.4, count + 0.6, rows.numbering, "whole"))
    if count <= MOST_NAMED:
        names, size, turned = column_names(rows.names, room)
        style = {"size": size, "rotation": 90 if turned else 0, **as_typed(names)}
        ax.set_xticks(np.arange(1, count + 1), names, ma="right" if turned else "center", **style)
        ax.set_xlabel("")
        ax.tick_params(axis="x", length=0)
        ax.grid(axis="x", color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    faint: dict[str, Any] = _FAINT | {"ha": "center", "transform": ax.get_xaxis_transform()}
    for row, words in rows.remarks:
        ax.text(row, 0.5, words, va="center", rotation=90, bbox=_CLEARED, **faint)
    for middle, name in group_names(rows, room):
        ax.text(middle, 0.99, name, va="top", **faint, **as_typed([name]))
    for row, _ in rows.groups:
        if row > 1:
            ax.axvline(row - 0.5, color=FAINT, linewidth=0.5)
    return shrinkage(room)
