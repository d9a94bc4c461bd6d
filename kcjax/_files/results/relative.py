"""Tell a relative uncertainty from an absolute one, by its unit and that of the values."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kcjax._files.account import Account
from kcjax._files.layout.scale import question_scale, scale_answers
from kcjax._files.messages import ReadError, quote
from kcjax._files.words.columns import TOTALS, Column
from kcjax._files.words.units import (
    is_bare_part,
    is_unit,
    named_part,
    power_of_ten,
    same_unit,
    spelling,
)
from kcjax._files.words.vocabulary import RELATIVE, fold


def relative_power(column: Column, unit: str, value_unit: str) -> int | None:
    """Return p if the uncertainty is in parts of 10**p of the value, or None if absolute."""
    power, value_power = power_of_ten(unit), power_of_ten(value_unit)
    if column.relative or (power and not column.absolute and RELATIVE.search(fold(unit))):
        if unit not in ("", "1") and power is None:
            raise ReadError(
                f"Column {column.title} is relative, but its unit {quote(unit)} is not a fraction "
                "such as %, ppm or 1e-6.",
                columns=[column],
            )
        return power or 0
    alike = power is not None and value_power in (power, None)
    if (
        not unit
        or same_unit(unit, value_unit)
        or _is_said_absolute(column, unit, value_unit, alike)
    ):
        return None
    if is_bare_part(unit) and not column.absolute and _cannot_be_absolute(unit, value_unit):
        return power
    raise _unit_question(column, unit, value_unit, alike)


def _is_said_absolute(column: Column, unit: str, value_unit: str, alike: bool) -> bool:
    """Recognise "abs. u (%)" beside g/100 g, or a chosen "u (mg)" beside values without a unit."""
    if value_unit:
        return column.absolute and alike
    return column.absolute or (column.chosen and not is_bare_part(unit))


def _cannot_be_absolute(part: str, value_unit: str) -> bool:
    """Beside mg/kg, % is relative. Beside µmol/mol or mg/L, ppm may be that very unit."""
    power, value_power = power_of_ten(part), power_of_ten(value_unit)
    if power == -2:
        return value_power != power
    return value_power is None and not re.match(r"[mμnu]g/(?:[mμd]?[lL]|dm3)", spelling(value_unit))


def _unit_question(column: Column, unit: str, value_unit: str, alike: bool) -> ReadError:
    # A unit that cannot be that of the values leaves one answer.
    answers = scale_answers(column)[: 2 if alike or not value_unit else 1]
    if power_of_ten(unit) is None:
        answers = answers[1:]
    if "/" in unit and power_of_ten(value_unit) is not None:
        answers = []  # Beside mg/kg, µg/kg is another unit and no fraction of the value.
    if is_bare_part(unit) and not column.absolute:
        return ReadError(
            f"Column {column.title} in {quote(unit)} could be relative or absolute, since the "
            f"values are in {quote(value_unit)}.",
            *answers,
        )
    if not value_unit and not is_unit(unit) and column.field in TOTALS[:3]:
        answers.append(column.taken_as("U", "It is expanded with k = 2", k=2))
    values = f"are in {quote(value_unit)}" if value_unit else "have no unit"
    return ReadError(
        f"The units differ: column {column.title} is in {quote(unit)} and the values {values}. "
        "Units are not converted, so write both in the same one.",
        *answers,
        columns=[column],
    )


def weigh_scatter(
    column: Column,
    unit: str,
    value_unit: str,
    x: NDArray[np.float64],
    amounts: NDArray[np.float64],
    account: Account,
) -> Column:
    """Let the scatter of the values speak, where the units leave a u (%) open.

    Beside g/100 g it decides. Beside no known unit it only raises a doubt.
    """
    power, known = named_part(unit), np.isfinite(x) & (amounts > 0)
    alike = named_part(value_unit) is None and power_of_ten(value_unit) == power
    settled = column.relative or column.absolute or not is_bare_part(unit)
    if power is None or settled or known.sum() < 3 or (is_unit(value_unit) and not alike):
        return column
    x, absolute = x[known], np.median(amounts[known])
    scatter = 1.483 * np.median(np.abs(x - np.median(x)))
    relative = absolute * np.median(np.abs(x)) * 10.0**power
    if not (scatter > 4 * relative and absolute / 10 < scatter < 3 * absolute):
        return column
    how = f"relative, but it fits the scatter of the values only if they are themselves in {unit}"
    if alike:
        why = "since only then does it fit their scatter"
        how = f"in the unit of the values, {quote(value_unit)}, {why}"
    question_scale(account, column, how)
    return replace(column, absolute=alike)
