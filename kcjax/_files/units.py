"""Compare units, and tell a relative uncertainty from an absolute one."""

import re
import unicodedata

from kcjax._files.headings import Column
from kcjax._files.messages import ReadError, column_option, quote

_PARTS = {"%": -2, "percent": -2, "pct": -2, "‰": -3, "ppm": -6, "ppb": -9}
_PREFIXES = {"p": -12, "n": -9, "μ": -6, "u": -6, "m": -3, "c": -2, "d": -1, "": 0, "k": 3}


def spelling(unit: str) -> str:
    """Reduce a unit to one spelling. Letter case stays: mΩ is not MΩ."""
    unit = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("^", "")
    unit = re.sub(r"[ ·⋅.]([^\W\d]+)-1$", r"/\1", unit).replace(" ", "")
    return unit.lower() if unit.lower() in _PARTS else unit


def _power_of_ten(unit: str) -> int | None:
    """Return the exponent of a unit of dimension one, such as ppm, 10^-6 or µV/V."""
    if unit in _PARTS:
        return _PARTS[unit]
    if match := re.fullmatch(r"(?:1?[x×*]?10|1[eE])(-\d{1,2})", unit):
        return int(match[1])
    if match := re.fullmatch(r"([pnμumcdk]?)([^\W\d]+)/(100)?([pnμumcdk]?)\2", unit):
        return _PREFIXES[match[1]] - _PREFIXES[match[4]] - (2 if match[3] else 0)
    return None


def relative_power(column: Column, unit: str, value_unit: str) -> int | None:
    """Return p if the uncertainty is in parts of 10**p of the value, or None if absolute."""
    own, other = spelling(unit), spelling(value_unit)
    power = _power_of_ten(own)
    name = quote(column.header)
    if column.relative:
        if own not in ("", "1") and power is None:
            raise ReadError(
                f"Column {name} is relative, but its unit {quote(unit)} is not a fraction "
                "such as %, ppm or 1e-6."
            )
        return power or 0
    if own in ("", other):
        return None
    as_relative = (
        f" If it is relative to the value, say so with "
        f"{column_option(column.field.replace('unstated', 'U') + '_rel', column.header)}."
    )
    if own in _PARTS:
        # Beside a value in µmol/mol, ppm may be that very unit. Beside mg/kg, % is not.
        value_power = _power_of_ten(other)
        if value_power is None or (own == "%" and value_power != power):
            return power
        raise ReadError(
            f"Column {name} in {quote(unit)} could be relative or absolute, since the values are "
            f"in {quote(value_unit)}. If it is absolute, give it the values' unit.{as_relative}"
        )
    if not other and column.chosen:
        return None
    values = f"are in {quote(value_unit)}" if other else "have no unit"
    raise ReadError(
        f"The units differ: column {name} is in {quote(unit)} and the values {values}. Units "
        "are not converted, so write both in the same one." + (as_relative if power else "")
    )
