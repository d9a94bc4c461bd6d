"""Whether a circulation's laboratories and dates can determine what the model asks for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from kcjax._inputs.checks import listed
from kcjax._inputs.circulation import Rows
from kcjax._notices import Notice, Remedy, as_notice

# Of the range of an artefact's dates. A smaller difference is their rounding.
_SAME_TIME = 1e-7
_NO_DRIFT = Remedy("Fit without drift", parameters={"drift": False})
_NO_WEIGHTS = Remedy("Fit without weights", parameters={"weights": None})


def chains(rows: Rows) -> NDArray[Any]:
    """Give artefacts the same number where a chain of included laboratories joins them."""
    count, include = len(rows.artefacts), rows.results.include
    visits = rows.artefacts.codes[include], count + rows.labs.codes[include]
    graph = sparse.coo_array((np.ones(len(visits[0])), visits), (count + len(rows.labs),) * 2)
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][:count])


def _artefacts(rows: Rows, chosen: NDArray[np.bool_]) -> str:
    if not rows.has_artefacts:
        return "the artefact"
    noun = "artefacts" if chosen.sum() > 1 else "artefact"
    return f"{noun} {listed(rows.artefacts.names[chosen])}"


def _scaled_times(rows: Rows) -> NDArray[np.float64]:
    """Check that each artefact has two dates; return the included rows', from 0 to 1."""
    if rows.time is None:
        cause = "a drift needs a column 'date', with the time of each result"
        if unread := rows.attrs.get("unread_date_notice") or rows.attrs.get("unread_date"):
            opening = "a drift needs dates, and those in the file could not be read: "
            cause = Notice(opening, as_notice(unread))
        raise ValueError(Notice(cause, remedies=[_NO_DRIFT]))
    if (blank := np.isnan(rows.time)).any():
        where = rows.checker.locate((int(np.argmax(blank)),))
        cause = Notice(where, " has no date, which a drift needs for every result")
        raise ValueError(Notice(cause, remedies=[_NO_DRIFT]))
    time, codes = rows.time[rows.results.include], rows.artefacts.codes[rows.results.include]
    first, last = np.full(len(rows.artefacts), np.inf), np.full(len(rows.artefacts), -np.inf)
    np.minimum.at(first, codes, time)
    np.maximum.at(last, codes, time)
    if (undated := first == last).any():
        cause = (
            f"the dates cannot determine the drift of {_artefacts(rows, undated)}: that needs "
            "included results at two different dates. Check the dates"
        )
        raise ValueError(Notice(cause, remedies=[_NO_DRIFT]))
    return np.asarray((time - first[codes]) / (last - first)[codes])


def _refuse_confounded(rows: Rows, time: NDArray[np.float64]) -> None:
    """Raise if the laboratories' own terms could stand in for a drift."""
    include, count = rows.results.include, len(rows.artefacts)
    on, labs = np.eye(count)[rows.artefacts.codes[include]], rows.labs.codes[include]
    design = np.hstack([on, on * time[:, None]])
    # Those terms leave only the differences within each laboratory.
    _, firsts, own = np.unique(labs, return_index=True, return_inverse=True)
    within = design - design[firsts[own]]
    _, sizes, directions = np.linalg.svd(within, full_matrices=len(within) < 2 * count)
    free = directions[np.count_nonzero(sizes > _SAME_TIME) :, count:]
    if (confounded := np.linalg.norm(free, axis=0) > 1e-4).any():
        cause = (
            f"the dates cannot determine the drift of {_artefacts(rows, confounded)}: with "
            "weights each laboratory has a bias of its own, which cannot be told from a drift "
            "unless one of them measures again at another date. Add the pilot's repeats under "
            "its one name"
        )
        raise ValueError(Notice(cause, remedies=[_NO_WEIGHTS]))


def check_design(rows: Rows, *, drift: bool, constrained: bool) -> None:
    """Raise, naming the artefacts, if the included rows leave a value or a slope undetermined."""
    if (unseen := rows.artefacts.count(rows.results.include) == 0).any():
        raise ValueError(
            f"no result for {_artefacts(rows, unseen)} is included, so there is no value to "
            "compare with. Include one, or take those rows out"
        )
    time = _scaled_times(rows) if drift else None
    if not constrained:
        return
    joined = chains(rows)
    if (apart := joined != np.argmax(np.bincount(joined))).any():
        cause = (
            f"no chain of included laboratories joins {_artefacts(rows, apart)} to "
            f"{_artefacts(rows, ~apart)}, which a fit with weights needs. Check that a laboratory "
            "in both has one spelling, and is included (a weight of 0 keeps it out of the "
            "reference value)"
        )
        raise ValueError(Notice(cause, remedies=[_NO_WEIGHTS]))
    if time is not None:
        _refuse_confounded(rows, time)
