"""Sorting a few numbers, in a way that vectorises over the rows of a batch."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import custom_vmap

# Beyond this length, the compiler's own sort is the faster.
_LONGEST = 512


@custom_vmap
def _network(x: Array) -> Array:
    """Sort along the first axis, whose length is a power of 2, by Batcher's bitonic network."""
    flips = []
    for level in range(len(x).bit_length() - 1):
        flips += [(2 << level) - 1, *(1 << bit for bit in reversed(range(level)))]
    place = np.arange(len(x))

    def exchange(x: Array, partner: Array) -> tuple[Array, None]:
        other = x.at[partner].get(mode="promise_in_bounds")
        first = jnp.expand_dims(place < partner, range(1, x.ndim))
        return jnp.where((x < other) == first, x, other), None

    return jax.lax.scan(exchange, x, np.array(flips, int)[:, None] ^ place)[0]


@_network.def_vmap
def _with_rows_last(size: int, batched: Any, x: Array) -> tuple[Array, bool]:
    # ``vmap`` would put the rows first in a loop, and each exchange would move single numbers.
    return jnp.moveaxis(_network(jnp.moveaxis(x, 0, -1)), -1, 0), True


def ascending(x: Array) -> Array:
    """Sort numbers of which none is NaN. The result has no derivative."""
    x, count = jax.lax.stop_gradient(x), len(x)
    if count > _LONGEST:
        return jnp.sort(x)
    padding = (1 << (count - 1).bit_length()) - count
    return jnp.asarray(_network(jnp.pad(x, (0, padding), constant_values=jnp.inf)))[:count]
