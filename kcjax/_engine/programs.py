"""Turning a function into a compiled program, by the shortest way that is certain.

Compiled code is stored under a digest of the code that JAX hands to the compiler, so it cannot
be stale. To get that digest the function must be traced, which takes a third of the time. So a
second, small file leads from the call and the source behind it straight to the code.
"""

import contextlib
import functools
import importlib.metadata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental import serialize_executable
from jaxlib import lapack

from kcjax import _sources
from kcjax._engine import settings, store
from kcjax._engine.device import inline_device
from kcjax._engine.lapack import lower
from kcjax._engine.options import Options, compile_with, options_for

_PLAIN = (str, int, float, type(None))


class Program(NamedTuple):
    """Code that takes and returns the leaves of pytrees, and the structure of its results."""

    run: jax.stages.Compiled
    layout: Any
    loaded: bool
    """Whether it came from the cache, where it may have been stored in a state that fails."""


def _homes(part: Any) -> Iterator[str]:
    """Yield the module behind each thing in a pytree's structure, or "" where there is none."""
    if isinstance(part, jax.tree_util.PyTreeDef):
        yield from _homes((part.node_data(), *part.children()))
    elif type(part) in (tuple, list):
        for entry in part:
            yield from _homes(entry)
    elif isinstance(part, type):
        if part.__module__ != "builtins":
            yield "" if "<" in part.__qualname__ else part.__module__
    elif not isinstance(part, _PLAIN):
        yield ""


@functools.cache
def _libraries() -> tuple[str, ...]:
    """Return the versions of what, beside JAX, runs while a kernel is traced."""
    return np.__version__, *map(importlib.metadata.version, ("jaxopt", "scipy"))


def _shortcut(function: Callable[..., Any], structure: Any, *rest: object) -> str | None:
    """Name a call, if source that we know decides all that it does. A user's kernel has none."""
    # A closure or a lambda has "<" in its name, and may hold anything.
    if "<" in (name := getattr(function, "__qualname__", "<")):
        return None
    engine = "kcjax._engine.compiler", "kcjax._engine.chunks"
    if source := _sources.digest({*engine, function.__module__, *_homes(structure)}):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            return store.key(source, _libraries(), function.__module__, name, structure, *rest)
    return None


def _lower(function: Callable[..., Any], arguments: Any) -> tuple[jax.stages.Lowered, Any]:
    leaves, structure = jax.tree.flatten(arguments)
    layouts = []

    # JAX's own cache may hold programs of earlier releases, under the name "flat".
    def on_leaves(*leaves: Any) -> Any:
        outputs, layout = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        layouts.append(layout)
        return outputs

    # With unused arguments dropped, two functions of different ones could read alike.
    lowered = lower(jax.jit(on_leaves, keep_unused=True).trace(*leaves))
    return lowered, layouts[0]


def _load(path: Path, device: Any) -> jax.stages.Compiled:
    # JAX finds LAPACK while it lowers a program. One that is loaded instead would crash without.
    lapack.prepare_lapack_call("potrf_ffi", np.float64)
    code, taken, returned = store.load(path)
    loaded: jax.stages.Compiled = serialize_executable.deserialize_and_load(
        code, taken, returned, backend=device and device.client
    )
    return loaded


def build(
    function: Callable[..., Any], arguments: Any, types: Any, tuned: bool, afresh: bool = False
) -> Program:
    """Load or compile the program for a call. ``types`` describes the leaves of its arguments.

    With ``afresh`` it is compiled, and replaces the one that is stored.
    """
    options = options_for(arguments, tuned)
    attempt = functools.partial(_build, function, arguments, types, options, afresh)
    if (device := inline_device()) is not None:
        # An error of the function's own comes again below.
        with contextlib.suppress(Exception), jax.default_device(device):
            return attempt(device)
    return attempt(None)


def _build(
    function: Callable[..., Any],
    arguments: Any,
    types: Any,
    options: Options,
    afresh: bool,
    device: Any,
) -> Program:
    folder, terms = store.folder(), (types, options, settings.in_force())
    describe = functools.partial(_shortcut, function, jax.tree.structure(arguments), *terms)
    if folder and not afresh and (shortcut := describe()):
        with contextlib.suppress(Exception):
            code, layout = store.load(folder / shortcut)
            return Program(_load(folder / code, device), layout, loaded=True)
    lowered, layout = _lower(function, arguments)
    if not folder:
        return Program(compile_with(lowered, options), layout, loaded=False)
    code, program = store.key(lowered.as_text(), *terms), None
    if not afresh:
        with contextlib.suppress(Exception):
            program = Program(_load(folder / code, device), layout, loaded=True)
    if program is None:
        program = Program(compile_with(lowered, options), layout, loaded=False)
        with contextlib.suppress(Exception):
            store.save(folder / code, serialize_executable.serialize(program.run))
    # Asked again, since tracing may have imported a file that has just changed.
    if shortcut := describe():
        with contextlib.suppress(Exception):
            store.save(folder / shortcut, (code, layout))
    return program
