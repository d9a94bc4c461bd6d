"""Sound results that are Gaussian and wild ones that are Cauchy, integrated over μ and τ.

τ is summed out by a trapezoidal rule that is fine enough for any peak. What is left, the density of
μ, can have a spike at each precise result, so its panels adapt.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kcjax._kernels import averaging
from kcjax._kernels.bayes.contract import Bayesian, without_derivatives
from kcjax._kernels.contract import Fit, Kernel, Newcomer, kernel
from kcjax._kernels.labs import Labs
from kcjax._kernels.medians import MAD_TO_SD, Robust, plain_median
from kcjax._kernels.weighted import sample_variance
from kcjax._numerics import panels
from kcjax._numerics.cubature import ACCEPTED_ERROR
from kcjax._numerics.logarithm import log_ratio
from kcjax._numerics.masked import largest, positive_part, ratio, smallest, total
from kcjax._numerics.pieces import Axis, Pieces

WILD_SHARE = 0.05
WILD_SCALE = 3.0
WIDENING = 1.08
"""The factor, from simulation, on U_d and on each end's distance from the median."""

# The coverage whose interval gives the standard uncertainty. The posterior's own standard deviation
# would not do: a remote chance that a wild result is sound would set it.
_USUAL = 0.95
# The error in probability that one panel may have, over the probability of a miss.
_TOLERANCE = 4e-3
# What is left out of the tails is about exp(−this) of the probability of a miss.
_NEGLECTED = 9.0
# Values of τ taken at a time, and densities multiplied before a logarithm keeps them in range.
_CHUNK, _GROUP = 32, 6
# A spike is looked for at this many results.
_SPIKES = 3
# Euler and Maclaurin's correction to the first three weights, for an integrand that is odd at 0.
_END = np.array([1 / 12, 1 / 120, 31 / 60480]) @ np.array([[1, 0, 0], [1, -1, 0], [6, -8, 2]])


def _densities(d: Array, u2: Array, typical: Array, tau2: Array) -> tuple[Array, Array]:
    """Return the density of a deviation if it is sound and if it is wild, each times its share."""
    root, width2 = jax.lax.rsqrt(u2 + tau2), WILD_SCALE**2 * (jnp.maximum(u2, typical) + tau2)
    # Without the barrier, the compiler would take these roots anew for every μ.
    root, width = jax.lax.optimization_barrier((root, jnp.sqrt(width2)))
    sound = (1 - WILD_SHARE) / math.sqrt(2 * math.pi) * root * jnp.exp(-0.5 * (root * d) ** 2)
    return sound, WILD_SHARE / math.pi * width / (width**2 + d**2)


