"""Assemble the table of results from a file's columns."""

import math
from typing import Any

import numpy as np
import pandas as pd

from kcjax._files.cells import MISSING, Cells, parse_flag, parse_name
from kcjax._files.headings import NUMERIC
from kcjax._files.messages import ReadError, listing, quote
from kcjax._files.notation import Number
from kcjax._files.replicates import average_replicates, require_replicates
from kcjax._files.uncertainty import Uncertainties
from kcjax._files.units import spelling

_ORDER = ("value", "u", "type_b", "n", "dof", "include", "measurand", "unit")


def assemble(cells: Cells, k: float | None, skip_unreadable: bool) -> pd.DataFrame:
    """Return the results by laboratory, with ``read_as`` and any ``unit`` in their attrs."""
    values = cells.read("value", cells.value, MISSING)
    units = _value_units(cells, values)
    data, read_as = _facts(cells)
    data |= {"value": [float(number.amount) for number in values], "unit": units}

    uncertainties = Uncertainties(cells, values, units, k)
    with np.errstate(all="ignore"):  # Refused cells are NaN until their rows are dealt with.
        for field, (numbers, words) in uncertainties.read().items():
            data[field], read_as[field] = numbers, words.rstrip(",")
    for position in np.flatnonzero(np.isinf(data.get("u", []))):
        cells.refuse(int(position), "value", "has an uncertainty beyond double precision")
    spare = [f for f in NUMERIC if f in cells.columns and f not in {*uncertainties.used, "dof"}]
    if spare:
        cells.notes.append(f"Did not use {listing([cells.name(field) for field in spare])}.")
    if "u" not in data:
        require_replicates(cells, data)
        data["value"] = [number.amount for number in values]

    table = pd.DataFrame(data)[cells.readable(skip_unreadable)]
    _require_one_unit(table)
    if "u" not in table:
        table = average_replicates(table)
        read_as["u"] = "the standard deviation of the mean" + (
            f" and {read_as['type_b']} added in quadrature" if "type_b" in read_as else ""
        )
        read_as["value"] = f"the mean of each laboratory's rows in {read_as['value']}"
        read_as["n"] = "the number of each laboratory's rows"

    unit = ""
    if len(set(map(spelling, table["unit"].unique()))) == 1:
        unit = str(table.pop("unit").iloc[0])
    table = table.set_index("lab")[[field for field in _ORDER if field in table]]
    table.attrs["read_as"] = {f: read_as[f] for f in ("lab", *_ORDER) if f in read_as}
    if unit:
        table.attrs["unit"] = unit
    return table


def _facts(cells: Cells) -> tuple[dict[str, Any], dict[str, str]]:
    """Read the columns that need no arithmetic."""
    columns = cells.columns
    data: dict[str, Any] = {
        field: cells.read(field, parse_name, "")
        for field in ("lab", "measurand")
        if field in columns
    }
    if "dof" in columns:
        data["dof"] = cells.read("dof", cells.dof, math.nan)
    if "include" in columns:
        data["include"] = cells.read("include", parse_flag, True)
    read_as = {field: cells.name(field) for field in (*data, "value", "unit") if field in columns}
    if "exclude" in columns:
        if "include" in columns:
            raise ReadError(
                f"Keep only one of {cells.name('include')} and {cells.name('exclude')}."
            )
        data["include"] = cells.read("exclude", lambda text: not (text and parse_flag(text)), True)
        read_as["include"] = f"the opposite of {cells.name('exclude')}"
    if "lab" not in columns:
        groups = pd.Series(data.get("measurand", [""] * len(cells.rows)))
        data["lab"] = [str(count + 1) for count in groups.groupby(groups).cumcount()]
        read_as["lab"] = "numbered in order, since no column names the laboratories"
    return data, read_as


def _value_units(cells: Cells, values: list[Number]) -> list[str]:
    """Return each row's unit, from the header, a column of units or the value's own cell."""
    header = cells.columns["value"].unit
    stated = cells.texts("unit") if "unit" in cells.columns else [""] * len(values)
    sources = [(str(unit), number.suffix) for unit, number in zip(stated, values, strict=True)]
    for source in dict.fromkeys(sources):
        given = [unit for unit in (header, *source) if unit]
        if len(set(map(spelling, given))) > 1:
            raise ReadError(
                f"The units differ: the value in row {cells.rows[sources.index(source)].number} "
                f"is said to be in {' and in '.join(map(quote, given))}."
            )
    return [header or unit or suffix for unit, suffix in sources]


def _require_one_unit(table: pd.DataFrame) -> None:
    seen: dict[str, tuple[str, str]] = {}
    rows = table.assign(measurand=table.get("measurand", "")).drop_duplicates(["measurand", "unit"])
    for lab, measurand, unit in zip(rows["lab"], rows["measurand"], rows["unit"], strict=True):
        first_lab, first = seen.setdefault(measurand, (lab, unit))
        if spelling(unit) != spelling(first):
            raise ReadError(
                f"The units differ{f' for {quote(measurand)}' if measurand else ''}: "
                f"{quote(first_lab)} has {quote(first)} and {quote(lab)} has {quote(unit)}. "
                "Units are not converted, so write all results in the same one."
            )
