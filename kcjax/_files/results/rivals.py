"""Unused columns of numbers that could be the values or their uncertainties instead."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kcjax._files.layout.captions import WIDEST_FACTOR
from kcjax._files.layout.derived import is_derived
from kcjax._files.layout.table import Table, counts_rows
from kcjax._files.layout.values import could_be_values
from kcjax._files.messages import ReadError
from kcjax._files.results.replicates import uncertainty_answers
from kcjax._files.results.uncertainty import rounding
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import TOTALS, Column
from kcjax._files.words.notation import has_spread
from kcjax._files.words.units import is_unit, power_of_ten, spelling

Floats = NDArray[np.float64]


def question_rivals(table: Table, spare: Sequence[Column], x: Floats, u: Floats) -> None:
    """Compare each unused column with the values and their standard uncertainties."""
    value = table.columns["value"]
    source = table.source() or value
    for column in spare:
        if not table.holds_numbers(column) or counts_rows(table.rows, column):
            continue
        if value.chosen and any(map(has_spread, table.texts(column))):
            continue  # Another measurand.
        numbers = table.sizes(column)
        known = np.isfinite(numbers) & np.isfinite(x) & (u > 0)
        if set(numbers[known]) <= {0, 1}:
            continue
        c = numbers[known]
        if _like_values(table, column, source, c, x[known], u[known]):
            if not value.chosen and (column.says(vocabulary.CORRECTED) or not value.explicit):
                _ask_value(table, value, column)
        elif not (source.chosen and source.field in TOTALS) and _like_uncertainty(
            table, column, c, x[known], u[known]
        ):
            _ask_uncertainty(table, source, column, whole=bool((c == c.round()).all()))


def _ask_uncertainty(table: Table, source: Column, column: Column, whole: bool) -> None:
    answers = uncertainty_answers(column, f"Column {column.title}")
    if column.field == "variance":
        answers = [column.taken_as("variance", f"Column {column.title} is its square")]
    if source.field in ("sd", "type_a") and "type_b" not in table.columns:
        answers.append(column.taken_as("type_b", "It is the Type B part, to be added"))
    if "reference" in table.columns and "u_reference" not in table.columns:
        answers.append(column.taken_as("u_reference", "It is that of the reference value"))
    if whole and "dof" not in table.columns:
        answers.append(column.taken_as("dof", "It holds degrees of freedom"))
    table.doubt(
        f"Took the uncertainty from column {source.title}, but column {column.title} "
        "could also be one.",
        *answers,
        column.ignored(),
        columns=[source, column],
    )


def question_numbers(table: Table) -> None:
    """Question unknown columns of numbers, where no uncertainty helps to judge them."""
    answers = (options for doubt in table.account.doubts for _, options in doubt.answers)
    asked = {key for options in answers for key in options.get("ignore", ())}
    for column in table.open_columns() if not table.measurand else ():
        uncertain = column.says(vocabulary.LIKE_UNCERTAINTY) and table.holds_numbers(column)
        free = column.with_field("")
        rival = not table.columns["value"].chosen and could_be_values(table.rows, free)
        if (uncertain or rival) and column.key not in asked and not column.derived:
            message = f"Did not use column {column.title}, which may hold results or uncertainties."
            table.doubt(message, column.as_values(), *uncertainty_answers(column), column.ignored())


def _other_unit(column: Column, value: Column) -> bool:
    return is_unit(column.unit) and spelling(column.unit) != spelling(value.unit)


def _like_values(
    table: Table, column: Column, source: Column, c: Floats, x: Floats, u: Floats
) -> bool:
    value, before_u = table.columns["value"], column.index + 1 == source.index
    if before_u and len(c) > 2 and np.ptp(x) == 0 < np.ptp(c):
        return True  # The values are nominal, and this is what was found.
    if _is_something_else(table, column, c, x):
        return False
    # An uncertainty usually follows its own value, which outweighs a header as slight as w.
    counts = (c == c.round()).all() and c.max() < 100
    slight = len(value.name) < 3 and not (counts or (value.unit and _other_unit(column, value)))
    if before_u and (slight or value.index > source.index):
        return True
    return _is_a_form(column, c, x, u) and not _other_unit(column, value)


def _is_something_else(table: Table, column: Column, c: Floats, x: Floats) -> bool:
    """Recognise an uncertainty, a copy of the values, a reference value, a Temperature or x2."""
    if column.field not in ("", "value") or column.derived or column.is_like_uncertainty():
        return True
    if np.array_equal(c, x) or (len(c) > 1 and np.ptp(c) == 0):
        return True
    # Whatever its name, a column that rises and falls with the values is a form of them.
    tracks = len(c) > 3 and np.std(c - x) < 0.3 * np.std(x) and not column.says(vocabulary.COMPUTED)
    explained = (column.is_harmless() and not tracks) or _is_replicate(table, column)
    return explained and not column.says(vocabulary.CORRECTED)


def _is_a_form(column: Column, c: Floats, x: Floats, u: Floats) -> bool:
    """Recognise "Other result", or 10.2, 10.4 beside 10.1, 10.5. A correction may reach a tenth."""
    if column.says(vocabulary.VALUE) and not (column.field or column.says(vocabulary.REFERENCE)):
        return True
    corrected = column.says(vocabulary.CORRECTED)
    near = np.abs(c - x) <= np.maximum(5 * np.maximum(u, np.ptp(x)), 0.1 * np.abs(x) * corrected)
    # Small positive numbers beside values near zero are more likely uncertainties.
    signs = (c > 0).all() and not (x > 0).all()
    alike = corrected or 0.5 < np.median(np.abs(c)) / np.median(np.abs(x)) < 2
    return bool(near.mean() > 0.7 and alike and not signs)


def _is_replicate(table: Table, column: Column) -> bool:
    """Recognise one of x1, x2, x3."""
    stems = [re.sub(r"\d+", "0", other.header) for other in table.unused]
    stem = re.sub(r"\d+", "0", column.header)
    return column.name == "median" or ("0" in stem and stems.count(stem) > 1)


def _ask_value(table: Table, value: Column, column: Column) -> None:
    answers = [value.as_values(), column.as_values()]
    if column.says(vocabulary.CORRECTED):
        message = f"Columns {value.title} and {column.title} could both be the values."
        raise ReadError(message, *answers)
    table.doubt(
        f"Took the values from column {value.title}, but column {column.title} could hold them.",
        *answers,
        column.taken_as("reference", "It holds each result's own reference value"),
    )


def _like_uncertainty(table: Table, column: Column, c: Floats, x: Floats, u: Floats) -> bool:
    if _is_no_uncertainty(column, c, (c - x) / u):
        return False
    percent = any(text.endswith("%") for text in table.texts(column)[:5])
    power = -2 if percent else power_of_ten(column.unit)
    readings = [np.sqrt(c) if column.field == "variance" else c]
    if power is not None or column.relative:
        readings.append(c * np.abs(x) * 10.0 ** (power or 0))
    if column.field or column.k:
        slack = 0.15 + max(map(rounding, table.texts(column)[:200]))
        return not any(_agrees(column, reading / u, slack) for reading in readings)
    if column.is_like_uncertainty() or any(_in_step(r, u) for r in (c, c * np.abs(x), np.sqrt(c))):
        return True
    other = _other_unit(column, table.columns["value"])
    return _is_of_its_size(readings[1:] if other else readings, c, x, u)


def _is_no_uncertainty(column: Column, c: Floats, away: Floats) -> bool:
    """Recognise signed numbers, U(D), a Temperature, or one end of an interval."""
    if (c < 0).any() or not c.any() or column.field not in ("", *TOTALS) or is_derived(column):
        return True
    limit = column.says(vocabulary.INCIDENTAL) and 0.9 < abs(away).min() < WIDEST_FACTOR
    harmless = column.is_harmless() and not column.is_like_uncertainty()
    return not column.field and (limit or harmless)


def _is_of_its_size(readings: list[Floats], c: Floats, x: Floats, u: Floats) -> bool:
    """Recognise 0.3, 0.5 beside the uncertainties 0.2, 0.1, but not the counts or codes 3, 5."""
    if (c == c.round()).all() and not (u == u.round()).all() and (u < 1).any():
        return False
    highest = max(WIDEST_FACTOR * float(np.median(u)), 3 * float(np.std(x)))
    return any(np.median(u) / 10 <= np.median(reading) <= highest for reading in readings)


def _in_step(c: Floats, u: Floats) -> bool:
    """Tell whether two columns vary, and in proportion."""
    ratio = c / u
    return bool(len(c) > 2 and u.max() > 1.3 * u.min() and ratio.max() < 1.08 * ratio.min())


def _agrees(column: Column, ratio: Floats, slack: float) -> bool:
    """Tell whether a second uncertainty is the multiple of u that its header says."""
    low = high = column.k or 1.0
    if column.k is None and column.field in ("U", "unstated"):
        low, high = (1.9 if column.field == "U" else 1.0), WIDEST_FACTOR
    return bool(np.mean((ratio > low * (1 - slack)) & (ratio < high * (1 + slack))) > 0.7)
