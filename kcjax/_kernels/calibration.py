"""Intervals and expanded degrees of equivalence that hold their stated probability.

The published formulas take τ and each u as known. Here τ is averaged over all the values that the
results allow, and each u is widened for its degrees of freedom.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kcjax._kernels import (
    averaging,
    correlated,
    fixed_weights,
    full_likelihood,
    likelihood,
    moments,
)
from kcjax._kernels.averaging import normal_factor
from kcjax._kernels.contract import Fit, kernel
from kcjax._kernels.labs import Labs
from kcjax._kernels.uncertainty import inverse
from kcjax._kernels.weighted import WeightedMean, sample_variance
from kcjax._numerics.masked import largest, smallest, total
from kcjax._numerics.solvers import find_root

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_ZOOM_POINTS = 12
# What is left out of the average over τ is about exp(−this) of the probability of a miss.
_NEGLECTED = 8.0
# On this many degrees of freedom or fewer, weights go as 1/u, for which Student's t is exact.
_UNRELIABLE = 4.0


def _upper_end(coverage: float, shares: Array, means: Array, sd: Array) -> tuple[Array, Array]:
    """Find the upper end of the equal-tailed interval of a mixture of Gaussians."""
    # The tail falls as a power of the distance, so Newton's method works on a logarithmic axis.
    unit, centre = jnp.min(sd), jnp.sum(shares * means)

    def excess(axis: Array) -> Array:
        above = averaging.above((centre + unit * jnp.sinh(axis) - means) / sd)
        return jnp.log((1 - coverage) / 2 / (jnp.sum(shares * above) + 1e-300))

    each = jnp.arcsinh((means + normal_factor(coverage) * sd - centre) / unit)
    bracket = jnp.min(each) - 1, jnp.max(each) + 1
    root, converged = find_root(excess, *bracket, jnp.sum(shares * each), jnp.ones(()))
    return centre + unit * jnp.sinh(root), converged


def _with_variances(labs: Labs, variances: Array) -> Labs:
    """Change the variances, and keep the covariances."""
    u = jnp.sqrt(variances)
    if (tied := labs.correlation) is not None:
        matrix = tied.matrix * jnp.outer(labs.u / u, labs.u / u)
        tied = tied._replace(matrix=jnp.where(jnp.eye(len(u), dtype=bool), 1.0, matrix))
    return labs._replace(u=u, correlation=tied)


class Average(NamedTuple):
    """Values of τ² with their probabilities, and for each the best mean and its variance."""

    shares: Array
    tau2: Array
    mean: Array
    variance: Array
    typical: Array
    """The typical variance at τ = 0."""


def _over_tau(labs: Labs, coverage: float) -> Average:
    """Weigh each τ² by the restricted likelihood and the prior."""
    floor = smallest(correlated.decorrelate(labs).variances, labs.mask)
    pivot = correlated.most_precise(labs)

    def at(axis: Array) -> tuple[Array, Array, Array, Array]:
        data = correlated.decorrelate(labs, floor * jnp.expm1(axis))
        log_likelihood = -likelihood.negative_log_likelihood(data.mean, data, pivot)
        # exp(axis) is the derivative of τ²/floor along the axis.
        log_prior = axis - averaging.log_typical(labs, data.variances, data.precision, floor)
        return log_likelihood, log_prior, data.mean, 1 / data.precision

    depth = _NEGLECTED - jnp.log(1 - coverage)

    def zoom(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        points, step = jnp.linspace(*ends, _ZOOM_POINTS), (ends[1] - ends[0]) / (_ZOOM_POINTS - 1)
        heights = jax.lax.map(lambda axis: jnp.add(*at(axis)[:2]), points)
        matters = heights >= jnp.max(heights) - depth
        low, high = smallest(points, matters) - step, largest(points, matters) + step
        return jnp.maximum(low, ends[0]), jnp.minimum(high, ends[1])

    # Beyond the scatter, the density on this axis falls as τ to the power 1 − p.
    scatter = sample_variance(labs) + largest(labs.u, labs.mask) ** 2
    top = jnp.log1p(scatter / floor) + 2 * depth / (labs.p - 1) + 2
    # Many laboratories make a narrow peak, which takes longer to close in on.
    zooms = 2 if len(labs.x) <= 256 else 4
    low, high = jax.lax.fori_loop(0, zooms, zoom, (jnp.zeros(()), top))

    axis = jnp.append(0.0, low + (high - low) * (1 + _NODES) / 2)
    log_likelihood, log_prior, mean, variance = jax.lax.map(at, axis)
    log_masses = log_prior[1:] + jnp.log((high - low) * _WEIGHTS / 2)
    log_masses = jnp.append(jnp.log(averaging.atom(labs)), log_masses)
    shares = jax.nn.softmax(log_likelihood + log_masses)
    return Average(shares, floor * jnp.expm1(axis), mean, variance, floor * jnp.exp(-log_prior[0]))


@kernel
class Calibrated(WeightedMean):
    """Comes before a weighted mean's kernel among the bases, and adds the interval and U_d."""

    coverage: float

    def interval(self, labs: Labs, fit: Fit) -> tuple[Array, Array, Array]:
        """Return the ends of the interval, and convergence."""
        raise NotImplementedError

    def dark_variance(self, labs: Labs, fit: Fit) -> Array:
        """Return the τ² to expand with."""
        return fit.dark_variance

    def own_variance(self, labs: Labs, fit: Fit) -> Array:
        """Return each laboratory's own variance to expand with."""
        return jnp.maximum(fit.own_variance, labs.u**2 + averaging.widening(labs, self.coverage))

    def fit(self, labs: Labs) -> Fit:
        """Fit as published, and add an interval that holds that reference value."""
        fit = super().fit(labs)
        low, high, converged = self.interval(*jax.lax.stop_gradient((labs, fit)))
        bounds = jnp.minimum(low, fit.kcrv), jnp.maximum(high, fit.kcrv)
        return fit._replace(bounds=bounds, converged=fit.converged & converged)

    def expand(self, labs: Labs, fit: Fit, dark: Array, tau2: Array) -> tuple[Array, Array]:
        """Return u_d as published, and U_d from the same formula with wider variances."""
        assert fit.bounds is not None
        z, own = normal_factor(self.coverage), self.own_variance(labs, fit)
        u_model = (fit.bounds[1] - fit.bounds[0]) / (2 * z)
        widened = fit._replace(own_variance=own, dark_variance=tau2, u_model=u_model)
        expanded = z * super().equivalence(_with_variances(labs, own), widened, dark)[0]
        return super().equivalence(labs, fit, dark)[0], expanded

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, Array | None]:
        """Return u_d and the calibrated U_d."""
        return self.expand(labs, fit, dark, fit.dark_variance)


