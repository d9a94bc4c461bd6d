"""Where programs run."""

import functools
import threading
from typing import Any

import jax

_opening = threading.Lock()


def inline_device() -> Any:
    """Return a CPU that runs a program on the thread that calls it, or None to use JAX's own.

    JAX hands all but the smallest programs to another thread, which doubles the processor time of
    a closed-form fit. It can be told not to, but only for the whole process, so kcjax opens a
    client of its own.
    """
    with _opening:
        return _open()


@functools.cache
def _open() -> Any:
    if jax.default_backend() != "cpu" or jax.local_device_count() > 1:
        return None
    try:
        from jaxlib import xla_client

        client: Any = xla_client.make_cpu_client(asynchronous=False)
        return client.devices()[0]
    except Exception:  # not a promised interface, and it only saves time
        return None
