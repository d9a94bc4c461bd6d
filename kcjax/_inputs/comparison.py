"""Every form of input to ``fit`` and ``score``, brought to one."""

import copy
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._inputs import correlation as correlations
from kcjax._inputs import quantities, uncertain
from kcjax._inputs.arrays import as_array, as_flags, as_numbers, resolution
from kcjax._inputs.checks import Checker, listed, without_zeros
from kcjax._inputs.correlation import Ties, is_shared
from kcjax._inputs.references import COLUMNS, References, references_in
from kcjax._inputs.tables import (
    AS_CIRCULATION,
    FIELDS,
    as_table,
    one_measurand,
    table_columns,
    table_labels,
)
from kcjax._kernels.labs import Correlation, Results
from kcjax._notices import Notice, Term
from kcjax._warnings import held

_NO_TIES = Ties()


@dataclass(frozen=True)
class Comparison:
    """The results of one comparison: checked copies, with their names and what is known of them."""

    results: Results
    names: "pd.Index[Any] | None"
    """The labels that the user gave, if any."""
    attrs: dict[Any, Any]
    notes: tuple[str, ...] = ()
    ties: Ties = _NO_TIES
    references: References = dataclasses.field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.results.value)

    @cached_property
    def labels(self) -> "pd.Index[Any]":
        """The laboratories' names, or 1, 2, 3, …."""
        names = pd.RangeIndex(1, len(self) + 1) if self.names is None else self.names
        return names.rename("lab")

    @cached_property
    def checker(self) -> Checker:
        """Checks that name laboratories by their labels."""
        return Checker(self.results, np.ones(len(self), bool), partial(_locate, self.names))

    def for_kernels(self) -> "Comparison":
        """Return the comparison with every u positive, which an excluded one need not be."""
        u = without_zeros(self.results.u)
        return self if u is self.results.u else replace(self, results=self.results._replace(u=u))

    def table(self) -> pd.DataFrame:
        """Return the table form, with the columns that were given."""
        columns = {name: getattr(self.results, name) for name in FIELDS}
        columns |= {**self.references, **self.ties.parts}
        table = pd.DataFrame({k: v for k, v in columns.items() if v is not None}, index=self.labels)
        table.attrs = copy.deepcopy(self.attrs)
        return table

    def correlation_matrix(self) -> pd.DataFrame | None:
        """Return the correlations by label, however they were stated; None if there are none."""
        if (correlation := self.results.correlation) is None:
            return None
        return pd.DataFrame(correlation.matrix, self.labels, self.labels, copy=True)

    def arguments(self) -> dict[str, Any]:
        """Return the keywords that, beside ``table()``, give this comparison to ``fit`` again."""
        matrix = None if self.ties.parts else self.correlation_matrix()
        return {} if matrix is None else {"correlation": matrix}

    def sample_weights(self, given: Any) -> NDArray[np.float64]:
        """Check weights for the rows, matching a Series by its index."""
        if given is None:
            return np.ones(len(self))
        if isinstance(given, pd.Series) and self.names is not None:
            given = aligned(given, self.names, "sample_weight")
        checker, array = self.checker, _one_per_laboratory(given, "sample_weight", len(self))
        weights = as_numbers(array, "sample_weight", checker.locate)
        bad = ~((weights >= 0) & (weights < np.inf))
        checker.refuse(bad, "sample_weight", weights, "but must be finite and 0 or more")
        return weights

    def to_plain(self) -> dict[str, Any]:
        """Return built-in types only, for storing."""
        columns = {name: getattr(self.results, name) for name in FIELDS}
        columns |= vars(self).get("references", {})  # The first releases' pickles have none.
        plain = {
            "columns": {k: v.tolist() for k, v in columns.items() if v is not None},
            "labels": None if self.names is None else self.names.tolist(),
            "attrs": self.attrs,
        }
        if (correlation := self.results.correlation) or self.ties.parts or self.ties.outside:
            plain["ties"] = {
                "matrix": correlation and correlation.matrix.tolist(),
                "parts": {name: part.tolist() for name, part in self.ties.parts.items()},
                "outside": {label: row.tolist() for label, row in self.ties.outside.items()},
            }
        return plain

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Comparison":
        """Undo ``to_plain``."""
        columns: dict[str, Any] = {k: np.array(v) for k, v in plain["columns"].items()}
        names = None if plain["labels"] is None else as_index(plain["labels"])
        stored = plain.get("ties", {"matrix": None, "parts": {}, "outside": {}})
        parts, outside = (
            {k: np.array(v) for k, v in stored[key].items()} for key in ("parts", "outside")
        )
        if stored["matrix"] is not None:
            columns["correlation"] = Correlation(np.array(stored["matrix"]), bool(parts))
        references = {name: columns.pop(name) for name in COLUMNS if name in columns}
        return cls(Results(**columns), names, plain["attrs"], (), Ties(parts, outside), references)


