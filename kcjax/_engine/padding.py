"""Padding to a few sizes, so that a new number of laboratories rarely needs compiling."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kcjax._kernels.labs import Results

_SMALL_WIDTHS = (8, 12, 16, 24)


def width_for(count: int) -> int:
    """Return the padded number of laboratories."""
    return next((w for w in _SMALL_WIDTHS if w >= count), 1 << (count - 1).bit_length())


def blank(shape: tuple[int, ...], like: NDArray[Any]) -> NDArray[Any]:
    """Return an array of absent entries: False for flags, NaN for numbers."""
    return np.zeros(shape, bool) if like.dtype == bool else np.full(shape, np.nan)


def pad(results: Results) -> Results:
    """Pad one comparison, and fill in absent columns so that all inputs share one program."""
    count = len(results.value)
    width = width_for(count)

    def padded(column: Any, default: Any = np.nan) -> NDArray[Any]:
        given = np.asarray(default) if column is None else column
        out = blank((width,), given)
        out[:count] = given
        return out

    return Results(
        value=padded(results.value),
        u=padded(results.u),
        type_b=padded(results.type_b, 0.0),
        n=padded(results.n),
        dof=padded(results.dof),
        include=padded(results.include, True),
        extra=tuple(padded(column) for column in results.extra),
    )
