"""Reference values and degrees of equivalence for key comparisons."""

import lazy_loader as _lazy_loader

from kcjax import _former as _former
from kcjax import _sources as _sources  # read now, before an update can change the files

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, and imported on first use: JAX is slow to load.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
