"""Tables with a row for each replicate."""

import decimal
import re
from typing import Any

import numpy as np
import pandas as pd

from kcjax._files.cells import Cells
from kcjax._files.conversions import reduce_replicates
from kcjax._files.messages import ReadError, column_option, listing, quote
from kcjax._files.notation import is_number

_INCIDENTAL = re.compile("date|time|day|(comment|note|remark)s?|operator|no|nr")


def require_replicates(cells: Cells, data: dict[str, Any]) -> None:
    """Refuse to average rows that may only look like replicates."""
    keys = pd.DataFrame({key: data[key] for key in ("measurand", "lab") if key in data})
    if not keys.duplicated().any():
        unknown = listing([quote(column.header) for column in cells.ignored])
        raise ReadError(
            "Found no column of uncertainties, and no laboratory has replicate rows. "
            + (f"Columns not recognised: {unknown}. " if unknown else "")
            + f"Name the standard uncertainties with {column_option('u')}, "
            "or expanded ones with U in place of u."
        )
    if "n" in cells.columns:
        raise ReadError(
            f"The rows look like replicates, but {cells.name('n')} says that each is a mean. "
            "Add a column 'sd' or 'u' or, if it only numbers the replicates, give "
            f"{column_option('replicate', cells.columns['n'].header)}."
        )
    # An unknown column may hold the uncertainties, or tell measurands apart.
    if "replicate" in cells.columns:
        again = keys.assign(replicate=cells.texts("replicate")).duplicated().to_numpy()
        if again.any():
            raise ReadError(
                f"Row {cells.rows[again.argmax()].number} repeats a laboratory's replicate in "
                f"{cells.name('replicate')}. If a column tells measurands apart, name it with "
                f"{column_option('measurand')}."
            )
        return
    groups = len(keys.drop_duplicates())
    for column in cells.ignored:
        texts = [row.cell(column.index) for row in cells.rows]
        varies = len(keys.assign(other=texts).drop_duplicates()) > groups
        if (varies or any(map(is_number, texts))) and not _INCIDENTAL.fullmatch(column.name):
            raise ReadError(
                "With no uncertainty column, a laboratory's rows would be averaged, but column "
                f"{quote(column.header)} is not understood. If it only tells the replicates "
                f"apart, give {column_option('replicate', column.header)}. Otherwise put "
                "measurand, u or U in place of replicate, or remove the column."
            )


def average_replicates(table: pd.DataFrame) -> pd.DataFrame:
    """Reduce a row for each replicate to a row for each laboratory and measurand."""
    keys = [key for key in ("measurand", "lab") if key in table]
    groups = table.groupby(keys, sort=False)
    codes = groups.ngroup().to_numpy()
    first = table.drop_duplicates(keys).copy()
    names = np.array([" / ".join(key) for key in first[keys].itertuples(index=False)], dtype=object)
    if len(set(names)) < len(names):
        names = np.array([repr(tuple(key)) for key in first[keys].to_numpy()], dtype=object)
    for field in ("dof", "include"):
        if field in table and (mixed := groups[field].nunique().to_numpy() > 1).any():
            raise ReadError(
                f"The replicates of {quote(names[mixed][0])} differ in {field}, which applies "
                "to the laboratory as a whole."
            )
    # Subtracting in decimal keeps digits of the text that a double cannot hold.
    origins = first["value"].to_numpy()
    with decimal.localcontext(decimal.Context(prec=60)):
        offsets = (table["value"].to_numpy() - origins[codes]).astype(float)
        try:
            reduced = reduce_replicates(names[codes], offsets, table.get("type_b"))
        except ValueError as error:
            raise ReadError(f"With no uncertainty column, rows are replicates. {error}") from None
        means = [
            float(o + decimal.Decimal(d)) for o, d in zip(origins, reduced["value"], strict=True)
        ]
    return first.assign(**{field: reduced[field].to_numpy() for field in reduced.columns}).assign(
        value=means
    )
