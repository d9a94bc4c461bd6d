"""Medians and Laplace models, which one wild laboratory cannot drag away."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis, refuse_quadratic
from kcjax._analysis.caveats import excess_scatter, judged_by_scatter, small_scatter
from kcjax._analysis.coverage import doe_columns
from kcjax._analysis.remedies import setting
from kcjax._analysis.resampling import Recipe
from kcjax._engine.chunks import map_rows
from kcjax._engine.compiler import call
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.calibrating import BY_MODEL
from kcjax._estimators.configured import estimator
from kcjax._estimators.simulating import Simulating
from kcjax._inputs import parameters
from kcjax._kernels import medians
from kcjax._kernels.contract import Kernel
from kcjax._kernels.laplace import effects as laplace_effects
from kcjax._kernels.laplace import models as laplace
from kcjax._kernels.tasks import Deviations
from kcjax._notices import Notice, Remedy
from kcjax._text.rounding import two_digits

_PAIR_FOOTPRINT = 128


class _Robust(Simulating):
    def _deviations(self, analysis: Analysis) -> Deviations:
        """Simulate for the included laboratories, whose share in a median has no formula."""
        if self._resamples() or self.doe == "leave_one_out":
            return super()._deviations(analysis)
        simulated = self._simulated_deviations(analysis)
        included = analysis.data.results.include
        if included.all():
            return simulated
        apart = doe_columns(self, analysis.model_deviations())
        columns = zip(Deviations._fields, simulated, strict=True)
        return Deviations(*(np.where(included, c, apart[name][: len(c)]) for name, c in columns))


def simulates_deviations(method: object) -> bool:
    """Say whether the included laboratories' U(d) need refits, although the interval does not."""
    return isinstance(method, _Robust) and method.doe == "mra"


class _Laplace(_Robust):
    _uncertainties: ClassVar[tuple[str, ...]] = ("model",)
    _recipe = Recipe(laplace=True)

    @property
    def beta_(self) -> float:
        """The Laplace scale of the laboratory effects; ``tau_`` is √2 times it."""
        return float(self._analysis.labs.scale * self._analysis.fit.details.beta)

    @property
    def lab_effects_(self) -> pd.DataFrame:
        """The posterior ``mean``, ``median`` and ``mode`` of each laboratory's effect B.

        ``u_mean`` is √(E(B²)/2) and ``u_median`` is E|B|: both estimate a Laplace scale.
        """
        analysis = self._analysis
        found = call(laplace_effects.lab_effects, analysis.labs, analysis.fit)
        return analysis.frame(**found._asdict())

    @property
    def bilateral_lab_effects_(self) -> pd.DataFrame:
        """The columns of ``lab_effects_`` for the difference of each ordered pair of effects."""
        analysis = self._analysis
        count = len(analysis.data)
        refuse_quadratic("the table of pairs", count)

        def compute() -> pd.DataFrame:
            pairs, shared = np.triu_indices(count, 1), (analysis.labs, analysis.fit)
            found = map_rows(laplace_effects.bilateral_lab_effects, shared, pairs, _PAIR_FOOTPRINT)
            matrices = {name: np.zeros((count, count)) for name in found._fields}
            for name, column in found._asdict().items():
                matrices[name][pairs] = column
                matrices[name].T[pairs] = column if name.startswith("u_") else -column
            return analysis.pairs(**matrices)

        return analysis.once("bilateral_lab_effects", compute).copy()


