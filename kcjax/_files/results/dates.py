"""Read the column of dates, asking where day and month could be either way round."""

import math
import re
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kcjax._files.grid import Stored
from kcjax._files.messages import ReadError, answer, quote
from kcjax._files.results.cells import Cells
from kcjax._files.words.dates import parse_date
from kcjax._files.words.notation import CellError, size_of

_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}

Dates = dict[str, datetime | None]


def read_dates(cells: Cells, order: str | None, needed: bool) -> tuple[NDArray[Any], str]:
    """Return calendar dates or plain numbers, and in words how they were read."""
    texts = dict.fromkeys(cells.texts("date"))
    numbers = [text for text in texts if math.isfinite(size_of(text))]
    # 20240305 and 03.2024 are dates, if all are.
    if 2 * len(numbers) > len(texts) and not all(map(_is_compact, numbers)):
        days = cells.read("date", lambda text: _number(cells, text), math.nan)
        return np.array(days), f"{cells.name('date')}, as plain numbers"
    readings = {o: {t: parse_date(t, o) for t in texts} for o in ([order] if order else _FIRST)}
    order = order or _settle(cells, readings, needed)

    def parse(text: str) -> datetime | None:
        if (date := readings[order][text]) is None:
            raise CellError("is not a date such as 2024-03-05" if text else "is empty")
        return date

    by_order = any(parse_date(t, "dmy") != parse_date(t, "mdy") for t in texts)
    words = cells.name("date") + (f", with the {_FIRST[order]} first" if by_order else "")
    return np.array(cells.read("date", parse, None), "datetime64[ns]"), words


def _is_compact(text: str) -> bool:
    form = r"\d{8}" if isinstance(text, Stored) else r"\d{8}|\d\d?\.\d{4}"
    return bool(re.fullmatch(form, text) and parse_date(text, "dmy"))


def _number(cells: Cells, text: str) -> float:
    if re.fullmatch(r"-?\d+[.,]\d+", text):
        return float(text.replace(",", "."))
    return cells.plain(text)


def _span(dates: Dates) -> float:
    known = [date for date in dates.values() if date]
    return (max(known) - min(known)).total_seconds() if known else 0.0


def _possible_orders(readings: dict[str, Dates]) -> list[str]:
    """Return the orders that read most dates, and differ: dmy alone for 13/03/21 and 04/03/21."""
    read = {order: sum(map(bool, dates.values())) for order, dates in readings.items()}
    orders = [order for order in readings if read[order] == max(read.values())]
    # 24/03/05 is rare, and only in question where it brings the dates closer together.
    if orders[0] != "ymd" and _span(readings["ymd"]) >= _span(readings[orders[0]]):
        orders = [order for order in orders if order != "ymd"]
    first = readings[orders[0]]
    return orders[:1] + [order for order in orders[1:] if readings[order] != first]


def _settle(cells: Cells, readings: dict[str, Dates], needed: bool) -> str:
    if len(orders := _possible_orders(readings)) == 1:
        return orders[0]
    column, first = cells.columns["date"], readings[orders[0]]
    open_ = {text for text in first if any(readings[o][text] != first[text] for o in orders)}
    rows = [row for row in cells.rows if row.cell(column.index) in open_]
    example = rows[0].cell(column.index)
    place = f"{quote(example)} (row {rows[0].number}, column {column.title})"
    answers = [answer(f"The {_FIRST[order]} comes first", date_order=order) for order in orders]
    # Nobody who writes points puts the month first.
    if orders == ["dmy", "mdy"] and all(re.match(r"\d+\. ?\d+\.", text) for text in open_):
        if needed:
            message = f"Read the date {place} with the day first, though the month could be."
            cells.account.doubt(message, *answers, rows=rows, columns=[column])
        return "dmy"
    either = " or the ".join(_FIRST[order] for order in orders)
    message = f"The date {place} could have the {either} first, and no other date settles it."
    raise ReadError(message, *answers, rows=rows, columns=[column])
