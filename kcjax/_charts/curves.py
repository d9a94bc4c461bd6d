"""Charts of a curve: the posterior of the measurand, and the likelihood profile of τ."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.phrases import coverage_words
from kcjax._charts.marks import PALE, RULE, WIDTH, Area, Band, Chart, Curve, Points, Rule, Span
from kcjax._charts.scale import Scale

_SIZE = (WIDTH, 3.0)


def posterior(analysis: Analysis, density: Any) -> Chart:
    """Chart the posterior density of the measurand, which has a ``pdf`` and a ``ppf``."""
    kcrv, interval = float(analysis.headline.kcrv), np.array(analysis.interval)
    # Quantiles find narrow modes that an even grid would step over.
    quantiles = density.ppf(np.linspace(0.02, 0.98, 97))
    results = analysis.data.results
    value = np.asarray(results.value)[results.include]
    # A small second mode lies at some laboratory's value, perhaps beyond those quantiles.
    probes = np.quantile(value, np.linspace(0, 1, 64), method="nearest")
    visible = probes[density.pdf(probes) > 1e-3 * density.pdf(quantiles).max()]
    scale = Scale.covering(quantiles, visible, interval, kcrv, margin=0.2)
    even = scale.offset + np.linspace(scale.low, scale.high, 301)
    x = np.unique(np.concatenate([even, quantiles, interval[np.isfinite(interval)]]))
    height = density.pdf(x)
    top = 1.05 * float(np.nanmax(height))

    inside = (x >= interval[0]) & (x <= interval[1])
    under = scale.place(np.r_[x[inside], x[inside][::-1]]), np.r_[height[inside], 0 * x[inside]]
    marks = (
        Curve(scale.place(x), height),
        Rule(float(scale.place(kcrv)), "Reference value"),
        Area(*under, f"Interval ({coverage_words(analysis)})"),
        Points(scale.place(value), np.full(len(value), 0.04 * top), "Included results", "|"),
    )
    vertical = Span(0.0, top, "Posterior density", "none")
    return Chart(_SIZE, scale, scale.label("Value", analysis.unit), vertical, marks)


def profile(
    analysis: Analysis, tau_interval: tuple[float, float], deviance: Callable[[float], float]
) -> Chart:
    """Chart the profile likelihood of τ. ``deviance`` takes τ² in the kernel's unit."""
    best = float(analysis.headline.tau)
    coverage, unit = float(analysis.method.coverage), float(analysis.labs.scale)
    level, top = special.chdtri(1, 1 - coverage), 1.3 * tau_interval[1]
    # The curve is steepest near zero.
    tau = np.unique([*(top * np.linspace(0, 1, 120) ** 2), best, *tau_interval])

    words, scale = f"{100 * coverage:.10g} %", Scale(0.0, 0.0, top)
    marks = (
        Curve(tau, np.array([deviance((t / unit) ** 2) for t in tau])),
        Points(np.array([best]), np.zeros(1), "Estimate of τ"),
        Band(*tau_interval, PALE, f"Interval ({words})"),
        Curve(np.array([0, top]), np.full(2, level), f"χ² limit ({words})", RULE, 1.0, "--"),
    )
    vertical = Span(0.0, 2 * level, "2 × fall in log-likelihood")
    return Chart(_SIZE, scale, scale.label("Dark uncertainty τ", analysis.unit), vertical, marks)
