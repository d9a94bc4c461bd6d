"""The Q method's standard deviation and Hampel's estimate, without forming any pair of results."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kcjax._kernels.rounds.anova import Floats

# Where ψ bends, and by how much the slope of Σψ changes as μ passes there.
_KNOTS = np.array([-4.5, -3.0, -1.5, 1.5, 3.0, 4.5])
_BENDS = np.array([1.0, -1.0, -1.0, 1.0, 1.0, -1.0])
_EQUALLY_NEAR = 1e-9


def _in_steps(value: Floats) -> tuple[Floats, float]:
    """Return whole numbers of a decimal step, and the step, so that equal distances are ties."""
    middle = np.quantile(value, 0.5, method="lower")
    offset = value - middle
    spread = np.quantile(np.abs(offset[offset != 0]), 0.5, method="lower")
    spacing = np.spacing(abs(middle) + spread)
    step = 10 ** np.ceil(np.log10(max(16 * spacing, 1e-11 * spread)))
    if step > 1e-2 * spread:  # These values have no digit to spare.
        step = spacing / 2
    return np.rint(offset / step), float(step)


class _Pairs:
    """The pairs of results that share a key. Sorted as complex numbers, each key's are in a run."""

    def __init__(self, key: NDArray[np.intp], x: Floats, weight: Floats) -> None:
        order = np.lexsort((x, key))
        self.points, self.weight = (key + 1j * x)[order], weight[order]
        self.up_to = np.cumsum(self.weight)

    def within(self, distance: int) -> Floats:
        """Return the number and the weight of the pairs that are at most so far apart."""
        last = np.searchsorted(self.points, self.points + 1j * distance, side="right") - 1
        count = (last - np.arange(len(last))).sum()
        return np.array([count, self.weight @ (self.up_to[last] - self.up_to)])


def _least(holds: Callable[[int], bool]) -> int:
    """Return the least whole number, from 0, at which a condition begins to hold."""
    low, high = -1, 0
    while not holds(high):
        low, high = high, 256 * high + 255
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def q_scale(codes: NDArray[np.intp], value: Floats) -> float:
    """Return the Q method's s. ``codes`` says whose each result is."""
    if not np.ptp(value):
        return 0.0
    x, step = _in_steps(value)
    n = np.bincount(codes)
    p, weight, repeated = np.count_nonzero(n), 1 / n[codes], n[codes] > 1
    everyone = _Pairs(np.zeros_like(codes), x, weight)
    own = _Pairs(codes[repeated], x[repeated], weight[repeated])

    def count(t: int) -> float:
        return float(everyone.within(t)[0] - own.within(t)[0])

    def h(t: int) -> float:
        return float(everyone.within(t)[1] - own.within(t)[1]) * 2 / (p * (p - 1))

    def g(t: int) -> float:
        return (h(t) + h(t - 1)) / 2 if t else 0.0

    ties = h(0)
    level = 0.25 + 0.75 * ties
    # G passes the level next to where H does. Counts are exact, so they find that neighbour.
    t = _least(lambda at: at > 0 and h(at) >= level)
    if g(t) >= level:
        below = count(t - 1)
        ends = _least(lambda at: count(at) >= below), t
    else:
        reached = count(t)
        ends = t, _least(lambda at: count(at) > reached)
    distance = np.interp(level, [g(end) for end in ends], [float(end) for end in ends])
    return float(step * distance / (np.sqrt(2) * special.ndtri(0.625 + 0.375 * ties)))


def hampel(means: Floats, scale: float) -> float:
    """Return the root of Σψ that is nearest the median, or the median if two are equally near."""
    median = float(np.median(means))
    if not scale:
        return median
    q = (means - median) / scale
    # The sum is 0 in any gap wider than 9, so a result this far away is beyond the nearest root.
    q = q[np.abs(q) < 9 * (len(q) + 1)]
    knots = np.append(q[:, None] + _KNOTS, 0.0)
    order = np.argsort(knots)
    knots, slopes = knots[order], np.cumsum(np.append(np.tile(_BENDS, len(q)), 0.0)[order])
    sums = np.append(0.0, np.cumsum(slopes[:-1] * np.diff(knots)))
    sums[np.abs(sums) <= 1e-11 * len(means)] = 0.0
    crossed = np.flatnonzero(sums[:-1] * sums[1:] < 0)
    roots = np.append(knots[sums == 0], knots[crossed] - sums[crossed] / slopes[crossed])
    nearest = roots[np.abs(roots) <= np.abs(roots).min() + _EQUALLY_NEAR]
    return median if nearest.min() < 0 < nearest.max() else float(median + scale * nearest[0])
