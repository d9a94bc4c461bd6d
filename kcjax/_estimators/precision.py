"""Precision studies."""

from typing import Any, ClassVar, Self

import pandas as pd

from kcjax._analysis.rounds.precision import LIMIT_FACTOR, PrecisionStudy
from kcjax._analysis.rounds.study import Anova
from kcjax._estimators.configured import estimator
from kcjax._estimators.measured import Measured
from kcjax._inputs import parameters
from kcjax._inputs.measurements import Measurements
from kcjax._views.precision import PrecisionView


@estimator
class Precision(Measured[PrecisionStudy]):
    """The repeatability and reproducibility of a method, from a study of one material.

    The variance within laboratories gives the repeatability, and with that between them the
    reproducibility. Mandel's h and k and the tests of Cochran and Grubbs point to laboratories that
    stand apart. None is removed: that is for a panel to decide.

    Parameters
    ----------
    method : {"anova", "reml"}, default="anova"
        The analysis of variance, or restricted maximum likelihood, which differs from it mainly
        where the numbers of replicates do.

    Attributes
    ----------
    mean_ : float
        The general mean.
    repeatability_, s_between_, reproducibility_ : float
        The standard deviations within laboratories, between them, and of both together.
    repeatability_limit_, reproducibility_limit_ : float
        The limits r and R, which are 2.8 times the standard deviations.
    anova_ : tuple
        ``ms_between``, ``ms_within``, ``f`` and ``p_value``.
    labs_ : DataFrame
        By included laboratory: ``n``, ``mean``, ``sd``, ``h`` and ``k``. ``fit`` also takes a row
        for each laboratory, with the columns ``value``, ``sd`` and ``n``.
    limits_ : DataFrame
        The limits of ``h`` and ``k`` at the levels 0.05, 0.01 and 0.005.
    tests_ : DataFrame
        For ``cochran``, ``grubbs_low``, ``grubbs_high``, ``double_low`` and ``double_high``: the
        ``statistic``, ``limit_5``, ``limit_1``, the ``labs`` that are tested, and the ``verdict``,
        which is ``"none"``, ``"straggler"``, ``"outlier"`` or ``"not tested"``.

    References
    ----------
    ISO 5725-2 (2019), and ASTM E691. The formulas reproduce public transcriptions of their
    examples; no conformity is claimed.

    Examples
    --------
    >>> from kcjax import Precision
    >>> model = Precision().fit([9.9, 10.1, 10.3, 10.5, 9.6, 9.8], labels=list("AABBCC"))
    >>> round(model.repeatability_, 2), round(model.reproducibility_, 2)
    (0.14, 0.37)
    """

    method: str = "anova"

    _member: ClassVar = "laboratory"

    def _frozen(self) -> Self:
        parameters.choice("method", self.method, ("anova", "reml"))
        return super()._frozen()

    def _columns(self) -> tuple[str, ...]:
        return "sd", "n"

    def _analyse(self, data: Measurements, given: Any = None) -> PrecisionStudy:
        return PrecisionStudy(self, data)

    def _results(self, made: PrecisionStudy) -> dict[str, Any]:
        return {
            "mean_": made.mean,
            "repeatability_": made.repeatability,
            "s_between_": made.s_between,
            "reproducibility_": made.reproducibility,
            "repeatability_limit_": LIMIT_FACTOR * made.repeatability,
            "reproducibility_limit_": LIMIT_FACTOR * made.reproducibility,
        }

    def _view(self) -> PrecisionView:
        return PrecisionView(self._analysis)

    @property
    def anova_(self) -> Anova:
        """The mean squares between and within laboratories, and their test."""
        return self._analysis.anova

    @property
    def labs_(self) -> pd.DataFrame:
        """Each included laboratory's mean and standard deviation, with Mandel's h and k."""
        return self._analysis.labs.copy()

    @property
    def limits_(self) -> pd.DataFrame:
        """The limits of Mandel's h and k, by level."""
        return self._analysis.limits.copy()

    @property
    def tests_(self) -> pd.DataFrame:
        """Cochran's and Grubbs's tests."""
        return self._analysis.tests.copy()