def _locate(names: "pd.Index[Any] | None", where: tuple[int, ...]) -> str:
    if not where:
        return "every laboratory"
    if names is None:
        return f"laboratory {where[0] + 1}"
    return Notice(f"laboratory {str(names[where[0]])!r}", labs=[names[where[0]]])


def as_index(labels: Any) -> "pd.Index[Any]":
    if isinstance(labels, str) or not np.iterable(labels):
        raise ValueError(f"labels must be a sequence of names, not {labels!r}")
    if isinstance(labels, pd.MultiIndex):
        labels = list(labels)
    if isinstance(labels, pd.Index):
        return pd.Index(labels, copy=True)
    names = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    index: pd.Index[Any] = pd.Index(names, tupleize_cols=False)
    return index


def refuse_repeats(names: "pd.Index[Any]") -> None:
    """Raise if a label is missing or names more than one laboratory."""
    if names.hasnans:
        raise ValueError(f"laboratory {np.argmax(names.isna()) + 1} has no label")
    if not names.is_unique:
        repeated = names[names.duplicated()].unique()
        cause = (
            f"the label {listed(repeated)} is repeated: give each laboratory one row, or include "
            "only one of its rows. Several measurands in one table "
        )
        cure = Term("go through fit_groups", "need a column that names them")
        raise ValueError(Notice(cause, cure, labs=repeated, remedies=[AS_CIRCULATION]))


def tell_apart(names: "pd.Index[Any]", include: NDArray[np.bool_]) -> "pd.Index[Any]":
    """Rename a laboratory's further rows, as in "PTB (2)". At most one may be included."""
    if names.is_unique or names.hasnans or not names[include].is_unique:
        refuse_repeats(names if names.is_unique or names.hasnans else names[include])
        return names
    found, counts = names.tolist(), dict[Any, int]()
    for k in np.argsort(~include, kind="stable").tolist():
        label = found[k]
        counts[label] = counts.get(label, 0) + 1
        found[k] = label if counts[label] == 1 else f"{label} ({counts[label]})"
    refuse_repeats(numbered := as_index(found))
    return numbered


def aligned(series: "pd.Series[Any]", index: "pd.Index[Any]", field: str) -> Any:
    """Put a Series in the order of the index, which must hold the same labels."""
    own = as_index(series.index)
    if own.equals(index):
        return series.to_numpy()
    refuse_repeats(index)
    refuse_repeats(own)
    lacking, spare = index[~index.isin(own)], own[~own.isin(index)]
    if len(lacking) or len(spare):
        faults = [f"has no entry for {listed(lacking)}"] if len(lacking) else []
        if len(spare):
            faults.append(f"has an entry for {listed(spare)}, which has no value")
        raise ValueError(f"{field} {' and '.join(faults)}: Series are matched by their index")
    return series.to_numpy()[own.get_indexer(index)]


