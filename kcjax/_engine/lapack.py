"""Lowering around a deadlock in older versions of jaxlib.

Before 0.11.2, LAPACK on a stack of matrices hands them to XLA's thread pool and waits, though it
runs in that pool itself. Once every thread does so, as two chunks of a batch on two cores will,
nothing moves again. So on those versions alone a stack becomes a loop. That takes a private hook,
which can no longer change in them.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
from jax.interpreters import mlir
from jax.lax import linalg
from jaxlib.version import __version_info__ as jaxlib_version

# Stacks of fewer operations than this are not handed on.
_KEPT_WHOLE = 200_000
_BY_CUBE = (linalg.cholesky_p, linalg.triangular_solve_p)
_OTHERS = (linalg.eigh_p, linalg.lu_p, linalg.qr_p, linalg.svd_p)


def can_deadlock() -> bool:
    """Say whether this jaxlib, on this device, needs stacks to be looped."""
    return jaxlib_version < (0, 11, 2) and jax.default_backend() == "cpu"


def _lower_as_loop(primitive: Any, context: Any, *operands: Any, **parameters: Any) -> Any:
    *stack, rows, columns = context.avals_in[-1].shape
    count, size = math.prod(stack), context.avals_in[0].shape[-1]
    small = primitive in _BY_CUBE and count * rows * columns * size < _KEPT_WHOLE

    def apply(matrices: Sequence[Any]) -> Any:
        return primitive.bind(*matrices, **parameters)

    def each(*stacks: Any) -> Any:
        if count <= 1 or small:
            return apply(stacks)
        found = jax.lax.map(apply, [part.reshape(count, *part.shape[-2:]) for part in stacks])
        return jax.tree.map(lambda part: part.reshape(*stack, *part.shape[1:]), found)

    usual = context.module_context.replace(lowering_parameters=mlir.LoweringParameters())
    rule = mlir.lower_fun(each, multiple_results=primitive.multiple_results)
    return rule(context.replace(module_context=usual), *operands)


def lower(traced: Any) -> jax.stages.Lowered:
    """Lower a traced function, so that any number of threads can run it at once."""
    hook = {}
    if can_deadlock():
        rules: Any = tuple(
            (each, functools.partial(_lower_as_loop, each)) for each in _BY_CUBE + _OTHERS
        )
        hook["_private_parameters"] = mlir.LoweringParameters(override_lowering_rules=rules)
    lowered: jax.stages.Lowered = traced.lower(**hook)
    return lowered
