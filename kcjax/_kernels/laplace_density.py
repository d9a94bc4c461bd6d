"""The density of a Laplace error of scale u plus a Laplace effect of scale β."""

import math

import jax.numpy as jnp
from jax import Array

from kcjax._kernels.bayes.effects import EFFECTS

_SERIES_BELOW = 0.1
_EXPREL = [(-1) ** k / math.factorial(k + 1) for k in reversed(range(11))]


def magnitude(d: Array) -> Array:
    """Return |d|. Unlike ``abs``, it gives a smooth even function its curvature at 0."""
    return jnp.where(d >= 0, d, -d)


def scales(u: Array, beta: Array) -> tuple[Array, Array]:
    """Return the larger scale and the smaller. One test picks both, or u = β would bend wrongly."""
    return jnp.where(u >= beta, u, beta), jnp.where(u >= beta, beta, u)


def log_density_excess(a: Array, u: Array, beta: Array) -> Array:
    """Return log f(d) + a/M at a = |d|: the log density less its straight tail."""
    large, small = scales(u, beta)
    gap = jnp.where(small > 0, large - small, 0.0)
    z = a / large * gap / jnp.where(small > 0, small, 1.0)
    near = (z < _SERIES_BELOW) & (small > 0)
    series = jnp.zeros_like(z)
    for coefficient in _EXPREL:
        series = series * jnp.where(near, z, 0.0) + coefficient
    # exp, not expm1, so that the derivative keeps its digits far out in the tail.
    closed = (1 - jnp.exp(-z)) * small / jnp.where(near, 1.0, large - small)
    return jnp.log1p(jnp.where(near, a / large * series, closed)) - jnp.log(2 * (large + small))


def log_density(d: Array, u: Array, beta: Array) -> Array:
    """Return log f(d)."""
    return log_density_excess(magnitude(d), u, beta) - magnitude(d) / scales(u, beta)[0]


def _log_laplace_gauss(d: Array, scale: Array, sd: Array) -> Array:
    exponent, factor = EFFECTS["laplace"].density(d, math.sqrt(2) * scale, sd**2)
    return exponent + jnp.log(factor)


def log_blurred_density(d: Array, u: Array, beta: Array, sd: Array) -> Array:
    """Return the log of f convolved with N(0, sd²).

    f is (M²·Laplace(M) − m²·Laplace(m))/(M² − m²). Scales that nearly coincide are parted
    evenly by one part in 10⁵, which changes the result by the square of that.
    """
    large, small = scales(u, beta)
    middle = (large + small) / 2
    parted = large - small < 2e-5 * middle
    large = jnp.where(parted, middle * (1 + 1e-5), large)
    small = jnp.where(parted, middle * (1 - 1e-5), jnp.maximum(small, 1e-10 * large))
    wide, narrow = _log_laplace_gauss(d, large, sd), _log_laplace_gauss(d, small, sd)
    log_ratio = 2 * jnp.log(small / large)
    return wide + jnp.log(jnp.expm1(log_ratio + narrow - wide) / jnp.expm1(log_ratio))
