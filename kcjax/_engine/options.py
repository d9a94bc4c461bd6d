"""How hard the compiler works. The choice affects only speed."""

import functools
from typing import Any

import jax
import numpy as np

from kcjax._kernels.contract import Kernel

Options = dict[str, Any]

# XLA_FLAGS may allow the compiler to reorder sums and to assume that nothing is NaN.
_EXACT: Options = {"xla_cpu_enable_fast_math": False}
# For a small job, compiling takes far longer than running. These settings compile about five
# times faster, and the code runs about five times slower.
_QUICK: Options = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
# XLA cuts a program into 32 parts to compile them at once, which adds a third to the work.
_PARTS = "xla_cpu_parallel_codegen_split_count"
# XLA hands sums to a library that is built for long ones, and is slow over a dozen laboratories.
_TUNED: Options = {"xla_cpu_experimental_ynn_fusion_type": ""}
# Long programs that loop over large arrays run nearly at full speed with these, and compile in
# half the time.
_HEAVY: Options = _QUICK | _TUNED | {"xla_backend_optimization_level": 1, _PARTS: 4}
# The longest vectors pay where the last axis has this many rows, and cost time where it has few.
_LONG_AXIS = 256
_LONG: Options = _TUNED | {"xla_cpu_prefer_vector_width": 512}

_REJECTIONS = (jax.errors.JaxRuntimeError, ValueError)


def options_for(arguments: tuple[Any, ...], tuned: bool) -> Options:
    """Choose the options for a call."""
    if jax.default_backend() != "cpu":
        return {}
    parts = jax.tree.leaves(arguments, is_leaf=lambda part: isinstance(part, Kernel))
    if any(isinstance(part, Kernel) and part.heavy for part in parts):
        return _EXACT | _HEAVY
    if not tuned:
        return _EXACT | _QUICK | {_PARTS: 1}
    rows = np.shape(jax.tree.leaves(arguments)[-1])[-1:]
    return _EXACT | (_LONG if rows >= (_LONG_AXIS,) else _TUNED)


@functools.cache
def _accepted(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda: None).lower().compile(compiler_options={name: value})
    except _REJECTIONS:
        return False
    return True


def compile_with(lowered: jax.stages.Lowered, options: Options) -> jax.stages.Compiled:
    """Compile with those of the options that this XLA knows. It renames them now and then."""
    try:
        return lowered.compile(compiler_options=options)
    except _REJECTIONS:
        known = {name: value for name, value in options.items() if _accepted(name, value)}
    return lowered.compile(compiler_options=known)
