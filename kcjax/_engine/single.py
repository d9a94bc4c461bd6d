"""Fitting one comparison with one array in and one out.

Handing an array to JAX or back takes as long as a whole closed-form fit, and a solution has over
twenty of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from kcjax._engine.compiler import call
from kcjax._engine.padding import pad_correlation, stack, unstack
from kcjax._engine.threads import cores, on_threads
from kcjax._kernels import tasks
from kcjax._kernels.contract import Kernel
from kcjax._kernels.labs import Correlation, Results

# Beyond this width, and with arrays of this size, even one fit repays the compiler's best effort.
_WIDE = 64
_WORTH_TUNING = 100_000


class _Layout(NamedTuple):
    """Where a pytree's leaves lie: the start, the stop, the shape, and any type but double."""

    structure: Any
    places: tuple[tuple[int, int, tuple[int, ...], Any], ...]


class _Field:
    """A field of a ``Solution``, which is unpacked from its bundle once."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.position = name, tasks.Solution._fields.index(name)

    def __get__(self, bundle: "_Bundle | None", owner: type) -> Any:
        if bundle is None:
            return self
        (structure, places), numbers = bundle.layouts[self.position], bundle.numbers
        leaves = []
        for start, stop, shape, other in places:
            leaf = numbers[start:stop] if shape else numbers[start]
            if len(shape) > 1:
                leaf = leaf.reshape(shape)
            leaves.append(leaf if other is None else other.type(leaf))
        return vars(bundle).setdefault(self.name, structure.unflatten(leaves))


@jax.tree_util.register_dataclass
@dataclass
class _Bundle:
    """A ``Solution`` as one array of doubles. Each of its fields is unpacked on first use."""

    numbers: Any
    layouts: tuple[_Layout, ...] = field(metadata={"static": True})

    headline = _Field()
    labs = _Field()
    fit = _Field()
    q = _Field()


def _solve(kernel: Kernel, rows: Array, correlation: Correlation | None) -> _Bundle:
    arrays, layouts, start = [], [], 0
    for part in tasks.solve(kernel, unstack(rows, correlation)):
        leaves, structure = jax.tree.flatten(part)
        places = []
        for leaf in map(jnp.asarray, leaves):
            other = None if leaf.dtype == float else leaf.dtype
            places.append((start, start + leaf.size, leaf.shape, other))
            arrays.append(leaf.ravel().astype(float))
            start += leaf.size
        layouts.append(_Layout(structure, tuple(places)))
    return _Bundle(jnp.concatenate(arrays), tuple(layouts))


def fills_a_core(kernel: Kernel) -> bool:
    """Say whether one fit fills a core, so that a mapped program would gain nothing."""
    return kernel.heavy and jax.default_backend() == "cpu" and jax.local_device_count() == 1


def solve(
    kernel: Kernel, rows: NDArray[np.float64], correlation: Correlation | None
) -> tasks.Solution:
    """Fit one stacked comparison."""
    width = rows.shape[1]
    tuned = width > _WIDE and kernel.footprint(width) >= _WORTH_TUNING
    return cast(tasks.Solution, call(_solve, kernel, rows, correlation, tuned=tuned))


def headlines(kernel: Kernel, batch: Results, advance: Callable[[int], None]) -> tasks.Headline:
    """Fit each row of a batch by itself, on all cores."""

    def fit(position: int) -> tasks.Headline:
        row = jax.tree.map(lambda column: column[position], batch)
        found = solve(kernel, stack(row, row.extra), pad_correlation(row.correlation)).headline
        advance(1)
        return found

    parts = on_threads(fit, range(len(batch.value)), cores())
    stacked: tasks.Headline = jax.tree.map(lambda *entries: np.array(entries), *parts)
    return stacked
