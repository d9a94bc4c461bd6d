"""JAX's settings while kcjax works, in place of those that the user has chosen for other code.

Each is set for the calling thread alone, and put back afterwards.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar

import jax

# JAX publishes a context manager for only some of its settings.
from jax._src.config import config_states

_F = TypeVar("_F", bound=Callable[..., Any])

# These decide what a function computes, or whether it can be traced at all.
_ARITHMETIC = {
    "jax_enable_x64": True,
    "jax_default_matmul_precision": None,
    "jax_error_checking_behavior_divide": "ignore",
    "jax_error_checking_behavior_nan": "ignore",
    "jax_error_checking_behavior_oob": "ignore",
    "jax_numpy_dtype_promotion": "standard",
    "jax_numpy_rank_promotion": "allow",
    "jax_scan3": False,
}
# These are all off unless the user turns them on.
_RUNNING = {
    # Padding is NaN, and degrees of freedom may be infinite.
    "jax_debug_infs": False,
    "jax_debug_nans": False,
    "jax_disable_jit": False,
    "jax_no_execution": False,
    "jax_transfer_guard_device_to_device": "allow",
    "jax_transfer_guard_device_to_host": "allow",
    "jax_transfer_guard_host_to_device": "allow",
}
_RUNNING_STATES = [config_states[name] for name in _RUNNING if name in config_states]
_COMPILING = {
    "jax_check_tracer_leaks": False,
    "jax_no_tracing": False,
    # A program that came out of JAX's own cache cannot be stored again, so none may go in.
    "jax_persistent_cache_min_compile_time_secs": math.inf,
}


@contextmanager
def _using(settings: dict[str, Any]) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in settings.items():
            if name in config_states:  # Settings come and go with JAX's releases.
                stack.enter_context(config_states[name](value))
        yield


def own_arithmetic(function: _F) -> _F:
    """Decorate what is traced into a program of the user's, whose aids to debugging stay on."""
    # Derivatives are traced later, and would fill a precision that is left open with the user's.
    return _using(_ARITHMETIC | {"jax_default_matmul_precision": "highest"})(function)


def for_compiling() -> AbstractContextManager[None]:
    """Trace, compile or load a program."""
    return _using(_ARITHMETIC | _RUNNING | _COMPILING)


def for_running() -> AbstractContextManager[None]:
    """Run a program and fetch its results."""
    # Setting them all would add a tenth to the time of a fit.
    for state in _RUNNING_STATES:
        if state.value:
            return _using({"jax_enable_x64": True} | _RUNNING)
    double: AbstractContextManager[None] = config_states["jax_enable_x64"](True)
    return double


def in_force() -> str:
    """Describe every setting, so that a program is never taken for one made under others."""
    return repr(sorted(jax.config.values.items()))
