"""Leaving each laboratory out, with the program that made the fit wherever that is quicker.

A program mapped over the refits takes seconds to compile, in which time the one for a single fit
can run thousands of times.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

from kcjax._engine import single
from kcjax._engine.chunks import map_rows
from kcjax._engine.compiler import call
from kcjax._engine.padding import INCLUDE, unstack
from kcjax._engine.threads import cores, on_threads
from kcjax._kernels import tasks
from kcjax._kernels.contract import Kernel
from kcjax._kernels.labs import Correlation, Results

_T = TypeVar("_T")

# Refits times their width, from which a mapped program repays its compiling.
_WORTH_MAPPING = 150_000
# The size of a fit's largest array, from which a fit outlasts the Python around it.
_WORTH_THREADS = 256


def worth_mapping(kernel: Kernel, refits: int, width: int) -> bool:
    """Say whether so many refits deserve a program of their own."""
    return refits * width >= _WORTH_MAPPING and not single.fills_a_core(kernel)


def _deviation(kernel: Kernel, dark: bool, made: tasks.Solution, _: Results, at: int) -> Any:
    return jax.tree.map(lambda column: column[at], deviations(kernel, dark, made.labs, made.fit))


def _score(kernel: Kernel, made: tasks.Solution, results: Results, at: int) -> Any:
    kernel, fit = tasks.plainest(kernel, made.fit, "log_predictive")
    return call(tasks.log_predictive, kernel, made.labs, fit, tasks.laboratory(results, at))


def deviations(kernel: Kernel, dark: bool, labs: Any, fit: Any) -> tasks.Deviations:
    """Return the degrees of equivalence of a fit that is already made."""
    kernel, fit = tasks.plainest(kernel, fit, "equivalence")
    return call(tasks.deviations, kernel, dark, labs, fit)


_AFTER_THE_FIT: dict[Any, Callable[..., Any]] = {
    tasks.left_out_deviation: _deviation,
    tasks.left_out_score: _score,
}


def leave_out(
    task: Callable[..., tuple[_T, Any]],
    kernel: Kernel,
    shared: tuple[Any, ...],
    rows: NDArray[np.float64],
    correlation: Correlation | None,
    positions: NDArray[np.intp],
) -> tuple[_T, Any]:
    """Stack ``task(kernel, *shared, results, position)`` for one stacked comparison."""
    results, width = unstack(rows, correlation), rows.shape[1]
    footprint = tasks.footprint(kernel, width, correlation)
    if task not in _AFTER_THE_FIT or worth_mapping(kernel, len(positions), width):
        return map_rows(task, (kernel, *shared, results), positions, footprint)

    def refit(position: int) -> tuple[Any, Any]:
        others = rows.copy()
        others[INCLUDE, position] = 0
        made = single.solve(kernel, others, correlation)
        found = _AFTER_THE_FIT[task](kernel, *shared, made, results, position)
        return found, made.headline.converged

    parts = on_threads(refit, positions.tolist(), cores() if footprint >= _WORTH_THREADS else 1)
    stacked: tuple[_T, Any] = jax.tree.map(lambda *entries: np.array(entries), *parts)
    return stacked
