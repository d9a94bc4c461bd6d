"""Means whose weights need no estimate of τ."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import excess_scatter, judged_by_scatter, small_scatter
from kcjax._analysis.coverage import t_factor
from kcjax._analysis.remedies import setting
from kcjax._analysis.resampling import Recipe
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.calibrating import Calibrating, residual_caveats
from kcjax._estimators.configured import estimator
from kcjax._inputs import parameters
from kcjax._inputs.checks import Checker
from kcjax._kernels import fixed_weights
from kcjax._kernels.contract import Kernel
from kcjax._kernels.weighted import UNCERTAINTIES, WeightedMean
from kcjax._notices import Notice, Remedy


@estimator
class ArithmeticMean(Weighted, Smooth):
    """The plain mean, with its uncertainty from the scatter of the values, or else propagated.

    With the uncertainty from the scatter, the stated uncertainties enter only the degrees of
    equivalence and τ, which is the scatter in excess of them.

    Parameters
    ----------
    uncertainty : {"scatter", "propagated"}, default="scatter"
        How the reference value's uncertainty is evaluated: as sd(x)/√p, or from the stated
        uncertainties and their correlations, assuming that there is no dark uncertainty.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}

    References
    ----------
    Rukhin and Sedransk (2007), "Statistics in metrology: international key comparisons and
    interlaboratory studies", section 5.

    Examples
    --------
    >>> from kcjax import ArithmeticMean
    >>> model = ArithmeticMean().fit([9.0, 11.0], [0.5, 0.2])
    >>> round(model.kcrv_, 6), round(model.u_kcrv_, 6)
    (10.0, 1.0)
    """

    uncertainty: str = "scatter"

    def _kernel(self) -> Kernel:
        chosen = parameters.choice("uncertainty", self.uncertainty, ("scatter", "propagated"))
        kind = fixed_weights.ArithmeticMean if chosen == "scatter" else fixed_weights.PropagatedMean
        return kind(uncertainty="model")

    def _assumes_no_tau(self) -> bool:
        return self.uncertainty == "propagated"

    def _takes_correlation(self) -> bool:
        return self.uncertainty == "propagated"

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        if self.uncertainty == "propagated":
            yield from excess_scatter(analysis)
        else:
            cure = Remedy("Propagate the stated ones", parameters={"uncertainty": "propagated"})
            yield from small_scatter(analysis, analysis.consistency.dof, cure)
            yield from judged_by_scatter(analysis)


@estimator
class GraybillDeal(Calibrating):
    """The mean weighted by 1/u², for results that agree within their uncertainties.

    It assumes that there is no dark uncertainty. If there is some, its uncertainty is too small.

    Parameters
    ----------
    {uncertainty_parameter}
        "unbiased" corrects "model" for finite degrees of freedom.
    use_type_b : bool, default=True
        Whether the weights include the Type B parts, or rest on the Type A variances alone.
    {calibrated_parameter}
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}

    References
    ----------
    Rukhin (2009), "Weighted means statistics in interlaboratory studies", Metrologia 46, 323.

    Examples
    --------
    >>> from kcjax import GraybillDeal
    >>> model = GraybillDeal().fit([10.0, 15.0], [3.0, 4.0])
    >>> round(model.kcrv_, 6), round(model.u_kcrv_, 6)
    (11.8, 2.4)
    """

    use_type_b: bool = True

    _uncertainties = (*UNCERTAINTIES, "unbiased")
    _recipe = Recipe(vary_u=True)

    def _published(self) -> WeightedMean:
        use_type_b = parameters.flag("use_type_b", self.use_type_b)
        uncertainty = self._kernel_uncertainty()
        if uncertainty == "unbiased" and not use_type_b:
            cause = setting("uncertainty", "unbiased"), " holds only with the Type B parts"
            cure = Remedy("Use the Type B parts", parameters={"use_type_b": True})
            raise ValueError(Notice(*cause, parameter="uncertainty", remedies=[cure]))
        return fixed_weights.GraybillDeal(uncertainty=uncertainty, use_type_b=use_type_b)

    def _assumes_no_tau(self) -> bool:
        return True

    def _takes_correlation(self) -> bool:
        return self._uncertainty_takes_correlation() and bool(self.use_type_b)

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        yield from excess_scatter(analysis)

    def _fewest(self) -> int:
        return 1 if self.uncertainty in ("model", "delta", "unbiased", "bootstrap") else 2

    def _needs_dof(self) -> bool:
        return self.uncertainty == "unbiased"

    def _check(self, checker: Checker) -> None:
        super()._check(checker)
        if not self.use_type_b:
            type_b = checker.column("type_b", 0.0)
            rule = "all of u, which leaves no Type A part to weigh by"
            checker.refuse(checker.included & (type_b == checker.results.u), "type_b", type_b, rule)


@estimator
class Fairweather(Weighted, Smooth):
    """The mean weighted by (1 − 2/ν)/u, whose interval allows for few degrees of freedom.

    It assumes that there is no dark uncertainty, and needs the replicates or the degrees of freedom
    with every ν above 2.

    Parameters
    ----------
    uncertainty : {"model", "hhd", "sandwich"}, default="model"
        How the reference value's uncertainty is evaluated: from the model, or from the scatter.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}

    References
    ----------
    Rukhin (2009), "Weighted means statistics in interlaboratory studies", Metrologia 46, 323,
    after Fairweather (1972).

    Examples
    --------
    >>> from kcjax import Fairweather
    >>> round(Fairweather().fit([10.0, 13.0], [1.0, 2.0], n=8).kcrv_, 6)
    11.0
    """

    uncertainty: str = "model"

    def _kernel(self) -> Kernel:
        options = ("model", "hhd", "sandwich")
        return fixed_weights.Fairweather(
            uncertainty=parameters.choice("uncertainty", self.uncertainty, options)
        )

    def _needs_dof(self) -> bool:
        return True

    def _assumes_no_tau(self) -> bool:
        return True

    def _check(self, checker: Checker) -> None:
        super()._check(checker)
        nu = checker.nu()
        rule = "but Fairweather needs more than 2 degrees of freedom (4 or more replicates)"
        checker.refuse(checker.included & (nu <= 2), "dof", nu, rule)

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        yield from residual_caveats(analysis, self.uncertainty)
        yield from excess_scatter(analysis)

    def _factor(self, dof: Any) -> Any:
        factor = t_factor(dof, self.coverage)
        # The model's u is the standard deviation of the t distribution, not its scale.
        return factor * np.sqrt(1 - 2 / dof) if self.uncertainty == "model" else factor
