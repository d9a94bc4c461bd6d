"""A Gaussian kernel density and its modes, in memory that grows only with the number of results."""

import numpy as np

from kcjax._kernels.rounds.anova import Floats

_STEPS = 10  # of the grid, in one bandwidth
_REACH = 5 * _STEPS
_BELL = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _STEPS) ** 2) / np.sqrt(2 * np.pi)


def density(value: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Return rising positions, and the density there. They skip the gaps in which it is 0."""
    x, step = np.sort(value), bandwidth / _STEPS
    gaps = np.minimum(np.diff(x) / step, 2 * _REACH + 4)
    at = _REACH + 1 + np.append(0.0, np.cumsum(gaps))
    cell, part = at.astype(int), at % 1
    size = cell[-1] + _REACH + 3
    binned = np.bincount(cell, 1 - part, size) + np.bincount(cell + 1, part, size)
    grid = np.arange(size)
    nearest = np.searchsorted((at[:-1] + at[1:]) / 2, grid)
    height = np.convolve(binned, _BELL, "same") / (len(x) * bandwidth)
    return x[nearest] + (grid - at[nearest]) * step, height


def modes(value: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Return where the density peaks, and how many results lie under each peak, the most first."""
    position, height = density(value, bandwidth)
    rising = np.diff(height) > 0
    peaks = position[1:-1][rising[:-1] & ~rising[1:]]
    valleys = position[1:-1][~rising[:-1] & rising[1:]]
    valleys = valleys[(peaks[0] < valleys) & (valleys < peaks[-1])]
    counts = np.bincount(np.searchsorted(valleys, value), minlength=len(peaks)).astype(float)
    order = np.argsort(-counts, kind="stable")
    return peaks[order], counts[order]
