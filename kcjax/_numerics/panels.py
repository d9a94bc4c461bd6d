"""Adaptive quadrature of a density on one axis, light enough for thousands of fits a second.

Unlike ``cubature`` it has no bounds to find a hidden peak by. The caller puts an edge wherever
one may be, since the nodes include the edges.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kcjax._numerics.distribution import quantile
from kcjax._numerics.pieces import HIGHEST_TERMS, NODES, ORDER, WEIGHTS, Axis, Pieces, from_masses

CAPACITY = 64
# A panel is cut at its centre of mass, but no nearer to an end than this.
_LEAST_CUT = 0.15

Integrand = Callable[[Array], tuple[Array, Array]]
"""Takes points. Returns the log of a common factor, and two rows that it multiplies: the density,
and the density times a further quantity."""


class Panels(NamedTuple):
    """A distribution as masses at the nodes of panels. The first ``filled`` are used."""

    axis: Axis
    low: Array
    width: Array
    filled: Array
    masses: Array
    log_whole: Array
    mean: Array
    """Of the further quantity."""
    weighted_point: Array
    """The mean point, with that quantity as a weight."""
    error: Array
    """The estimated error of any probability."""

    def pieces(self) -> Pieces:
        """Return the distribution."""
        return from_masses(
            self.axis, self.low, jnp.where(self.width > 0, self.width, 1), self.masses
        )

    def quantiles(self, levels: Array) -> Array:
        """Return quantiles, each from the one panel that holds it."""
        masses, (axis, *columns) = jnp.sum(self.masses, axis=1), self.pieces()
        below = (self.low < self.low[:, None]).astype(float) @ masses

        def one(level: Array) -> Array:
            at = jnp.argmax(jnp.where((below <= level) & (masses > 0), self.low, -np.inf))
            piece = Pieces(axis, *(column[..., at, None] for column in columns))
            # At either end of a panel any farther point would do, as for a symmetric median.
            share = jnp.clip((level - below[at]) / masses[at], 1e-12, 1 - 1e-12)
            return quantile(piece, share * masses[at])

        return jax.vmap(one)(levels)


def nodes(axis: Axis, low: Array, width: Array) -> tuple[Array, Array]:
    """Return the points and the weights of some panels, each as one row."""
    points = axis.point(low[:, None] + width[:, None] * NODES)
    return points.ravel(), (width[:, None] * WEIGHTS * axis.stretch(points)).ravel()


class _Panel(NamedTuple):
    """What is known of each panel. Kept as one array, it runs and compiles faster."""

    low: Array
    width: Array
    level: Array
    """The log of the factor on all that follows."""
    mass: Array
    moment: Array
    lever: Array
    centre: Array
    rough: Array


def _examine(integrand: Integrand, axis: Axis, low: Array, width: Array) -> Array:
    """Return a row for each panel: a ``_Panel``, and then the masses at its nodes."""
    points, weights = nodes(axis, low, width)
    level, rows = integrand(points)
    masses, moments = (weights * rows).reshape(2, -1, ORDER)
    mass, centre, *terms = np.vstack([np.ones(ORDER), NODES, HIGHEST_TERMS]) @ masses.T
    rough = jnp.abs(terms[0]) + jnp.abs(terms[1])
    moment, lever = jnp.sum(jnp.stack([moments, moments * points.reshape(-1, ORDER)]), axis=2)
    known = _Panel(low, width, level + 0 * low, mass, moment, lever, centre, rough)
    return jnp.concatenate([jnp.stack(known, axis=1), masses], axis=1)


def _shares(table: Array) -> tuple[_Panel, Array, Array]:
    """Return the panels, the factor that normalises each, and the log of the whole mass."""
    known = _Panel(*table[:, : len(_Panel._fields)].T)
    peak = jnp.max(known.level)
    factors = jnp.exp(known.level - peak)
    whole = factors @ known.mass
    return known, factors / whole, peak + jnp.log(whole)


def integrate(integrand: Integrand, axis: Axis, edges: Array, tolerance: Array) -> Panels:
    """Cut the worst panel in two until no error exceeds the tolerance, or no room is left.

    ``edges`` are an odd number of ascending coordinates.
    """
    first = len(edges) - 1

    def refine(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        table, filled, places, cuts = state
        table = table.at[places].set(_examine(integrand, axis, cuts[:2], jnp.diff(cuts)))
        filled = places[1] + 1
        known, factors, _ = _shares(table)
        errors = factors * known.rough
        worst = jnp.argmax(errors)
        fraction = jnp.clip(known.centre[worst] / known.mass[worst], _LEAST_CUT, 1 - _LEAST_CUT)
        parts = known.low[worst] + known.width[worst] * jnp.array([0.0, fraction, 1.0])
        # The first panels pass through the same loop, two at a time, so that it compiles once.
        starting = filled < first
        cuts = jnp.where(starting, jax.lax.dynamic_slice(edges, (filled,), (3,)), parts)
        places = jnp.where(starting, filled + np.arange(2), jnp.array([worst, filled]))
        going = starting | ((errors[worst] > tolerance) & (filled < CAPACITY))
        return table, filled, jnp.where(going, places, -1), cuts

    blank = np.zeros((CAPACITY, len(_Panel._fields) + ORDER))
    blank[:, _Panel._fields.index("level")] = -np.inf
    start = jnp.asarray(blank), jnp.zeros((), int), jnp.arange(2), edges[:3]
    table, filled, _, _ = jax.lax.while_loop(lambda state: state[2][0] >= 0, refine, start)
    known, factors, log_whole = _shares(table)
    return Panels(
        axis=axis,
        low=known.low,
        width=known.width,
        filled=filled,
        masses=factors[:, None] * table[:, -ORDER:],
        log_whole=log_whole,
        mean=factors @ known.moment,
        weighted_point=(factors @ known.lever) / (factors @ known.moment),
        error=factors @ known.rough,
    )
