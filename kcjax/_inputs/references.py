"""A reference value for each result, as when every laboratory measures its own gas cylinder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._inputs.checks import Checker
from kcjax._kernels.labs import Results
from kcjax._notices import Notice, Remedy

References = Mapping[str, NDArray[np.float64]]
"""The columns ``reference`` and any ``u_reference``, or nothing."""

COLUMNS = ("reference", "u_reference")
UNUSED = Notice(
    "The table gives a reference value for each result, which only an assigned value uses. Any "
    "other method takes the results as measurements of one and the same item.",
    remedies=[Remedy("Compare each result with its own reference value", method="AssignedValue")],
)


def references_in(table: pd.DataFrame) -> References:
    """Read the columns. What is no number is NaN, since ``reference`` may hold citations."""
    found = {
        name: pd.to_numeric(table[[name]].iloc[:, 0], errors="coerce").to_numpy(
            float, copy=True, na_value=np.nan
        )
        for name in COLUMNS
        if name in table.columns
    }
    return in_rows(found, slice(None))


def in_rows(references: References, rows: Any) -> References:
    """Return the columns for some rows, without any that is blank there."""
    found = {k: own[rows] for k, own in references.items() if not np.isnan(own[rows]).all()}
    return found if "reference" in found else {}


def check_references(references: References, checker: Checker) -> None:
    """Raise unless every result has a reference value and its uncertainty."""
    value, u = (references[name] for name in COLUMNS)
    checker.refuse(~np.isfinite(value), "reference", value, "but each result needs a finite one")
    checker.refuse(~((u >= 0) & (u < np.inf)), "u_reference", u, "but must be finite and 0 or more")


def are_alike(references: References) -> bool:
    """Say whether all rows have one reference value, with one uncertainty."""
    return all((column == column[0]).all() for column in references.values())


def less_references(results: Results, references: References) -> Results:
    """Return each value minus its reference value, with the uncertainty of that difference."""
    value, u_reference = (references[name] for name in COLUMNS)
    u = np.hypot(results.u, u_reference)
    share, tied = results.u / u, results.correlation
    if tied is not None:
        matrix = tied.matrix * np.outer(share, share)
        np.fill_diagonal(matrix, 1.0)
        tied = tied._replace(matrix=matrix)
    return results._replace(
        value=results.value - value,
        u=u,
        type_b=np.hypot(0.0 if results.type_b is None else results.type_b, u_reference),
        dof=None if results.dof is None else results.dof / share**4,
        correlation=tied,
    )