def _match_series(
    columns: dict[str, Any], index: "pd.Index[Any] | None", names: "pd.Index[Any] | None"
) -> "pd.Index[Any] | None":
    """Replace Series and mappings by arrays in one order; return the index that set it."""
    for field, given in columns.items():
        if isinstance(given, np.ndarray):
            continue
        if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
            given = given.iloc[:, 0]
        elif isinstance(given, Mapping):
            given = pd.Series(given)
        if not isinstance(given, pd.Series):
            continue
        # A Series keyed by the given labels is matched to them, unless the values set an order.
        keyed = names is not None and given.index.isin(names).all()
        by_name = (
            keyed and field != "value" and (index is None or not given.index.isin(index).all())
        )
        if by_name and names is not None:
            columns[field] = aligned(given, names, field)
        else:
            index = as_index(given.index) if index is None else index
            columns[field] = aligned(given, index, field)
    return index


def _one_per_laboratory(given: Any, field: str, count: int | None) -> NDArray[Any]:
    array = as_array(given, field)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim == 0 and count is not None:
        return np.broadcast_to(array, count)
    if array.ndim != 1:
        raise ValueError(
            f"{field} must have one entry for each laboratory, but has shape {array.shape} "
            "(many comparisons at once go through fit_batch)"
        )
    if count is not None and len(array) != count:
        raise ValueError(f"unequal lengths: {field} has {len(array)} entries for {count} values")
    return array


def _uncertain_numbers(columns: dict[str, Any], notes: list[str]) -> tuple[Any, ...]:
    """Take values that carry their own uncertainties apart; return those that were used whole."""
    if not _holds_uncertain(columns["value"]):
        return ()
    numbers = _one_per_laboratory(columns["value"], "values", None)
    if bare := [entry for entry in numbers if not uncertain.is_uncertain(entry)]:
        raise ValueError(f"values has {bare[0]!r} among uncertain numbers: give it an uncertainty")
    columns["value"], u, dof = np.transpose([uncertain.figures(number) for number in numbers])
    if columns.get("u") is not None:
        notes.append(
            "The values carry uncertainties and correlations of their own, which were not used "
            "because uncertainties were given too. Give only one of the two."
        )
        return ()
    columns["u"] = u
    if np.isfinite(dof).any():
        if "dof" in columns:
            raise ValueError("dof is given twice: the uncertain numbers have their own")
        columns["dof"] = dof
    return tuple(numbers)


def _holds_uncertain(values: Any) -> bool:
    array = as_array(list(values.values()) if isinstance(values, Mapping) else values, "values")
    return array.dtype == object and any(map(uncertain.is_uncertain, array.flat))


def correlate(
    data: Comparison, shared: Mapping[str, Any], given: Any = None, numbers: tuple[Any, ...] = ()
) -> Comparison:
    """Add the correlations from ``shared_`` columns, from ``correlation`` or from the numbers."""
    if not shared and given is None and not numbers:
        return data
    u, stated, outside = data.results.u, {}, _NO_TIES.outside
    parts = correlations.shared_parts(shared, u, data.checker.locate) if shared else {}
    if parts and given is not None:
        raise ValueError(correlations.NOT_BOTH)
    if given is not None:
        stated["correlation"], outside = correlations.read_correlation(given, data.labels)
    if any(part.any() for part in parts.values()):
        correlations.refuse_too_many(len(data))
        stated["shared_ columns"] = correlations.from_parts(parts, u, parts, u)
    if numbers:
        correlations.refuse_too_many(len(data))
        stated["the uncertain numbers"] = uncertain.correlations(numbers, numbers)
    for matrix in stated.values():
        np.fill_diagonal(matrix, 1.0)
    stated = {name: matrix for name, matrix in stated.items() if correlations.correlates(matrix)}
    if len(stated) > 1:
        raise ValueError(f"correlations come from both {' and '.join(stated)}: give only one")
    results = data.results
    for matrix in stated.values():
        correlations.refuse_indefinite(matrix, data.labels)
        results = results._replace(correlation=Correlation(matrix, "shared_ columns" in stated))
    return replace(data, results=results, ties=Ties(parts, outside, numbers))


