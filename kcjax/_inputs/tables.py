"""Tables from any library, read by the names of their columns."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from kcjax._inputs import quantities
from kcjax._inputs.checks import listed
from kcjax._inputs.correlation import is_shared
from kcjax._inputs.references import UNUSED, references_in
from kcjax._notices import Notice, Remedy, Term
from kcjax._warnings import warn

FIELDS = ("value", "u", "type_b", "n", "dof", "include")
AS_CIRCULATION = Remedy("Fit the results as a circulation", method="LeastSquares")
# Columns that would change the result if only they had the right name.
_LOOKALIKES = {
    **{name: name for name in ("type_b", "n", "dof", "include", "measurand")},
    **dict.fromkeys(("df", "nu", "ν", "degrees_of_freedom"), "dof"),
    **dict.fromkeys(("typeb", "u_b", "ub"), "type_b"),
    **dict.fromkeys(("included", "exclude", "excluded"), "include"),
}


def _is_column(entry: object) -> bool:
    return isinstance(entry, Sized) and not isinstance(entry, str) and getattr(entry, "ndim", 1) > 0


def _named_columns(given: Any) -> dict[Any, Any] | None:
    """Return the columns of a table that is no DataFrame, or None if this is no table."""
    if isinstance(given, Mapping):
        return dict(given) if any(map(_is_column, given.values())) else None
    if isinstance(given, np.ndarray):
        return {name: given[name] for name in given.dtype.names} if given.dtype.names else None
    if isinstance(given, list | tuple | pd.Series | str) or np.isscalar(given):
        return None
    if hasattr(given, "colnames"):  # Astropy, whose units Narwhals does not know
        return {name: given[name] for name in given.colnames}
    if hasattr(given, "__array__") and not hasattr(given, "columns"):
        return None
    import narwhals

    table = narwhals.from_native(given, pass_through=True)
    table = table.collect() if isinstance(table, narwhals.LazyFrame) else table
    if not isinstance(table, narwhals.DataFrame):
        return None
    return {
        column.name: column.to_numpy() if column.dtype.is_numeric() else column.to_list()
        for column in table.iter_columns()
    }


def _plain(column: Any) -> Any:
    if isinstance(column, np.ma.MaskedArray):
        return pd.Series(np.asarray(column)).mask(np.ma.getmaskarray(column)).to_numpy()
    return np.asarray(column) if isinstance(column, np.ndarray) else column


def as_table(given: Any, unit: str | None = None) -> Any:
    """Return any table as a DataFrame of numbers in one unit, and anything else as it is.

    Quantities are converted to ``unit``, if that is given.
    """
    if isinstance(given, pd.DataFrame):
        loose = [k for k, kind in given.dtypes.items() if kind.kind == "O" or "pint" in kind.name]
        if all(quantities.first_unit(given[name]) is None for name in loose):
            return given
        columns, attrs = dict(given.items()), given.attrs
    elif (found := _named_columns(given)) is None:
        return given
    else:
        columns, attrs = found, {}
    unit, notes = quantities.in_one_unit(columns, unit or attrs.get("unit"))
    for note in notes:
        warn(note)
    try:
        table = pd.DataFrame({name: _plain(column) for name, column in columns.items()})
    except ValueError as error:
        raise ValueError(f"the table's columns have unequal lengths: {error}") from None
    table.attrs = {**attrs, "unit": unit} if unit else dict(attrs)
    return table


def table_columns(
    table: pd.DataFrame, needed: tuple[str, ...] = ("value", "u")
) -> tuple[dict[str, Any], list[str]]:
    """Return a table's known columns, and notes on those that look meant but are not read."""
    if missing := [name for name in needed if name not in table.columns]:
        raise ValueError(
            f"the table has no column {listed(missing)}; it has {listed(table.columns, 12)}. "
            "It needs 'value', and 'u' for the standard uncertainty"
        )
    read = [*FIELDS, *filter(is_shared, table.columns)]
    if repeated := [name for name in table.columns[table.columns.duplicated()] if name in read]:
        raise ValueError(f"the table has more than one column {listed(repeated)}")
    notes: list[str] = [UNUSED] if references_in(table) else []
    for name in table.columns:
        plain = str(name).strip().lower().replace(" ", "_")
        meant = plain if is_shared(plain) and name not in read else _LOOKALIKES.get(plain)
        if meant is not None and meant not in table.columns:
            notes.append(f"The column {name!r} was not used. Should it be {meant!r}?")
    return {name: table[name].to_numpy() for name in read if name in table.columns}, notes


def _distinct(table: pd.DataFrame, name: str) -> list[Any]:
    if name in table.index.names:
        return list(table.index.unique(name))
    return list(pd.unique(table[[name]].to_numpy().ravel())) if name in table.columns else []


def one_measurand(table: pd.DataFrame) -> list[str]:
    """Raise if the rows are not results for one quantity in one unit; note several artefacts."""
    if len(found := _distinct(table, "measurand")) > 1:
        cause = f"the table has several measurands ({listed(found)}), which have no common "
        cure = Term("use fit_groups, or select", "select")
        raise ValueError(Notice(cause, "reference value: ", cure, " the rows of one"))
    if (
        len(found := [unit for unit in _distinct(table, "unit") if isinstance(unit, str) and unit])
        > 1
    ):
        raise ValueError(
            f"the column 'unit' has several units ({listed(found)}): convert the results to one"
        )
    if len(found := _distinct(table, "artefact")) > 1:
        cause = f"The results for the artefacts {listed(found)} are combined as if these had one "
        return [Notice(cause, "value.", remedies=[AS_CIRCULATION])]
    return []


def table_labels(table: pd.DataFrame) -> "pd.Index[Any]":
    """Return the index, unless it is mere row numbers beside a ``lab`` column."""
    numbered = table.index.name is None and pd.api.types.is_integer_dtype(table.index)
    return pd.Index(table["lab"]) if numbered and "lab" in table.columns else table.index
