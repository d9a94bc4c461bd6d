"""Whether a method's interval and degrees of equivalence hold, in trials with a known truth."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.coverage import doe_columns
from kcjax._analysis.method import hooks
from kcjax._engine.chunks import map_rows
from kcjax._engine.padding import width_for
from kcjax._engine.threads import cores, on_threads
from kcjax._estimators.base import Consensus
from kcjax._inputs.comparison import Comparison
from kcjax._kernels import tasks
from kcjax._kernels.labs import Correlation, Results
from kcjax._kernels.tasks import Deviations, Headline

Floats = NDArray[np.float64]


class Outcomes(NamedTuple):
    """An entry for each trial."""

    low: Floats
    high: Floats
    failed: Floats
    """For each laboratory, 1 if its |En| is above 1 and else 0; NaN where it was not judged."""
    converged: NDArray[np.bool_]

    @property
    def alarms(self) -> Floats:
        """The share of the judged laboratories that failed."""
        return np.asarray(pd.DataFrame(self.failed).mean(axis=1))


def quietly(method: Any, data: Comparison) -> Analysis:
    """Fit, and keep any warnings in the analysis's notes."""
    return Analysis(method, data, emit=lambda *_: None)


def in_full(drawn: Results) -> Results:
    """Give every column, with an axis for the trials, so that all data share one program."""
    shape, tied = drawn.value.shape, drawn.correlation
    defaults = {"value": 0, "u": 0, "type_b": 0.0, "n": np.nan, "dof": np.nan, "include": True}
    given = {name: getattr(drawn, name) for name in defaults}
    columns: dict[str, Any] = {
        k: np.broadcast_to(defaults[k] if v is None else v, shape) for k, v in given.items()
    }
    if tied is not None:
        matrix = np.broadcast_to(tied.matrix, (*shape, shape[1]))
        tied = Correlation(matrix, np.broadcast_to(tied.shared, shape[:1]))
    return Results(**columns, correlation=tied)


def _fit_all(
    method: Consensus,
    rows: Results,
    names: "pd.Index[Any] | None",
    advance: Callable[[int], None] | None = None,
) -> tuple[Headline, NDArray[np.bool_]]:
    """Return each trial's main figures, and which laboratories have |En| above 1."""
    kernel, shape = hooks(method).kernel(), rows.value.shape
    extra = tuple(np.broadcast_to(column, shape) for column in hooks(method).extra(names, shape[1]))
    footprint = tasks.footprint(kernel, width_for(shape[1]), rows.correlation)
    shared = kernel, bool(method.dark_uncertainty)
    main, found, own = map_rows(tasks.trial, shared, rows._replace(extra=extra), footprint, advance)
    if method.doe == "independent":
        found = Deviations(found.d, np.hypot(own, main.u_kcrv[:, None]), None)
    found = jax.tree.map(lambda column: column[:, : shape[1]], found)
    return main, np.abs(doe_columns(method, found)["en"]) > 1


def left_out_failures(
    method: Consensus, rows: Results, names: "pd.Index[Any] | None" = None
) -> Floats:
    """Let the trials take turns to leave out one laboratory, and judge only that one."""
    trials, count = rows.value.shape
    turn = np.arange(trials)[:, None] % count == np.arange(count)
    failed = _fit_all(method, rows._replace(include=rows.include & ~turn), names)[1]
    return np.where(turn, failed, np.nan)


def in_batch(
    method: Consensus,
    rows: Results,
    names: "pd.Index[Any] | None" = None,
    advance: Callable[[int], None] | None = None,
) -> Outcomes:
    """Fit all the trials at once, for a method that is one call of its kernel."""
    main, failed = _fit_all(method, rows, names, advance)
    if method.doe == "leave_one_out":
        judged = left_out_failures(method, rows, names)
    else:
        judged = failed.astype(float)
    return Outcomes(*hooks(method).interval(main), judged, main.converged)


def one_by_one(
    method: Consensus,
    rows: Results,
    names: "pd.Index[Any] | None" = None,
    advance: Callable[[int], None] | None = None,
    judged: NDArray[np.bool_] | None = None,
) -> Outcomes:
    """Fit each trial as ``fit`` would, for a method that simulates, integrates or chooses.

    Alarms are counted in the trials that are ``judged``, by default in all.
    """
    failed = np.full(rows.value.shape, np.nan)

    def fit(position: int) -> tuple[float, ...]:
        row = jax.tree.map(lambda column: np.array(column[position]), rows)
        analysis = quietly(method, Comparison(row, names, {}))
        if judged is None or judged[position]:
            if method.doe == "leave_one_out":
                turn = position % len(row.value)
                en = en_against_others(left_out(analysis, method, turn), turn)
                failed[position, turn] = abs(en) > 1
            else:
                en = doe_columns(method, analysis.deviations)["en"][: len(row.value)]
                failed[position] = np.abs(en) > 1
        if advance is not None:
            advance(1)
        return *analysis.interval, analysis.headline.converged

    low, high, converged = np.array(on_threads(fit, range(len(rows.value)), cores())).T
    return Outcomes(low, high, failed, converged == 1)


def left_out(analysis: Analysis, method: Consensus, position: int) -> Analysis:
    """Refit without one laboratory, which then has the degree of equivalence of an excluded one."""
    data = analysis.data
    include = data.results.include & (np.arange(len(data)) != position)
    others = Comparison(data.results._replace(include=include), data.names, data.attrs)
    return quietly(
        hooks(method).with_parameters(hooks(method).parameters() | {"doe": "mra"}), others
    )


def en_against_others(without: Analysis, position: int) -> float:
    """Return the En of a laboratory that is not in the fit."""
    method = without.method
    # Medians simulate only for the included laboratories, which are not wanted here.
    found = without.deviations if hooks(method).resamples() else without.model_deviations()
    return float(doe_columns(method, found)["en"][position])
