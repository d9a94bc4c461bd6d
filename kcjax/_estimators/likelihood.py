"""Random-effects estimators that maximise a Gaussian likelihood."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from kcjax._analysis.analysis import Analysis, refuse_quadratic
from kcjax._engine.compiler import call
from kcjax._estimators.configured import estimator
from kcjax._estimators.random_effects import RandomEffects
from kcjax._inputs import parameters
from kcjax._kernels import likelihood
from kcjax._kernels.full_likelihood import FullLikelihood, Optimum
from kcjax._kernels.likelihood import Likelihood, Modes
from kcjax._kernels.weighted import UNCERTAINTIES, WeightedMean
from kcjax._text.rounding import matched, two_digits
from kcjax._views.consensus import ConsensusView

_RIVAL_GAP = 2.0  # in log-likelihood


def _modes(analysis: Analysis) -> Modes:
    details = analysis.fit.details
    modes: Modes = details.modes if isinstance(details, Optimum) else details
    return modes


def profile_deviance(analysis: Analysis, tau2: float) -> float:
    """Return twice the fall in log-likelihood at τ², given in the kernel's unit."""
    found = call(likelihood.profile, analysis.kernel, analysis.labs, np.float64(tau2))
    return 2 * float(found - np.nanmin(_modes(analysis).objective))


class GaussianLikelihood(RandomEffects):
    """What the likelihood estimators share."""

    _uncertainties = (*UNCERTAINTIES, "fisher")

    def _needs_dof(self) -> bool:
        return isinstance(self._published(), FullLikelihood)

    def _view(self) -> ConsensusView:
        return ConsensusView(self._analysis, self, partial(profile_deviance, self._analysis))

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        modes, main, scale = _modes(analysis), analysis.headline, analysis.labs.scale
        gaps = modes.objective - np.nanmin(modes.objective)
        apart = scale * np.abs(modes.kcrv - analysis.fit.kcrv) > main.u_kcrv
        if (rivals := apart & (gaps <= _RIVAL_GAP)).any():
            rival = np.argmin(np.where(rivals, gaps, np.inf))
            u = float(main.u_kcrv)
            yield (
                f"The likelihood has a second mode, only {gaps[rival]:.2f} lower in logarithm. "
                f"The best, reported here, is {matched(float(main.kcrv), u)} with "
                f"τ = {two_digits(float(main.tau))}; the other is "
                f"{matched(analysis.to_unit(modes.kcrv[rival]), u)} with "
                f"τ = {two_digits(float(scale * modes.tau2[rival] ** 0.5))}."
            )

    def _tau2_interval(self, analysis: Analysis) -> tuple[float, float]:
        """Return the outermost τ² that a likelihood-ratio test does not reject."""
        from scipy.optimize import brentq

        level = special.chdtri(1, 1 - float(self.coverage))
        modes = _modes(analysis)
        inside = modes.tau2[2 * (modes.objective - np.nanmin(modes.objective)) < level]
        # The kernel's unit is near the smallest uncertainty, so log(1 + τ²) is a natural axis.
        first, last = float(np.log1p(inside.min())), float(np.log1p(inside.max()))

        def excess(axis: float) -> float:
            return float(profile_deviance(analysis, np.expm1(axis)) - level)

        top = last + 1
        while excess(top) < 0:
            top += top - last
        low = 0.0 if excess(0.0) <= 0 else brentq(excess, 0.0, first, xtol=1e-13)
        return float(np.expm1(low)), float(np.expm1(brentq(excess, last, top, xtol=1e-13)))

    @property
    def log_likelihood_(self) -> float:
        """The maximised log density, constants included, in the unit of the values."""
        analysis = self._analysis
        return float(call(likelihood.log_likelihood, analysis.kernel, analysis.labs, analysis.fit))

    @property
    def information_(self) -> pd.DataFrame:
        """The observed information in ``mu``, ``tau2`` and each estimated ``sigma2[lab]``.

        At τ = 0 that parameter is held fixed and has no row, so the inverse of this matrix is
        always the covariance that ``uncertainty="fisher"`` uses.
        """
        analysis = self._analysis
        names, keep = ["mu", "tau2"], [True, bool(analysis.fit.tau > 0)]
        if isinstance(details := analysis.fit.details, Optimum):
            refuse_quadratic("the information matrix", len(analysis.data))
            names += [f"sigma2[{label}]" for label in analysis.data.labels]
            keep += list(details.estimated)
        rows = np.flatnonzero(keep)
        matrix = call(likelihood.information, analysis.kernel, analysis.labs, analysis.fit)
        units = analysis.labs.scale ** np.where(rows == 0, 1, 2)
        matrix = np.asarray(matrix)[np.ix_(rows, rows)] / units / units[:, None]
        labels = [names[row] for row in rows]
        return pd.DataFrame(matrix, index=labels, columns=labels)