def allowances(kernel: Calibrated, labs: Labs, fit: Fit) -> tuple[Array, Array]:
    """Return what calibration adds to each laboratory's own variance, and to τ²."""
    own, dark = kernel.own_variance(labs, fit), kernel.dark_variance(labs, fit)
    return own - fit.own_variance, dark - fit.dark_variance


def _included_tau2(average: Average, fit: Fit) -> Array:
    """Average a typical laboratory's precision, which for equal u gives Mandel-Paule's τ².

    An included result has raised τ by its own deviation, so it needs no more than that.
    """
    averaged = 1 / jnp.sum(average.shares / (average.tau2 + average.typical)) - average.typical
    return jnp.maximum(fit.dark_variance, averaged)


@kernel
class _RandomEffects(Calibrated):
    def interval(self, labs: Labs, fit: Fit) -> tuple[Array, Array, Array]:
        shares, _, means, variances, _ = _over_tau(labs, self.coverage)
        ends, converged = jax.lax.map(
            lambda sign: _upper_end(self.coverage, shares, sign * means, jnp.sqrt(variances)),
            jnp.array([-1.0, 1.0]),
        )
        return -ends[0], ends[1], jnp.all(converged)

    def dark_variance(self, labs: Labs, fit: Fit) -> Array:
        return _included_tau2(_over_tau(labs, self.coverage), fit)

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, Array | None]:
        """Predict a laboratory that is not included from the others, averaging over τ."""
        average, own = _over_tau(labs, self.coverage), self.own_variance(labs, fit)
        u_d, expanded = self.expand(labs, fit, dark, _included_tau2(average, fit))

        def predict(k: Array) -> Array:
            shift, explained, loading = jnp.zeros(()), jnp.zeros(()), jnp.ones(())
            if labs.correlation is not None:

                def given(node: tuple[Array, Array]) -> correlated.Conditional:
                    sigma = correlated.covariance(labs, labs.u**2, node[0])
                    return correlated.condition(sigma, labs.mask, labs.x - node[1], sigma[k])

                shift, explained, loading = jax.lax.map(given, (average.tau2, average.mean))
            variances = own[k] - explained + loading**2 * average.variance
            sd = jnp.sqrt(variances + jnp.where(dark, average.tau2, 0.0))
            shifts = average.mean + shift - fit.kcrv
            return averaging.half_width(self.coverage, average.shares, shifts, sd)[0]

        expanded = averaging.for_excluded(labs, own, predict, expanded)
        return u_d, jnp.maximum(expanded, normal_factor(self.coverage) * u_d)


