"""Other arrangements of a chart of named rows: upright, and in order of value."""

import textwrap
from typing import Any

import numpy as np

from kcjax._charts.marks import WIDTH, Bars, Chart, Filled, Points, Rows, Words
from kcjax._charts.rows import column_names, depth

MOST_UPRIGHT = 40  # rows; more read better down the page
_HEIGHT = 2.4  # inches, with names no deeper than the next
_USUAL_DEPTH, _FRAME_WIDTH = 24.0, 430.0  # points


def upright(chart: Chart) -> Chart:
    """Put the names along the horizontal axis and the values up the side."""
    rows, scale = chart.other, chart.scale
    if chart.upright or not isinstance(rows, Rows):
        return chart
    if rows.groups:  # Their names stand inside the frame.
        scale = scale._replace(high=scale.high + 0.15 * (scale.high - scale.low))
    deep = depth(*column_names(rows.names, _FRAME_WIDTH / len(rows.names)))
    size = WIDTH, _HEIGHT + max(0.0, deep - _USUAL_DEPTH) / 72
    label = textwrap.fill(chart.label, 25, break_long_words=False, break_on_hyphens=False)
    return chart._replace(size=size, scale=scale, label=label, upright=True)


def sorted_by_value(chart: Chart) -> Chart:
    """Order the rows by the mean of their points or filled bars, within each group."""
    rows = chart.other
    if not isinstance(rows, Rows):
        return chart
    count = len(rows.names)
    total, number = np.zeros((2, count))
    kind = Filled if any(isinstance(mark, Filled) for mark in chart.marks) else Points
    placed: list[Any] = [mark for mark in chart.marks if isinstance(mark, kind)]
    for mark in placed:
        known = ~np.isnan(mark.x)
        np.add.at(total, mark.y[known].astype(int) - 1, mark.x[known])
        np.add.at(number, mark.y[known].astype(int) - 1, 1)
    value = np.divide(total, number, out=np.full(count, np.inf), where=number > 0)
    group = np.searchsorted([first for first, _ in rows.groups], np.arange(count) + 1, "right")
    order = np.lexsort((value, group))
    moved, names = np.argsort(order) + 1.0, list(rows.names)

    marks = [
        mark._replace(y=moved[mark.y.astype(int) - 1])
        if isinstance(mark, Bars | Filled | Points | Words)
        else mark
        for mark in chart.marks
    ]
    remarks = [(int(moved[row - 1]), words) for row, words in rows.remarks]
    rows = Rows([names[row] for row in order], remarks, rows.groups, "Rank by value")
    return chart._replace(other=rows, marks=marks)


def for_report(chart: Chart, sort: bool = False) -> Chart:
    """Arrange a chart of laboratories as final reports do, unless there are too many."""
    if sort:
        chart = sorted_by_value(chart)
    if isinstance(chart.other, Rows) and len(chart.other.names) > MOST_UPRIGHT:
        return chart
    return upright(chart)
