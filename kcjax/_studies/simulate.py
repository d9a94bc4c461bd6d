"""How methods behave where the truth is known."""

from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from kcjax._analysis.method import hooks
from kcjax._estimators import named_methods
from kcjax._estimators.base import Consensus
from kcjax._inputs import parameters
from kcjax._notices import Notice
from kcjax._studies.batch import run_batch
from kcjax._studies.progress import progress_bar
from kcjax._warnings import warn

# The trials are cut up in the same way whatever runs them, so the results do not depend on that.
_CHUNK = 5000
_MEASURES = ("bias", "mse", "variance", "coverage", "half_width")


def _run_chunk(
    method: Consensus, design: Any, count: int, key: tuple[int, int]
) -> tuple[NDArray[np.float64], int]:
    """Return the mean and variance of each measure in one chunk, and the fits that failed."""
    drawn = dict(design.draw(count, np.random.default_rng(key)))
    values, uncertainties = drawn.pop("values"), drawn.pop("uncertainties")
    hooks(method).check_count(np.shape(values)[1], leaving=False)
    found = run_batch(method, values, uncertainties, drawn, False, lambda *_: None)
    if np.isnan(found.kcrv).any():
        raise ValueError(
            Notice("the design includes too few laboratories for ", hooks(method).title())
        )
    low, high = found.interval.T
    covered = (low <= 0) & (high >= 0)
    measures = np.array([found.kcrv, found.kcrv**2, found.u_kcrv**2, covered, (high - low) / 2])
    with np.errstate(invalid="ignore"):  # a reported variance may be infinite
        return np.array([measures.mean(axis=1), measures.var(axis=1)]), int(
            np.sum(~found.converged)
        )


def _pool(moments: list[NDArray[np.float64]], counts: list[int]) -> dict[str, float]:
    """Combine the chunks into each measure's mean and its standard error."""
    means, variances = np.moveaxis(np.array(moments), 1, 0)
    with np.errstate(invalid="ignore"):
        mean = np.average(means, axis=0, weights=counts)
        variance = np.average(variances + (means - mean) ** 2, axis=0, weights=counts)
    errors = np.sqrt(variance / (sum(counts) - 1))
    pooled: dict[str, float] = {}
    for name, figure, error in zip(_MEASURES, mean, errors, strict=True):
        pooled |= {name: figure, f"{name}_se": error}
    return pooled


def simulate(
    methods: Any,
    design: Any,
    *,
    n_trials: int = 10_000,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Measure the error and the coverage of methods on simulated comparisons.

    Every method sees the same trials.

    Parameters
    ----------
    methods : sequence or mapping
        Estimators, their classes or their names; a mapping also names the rows.
    design : object
        One of ``kcjax.designs``, or anything with their ``draw`` method.
    n_trials : int, default=10000
        Simulated comparisons.
    random_state : int, Generator or None, default=0
        Their seed.
    n_jobs : int, optional
        Workers for joblib, whose backend ``joblib.parallel_config`` chooses. The results do not
        depend on either. One worker already uses every core of its machine.
    progress : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    DataFrame
        By method: ``bias``, ``mse``, ``variance`` (the mean of the reported u²), ``coverage`` and
        ``half_width`` of the interval. Each has its Monte Carlo standard error, as ``bias_se``
        and so on.

    Examples
    --------
    >>> from kcjax import ArithmeticMean, designs, simulate
    >>> found = simulate([ArithmeticMean()], designs.Rukhin(p=5, tau=2.0), n_trials=2000)
    >>> print(f"{found.loc['ArithmeticMean', 'mse']:.1f}")
    1.0
    """
    named = named_methods(methods)
    if isinstance(design, type) or not hasattr(design, "draw"):
        raise TypeError(f"design must be one such as kcjax.designs.Rukhin(), not {design!r}")
    n_trials = parameters.whole_number("n_trials", n_trials, 2)
    seed, chunks = parameters.seed(random_state), -(-n_trials // _CHUNK)
    counts = [(n_trials + chunk) // chunks for chunk in range(chunks)]
    # Chunk by chunk, so that a method that does not apply is found out early.
    jobs = [(name, chunk) for chunk in range(chunks) for name in named]
    calls = (
        joblib.delayed(_run_chunk)(named[name], design, counts[chunk], (seed, chunk))
        for name, chunk in jobs
    )
    moments: dict[str, list[NDArray[np.float64]]] = {name: [] for name in named}
    failed = dict.fromkeys(named, 0)
    with progress_bar("Simulating", n_trials * len(named), progress) as advance:
        # Not every backend can hand results over as they come, and only the bar needs that.
        run = joblib.Parallel(n_jobs, return_as="generator" if progress else "list")
        for (name, chunk), (found, failures) in zip(jobs, run(calls), strict=True):
            moments[name].append(found)
            failed[name] += failures
            advance(counts[chunk])
    for name, failures in failed.items():
        if failures:
            count = f" did not converge in {failures} of {n_trials} trials, which are kept."
            warn(Notice(name if isinstance(name, str) else str(name), count), ConvergenceWarning)
    rows = [_pool(moments[name], counts) for name in named]
    return pd.DataFrame(rows, pd.Index(list(named), name="method"))
