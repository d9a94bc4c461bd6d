"""The frame of an SVG chart, and its axes of numbers, dates or names."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kcjax._charts import svg_parts as svg
from kcjax._charts.marks import (
    FAINT,
    GRID,
    MOST_NAMED,
    Rows,
    Span,
)
from kcjax._charts.rows import column_names, depth, group_names, name_size, row_names, shrinkage
from kcjax._charts.scale import intervals_between_ticks
from kcjax._charts.svg_parts import MARGIN, SMALL, TYPE

UNDER_AXIS = 34.0  # points for its numbers and its label
_FAINT: dict[str, Any] = {"fill": FAINT, "font_style": "italic"}


class Frame(NamedTuple):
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


def _ticks(span: Span, intervals: int) -> list[tuple[float, str]]:
    if span.ticks == "dates":
        return svg.date_ticks(span.low, span.high, intervals)
    found = [] if span.ticks == "none" else svg.ticks(span.low, span.high, intervals)
    if span.ticks == "whole":
        return [(number, f"{number:.0f}") for number, _ in found if number.is_integer()]
    return found


def x_axis(frame: Frame, span: Span) -> Iterator[str]:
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
        if x + svg.width_of([words], TYPE) / 2 <= frame.right + 2 * MARGIN:
            yield svg.text(x, frame.bottom + 11, words, TYPE, "middle")
    yield svg.stroke([svg.across(frame.left, frame.right, frame.bottom), *lines], "black", 0.8)
    if label := span.label:
        yield svg.text((frame.left + frame.right) / 2, frame.bottom + 25, label, TYPE, "middle")


class Side(NamedTuple):
    """What is written left of the frame: words at heights, and a title."""

    words: list[tuple[float, str]]
    size: float = TYPE
    title: str = ""

    @property
    def edge(self) -> float:
        width = svg.width_of([words for _, words in self.words], self.size)
        return MARGIN + 12 * len(self.title.splitlines()) + width + 8

    def draw(self, frame: Frame) -> Iterator[str]:
        for value, words in self.words:
            yield svg.text(frame.left - 6, frame.y(value), words, self.size, "end")
        if self.title:
            x, middle = MARGIN + 5 * len(self.title.splitlines()), (frame.top + frame.bottom) / 2
            yield svg.text(x, middle, self.title, TYPE, "middle", turned=True)


def named(names: list[str], count: int, room: float, numbering: str) -> Side:
    if not names:
        return Side(svg.ticks(1, count, 9), title=numbering)
    return Side(list(enumerate(names, 1)), name_size(names, room, TYPE))


def _y_axis(side: Side, frame: Frame) -> str:
    lines = [svg.across(frame.left - 3.5, frame.left, frame.y(value)) for value, _ in side.words]
    return svg.stroke([svg.down(frame.left, frame.top, frame.bottom), *lines], "black", 0.8)


def _ruled(rows: Rows, frame: Frame) -> Iterator[str]:
    """Draw the lines of rows or columns, with their remarks and their groups."""
    xs, count = frame.y_range if frame.upright else frame.x_range, len(rows.names)
    if count <= MOST_NAMED:
        yield svg.stroke(("".join(frame.line(xs, row + 1)) for row in range(count)), GRID, 0.5)
    for row, words in rows.remarks:
        (x, y), half = frame.at(sum(xs) / 2, row), svg.width_of([words], SMALL) / 2
        wide, tall = (2, half) if frame.upright else (half, 2)
        yield svg.fill([svg.box(x - wide, y - tall, x + wide, y + tall)], "white")
        yield svg.text(x, y, words, SMALL, "middle", frame.upright, **_FAINT)
    for row, _ in rows.groups:
        if row > 1:
            yield svg.stroke(frame.line(xs, row - 0.5), FAINT, 0.5)
    if frame.upright:
        for middle, name in group_names(rows, (frame.right - frame.left) / count):
            yield svg.text(frame.x(middle), frame.top + 8, name, SMALL, "middle", **_FAINT)
    else:
        for row, name in rows.groups:
            yield svg.text(frame.right + 5, frame.y(row), name, SMALL, "start", **_FAINT)


def under(frame: Frame, names: list[str], size: float, turned: bool, every: int = 1) -> str:
    """Write names under their columns."""
    parts = []
    for column in range(every, len(names) + 1, every):
        name = names[column - 1]
        y = frame.bottom + 4 + (0 if turned else depth([name], size, turned) / 2)
        parts.append(
            svg.text(frame.x(column), y, name, size, "end" if turned else "middle", turned)
        )
    return "".join(parts)


Layout = tuple[Frame, list[str], float]
"""A frame, its axes as drawn, and how far marks must shrink to fit."""


def in_rows(values: Span, rows: Rows, page: Frame) -> Layout:
    count = len(rows.names)
    room = (page.bottom - page.top) / count
    side = named(row_names(rows.names), count, room, rows.numbering)
    frame = page._replace(left=side.edge, x_range=values[:2], y_range=(count + 0.6, 0.4))
    axes = [*_ruled(rows, frame), *x_axis(frame, values), *side.draw(frame)]
    return frame, axes, shrinkage(room)


def in_spans(horizontal: Span, vertical: Span, page: Frame) -> Layout:
    side = Side(_ticks(vertical, 7), title=vertical.label)
    frame = page._replace(left=side.edge, x_range=horizontal[:2], y_range=vertical[:2])
    return frame, [_y_axis(side, frame), *x_axis(frame, horizontal), *side.draw(frame)], 0.8


def in_columns(values: Span, rows: Rows, page: Frame) -> Layout:
    count, side = len(rows.names), Side(_ticks(values, 7), title=values.label)
    room, span = (page.right - side.edge) / count, Span(0.4, count + 0.6, rows.numbering, "whole")
    names = column_names(rows.names, room)
    if count <= MOST_NAMED:
        span = span._replace(label="", ticks="none")
        page = page._replace(bottom=page.bottom + UNDER_AXIS - MARGIN - 4 - depth(*names))
    frame, axes, _ = in_spans(span, values, page)
    return frame, [*_ruled(rows, frame), *axes, under(frame, *names)], shrinkage(room)
