"""Read one table's columns into numbers, a row for each row of the file."""

import math
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kcjax._files.grid import Stored
from kcjax._files.messages import ReadError, answer, listing, quote
from kcjax._files.results.cells import MISSING, Cells, parse_name
from kcjax._files.results.dates import read_dates
from kcjax._files.results.replicates import require_replicates
from kcjax._files.results.uncertainty import Reading, Uncertainties, refuse_stray_units
from kcjax._files.words.columns import NUMERIC, REFERENCES, is_chosen
from kcjax._files.words.notation import Number, size_of, split_limit
from kcjax._files.words.units import same_unit


class Block(NamedTuple):
    """A table's numbers. Refused cells are NaN until their rows are dealt with."""

    cells: Cells
    frame: pd.DataFrame
    attrs: dict[str, Any]
    spare: list[str]
    """The fields that had a column, but were not needed."""


def read_block(cells: Cells) -> Block:
    """Read every column in use."""
    options = cells.table.options
    parse = cells.measurement if options.raw else cells.value
    values = refuse_stray_units(cells, "value", cells.read("value", parse, MISSING))
    units = _value_units(cells, values)
    _refuse_half_percentages(cells)
    data, read_as = _facts(cells)
    attrs: dict[str, Any] = {"read_as": read_as}
    data |= {"value": [float(number.amount) for number in values], "unit": units}
    data["row"] = [row.number for row in cells.rows]

    uncertainties = Uncertainties(cells, values, units)
    with np.errstate(all="ignore"):
        found = uncertainties.read()
    u = found["u"].numbers if "u" in found else np.zeros(0)
    cells.refuse(np.isinf(u), "value", "has an uncertainty beyond double precision")
    if "reference" in cells.columns:
        found |= _references(uncertainties)
    for field, (numbers, words) in found.items():
        data[field], read_as[field] = numbers, words.rstrip(",")
    spare = _note_spare(uncertainties, read_as)
    data["text"] = uncertainties.as_written()
    if options.raw:
        _add_limits(cells, data, read_as)
    elif "u" in data:
        data |= _steps(cells, values, data["u"])
    else:
        require_replicates(cells.table)
        data["value"] = [number.amount for number in values]
    if "date" in cells.columns and ("u" in data or options.circulation or options.raw):
        _add_dates(cells, data, attrs)
    return Block(cells, pd.DataFrame(data), attrs, spare)


def _note_spare(source: Uncertainties, read_as: dict[str, str]) -> list[str]:
    """Note what was not needed, such as an sd beside u, and return its fields."""
    cells = source.cells
    spare = [f for f in NUMERIC if f in cells.columns and f not in {*source.used, "dof"}]
    if spare:
        cells.account.note(f"Did not use {listing([cells.name(field) for field in spare])}.")
    if any(n.spread for n in source.values) and not any(c.inline for c in cells.columns.values()):
        cells.account.note(f"Used {read_as['u']}, not the uncertainties in {cells.name('value')}.")
    return spare


def _facts(cells: Cells) -> tuple[dict[str, Any], dict[str, str]]:
    """Read the columns that need no arithmetic."""
    columns = cells.columns
    names = [field for field in ("lab", "artefact") if field in columns]
    data: dict[str, Any] = {field: cells.read(field, parse_name, "") for field in names}
    if "dof" in columns:
        data["dof"] = cells.read("dof", cells.dof, math.nan)
    read_as = {field: cells.name(field) for field in (*data, "value", "unit") if field in columns}
    _add_measurand(cells, data, read_as)
    _add_inclusion(cells, data, read_as)
    if "lab" not in columns:
        groups = pd.Series(data.get("measurand", [""] * len(cells.rows)))
        data["lab"] = [str(count + 1) for count in groups.groupby(groups).cumcount()]
        read_as["lab"] = "the order of the rows, since no column names the laboratories"
    return data, read_as


def _add_measurand(cells: Cells, data: dict[str, Any], read_as: dict[str, str]) -> None:
    """Join the columns that name the measurand, and the heading of its own columns."""
    keys = [k for k, c in cells.columns.items() if {k, c.field} & {"measurand", "level"}]
    keys.sort(key=lambda key: (key != "measurand", cells.columns[key].header))
    heading = cells.table.measurand
    if keys:
        parts = zip(*(cells.read(key, parse_name, "") for key in keys), strict=True)
        data["measurand"] = [" ".join(names) + (heading and f" / {heading}") for names in parts]
        read_as["measurand"] = " and ".join(map(cells.name, keys))
    elif heading:
        data["measurand"] = [heading] * len(cells.rows)
        read_as["measurand"] = "the heading of each group of columns"


