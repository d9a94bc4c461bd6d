"""A table with a row for each result: laboratories may repeat, and have artefacts and dates."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._inputs.arrays import as_array, as_flags, as_numbers, resolution
from kcjax._inputs.checks import Checker, listed
from kcjax._inputs.comparison import aligned, as_index
from kcjax._inputs.correlation import is_shared, shared_parts
from kcjax._inputs.dates import as_dates, as_times
from kcjax._inputs.tables import FIELDS, as_table, one_measurand, table_columns, table_labels
from kcjax._kernels.circulation import WIDEST_SPAN
from kcjax._kernels.labs import Results
from kcjax._notices import Notice, Term, as_notice

Floats = NDArray[np.float64]
MOST_ROWS = 2000
_LOOKALIKES = {
    **dict.fromkeys(("artefact", "artifact", "loop", "petal", "standard"), "artefact"),
    **dict.fromkeys(("date", "dates", "time"), "date"),
}


@dataclass(frozen=True)
class Groups:
    """Names in order of appearance, and the number of each row's."""

    names: "pd.Index[Any]"
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, by_row: Any, kind: str) -> "Groups":
        """Group the rows by their names."""
        index = as_index(by_row)
        blank = [k for k, name in enumerate(index) if isinstance(name, str) and not name.strip()]
        if blank := [*np.flatnonzero(index.isna()), *blank]:
            what = "laboratory" if kind == "lab" else kind
            raise ValueError(f"row {min(blank) + 1} of the results has no {what}")
        codes, names = pd.factorize(index.to_numpy())
        return cls(as_index(names).rename(kind), codes)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def by_row(self) -> "pd.Index[Any]":
        """Each row's name."""
        return self.names[self.codes]

    def count(self, amounts: Any = None) -> Floats:
        """Sum amounts over each group's rows, or count the rows."""
        return np.asarray(np.bincount(self.codes, amounts, len(self)), float)


