"""The parametric bootstrap, and degrees of equivalence by simulation.

Draws are made on the host, before the refits are cut into chunks, so they cannot depend on the
chunk size or the devices. They go to laboratories by rank rather than position, so the result
does not depend on the order of the rows, or on excluded laboratories.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from kcjax._analysis.analysis import Analysis, refuse_refits
from kcjax._engine.chunks import map_rows
from kcjax._engine.compiler import call
from kcjax._kernels import tasks
from kcjax._kernels.labs import Correlation, Labs, Results, degrees_of_freedom
from kcjax._kernels.moments import q_distribution
from kcjax._notices import Notice, Remedy

Floats = NDArray[np.float64]
DRAW_LIMIT = 50_000_000


class Recipe(NamedTuple):
    """How a method's data are drawn again."""

    laplace: bool = False
    """Effects and errors are Laplace rather than Gaussian."""
    vary_tau: bool = False
    """Each draw has its own τ, from the distribution of Q."""
    vary_u: bool = False
    """Type A uncertainties are drawn again from their degrees of freedom."""


class Draws(NamedTuple):
    """Simulated comparisons about a true value of 0, shaped (laboratories, draws)."""

    effects: Floats
    errors: Floats
    order: NDArray[np.intp]
    results: Results
    """The same for refitting: shaped (draws, laboratories), with the laboratories in ``order``."""


def stream(*key: int) -> np.random.RandomState:
    """Return a seeded generator. NumPy keeps the draws of this class fixed across versions."""
    return np.random.RandomState(np.random.PCG64(key))


def refuse_too_many(count: int, n_draws: int) -> None:
    """Raise at once where the draws would not fit in memory."""
    if count * n_draws > DRAW_LIMIT:
        cause = (
            f"simulation is limited to {DRAW_LIMIT:,} draws in all, and {count:,} laboratories "
            f"with {n_draws:,} each need {count * n_draws:,}"
        )
        most = DRAW_LIMIT // count
        cure = Remedy(f"Make {most:,} draws", parameters={"n_draws": most})
        raise ValueError(Notice(cause, parameter="n_draws", remedies=[cure] if most >= 100 else []))


def _dark_variances(labs: Labs, n_draws: int, seed: int) -> Floats:
    """Draw τ² through a gamma distribution with the moments of Q."""
    q, variance, slope = map(float, call(q_distribution, labs))
    # The variance of Q is 0 only with its mean, when all the values are equal.
    if q <= 0 or variance <= 0:
        drawn = np.full(n_draws, q)
    else:
        drawn = stream(seed, 0).gamma(q * (q / variance), variance / q, n_draws)
    return np.asarray(np.maximum(0.0, (drawn - (int(labs.mask.sum()) - 1)) / slope))


def draw(analysis: Analysis, recipe: Recipe, n_draws: int, seed: int) -> Draws:
    """Simulate comparisons like the fitted one, in the kernel's unit."""
    labs, fit, count = analysis.labs, analysis.fit, len(analysis.data)
    refuse_too_many(count, n_draws)
    refuse_refits("simulation", analysis.data)
    order = np.lexsort((labs.x[:count], labs.u[:count], ~labs.mask[:count]))

    def standard(purpose: int) -> Floats:
        source, size = stream(seed, purpose), (count, n_draws)
        drawn = np.empty(size)
        drawn[order] = source.laplace(0, 0.5**0.5, size) if recipe.laplace else source.randn(*size)
        return drawn

    dark = _dark_variances(labs, n_draws, seed) if recipe.vary_tau else fit.dark_variance
    effects = np.sqrt(dark) * standard(1)
    errors, correlation = standard(2), None
    if (stated := analysis.data.results.correlation) is not None:
        matrix = stated.matrix[np.ix_(order, order)]
        errors[order] = np.linalg.cholesky(matrix) @ errors[order]
        correlation = Correlation(
            np.broadcast_to(matrix, (n_draws, count, count)), np.zeros(n_draws, bool)
        )
    errors *= np.sqrt(fit.own_variance[:count, None])

    u, b, n, dof, s2, mask = (
        np.asarray(column)[order, None]
        for column in (labs.u, labs.b, labs.n, labs.dof, labs.s2, labs.mask)
    )
    m = degrees_of_freedom(u, b, n, dof, np)[1]
    if recipe.vary_u and (varied := np.isfinite(m[:, 0])).any():
        ratio = stream(seed, 3).chisquare(m[varied], (varied.sum(), n_draws)) / m[varied]
        u = np.repeat(u, n_draws, axis=1)
        # Far below one degree of freedom χ² can underflow to 0.
        u[varied] = np.sqrt(s2[varied] / np.maximum(ratio, 1e-20) + b[varied] ** 2)
    value, u, b, n, mask = np.broadcast_arrays((effects + errors)[order], u, b, m + 1, mask)
    return Draws(
        effects,
        errors,
        order,
        Results(value.T, u.T, b.T, n.T, include=mask.T, correlation=correlation),
    )


def refit(analysis: Analysis, draws: Draws) -> Floats:
    """Return the reference value of each simulated comparison."""
    kcrv, converged = map_rows(tasks.kcrv, (analysis.kernel,), draws.results, analysis.footprint)
    if failed := np.count_nonzero(~converged):
        message = f"{failed} of {len(kcrv)} simulated refits did not converge."
        analysis.warn(message, ConvergenceWarning)
    return np.asarray(kcrv)


class Spread(NamedTuple):
    """What a simulation found, in the user's unit."""

    u_kcrv: float
    half_width: float
    u_d: Floats
    U_d: Floats


def simulate_spread(analysis: Analysis, recipe: Recipe, n_draws: int, seed: int) -> Spread:
    """Refit simulated comparisons, and measure the spread of μ* and of each x* − μ*."""
    draws = draw(analysis, recipe, n_draws, seed)
    kcrv = refit(analysis, draws)
    method, scale = analysis.method, float(analysis.labs.scale)
    d = draws.errors + draws.effects - kcrv if method.dark_uncertainty else draws.errors - kcrv
    d -= d.mean(axis=1, keepdims=True)
    coverage = float(method.coverage)
    return Spread(
        u_kcrv=float(scale * kcrv.std(ddof=1)),
        half_width=float(scale * np.quantile(np.abs(kcrv), coverage)),
        u_d=scale * d.std(axis=1, ddof=1),
        U_d=scale * np.quantile(np.abs(d), coverage, axis=1),
    )
