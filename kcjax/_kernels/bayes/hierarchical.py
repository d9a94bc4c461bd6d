"""Random effects with priors on τ and on each σ, integrated rather than sampled."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kcjax._kernels import correlated
from kcjax._kernels.bayes import predictive, sigma, skew, tied
from kcjax._kernels.bayes.contract import Bayesian, without_derivatives
from kcjax._kernels.bayes.hierarchy import Hierarchy, over_marked
from kcjax._kernels.bayes.priors import Choices, Priors
from kcjax._kernels.bayes.skew_shapes import SHAPES
from kcjax._kernels.contract import Fit, Newcomer, independent_variance, kernel, static
from kcjax._kernels.convolution import Effects
from kcjax._kernels.labs import Labs
from kcjax._numerics import cubature
from kcjax._numerics.cell import Values
from kcjax._numerics.pieces import Pieces


class Details(NamedTuple):
    """The model, its posterior, and the estimated error."""

    model: Hierarchy
    mesh: cubature.Mesh
    error: Array


def _integrate(model: Hierarchy, extent: Hierarchy) -> cubature.Mesh:
    """Integrate one model over the domain of another."""
    domain, omitted = extent.domain()
    mesh = cubature.integrate(model, domain, model.tolerance)
    # The last mean is the probability of the cells in which an inner rule fell short.
    return mesh._replace(error=mesh.error + omitted + jnp.sum(mesh.means[-1:]))


@kernel
class HierarchicalBayes(Bayesian):
    """x ~ N(μ + λ, σ² + b²), with priors on μ, τ and σ."""

    choices: Choices
    laplace: bool
    skewed: bool = static()
    has_tau: bool = static()
    newcomer: int = -1
    """The position of a laboratory that has no say in the priors, and whose u is exact."""

    heavy = True

    def model(self, labs: Labs) -> Hierarchy:
        """Settle the scales of the priors."""
        new = jnp.arange(len(labs.x)) == self.newcomer
        priors = self.choices.settle(labs, labs.mask & ~new)
        m = jnp.where(new | (self.skewed or labs.correlation is not None), jnp.inf, labs.m)
        return (skew.Skewed if self.skewed and self.has_tau else Hierarchy)(
            x=labs.x,
            errors=sigma.Errors(labs.s2, labs.b**2, m, jnp.full_like(m, priors.sigma_scale)),
            mask=labs.mask,
            priors=priors,
            laplace=jnp.asarray(self.laplace),
            has_tau=self.has_tau,
            tied=labs.correlation and tied.Tied(labs, correlated.spectrum(labs)),
        )

    def fit(self, labs: Labs) -> Fit:
        """Integrate the posterior."""
        return _fit(self, labs)

    def posterior(self, labs: Labs, fit: Fit) -> Pieces:
        """Return the marginal distribution of μ."""
        mesh: cubature.Mesh = fit.details.mesh
        return mesh.marginal(0)

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, Array]:
        """Use the posterior predictive distribution of each laboratory's result."""
        # All the padding is alike, so one entry of it is computed.
        padding = (labs.x == 0) & (labs.u == 1) & fit.details.model.errors.exact
        padding &= ~labs.mask & ~tied.is_tied(labs)
        index = jnp.arange(len(padding))
        source = jnp.where(padding, jnp.argmax(padding), index)
        u_d, expanded = cubature.one_by_one(repeats)(self, fit, dark, source == index)
        return u_d[source], expanded[source]

    def log_predictive(self, labs: Labs, fit: Fit, new: Newcomer) -> Array:
        """Divide the evidence with the newcomer by that without: right even far in the tails."""
        model: Hierarchy = fit.details.model
        extent = joined = model.joined_by(new)
        if model.tied is not None or new.correlation is not None:
            guest = tied.Guest(labs, new)
            joined, extent = replace(model, guest=guest), replace(extent, guest=guest)
        mesh = cubature.one_by_one(_integrate)(joined, extent)
        found = mesh.log_evidence - fit.details.mesh.log_evidence
        return jnp.where(mesh.error <= cubature.ACCEPTED_ERROR, found, jnp.nan)

    def footprint(self, width: int) -> int:
        """Count the nodes of the mesh, and with skew effects the shapes at each."""
        return 144 * cubature.CAPACITY * (SHAPES if self.skewed else 1)


@without_derivatives
def _fit(method: HierarchicalBayes, labs: Labs) -> Fit:
    model = method.model(labs)
    mesh = _integrate(model, model)
    mean, variance, tau, tau2 = mesh.moments
    u_kcrv = jnp.where(mesh.domain.has_variance, jnp.sqrt(variance), jnp.inf)
    return Fit(
        kcrv=mean,
        u_kcrv=u_kcrv,
        u_model=u_kcrv,
        tau=tau,
        dof=jnp.array(jnp.inf),
        converged=mesh.error <= cubature.ACCEPTED_ERROR,
        own_variance=model.own_variances(mesh),
        dark_variance=jnp.where(model.moments_below(model.mask)[1] > 2, tau2, jnp.inf),
        bounds=method.equal_tailed(mesh.marginal(0)),
        details=Details(model, mesh, mesh.error),
    )


