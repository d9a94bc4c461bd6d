"""Work on several threads, which an error or a request to stop ends at the next call of a kernel.

Compiling and running release Python's lock. Tracing does not.
"""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar, copy_context
from typing import TypeVar

_A = TypeVar("_A")
_T = TypeVar("_T")

_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


class Abandoned(BaseException):
    """Unwinds work that nobody waits for any longer, past any ``except Exception``."""


def cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def checkpoint() -> None:
    """Leave work that is no longer wanted."""
    for stop in _stops.get():
        if stop.is_set():
            raise Abandoned


@contextlib.contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Make each ``checkpoint`` raise once ``stop`` is set, here and in ``on_threads`` below."""
    token = _stops.set((*_stops.get(), stop))
    try:
        yield
    finally:
        _stops.reset(token)


def on_threads(work: Callable[[_A], _T], items: Iterable[_A], workers: int) -> list[_T]:
    """Return ``work(item)`` for each item, begun in their order, or raise the first error."""
    waiting = deque(enumerate(items))
    if (workers := min(workers, len(waiting))) < 2:
        return [work(item) for _, item in waiting]
    found: dict[int, _T] = {}
    errors: list[BaseException] = []
    stop, finished = threading.Event(), threading.Semaphore(0)

    def drain() -> None:
        try:
            while True:
                checkpoint()
                try:
                    position, item = waiting.popleft()
                except IndexError:
                    return
                found[position] = work(item)
        except BaseException as error:
            errors.append(error)
            stop.set()
        finally:
            finished.release()

    with stopped_by(stop):
        threads = [
            threading.Thread(target=copy_context().run, args=(drain,)) for _ in range(workers)
        ]
    try:
        for thread in threads:
            thread.start()
        for _ in threads:
            # On Windows, Ctrl-C cannot interrupt a wait that has no limit.
            while not finished.acquire(timeout=0.1):
                pass
    finally:
        stop.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
    if errors:
        raise errors[0]
    return [found[position] for position in range(len(found))]
