"""Charts as SVG, for the report and the page.

Matplotlib takes a second to load and a third of one for each plot, which is most of the time of a
report on many measurands. Its settings are also global, so threads cannot share it.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from kcjax._charts import svg_parts as svg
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
    Matrix,
    Points,
    Rows,
    Rule,
    Span,
    Words,
)
from kcjax._charts.svg_axes import (
    UNDER_AXIS,
    Frame,
    in_columns,
    in_rows,
    in_spans,
    named,
    under,
    x_axis,
)
from kcjax._charts.svg_parts import MARGIN, SMALL, TYPE

_BACK_TO_FRONT = (Band, Area, Filled, Rule, Curve, Bars, Points, Words)
_DASHES = {"-": "none", "--": "3.7 1.6", ":": "1 1.65"}


def _markers(places: list[str], points: Points, shrink: float) -> str:
    """Draw each marker as the cap of a line too short to see."""
    if points.shape == "|":
        return svg.stroke([f"M{place}m0 -4v8" for place in places], points.color, 1)
    path = [f"M{place}{'l.01 .01' if points.shape == 'D' else 'h.01'}" for place in places]
    cap = "round" if points.shape == "o" else "square"
    layers = [(points.color, 7.6), ("white", 5.4)] if points.hollow else [(points.color, 7.6)]
    return "".join(svg.stroke(path, c, width * shrink, stroke_linecap=cap) for c, width in layers)


def _words(x: float, y: float, text: str, place: str) -> str:
    if place == "right":
        return svg.text(x + 3, y, text, TYPE, "start", fill=FAINT)
    if place == "turned":
        return svg.text(x, y - 2, text, SMALL, "start", turned=True, fill=RULE)
    return svg.text(x, y - 6, text, SMALL, "middle", fill=RULE)


def _mark(mark: Mark, frame: Frame, shrink: float) -> str:
    ys = frame.x_range if frame.upright else frame.y_range
    match mark:
        case Band(low, high, color):
            return svg.fill(frame.line([low, high, high, low], np.repeat(ys, 2)), color)
        case Rule(x, _, color, line):
            return svg.stroke(frame.line(x, ys), color, 1, stroke_dasharray=_DASHES[line])
        case Filled():
            boxes = map(frame.line, *mark.corners(int(max(ys))))
            return svg.fill(map("".join, boxes), mark.color)
        case Bars(low, high, y, width):
            y = np.where(np.isnan(low) | np.isnan(high), np.nan, y)
            lines = map("M{}L{}".format, frame.places(low, y), frame.places(high, y))
            return svg.stroke(lines, INK, width * shrink)
        case Points(x, y):
            return _markers(frame.places(x, y), mark, shrink)
        case Curve(x, y, _, color, width, line):
            style: dict[str, Any] = {"stroke_linejoin": "round", "stroke_dasharray": _DASHES[line]}
            return svg.stroke(frame.line(x, y), color, width, **style)
        case Area(x, y):
            return svg.fill(frame.line(x, y), BAND)
        case Words(x, y, texts, place):
            return "".join(map(partial(_words, place=place), *frame.at(x, y), texts))


def _sample(mark: Mark, x: float, y: float) -> str:
    """Draw a mark's sample in the legend."""
    line = [svg.across(x - 6, x + 6, y)]
    match mark:
        case Band() | Area() | Filled():
            return svg.swatch(BAND if isinstance(mark, Area) else mark.color)(x, y)
        case Points():
            return _markers([f"{x:.2f} {y:.2f}"], mark, 1.0)
        case Curve() | Rule():
            width = mark.width if isinstance(mark, Curve) else 1.0
            return svg.stroke(line, mark.color, width, stroke_dasharray=_DASHES[mark.line])
        case Bars():
            return svg.stroke(line, INK, mark.width)
    return ""


