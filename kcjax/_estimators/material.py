"""The studies of a reference material, or of a proficiency test's items."""

from typing import Any, ClassVar, Self

import pandas as pd

from kcjax._analysis.rounds.material import HomogeneityStudy, StabilityStudy
from kcjax._analysis.rounds.sigma import check_sigma
from kcjax._analysis.rounds.study import Anova
from kcjax._estimators.configured import estimator
from kcjax._estimators.measured import Measured
from kcjax._inputs import parameters
from kcjax._inputs.measurements import Measurements
from kcjax._views.material import HomogeneityView, StabilityView


@estimator
class Homogeneity(Measured[HomogeneityStudy]):
    """The differences between a material's units, from replicate measurements of each.

    The standard deviation between units, s_bb, comes from an analysis of variance. It is not
    divided by the root of their number, since a buyer gets one unit. The repeatability could hide
    a standard deviation of u*_bb.

    Parameters
    ----------
    floor : bool, default=False
        Take the larger of s_bb and u*_bb as the uncertainty, in place of s_bb.
    sigma_pt : float, percentage or "horwitz", optional
        For a proficiency test's items: a number, a percentage of the mean such as 15%, or
        Horwitz's formula.

    Attributes
    ----------
    mean_ : float
        The mean of the units' means.
    repeatability_, s_bb_ : float
        The standard deviations within and between units.
    u_bb_star_, u_bb_ : float
        What the repeatability could hide, and the standard uncertainty for inhomogeneity.
    homogeneous_, homogeneous_expanded_ : bool or None
        With ``sigma_pt``: whether s_bb is at most 0.3 σ_pt, and whether it is so after allowing
        for the study's own sampling error.
    anova_ : tuple
        ``ms_between``, ``ms_within``, ``f`` and ``p_value``.
    units_ : DataFrame
        By included unit: ``n``, ``mean`` and ``sd``.

    References
    ----------
    ISO Guide 35, ISO 33405, and ISO 13528 (2022), annex B. The formulas reproduce public
    transcriptions of their examples; no conformity is claimed.

    Examples
    --------
    >>> from kcjax import Homogeneity
    >>> model = Homogeneity().fit([9.9, 10.1, 10.3, 10.5, 9.6, 9.8], labels=[1, 1, 2, 2, 3, 3])
    >>> round(model.s_bb_, 2), round(model.u_bb_star_, 2)
    (0.34, 0.09)
    """

    floor: bool = False
    sigma_pt: float | str | None = None

    _member: ClassVar = "unit"

    def _frozen(self) -> Self:
        parameters.flag("floor", self.floor)
        check_sigma(self.sigma_pt)
        return super()._frozen()

    def _columns(self) -> tuple[str, ...]:
        return "sd", "n"

    def _analyse(self, data: Measurements, given: Any = None) -> HomogeneityStudy:
        return HomogeneityStudy(self, data)

    def _results(self, made: HomogeneityStudy) -> dict[str, Any]:
        return {
            "mean_": made.mean,
            "repeatability_": made.repeatability,
            "s_bb_": made.s_between,
            "u_bb_star_": made.hidden,
            "u_bb_": made.u_bb,
            "homogeneous_": made.homogeneous,
            "homogeneous_expanded_": made.homogeneous_expanded,
        }

    def _view(self) -> HomogeneityView:
        return HomogeneityView(self._analysis)

    @property
    def anova_(self) -> Anova:
        """The mean squares between and within units, and their test."""
        return self._analysis.anova

    @property
    def units_(self) -> pd.DataFrame:
        """Each included unit's number of results, mean and standard deviation."""
        return self._analysis.by_group()


@estimator
class Stability(Measured[StabilityStudy]):
    """The change of a material with time, from a straight line through its results.

    Where units were measured more than once, each has an effect of its own, whose variance is
    estimated by restricted maximum likelihood. If the slope is not significant, the uncertainty for
    long-term stability, u_lts, is the slope's uncertainty times the shelf life.

    Parameters
    ----------
    shelf_life : float, optional
        In the unit of the dates. With calendar dates it is in years of 365.25 days.
    sigma_pt : float, percentage or "horwitz", optional
        For a proficiency test's items: a number, a percentage of the mean such as 15%, or
        Horwitz's formula.

    Attributes
    ----------
    mean_ : float
        The mean of the results.
    slope_, u_slope_, p_value_ : float
        The slope, its standard uncertainty, and the two-sided p-value of its t test.
    u_lts_ : float
        The standard uncertainty for long-term stability. NaN without ``shelf_life``.
    stable_ : bool or None
        With ``sigma_pt``: whether the line changes by at most 0.3 σ_pt over the study.

    References
    ----------
    ISO Guide 35, ISO 33405, and ISO 13528 (2022), annex B. The line reproduces NIST's certified
    values; no conformity is claimed.

    Examples
    --------
    >>> from kcjax import Stability
    >>> model = Stability(shelf_life=24).fit([10.1, 9.9, 10.2, 10.0], date=[0, 6, 12, 18])
    >>> round(model.u_lts_, 2)
    0.28
    """

    shelf_life: float | None = None
    sigma_pt: float | str | None = None

    _member: ClassVar = "unit"

    def _frozen(self) -> Self:
        if self.shelf_life is not None:
            parameters.number("shelf_life", self.shelf_life, 0)
        check_sigma(self.sigma_pt)
        return super()._frozen()

    def fit(
        self,
        values: Any,
        uncertainties: Any = None,
        *,
        labels: Any = None,
        include: Any = None,
        date: Any = None,
    ) -> Self:
        """Fit the line.

        Parameters
        ----------
        values, uncertainties, labels, include
            As for ``Homogeneity``. The labels name the units.
        date : array-like, optional
            Each row's time, in place of a column ``date``: numbers, or calendar dates.

        Returns
        -------
        self
        """
        return self._fit(values, u=uncertainties, labels=labels, include=include, date=date)

    def _columns(self) -> tuple[str, ...]:
        return ("date",)

    def _analyse(self, data: Measurements, given: Any = None) -> StabilityStudy:
        return StabilityStudy(self, data)

    def _results(self, made: StabilityStudy) -> dict[str, Any]:
        found = {"mean_": made.mean, "slope_": made.slope, "u_slope_": made.u_slope}
        return found | {"p_value_": made.p_value, "u_lts_": made.u_lts, "stable_": made.stable}

    def _view(self) -> StabilityView:
        return StabilityView(self._analysis)