@kernel
class GraybillDeal(Calibrated, fixed_weights.GraybillDeal):
    """The weighted mean, allowing for uncertainties that are estimates."""

    def interval(self, labs: Labs, fit: Fit) -> tuple[Array, Array, Array]:
        """Span the interval of a mean that trusts each u only as its degrees of freedom warrant.

        A u that is too small by chance draws the weight, and no factor on 1/Σw makes up for it.
        """
        typical = total(jnp.log(labs.u), labs.mask) / labs.p
        doubt = jnp.minimum(1.0, _UNRELIABLE * inverse(labs.nu))
        moderated = labs.u * jnp.exp(doubt / 2 * (typical - jnp.log(labs.u)))
        weights = correlated.optimal_weights(labs._replace(u=moderated))
        omega, own = weights / jnp.sum(weights), self.own_variance(labs, fit)
        # Below 3 degrees of freedom the tails of a sum shrink more slowly than by the root of its
        # terms' number, and at 1 not at all. The power between those two is from simulation.
        heavy = jnp.clip((3 - labs.nu) / 2, 0.0, 1.0) ** 2.5
        own *= jnp.maximum(jnp.sum(labs.mask & (heavy > 0)), 1.0) ** heavy
        variance = correlated.variance_of_sum(_with_variances(labs, own), omega, own)
        shift = jnp.abs(jnp.sum(omega * labs.x) - fit.kcrv)
        half = shift + normal_factor(self.coverage) * jnp.sqrt(variance)
        return fit.kcrv - half, fit.kcrv + half, jnp.array(True)


@kernel
class DerSimonianLaird(_RandomEffects, moments.DerSimonianLaird):
    """DerSimonian and Laird's mean, calibrated."""


@kernel
class MandelPaule(_RandomEffects, moments.MandelPaule):
    """Mandel and Paule's mean, calibrated."""


@kernel
class Likelihood(_RandomEffects, likelihood.Likelihood):
    """The likelihood's mean with each u as stated, calibrated."""


@kernel
class FullLikelihood(_RandomEffects, full_likelihood.FullLikelihood):
    """The likelihood's mean with each Type A variance estimated, calibrated."""


CALIBRATED: dict[type[WeightedMean], type[Calibrated]] = {
    kind.__bases__[1]: kind
    for kind in (GraybillDeal, DerSimonianLaird, MandelPaule, Likelihood, FullLikelihood)
}
"""The calibrated form of each kernel that has one."""
