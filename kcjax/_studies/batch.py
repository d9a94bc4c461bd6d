"""One estimator on many comparisons."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.method import hooks
from kcjax._engine import single
from kcjax._engine.chunks import map_rows
from kcjax._engine.padding import width_for
from kcjax._estimators import frozen
from kcjax._estimators.base import Consensus
from kcjax._inputs import quantities
from kcjax._inputs.arrays import as_array, as_flags, as_numbers, resolution
from kcjax._inputs.checks import Checker, listed, without_zeros
from kcjax._inputs.comparison import Comparison, aligned, as_index, refuse_repeats
from kcjax._inputs.correlation import read_correlations
from kcjax._inputs.tables import as_table
from kcjax._kernels import tasks
from kcjax._kernels.labs import Correlation, Results
from kcjax._notices import Notice
from kcjax._studies.progress import progress_bar
from kcjax._warnings import ConsensusWarning, warn

# Entries checked at a time, so that the checks' own arrays stay small.
_CHECKED = 1 << 17


@dataclass(frozen=True, eq=False)
class BatchResult:
    """The results of ``fit_batch``, with one entry for each comparison.

    Attributes
    ----------
    kcrv, u_kcrv, tau : ndarray
        NaN where a comparison has too few laboratories.
    interval : ndarray of shape (comparisons, 2)
        The low and high ends of the coverage interval.
    converged : ndarray of bool
        False also where there was no fit.
    included : ndarray of bool, of shape (comparisons, laboratories), or None
        For a method whose rule leaves laboratories out: those in each reference value.
    """

    __module__ = "kcjax"

    kcrv: NDArray[np.float64]
    u_kcrv: NDArray[np.float64]
    tau: NDArray[np.float64]
    interval: NDArray[np.float64]
    converged: NDArray[np.bool_]
    _index: Any = field(default=None, repr=False)
    included: NDArray[np.bool_] | None = None

    def to_frame(self) -> pd.DataFrame:
        """Return the results as a table.

        Returns
        -------
        DataFrame
            ``kcrv``, ``u_kcrv``, ``tau``, ``low``, ``high`` and ``converged``, indexed as the
            values were if they came as a DataFrame.
        """
        low, high = self.interval.T
        columns = {"kcrv": self.kcrv, "u_kcrv": self.u_kcrv, "tau": self.tau, "low": low}
        return pd.DataFrame({**columns, "high": high, "converged": self.converged}, self._index)


@dataclass(frozen=True)
class _Axes:
    """The labels of the rows and the columns, where the values came as a DataFrame."""

    rows: "pd.Index[Any] | None"
    names: "pd.Index[Any] | None"

    def row(self, position: int) -> str:
        return str(position if self.rows is None else self.rows[position])

    def locate(self, where: tuple[int, ...], first_row: int = 0) -> str:
        row = f"row {self.row(first_row + where[0])}"
        if len(where) == 1:
            return row
        if self.names is None:
            return f"{row}, column {where[1]}"
        return f"{row}, laboratory {str(self.names[where[1]])!r}"

    def match(self, given: Any, name: str) -> Any:
        """Put labelled input in the order of the values."""
        if self.rows is None or self.names is None:
            return given
        if isinstance(given, pd.Series):
            return aligned(given, self.names, name)
        if not isinstance(given, pd.DataFrame):
            return given
        rows = aligned(pd.Series(range(len(given)), given.index), self.rows, name)
        columns = aligned(pd.Series(range(given.shape[1]), given.columns), self.names, name)
        return given.iloc[rows, columns]


def _read(given: dict[str, Any], axes: _Axes, shape: tuple[int, ...]) -> Results:
    """Convert each array, and broadcast it without copying."""
    columns: dict[str, Any] = {}
    for name, column in given.items():
        array = as_array(axes.match(column, name), name)
        try:
            np.broadcast_to(array, shape)
        except ValueError:
            raise ValueError(
                f"unequal lengths: {name} has shape {array.shape}, which does not broadcast to "
                f"the values' {shape}"
            ) from None
        convert = as_flags if name == "include" else as_numbers
        columns[name] = np.broadcast_to(convert(np.atleast_2d(array), name, axes.locate), shape)
    return Results(**columns)


def _check(
    method: Consensus, results: Results, axes: _Axes, epsilon: float
) -> tuple[NDArray[np.bool_], str | None]:
    """Raise for bad input; return which rows have enough laboratories, and any warning."""
    rows, count = results.value.shape
    enough, note = np.empty(rows, bool), None
    step = max(_CHECKED // max(count, 1), 1)
    for start in range(0, rows, step):
        part = jax.tree.map(lambda column, start=start: column[start : start + step], results)
        absent = np.isnan(part.value)

        def locate(where: tuple[int, ...], start: int = start) -> str:
            return axes.locate(where, start)

        checker = Checker(part, ~absent, locate)
        whole = part.include is None and not absent.any()
        included = count if whole else checker.included.sum(axis=1)
        enough[start : start + step] = included >= hooks(method).fewest()
        if count:
            checker.run()
            hooks(method).check(checker)
            note = note or checker.precision_note(epsilon)
    return enough, note


def _resample_rows(
    method: Consensus, results: Results, advance: Callable[[int], None]
) -> BatchResult:
    """Fit row by row. Each row is itself a batch of thousands of refits."""
    found, columns = np.empty((len(results.value), 6)), results._replace(correlation=None)
    for position, value in enumerate(results.value):
        present = ~np.isnan(value)
        row = jax.tree.map(lambda column, at=(position, present): column[at], columns)
        if results.correlation is not None:
            matrix = results.correlation.matrix[position][np.ix_(present, present)]
            row = row._replace(correlation=Correlation(matrix))
        if row.include is None:
            row = row._replace(include=present[present])
        analysis = Analysis(method, Comparison(row, None, {}), emit=lambda *_: None)
        main = analysis.headline
        settled = main.converged and not analysis.notes
        found[position] = main.kcrv, main.u_kcrv, main.tau, *analysis.interval, settled
        advance(1)
    return BatchResult(found[:, 0], found[:, 1], found[:, 2], found[:, 3:5], found[:, 5] == 1)


def _fit_rows(
    method: Consensus,
    results: Results,
    names: "pd.Index[Any] | None",
    advance: Callable[[int], None],
) -> BatchResult:
    """Fit rows that are known to be sound."""
    if hooks(method).resamples():
        return _resample_rows(method, results, advance)
    shape, kernel = results.value.shape, hooks(method).kernel()
    extra = tuple(np.broadcast_to(column, shape) for column in hooks(method).extra(names, shape[1]))
    results = results._replace(extra=extra)
    if single.fills_a_core(kernel):
        main = single.headlines(kernel, results, advance)
    else:
        footprint = tasks.footprint(kernel, width_for(shape[1]), results.correlation)
        main = map_rows(tasks.headline, (kernel,), results, footprint, advance)
    interval = np.array(hooks(method).interval(main)).T
    kept = None if main.kept is None else main.kept[:, : shape[1]]
    return BatchResult(main.kcrv, main.u_kcrv, main.tau, interval, main.converged, included=kept)


def _unfitted(rows: int) -> BatchResult:
    kcrv, u_kcrv, tau = np.full((3, rows), np.nan)
    return BatchResult(kcrv, u_kcrv, tau, np.full((rows, 2), np.nan), np.zeros(rows, bool))


def too_few(method: Consensus, what: str, names: list[Any], fewest: int) -> str:
    """Word the one warning for all comparisons that were too small to fit."""
    return Notice(
        f"Too few laboratories in {len(names)} of the {what} ({listed(names)}): ",
        hooks(method).title(),
        f" needs at least {fewest} included. Their results are NaN.",
    )


def run_batch(
    method: Consensus,
    values: Any,
    uncertainties: Any,
    optional: Mapping[str, Any],
    progress: bool,
    emit: Callable[[str, type[Warning]], None],
) -> BatchResult:
    """Check and fit a batch with a frozen estimator. Warnings go to ``emit``."""
    given = {"value": values, "u": uncertainties, **optional}
    correlation = given.pop("correlation", None)
    given = {k: as_table(column) for k, column in given.items() if k == "u" or column is not None}
    for on_units in quantities.in_one_unit(given)[1]:
        emit(on_units, ConsensusWarning)
    values, axes = given["value"], _Axes(None, None)
    if isinstance(values, pd.DataFrame):
        axes = _Axes(values.index, names := as_index(values.columns))
        refuse_repeats(names)
    value = as_array(values, "values")
    if value.ndim != 2:
        raise ValueError(f"values must have shape (comparisons, laboratories), not {value.shape}")
    results = _read(given | {"value": value}, axes, value.shape)
    enough, note = _check(method, results, axes, resolution(value))
    if note:
        emit(note, ConsensusWarning)
    if results.include is not None:
        results = results._replace(u=without_zeros(results.u))
    if correlation is not None:
        tied = read_correlations(correlation, ~np.isnan(results.value), axes.names, axes.row)
        hooks(method).check_correlation(tied)
        results = results._replace(correlation=tied)

    if not enough.all():
        small = [axes.row(position) for position in np.flatnonzero(~enough).tolist()]
        emit(too_few(method, "rows", small, hooks(method).fewest()), ConsensusWarning)
        results = jax.tree.map(lambda column: column[enough], results)
    found = _unfitted(0)
    if enough.any():
        with progress_bar("Fitting", len(results.value), progress) as advance:
            found = _fit_rows(method, results, axes.names, advance)
    if not enough.all():
        fitted, found = found, _unfitted(len(value))
        for name in ("kcrv", "u_kcrv", "tau", "interval", "converged"):
            getattr(found, name)[enough] = getattr(fitted, name)
        if fitted.included is not None:
            (included := np.zeros(value.shape, bool))[enough] = fitted.included
            found = replace(found, included=included)
    if failed := [axes.row(at) for at in np.flatnonzero(enough & ~found.converged).tolist()]:
        message = f"{len(failed)} of the rows did not converge ({listed(failed)})."
        emit(message, ConvergenceWarning)
    return replace(found, _index=axes.rows)


def fit_batch(
    estimator: Consensus,
    values: Any,
    uncertainties: Any,
    *,
    dof: Any = None,
    n: Any = None,
    type_b: Any = None,
    include: Any = None,
    correlation: Any = None,
    progress: bool = False,
) -> BatchResult:
    """Fit many comparisons at once, on all cores and devices.

    Each row gives what ``estimator.fit`` would. Warnings that belong to one method, such as that
    of a second mode, come only from ``fit`` and ``fit_groups``.

    Parameters
    ----------
    estimator : estimator
        Any of the package's estimators. It is not changed.
    values : array-like of shape (comparisons, laboratories)
        NaN marks a laboratory that is absent from a comparison. A DataFrame's columns are the
        laboratories' labels, and other DataFrames and Series are matched to them.
    uncertainties, dof, n, type_b, include : array-like
        As for ``fit``; each broadcasts to the shape of ``values``.
    correlation : array-like, DataFrame or mapping, optional
        As for ``fit``, for every comparison; or an array of shape (comparisons, laboratories,
        laboratories).
    progress : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    BatchResult
        Arrays ``kcrv``, ``u_kcrv``, ``tau``, ``interval`` and ``converged``, and ``to_frame()``.
        Rows with too few laboratories are NaN, with one warning for the call.

    Raises
    ------
    ValueError
        For any other bad input, naming the row.

    Examples
    --------
    >>> from kcjax import GraybillDeal, fit_batch
    >>> fit_batch(GraybillDeal(), [[1.0, 3.0], [2.0, 6.0]], [0.5, 0.5]).kcrv
    array([2., 4.])
    """
    optional = {
        "type_b": type_b,
        "n": n,
        "dof": dof,
        "include": include,
        "correlation": correlation,
    }
    return run_batch(frozen(estimator), values, uncertainties, optional, progress, warn)
