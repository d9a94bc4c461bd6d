"""Private modules that pickles of earlier releases name, and that have since gone.

Today's pickles name only public classes, so these lists grow only when such a module moves.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

# Each module, and the one that now has its private names. Public ones are found in the package.
_MOVED = {
    "kcjax._estimators.analysis": "kcjax",
    "kcjax._estimators.checks": "kcjax._inputs.checks",
    "kcjax._estimators.functional": "kcjax",
    "kcjax._estimators.inputs": "kcjax._inputs.comparison",
    "kcjax._estimators.summary": "kcjax",
    "kcjax._kernels.bayes.pieces": "kcjax._numerics.pieces",
    "kcjax.plot._scale": "kcjax.plot._axes",
}


class _Former(ModuleType):
    def __getattr__(self, name: str) -> Any:
        # Tools that look through all modules must not set off an import.
        if name.startswith("__"):
            raise AttributeError(name)
        public = name in sys.modules["kcjax"].__all__
        return getattr(importlib.import_module("kcjax" if public else _MOVED[self.__name__]), name)


sys.modules.update({name: _Former(name) for name in _MOVED})
