"""The hierarchical model with skew Student effects: their shape is summed out at each μ and τ."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp

from kcjax._kernels import averaging
from kcjax._kernels.bayes.hierarchy import Hierarchy, over_marked
from kcjax._kernels.bayes.skew_shapes import REACH, shapes
from kcjax._kernels.contract import kernel
from kcjax._numerics.cell import Values
from kcjax._numerics.cubature import Mesh
from kcjax._numerics.distribution import densities
from kcjax._numerics.logarithm import log_ratio
from kcjax._numerics.pieces import Axis

# The bins for the distance of a laboratory's own mean from the reference value, and their width on
# an axis that is logarithmic beyond the coverage interval.
_BINS, _BIN = 2048, 0.01
# What the rule in ν and the sums of Gaussians lose to a far result, measured against finer ones.
_TAIL_ERROR = 1e-3


@kernel
class Skewed(Hierarchy):
    """Independent results whose uncertainties are exact."""

    tolerance = 1e-4

    def _log_densities(self, position: Array, mu: Array, tau: Array) -> Array:
        """Return one result's log density by μ, τ and shape, for the rows of ``deviations``."""
        table, d, tau = shapes(), self.deviations(position, mu)[..., None], tau[:, None]
        # Without the barrier, the compiler would take these roots anew for every μ.
        root = jax.lax.optimization_barrier(
            jax.lax.rsqrt(2 * (self.u2[position] + (tau * table.widths) ** 2))
        )
        # Far smaller terms count for nothing, and their products would be slow subnormal numbers.
        bells = root * jnp.exp(-jnp.minimum(((d - tau * table.centres) * root) ** 2, 300.0))
        sums = bells.reshape(-1, len(table.centres)) @ (table.weights / np.sqrt(np.pi))
        # On a shape's short side the sum is a ripple about 0.
        logs = log_ratio(jnp.maximum(sums, 1e-300), jnp.ones(()))
        return logs.reshape(*bells.shape[:2], -1)

    def by_shape(self, mu: Array, tau: Array) -> Array:
        """Return the log of the likelihood times the prior of each shape."""
        prior = jnp.asarray(shapes().log_prior)
        return over_marked(
            self.mask,
            lambda position, logs: logs + self._log_densities(position, mu, tau),
            jnp.broadcast_to(prior, (len(mu) + 1, len(tau), len(prior))),
        )

    def _summed(self, logs: Array, curvature: Array) -> Values:
        """Sum the shapes out. A shape's mode is not at its mean, which the ceiling allows for."""
        ceiling = logs[..., -1, :, :] + jnp.sum(self.mask) * shapes().log_peak
        return Values(logsumexp(logs[..., :-1, :, :], -1), logsumexp(ceiling, -1), curvature)

    @property
    def observed(self) -> int:
        """Count the error of the rules for the shape."""
        return 1

    def likelihood(self, mu: Array, tau: Array) -> tuple[Values, Array]:
        """Return the likelihood on a grid, and its relative error."""
        logs = self.by_shape(mu, tau)
        values = self._summed(logs, jnp.sum(self.curvatures(mu, tau), axis=0))
        # At a Gaussian peak, a trapezoidal rule's error is the fourth power of that with twice the
        # step. The third is cautious.
        coarse = jnp.exp(logs[:-1] - values.log_density[..., None]) @ shapes().signs
        d = jnp.abs(self.x - mu[:, None])
        farthest = jnp.max(jnp.where(self.mask & (d**2 > 50 * self.u2), d, 0.0), axis=1)[:, None]
        of_tails = _TAIL_ERROR * (farthest > 10 * tau) + (farthest > REACH / 10 * tau)
        return values, (jnp.abs(coarse) ** 3 + of_tails)[None]

    def own_variances(self, mesh: Mesh) -> Array:
        """Return the stated variances."""
        return self.u2

    def without_and_with_each(self, mu: Array, tau: Array) -> Values:
        """Return the likelihood without each laboratory, and under that the whole one for each."""

        def add(position: Array, found: Array) -> Array:
            return found.at[position].set(self._log_densities(position, mu, tau))

        table, curvatures = shapes(), self.curvatures(mu, tau)
        size = len(self.x), len(mu) + 1, len(tau), len(table.log_prior)
        each = over_marked(self.mask, add, jnp.zeros(size))
        logs, curvature = jnp.sum(each, axis=0) + table.log_prior, jnp.sum(curvatures, axis=0)
        pairs = self._summed(logs - each, curvature - curvatures), self._summed(logs, curvature)
        return Values(
            *(jnp.stack(jnp.broadcast_arrays(*pair)) for pair in zip(*pairs, strict=True))
        )


def _with_effect(model: Skewed, mesh: Mesh, axis: Axis) -> Array:
    """Return the probability in each bin of the distance of μ plus a new effect."""
    table = shapes()

    def add(cell: Array, bins: Array) -> Array:
        mu, tau = mesh.nodes(cell)[:2]
        given = jax.nn.softmax(model.by_shape(mu, tau)[:-1])
        masses = mesh.masses[cell][..., None] * (given @ table.masses.T)
        distances = jnp.abs(mu[:, None, None] - mesh.moments[0] + tau[:, None] * table.centres)
        places = jnp.clip(axis.coordinate(distances) / _BIN - 0.5, 0, _BINS - 2)
        # Each mass is shared between the two nearest bins, which keeps its mean.
        lower, part = places.astype(int), places % 1
        return bins.at[lower].add(masses * (1 - part)).at[lower + 1].add(masses * part)

    return over_marked(jnp.sum(mesh.masses, axis=(1, 2)) > 1e-10, add, jnp.zeros(_BINS))


def expanded(model: Skewed, mesh: Mesh, dark: Array, coverage: Array, scale: Array) -> Array:
    """Return each U_d: the distance from the mean of μ within which a repeated result falls.

    ``scale`` is about the half-width of the interval for μ.
    """
    axis = Axis(jnp.zeros(()), scale)

    def without_effect() -> Array:
        edges = axis.point(_BIN * jnp.arange(_BINS + 1))
        below = densities(mesh.marginal(0), mesh.moments[0] + jnp.append(edges, -edges))[1]
        return jnp.diff(jnp.subtract(*below.reshape(2, -1)))

    shares = jax.lax.cond(dark, lambda: _with_effect(model, mesh, axis), without_effect)
    distances = axis.point(_BIN * (jnp.arange(_BINS) + 0.5))
    blur = _BIN / 2 * axis.stretch(distances)

    def of(u2: Array) -> Array:
        return averaging.half_width(coverage, shares, distances, jnp.sqrt(u2 + blur**2))[0]

    return jnp.asarray(jax.lax.map(of, model.u2))