def repeats(method: HierarchicalBayes, fit: Fit, dark: Array, wanted: Array) -> tuple[Array, Array]:
    """Return u_d and U_d of the wanted laboratories, from a repeat of each result."""
    model, mesh, _ = fit.details
    assert fit.bounds is not None
    coverage, half_width = jnp.asarray(method.coverage), (fit.bounds[1] - fit.bounds[0]) / 2
    if isinstance(model, skew.Skewed):
        u_d = jnp.sqrt(independent_variance(fit, dark))
        return u_d, skew.expanded(model, mesh, dark, coverage, half_width)
    guesses = jnp.sqrt(4 * (model.u2 + jnp.where(dark, fit.tau**2, 0.0)) + half_width**2)

    def add(at: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
        variances, share = found[0], predictive.shares(model, mesh, at)
        if share is not None:
            differs = tied.is_tied(model.tied.labs)[at] & jnp.isfinite(variances[at])
            variance = predictive.tied_variance(model, mesh, at, dark, share)
            variances = variances.at[at].set(jnp.where(differs, variance, variances[at]))
        expanded = predictive.expanded(model, mesh, at, dark, share, coverage, guesses[at])
        return variances, found[1].at[at].set(expanded)

    variances, expanded = over_marked(wanted, add, (independent_variance(fit, dark), guesses))
    return jnp.sqrt(variances), expanded


def left_out(
    method: HierarchicalBayes, fit: Fit, priors: Priors, scales: Array
) -> tuple[Array, Array]:
    """Return each independent laboratory's log density as the others predict it, and its error.

    Both evidences come from the fit's own mesh. ``priors`` are those without each laboratory, and
    ``scales`` the few medians of the prior on σ that occur among them.
    """
    model, mesh, _ = fit.details
    count, most = len(model.x), model.most_gain()
    widest = model.errors._replace(prior_scale=jnp.full(count, jnp.max(scales)))
    model = replace(model, errors=widest)
    others = model.mask & ~jnp.eye(count, dtype=bool)
    chosen = (
        jnp.arange(len(scales)) == jnp.argmax(priors.sigma_scale[:, None] == scales, 1)[:, None]
    )
    # The whole less a laboratory's own term would cancel, so a matrix adds up the others.
    adding = (others[:, :, None] & chosen[:, None]).astype(float)

    def without_and_with_each(mu: Array, tau: Array) -> Values:
        if isinstance(model, skew.Skewed):
            return model.without_and_with_each(mu, tau)
        rules, shape = model.rules(mu, tau, most), (len(scales), len(mu) + 1, len(tau))

        def gather(page: sigma.Page, terms: Array) -> Array:
            sigma2 = ~page.nodes.errors.exact * page.sigma2
            change = (1 + sigma2 / jnp.max(scales) ** 2) / (1 + sigma2 / scales[:, None] ** 2)
            return page.sums(terms, change * page.series(1.0))

        def add(position: Array, logs: Array) -> Array:
            rule, d = rules.of(position), model.deviations(position, mu)
            level, sums = model.with_effects(
                lambda effects: model.over_sigma(effects, rule, d, tau, gather, len(scales))
            )
            new = jax.lax.dynamic_update_index_in_dim(logs, level + jnp.log(sums), position, 0)
            return jnp.asarray(new)

        def stated(effects: Effects) -> Array:
            # In one long row this vectorises.
            d = jax.vmap(model.deviations, (0, None))(jnp.arange(count), mu)
            d, taus = (each.reshape(count, -1) for each in jnp.broadcast_arrays(d, tau))
            exponent, factor = effects.density(d, taus, model.u2[:, None])
            return exponent + jnp.log(factor)

        logs = jnp.tensordot(adding, over_marked(model.mask, add, jnp.zeros((count, *shape))))
        curvature = others.astype(float) @ model.curvatures(mu, tau)
        rest = Values(logs[:, :-1], logs[:, -1], curvature)
        own = model.with_effects(stated).reshape(count, *shape[1:])
        joined = np.arange(2.0)[:, None, None]
        sharpness = joined / (model.u2[:, None] + tau**2)
        new = Values(joined[..., None] * own[:, :-1], joined * own[:, -1], sharpness)
        return rest.times(new)

    def evaluate(mu: Array, tau: Array) -> Values:
        before: Values = jax.vmap(lambda each: each.evaluate(mu, tau))(priors)
        return before.times(without_and_with_each(mu, tau))

    (without, joined), errors = cubature.reweigh(mesh, evaluate, (2, count))
    # Without a laboratory the tails are longer, and a uniform prior may end elsewhere.
    power = jnp.minimum(*jax.vmap(model.moments_below)(others))
    longest = model.span + priors.tau_scale
    reach = jnp.where(
        priors.uniform | (not model.has_tau), mesh.domain.mu_reach, mesh.domain.tau_reach
    )
    omitted = jnp.exp(power * jnp.log(longest / reach))
    moved = priors.uniform & (priors.tau_scale != model.priors.tau_scale)
    unsuited = moved | jnp.all(priors.sigma_scale[:, None] != scales, axis=1)
    error = jnp.sum(errors, axis=0) + omitted + mesh.means[-1]
    return joined - without, jnp.where(unsuited, jnp.inf, error)


def tau_posterior(mesh: cubature.Mesh) -> Pieces:
    """Return the marginal distribution of τ."""
    return mesh.marginal(1)
