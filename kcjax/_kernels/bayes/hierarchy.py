"""The posterior of the hierarchical model in μ and τ, and where to integrate it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kcjax._kernels import correlated
from kcjax._kernels.bayes import sigma
from kcjax._kernels.bayes.priors import STUDENT_DOF, Priors
from kcjax._kernels.bayes.tied import Guest, Tied
from kcjax._kernels.contract import Newcomer, kernel, static
from kcjax._kernels.convolution import EFFECTS, Effects
from kcjax._numerics import cubature
from kcjax._numerics.cell import Values
from kcjax._numerics.masked import largest, smallest, total
from kcjax._numerics.pieces import Axis

_T = TypeVar("_T")


def over_marked(marked: Array, step: Callable[[Array, _T], _T], start: _T) -> _T:
    """Fold over the marked positions only, so that padding costs nothing."""
    index = jnp.arange(len(marked))

    def advance(state: tuple[Array, _T]) -> tuple[Array, _T]:
        position = jnp.min(jnp.where(marked & (index > state[0]), index, len(marked)))
        return position, step(position, state[1])

    last = jnp.max(jnp.where(marked, index, -1))
    return jax.lax.while_loop(lambda state: state[0] < last, advance, (jnp.array(-1), start))[1]


@kernel
class Hierarchy:
    """The results, and priors whose scales are settled."""

    x: Array
    errors: sigma.Errors
    mask: Array
    priors: Priors
    laplace: Array
    has_tau: bool = static()
    tied: Tied | None = None
    """Where it is given, it stands for the likelihoods of all the laboratories."""
    guest: Guest | None = None

    tolerance: ClassVar[float] = 3e-5
    """The relative error that one cell of the quadrature may have."""

    def joined_by(self, new: Newcomer) -> Self:
        """Add an independent laboratory whose uncertainty is exact, under the same priors."""
        entry = new.x, sigma.Errors(new.u**2, *jnp.array([0.0, jnp.inf, jnp.inf])), True
        x, errors, mask = jax.tree.map(jnp.append, (self.x, self.errors, self.mask), entry)
        return replace(self, x=x, errors=errors, mask=mask)

    def with_effects(self, use: Callable[[Effects], Any]) -> Any:
        """Call a function with the shape of the effects. One program serves both shapes."""
        if not self.has_tau or self.tied is not None:
            return use(EFFECTS["gauss"])
        gauss, laplace = EFFECTS["gauss"], EFFECTS["laplace"]
        return jax.lax.cond(self.laplace, lambda: use(laplace), lambda: use(gauss))

    def over_sigma(
        self,
        effects: Effects,
        rule: sigma.Rule,
        d: Array,
        tau: Array,
        gather: Callable[[sigma.Page, Array], Array],
        count: int,
        seen: Array | bool = True,
    ) -> tuple[Array, Array]:
        """Run ``sigma.integrate`` for a column of deviations d and a row of τ.

        An excluded laboratory is not ``seen``. It has no likelihood, but its σ has a distribution.
        """

        def likelihood(variance: Array) -> tuple[Array, Array]:
            exponent, factor = effects.density(d[..., None], tau[:, None], variance)
            return jnp.where(seen, exponent, 0.0), jnp.where(seen, factor, 1.0)

        shape, common = (len(d), len(tau), count), effects is EFFECTS["gauss"]
        return sigma.integrate(rule, likelihood, gather, shape, shortcut=common)

    @property
    def u2(self) -> Array:
        """The stated variances."""
        return self.errors.s2 + self.errors.b2

    @property
    def span(self) -> Array:
        """The range of the values plus the largest uncertainty."""
        extent = largest(self.x, self.mask) - smallest(self.x, self.mask)
        return extent + jnp.sqrt(largest(self.u2, self.mask))

    def moments_below(self, mask: Array) -> tuple[Array, Array]:
        """Return the orders below which the moments of μ, and of τ, exist for these results."""
        student, count = jnp.isfinite(self.priors.mu_scale), total(1.0, mask)
        of_tau = jnp.where(self.priors.uniform | (not self.has_tau), jnp.inf, count)
        of_mu = jnp.minimum(total(self.errors.tail + 1, mask) - 1, of_tau)
        return of_mu + (STUDENT_DOF + 1) * student, of_tau + student

    def domain(self) -> tuple[cubature.Domain, Array]:
        """Return the region that holds every finite moment up to the second, and what it omits."""
        priors, (of_mu, of_tau) = self.priors, self.moments_below(self.mask)
        excess = jnp.stack([of_mu - 2 * (of_mu > 2), of_tau - 1 - (of_tau > 2)])
        (spans, tau_spans), (omitted, _) = cubature.tail_reach(excess)
        finest = least = jnp.sqrt(smallest(self.u2, self.mask))
        longest = self.span + priors.tau_scale
        # Correlations can carry μ outside the values, but by no more than this.
        if self.tied is not None:
            data = correlated.decorrelate(self.tied.labs)
            longest = jnp.maximum(longest, finest * jnp.sqrt(data.q(data.mean)))
            least = jnp.minimum(finest, jnp.sqrt(self.tied.spectrum.least))
        if self.guest is not None:
            fitted = smallest(self.guest.labs.u, self.guest.labs.mask)
            longest += fitted * jnp.abs(self.guest.at(jnp.zeros(())).z)
        axis = Axis(jnp.zeros(()), jnp.minimum(finest, priors.mu_scale))
        domain = cubature.Domain(axis, 2 * spans * longest, of_mu > 2)
        if not self.has_tau:
            return domain, omitted
        top = jnp.where(priors.uniform, priors.tau_scale, tau_spans * longest)
        return domain._replace(
            mu_reach=jnp.maximum(domain.mu_reach, 10 * top),
            tau=Axis(jnp.zeros(()), jnp.minimum(least, priors.tau_scale)),
            tau_reach=top,
            tau_has_variance=of_tau > 2,
            # No peak in log τ has a standard deviation under 1/√(2p + 2).
            tallest=jnp.minimum(30 * jax.lax.rsqrt(2 * total(1.0, self.mask) + 2), 4.0),
        ), omitted

    def most_gain(self) -> Array:
        """Bound the log likelihood that a large σ can be worth, by what a large τ would cost."""
        span, u2, scale = self.span, self.u2, self.priors.tau_scale
        bounded = self.priors.uniform | (not self.has_tau)
        tau2 = jnp.where(bounded, jnp.minimum(span, scale), span) ** 2
        costs = 0.5 * jnp.log(1 + tau2 / u2) + span**2 / (2 * (tau2 + u2)) + 1
        misfit = jnp.where(bounded, 1.0, jnp.maximum(span / scale, scale / span))
        volumes = jnp.log(misfit * span * jax.lax.rsqrt(smallest(u2, self.mask)))
        return total(costs, self.mask) + volumes

    def rules(self, mu: Array, tau: Array, most: Array, growth: float = 0.0) -> sigma.Rule:
        """Place every laboratory's nodes in σ, for μ and τ between the two ends given of each."""
        distance = self.mask * jnp.maximum(self.x - mu[0], mu[-1] - self.x)
        gain = distance**2 / (2 * (tau[0] ** 2 + self.u2)) + 1
        return sigma.rule(self.errors, distance, tau[-1], jnp.minimum(gain, most), growth)

    def deviations(self, position: Array, mu: Array) -> Array:
        """Return a column of one laboratory's x − μ, and last the least of them in this range.

        A likelihood falls with distance, so the nearest point of a cell bounds it.
        """
        x = self.x[position]
        return (x - jnp.append(mu, jnp.clip(x, mu[0], mu[-1])))[:, None]

    def curvatures(self, mu: Array, tau: Array) -> Array:
        """Bound each laboratory's (rows) part in the curvature at each τ (columns)."""
        s2, b2, m, _ = (column[:, None] for column in self.errors)
        d = (self.x - jnp.clip(self.x, mu[0], mu[-1]))[:, None]
        # A Student t flattens with distance, but only well outside its Gaussian core.
        core = tau**2 + b2
        outside = jnp.maximum(d**2 - 200 * core, 0.0) / (m + 2)
        return self.mask[:, None] / (core + s2 / (1 + 2 / m) + outside)

    @property
    def observed(self) -> int:
        """Count each laboratory's σ² + b², and whether a rule in σ was cut short."""
        return 0 if self.tied is not None else len(self.x) + 1

    def own_variances(self, mesh: cubature.Mesh) -> Array:
        """Return the posterior mean of each laboratory's σ² + b²."""
        if self.tied is not None:
            return self.u2
        unknown = jnp.where(self.errors.tail + self.mask > 2, mesh.means[:-1], jnp.inf)
        return jnp.where(self.errors.exact, self.u2, unknown)

    def likelihood(self, mu: Array, tau: Array) -> tuple[Values, Array]:
        """Return the likelihood of independent results on a grid, and what ``observed`` counts."""
        rules = self.rules(mu, tau, self.most_gain(), growth=2.0)

        def add(position: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
            seen, d, rule = self.mask[position], self.deviations(position, mu), rules.of(position)

            def gather(page: sigma.Page, terms: Array) -> Array:
                powers = np.array([[0.0], [2.0]])
                rows = page.series(seen - powers) * jnp.where(powers, page.variance, 1.0)
                return page.sums(terms, rows)

            level, (whole, moment) = self.with_effects(
                lambda effects: self.over_sigma(effects, rule, d, tau, gather, 2, seen)
            )
            found, variance = jnp.where(seen, level + jnp.log(whole), 0.0), (moment / whole)[:-1]
            variances = jax.lax.dynamic_update_index_in_dim(sums[1], variance, position, 0)
            return sums[0] + found, variances

        cut_short = 1.0 * jnp.any(self.mask & rules.cut_short)
        grid = len(mu), len(tau)
        start = jnp.zeros((len(mu) + 1, len(tau))), jnp.full((self.observed, *grid), cut_short)
        found, observed = over_marked(self.mask | ~self.errors.exact, add, start)
        return Values(found[:-1], found[-1], jnp.sum(self.curvatures(mu, tau), axis=0)), observed

    def evaluate(self, mu: Array, tau: Array) -> tuple[Values, Array | None]:
        """Return the posterior density on a grid, and what ``observed`` counts."""
        values, observed = self.priors.evaluate(mu, tau), None
        if self.tied is None:
            likelihood, observed = self.likelihood(mu, tau)
            values = values.times(likelihood)
        for factor in (self.tied, self.guest):
            if factor is not None:
                values = values.times(jax.lax.map(factor.at, tau).evaluate(mu))
        return values, observed