def _gather(
    values: Any, uncertainties: Any, unit: str | None
) -> tuple[dict[str, Any], list[str], Any, dict[Any, Any]]:
    """Return the columns as they were given, notes on them, and a table's index and attrs."""
    if type(values) is type(uncertainties) is np.ndarray and values.dtype.names is None:
        return {"value": values, "u": uncertainties}, [], None, {}
    with held() as on_units:
        values = as_table(values, unit)
    if isinstance(values, pd.DataFrame) and (uncertainties is None or values.shape[1] > 1):
        if uncertainties is not None:
            raise ValueError("a table carries its own column 'u': do not pass uncertainties too")
        whole = (
            "value" in values.columns
            and "u" not in values.columns
            and _holds_uncertain(values["value"])
        )
        columns, notes = table_columns(values, ("value",) if whole else ("value", "u"))
        notes += [*on_units, *one_measurand(values)]
        columns |= references_in(values)
        return columns, notes, as_index(table_labels(values)), copy.deepcopy(values.attrs)
    return {"value": values, "u": as_table(uncertainties)}, [], None, {}


def read_comparison(
    values: Any,
    uncertainties: Any = None,
    *,
    labels: Any = None,
    correlation: Any = None,
    unit: str | None = None,
    **optional: Any,
) -> Comparison:
    """Check and copy the arguments of ``fit``. Quantities are converted to any ``unit``."""
    columns, notes, index, attrs = _gather(values, uncertainties, unit)
    references = {name: columns.pop(name) for name in COLUMNS if name in columns}
    for field, given in optional.items():
        if given is not None:
            if field in columns:
                raise ValueError(f"{field} is given twice, as an argument and as a table column")
            columns[field] = given
    unit, on_units = quantities.in_one_unit(columns, unit or attrs.get("unit"))
    notes += on_units
    attrs |= {"unit": unit} if unit else {}
    if columns.get("u") is None and not _holds_uncertain(columns["value"]):
        pairs = as_array(columns["value"], "values")
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise ValueError(
                "uncertainties are missing: pass them, or a table with the columns 'value' and "
                f"'u', or an array of those two columns (got shape {pairs.shape})"
            )
        columns |= {"value": pairs[:, 0], "u": pairs[:, 1]}

    names = None if labels is None else as_index(labels)
    index = _match_series(columns, index, names)
    numbers = _uncertain_numbers(columns, notes)
    if isinstance(labels, pd.Series) and index is not None and labels.index.isin(index).all():
        names = as_index(aligned(labels, index, "labels"))
    names = index if names is None else names
    if names is None and numbers:
        tags = as_index([uncertain.label(number) for number in numbers])
        names = tags if tags.is_unique and not tags.hasnans else None
    value = _one_per_laboratory(columns["value"], "values", None)
    if not len(value):
        raise ValueError("there are no laboratories")
    if names is not None and len(names) != len(value):
        source = "labels" if labels is not None else "a Series"
        raise ValueError(
            f"unequal lengths: {source} has {len(names)} entries for {len(value)} values"
        )

    arrays: dict[str, Any] = {"include": np.ones(len(value), bool)}
    shared = {name: columns.pop(name) for name in list(columns) if is_shared(name)}
    locate = partial(_locate, names)
    for field, given in columns.items():
        convert = as_flags if field == "include" else as_numbers
        array = value if field == "value" else _one_per_laboratory(given, field, len(value))
        arrays[field] = convert(array, field, locate).copy()
    names = None if names is None else tell_apart(names, arrays["include"])
    data = Comparison(Results(**arrays), names, attrs, tuple(notes), references=references)
    data.checker.run()
    if note := data.checker.precision_note(resolution(value)):
        data = replace(data, notes=(*notes, note))
    return correlate(data, shared, correlation, numbers)
