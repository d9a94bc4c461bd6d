"""Cox's procedure B."""

from collections.abc import Callable, Iterator
from typing import Any, NoReturn, Self

import numpy as np

from kcjax._analysis import drawn_medians
from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import excess_scatter
from kcjax._estimators.base import Consensus
from kcjax._estimators.configured import estimator
from kcjax._estimators.simulating import against_the_others
from kcjax._inputs import parameters
from kcjax._inputs.comparison import Comparison
from kcjax._kernels.contract import Kernel
from kcjax._kernels.drawn_median import DrawnMedian
from kcjax._kernels.tasks import Deviations


@estimator
class MonteCarloMedian(Consensus):
    """The mean of the medians of results drawn at random about their stated values.

    This is Cox's procedure B, which has not been checked against its publication. Each result is
    drawn from a Gaussian with its stated uncertainty and any correlations. The uncertainty is the
    standard deviation of the medians, and the interval is the shortest that holds the stated share
    of them. Both come from the stated uncertainties and not from the scatter, so the method assumes
    that there is no dark uncertainty.

    Parameters
    ----------
    n_draws : int, default=100000
        The number of times that the results are drawn.
    random_state : int, Generator or None, default=0
        Seed of those draws. None takes a fresh one, which the summary states.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}

    References
    ----------
    Cox (2002), "The evaluation of key comparison data", Metrologia.

    Examples
    --------
    >>> from kcjax import MonteCarloMedian
    >>> model = MonteCarloMedian().fit([9.8, 10.0, 10.2], 0.2)
    >>> print(f"{model.kcrv_:.2f} {model.u_kcrv_:.2f}")
    10.00 0.15
    """

    n_draws: int = 100_000
    random_state: Any = 0

    def _frozen(self) -> Self:
        parameters.whole_number("n_draws", self.n_draws, 100)
        method = super()._frozen()
        method.random_state = parameters.seed(self.random_state)
        return method

    def _settled(self, data: Comparison) -> Self:
        drawn = drawn_medians.draw(data, self.n_draws, self.random_state)
        mean, u = (
            float(drawn.scale * f) for f in (drawn.medians.mean(), drawn.medians.std(ddof=1))
        )
        settled = self._with_parameters(self._parameters())
        settled.__dict__["_found"] = DrawnMedian(mean=mean, u=u, ends=drawn.shortest(self.coverage))
        return settled

    def _kernel(self) -> Kernel:
        unsettled = DrawnMedian(mean=np.nan, u=np.nan, ends=(np.nan, np.nan))
        found: Kernel = vars(self).get("_found", unsettled)
        return found

    def _resamples(self) -> bool:
        return True

    def _takes_correlation(self) -> bool:
        return True

    def _assumes_no_tau(self) -> bool:
        return True

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        return excess_scatter(analysis)

    def _drawn_deviations(self, analysis: Analysis) -> Deviations:
        drawn, labs = (
            drawn_medians.draw(analysis.data, self.n_draws, self.random_state),
            analysis.labs,
        )
        d = labs.scale * (labs.x - analysis.fit.kcrv)
        return Deviations(d[: len(analysis.data)], *drawn.spreads(self.coverage))

    def _deviations(self, analysis: Analysis) -> Deviations:
        if self.doe == "mra":
            return self._drawn_deviations(analysis)
        return against_the_others(analysis, self._drawn_deviations)

    def to_jax(self) -> Callable[..., NoReturn]:
        """Refuse, since the results are drawn outside JAX.

        Raises
        ------
        ValueError
            Always.
        """
        raise ValueError("MonteCarloMedian draws outside JAX, so it has no pure function")
