"""The shared part of estimators that can refit simulated data."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.resampling import Recipe, Spread, simulate_spread
from kcjax._estimators.base import Consensus
from kcjax._estimators.configured import estimator
from kcjax._inputs import parameters
from kcjax._kernels.tasks import Deviations, Headline
from kcjax._kernels.weighted import NEEDS_INDEPENDENCE


def against_the_others(
    analysis: Analysis, simulate: Callable[[Analysis], Deviations]
) -> Deviations:
    """Take each laboratory as an excluded one, in a simulation of the others."""
    rows = []
    for position in range(len(analysis.data)):
        rows.append([column[position] for column in simulate(analysis.without(position))])
    return Deviations(*np.transpose(rows))


@estimator
class Simulating(Consensus):
    """A method with a choice of uncertainty that includes the bootstrap."""

    uncertainty: str = "model"
    n_draws: int = 10_000
    random_state: Any = 0

    _uncertainties: ClassVar[tuple[str, ...]]
    """The choices other than the bootstrap. The first is the model's own."""
    _recipe: ClassVar[Recipe]

    def _kernel_uncertainty(self) -> str:
        """Check ``uncertainty``, and return the choice for the kernel, which never resamples."""
        options = (*self._uncertainties, "bootstrap")
        chosen = parameters.choice("uncertainty", self.uncertainty, options)
        return options[0] if chosen == "bootstrap" else chosen

    def _frozen(self) -> Self:
        parameters.whole_number("n_draws", self.n_draws, 2)
        method = super()._frozen()
        method.random_state = parameters.seed(self.random_state)
        return method

    def _uncertainty_takes_correlation(self) -> bool:
        return self.uncertainty not in NEEDS_INDEPENDENCE

    def _resamples(self) -> bool:
        return self.uncertainty == "bootstrap"

    def _spread(self, analysis: Analysis) -> Spread:
        return analysis.once(
            "spread",
            lambda: simulate_spread(analysis, self._recipe, self.n_draws, self.random_state),
        )

    def _headline(self, analysis: Analysis, found: Headline) -> Headline:
        if not self._resamples():
            return found
        u_kcrv, half_width = self._spread(analysis)[:2]
        bounds = found.kcrv - half_width, found.kcrv + half_width
        return found._replace(u_kcrv=u_kcrv, bounds=bounds)

    def _deviations(self, analysis: Analysis) -> Deviations:
        if not self._resamples():
            return analysis.model_deviations()
        if self.doe == "mra":
            return self._simulated_deviations(analysis)
        return against_the_others(analysis, self._simulated_deviations)

    def _simulated_deviations(self, analysis: Analysis) -> Deviations:
        spread, labs = self._spread(analysis), analysis.labs
        d = labs.scale * (labs.x - analysis.fit.kcrv)
        return Deviations(d[: len(analysis.data)], spread.u_d, spread.U_d)
