"""Fitting one comparison with one array in and one out.

Handing an array to JAX or back takes as long as a whole closed-form fit, and a solution has over
twenty of them.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from kcjax._engine.compiler import call
from kcjax._engine.padding import unstack
from kcjax._kernels import tasks
from kcjax._kernels.contract import Kernel, static


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Bundle:
    """The leaves of a pytree, end to end as doubles."""

    numbers: Any
    structure: Any = static()
    places: tuple[tuple[int, int, tuple[int, ...], Any], ...] = static()


def _bundle(tree: Any) -> _Bundle:
    leaves, structure = jax.tree.flatten(tree)
    arrays, places, start = [jnp.asarray(leaf) for leaf in leaves], [], 0
    for array in arrays:
        other = None if array.dtype == float else array.dtype
        places.append((start, start := start + array.size, array.shape, other))
    numbers = jnp.concatenate([array.ravel().astype(float) for array in arrays])
    return _Bundle(numbers, structure, tuple(places))


def _open(bundle: _Bundle) -> Any:
    numbers, leaves = bundle.numbers, []
    for start, stop, shape, other in bundle.places:
        leaf = numbers[start:stop].reshape(shape) if shape else numbers[start]
        leaves.append(leaf if other is None else leaf.astype(other))
    return bundle.structure.unflatten(leaves)


def _solve(kernel: Kernel, rows: Array) -> _Bundle:
    return _bundle(tasks.solve(kernel, unstack(rows)))


def solve(kernel: Kernel, rows: NDArray[np.float64]) -> tasks.Solution:
    """Fit one stacked comparison."""
    found: tasks.Solution = _open(call(_solve, kernel, rows))
    return found
