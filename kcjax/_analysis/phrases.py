"""The phrases that warnings, charts and views share."""

import re

from kcjax._analysis.analysis import Consistency
from kcjax._analysis.method import Described
from kcjax._text.rounding import p_value


def coverage_words(analysis: Described) -> str:
    """Name the coverage: "95 %", or "k = 2"."""
    k = analysis.method.coverage_factor
    return f"{100 * analysis.method.coverage:.10g} %" if k is None else f"k = {k:g}"


def unit_suffix(analysis: Described) -> str:
    """Write the unit as it follows a number."""
    unit = analysis.unit
    # A unit may begin with a power of ten, which must not run on from the value.
    return f" × {unit}" if re.match(r"1[eE0]", unit) else f" {unit}".rstrip()


def consistency_words(test: Consistency) -> str:
    """Put a χ² test on one line."""
    p = f"p = {p_value(test.p_value)}".replace("= <", "<")
    q = f"{test.q:.1f}" if 10 <= test.q < 1e6 else f"{test.q:.3g}"
    return f"Q = {q} ({test.dof} dof), {p}, Birge ratio {test.birge_ratio:.2f}"
