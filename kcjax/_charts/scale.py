"""The axis of values: its range, its unit, and a nominal value taken off where digits crowd."""

import math
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcjax._text.legible import legible

# Beyond this ratio of size to range, tick labels run into each other. Far beyond it,
# Matplotlib cannot tell the ends of the axis apart.
_CROWDED = 1e5


class Scale(NamedTuple):
    """An axis from ``low`` to ``high``, on which a value lies at ``value - offset``."""

    offset: float
    low: float
    high: float

    @classmethod
    def covering(cls, *values: Any, margin: float = 0.05) -> "Scale":
        """Choose an axis that holds every finite one of the values."""
        flat = np.concatenate([np.ravel(value) for value in values])
        flat = flat[np.isfinite(flat)]
        low, high = float(flat.min()), float(flat.max())
        span, centre, offset = (high - low) or abs(high) or 1.0, (low + high) / 2, 0.0
        if abs(centre) > _CROWDED * span:
            offset = round(centre, -math.ceil(math.log10(span)))
        return cls(offset, low - offset - margin * span, high - offset + margin * span)

    def place(self, value: Any, plus: Any = 0.0) -> NDArray[np.float64]:
        """Return the position of ``value + plus``, or for an infinite one, a place out of sight."""
        found = (np.asarray(value, float) - self.offset) + plus
        span = self.high - self.low
        beyond = np.clip(found, self.low - span, self.high + span)
        return np.asarray(np.where(np.isinf(found), beyond, found))

    def label(self, quantity: str, unit: object) -> str:
        """Name the axis."""
        if self.offset:
            nominal = Decimal(repr(abs(self.offset))).normalize()
            digits = f"{nominal:f}" if -6 <= nominal.adjusted() < 18 else f"{nominal:e}"
            quantity += f" {'−' if self.offset > 0 else '+'} {digits}"
        return f"{quantity} ({legible(unit)})" if unit else quantity


def intervals_between_ticks(low: float, high: float, space: float) -> int:
    """Return how many intervals suit an axis with space for so many short numbers."""
    many_digits = max(abs(low), abs(high)) > 30 * abs(high - low)
    return int(np.clip(space * (0.55 if many_digits else 0.8), 2, 9))
