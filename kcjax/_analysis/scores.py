"""How well a fit predicts laboratories that took no part in it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from kcjax._analysis.analysis import Analysis, refuse_quadratic
from kcjax._analysis.method import hooks
from kcjax._engine.chunks import map_rows
from kcjax._engine.padding import width_for
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison
from kcjax._kernels import tasks
from kcjax._kernels.labs import Correlation, Results
from kcjax._warnings import warn


def _unscored(labels: "pd.Index[Any]") -> str:
    """Say why a score is NaN."""
    return f"the integral for the predictive density of {listed(labels)} did not converge"


def log_predictive(
    analysis: Analysis, new: Comparison, across: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """Return the log density of each new result, given its correlations with those fitted."""
    extra = hooks(analysis.method).extra(new.names, len(new))
    width, correlation = len(analysis.labs.x), None
    if across is not None:
        padding = (0, 0), (0, width - across.shape[1])
        correlation = Correlation(np.pad(across, padding, constant_values=np.nan), None)
    rows = Results(new.results.value, new.results.u, extra=extra, correlation=correlation)
    fit = analysis.fit
    if not analysis.own_references:  # A bootstrap's uncertainty is not the one in the kernel.
        fit = fit._replace(u_kcrv=analysis.headline.u_kcrv / analysis.labs.scale)
    footprint = tasks.footprint(analysis.kernel, width, across)
    kernel, fit = tasks.plainest(analysis.kernel, fit, "log_predictive")
    shared = kernel, analysis.labs, fit
    return np.asarray(map_rows(tasks.log_predictive, shared, rows, footprint))


def score_together(analyses: Sequence[Analysis]) -> None:
    """Make the refits for one method's ``left_out_scores`` on many comparisons, as one batch.

    The comparisons have no correlations, and each has more laboratories than the method needs.
    """
    kernel, width = analyses[0].kernel, width_for(max(len(each.data) for each in analyses))
    places = [np.flatnonzero(each.data.results.include) for each in analyses]
    counts = [len(positions) for positions in places]
    rows = jax.tree.map(
        lambda *columns: np.repeat([column[:width] for column in columns], counts, axis=0),
        *(each.results for each in analyses),
    )
    found = map_rows(
        tasks.left_out_score_of, (kernel,), (rows, np.concatenate(places)), kernel.footprint(width)
    )
    parts = (np.split(column, np.cumsum(counts)[:-1]) for column in found)
    for analysis, positions, scores, converged in zip(analyses, places, *parts, strict=True):
        analysis.check_refits(positions, converged)
        analysis.once("scores", scores.copy)


def left_out_scores(
    analysis: Analysis, own: Callable[[], NDArray[np.float64]] | None = None
) -> NDArray[np.float64]:
    """Return each included laboratory's log density, as the others predict it.

    ``own`` is a method's quicker way to them: one for each row, NaN where an integral failed.
    """
    if analysis.labs.mask.sum() <= hooks(analysis.method).fewest():
        raise ValueError("too few laboratories to leave one out")
    refuse_quadratic("the leave-one-out score", len(analysis.data))
    data, results = analysis.data, analysis.data.results
    across = None if results.correlation is None else results.correlation.matrix
    included = np.flatnonzero(results.include).tolist()
    if own is not None:
        found = own()[included]
    elif hooks(analysis.method).resamples():
        found = np.array([log_predictive(analysis.without(k), data, across)[k] for k in included])
    else:
        refit = partial(analysis.leave_each_out, tasks.left_out_score, only=included)
        found = np.asarray(analysis.once("scores", refit))
    if (lost := np.isnan(found)).any():
        raise ValueError(_unscored(analysis.data.labels[included][lost]))
    return found


def mean_score(
    analysis: Analysis, data: Comparison, across: NDArray[np.float64] | None, sample_weight: Any
) -> float:
    """Return the weighted mean log density of the included rows of ``data``."""
    weights = data.results.include * data.sample_weights(sample_weight)
    if not weights.any():
        warn("No row is left to score. Drop excluded laboratories before cross-validation.")
        return float("nan")
    densities = log_predictive(analysis, data, across)
    if (lost := np.isnan(densities) & (weights > 0)).any():
        warn(f"The score is NaN: {_unscored(data.labels[lost])}.", ConvergenceWarning)
    return float(np.average(densities[weights > 0], weights=weights[weights > 0]))
