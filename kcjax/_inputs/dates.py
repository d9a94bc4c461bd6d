"""Dates as numbers. Calendar dates become years of 365.25 days since 1970."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._inputs.arrays import Locate, as_array
from kcjax._inputs.parameters import refusal
from kcjax._notices import Notice, Remedy, Term, parameter

_YEAR = 365.25 * 86400  # seconds
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d.*)?")
_RULE = Notice(
    "but must be a finite number or a calendar date, as text in the form 2024-03-31",
    Term(". read_results reads other spellings", ""),
)


def _years(dates: NDArray[Any]) -> NDArray[np.float64]:
    seconds = (dates.astype("M8[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return np.asarray(seconds / _YEAR)


def one_date(given: Any) -> tuple[float, bool]:
    """Return a date as a number, NaN for a blank, and whether it is a calendar date."""
    if isinstance(given, str):
        given = pd.Timestamp(text) if _ISO.fullmatch(text := given.strip()) else text or None
    if pd.isna(given):
        return np.nan, False
    if isinstance(given, datetime.date | np.datetime64):
        return float(_years(np.asarray(pd.Timestamp(given).to_datetime64()))), True
    if isinstance(given, bool | np.bool_ | np.timedelta64) or np.isinf(number := float(given)):
        raise ValueError(given)
    return number, False


def as_times(given: Any, locate: Locate) -> tuple[NDArray[np.float64], bool]:
    """Return dates as numbers, with NaN for blanks, and whether they are calendar dates."""
    array = as_array(given, "date")
    if array.dtype.kind == "M":
        return _years(array), True
    if array.dtype.kind in "fiu" and not np.isinf(array).any():
        return array.astype(float), False
    times, calendar = np.empty(len(array)), np.empty(len(array), bool)
    for row, entry in enumerate(array):
        try:
            times[row], calendar[row] = one_date(entry)
        except (TypeError, ValueError):
            raise ValueError(Notice(locate((row,)), f": date is {str(entry)!r}, ", _RULE)) from None
    if calendar.any() and (plain := ~calendar & ~np.isnan(times)).any():
        row = int(np.argmax(plain))
        raise ValueError(
            f"{locate((row,))}: date is the number {times[row]:g}, among calendar dates: give all "
            "in one form"
        )
    return times, bool(calendar.any())


def read_epoch(given: Any) -> tuple[float, bool]:
    """Check the parameter ``epoch``; return it as ``one_date`` does."""
    try:
        found = one_date(given)
    except (TypeError, ValueError):
        found = np.nan, False
    if given is not None and np.isnan(found[0]):
        raise refusal("epoch", given, "a number or a date such as '2024-03-31'")
    return found


def as_dates(times: Any, calendar: bool) -> NDArray[Any]:
    """Undo ``as_times``, to the second."""
    if not calendar:
        return np.array(times, float)
    blank = np.isnan(times)
    seconds = np.rint(np.where(blank, 0.0, times) * _YEAR).astype(np.int64)
    return np.where(blank, np.datetime64("NaT", "s"), seconds.astype("M8[s]"))


def refuse_other_form(epoch: Any, *, calendar: bool) -> None:
    """Raise unless an epoch is in the form that the dates have."""
    if epoch is not None and read_epoch(epoch)[1] != calendar:
        form = "calendar dates: give one, as in '2024-03-31'" if calendar else "numbers: give one"
        fault = parameter("epoch"), f" is {epoch!r}, but the dates are {form}"
        remedy = Remedy("Use the default epoch", parameters={"epoch": None})
        raise ValueError(Notice(*fault, parameter="epoch", remedies=[remedy]))