class _Model(NamedTuple):
    """The results, and the nodes in τ² with their prior masses, a chunk in each row."""

    labs: Labs
    typical: Array
    """The median of u²."""
    tau2: Array
    log_prior: Array
    chunks: Array
    """The rows that are needed."""

    def densities(self, mu: Array, chunk: Array) -> tuple[Array, Array]:
        """Return ``_densities`` by laboratory, μ and τ."""
        x, u = self.labs.x[:, None, None], self.labs.u[:, None, None]
        return _densities(x - mu[:, None], u**2, self.typical, self.tau2[chunk])

    def log_posterior(self, sound: Array, wild: Array, chunk: Array) -> Array:
        """Multiply the laboratories' densities and the prior."""
        each = jnp.where(self.labs.mask[:, None, None], sound + wild, 1.0)
        each = jnp.pad(each, ((0, -len(each) % _GROUP), (0, 0), (0, 0)), constant_values=1.0)
        # Written out, the product vectorises.
        first, *rest = each.reshape(_GROUP, -1, *each.shape[1:])
        products = jnp.maximum(math.prod(rest, start=first), 1e-300)
        return jnp.sum(log_ratio(products, jnp.ones(())), axis=0) + self.log_prior[chunk]

    def over_tau(self, mu: Array) -> tuple[Array, Array]:
        """Sum τ out, as a ``panels.Integrand`` whose further quantity is the typical precision."""

        def add(chunk: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
            logs = self.log_posterior(*self.densities(mu, chunk), chunk)
            level = jnp.maximum(found[0], jnp.max(logs))
            weights = jnp.stack([jnp.ones(_CHUNK), 1 / (self.typical + self.tau2[chunk])])
            return level, found[1] * jnp.exp(found[0] - level) + weights @ jnp.exp(logs - level).T

        start = jnp.array(-np.inf), jnp.zeros((2, len(mu)))
        found: tuple[Array, Array] = jax.lax.fori_loop(0, self.chunks, add, start)
        return found


def _model(labs: Labs, typical: Array, top: Array) -> tuple[_Model, Array]:
    """Place the nodes in τ up to ``top``, and say whether there was room for enough of them."""
    rows = math.ceil(1.5 * math.sqrt(max(len(labs.x), 16)))
    floor = smallest(labs.u, labs.mask) ** 2
    axis = Axis(jnp.zeros(()), jnp.sqrt(floor))
    # No peak in log τ has a standard deviation under 1/√(2p).
    step, extent = jnp.minimum(0.25, 0.8 * jax.lax.rsqrt(labs.p)), axis.coordinate(top)
    chunks = jnp.ceil((extent / step + 1) / _CHUNK)
    enough = chunks <= rows
    step = jnp.where(enough, step, extent / (rows * _CHUNK))

    order = np.arange(rows * _CHUNK)
    tau = axis.point(step * order)

    def log_typical(variances: Array) -> Array:
        return averaging.log_typical(labs, variances, total(1 / variances, labs.mask), floor)

    density = jnp.exp(-jax.vmap(log_typical, 1)(labs.u[:, None] ** 2 + tau**2)) / floor
    # The weight of a node in τ² is 2τ·dτ, which is its order times an even function.
    even = jnp.where(order == 0, axis.scale * step, tau / np.maximum(order, 1))
    weights = 2 * step * axis.stretch(tau) * even * (order + np.pad(_END, (0, len(order) - 3)))
    prior = weights * density + jnp.where(order == 0, averaging.atom(labs), 0.0)
    tau2, log_prior = (each.reshape(rows, -1) for each in (tau**2, log_ratio(prior, jnp.ones(()))))
    return _Model(labs, typical, tau2, log_prior, jnp.minimum(chunks, rows).astype(int)), enough


def _edges(labs: Labs, axis: Axis, variance: Array, reach: Array) -> Array:
    """Return the first panels: some about the median, cut again at the likeliest spikes."""
    height = -jnp.log(labs.u) - (labs.x - axis.centre) ** 2 / (2 * variance)
    # Among equals the choice must not depend on the order of the rows.
    order = jnp.lexsort((labs.x, jnp.where(labs.mask, -height, jnp.inf)))
    chosen = order[jnp.minimum(np.arange(_SPIKES), labs.p.astype(int) - 1)]
    ends = axis.coordinate(axis.centre + reach) * np.array([-1.0, 1.0])
    fixed = np.array([-3.0, -1.3, 1.3, 3.0])
    return jnp.sort(jnp.concatenate([ends, fixed, axis.coordinate(labs.x[chosen])]))


class Details(NamedTuple):
    """The posterior of μ; that of τ², with the mean and variance of μ given it; and the rest."""

    mu: panels.Panels
    tau2: Array
    shares: Array
    means: Array
    variances: Array
    wild: Array
    """Each laboratory's probability of being wild."""
    typical: Array
    points: Array
    """The nodes in μ."""
    weights: Array

    def predict(self, x: Array, u: Array) -> tuple[Array, Array]:
        """Average ``_densities`` of a new result over τ, taking μ as Gaussian given each."""
        sound, wild = _densities(x - self.means, u**2, self.typical, self.tau2 + self.variances)
        return self.shares @ sound, self.shares @ wild


def _details(model: _Model, mu: panels.Panels, kcrv: Array) -> Details:
    """Pass over the finished panels again for all that a batch does not need."""

    def add(turn: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
        panel, chunk = jnp.divmod(turn, model.chunks)
        points, weights = panels.nodes(mu.axis, mu.low[panel, None], mu.width[panel, None])
        sound, wild = model.densities(points, chunk)
        masses = weights[:, None] * jnp.exp(model.log_posterior(sound, wild, chunk) - mu.log_whole)
        powers = jnp.stack([jnp.ones_like(points), points - kcrv, (points - kcrv) ** 2])
        moments = found[0].at[:, chunk].add(powers @ masses)
        return moments, found[1] + jnp.tensordot(wild / (sound + wild), masses)

    start = jnp.zeros((3, *model.tau2.shape)), jnp.zeros_like(model.labs.x)
    moments, wild = jax.lax.fori_loop(0, mu.filled * model.chunks, add, start)
    shares, first, second = moments.reshape(3, -1)
    shift = ratio(first, shares)
    variances = positive_part(ratio(second, shares) - shift**2)
    given_tau = model.tau2.ravel(), shares, kcrv + shift, variances
    found = Details(mu, *given_tau, wild, model.typical, *panels.nodes(mu.axis, mu.low, mu.width))
    # A result that is not included is judged as a new one.
    as_sound, as_wild = jax.vmap(found.predict)(model.labs.x, model.labs.u)
    wild = jnp.where(model.labs.mask, jnp.minimum(wild, 1.0), as_wild / (as_sound + as_wild))
    return found._replace(wild=wild)


@kernel
class RobustMixture(Robust, Bayesian):
    """Each result is N(μ, u² + τ²), or with a small probability Cauchy about μ."""

    def fit(self, labs: Labs) -> Fit:
        """Integrate the posterior."""
        return _fit(self, labs)

    def posterior(self, labs: Labs, fit: Fit) -> Pieces:
        """Return the marginal distribution of μ, which is not widened."""
        details: Details = fit.details
        return details.mu.pieces()

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, Array]:
        """Return what a sound laboratory would show, so that a wild one fails.

        An included one is part of a mean weighted by soundness over variance. Any other is
        predicted, averaging over τ. U_d allows for each laboratory's degrees of freedom.
        """
        details: Details = fit.details
        weights = (1 - details.wild) / (labs.u**2 + fit.dark_variance)
        weights = jnp.where(labs.mask, weights, 0.0) / total(weights, labs.mask)
        own = labs.u**2 + averaging.widening(labs, self.coverage)
        u_d, widened = (
            Kernel.equivalence(self, labs, fit._replace(weights=weights, own_variance=v), dark)[0]
            for v in (labs.u**2, own)
        )

        def predict(k: Array) -> Array:
            sd = jnp.sqrt(own[k] + details.variances + jnp.where(dark, details.tau2, 0.0))
            shifts = details.means - fit.kcrv
            return averaging.half_width(self.coverage, details.shares, shifts, sd)[0]

        z = averaging.normal_factor(self.coverage)
        expanded = averaging.for_excluded(labs, own, predict, z * widened)
        return u_d, WIDENING * jnp.maximum(expanded, z * u_d)

    def log_predictive(self, labs: Labs, fit: Fit, new: Newcomer) -> Array:
        """Predict a result that may be sound or wild."""
        return jnp.log(jnp.add(*fit.details.predict(new.x, new.u)))

    def footprint(self, width: int) -> int:
        """Count the nodes only for many laboratories. With few, a fit is quick despite them."""
        return width * (32 if width <= 64 else 32 * _CHUNK)


@without_derivatives
def _fit(method: RobustMixture, labs: Labs) -> Fit:
    centre, typical = plain_median(labs.x, labs.mask), plain_median(labs.u**2, labs.mask)
    variance = typical + (MAD_TO_SD * plain_median(jnp.abs(labs.x - centre), labs.mask)) ** 2
    miss = 1 - jnp.maximum(method.coverage, _USUAL)
    # Beyond the scatter, the probability of a larger τ or a farther μ falls as the power 1 − p.
    scatter = jnp.sqrt(sample_variance(labs) + largest(labs.u, labs.mask) ** 2)
    top = scatter * jnp.exp(0.7 + (_NEGLECTED - jnp.log(miss)) / (labs.p - 1))
    model, enough = _model(labs, typical, top)
    axis = Axis(centre, jnp.sqrt(variance / labs.p))
    edges = _edges(labs, axis, variance, 4 * top + largest(jnp.abs(labs.x - centre), labs.mask))
    mu = panels.integrate(model.over_tau, axis, edges, _TOLERANCE * miss)

    levels = 0.5 + jnp.array([0, -_USUAL, _USUAL, -method.coverage, method.coverage]) / 2
    found = mu.quantiles(levels)
    kcrv = found[0]
    below, above, low, high = WIDENING * (found[1:] - kcrv)
    u_kcrv = (above - below) / (2 * averaging.normal_factor(_USUAL))
    # The mean precision is not carried off by a remote chance of a large τ. It favours the closest
    # group of results, so their distance from the median counts as dark too.
    tau2 = positive_part(1 / mu.mean - typical) + (mu.weighted_point - kcrv) ** 2
    return Fit(
        kcrv=kcrv,
        u_kcrv=u_kcrv,
        u_model=u_kcrv,
        tau=jnp.sqrt(tau2),
        dof=jnp.array(jnp.inf),
        converged=enough & (mu.error <= ACCEPTED_ERROR * miss / (1 - _USUAL)),
        own_variance=labs.u**2,
        dark_variance=tau2,
        bounds=(kcrv + low, kcrv + high),
        details=_details(model, mu, kcrv),
    )
