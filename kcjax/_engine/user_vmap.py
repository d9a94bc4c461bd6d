"""Keeping a user's own ``jax.vmap`` clear of the deadlock that ``lapack.py`` describes."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import sequential_vmap
from jax.custom_derivatives import SymbolicZero

from kcjax._engine.lapack import can_deadlock
from kcjax._engine.settings import own_arithmetic

_T = TypeVar("_T")

# A Jacobian costs one backward pass for each number that the function returns.
_MOST_OUTPUTS = 500


def _is_real(array: Any) -> bool:
    return bool(jnp.issubdtype(array.dtype, jnp.floating))


def looped_under_vmap(function: Callable[..., _T]) -> Callable[..., _T]:
    """Make ``vmap`` loop over a function that factorises matrices, where jaxlib needs that.

    JAX cannot reverse a derivative through such a loop, so the Jacobian is looped as well.
    """
    if not can_deadlock():
        return function

    @jax.custom_jvp
    def looped(*arguments: Any) -> _T:
        found: _T = sequential_vmap(function)(*arguments)
        return found

    @functools.partial(looped.defjvp, symbolic_zeros=True)
    @own_arithmetic
    def _(primals: Any, tangents: Any) -> Any:
        structure: Any
        layout: Any
        leaves, structure = jax.tree.flatten(primals)
        steps = structure.flatten_up_to(tangents)
        moves = {k: step for k, step in enumerate(steps) if not isinstance(step, SymbolicZero)}
        moves = {k: step for k, step in moves.items() if _is_real(step)}
        outputs, layout = jax.tree.flatten(found := looped(*primals))

        def reals(moved: dict[int, Any], fixed: list[Any]) -> dict[int, Any]:
            arguments = structure.unflatten([moved.get(k, leaf) for k, leaf in enumerate(fixed)])
            parts = jax.tree.leaves(function(*arguments))
            return {k: part for k, part in enumerate(parts) if _is_real(part)}

        moved = {k: leaves[k] for k in moves}
        if sum(part.size for part in outputs) > _MOST_OUTPUTS:
            changes = jax.jvp(lambda moved: reals(moved, leaves), (moved,), (moves,))[1]
        else:
            changes = {
                at: sum(
                    (jnp.tensordot(row[k], step, jnp.ndim(step)) for k, step in moves.items()),
                    jnp.zeros_like(outputs[at]),
                )
                for at, row in looped_under_vmap(jax.jacrev(reals))(moved, leaves).items()
            }
        still = [np.zeros(part.shape, jax.dtypes.float0) for part in outputs]
        return found, layout.unflatten([changes.get(k, zero) for k, zero in enumerate(still)])

    return looped
