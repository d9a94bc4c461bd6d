"""A matrix on Matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from kcjax._charts.marks import Matrix, Rows
from kcjax.plot._axes import name_rows
from kcjax.plot._canvas import axes, legend
from kcjax.plot._text import as_typed


def _name_columns(ax: Axes, matrix: Matrix, wide: float) -> None:
    names, every = matrix.columns, matrix.every
    ticks, shown = np.arange(every, len(names) + 1, every), names[every - 1 :: every]
    beside = ax.get_yticklabels()[0].get_fontproperties().get_size_in_points()
    size, turned = matrix.column_type(beside, wide)
    ax.set_xticks(ticks, shown, size=size, rotation=90 if turned else 0, **as_typed(names))
    ax.tick_params(axis="x", length=0 if every == 1 else 2)


def paint_matrix(matrix: Matrix, given: Axes | None) -> Axes:
    """Draw a matrix on the given axes, or on new ones."""
    ax, (rows, columns) = axes(given, matrix.size), matrix.cells.shape
    ax.imshow(
        matrix.cells + 0.5,
        cmap=ListedColormap(list(matrix.classes.values())),
        vmin=0,
        vmax=len(matrix.classes),
        extent=(0.5, columns + 0.5, rows + 0.5, 0.5),
        interpolation="nearest",
        origin="upper",
        aspect="auto",
    )
    points = 72 / ax.figure.dpi
    tall = ax.bbox.height * points / rows
    # The layout has yet to take the room for the names out of the width.
    wide = ax.bbox.width * points / columns * (1.0 if matrix.rows == matrix.columns else 0.7)
    name_rows(ax, matrix.rows, rows, tall, Rows(()).numbering)
    ax.set_ylim(rows + 0.5, 0.5)
    ax.set_xlabel(matrix.label)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    if matrix.rows:
        _name_columns(ax, matrix, wide)
        line: dict[str, Any] = {"color": "white", "linewidth": min(1.5, 24 / max(rows, columns))}
        ax.hlines(np.arange(1.5, rows), 0.5, columns + 0.5, **line)
        ax.vlines(np.arange(1.5, columns), 0.5, rows + 0.5, **line)
    if size := matrix.word_size(wide, tall):
        for i, j, text, color in matrix.inscriptions():
            ax.text(j + 1, i + 1, text, ha="center", va="center", size=size, color=color)
    legend(ax, [Patch(color=color, label=words) for words, color in matrix.classes.items()])
    return ax
