"""Rounding as metrologists do it: the uncertainty to two digits, the value to match."""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal

_EXACT = Context(prec=700, rounding=ROUND_HALF_EVEN)


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def _place(uncertainty: float) -> int:
    """Return the power of ten of the second significant digit, after rounding to it."""
    return Context(prec=2, rounding=ROUND_HALF_EVEN).plus(_decimal(uncertainty)).adjusted() - 1


def matched(value: float, uncertainty: float) -> str:
    """Write a value to the last digit of its uncertainty rounded to two digits."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else ("∞" if value > 0 else "-∞")
    if not 0 < uncertainty < math.inf:
        return f"{value:.15g}" if uncertainty == 0 else f"{value:.6g}"
    place = _place(uncertainty)
    step = Decimal(1).scaleb(place)
    # The shortest decimal rounds as it was typed, but padding it with zeros would invent digits.
    shortest = _decimal(value)
    digits = Decimal(float(value)) if _EXACT.quantize(shortest, step) == shortest else shortest
    rounded = _EXACT.quantize(digits, step)
    rounded = rounded if rounded else rounded.copy_abs()
    magnitude = max(rounded.adjusted(), place + 1)
    # An exponent stands in for long runs of zeros that carry no information.
    if place > 3 or magnitude < -6:
        return f"{_EXACT.scaleb(rounded, -magnitude):f}e{magnitude:+03d}"
    return f"{rounded:f}"


def two_digits(uncertainty: float) -> str:
    """Write an uncertainty to two significant digits."""
    return matched(uncertainty, abs(uncertainty))


def common_guides(uncertainties: list[float]) -> list[float]:
    """Round a column by its least uncertainty, unless that adds more than a digit to an entry."""
    usable = [u for u in uncertainties if 0 < u < math.inf]
    if not usable or _place(max(usable)) - _place(least := min(usable)) > 1:
        return uncertainties
    return [least if 0 < u < math.inf else u for u in uncertainties]


def guide_for(u: float, low: float, high: float) -> float:
    """Return the uncertainty that rounds a value: u, or if that is infinite, its interval's."""
    return u if math.isfinite(u) else (high - low) / 4


def p_value(p: float) -> str:
    """Write a p-value to two digits."""
    if math.isnan(p):
        return "-"
    return f"{p:.2g}" if p >= 1e-300 else "< 1e-300"
