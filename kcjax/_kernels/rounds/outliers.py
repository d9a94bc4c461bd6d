"""The limits of Mandel's, Cochran's and Grubbs's statistics. NaN where there are too few groups."""

import numpy as np
from scipy import special

# An approximation to ISO 5725-2's table, within 0.002 for 4 to 40 laboratories. In
# simulations it keeps its level up to 300.
_PAIRS = {0.05: (0.0322, 0.8833, -2.8580), 0.01: (0.0388, 0.9558, -3.6613)}


def variance_share(level: float, p: int, n: float) -> float:
    """Return the share of Σs² that one of p groups of n exceeds with this probability."""
    if p < 2:
        return np.nan
    return float(special.betainccinv((n - 1) / 2, (p - 1) * (n - 1) / 2, level))


def deviation(level: float, p: int) -> float:
    """Return the distance from the mean of p, in standard deviations, with this probability."""
    if p < 3:
        return np.nan
    return float((p - 1) * np.sqrt(special.betainccinv(0.5, (p - 2) / 2, level) / p))


def double_grubbs(level: float, p: int) -> float:
    """Return the share of the sum of squares below which two extremes signal, at 5 % or 1 %."""
    if p < 4:
        return np.nan
    pairs = np.polyval(_PAIRS[level], p)
    return float((-np.expm1(np.log1p(-level / 2) / pairs)) ** (2 / (p - 3)))
