"""Words for what a committee's rule did."""

from typing import Any

import numpy as np

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.phrases import unit_suffix
from kcjax._text.rounding import two_digits


def names(analysis: Analysis, which: Any) -> str:
    """Name every laboratory at these positions, or under this padded mask."""
    positions = np.flatnonzero(which) if which.dtype == bool else which
    return ", ".join(map(str, analysis.data.labels[positions]))


def spread(analysis: Analysis, size: Any) -> str:
    """Write an uncertainty that is in the kernel's unit, in the user's."""
    return two_digits(float(analysis.labs.scale * size)) + unit_suffix(analysis)