def _add_inclusion(cells: Cells, data: dict[str, Any], read_as: dict[str, str]) -> None:
    fields = [field for field in ("include", "exclude") if field in cells.columns]
    if len(fields) > 1:
        message = f"Keep only one of {cells.name('include')} and {cells.name('exclude')}."
        raise ReadError(message, *(cells.columns[field].ignored() for field in fields))
    flags = cells.table.flags()
    sources = [("the opposite of " if f == "exclude" else "") + cells.name(f) for f in fields]
    if False in cells.table.included.values():
        sources.append("the rows that are marked or named")
    for field in fields:
        unclear = np.array([flag is None for flag in flags])
        filled = np.array(list(map(bool, cells.texts(field))))
        cells.refuse(unclear & filled, field, "is neither yes nor no")
        cells.refuse(unclear, field, "is empty, not yes or no")
    if sources:
        data["include"], read_as["include"] = [f is not False for f in flags], " and ".join(sources)


def _add_limits(cells: Cells, data: dict[str, Any], read_as: dict[str, str]) -> None:
    if any(signs := [split_limit(text)[0] for text in cells.texts("value")]):
        data["censored"], read_as["censored"] = signs, f"the signs < and > in {cells.name('value')}"


def _references(source: Uncertainties) -> dict[str, Reading]:
    """Read each result's own reference value. Few methods need it, so a fault is a doubt."""
    own = [source.columns[field] for field in REFERENCES if field in source.columns]
    needed = is_chosen(own, *REFERENCES)
    try:
        with source.cells.tentatively(needed):
            return source.references()
    except ReadError as error:
        if needed:
            raise
        ignored = answer("They do not matter", ignore=[column.key for column in own])
        source.table.doubt(f"Did not use the reference values. {error.doubt.message}", ignored)
        return {}


def _add_dates(cells: Cells, data: dict[str, Any], attrs: dict[str, Any]) -> None:
    """Read the dates. Outside a circulation they cannot alter the result, so faults can wait."""
    columns, options = cells.columns, cells.table.options
    loops = "artefact" in columns and columns["artefact"] is not columns.get("measurand")
    visits = not options.raw and (loops or bool(cells.table.repeats()))
    needed = options.circulation or columns["date"].chosen or visits
    try:
        with cells.tentatively(needed):
            dates, words = read_dates(cells, options.date_order, needed or options.raw)
    except ReadError as error:
        if needed:
            raise
        attrs["unread_date"] = str(error)
        attrs["unread_date_notice"] = error.doubt.notice().to_plain()
        cells.account.note(f"Did not use {cells.name('date')}. {error.doubt.message}")
        cells.account.describe([columns["date"].with_field("")])
    else:
        data["date"], attrs["read_as"]["date"] = dates, words


def _steps(cells: Cells, values: list[Number], u: Any) -> dict[str, Any]:
    """Return what the last digit of each value and of each u is worth."""
    source = cells.table.source() or cells.columns["value"]

    def step(amount: Decimal) -> float:
        exponent = amount.as_tuple().exponent
        return 10.0 ** min(exponent, 300) if isinstance(exponent, int) else math.nan

    def part(number: Number, text: str) -> float:
        spread = number.spread or MISSING
        amount = spread.amount if source.inline else Decimal(repr(size_of(text)))
        return step(amount) / float(amount) if amount.is_finite() and amount else math.nan

    parts = list(map(part, values, cells.table.texts(source)))
    with np.errstate(all="ignore"):
        return {"step": [step(number.amount) for number in values], "u_step": u * np.array(parts)}


def _value_units(cells: Cells, values: list[Number]) -> list[str]:
    """Return each row's unit, from the header, a column of units or the value's own cell."""
    header = cells.columns["value"].unit
    stated = cells.texts("unit") if "unit" in cells.columns else [""] * len(values)
    sources = [(str(unit), number.suffix) for unit, number in zip(stated, values, strict=True)]
    for source in dict.fromkeys(sources):
        given = [unit for unit in (header, *source) if unit]
        if not all(same_unit(given[0], unit) for unit in given[1:]):
            number = cells.rows[sources.index(source)].number
            raise ReadError(
                f"The units differ: the value in row {number} is said to be in "
                f"{' and in '.join(map(quote, given))}.",
                rows=[number],
                columns=[cells.columns["value"]],
            )
    units = [header or unit or suffix for unit, suffix in sources]
    # A cell that cannot be read has no unit to differ in.
    usual = next(filter(None, units), "")
    return [u or (usual if x is MISSING else "") for u, x in zip(units, values, strict=True)]


def _refuse_half_percentages(cells: Cells) -> None:
    """Ask whether a plain u of 0.2 is 0.2 % or 20 %, where a value of 0.1 is shown as 10 %."""
    value, total = cells.columns["value"], cells.table.total()
    if total is None or total.field == "variance":
        return
    if total.unit or total.relative or total.absolute or total.inline:
        return
    for row in cells.rows:
        x, u = row.cell(value.index), row.cell(total.index)
        if isinstance(x, Stored) and x[-2:-1].isdigit() and x[-1] == "%" and u and "%" not in u:
            raise ReadError(
                f"Column {value.title} is formatted as a percentage and column {total.title} is "
                f"not, so {quote(u)} in row {row.number} could be a fraction or a percentage. "
                "Give both the same format.",
                total.taken_as(f"{total.field}_abs", "It is a percentage like the values"),
                rows=[row],
                columns=[value, total],
            )
