"""Weighted means whose weights or uncertainties a committee's rule moderates."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import excess_scatter
from kcjax._engine.compiler import call
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.configured import estimator
from kcjax._estimators.rule import names, spread
from kcjax._inputs import parameters
from kcjax._kernels import committee, tasks
from kcjax._kernels.contract import Kernel
from kcjax._notices import Remedy


@estimator
class PowerModeratedMean(Weighted, Smooth):
    """The rule for radionuclides: a mean between Mandel-Paule's and the plain one.

    The weights are (u² + τ²)^(−α/2), with Mandel-Paule's τ. The fewer the laboratories, the less
    their stated uncertainties are trusted. By the rule, τ is in no degree of equivalence:
    u²(d) is (1 − 2ω)u² plus the variance of the reference value, for a laboratory of weight ω.

    Parameters
    ----------
    alpha : float, optional
        The power α, from 0 for equal weights to 2 for Mandel-Paule's. Default: 2 − 3/p, for p
        laboratories.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    alpha_ : float
        The power that was used.

    References
    ----------
    Pommé and Keightley (2015), "Determination of a reference value and its uncertainty through a
    power-moderated mean", Metrologia 52, S200.

    Examples
    --------
    >>> from kcjax import PowerModeratedMean, datasets
    >>> model = PowerModeratedMean().fit(datasets.load("bipm_co60"))
    >>> round(model.kcrv_, 1), round(model.u_kcrv_, 1)
    (7062.0, 2.3)
    """

    alpha: float | None = None

    def _kernel(self) -> Kernel:
        if self.alpha is None:
            return committee.PowerModeratedMean(alpha=math.nan)
        alpha = parameters.number("alpha", self.alpha, 0, 2, ends="[]")
        return committee.PowerModeratedMean(alpha=alpha)

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        yield "Power α", f"{analysis.fit.details.alpha:.3g}; by this rule τ is not in U(d)"

    @property
    def sensitivities_(self) -> pd.DataFrame:
        """Total derivatives of ``kcrv_``, and each laboratory's contribution, τ included."""
        analysis = self._analysis
        fit = analysis.fit._replace(dark_variance=analysis.fit.tau**2)
        d_value, d_u, share = call(tasks.sensitivities, analysis.kernel, analysis.labs, fit)
        return analysis.frame(d_value=d_value, d_u=d_u, contribution=share)

    @property
    def alpha_(self) -> float:
        """The power that was used."""
        return float(self._analysis.fit.details.alpha)


@estimator
class CutoffMean(Weighted, Smooth):
    """The rule for photometry and radiometry: a weighted mean with a cut-off on the weights.

    An uncertainty below the cut-off is raised to it in the weights, so that no laboratory
    dominates. The uncertainty of the mean is propagated from the stated ones. The formulas were
    not checked against print: compare them with the committee's guideline before citing it.

    Parameters
    ----------
    cutoff : float, optional
        The least uncertainty that a weight may rest on, in the unit of the results. Default: the
        mean of the uncertainties that are at most their median.
    inflate : bool, default=False
        Add to every uncertainty the least τ with which the results pass the χ² test at 5 %.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    cutoff_ : float
        The cut-off that was used.

    References
    ----------
    After the practice of the Consultative Committee for Photometry and Radiometry. The added τ is
    found as by Paule and Mandel (1982).

    Examples
    --------
    >>> from kcjax import CutoffMean
    >>> model = CutoffMean().fit([10.0, 10.2, 10.4], [0.1, 0.3, 0.4])
    >>> round(model.cutoff_, 6), round(model.kcrv_, 3)
    (0.2, 10.111)
    """

    cutoff: float | None = None
    inflate: bool = False

    def _kernel(self) -> Kernel:
        given = self.cutoff
        return committee.CutoffMean(
            uncertainty="model",
            cutoff=math.nan if given is None else parameters.number("cutoff", given, 0, ends="[)"),
            inflate=parameters.flag("inflate", self.inflate),
        )

    def _assumes_no_tau(self) -> bool:
        return not self.inflate

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        labs, cutoff = analysis.labs, analysis.fit.details.cutoff
        # The mean of equal uncertainties can round to just above them.
        raised = names(analysis, labs.mask & (labs.u < cutoff * (1 - 1e-12)))
        effect = f"limits the weight of {raised}" if raised else "limits no weight"
        yield "Cut-off", f"{spread(analysis, cutoff)}, which {effect}"

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        # The rule's own test is on the raised uncertainties.
        cutoff = analysis.labs.scale * analysis.fit.details.cutoff
        raised = np.maximum(analysis.data.results.u, cutoff)
        yield from excess_scatter(analysis, u=raised)

    @property
    def cutoff_(self) -> float:
        """The cut-off that was used."""
        return float(self._analysis.labs.scale * self._analysis.fit.details.cutoff)


@estimator
class BirgeMean(Weighted, Smooth):
    """The weighted mean with every uncertainty multiplied by one factor, as CODATA does.

    It takes all laboratories to have understated their uncertainties in the same proportion. The
    value is that of the plain weighted mean. Its uncertainty, and those of the degrees of
    equivalence, grow with the factor.

    Parameters
    ----------
    factor : float, optional
        What multiplies every uncertainty. Default: the Birge ratio, but at least 1.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    factor_ : float
        The factor that was used.

    References
    ----------
    Birge (1932), "The calculation of errors by the method of least squares", Physical Review 40,
    207.

    Examples
    --------
    >>> from kcjax import BirgeMean, datasets
    >>> model = BirgeMean(factor=3.9).fit(datasets.load("gravitation_2022"))
    >>> print(f"{model.kcrv_:.5f} {model.u_kcrv_:.5f}")
    6.67430 0.00015
    """

    factor: float | None = None

    def _kernel(self) -> Kernel:
        factor = math.nan if self.factor is None else parameters.number("factor", self.factor, 0)
        return committee.BirgeMean(uncertainty="model", factor=factor)

    def _fewest(self) -> int:
        return 2 if self.factor is None else 1

    def _takes_correlation(self) -> bool:
        return True

    def _assumes_no_tau(self) -> bool:
        return True

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        factor, estimated = analysis.fit.details
        why = "the Birge ratio" if estimated else "since the Birge ratio is no larger"
        yield "Factor on every u", f"{factor:.3g}, {why if self.factor is None else 'as given'}"

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        if self.factor is not None:
            cure = Remedy("Take the factor from the Birge ratio", parameters={"factor": None})
            yield from excess_scatter(analysis, u=self.factor * analysis.data.results.u, cure=cure)

    @property
    def factor_(self) -> float:
        """The factor that was used."""
        return float(self._analysis.fit.details.factor)
