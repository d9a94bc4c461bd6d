"""The one place where kernels are called. Any number of threads may do so at once."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from kcjax._engine import memory, settings
from kcjax._engine.programs import Program, build
from kcjax._engine.threads import checkpoint

_T = TypeVar("_T")

_programs: dict[Any, Program] = {}
_building: dict[Any, threading.Lock] = {}


def _program(
    function: Callable[..., Any], arguments: Any, tuned: bool, failed: Program | None = None
) -> tuple[Program, Any]:
    """Return the compiled function, and the leaves of the arguments, which it takes.

    A program that has ``failed`` is compiled afresh, unless another thread has seen to that.
    """
    checkpoint()
    leaves, structure = jax.tree.flatten(arguments)
    types = [(leaf.shape, leaf.dtype) if hasattr(leaf, "shape") else type(leaf) for leaf in leaves]
    key = (function, structure, tuned, *types)
    if (program := _programs.get(key)) is None or program is failed:
        # A thread that needs what another is building waits for it.
        with _building.setdefault(key, threading.Lock()):
            if (program := _programs.get(key)) is None or program is failed:
                with settings.for_compiling():
                    program = build(function, arguments, types, tuned, afresh=failed is not None)
                _programs[key] = program
                if not program.loaded:
                    memory.release()
    return program, leaves


def prepare(function: Callable[..., _T], *arguments: Any, tuned: bool = False) -> _T:
    """Compile what ``call`` would run, and return the shapes and types of its results."""
    program = _program(function, arguments, tuned)[0]
    shapes: _T = program.layout.unflatten(program.run.out_info)
    return shapes


def _run(program: Program, leaves: Any) -> Any:
    with settings.for_running():
        return program.layout.unflatten([np.asarray(output) for output in program.run(*leaves)])


def call(function: Callable[..., _T], *arguments: Any, tuned: bool = False) -> _T:
    """Run a module-level JAX function in double precision, and return NumPy arrays.

    ``tuned`` spends longer compiling, for work that is large enough to repay it.
    """
    program, leaves = _program(function, arguments, tuned)
    try:
        found: _T = _run(program, leaves)
    except Exception:
        if not program.loaded:
            raise
        found = _run(*_program(function, arguments, tuned, failed=program))
    return found