def _chart(chart: Chart) -> Iterator[str]:
    (width, height), other = (72 * inches for inches in chart.size), chart.other
    values, right = Span(chart.scale.low, chart.scale.high, chart.label), width - 2 * MARGIN
    if isinstance(other, Rows) and not chart.upright:
        right -= svg.width_of([name for _, name in other.groups], SMALL)
    keys = {mark.label: partial(_sample, mark) for mark in chart.marks if mark.label}
    key, top = svg.legend(list(keys.items()), right, chart.in_columns)
    page = Frame(0, top, right, height - UNDER_AXIS, (0, 1), (0, 1), chart.upright)
    if isinstance(other, Rows):
        frame, axes, shrink = (in_columns if chart.upright else in_rows)(values, other, page)
    else:
        spans = (other, values) if chart.upright else (values, other)
        frame, axes, shrink = in_spans(*spans, page)

    yield f'<clipPath id="frame"><path d="{svg.box(*frame[:4])}"/></clipPath>'
    for kind in _BACK_TO_FRONT:
        chosen = [_mark(mark, frame, shrink) for mark in chart.marks if isinstance(mark, kind)]
        drawn = "".join(chosen[::-1] if kind is Band else chosen)
        whole = kind in (Points, Words) or not drawn
        yield drawn if whole else f'<g clip-path="url(#frame)">{drawn}</g>'
        if kind is Area:
            yield from axes
    yield key


def _cells(matrix: Matrix, frame: Frame) -> Iterator[str]:
    """Shade each run of like cells in a row as one box."""
    tall, wide = matrix.cells.shape
    x, y = frame.x(np.arange(wide + 1) + 0.5), frame.y(np.arange(tall + 1) + 0.5)
    for number, color in enumerate(matrix.classes.values()):
        steps = np.diff((matrix.cells == number).astype(np.int8), prepend=0, append=0)
        (rows, first), (_, last) = np.nonzero(steps > 0), np.nonzero(steps < 0)
        boxes = map(svg.box, x[first], y[rows], x[last], y[rows + 1])
        yield svg.fill(boxes, color, shape_rendering="crispEdges")
    if matrix.rows:
        lines = [svg.across(frame.left, frame.right, at) for at in y[1:-1]]
        lines += [svg.down(at, frame.top, frame.bottom) for at in x[1:-1]]
        yield svg.stroke(lines, "white", min(1.5, 24 / max(tall, wide)))


def _matrix(matrix: Matrix) -> Iterator[str]:
    (width, height), (rows, columns) = (72 * inches for inches in matrix.size), matrix.cells.shape
    right = width - 2 * MARGIN
    key, top = svg.legend([(words, svg.swatch(c)) for words, c in matrix.classes.items()], right)
    if matrix.label:
        yield svg.text(right, height - MARGIN - 4, matrix.label, TYPE, "end")
        height -= 1.5 * TYPE
    # The names take their room from each other, so allow for upright ones first.
    below = MARGIN + 6 + max(svg.width_of(matrix.columns, TYPE), 2 * TYPE)
    side = named(matrix.rows, rows, (height - below - top) / rows, Rows(()).numbering)
    wide = (right - side.edge) / columns
    size, turned = matrix.column_type(side.size, wide) if matrix.rows else (TYPE, False)
    bottom = height - MARGIN - 6 - (svg.width_of(matrix.columns, size) if turned else size + 3)
    frame = Frame(side.edge, top, right, bottom, (0.5, columns + 0.5), (rows + 0.5, 0.5))

    yield from (*_cells(matrix, frame), *side.draw(frame), key)
    if not matrix.rows:
        yield from x_axis(frame, Span(*frame.x_range, ""))
    yield under(frame, matrix.columns, size, turned, matrix.every)
    if size := matrix.word_size(wide, (bottom - top) / rows):
        x, y = frame.x(np.arange(1, columns + 1)), frame.y(np.arange(1, rows + 1))
        for i, j, words, color in matrix.inscriptions():
            yield svg.text(x[j], y[i], words, size, "middle", fill=color)


def as_svg(chart: Chart | Matrix) -> str:
    """Return a chart as an SVG image. Text stays text, so a browser finds a font for any script."""
    return svg.picture(chart.size, _chart(chart) if isinstance(chart, Chart) else _matrix(chart))
