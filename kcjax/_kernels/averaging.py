"""What the methods that average over τ share: its prior, and U_d from that average."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfc, ndtri

from kcjax._kernels import correlated
from kcjax._kernels.labs import Labs
from kcjax._kernels.uncertainty import inverse
from kcjax._numerics.logarithm import log_ratio
from kcjax._numerics.masked import positive_part, total
from kcjax._numerics.solvers import find_root
from kcjax._numerics.student import from_normal_score


def log_typical(labs: Labs, variances: Array, precision: Array, floor: Array) -> Array:
    """Return the log of a typical u² + τ² over ``floor``. The prior density of τ² is its inverse.

    For equal u and a large τ, that prior gives Student's interval. Typical is half-way, in
    logarithm, between the geometric and the harmonic mean: by simulation, the first is wider than
    need be and the second covers too little. ``precision`` is that of the weighted mean.
    """
    log_geometric = total(log_ratio(variances, floor), labs.mask) / labs.p
    return (log_geometric + log_ratio(labs.p / precision, floor)) / 2


def atom(labs: Labs) -> Array:
    """Return the prior's mass at τ = 0, which is small where few laboratories carry the weight."""
    weights = correlated.optimal_weights(labs)
    return 1 / (labs.p * jnp.sum((weights / jnp.sum(weights)) ** 2))


def normal_factor(coverage: Array | float) -> Array:
    """Return the coverage factor of a Gaussian."""
    return -jnp.asarray(ndtri((1 - coverage) / 2))


def above(z: Array) -> Array:
    """Return the Gaussian probability above z, in half the work of ``ndtr``."""
    return jnp.asarray(erfc(z / 2**0.5)) / 2


def half_width(
    coverage: Array | float, shares: Array, shifts: Array, sd: Array
) -> tuple[Array, Array]:
    """Find the interval about 0 that holds ``coverage`` of a mixture of Gaussians."""

    def excess(log_width: Array) -> Array:
        width = jnp.exp(log_width)
        outside = above((width - shifts) / sd) + above((width + shifts) / sd)
        return jnp.log((1 - coverage) / (jnp.sum(shares * outside) + 1e-300))

    z = normal_factor(coverage)
    each = jnp.log(jnp.abs(shifts) + z * sd)
    bracket = jnp.min(jnp.log(z * sd)) - 1, jnp.max(each) + 1
    root, converged = find_root(excess, *bracket, jnp.sum(shares * each), jnp.ones(()))
    return jnp.exp(root), converged


def widening(labs: Labs, coverage: float) -> Array:
    """Return the variance that, added to u², turns the normal factor into Student's.

    It applies to the Type A part, which no correlation cancels. Where that has fewer than three
    degrees of freedom, a larger part on three stands for it, which is as uncertain.
    """
    z, whole = normal_factor(coverage), inverse(labs.nu)
    eta = jnp.maximum(whole, jnp.minimum(inverse(labs.m), 1 / 3))
    part = labs.u**2 * jnp.sqrt(whole / jnp.where(eta > 0, eta, 1.0))
    return part * positive_part((from_normal_score(z, eta) / z) ** 2 - 1)


def for_excluded(
    labs: Labs, own: Array, compute: Callable[[Array], Array], otherwise: Array
) -> Array:
    """Replace the entries of the laboratories that are not included, one at a time.

    There is rarely more than one. ``own`` holds the variances that ``compute`` reads.
    """
    # Padding cannot be told from an excluded laboratory, but all of it shares one answer.
    blank = (labs.u == 1) & (own == 1) & ~labs.mask
    if labs.correlation is not None:
        blank &= jnp.sum(labs.correlation.matrix != 0, axis=1) == 1
    index, first = jnp.arange(len(own)), jnp.argmax(blank)

    def replace(state: tuple[Array, Array]) -> tuple[Array, Array]:
        left, found = state
        this = index == jnp.argmax(left)
        return left & ~this, jnp.where(this, compute(jnp.argmax(left)), found)

    start = ~labs.mask & (~blank | (index == first)), otherwise
    found = jax.lax.while_loop(lambda state: jnp.any(state[0]), replace, start)[1]
    return jnp.where(blank, found[first], found)
