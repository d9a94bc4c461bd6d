"""Charts as SVG, for the report and the page.

Matplotlib takes a second to load and a third of one for each plot, which is most of the time of a
report on many measurands. Its settings are also global, so threads cannot share it.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kcjax._charts import svg_parts as svg
from kcjax._charts.marks import (
    BAND,
    FAINT,
    GRID,
    INK,
    RULE,
    Area,
    Band,
    Bars,
    Chart,
    Curve,
    Mark,
    Matrix,
    Points,
    Rows,
    Rule,
    Span,
    Words,
)
from kcjax._charts.rows import name_size, row_names, shrinkage
from kcjax._charts.scale import intervals_between_ticks
from kcjax._charts.svg_parts import MARGIN, SMALL, TYPE

_BACK_TO_FRONT = (Band, Area, Rule, Curve, Bars, Points, Words)
_UNDER_AXIS = 34.0  # points for its numbers and its label
_DASHES = {"-": "none", "--": "3.7 1.6", ":": "1 1.65"}


class _Frame(NamedTuple):
    """The edges of the axes on the page, and the data that lie at them."""

    left: float
    top: float
    right: float
    bottom: float
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    upright: bool = False

    def x(self, value: Any) -> Any:
        low, high = self.x_range
        # Browsers drop a shape that reaches absurdly far.
        share = np.clip((value - low) / (high - low), -9, 10)
        return self.left + share * (self.right - self.left)

    def y(self, value: Any) -> Any:
        low, high = self.y_range
        share = np.clip((value - low) / (high - low), -9, 10)
        return self.bottom + share * (self.top - self.bottom)

    def at(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return where a mark's points lie on the page."""
        return (self.x(y), self.y(x)) if self.upright else (self.x(x), self.y(y))

    def places(self, x: Any, y: Any) -> list[str]:
        x, y = np.broadcast_arrays(x, y)
        known = ~(np.isnan(x) | np.isnan(y))
        return [f"{a:.2f} {b:.2f}" for a, b in zip(*self.at(x[known], y[known]), strict=True)]

    def line(self, x: Any, y: Any) -> list[str]:
        places = self.places(x, y)
        return ["M", "L".join(places)] if places else []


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


def _mark(mark: Mark, frame: _Frame, shrink: float) -> str:
    ys = frame.x_range if frame.upright else frame.y_range
    match mark:
        case Band(low, high, color):
            return svg.fill(frame.line([low, high, high, low], np.repeat(ys, 2)), color)
        case Rule(x):
            return svg.stroke(frame.line(x, ys), RULE, 1)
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
        case Band() | Area():
            return svg.swatch(mark.color if isinstance(mark, Band) else BAND)(x, y)
        case Points():
            return _markers([f"{x:.2f} {y:.2f}"], mark, 1.0)
        case Curve():
            return svg.stroke(line, mark.color, mark.width, stroke_dasharray=_DASHES[mark.line])
        case Bars():
            return svg.stroke(line, INK, mark.width)
    return svg.stroke(line, RULE, 1)


def _ticks(span: Span, intervals: int) -> list[tuple[float, str]]:
    if span.ticks == "dates":
        return svg.date_ticks(span.low, span.high, intervals)
    found = [] if span.ticks == "none" else svg.ticks(span.low, span.high, intervals)
    if span.ticks == "whole":
        return [(number, f"{number:.0f}") for number, _ in found if number.is_integer()]
    return found


def _x_axis(frame: _Frame, span: Span, page_width: float) -> Iterator[str]:
    space, lines = (frame.right - frame.left) / (3 * TYPE), []
    found = _ticks(span, intervals_between_ticks(span.low, span.high, space))
    # Long numbers need more room.
    while len(found) > 2 and (
        svg.width_of([words for _, words in found], TYPE) + 6
        > frame.x(found[1][0]) - frame.x(found[0][0])
    ):
        found = found[::2]
    for value, words in found:
        x = frame.x(value)
        lines.append(svg.down(x, frame.bottom, frame.bottom + 3.5))
        if x + svg.width_of([words], TYPE) / 2 <= page_width:
            yield svg.text(x, frame.bottom + 11, words, TYPE, "middle")
    yield svg.stroke([svg.across(frame.left, frame.right, frame.bottom), *lines], "black", 0.8)
    if label := span.label:
        yield svg.text((frame.left + frame.right) / 2, frame.bottom + 25, label, TYPE, "middle")


class _Side(NamedTuple):
    """What is written left of the frame: words at heights, and a title."""

    words: list[tuple[float, str]]
    size: float = TYPE
    title: str = ""

    @property
    def edge(self) -> float:
        width = svg.width_of([words for _, words in self.words], self.size)
        return MARGIN + 12 * len(self.title.splitlines()) + width + 8

    def draw(self, frame: _Frame) -> Iterator[str]:
        for value, words in self.words:
            yield svg.text(frame.left - 6, frame.y(value), words, self.size, "end")
        if self.title:
            x, middle = MARGIN + 5 * len(self.title.splitlines()), (frame.top + frame.bottom) / 2
            yield svg.text(x, middle, self.title, TYPE, "middle", turned=True)


def _named(names: list[str], count: int, room: float) -> _Side:
    if not names:
        return _Side(svg.ticks(1, count, 9), title="Row of the table")
    return _Side(list(enumerate(names, 1)), name_size(names, room, TYPE))


