"""The package's warning class, and warnings that point at the caller's line."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class ConsensusWarning(UserWarning):
    """A result was computed as asked, but needs a second look before it is reported."""


def warn(message: str, category: type[Warning] = ConsensusWarning) -> None:
    """Warn, in the name of the first frame outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") == "functools"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
