"""Means that clip the far results."""

from collections.abc import Iterator

import numpy as np

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import judged_by_scatter, small_scatter
from kcjax._analysis.remedies import estimate_tau, resist
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.configured import estimator
from kcjax._estimators.rule import names, spread
from kcjax._inputs import parameters
from kcjax._kernels import clipped
from kcjax._kernels.contract import Kernel
from kcjax._notices import Notice, Remedy

# Among fewer results, none can lie 1.5 s* from x*.
_FEWEST_TO_CLIP = 5


class _Clipped(Weighted, Smooth):
    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        if analysis.fit.details.scaleless:
            yield (
                "More than half the values are equal, so the method finds no scale in "
                "their scatter. The reference value is that common value, and its uncertainty "
                "comes from the stated ones. Give the values with more digits, if they have more."
            )
        else:
            # Clipping leaves about half the degrees of freedom of a variance.
            dof = (analysis.consistency.dof + 1) // 2
            yield from small_scatter(analysis, dof, estimate_tau(self))

    def _clipped(self, analysis: Analysis, reach: str) -> str:
        """Say whose results count for less, and why."""
        details = analysis.fit.details
        if not (who := names(analysis, details.clipped)):
            return "none"
        if details.scaleless:
            return f"{who}, to the value that more than half share"
        return f"{who}, for lying more than {reach} from the reference value"


@estimator
class Huber(_Clipped):
    """A weighted mean that limits the pull of far results: Huber's M-estimate.

    The scale s is the median of |d|/u over 0.6745. A result more than k·s·u from the reference
    value counts as if it lay at that distance. The uncertainty comes from the clipped scatter. In
    the degrees of equivalence every u is multiplied by s, if that exceeds 1.

    Parameters
    ----------
    k : float, default=1.345
        Where results are clipped. The default keeps 95 % of the weighted mean's efficiency on
        Gaussian results, and a smaller one resists more.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    scale_ : float
        The scale s, a pure number: near 1 when the uncertainties explain the scatter.

    References
    ----------
    Huber (1964), "Robust estimation of a location parameter", Annals of Mathematical Statistics
    35, 73.

    Examples
    --------
    >>> from kcjax import Huber, datasets
    >>> model = Huber().fit(datasets.load("ccqm_k25_pcb28"))
    >>> round(model.kcrv_, 2), round(model.u_kcrv_, 2)
    (32.97, 0.56)
    """

    k: float = 1.345

    def _kernel(self) -> Kernel:
        return clipped.Huber(k=parameters.number("k", self.k, 0))

    def _assumes_no_tau(self) -> bool:
        return True

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        s = analysis.fit.details.scale
        yield "Scale s", f"{s:.3g}, which multiplies every u in U(d)" if s > 1 else f"{s:.3g}"
        yield "Clipped", self._clipped(analysis, f"{self.k:g}·s·u")

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        labs, fit = analysis.labs, analysis.fit
        if np.isinf(fit.u_kcrv):
            yield Notice(
                f"k = {self.k:g} clips every result, which leaves no uncertainty.",
                parameter="k",
                remedies=[Remedy(f"Use the usual k = {Huber.k}", parameters={"k": Huber.k})],
            )
        if fit.details.scale < 3 or labs.mask.sum() < 4:
            return
        for side in (labs.mask & (labs.x >= fit.kcrv), labs.mask & (labs.x <= fit.kcrv)):
            if side.sum() == 1:
                yield Notice(
                    f"The small uncertainty of {names(analysis, side)} has pulled the reference "
                    "value beyond every other result, which this method cannot resist. Check that "
                    "result.",
                    labs=analysis.data.labels[np.flatnonzero(side)],
                    remedies=resist(analysis, np.flatnonzero(side)),
                )

    @property
    def scale_(self) -> float:
        """The scale s, a pure number."""
        return float(self._analysis.fit.details.scale)


@estimator
class AlgorithmA(_Clipped):
    """The robust mean of proficiency tests: Algorithm A of ISO 13528.

    The values are clipped at 1.5 robust standard deviations s* from their robust mean, until
    neither changes. The uncertainty is 1.25 s*/√p, for p laboratories. The stated uncertainties
    enter only the degrees of equivalence and τ, which is the part of s* in excess of them.

    Parameters
    ----------
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    scale_ : float
        The robust standard deviation s*, in the unit of the results.

    References
    ----------
    ISO 13528 (2022), "Statistical methods for use in proficiency testing by interlaboratory
    comparison", annex C.

    Examples
    --------
    >>> from kcjax import AlgorithmA
    >>> model = AlgorithmA().fit([9.8, 9.9, 10.0, 10.0, 10.1, 10.2, 25.0], 0.1)
    >>> round(model.kcrv_, 2), round(model.scale_, 2)
    (10.06, 0.22)
    """

    def _kernel(self) -> Kernel:
        return clipped.AlgorithmA()

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        details = analysis.fit.details
        yield "Robust deviation s*", spread(analysis, details.scale)
        words = self._clipped(analysis, f"{clipped.REACH:g} s*")
        if analysis.labs.mask.sum() < _FEWEST_TO_CLIP and not details.scaleless:
            words += f": with fewer than {_FEWEST_TO_CLIP} results this is the plain mean"
        yield "Clipped", words

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        yield from judged_by_scatter(analysis)

    @property
    def scale_(self) -> float:
        """The robust standard deviation s*."""
        return float(self._analysis.labs.scale * self._analysis.fit.details.scale)
