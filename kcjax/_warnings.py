"""The package's warning class, and warnings that point at the caller's line."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep
_held: ContextVar[dict[str, type[Warning]] | None] = ContextVar("held", default=None)


class ConsensusWarning(UserWarning):
    """A result was computed as asked, but needs a second look before it is reported."""

    __module__ = "kcjax"


@contextmanager
def held() -> Iterator[dict[str, type[Warning]]]:
    """Hold back this thread's calls of ``warn``, as a mapping from message to category.

    Unlike ``warnings.catch_warnings``, this is safe beside other threads.
    """
    found: dict[str, type[Warning]] = {}
    token = _held.set(found)
    try:
        yield found
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning] = ConsensusWarning) -> None:
    """Warn, in the name of the first frame outside the package."""
    if (found := _held.get()) is not None:
        found.setdefault(message, category)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") == "functools"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
