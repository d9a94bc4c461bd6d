"""The one place where kernels are compiled and called."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from kcjax._engine import store
from kcjax._kernels.contract import Kernel

_T = TypeVar("_T")

# For a small job, compiling takes far longer than running. These settings compile about five
# times faster, and the code runs about five times slower.
_QUICK: dict[str, Any] = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
# Long programs that loop over large arrays run nearly at full speed with these, and compile in
# half the time.
_HEAVY: dict[str, Any] = _QUICK | {"xla_backend_optimization_level": 1}
# XLA hands sums to a library that is built for long ones, and is slow over a dozen laboratories.
_TUNED: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": ""}
# The longest vectors pay where the last axis has this many rows, and cost time where it has few.
_LONG_AXIS = 256
_LONG: dict[str, Any] = _TUNED | {"xla_cpu_prefer_vector_width": 512}

_programs: dict[Any, Any] = {}


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...], tuned: bool) -> Any:
    leaves, structure = jax.tree.flatten(arguments)

    def flat(*leaves: Any) -> Any:
        return function(*jax.tree.unflatten(structure, leaves))

    # Kernels broadcast freely, whatever the user has chosen for their own code.
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        lowered = jax.jit(flat).lower(*leaves)
    parts = jax.tree.leaves(arguments, is_leaf=lambda part: isinstance(part, Kernel))
    heavy = any(isinstance(part, Kernel) and part.heavy for part in parts)
    if heavy or not tuned:
        options = _HEAVY if heavy else _QUICK
    else:
        rows = np.shape(leaves[-1])[-1:]
        options = _LONG if rows >= (_LONG_AXIS,) else _TUNED
    if jax.default_backend() == "cpu":
        try:
            return lowered.compile(compiler_options=options)
        except (jax.errors.JaxRuntimeError, ValueError):
            pass  # XLA renames its options now and then; they only affect speed.
    return lowered.compile()


def _program(function: Callable[..., Any], arguments: Any, tuned: bool) -> tuple[Any, list[Any]]:
    """Return the compiled function, and the leaves of the arguments, which it takes."""
    leaves, structure = jax.tree.flatten(arguments)
    types = [(leaf.shape, leaf.dtype) if hasattr(leaf, "shape") else type(leaf) for leaf in leaves]
    key = (function, structure, tuned, *types)
    if (program := _programs.get(key)) is None:
        name = f"{function.__module__}.{function.__qualname__} {structure} {types} {tuned}"
        with jax.enable_x64(True), jax.disable_jit(False):
            program = _programs[key] = store.fetch(
                name, lambda: _compile(function, arguments, tuned)
            )
    return program, leaves


def prepare(function: Callable[..., _T], *arguments: Any, tuned: bool = False) -> _T:
    """Compile what ``call`` would run, and return the shapes and types of its results."""
    shapes: _T = _program(function, arguments, tuned)[0].out_info
    return shapes


def call(function: Callable[..., _T], *arguments: Any, tuned: bool = False) -> _T:
    """Run a module-level JAX function in double precision, and return NumPy arrays.

    ``tuned`` spends longer compiling, for work that is large enough to repay it.
    """
    program, leaves = _program(function, arguments, tuned)
    with jax.enable_x64(True):
        outputs, layout = jax.tree.flatten(program(*leaves))
    found: _T = jax.tree.unflatten(layout, [np.asarray(output) for output in outputs])
    return found
