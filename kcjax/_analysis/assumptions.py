"""Tests of whether results are homogeneous, symmetric and normal."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from kcjax._analysis.resampling import Floats, stream

MOST_ENUMERATED = 16
_BLOCK = 500
# Statistics this close are tied, whatever the rounding.
_TIE = 1e-9


class Outcome(NamedTuple):
    """A test's statistic, and the probability of one as extreme if the assumption holds."""

    statistic: float
    p_value: float


def homogeneity(x: Floats, u: Floats) -> Outcome:
    """Return Cochran's test."""
    x, u = (x - x[np.argmin(u)]) / u.min(), u / u.min()
    q = float(np.sum(((x - np.average(x, weights=u**-2.0)) / u) ** 2))
    return Outcome(q, float(special.chdtrc(len(x) - 1, q)))


def normality(x: Floats, u: Floats) -> Outcome:
    """Return the Shapiro-Wilk test on each distance from the median, in units of its u."""
    from scipy.stats import shapiro  # slow to import

    x = x - np.sort(x)[len(x) // 2]
    z = (x - np.median(x)) / u
    if not z.any():
        return Outcome(1.0, 1.0)
    return Outcome(*map(float, shapiro(z / np.abs(z).max())))


def _skewness(rows: Floats) -> Floats:
    """Return Miao, Gel and Gastwirth's T for each row, which is 0 where all values are equal."""
    count, rows = rows.shape[1], np.sort(rows, axis=1)
    rows -= (rows[:, [(count - 1) // 2]] + rows[:, [count // 2]]) / 2
    spread = np.sqrt(np.pi / 2 * (np.pi / 2 - 1) / count) * np.abs(rows).mean(axis=1)
    # Rows are scaled to a range of 1, so a spread this small is rounding.
    return np.asarray(rows.mean(axis=1) / np.where(spread > 1e-14, spread, np.inf))


class Symmetry:
    """Miao, Gel and Gastwirth's test, against the results with signs flipped about the mean."""

    def __init__(self, x: Floats, n_draws: int, seed: int) -> None:
        """Take every pattern of signs if there are few, or else ``n_draws`` of them."""
        # Sorted, so that the order of the rows does not decide which sign each one draws.
        x = np.sort(x)
        x = (x - x[0]) / (x[-1] - x[0] or 1.0)
        self._centred, self._seed = x - x.mean(), seed
        self.statistic = float(_skewness(x[None])[0])
        self.enumerated = len(x) <= MOST_ENUMERATED
        # Flipping every sign leaves |T| alone, so half of the patterns stand for all.
        self.patterns = 2 ** (len(x) - 1) if self.enumerated else n_draws

    def _shares(self) -> Iterator[float]:
        """Yield the growing share of all patterns that are known to be as extreme."""
        count, source, extreme = len(self._centred), stream(self._seed, 17), 0
        for start in range(0, self.patterns, _BLOCK):
            numbers = np.arange(start, min(start + _BLOCK, self.patterns))[:, None]
            if self.enumerated:
                flipped = numbers >> np.arange(count) & 1
            else:
                flipped = source.randint(2, size=(len(numbers), count), dtype=np.int8)
            found = _skewness((1 - 2 * flipped) * self._centred)
            extreme += int(np.count_nonzero(np.abs(found) >= abs(self.statistic) - _TIE))
            yield extreme / self.patterns

    def outcome(self) -> Outcome:
        """Return the test."""
        return Outcome(self.statistic, max(self._shares()))

    def passes(self, level: float) -> bool:
        """Say whether the p-value reaches a level, which is often clear after a few patterns."""
        return any(share >= level for share in self._shares())