def _behind(vertical: Rows | Span, side: _Side, frame: _Frame) -> Iterator[str]:
    """Draw the vertical axis's lines, which the marks lie over."""
    heights = [frame.y(value) for value, _ in side.words]
    if isinstance(vertical, Span):
        lines = [svg.across(frame.left - 3.5, frame.left, y) for y in heights]
        yield svg.stroke([svg.down(frame.left, frame.top, frame.bottom), *lines], "black", 0.8)
        return
    if not side.title:
        yield svg.stroke((svg.across(frame.left, frame.right, y) for y in heights), GRID, 0.5)
    faint: dict[str, Any] = {"fill": FAINT, "font_style": "italic"}
    for row, words in vertical.remarks:
        x, y, half = (frame.left + frame.right) / 2, frame.y(row), svg.width_of([words], SMALL) / 2
        yield svg.fill([svg.box(x - half, y - 2, x + half, y + 2)], "white")
        yield svg.text(x, y, words, SMALL, "middle", **faint)
    for row, name in vertical.groups:
        yield svg.text(frame.right + 5, frame.y(row), name, SMALL, "start", **faint)
        if row > 1:
            yield svg.stroke([svg.across(frame.left, frame.right, frame.y(row - 0.5))], FAINT, 0.5)


def _chart(chart: Chart) -> Iterator[str]:
    (width, height), other = (72 * inches for inches in chart.size), chart.other
    horizontal, vertical = Span(chart.scale.low, chart.scale.high, chart.label), other
    if chart.upright and isinstance(other, Span):
        horizontal, vertical = other, horizontal
    groups = [name for _, name in other.groups] if isinstance(other, Rows) else []
    right = width - 2 * MARGIN - svg.width_of(groups, SMALL)
    keys = {mark.label: partial(_sample, mark) for mark in chart.marks if mark.label}
    (key, top), bottom = svg.legend(list(keys.items()), right), height - _UNDER_AXIS
    if isinstance(vertical, Rows):
        count = len(vertical.names)
        room, y_range = (bottom - top) / count, (count + 0.6, 0.4)
        side, shrink = _named(row_names(vertical.names), count, room), shrinkage(room)
    else:
        y_range, shrink = (vertical.low, vertical.high), 0.8
        side = _Side(_ticks(vertical, 8), title=vertical.label)
    frame = _Frame(side.edge, top, right, bottom, horizontal[:2], y_range, chart.upright)

    yield f'<clipPath id="frame"><path d="{svg.box(*frame[:4])}"/></clipPath>'
    for kind in _BACK_TO_FRONT:
        chosen = [_mark(mark, frame, shrink) for mark in chart.marks if isinstance(mark, kind)]
        drawn = "".join(chosen[::-1] if kind is Band else chosen)
        whole = kind in (Points, Words) or not drawn
        yield drawn if whole else f'<g clip-path="url(#frame)">{drawn}</g>'
        if kind is Area:
            yield from _behind(vertical, side, frame)
            yield from _x_axis(frame, horizontal, width)
    yield from (*side.draw(frame), key)


def _cells(matrix: Matrix, frame: _Frame) -> Iterator[str]:
    """Shade each run of like cells in a row as one box."""
    edges = np.arange(len(matrix.cells) + 1) + 0.5
    x, y = frame.x(edges), frame.y(edges)
    for number, color in enumerate(matrix.classes.values()):
        steps = np.diff((matrix.cells == number).astype(np.int8), prepend=0, append=0)
        (rows, first), (_, last) = np.nonzero(steps > 0), np.nonzero(steps < 0)
        boxes = map(svg.box, x[first], y[rows], x[last], y[rows + 1])
        yield svg.fill(boxes, color, shape_rendering="crispEdges")
    if matrix.rows:
        lines = [svg.across(frame.left, frame.right, at) for at in y[1:-1]]
        lines += [svg.down(at, frame.top, frame.bottom) for at in x[1:-1]]
        yield svg.stroke(lines, "white", min(1.5, 24 / len(matrix.cells)))


def _matrix(matrix: Matrix) -> Iterator[str]:
    (width, height), count = (72 * inches for inches in matrix.size), len(matrix.cells)
    right = width - 2 * MARGIN
    key, top = svg.legend([(words, svg.swatch(c)) for words, c in matrix.classes.items()], right)
    # The names take their room from each other, so allow for upright ones first.
    below = MARGIN + 6 + max(svg.width_of(matrix.columns, TYPE), 2 * TYPE)
    side = _named(matrix.rows, count, (height - below - top) / count)
    wide = (right - side.edge) / count
    size, turned = matrix.column_type(side.size, wide) if matrix.rows else (TYPE, False)
    bottom = height - MARGIN - 6 - (svg.width_of(matrix.columns, size) if turned else size + 3)
    frame = _Frame(side.edge, top, right, bottom, (0.5, count + 0.5), (count + 0.5, 0.5))

    yield from (*_cells(matrix, frame), *side.draw(frame), key)
    if not matrix.rows:
        yield from _x_axis(frame, Span(*frame.x_range, ""), width)
    for column in range(matrix.every, len(matrix.columns) + 1, matrix.every):
        y, anchor = (bottom + 4, "end") if turned else (bottom + 4 + size / 2, "middle")
        yield svg.text(frame.x(column), y, matrix.columns[column - 1], size, anchor, turned)
    if size := matrix.word_size(wide, (bottom - top) / count):
        x, y = frame.x(np.arange(1, count + 1)), frame.y(np.arange(1, count + 1))
        for i, j, words, color in matrix.inscriptions():
            yield svg.text(x[j], y[i], words, size, "middle", fill=color)


def as_svg(chart: Chart | Matrix) -> str:
    """Return a chart as an SVG image. Text stays text, so a browser finds a font for any script."""
    return svg.picture(chart.size, _chart(chart) if isinstance(chart, Chart) else _matrix(chart))
