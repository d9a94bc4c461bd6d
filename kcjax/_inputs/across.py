"""Correlations between the laboratories that are scored and those that were fitted."""

from typing import Any

import numpy as np

from kcjax._inputs import correlation, uncertain
from kcjax._inputs.arrays import as_array
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.correlation import Floats
from kcjax._warnings import warn


def _stated(fitted: Comparison, new: Comparison, given: Any) -> Floats:
    old, names = (list(map(str, data.labels)) for data in (fitted, new))
    if (found := correlation.by_text(given, [*old, *names])) is not None:
        if new.names is None:
            raise ValueError("a correlation by label needs labels for the results that are scored")
        return correlation.block(found[0], names, old)
    if as_array(given, "correlation").shape != (len(new), len(new)):
        return correlation.square(given, [*old, *names])[len(old) :, : len(old)]
    matrix = correlation.square(given, names)
    if names == old and np.array_equal(new.results.value, fitted.results.value):
        return matrix
    if correlation.correlates(matrix):
        warn(
            "This correlation covers only the results that are scored. Each is scored by itself, "
            "so it has no effect. Give it by label, with the fitted laboratories too."
        )
    return np.zeros((len(new), len(fitted)))


def across(fitted: Comparison, new: Comparison, given: Any) -> Floats | None:
    """Return r for each new row and fitted laboratory, or None if all are independent.

    NaN marks a fitted result that the new one takes the place of, and is not predicted from.
    """
    ties, u = fitted.ties, fitted.results.u
    if given is not None and (ties.parts or new.ties.parts):
        raise ValueError(correlation.NOT_BOTH)
    if given is not None:
        rows = _stated(fitted, new, given)
    elif ties.numbers and new.ties.numbers:
        rows = uncertain.correlations(new.ties.numbers, ties.numbers)
    elif ties.outside:
        rows = np.array([ties.outside.get(str(label), 0 * u) for label in new.labels])
    elif new.ties.parts:
        if unknown := [
            k for k, part in new.ties.parts.items() if k not in ties.parts and part.any()
        ]:
            warn(f"The fitted table had no column {listed(unknown)}, so the score ignores it.")
        rows = correlation.from_parts(new.ties.parts, new.results.u, ties.parts, u)
    else:
        return None
    same = np.abs(rows) >= 1 - 1e-12
    if given is not None and new.names is not None and fitted.names is not None:
        same |= np.equal.outer(*(np.array(list(map(str, d.labels))) for d in (new, fitted)))
    rows = np.where(same, np.nan, rows)
    if not (tied := np.nan_to_num(rows).any(axis=1)).any():
        return None
    inner = np.eye(len(u)) if (own := fitted.results.correlation) is None else own.matrix
    for k in np.flatnonzero(tied).tolist():
        kept = ~same[k]
        row = rows[k, kept][None]
        whole = np.block([[inner[np.ix_(kept, kept)], row.T], [row, np.ones((1, 1))]])
        correlation.refuse_indefinite(whole, [*fitted.labels[kept], new.labels[k]])
    return rows
