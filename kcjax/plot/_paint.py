"""A chart's marks on Matplotlib axes."""

from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from kcjax._charts.arrange import sorted_by_value, upright
from kcjax._charts.marks import (
    BAND,
    FAINT,
    INK,
    RULE,
    Area,
    Band,
    Bars,
    Chart,
    Curve,
    Filled,
    Mark,
    Points,
    Rows,
    Rule,
    Span,
    Words,
)
from kcjax.plot._axes import along, apply_span, draw_columns, draw_rows
from kcjax.plot._canvas import axes, legend
from kcjax.plot._text import as_typed

Orientation = Literal["horizontal", "vertical"]
_MOST_VECTOR = 500  # rows; more would swell an SVG or PDF file
_PLACES: dict[str, dict[str, Any]] = {
    "above": {"xytext": (0, 2), "ha": "center", "va": "bottom", "size": "x-small", "color": RULE},
    "right": {"xytext": (3, 0), "va": "center", "color": FAINT, "annotation_clip": False},
}
_PLACES["turned"] = _PLACES["above"] | {"rotation": 90}


def _artist(ax: Axes, chart: Chart, mark: Mark, shrink: float, order: int) -> Artist:
    def at(x: Any, y: Any) -> tuple[Any, Any]:
        return (along(chart.other, y), x) if chart.upright else (x, along(chart.other, y))

    style: dict[str, Any] = {"label": mark.label} if mark.label else {}
    match mark:
        case Band(low, high, color):
            shade = ax.axhspan if chart.upright else ax.axvspan
            return shade(low, high, color=color, linewidth=0, zorder=-order, **style)
        case Rule(x, _, color, line):
            rule = ax.axhline if chart.upright else ax.axvline
            return rule(x, color=color, linewidth=1, linestyle=line, **style)
        case Filled():
            rows = int(max(ax.get_xlim() if chart.upright else ax.get_ylim()))
            boxes = list(np.stack(at(*mark.corners(rows)), axis=-1))
            return ax.add_collection(PolyCollection(boxes, color=mark.color, linewidth=0, **style))
        case Bars(low, high, y, width):
            style.update(linewidth=width * shrink, rasterized=len(low) > _MOST_VECTOR)
            lines = ax.vlines if chart.upright else ax.hlines
            return lines(along(chart.other, y), low, high, INK, **style)
        case Points(x, y, _, shape, hollow, color):
            style.update(color=color, mfc="white" if hollow else color, mew=1.1 * shrink, zorder=3)
            style.update(markersize=10 if shape == "|" else 6.5 * shrink)
            # A point on the frame stays whole.
            style.update(clip_on=bool(y.all()), rasterized=len(x) > _MOST_VECTOR)
            return ax.plot(*at(x, y), shape, **style)[0]
        case Curve(x, y, _, color, width, line):
            return ax.plot(*at(x, y), line, color=color, lw=width, **style)[0]
        case Area(x, y):
            outline = np.column_stack(at(x, y))
            return ax.add_collection(PolyCollection([outline], color=BAND, linewidth=0, **style))
        case Words(x, y, texts, place):
            style.update(_PLACES[place], textcoords="offset points", **as_typed(texts))
            points = zip(texts, *at(x, y), strict=True)
            return [ax.annotate(text, (a, b), **style) for text, a, b in points][-1]


def draw(chart: Chart, ax: Axes) -> dict[str, Artist]:
    """Draw a chart, and return the entries for its legend."""
    x_axis, y_axis = (ax.yaxis, ax.xaxis) if chart.upright else (ax.xaxis, ax.yaxis)
    apply_span(x_axis, Span(chart.scale.low, chart.scale.high, chart.label))
    ax.spines[["top", "right"]].set_visible(False)
    if isinstance(chart.other, Rows):
        shrink = (draw_columns if chart.upright else draw_rows)(ax, chart.other)
    else:
        shrink = 0.8
        apply_span(y_axis, chart.other)
    drawn = {m.label: _artist(ax, chart, m, shrink, order) for order, m in enumerate(chart.marks)}
    return {label: artist for label, artist in drawn.items() if label}


def paint(
    chart: Chart, given: Axes | None, orientation: Orientation = "horizontal", sort: bool = False
) -> Axes:
    """Draw a chart and its legend on the given axes, or on new ones."""
    if orientation not in ("horizontal", "vertical"):
        raise ValueError(f"orientation must be 'horizontal' or 'vertical', not {orientation!r}")
    if not isinstance(sort, bool | np.bool_):
        raise TypeError(f"sort must be True, to sort by value, or False, not {sort!r}")
    if sort:
        chart = sorted_by_value(chart)
    if orientation == "vertical":
        chart = upright(chart)
        # Matplotlib's type is larger than a report's.
        chart = chart._replace(size=(chart.size[0], chart.size[1] + 0.8))
    ax = axes(given, chart.size)
    legend(ax, list(draw(chart, ax).values()), chart.in_columns)
    return ax
