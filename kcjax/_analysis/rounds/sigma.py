"""The standard deviation for proficiency assessment, from the ways in which it may be stated."""

import re
import unicodedata
from typing import Any

from kcjax._inputs import parameters
from kcjax._notices import Notice, parameter

NEGLIGIBLE = 0.3
"""ISO 13528 neglects whatever is at most this part of σ_pt."""

_PERCENT = re.compile(r"\s*(\d*[.,]?\d+)\s*%\s*")
_PREFIXES = {"f": -15, "p": -12, "n": -9, "μ": -6, "u": -6, "mc": -6, "m": -3, "": 0, "k": 3}
_MASS = "(" + "|".join(_PREFIXES) + ")g"
_QUOTIENT = re.compile(rf"{_MASS}(?: ?/ ?| per |[ ·⋅.*](?=\S+-1))(?:(100) ?)?{_MASS}(?:-1)?( .*)?")
_PARTS = {"%": -2, "‰": -3, "ppm": -6, "ppb": -9}
_BY_MASS = re.compile(r"m/m|w/w|wt|weight|mass|g/g|w$")


def _power_of_ten(unit: str) -> int | None:
    """Return the exponent of a unit of mass fraction. A bare % or ppm could be by volume."""
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("^", "").strip()
    text = re.sub(r"^g ?/ ?t\b", "mg/kg", text).replace("Kg", "kg")
    if (match := _QUOTIENT.fullmatch(text)) and not re.search(r"[/\d]", match[4] or ""):
        return _PREFIXES[match[1]] - _PREFIXES[match[3]] - (2 if match[2] else 0)
    powers = [power for part, power in _PARTS.items() if part in text]
    by_mass = _BY_MASS.search(text.lower()) and not re.search(r"/v|vol|mol", text.lower())
    return powers[0] if powers and by_mass else None


def _horwitz(level: float, unit: str) -> float:
    """Return Horwitz's standard deviation, with Thompson's ends, in the unit of the level."""
    if (power := _power_of_ten(unit)) is None:
        has = f"are in {unit!r}" if unit else "state no unit"
        cause = (
            "Horwitz's formula needs a unit of mass fraction, such as mg/kg, g/100 g or % m/m, and "
            f"the values {has}. State the unit with the data, or give "
        )
        raise ValueError(Notice(cause, parameter("sigma_pt"), " a number", parameter="sigma_pt"))
    c = float(f"{level * 10.0**power:.14e}")  # so that a level on a boundary stays there
    if not 0 < c <= 1:
        cause = f"Horwitz's formula needs a mass fraction above 0 and up to 1, not {level:g} {unit}"
        raise ValueError(Notice(cause, parameter="sigma_pt"))
    if c < 1.2e-7:
        return 0.22 * level
    return float(0.02 * c**0.8495 if c <= 0.138 else 0.01 * c**0.5) * level / c


def percentage(given: Any) -> float:
    """Return the number in a text such as "15%", or else 0."""
    match = isinstance(given, str) and _PERCENT.fullmatch(given)
    return float(match[1].replace(",", ".")) if match else 0.0


def check_sigma(given: Any) -> None:
    """Raise for a ``sigma_pt`` that is in none of its forms."""
    if isinstance(given, str):
        if given != "horwitz" and not percentage(given):
            rule = (
                f" must be a positive number, a percentage as in '15%', or 'horwitz', not {given!r}"
            )
            raise ValueError(Notice(parameter("sigma_pt"), rule, parameter="sigma_pt"))
    elif given is not None:
        parameters.number("sigma_pt", given, 0)


def sigma_at(given: Any, level: float, unit: str) -> float:
    """Return σ_pt for a material of this level."""
    if given == "horwitz":
        return _horwitz(level, unit)
    if not isinstance(given, str):
        return float(given)
    if not level:
        cause = f" is {given} of a value that is 0: give it as a number"
        raise ValueError(Notice(parameter("sigma_pt"), cause, parameter="sigma_pt"))
    return percentage(given) / 100 * abs(level)


def at_most(size: float, limit: float) -> bool:
    """Compare as decimal arithmetic would."""
    return bool(size <= limit * (1 + 1e-9))