@estimator
class Median(_Robust, Weighted):
    """The median of the values, with its uncertainty from their scatter.

    The stated uncertainties enter only the degrees of equivalence and τ, which is the scatter in
    excess of them. One wild result inflates it, unless it comes from the median absolute deviation.

    Parameters
    ----------
    uncertainty : {"sheather", "mad", "bootstrap"}, default="sheather"
        How the reference value's uncertainty is evaluated: from the order statistics, from the
        median absolute deviation (which then gives τ too), or by simulating Gaussian results of
        variance u² + τ².
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    weights_ : Series
        Equal weights.

    References
    ----------
    Rukhin and Sedransk (2007), "Statistics in metrology: international key comparisons and
    interlaboratory studies", equation 4.12, after Sheather (1986).

    Examples
    --------
    >>> from kcjax import Median
    >>> Median(uncertainty="mad").fit([1.0, 2.0, 900.0], 0.5).kcrv_
    2.0
    """

    uncertainty: str = "sheather"

    _uncertainties = ("sheather", "mad")
    _recipe = Recipe()

    def _kernel(self) -> Kernel:
        return medians.Median(uncertainty=self._kernel_uncertainty())

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        if not self._resamples():
            # Both uncertainties rest on the values near the middle.
            count = analysis.consistency.dof + 1
            dof = count // 3 if self.uncertainty == "mad" else 1.5 * (count - 1) ** 0.5
            cure = Remedy("Simulate from the stated ones", parameters={"uncertainty": "bootstrap"})
            yield from small_scatter(analysis, max(1.0, min(dof, count - 1)), cure)
            yield from judged_by_scatter(analysis, 1 / 3 if self.uncertainty == "mad" else 1.0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Correct a stored ``"mad"`` fit whose τ came from the variance, and say so."""
        super().__setstate__(state)
        if "_stored" not in state or state["_stored"]["parameters"]["uncertainty"] != "mad":
            return
        tau = float(self._analysis.headline.tau)
        if not math.isclose(tau, self.tau_, rel_tol=1e-9):
            self._analysis.notes.append(
                f"This fit was stored with τ = {two_digits(self.tau_)}, which came from the "
                "variance of the values. It now comes from their median absolute deviation, so τ "
                "and the degrees of equivalence differ from those reported then."
            )
            self.tau_ = tau


@estimator
class WeightedMedian(_Laplace, Weighted):
    """The median weighted by 1/u or 1/u², for Laplace errors and no dark uncertainty.

    Each u is taken as the Laplace scale of the error, whose standard deviation is √2·u.

    Parameters
    ----------
    power : {1, 2}, default=1
        The weights are 1/u to this power. The NIST Decision Tree uses 2.
    uncertainty : {"model", "bootstrap"}, default="model"
        How the reference value's uncertainty is evaluated: asymptotically, or by simulating the
        fitted model.
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {laplace_attributes}
    weights_ : Series
        Normalised weights.

    References
    ----------
    Rukhin and Possolo (2011), "Laplace random effects models for interlaboratory studies",
    Computational Statistics and Data Analysis, equation 1.

    Examples
    --------
    >>> from kcjax import WeightedMedian
    >>> WeightedMedian().fit([1.0, 2.0, 3.0], [0.25, 1.0, 1.0]).kcrv_
    1.0
    """

    power: int = 1

    def _kernel(self) -> Kernel:
        self._kernel_uncertainty()
        if isinstance(self.power, bool) or self.power not in (1, 2):
            raise parameters.refusal("power", self.power, "1 or 2")
        return laplace.WeightedMedian(squared=bool(self.power == 2))

    def _assumes_no_tau(self) -> bool:
        return True

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        yield from excess_scatter(analysis, u=2**0.5 * analysis.data.results.u)


@estimator
class LaplaceRandomEffects(_Laplace, Weighted):
    """The median weighted by 1/max(u, β), for Laplace errors and Laplace laboratory effects.

    The scale β of the effects is the mean absolute deviation about the plain median. Each u is
    taken as the Laplace scale of the error, whose standard deviation is √2·u.

    Parameters
    ----------
    ddof : int, default=1
        The absolute deviations are divided by p − ddof.
    uncertainty : {"model", "bootstrap"}, default="model"
        How the reference value's uncertainty is evaluated: asymptotically, or by simulating the
        fitted model.
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {laplace_attributes}
    weights_ : Series
        Normalised weights.

    References
    ----------
    Rukhin and Possolo (2011), "Laplace random effects models for interlaboratory studies",
    Computational Statistics and Data Analysis, equations 8 to 10.

    Examples
    --------
    >>> from kcjax import LaplaceRandomEffects, datasets
    >>> model = LaplaceRandomEffects(ddof=0).fit(datasets.load("ccqm_k25_pcb28"))
    >>> print(f"{model.kcrv_:.1f} {model.u_kcrv_:.2f}")
    33.6 0.74
    """

    ddof: int = 1

    def _kernel(self) -> Kernel:
        self._kernel_uncertainty()
        return laplace.LaplaceRandomEffects(
            ddof=float(parameters.whole_number("ddof", self.ddof, 0))
        )

    def _fewest(self) -> int:
        return max(2, self.ddof + 1)


@estimator
class LaplaceMarginal(_Laplace, Smooth):
    """Maximum likelihood for Laplace errors and Laplace laboratory effects of scale β.

    Each u is taken as the Laplace scale of the error, whose standard deviation is √2·u.

    Parameters
    ----------
    uncertainty : {"model", "fisher", "delta", "bootstrap"}, default="model"
        How the reference value's uncertainty is evaluated: from the expected information, the
        observed information, the delta method, or by simulating the fitted model. Where the
        likelihood has a corner (β = 0) or a flat top, the middle two fall back to "model" with a
        warning.
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {laplace_attributes}
    sensitivities_ : DataFrame
        Derivatives of ``kcrv_``: ``d_value``, ``d_u`` and ``contribution``.

    References
    ----------
    Rukhin and Possolo (2011), "Laplace random effects models for interlaboratory studies",
    Computational Statistics and Data Analysis, equation 11.

    Examples
    --------
    >>> from kcjax import LaplaceMarginal, datasets
    >>> round(LaplaceMarginal().fit(datasets.load("ccqm_k25_pcb28")).kcrv_, 2)
    33.22
    """

    _uncertainties = ("model", "fisher", "delta")

    def _kernel(self) -> Kernel:
        return laplace.LaplaceMarginal(uncertainty=self._kernel_uncertainty())

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        details = analysis.fit.details
        if not details.regular:
            shape = "is flat between two values" if details.beta > 0 else "has a corner at β = 0"
            yield Notice(
                f"The likelihood {shape}, where ",
                setting("uncertainty", self.uncertainty),
                " has no meaning. The model's uncertainty is reported instead.",
                remedies=[BY_MODEL],
            )