@dataclass(frozen=True)
class Rows:
    """The results of a circulation: checked copies, with what is known of them."""

    results: Results
    labs: Groups
    artefacts: Groups
    """A single one, named 1, unless ``has_artefacts``."""
    named: bool
    """Whether the laboratories have names, rather than the numbers of their rows."""
    has_artefacts: bool
    time: Floats | None
    calendar: bool
    parts: dict[str, Floats]
    attrs: dict[Any, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.labs.codes)

    @cached_property
    def checker(self) -> Checker:
        """Checks that name the row and its laboratory."""
        return Checker(self.results, np.ones(len(self), bool), partial(_locate, self.labs))

    def places(self) -> dict[str, Any]:
        """Return the columns ``artefact`` and ``date``, where they were given."""
        columns: dict[str, Any] = {}
        if self.has_artefacts:
            columns["artefact"] = self.artefacts.by_row.array
        if self.time is not None:
            columns["date"] = as_dates(self.time, self.calendar)
        return columns

    def numbers(self) -> dict[str, NDArray[Any]]:
        """Return the other columns that were given."""
        columns = {name: getattr(self.results, name) for name in FIELDS} | self.parts
        return {name: column for name, column in columns.items() if column is not None}

    def table(self) -> pd.DataFrame:
        """Return the table form."""
        table = pd.DataFrame(self.places() | self.numbers(), index=self.labs.by_row.copy())
        table.attrs = copy.deepcopy(self.attrs)
        return table

    def to_plain(self) -> dict[str, Any]:
        """Return built-in types only, for storing."""
        return {
            "columns": {name: column.tolist() for name, column in self.numbers().items()},
            "labels": self.labs.by_row.tolist(),
            "named": self.named,
            "artefacts": self.artefacts.by_row.tolist() if self.has_artefacts else None,
            "time": None if self.time is None else self.time.tolist(),
            "calendar": self.calendar,
            "attrs": self.attrs,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Rows":
        """Undo ``to_plain``."""
        columns: dict[str, Any] = {k: np.array(v) for k, v in plain["columns"].items()}
        parts = {name: columns.pop(name) for name in list(columns) if is_shared(name)}
        return cls(
            Results(**columns),
            Groups.of(plain["labels"], "lab"),
            artefact_groups(plain["artefacts"], len(plain["labels"])),
            plain["named"],
            plain["artefacts"] is not None,
            None if plain["time"] is None else np.array(plain["time"]),
            plain["calendar"],
            parts,
            plain["attrs"],
        )


def artefact_groups(by_row: Any, count: int) -> Groups:
    """Group the rows by artefact. With none given, all are results for one."""
    return Groups.of([1] * count if by_row is None else by_row, "artefact")


def are_row_numbers(labels: "pd.Index[Any] | None", attrs: Mapping[Any, Any]) -> bool:
    """Say whether there are no labels, or only those that pandas or the reader supplies."""
    # Tables that earlier releases read say "numbered in order".
    source = attrs.get("read_as", {}).get("lab", "")
    if labels is not None and source.startswith(("the order of the rows", "numbered")):
        return all(str(label).isdigit() for label in labels)
    return labels is None or (labels.name is None and labels.equals(pd.RangeIndex(len(labels))))


def refuse_many_rows(count: int) -> None:
    """Raise before a matrix is made that would exhaust time or memory."""
    if count > MOST_ROWS:
        raise ValueError(
            f"a circulation is limited to {MOST_ROWS:,} rows, since the work grows with the cube "
            f"of their number; there are {count:,}. Average each laboratory's readings on one "
            "visit into one row, and fit each measurand by itself"
        )


def _locate(labs: Groups, where: tuple[int, ...]) -> str:
    if not where:
        return "every row"
    lab = str(labs.by_row[where[0]])
    return Notice(f"laboratory {lab!r} (row {where[0] + 1} of the results)", labs=[lab])


def _tabulated(values: Any, uncertainties: Any) -> pd.DataFrame:
    """Return the table, or make one of the values and their uncertainties."""
    table = as_table(values)
    if isinstance(table, pd.DataFrame):
        if uncertainties is not None:
            raise ValueError("a table carries its own column 'u': do not pass uncertainties too")
        levels = [name for name in ("artefact", "date", "measurand") if name in table.index.names]
        if doubled := [name for name in levels if name in table.columns]:
            raise ValueError(f"the table has {listed(doubled)} both as a column and in its index")
        return table.reset_index(levels) if levels else table
    if uncertainties is None:
        pairs = as_array(values, "values")
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise ValueError(
                "uncertainties are missing: pass them, or a table with the columns 'value' and 'u'"
            )
        values, uncertainties = pairs.T
    if np.ndim(values) != 1:
        raise ValueError(f"values must have one entry for each row, not shape {np.shape(values)}")
    index = values.index if isinstance(values, pd.Series) else None
    if isinstance(uncertainties, pd.Series):
        index = uncertainties.index if index is None else index
        uncertainties = pd.Series(aligned(uncertainties, as_index(index), "u"), index)
    made: pd.DataFrame = as_table({"value": values, "u": uncertainties})
    if index is None:
        return made.set_axis(pd.RangeIndex(len(made)))
    return made.set_axis(index)


def with_arguments(table: pd.DataFrame, arguments: Mapping[str, Any]) -> pd.DataFrame:
    """Add the arguments of ``fit`` as columns. A Series is matched by its index."""
    columns = {}
    for name, given in arguments.items():
        if name in table.columns:
            raise ValueError(f"{name} is given twice, as an argument and as a table column")
        if isinstance(given, Mapping):
            raise ValueError(f"{name} must have an entry for each row, since laboratories repeat")
        if isinstance(given, pd.Series):
            given = aligned(given, as_index(table.index), name)
        if np.shape(given) not in ((), (len(table),)):
            raise ValueError(
                f"unequal lengths: {name} has shape {np.shape(given)} for {len(table)} values"
            )
        columns[name] = given
    whole: pd.DataFrame = as_table(
        {name: column.array for name, column in table.items()} | columns, table.attrs.get("unit")
    )
    whole.attrs = table.attrs | whole.attrs
    return whole.set_axis(table.index)


def _unread(table: pd.DataFrame) -> list[str]:
    """Raise for a table of several measurands; note columns that look meant but are not read."""
    if repeated := {"artefact", "date"} & set(table.columns[table.columns.duplicated()]):
        raise ValueError(f"the table has more than one column {listed(sorted(repeated))}")
    kept = [name for name in ("measurand", "unit") if name in table.columns]
    # The reader gives a lone column Artefact under both names.
    if "measurand" in kept and "artefact" in table and table["measurand"].equals(table["artefact"]):
        kept.remove("measurand")
    if "measurand" in kept and len(found := table["measurand"].unique()) > 1:
        raise ValueError(
            f"the table has several measurands ({listed(found)}): fit the rows of each by "
            "themselves. If they are artefacts of one comparison, name the column 'artefact'"
        )
    if "unit" in kept:
        one_measurand(table[["unit"]])
    return [
        f"The column {name!r} was not used. Should it be {meant!r}?"
        for name in table.columns
        if (meant := _LOOKALIKES.get(str(name).strip().lower())) and meant not in table.columns
    ]


def attrs_with_unit(table: pd.DataFrame) -> dict[Any, Any]:
    """Copy what is known of a table, with the unit that a column states."""
    attrs = copy.deepcopy(table.attrs)
    units = [unit for unit in table.get("unit", ()) if isinstance(unit, str) and unit]
    return attrs | {"unit": units[0]} if units else attrs


def _check_span(checker: Checker) -> None:
    u = checker.results.u
    rule = Notice(
        f"over {WIDEST_SPAN:g} times the smallest uncertainty, which would cost too many digits. "
        "To keep a result out of the fit, ",
        Term("use include", "exclude it with its true uncertainty"),
    )
    checker.refuse(u > WIDEST_SPAN * u.min(initial=np.inf, where=u > 0), "u", u, rule)


def read_rows(
    values: Any, uncertainties: Any, *, labels: Any, dated: bool, **optional: Any
) -> Rows:
    """Check and copy the arguments of ``fit``. ``dated`` says whether the dates will be used."""
    table = _tabulated(values, uncertainties)
    refuse_many_rows(len(table))
    if not len(table):
        raise ValueError("there are no laboratories")
    if arguments := {name: given for name, given in optional.items() if given is not None}:
        table = with_arguments(table, arguments)
    columns, notes = table_columns(table)
    notes += _unread(table)

    if isinstance(labels, pd.Series) and labels.index.isin(table.index).all():
        labels = aligned(labels, as_index(table.index), "labels")
    names = table_labels(table) if labels is None else as_index(labels)
    if len(names) != len(table):
        raise ValueError(
            f"unequal lengths: labels has {len(names)} entries for {len(table)} values"
        )
    named = labels is not None or not are_row_numbers(names, table.attrs)
    if not (named or isinstance(values, pd.DataFrame | pd.Series)):
        names = pd.RangeIndex(1, len(table) + 1)
    labs = Groups.of(names, "lab")
    locate = partial(_locate, labs)

    shared = {name: columns.pop(name) for name in list(columns) if is_shared(name)}
    arrays: dict[str, Any] = {"include": np.ones(len(table), bool)}
    for name, column in columns.items():
        arrays[name] = (as_flags if name == "include" else as_numbers)(column, name, locate).copy()
    time, calendar = None, False
    if "date" in table.columns:
        try:
            time, calendar = as_times(table["date"], locate)
        except ValueError as error:
            if dated:
                raise
            opening = "The dates could not be read, and are left out: "
            notes.append(Notice(opening, as_notice(error), "."))
    artefacts = artefact_groups(table.get("artefact"), len(table))
    results = Results(**arrays)
    rows = Rows(results, labs, artefacts, named, "artefact" in table, time, calendar, {})
    rows.checker.run()
    _check_span(rows.checker)
    if note := rows.checker.precision_note(resolution(columns["value"])):
        notes.append(note)
    parts = shared_parts(shared, results.u, locate) if shared else {}
    return replace(rows, parts=parts, attrs=attrs_with_unit(table), notes=tuple(notes))
