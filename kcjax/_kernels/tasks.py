"""Whole jobs on one comparison, for any kernel: what the engine compiles and maps."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from kcjax._kernels import uncertainty
from kcjax._kernels.contract import Fit, Kernel, Newcomer, kernel
from kcjax._kernels.labs import Correlation, Labs, Results, standardise
from kcjax._kernels.weighted import cochran_q


class Headline(NamedTuple):
    """The main figures of a fit, in the user's unit."""

    kcrv: Any
    u_kcrv: Any
    tau: Any
    dof: Any
    converged: Any
    bounds: tuple[Any, Any] | None
    kept: Any = None


class Deviations(NamedTuple):
    """Degrees of equivalence in the user's unit. ``U_d`` is None where it is a normal multiple."""

    d: Any
    u_d: Any
    U_d: Any


class Solution(NamedTuple):
    """Everything that one call of a kernel knows."""

    headline: Headline
    labs: Labs
    fit: Fit
    q: Array


@kernel
class _Plain(Kernel):
    """The functions that a kernel has unless it writes its own."""


def plainest(kernel: Kernel, fit: Fit, function: str) -> tuple[Kernel, Fit]:
    """Drop what a default function does not read, so that methods share one program for it."""
    if getattr(type(kernel), function) is not getattr(Kernel, function):
        return kernel, fit
    return _Plain(), fit._replace(bounds=None, details=None)


def footprint(kernel: Kernel, width: int, correlation: object) -> int:
    """Estimate the size of the largest array in one fit, with a correlation or with None."""
    return max(kernel.footprint(width), 0 if correlation is None else width**2)


def solve(kernel: Kernel, results: Results) -> Solution:
    """Fit one comparison."""
    labs = standardise(results, kernel.anchor)
    fit = kernel.fit(labs)
    main = Headline(
        kcrv=labs.centre + labs.scale * fit.kcrv,
        u_kcrv=labs.scale * fit.u_kcrv,
        tau=labs.scale * fit.tau,
        dof=fit.dof,
        converged=fit.converged & jnp.isfinite(fit.kcrv) & ~jnp.isnan(fit.u_kcrv),
        bounds=jax.tree.map(lambda bound: labs.centre + labs.scale * bound, fit.bounds),
        kept=None if fit.kept is None else fit.kept & labs.mask,
    )
    return Solution(main, labs, fit, cochran_q(labs))


def headline(kernel: Kernel, results: Results) -> Headline:
    """Fit one comparison and keep the main figures. The compiler drops the rest."""
    return solve(kernel, results).headline


def kcrv(kernel: Kernel, results: Results) -> tuple[Array, Array]:
    """Fit one comparison and keep only the reference value, and convergence."""
    labs = standardise(results, kernel.anchor)
    fit = kernel.fit(labs)
    return labs.centre + labs.scale * fit.kcrv, fit.converged


def deviations(kernel: Kernel, dark: Array, labs: Labs, fit: Fit) -> Deviations:
    """Return the degrees of equivalence of a fit that is already made."""
    scaled = Deviations(labs.x - fit.kcrv, *kernel.equivalence(labs, fit, dark))
    return Deviations(*jax.tree.map(lambda column: labs.scale * column, scaled))


def solve_with_deviations(
    kernel: Kernel, dark: Array, results: Results
) -> tuple[Solution, Deviations]:
    """Fit one comparison and return its degrees of equivalence too."""
    solution = solve(kernel, results)
    return solution, deviations(kernel, dark, solution.labs, solution.fit)


def trial(kernel: Kernel, dark: Array, results: Results) -> tuple[Headline, Deviations, Array]:
    """Fit simulated results. ``doe="independent"`` needs each one's own standard deviation too."""
    solution, found = solve_with_deviations(kernel, dark, results)
    fit = solution.fit
    own = solution.labs.scale * (fit.own_variance + dark * fit.dark_variance) ** 0.5
    return solution.headline, found, own


def log_predictive(kernel: Kernel, labs: Labs, fit: Fit, new: Results) -> Array:
    """Return the log density, per user's unit, of one new result."""
    x, u = (new.value - labs.centre) / labs.scale, new.u / labs.scale
    newcomer = Newcomer(x, u, new.extra, new.correlation and new.correlation.matrix)
    return kernel.log_predictive(labs, fit, newcomer) - jnp.log(labs.scale)


def laboratory(results: Results, position: Any) -> Results:
    """Return one laboratory's result, with its correlations with all."""
    tied = results.correlation and Correlation(results.correlation.matrix, None)
    own = Results(results.value, results.u, extra=results.extra, correlation=tied)
    found: Results = jax.tree.map(lambda column: column[position], own)
    return found


def _without(results: Results, position: Array) -> Results:
    return results._replace(include=results.include & (jnp.arange(len(results.u)) != position))


def left_out_deviation(
    kernel: Kernel, dark: Array, results: Results, position: Array
) -> tuple[Deviations, Array]:
    """Return one laboratory's degree of equivalence against the others, and convergence."""
    solution, found = solve_with_deviations(kernel, dark, _without(results, position))
    return jax.tree.map(lambda column: column[position], found), solution.headline.converged


def left_out_score(kernel: Kernel, results: Results, position: Array) -> tuple[Array, Array]:
    """Return one laboratory's log density as the others predict it, and convergence."""
    solution = solve(kernel, _without(results, position))
    new = laboratory(results, position)
    return log_predictive(kernel, solution.labs, solution.fit, new), solution.headline.converged


def left_out_score_of(kernel: Kernel, row: tuple[Results, Array]) -> tuple[Array, Array]:
    """Do the job of ``left_out_score`` where each row has a comparison of its own."""
    return left_out_score(kernel, *row)


def sensitivities(kernel: Kernel, labs: Labs, fit: Fit) -> tuple[Array, Array, Array]:
    """Return ∂μ/∂x, ∂μ/∂u and each laboratory's contribution to the uncertainty."""
    variances = fit.own_variance + fit.dark_variance
    d_value, d_u, shares = uncertainty.sensitivities(kernel.kcrv, labs, variances)
    return d_value, d_u, labs.scale * jnp.sqrt(shares)
