"""The separate modes of a distribution that is known at some points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Two modes are separate if each has this probability, and between them the density falls to this
# fraction of the lower one.
_LEAST_SHARE, _TROUGH = 0.05, 0.75


class Mode(NamedTuple):
    """A peak, and the probability from trough to trough."""

    place: float
    probability: float


def modes(points: Floats, densities: Floats, masses: Floats) -> list[Mode]:
    """Divide at the deepest trough, and then each side again. The points ascend."""
    below = np.cumsum(masses)
    left, right = np.maximum.accumulate(densities), np.maximum.accumulate(densities[::-1])[::-1]
    peaks = np.minimum(left, right)
    inside = (below >= _LEAST_SHARE) & (below <= below[-1] - _LEAST_SHARE)
    # Neighbouring panels share a point, whose two densities differ by rounding.
    inside[1:-1] &= densities[1:-1] <= np.minimum(densities[:-2], densities[2:]) * (1 + 1e-9)
    troughs = np.flatnonzero(inside & (densities < _TROUGH * peaks))
    if not len(troughs):
        return [Mode(points[np.argmax(densities)], below[-1])]
    at = troughs[np.argmin(densities[troughs] / peaks[troughs])]
    sides = slice(at), slice(at, None)
    return [mode for side in sides for mode in modes(points[side], densities[side], masses[side])]
