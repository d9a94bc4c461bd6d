"""Plots of a fit. Each draws on a Matplotlib ``Axes``, a new one by default, and returns it."""

from kcjax.plot._curves import posterior, profile
from kcjax.plot._intervals import doe, methods, results
from kcjax.plot._matrix import bilateral_doe

__all__ = ["bilateral_doe", "doe", "methods", "posterior", "profile", "results"]
