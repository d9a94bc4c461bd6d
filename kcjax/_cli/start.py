"""A shorter start for a command that needs little of scikit-learn."""

import importlib
import sys
from types import ModuleType
from typing import Any

_UNUSED = "scipy.stats"


def import_sklearn_lightly() -> None:
    """Import scikit-learn without ``scipy.stats``, which would take a quarter of a command's time.

    Its base classes import that module and do not use it. A stand-in answers that one import,
    and gives way to the real module if anything is asked of it. Call this only where the process
    is ours and no other thread runs.
    """
    if _UNUSED in sys.modules:
        return

    def withdraw() -> None:
        if sys.modules.get(_UNUSED) is stand_in:
            del sys.modules[_UNUSED]

    def real(name: str) -> Any:
        withdraw()
        return getattr(importlib.import_module(_UNUSED), name)

    sys.modules[_UNUSED] = stand_in = ModuleType(_UNUSED)
    vars(stand_in)["__getattr__"] = real
    try:
        importlib.import_module("sklearn.base")
    finally:
        withdraw()
