"""Random-effects estimators that match Cochran's Q to its expectation."""

from collections.abc import Iterator

from scipy import special

from kcjax._analysis.analysis import Analysis
from kcjax._engine.compiler import call
from kcjax._estimators.configured import estimator
from kcjax._estimators.random_effects import RandomEffects
from kcjax._inputs import parameters
from kcjax._kernels import moments
from kcjax._kernels.weighted import WeightedMean
from kcjax._notices import Notice, Remedy


class _Moments(RandomEffects):
    def _tau2_interval(self, analysis: Analysis) -> tuple[float, float]:
        """Invert the χ² distribution of Q(τ²): the Q-profile."""
        tail = (1 - float(self.coverage)) / 2
        levels = special.chdtri(analysis.consistency.dof, [tail, 1 - tail])
        low, high = (float(call(moments.solve_q, analysis.labs, level)[0]) for level in levels)
        if high == 0:
            analysis.warn(
                "The results agree so much better than their uncertainties imply that no τ fits "
                "them, not even 0. Its interval is (0, 0), which does not make τ = 0 certain."
            )
        return low, high


@estimator
class DerSimonianLaird(_Moments):
    """The mean weighted by 1/(u² + τ²), with τ from the excess of Cochran's Q in closed form.

    The dark uncertainty τ is the scatter between laboratories that their stated uncertainties do
    not explain. It is 0 when Q does not exceed its degrees of freedom.

    Parameters
    ----------
    {uncertainty_parameter}
    {calibrated_parameter}
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    {random_effects_attributes}

    References
    ----------
    Rukhin (2009), "Weighted means statistics in interlaboratory studies", Metrologia 46, 323,
    after DerSimonian and Laird (1986).

    Examples
    --------
    >>> from kcjax import DerSimonianLaird, datasets
    >>> model = DerSimonianLaird().fit(datasets.load("ccqm_k25_pcb28"))
    >>> print(f"{model.kcrv_:.2f} {model.u_kcrv_:.2f} {model.tau_:.1f}")
    33.60 0.74 1.7
    """

    def _published(self) -> WeightedMean:
        return moments.DerSimonianLaird(uncertainty=self._kernel_uncertainty())


@estimator
class MandelPaule(_Moments):
    """The mean weighted by 1/(u² + τ²), with the τ that brings the Birge ratio to 1.

    The dark uncertainty τ is added to every stated uncertainty until the results are consistent.
    It is 0 when they already are.

    Parameters
    ----------
    variant : {"exact", "modified", "newton", "quadratic"}, default="exact"
        "exact" solves Q(τ²) = p − 1 and "modified" solves Q(τ²) = p. The other two take one step of
        first or second order from the DerSimonian-Laird value.
    {uncertainty_parameter}
    {calibrated_parameter}
    {simulation_parameters}
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    {random_effects_attributes}

    References
    ----------
    Rukhin (2009), "Weighted means statistics in interlaboratory studies", Metrologia 46, 323,
    after Paule and Mandel (1982).

    Examples
    --------
    >>> from kcjax import MandelPaule, datasets
    >>> round(MandelPaule().fit(datasets.load("ccqm_k25_pcb28")).tau_, 1)
    1.4
    """

    variant: str = "exact"

    def _published(self) -> WeightedMean:
        variants = ("exact", "modified", "newton", "quadratic")
        return moments.MandelPaule(
            uncertainty=self._kernel_uncertainty(),
            variant=parameters.choice("variant", self.variant, variants),
        )

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        one_step = self.variant in ("newton", "quadratic")
        if one_step and analysis.fit.tau == 0 and analysis.consistency.birge_ratio > 1:
            yield Notice(
                f"The single {self.variant} step overshot to τ = 0, although the results scatter "
                "more than their uncertainties explain.",
                remedies=[Remedy("Solve for τ exactly", parameters={"variant": "exact"})],
            )
