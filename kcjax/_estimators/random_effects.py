"""The shared part of the Gaussian random-effects estimators."""

from collections.abc import Iterator

import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import dominant
from kcjax._analysis.resampling import Recipe
from kcjax._engine.compiler import call
from kcjax._estimators.calibrating import Calibrating
from kcjax._kernels.weighted import UNCERTAINTIES, lab_effects


class RandomEffects(Calibrating):
    """A mean weighted by 1/(u² + τ²), with τ estimated."""

    _uncertainties = UNCERTAINTIES
    _recipe = Recipe(vary_tau=True, vary_u=True)

    def _takes_correlation(self) -> bool:
        return self._uncertainty_takes_correlation() and not self._needs_dof()

    def _dominated(self, analysis: Analysis) -> Iterator[str]:
        if not self.calibrated and self.uncertainty != "conservative":
            yield from dominant(analysis, self._calibration)

    def _tau2_interval(self, analysis: Analysis) -> tuple[float, float]:
        """Return the interval for τ², in the kernel's unit."""
        raise NotImplementedError

    @property
    def tau_interval_(self) -> tuple[float, float]:
        """An interval for τ with probability ``coverage``."""
        analysis = self._analysis
        method = analysis.method
        assert isinstance(method, RandomEffects)
        low, high = analysis.once("tau2_interval", lambda: method._tau2_interval(analysis))
        return float(analysis.labs.scale * low**0.5), float(analysis.labs.scale * high**0.5)

    @property
    def lab_effects_(self) -> pd.DataFrame:
        """Each laboratory's predicted ``effect`` and its standard uncertainty ``u_effect``."""
        analysis = self._analysis
        effect, u_effect = call(lab_effects, analysis.labs, analysis.fit)
        return analysis.labs.scale * analysis.frame(effect=effect, u_effect=u_effect)
