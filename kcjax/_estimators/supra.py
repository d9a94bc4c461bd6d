"""The supra-Bayesian combination of the laboratories as experts."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import NO_VARIANCE, excess_scatter
from kcjax._analysis.posterior import Floats
from kcjax._analysis.scores import left_out_scores
from kcjax._engine.compiler import call
from kcjax._estimators.base import Smooth
from kcjax._estimators.configured import estimator
from kcjax._estimators.integrated import Integrated
from kcjax._inputs import parameters
from kcjax._inputs.by_label import ByLabel, by_label
from kcjax._kernels.bayes import supra
from kcjax._kernels.contract import Kernel
from kcjax._notices import Notice, parameter
from kcjax._text.rounding import matched

_MODES_NAMED = 4
# Probabilities below this are within the error of the quadrature.
_FAINT = 1e-6


def _slope(name: str, given: Any) -> float:
    if (found := parameters.number(name, given, -np.inf)) == 0:
        rule = " must not be 0: the result would say nothing of the measurand"
        raise ValueError(Notice(parameter("slope"), rule, parameter="slope"))
    return found


def _modes(analysis: Analysis) -> tuple[Floats, Floats]:
    """Return the modes in the user's unit, and the probability around each."""
    if analysis.fit.details.mesh is None:
        return np.array([analysis.headline.kcrv]), np.ones(1)
    places, masses = analysis.once("modes", lambda: call(supra.modes, analysis.labs, analysis.fit))
    found = ~np.isnan(places)
    places = analysis.labs.centre + analysis.labs.scale * places
    return np.asarray(places)[found], np.asarray(masses)[found]


def _left_out(analysis: Analysis) -> tuple[Floats, Floats, Floats]:
    """Return what ``supra.left_out`` finds, with the peak and the evidence in the user's unit."""
    peak, evidence, error = analysis.once(
        "left_out", lambda: call(supra.left_out, analysis.labs, analysis.fit.details.mesh)
    )
    unit = np.log(analysis.labs.scale)
    return np.asarray(peak - unit), np.asarray(evidence + unit), np.asarray(error)


def _evidence(analysis: Analysis) -> float:
    return float(analysis.fit.details.mesh.log_evidence + np.log(analysis.labs.scale))


@estimator
class SupraBayes(Integrated, Smooth):
    """The product of Student t densities, one for each laboratory, about its own result.

    It assumes one common value, and doubts each stated uncertainty instead of adding a dark one.
    Discrepant results are thereby discounted, and clusters of them give the posterior several
    modes. With a = 1 it takes correlations. Up to 2,000 laboratories.

    Parameters
    ----------
    c : float or mapping, default=1
        The factor by which a stated uncertainty is believed to need multiplying. This and the next
        three are one number for all, or a list by laboratory whose omissions take the default.
    a : float or mapping, default=2
        That factor is believed to lie between c/a and c·a, which gives the t density 2/(ln a)²
        degrees of freedom. At least 1, which is the Gaussian case.
    bias, slope : float or mapping, default=0 and 1
        A laboratory is believed to measure bias + slope × measurand.
    center : {"mean", "median"}, default="mean"
        The summary of the posterior that is the reference value. Its uncertainty is the posterior
        standard deviation with either.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    posterior_ : distribution
        Of the reference value, with ``pdf``, ``cdf``, ``ppf`` and ``rvs``.
    modes_ : ndarray
        Every local maximum of the posterior, in ascending order. Several come with a warning.
    sensitivities_ : DataFrame
        Derivatives of ``kcrv_``: ``d_value``, ``d_u`` and ``contribution``.
    quadrature_error_ : float
        The estimated error as a fraction of ``u_kcrv_``. Above 0.003, ``converged_`` is False.

    References
    ----------
    Toman (2005), "Bayesian approach to assessing uncertainty and calculating a reference value
    in key comparison experiments", equations 12 to 16.

    Examples
    --------
    >>> from kcjax import SupraBayes
    >>> model = SupraBayes(a=1).fit([10.0, 15.0], [3.0, 4.0])
    >>> round(model.kcrv_, 6), round(model.u_kcrv_, 6)
    (11.8, 2.4)
    """

    c: Any = 1
    a: Any = 2
    bias: Any = 0
    slope: Any = 1
    center: str = "mean"

    def _beliefs(self) -> tuple[ByLabel, ...]:
        return (
            by_label("c", self.c, 1.0, partial(parameters.number, low=0)),
            by_label("a", self.a, 2.0, partial(parameters.number, low=1, ends="[)")),
            by_label("bias", self.bias, 0.0, partial(parameters.number, low=-np.inf)),
            by_label("slope", self.slope, 1.0, _slope),
        )

    def _kernel(self) -> Kernel:
        self._beliefs()
        center = parameters.choice("center", self.center, ("mean", "median"))
        return supra.SupraBayes(coverage=float(self.coverage), center=center)

    def _extra(self, names: "pd.Index[Any] | None", count: int) -> tuple[Any, ...]:
        return tuple(belief.numbers(names, count) for belief in self._beliefs())

    def _takes_correlation(self) -> bool:
        a = self._beliefs()[1]
        return not a.entries and a.default == 1

    def _assumes_no_tau(self) -> bool:
        return True

    def _reweighed(self, analysis: Analysis) -> tuple[Floats, Floats]:
        peak, without, error = _left_out(analysis)
        return peak + _evidence(analysis) - without, error + analysis.fit.details.error

    def _refitted(self, analysis: Analysis, position: int) -> tuple[float, float]:
        others = analysis.without(position)
        score = _left_out(analysis)[0][position] + _evidence(analysis) - _evidence(others)
        return score, max(others.fit.details.error, analysis.fit.details.error)

    def _left_out_scores(self, analysis: Analysis) -> Floats:
        if analysis.fit.details.mesh is None:
            return left_out_scores(analysis)
        return super()._left_out_scores(analysis)

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        for belief in self._beliefs():
            yield from belief.caveats(analysis.data.names)
        if np.isinf(analysis.fit.u_kcrv):
            yield f"With so large an a and so few laboratories {NO_VARIANCE}"
        places, masses = _modes(analysis)
        if len(places) > 1:
            guide = min(float(analysis.data.results.u.min()), float(np.diff(places).min()))
            named = [
                f"{matched(places[k], guide)} "
                f"({f'{masses[k]:.2g}' if masses[k] >= _FAINT else f'under {_FAINT:g}'})"
                for k in np.argsort(-masses, kind="stable")[:_MODES_NAMED]
            ]
            if len(places) > _MODES_NAMED:
                named.append("…")
            yield (
                f"The posterior has {len(places)} modes, at (with probability) {', '.join(named)}. "
                "One value and its uncertainty may describe it poorly: look at the posterior."
            )
        results = analysis.data.results
        c, _, bias, slope = self._extra(analysis.data.names, len(analysis.data))
        x, u = (results.value - bias) / slope, c * results.u / np.abs(slope)
        yield from excess_scatter(analysis, x, u)

    @property
    def modes_(self) -> Floats:
        """Every local maximum of the posterior, in ascending order."""
        return _modes(self._analysis)[0]
