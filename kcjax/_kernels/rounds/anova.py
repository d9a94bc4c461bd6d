"""The one-way analysis of variance."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Cells(NamedTuple):
    """Groups of results, on the last axis. One that is absent has n = 0 and a finite mean."""

    n: Any
    mean: Any
    squares: Any
    """The sum of squares about the group's mean."""


def cells(codes: NDArray[np.intp], value: Floats, n: Any = 1.0, sd: Any = 0.0) -> Cells:
    """Gather rows into the groups that they name. A row may itself be the mean of n results."""
    n = np.broadcast_to(n, value.shape)
    count = np.bincount(codes, n)
    # About one of its own results, a group of equal results has exactly their value and no scatter.
    origin = np.zeros(len(count))
    origin[codes] = value
    offset = value - origin[codes]
    shift = np.bincount(codes, n * offset) / np.maximum(count, 1)
    squares = np.bincount(codes, n * (offset - shift[codes]) ** 2 + (n - 1) * sd**2)
    return Cells(count, origin + shift, squares)


class OneWay(NamedTuple):
    """An analysis of variance, with an entry for each study of a batch."""

    mean: Any
    ms_between: Any
    ms_within: Any
    dof_between: Any
    dof_within: Any
    n0: Any
    """The effective number of results in a group."""
    variance_between: Any


def one_way(groups: Cells) -> OneWay:
    """Analyse NumPy or JAX arrays, whose leading axes count studies.

    The means keep their digits only if one result was subtracted from all beforehand.
    """
    n, means, squares = groups
    total, p = n.sum(axis=-1), (n > 0).sum(axis=-1)
    mean = (n * means).sum(axis=-1) / total
    between = (n * (means - mean[..., None]) ** 2).sum(axis=-1) / (p - 1)
    within = squares.sum(axis=-1) / (total - p)
    n0 = (total - (n**2).sum(axis=-1) / total) / (p - 1)
    return OneWay(mean, between, within, p - 1, total - p, n0, ((between - within) / n0).clip(0))


def is_rounding(spread: float, size: float) -> bool:
    """Say whether a spread among numbers of this size is only floating point's."""
    return bool(spread <= 2 * np.spacing(abs(size)))
