"""A table with a row for each measurement: a repeated label means replicates, and u is optional."""

import copy
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._inputs.arrays import as_array, as_flags, as_numbers
from kcjax._inputs.checks import listed
from kcjax._inputs.circulation import (
    Groups,
    are_row_numbers,
    attrs_with_unit,
    with_arguments,
)
from kcjax._inputs.comparison import aligned, as_index
from kcjax._inputs.correlation import is_shared
from kcjax._inputs.dates import as_dates, as_times
from kcjax._inputs.spelling import bare_name
from kcjax._inputs.tables import as_table, one_measurand, table_columns, table_labels

MOST_GROUPS = 20_000
# Within these limits no sum of squares overflows or vanishes.
_SMALLEST, _LARGEST = 1e-100, 1e100
_NUMBERS = ("u", "k", "sd", "n", "dof", "type_b")
_LOOKALIKES = {
    **dict.fromkeys(("U", "unc", "uncertainty", "Uncertainty"), "u"),
    **{name.title(): name for name in ("k", "sd", "censored", "date")},
    "SD": "sd",
}


@dataclass(frozen=True)
class Measurements:
    """Checked copies of the rows. A NaN value is a missing result, and a censored one a limit."""

    groups: Groups
    columns: dict[str, NDArray[Any]]
    """``value``, ``include`` and ``censored``, then those others that were given and are used."""
    member: str
    """What a label names: a participant, a laboratory or a unit."""
    calendar: bool
    attrs: dict[Any, Any]
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Return a column, which is NaN if it was not given."""
        return self.columns.get(name, np.full(len(self.groups.codes), np.nan))

    @property
    def unit(self) -> str:
        """The unit of the values, or "" if it is not known."""
        return str(self.attrs.get("unit") or "")

    def whose(self, rows: NDArray[np.bool_]) -> "pd.Index[Any]":
        """Return the labels that these rows have."""
        return self.groups.names[np.unique(self.groups.codes[rows])]

    def locate(self, where: tuple[int, ...]) -> str:
        """Name a row."""
        label = str(self.groups.names[self.groups.codes[where[0]]])
        return f"{self.member} {label!r} (row {where[0] + 1} of the results)"

    def refuse(self, bad: NDArray[np.bool_], name: str, rule: str) -> None:
        """Raise for the first bad entry of a column."""
        if bad.any():
            row = int(np.argmax(bad))
            raise ValueError(f"{self.locate((row,))}: {name} is {self[name][row].item()!r}, {rule}")

    def table(self) -> pd.DataFrame:
        """Return the table form."""
        table = pd.DataFrame(self.columns, index=self.groups.by_row.copy())
        if "date" in self.columns:
            table["date"] = as_dates(self["date"], self.calendar)
        table.attrs = copy.deepcopy(self.attrs)
        return table

    def to_plain(self) -> dict[str, Any]:
        """Return built-in types only, for storing."""
        return {
            "labels": self.groups.by_row.tolist(),
            "columns": {name: column.tolist() for name, column in self.columns.items()},
            "member": self.member,
            "calendar": self.calendar,
            "attrs": self.attrs,
            "notes": list(self.notes),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Measurements":
        """Undo ``to_plain``."""
        columns = {name: np.array(column) for name, column in plain["columns"].items()}
        known = plain["member"], plain["calendar"], plain["attrs"], tuple(plain["notes"])
        return cls(_grouped(plain["labels"], plain["member"]), columns, *known)


def _grouped(labels: Any, member: str) -> Groups:
    groups = Groups.of(labels, member)
    if len(groups) > MOST_GROUPS:
        raise ValueError(f"there are {len(groups):,} {member} labels: the limit is {MOST_GROUPS:,}")
    return Groups(groups.names.rename("lab"), groups.codes)


def _tabulated(values: Any) -> pd.DataFrame:
    """Return the table, or make one of the values."""
    if isinstance(table := as_table(values), pd.DataFrame):
        levels = [name for name in ("date", "measurand") if name in table.index.names]
        return table.reset_index(levels) if levels else table
    values = pd.Series(values) if isinstance(values, dict) else values
    if (shape := as_array(values, "values").shape) != shape[:1] or not shape:
        raise ValueError(
            f"values must have one entry for each measurement, not shape {shape}: give replicates "
            "as further entries with the same label"
        )
    made: pd.DataFrame = as_table({"value": values})
    return made


def _labels(table: pd.DataFrame, labels: Any) -> "pd.Index[Any]":
    if isinstance(labels, pd.Series) and labels.index.isin(table.index).all():
        labels = aligned(labels, as_index(table.index), "labels")
    names = table_labels(table) if labels is None else as_index(labels)
    if len(names) != len(table):
        raise ValueError(f"unequal lengths: labels has {len(names)} entries, not {len(table)}")
    return names


def _unused(table: pd.DataFrame, used: Collection[str]) -> Iterator[str]:
    """Note the columns that look as if they bore on the result, and do not."""
    for name in table.columns:
        meant = _LOOKALIKES.get(name)
        if meant in used and meant not in table.columns:
            yield f"The column {name!r} was not used. Should it be {meant!r}?"
    # A coverage factor only describes u.
    spare = [name for name in table.columns if name in _NUMBERS or is_shared(name)]
    if spare := [name for name in spare if name not in (*used, "k") and table[name].notna().any()]:
        yield f"This analysis has no use for {listed(spare)}, which can be left out of the table."


def _crowded(value: NDArray[np.float64]) -> Iterator[str]:
    """Say so if the values differ only in the last digits that a float holds."""
    distinct = np.unique(value[~np.isnan(value)])
    if len(distinct) > 3:
        low, high = np.quantile(distinct, [0.25, 0.75])
        if high - low < 100 * np.spacing(abs(high)):
            yield (
                "The values differ by under 100 floating-point spacings, so digits may have been "
                "lost on input. Subtract a nominal value from all of them beforehand."
            )


def _spelt_alike(data: Measurements) -> Iterator[str]:
    """Question labels that differ only in case, spaces or punctuation, unless the reader did."""
    names = data.groups.names
    if "read_as" in data.attrs or pd.api.types.is_numeric_dtype(names):
        return
    if len(who := names[names.map(bare_name).duplicated(keep=False)]):
        yield (
            f"The labels {listed(who)} count as different, although some differ only in their "
            f"spelling. If they name one {data.member}, spell them alike."
        )


def _check(data: Measurements) -> None:
    value, n, sd = data["value"], data["n"], data["sd"]
    data.refuse(np.isinf(value), "value", "but must be finite, or blank if it is missing")
    extreme = (np.abs(value) > _LARGEST) | ((value != 0) & (np.abs(value) < _SMALLEST))
    data.refuse(extreme, "value", f"outside {_SMALLEST:g} to {_LARGEST:g}: use another unit")
    data.refuse(~np.isin(data["censored"], ("", "<", ">")), "censored", "not '<', '>' or blank")
    data.refuse((data["censored"] != "") & np.isnan(value), "value", "but must be the limit")
    for name in ("u", "k"):
        bad = (data[name] <= 0) | np.isinf(data[name])
        data.refuse(bad, name, "but must be positive and finite, or blank")
    if "sd" in data.columns:
        if "n" not in data.columns:
            raise ValueError("the column 'sd' needs a column 'n', the number of results behind it")
        data.refuse((sd < 0) | np.isinf(sd), "sd", "but must be finite and 0 or more")
        whole = (n >= 1) & (np.floor(n) == n) & np.isfinite(n)
        data.refuse(
            ~whole & ~(np.isnan(n) & np.isnan(sd)), "n", "but must be a whole number from 1"
        )
        data.refuse((n > 1) & np.isnan(sd) & ~np.isnan(value), "sd", "but n is more than 1")


def read_measurements(
    values: Any, *, member: str, used: Collection[str], labels: Any, **arguments: Any
) -> Measurements:
    """Check and copy the arguments of ``fit``. ``used`` names the optional columns that count."""
    table = _tabulated(values)
    if not len(table):
        raise ValueError("there are no results")
    if arguments := {name: given for name, given in arguments.items() if given is not None}:
        table = with_arguments(table, arguments)
    if "value" not in table.columns:
        raise ValueError(
            f"the table has no column 'value'; it has {listed(table.columns, 12)}. It needs a row "
            "for each measurement, with the label as its index"
        )
    if "sd" in used and "sd" not in table.columns:  # Then n may only number the replicates.
        used = set(used) - {"n"}
    if "shared" in used:
        used = [*used, *filter(is_shared, table.columns)]
    if repeated := {*used, "censored"} & set(table.columns[table.columns.duplicated()]):
        raise ValueError(f"the table has more than one column {listed(sorted(repeated))}")
    notes = [*table_columns(table, ())[1], *one_measurand(table), *_unused(table, used)]

    names = _labels(table, labels)
    if labels is None and not isinstance(values, pd.DataFrame | pd.Series):
        names = pd.RangeIndex(1, len(table) + 1) if are_row_numbers(names, {}) else names
    data = Measurements(_grouped(names, member), {}, member, False, attrs_with_unit(table), ())
    flags = table["include"].to_numpy() if "include" in table else np.ones(len(table), bool)
    signs = table["censored"].tolist() if "censored" in table else [""] * len(table)
    data.columns["value"] = as_numbers(table["value"].to_numpy(), "value", data.locate).copy()
    data.columns["include"] = as_flags(flags, "include", data.locate).copy()
    data.columns["censored"] = np.array(["" if pd.isna(s) else str(s).strip() for s in signs])
    for name in [name for name in table.columns if name in used]:
        if name == "date":
            data.columns[name], calendar = as_times(table[name], data.locate)
            data = replace(data, calendar=calendar)
        else:
            data.columns[name] = as_numbers(table[name].to_numpy(), name, data.locate).copy()
    _check(data)
    return replace(data, notes=(*notes, *_spelt_alike(data), *_crowded(data["value"])))
