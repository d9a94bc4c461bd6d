"""The axis of names: a row for each laboratory or method, or a column in an upright chart."""

import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from kcjax._charts.marks import MOST_NAMED, WIDTH, Rows, Size
from kcjax._charts.svg_parts import width_of
from kcjax._text.legible import legible

_TALLEST, _FRAME = 9.0, 1.3  # inches: a page, and what the legend and the other axis take


def _fold(text: str, width: int, lines: int) -> str:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    if len(text) + wide <= width:
        return text
    width = width * len(text) // (len(text) + wide)
    # A slightly longer line is better than a broken word.
    for slack in range(1 if lines == 1 else width // 4):
        if len(folded := textwrap.wrap(text, width + slack)) <= lines:
            return "\n".join(folded)
    # Long names often differ only at the end, so it is the middle that goes.
    room, tail = width * lines - 1, width // 3
    short = text if len(text) <= room else f"{text[: room - tail]}…{text[-tail:]}"
    return "\n".join(short[start : start + width] for start in range(0, len(short), width))


def fit_names(names: Iterable[object], width: int, lines: int) -> list[str]:
    """Fold names into so many lines of so many characters, keeping them distinct."""
    folded = [_fold(legible(name), width, lines) for name in names]
    if len(set(folded)) == len(folded):
        return folded
    return [f"{name} ({row})" for row, name in enumerate(folded, 1)]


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


def name_size(names: list[str], room: float, largest: float) -> float:
    """Return the largest type in which names fit rows of so many points."""
    return float(np.clip(0.85 * room / _lines(names), 3, largest))


def column_names(names: Collection[object], room: float) -> tuple[list[str], float, bool]:
    """Fit names under columns so many points wide. Return them, their size and whether to turn."""
    if len(names) > MOST_NAMED:
        return [], 9.0, False
    whole = [legible(name) for name in names]
    for size in (9.0, 8.0, 7.0):
        characters = max(1, int(room / (0.62 * size)))
        lines = (textwrap.wrap(name, characters, break_long_words=False) for name in whole)
        level = ["\n".join(each) for each in lines]
        # A long name may borrow room from short neighbours.
        widths = np.array([room / 2, *(width_of([name], size) for name in level), room / 2])
        if _lines(level) <= 3 and (widths[1:] + widths[:-1]).max() / 2 <= room - 3:
            return level, size, False
    most = int(np.clip(room // 9.5, 1, 3))
    turned = fit_names(names, 24 if most == 1 else 18, most)
    return turned, name_size(turned, room, 8.0), True


def depth(names: list[str], size: float, turned: bool) -> float:
    """Return the height that names take under their columns, in points."""
    return width_of(names, size) if turned else 1.15 * size * _lines(names)


def group_names(rows: Rows, room: float) -> Iterator[tuple[float, str]]:
    """Yield the middle of each group of columns, and as much of its name as fits over it."""
    ends = [first for first, _ in rows.groups[1:]] + [len(rows.names) + 1]
    for (first, name), end in zip(rows.groups, ends, strict=False):
        yield (first + end - 1) / 2, _fold(name, max(4, int((end - first) * room / 4.6)), 2)


def shrinkage(room: float) -> float:
    """Return how far marks must shrink to fit rows of so many points, at most 1."""
    return float(np.clip(room / 13, 0.25, 1))
