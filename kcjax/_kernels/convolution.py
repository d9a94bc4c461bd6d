"""The sum of a laboratory effect with standard deviation τ and a Gaussian error of variance v.

A density comes as ``(exponent, factor)``, for ``factor * exp(exponent)``, so that many can be
added without underflow and without taking the logarithm of each.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev
from scipy import special

_PIVOT = 3.75


def _flattened(t: Any) -> Any:
    y = _PIVOT * (1 + t) / (1 - t)
    return (1 + 2 * y) * special.erfcx(y)


_POLYNOMIAL = chebyshev.cheb2poly(chebyshev.chebinterpolate(_flattened, 18))


def erfcx(y: Array) -> Array:
    """Return exp(y²) erfc(y) for y ≥ 0, to 1e-13, by one polynomial that needs no exponential."""
    t = (y - _PIVOT) / (y + _PIVOT)
    series = jnp.zeros(())
    for term in _POLYNOMIAL[::-1]:
        series = series * t + term
    return series / (1 + 2 * y)


def _gauss_density(d: Array, tau: Array, v: Array) -> tuple[Array, Array]:
    precision = 1 / (tau**2 + v)
    return -0.5 * d**2 * precision, jnp.sqrt(precision / (2 * np.pi))


def _gauss_tail(distance: Array, tau: Array, v: Array) -> Array:
    y = distance * jax.lax.rsqrt(2 * (tau**2 + v))
    return jnp.exp(-(y**2)) * erfcx(y) / 2


def _laplace_terms(distance: Array, tau: Array, v: Array) -> tuple[Array, Array, Array, Array]:
    """Return an exponent, the factors for effects towards and away from the point, and 1/β."""
    # An effect this much smaller than the error is lost in rounding anyway.
    rate = np.sqrt(2) / jnp.maximum(tau, 1e-12 * jnp.sqrt(v))
    y, shift = distance * jax.lax.rsqrt(2 * v), rate * jnp.sqrt(v / 2)
    beyond = y > shift
    damping = jnp.exp(-(jnp.where(beyond, y - shift, 0.0) ** 2))
    near = damping * erfcx(jnp.abs(y - shift))
    exponent = jnp.where(beyond, shift * (shift - 2 * y), -(y**2))
    return exponent, jnp.where(beyond, 2 - near, near), damping * erfcx(y + shift), rate


def _laplace_density(d: Array, tau: Array, v: Array) -> tuple[Array, Array]:
    exponent, towards, away, rate = _laplace_terms(jnp.abs(d), tau, v)
    return exponent, rate * (towards + away) / 4


def _laplace_tail(distance: Array, tau: Array, v: Array) -> Array:
    exponent, towards, away, _ = _laplace_terms(distance, tau, v)
    return _gauss_tail(distance, jnp.zeros(()), v) + jnp.exp(exponent) * (towards - away) / 4


class Effects(NamedTuple):
    """One shape of laboratory effect."""

    density: Callable[[Array, Array, Array], tuple[Array, Array]]
    tail: Callable[[Array, Array, Array], Array]
    """The probability beyond a distance, which is not negative, on one side."""

    def survival(self, d: Array, tau: Array, v: Array) -> Array:
        """Return the probability of exceeding d."""
        tail = self.tail(jnp.abs(d), tau, v)
        return jnp.where(d < 0, 1 - tail, tail)


EFFECTS = {
    "gauss": Effects(_gauss_density, _gauss_tail),
    "laplace": Effects(_laplace_density, _laplace_tail),
}