class _EstimatesSigma(GaussianLikelihood):
    @property
    def sigma_(self) -> "pd.Series[float]":
        """Each laboratory's Type A standard uncertainty, as the likelihood estimates it."""
        analysis = self._analysis
        if not isinstance(details := analysis.fit.details, Optimum):
            raise AttributeError("sigma_ is estimated only with within='estimated'")
        return analysis.frame(sigma=analysis.labs.scale * np.sqrt(details.sigma2))["sigma"]


@estimator
class Willink(GaussianLikelihood):
    """The mean weighted by 1/(u² + τ²), with τ by maximum likelihood.

    Errors and laboratory effects are Gaussian, and the stated uncertainties are taken as known.
    With few laboratories it underestimates τ; REML corrects for that.

    Parameters
    ----------
    {uncertainty_parameter}
        "fisher" inverts the observed information.
    {calibrated_parameter}
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    {random_effects_attributes}
    {likelihood_attributes}

    References
    ----------
    Rukhin and Sedransk (2007), "Statistics in metrology: international key comparisons and
    interlaboratory studies", equation 4.8, after Willink (2002).

    Examples
    --------
    >>> from kcjax import Willink
    >>> round(Willink().fit([0.0, 10.0], [3.0, 3.0]).tau_, 6)
    4.0
    """

    def _published(self) -> WeightedMean:
        return Likelihood(uncertainty=self._kernel_uncertainty(), restricted=False)


@estimator
class REML(_EstimatesSigma):
    """The mean weighted by 1/(u² + τ²), with τ by restricted maximum likelihood.

    Errors and laboratory effects are Gaussian. The restricted likelihood allows for the reference
    value being estimated from the same results, which makes τ nearly unbiased.

    Parameters
    ----------
    within : {"known", "estimated"}, default="known"
        Take the stated uncertainties as known, or estimate each Type A variance too, which needs
        the replicates or the degrees of freedom.
    {uncertainty_parameter}
        "fisher" inverts the observed information.
    {calibrated_parameter}
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    {random_effects_attributes}
    {likelihood_attributes}
    sigma_ : Series
        The estimated Type A standard uncertainties, with ``within="estimated"``.

    References
    ----------
    Rukhin (2009), "Weighted means statistics in interlaboratory studies", Metrologia 46, 323.

    Examples
    --------
    >>> from kcjax import REML
    >>> round(REML().fit([0.0, 10.0], [1.0, 1.0]).tau_, 6)
    7.0
    """

    within: str = "known"

    def _published(self) -> WeightedMean:
        known = parameters.choice("within", self.within, ("known", "estimated")) == "known"
        kind = Likelihood if known else FullLikelihood
        return kind(uncertainty=self._kernel_uncertainty(), restricted=True)


@estimator
class MaximumLikelihood(_EstimatesSigma):
    """The weighted mean by maximum likelihood, with τ and every Type A variance estimated.

    Errors and laboratory effects are Gaussian, and the Type B parts are taken as stated. It needs
    the replicates or the degrees of freedom. With few replicates the likelihood can have several
    modes: the best is returned, with a warning if another competes.

    Parameters
    ----------
    {uncertainty_parameter}
        "fisher" inverts the observed information.
    {calibrated_parameter}
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    {random_effects_attributes}
    {likelihood_attributes}
    sigma_ : Series
        The estimated Type A standard uncertainties.

    References
    ----------
    Rukhin and Sedransk (2007), "Statistics in metrology: international key comparisons and
    interlaboratory studies", section 4, after Vangel and Rukhin (1999).

    Examples
    --------
    >>> from kcjax import MaximumLikelihood, datasets
    >>> model = MaximumLikelihood().fit(datasets.load("ccqm_k25_pcb28"))
    >>> round(model.kcrv_, 3), round(model.tau_, 3)
    (33.58, 1.333)
    """

    def _published(self) -> WeightedMean:
        return FullLikelihood(uncertainty=self._kernel_uncertainty(), restricted=False)
