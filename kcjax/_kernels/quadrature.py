"""A fixed rule for integrals whose features lie at the ends of their range."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

# The tanh-sinh rule on (0, 1); beyond ±3.2 the weights are below rounding.
_STEP = 0.05
_GRID = _STEP * np.arange(-64, 65)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
_WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * _NODES * _NODES[::-1]


def integrate(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Integrate an elementwise function between arrays of limits, one node at a time."""
    width = high - low

    def add(sum_: Array, rule: tuple[Array, Array]) -> tuple[Array, None]:
        node, weight = rule
        return sum_ + weight * function(low + node * width), None

    rule = jnp.asarray(_NODES), jnp.asarray(_WEIGHTS)
    return width * jax.lax.scan(add, jnp.zeros_like(width), rule)[0]
