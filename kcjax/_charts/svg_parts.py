"""The elements of an SVG picture, in points from its top left corner."""

import html
import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from kcjax._charts.marks import Size, legend_columns
from kcjax._inputs.dates import as_dates, one_date

TYPE, SMALL, MARGIN = 9.0, 7.5, 4.0
Key = tuple[str, Callable[[float, float], str]]
"""A legend's words, and what draws their sample around a point."""

_CALENDAR = {
    "m": (1, 5, 15, 60, 180, 360),
    "D": (1, 2, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (1, 2, 5, 10, 50),
}

# In ems, and no less than in the widest of the fonts named in ``picture``.
_WIDTHS = {
    **dict.fromkeys("ijl.,:;'|!fI ", 0.36),
    **dict.fromkeys("rt()[]-/", 0.42),
    **dict.fromkeys("mwMW%@", 1.0),
    **dict.fromkeys("<>=+±−×≤#~^&", 0.84),
}


def _em(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    if character.isascii():
        return 0.77 if character.isupper() else 0.64
    wide = unicodedata.east_asian_width(character) in "WF" or character.isupper()
    return 1.0 if wide or not character.isalpha() else 0.72


def width_of(texts: Iterable[str], size: float) -> float:
    """Estimate the width of the longest line. The reader's browser chooses the font."""
    lines = (line for text in texts for line in text.split("\n"))
    return size * max((sum(map(_em, line)) for line in lines), default=0.0)


def _attributes(given: dict[str, Any]) -> str:
    return "".join(
        f' {name.replace("_", "-")}="{f"{entry:.2f}" if isinstance(entry, float) else entry}"'
        for name, entry in given.items()
    )


def text(
    x: float, y: float, words: str, size: float, anchor: str, turned: bool = False, **style: Any
) -> str:
    """Write lines of text, centred on ``y``, or turned to read upwards."""
    lines = words.split("\n")
    if turned:
        style["transform"] = f"rotate(-90 {x:.2f} {y:.2f})"
    shared = _attributes({"font_size": size, "text_anchor": anchor, **style})
    first = y + size * (0.35 - 0.575 * (len(lines) - 1))
    return "".join(
        f'<text x="{x:.2f}" y="{first + 1.15 * size * row:.2f}"{shared}>{html.escape(line)}</text>'
        for row, line in enumerate(lines)
    )


def stroke(path: Iterable[str], color: str, width: float, **style: Any) -> str:
    """Draw lines."""
    style = {"fill": "none", "stroke": color, "stroke_width": width, **style}
    return f'<path d="{"".join(path)}"{_attributes(style)}/>'


def fill(path: Iterable[str], color: str, **style: Any) -> str:
    """Fill shapes."""
    return f'<path d="{"".join(path)}"{_attributes({"fill": color, **style})}/>'


def across(left: float, right: float, y: float) -> str:
    """Return the path of a horizontal line."""
    return f"M{left:.2f} {y:.2f}H{right:.2f}"


def down(x: float, top: float, bottom: float) -> str:
    """Return the path of a vertical line."""
    return f"M{x:.2f} {top:.2f}V{bottom:.2f}"


def box(left: float, top: float, right: float, bottom: float) -> str:
    """Return the path of a rectangle."""
    return f"M{left:.2f} {top:.2f}H{right:.2f}V{bottom:.2f}H{left:.2f}Z"


def swatch(color: str) -> Callable[[float, float], str]:
    """Return what draws a sample of a colour."""
    return lambda x, y: fill([box(x - 6, y - 2.8, x + 6, y + 2.8)], color)


def legend(keys: Sequence[Key], right: float, flat: bool = False) -> tuple[str, float]:
    """Draw a legend along the top, up to ``right``. Return it and where it ends below."""
    rows, pitch = math.ceil(len(keys) / legend_columns(len(keys), flat)), 1.5 * SMALL
    columns = [keys[first : first + rows] for first in range(0, len(keys), rows or 1)]
    widths = [28 + width_of([words for words, _ in column], SMALL) for column in columns]
    parts, x = [], max(MARGIN, right - sum(widths) + 10)
    for column, width in zip(columns, widths, strict=True):
        for row, (words, sample) in enumerate(column):
            y = MARGIN + pitch * (row + 0.5)
            parts += [sample(x + 6, y), text(x + 18, y, words, SMALL, "start")]
        x += width
    return "".join(parts), MARGIN + pitch * rows + 3


def ticks(low: float, high: float, intervals: int) -> list[tuple[float, str]]:
    """Choose round numbers that cut a range into at most so many intervals, and write them."""
    if not 0 < (least := (high - low) / intervals) < math.inf:
        return []
    power = math.floor(math.log10(least))
    steps = (Decimal(digit).scaleb(power) for digit in (1, 2, 5, 10))
    step = next(each for each in steps if each >= least * (1 - 1e-9)).normalize()
    first, last = math.ceil(Decimal(low) / step), math.floor(Decimal(high) / step)
    numbers = [step * multiple for multiple in range(first, last + 1)]
    power = max((number.adjusted() for number in numbers if number), default=0)
    if -5 < power < 7:
        written = [f"{number:f}" for number in numbers]
    else:
        written = [f"{number.scaleb(-power):f}e{power}" if number else "0" for number in numbers]
    return [(float(n), words.replace("-", "−")) for n, words in zip(numbers, written, strict=True)]


def date_ticks(low: float, high: float, intervals: int) -> list[tuple[float, str]]:
    """Choose round dates as ``ticks`` chooses numbers. The range is in years since 1970."""
    for unit, steps in _CALENDAR.items():
        first, last = as_dates(np.array([low, high]), True).astype(f"M8[{unit}]").astype(np.int64)
        if step := next((each for each in steps if last - first <= each * intervals), 0):
            dates = (step * np.arange(first // step + 1, last // step + 1)).astype(f"M8[{unit}]")
            return [(one_date(date)[0], str(date).replace("T", " ")) for date in dates]
    return []


def picture(size: Size, parts: Iterable[str]) -> str:
    """Put the parts on a white ground of so many inches."""
    width, height = (round(72 * inches, 2) for inches in size)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}" xml:space="preserve" '
        "font-family=\"'DejaVu Sans', 'Helvetica Neue', Arial, sans-serif\">"
        f"{fill([box(0, 0, width, height)], 'white')}{''.join(parts)}</svg>"
    )
