"""Quantities from Pint and Astropy, brought to the unit of the values.

Neither is imported: whoever holds such a quantity has done that already.
"""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kcjax._inputs.checks import listed
from kcjax._inputs.correlation import is_shared

_DIFFERENCES = ("u", "U", "type_b", "u_reference")
_POSITIONS = ("value", "reference")


def _is_pint(given: object) -> bool:
    return "pint" in sys.modules and isinstance(given, sys.modules["pint"].Quantity)


def _unit(given: Any) -> Any:
    """Return the unit of a quantity, or None."""
    if _is_pint(given):
        return given.units
    if "astropy.units" in sys.modules:
        unit = getattr(given, "unit", None)
        astropy = sys.modules["astropy.units"]
        return unit if isinstance(unit, astropy.UnitBase | astropy.FunctionUnitBase) else None
    return None


def _text(unit: Any) -> str:
    try:
        return f"{unit:~P}" if hasattr(unit, "_REGISTRY") else str(unit)
    except KeyError:  # Pint has no symbol for the decibel in dB/m, which it takes as a difference.
        return f"{unit:P}".replace("delta_", "")


def _pint_step(unit: Any) -> tuple[Any, bool]:
    """Return a difference of one unit, and whether the scale is logarithmic."""
    marks = [unit._REGISTRY.Quantity(float(x), unit) for x in range(3)]
    zero, one, two = (mark.to_root_units().magnitude for mark in marks)
    if math.isclose(two - one, one - zero):
        return marks[1] - marks[0], False
    return unit._REGISTRY.Quantity(math.log(one / zero)), True


def _astropy_step(unit: Any) -> Any:
    astropy = sys.modules["astropy.units"]
    degrees = {"deg_C": astropy.K, "deg_F": astropy.K / 1.8, "deg_R": astropy.K / 1.8}
    return astropy.Unit(degrees.get(str(unit), getattr(unit, "function_unit", unit)))


def _ratio_of_steps(own: Any, unit: Any) -> float:
    """Return what converts a difference, which is in K for degrees Celsius and in dB for dBm."""
    if not hasattr(own, "_REGISTRY"):
        # Magnitudes run the other way from decibels.
        return abs(float(_astropy_step(own).to(_astropy_step(unit))))
    (source, logarithmic), (target, wanted) = _pint_step(own), _pint_step(unit)
    if logarithmic != wanted:
        raise ValueError("between such scales a difference depends on the value")
    return float(source.m_as(target.units) / target.magnitude)


def _magnitude(quantity: Any, unit: Any, field: str, *, difference: bool) -> Any:
    own, number = _unit(quantity), quantity.magnitude if _is_pint(quantity) else quantity.value
    if type(own) is type(unit) and own == unit:
        return number
    try:
        if difference:
            return number * _ratio_of_steps(own, unit)
        if _is_pint(quantity):
            return quantity.m_as(unit)
        return own.to(unit, number, sys.modules["astropy.units"].temperature())
    except (TypeError, ValueError, AttributeError):
        raise ValueError(
            f"{field} is in {_text(own) or 'no unit'}, which cannot be converted to "
            f"{_text(unit) or 'a plain number'}"
        ) from None


def _entries(given: Any) -> list[Any]:
    """Return the quantity that a column is, or its entries if they may be quantities."""
    if isinstance(given, pd.Series) and str(given.dtype).startswith("pint["):
        return [getattr(given.array, "quantity", None)]
    if _unit(given) is not None:
        return [given]
    if isinstance(given, Mapping):
        return list(given.values())
    loose = isinstance(given, list | tuple) or (
        np.ndim(given) == 1 and getattr(given, "dtype", None) == np.dtype(object)
    )
    return list(given) if loose else []


def first_unit(given: Any) -> Any:
    """Return the unit of the first quantity in a column, or None."""
    if "pint" not in sys.modules and "astropy.units" not in sys.modules:
        return None
    for entry in _entries(given):
        unit = first_unit(entry) if isinstance(entry, list | tuple) else _unit(entry)
        if unit is not None:
            return unit
    return None


def _converted(given: Any, unit: Any, field: str, *, difference: bool) -> Any:
    if _unit(given) is not None:
        return _magnitude(given, unit, field, difference=difference)
    if not (entries := _entries(given)):
        if given is None or pd.isna(given) or given == 0:
            return given
        raise ValueError(f"{field} has {given!r} among quantities: give it a unit too")
    found: Any = [_converted(entry, unit, field, difference=difference) for entry in entries]
    if isinstance(given, Mapping):
        return dict(zip(given, found, strict=True))
    if isinstance(given, pd.Series):
        return pd.Series(found[0] if np.ndim(found[0]) else found, given.index)
    return found


def _parsed(text: str, like: Any) -> Any:
    """Return the unit that a table or an earlier fit names, in the library of another unit."""
    try:
        if hasattr(like, "_REGISTRY"):
            return like._REGISTRY.Unit(text)
        return sys.modules["astropy.units"].Unit(text)
    except Exception as error:  # Pint's parser raises many kinds.
        raise ValueError(
            f"a quantity in {_text(like)} cannot be converted to {text!r}, the unit of the "
            "results: give plain numbers in that unit"
        ) from error


def _is_figure(entry: Any) -> bool:
    """Tell what needs a unit from 0, and from the citations in a column ``reference``."""
    return not isinstance(entry, str) and bool(np.any(entry != 0))


def in_one_unit(columns: dict[Any, Any], target: str | None = None) -> tuple[str | None, list[str]]:
    """Replace quantities by numbers in the unit of the values; return that unit, and notes.

    ``target`` is the unit that plain numbers are known to have, and is then used for all.
    """
    units = {field: first_unit(given) for field, given in columns.items()}
    if all(unit is None for unit in units.values()):
        return None, []
    measured = [f for f in ("value", *columns) if f in _POSITIONS + _DIFFERENCES or is_shared(f)]
    measured = list(dict.fromkeys(f for f in measured if columns.get(f) is not None))
    unit = next((units[field] for field in measured if units[field] is not None), None)
    if target and unit is not None:
        unit = _parsed(target, unit)
    for field, own in units.items():
        if own is not None and field in measured:
            columns[field] = _converted(
                columns[field], unit, field, difference=field not in _POSITIONS
            )
        elif own is not None:
            pure = field in ("n", "dof", "k", "coverage", "include")
            columns[field] = _converted(
                columns[field], own**0 if pure else own, field, difference=False
            )
    if unit is None:
        return None, []
    bare = [
        field
        for field in measured
        if units[field] is None and any(map(_is_figure, np.asarray(columns[field], object).flat))
    ]
    note = f"{listed(bare)} has no unit, and was taken to be in {_text(unit)}. Give it one."
    return _text(unit) or None, [note] if bare and not target else []
