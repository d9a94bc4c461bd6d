"""Matrices of classes: pairs of laboratories, and participants by analytes."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from kcjax._charts.marks import ALARM, PALE, WIDTH, Matrix, Size
from kcjax._charts.rows import fit_names, row_names, rows_size
from kcjax._charts.svg_parts import width_of

# Each class is darker than the last, so that it survives printing in grey.
_CLASSES = {"|En| ≤ 1": PALE, "1 < |En| ≤ 2": "#f0a35e", "|En| > 2": ALARM}
_LONGEST_HEADING = 12  # characters
_MOST_WORDED = 100  # laboratories; no figure has room to write in more cells
_MOST_ROWS = 80  # that a page can name legibly


def _headings(labels: Collection[object]) -> tuple[list[str], list[str]]:
    """Return the names of the rows and of the columns. Long names are given once, and numbered."""
    names = row_names(labels)
    if max(map(len, names), default=0) <= _LONGEST_HEADING:
        return names, names
    numbers = [str(row + 1) for row in range(len(names))]
    return [f"{name}  [{row}]" for name, row in zip(names, numbers, strict=True)], numbers


def _size(labels: Collection[object]) -> Size:
    """Return a figure size that suits these laboratories."""
    rows, columns = _headings(labels)
    longest = max((len(line) for name in rows for line in name.split("\n")), default=6)
    beside = 0.3 + longest * (0.075 if len(labels) <= 24 else 0.055)
    width = min(max(0.55 * len(labels), 3.2) + beside, WIDTH)
    height = rows_size(labels)[1] + 0.07 * max(map(len, columns), default=0)
    return width, min(height, 8.5)


def pairs_chart(labels: Collection[object], pairs: pd.DataFrame) -> Matrix:
    """Chart a table of bilateral degrees of equivalence."""
    if (count := len(labels)) < 2:
        raise ValueError("a bilateral matrix needs at least 2 laboratories, and there is 1")
    en = np.full((count, count), np.nan)
    en[~np.eye(count, dtype=bool)] = pairs["en"].where(np.isfinite(pairs["U_d"]))
    # The classes are closed above: at |En| = 1 a pair still agrees.
    classes = np.clip(np.ceil(np.abs(en)), 1, 3) - 1
    words = [
        ["" if i == j else _figure(ratio) for j, ratio in enumerate(row)]
        for i, row in enumerate(en.tolist() if count <= _MOST_WORDED else ())
    ]
    rows, columns = _headings(labels)
    return Matrix(_size(labels), rows, columns, _CLASSES, classes, words, numbered=rows != columns)


def classes_chart(
    rows: Collection[object],
    columns: Collection[object],
    classes: dict[str, str],
    cells: Any,
    words: Any = None,
) -> Matrix:
    """Chart a table of classes, which are numbered from 0, the best, with NaN for none.

    ``words`` are written in the cells where there is room. Of more rows than a page can name,
    those with the worst classes are kept, and the chart says so.
    """
    cells, names, label = np.asarray(cells, float), list(rows), ""
    kept = np.arange(len(names))
    if len(names) > _MOST_ROWS:
        counts = [-(cells == number).sum(axis=1) for number in range(1, len(classes))]
        kept = np.sort(np.lexsort([kept, *counts])[:_MOST_ROWS])
        label = f"Only the {_MOST_ROWS} worst rows of {len(names)} are shown"
    shown = [] if words is None else np.asarray(words, str)[kept].tolist()
    beside, under = row_names([names[row] for row in kept]), fit_names(columns, 24, 1)
    width = min(max(0.55 * len(under), 3.6) + 0.2 + width_of(beside, 9.0) / 72, WIDTH)
    lines = max(name.count("\n") + 1 for name in beside)
    height = 0.8 + len(kept) * (0.05 + 0.15 * lines) + width_of(under, 9.0) / 72
    return Matrix((width, min(height, 9.0)), beside, under, classes, cells[kept], shown, label)


def _figure(en: float) -> str:
    if np.isnan(en):
        return "U = ∞"
    if abs(en) >= 999.5:
        return ">999" if en > 0 else "<−999"
    return f"{en:z.{1 if abs(en) < 9.95 else 0}f}".replace("-", "−")
