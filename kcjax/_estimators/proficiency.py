"""Proficiency tests."""

import math
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Self

import pandas as pd

from kcjax._analysis.rounds.pitfalls import Reviewed
from kcjax._analysis.rounds.proficiency import OWN, Given, Round
from kcjax._analysis.rounds.sigma import check_sigma
from kcjax._estimators.base import Consensus
from kcjax._estimators.configured import estimator
from kcjax._estimators.measured import Measured
from kcjax._inputs import parameters
from kcjax._inputs.checks import listed
from kcjax._inputs.measurements import Measurements
from kcjax._notices import Notice, Remedy, as_notice, parameter
from kcjax._views.proficiency import RoundView
from kcjax._warnings import held

_BY_ALGORITHM_A = Remedy("Use Algorithm A, which needs none", "", {"assigned": "algorithm_a"})


def _consensus(method: Consensus, table: pd.DataFrame) -> Given:
    """Fit a copy of a consensus method to the participants that state an uncertainty."""
    stated, notices = table["u"].notna(), []
    if not stated.any():
        cause = method._title(), " needs uncertainties, and no participant states one"
        raise ValueError(Notice(*cause, parameter="assigned", remedies=[_BY_ALGORITHM_A]))
    if len(who := table.index[~stated]):
        words = f"The assigned value leaves out {listed(who)}, for stating no uncertainty."
        notices.append(Notice(words, labs=who, parameter="assigned", remedies=[_BY_ALGORITHM_A]))
    with held() as said:
        fitted = method._frozen().fit(table[stated])
    # Their remedies would set parameters of the round, and not of this method.
    notices += [Notice("Of the assigned value: ", *as_notice(each).parts) for each in said]
    if getattr(method, "kcrv_", fitted.kcrv_) != fitted.kcrv_:
        earlier = {"assigned": method.kcrv_, "u_assigned": method.u_kcrv_}
        cause = method._title(), " held another fit, and was fitted again to these participants."
        notices.append(Notice(*cause, remedies=[Remedy("Assign its earlier value", "", earlier)]))
    return Given(fitted.kcrv_, fitted.u_kcrv_, tuple(notices))


@estimator
class ProficiencyTest(Measured[Round]):
    """A round of a proficiency test: an assigned value, and a score for each participant.

    A participant's result is the mean of its replicates. Its z score is its deviation from the
    assigned value over σ_pt, the standard deviation for proficiency assessment, and z′ adds the
    assigned value's uncertainty to σ_pt. A score beyond 2 is a warning signal, and one of 3 or more
    an action signal. An excluded participant is scored, but enters no statistic.

    Parameters
    ----------
    assigned : {"algorithm_a", "q_hampel", "median_made", "median_niqr", "mean"} or other
        From the results, by default with Algorithm A. Or a number. Or a consensus method, such as
        dersimonian-laird, which is fitted to the participants that state an uncertainty.
    u_assigned : float, optional
        The standard uncertainty of an assigned value that is a number. It may be 0.
    sigma_pt : float, percentage or "horwitz", optional
        A number, a percentage of the assigned value such as 15%, or Horwitz's formula, which
        needs a unit of mass fraction. Default: the round's own standard deviation.
    censored : {"drop", "limit", "half"}, default="drop"
        How a result such as <10 enters the statistics: not at all, as its limit, or as half of an
        upper limit and the whole of a lower one. It is never scored.
    stop : {"converge", "iso"}, default="converge"
        Follow Algorithm A to its limit, or only until three significant figures repeat.
    score : {"auto", "z", "z_prime"}, default="auto"
        The score that gives the signal. By default it is z′ where the assigned value's uncertainty
        exceeds 0.3 σ_pt, and otherwise z.

    Attributes
    ----------
    assigned_, u_assigned_ : float
        The assigned value and its standard uncertainty.
    scale_ : float
        The round's own standard deviation: Algorithm A's, unless ``assigned`` has one of its own.
        NaN with fewer than three results.
    sigma_pt_ : float
        The standard deviation for proficiency assessment.
    scores_ : DataFrame
        By participant, in order of appearance: ``value``, ``censored``, ``n``, ``u``, ``k`` and
        ``included``, then ``d``, ``d_percent``, ``z``, ``z_prime``, ``zeta``, ``en`` and
        ``signal``, which is ``"none"``, ``"warning"``, ``"action"`` or ``"not scored"``.

    References
    ----------
    ISO 13528 (2022), "Statistical methods for use in proficiency testing by interlaboratory
    comparison". The formulas reproduce public transcriptions of its examples; no conformity is
    claimed.

    Examples
    --------
    >>> from kcjax import ProficiencyTest
    >>> model = ProficiencyTest(sigma_pt="4%").fit([5.1, 5.3, 4.9, 5.0, 5.2, 7.4, 5.1, 4.8])
    >>> round(model.assigned_, 2), model.scores_.loc[6, "signal"]
    (5.11, 'action')
    """

    assigned: Any = "algorithm_a"
    u_assigned: float | None = None
    sigma_pt: float | str | None = None
    censored: str = "drop"
    stop: str = "converge"
    score: str = "auto"

    _member: ClassVar = "participant"

    def _consensus_method(self) -> Consensus | None:
        """Return the consensus method that ``assigned`` is or names, if any."""
        from kcjax._estimators import METHODS, find_method  # which lists this class too

        assigned = self.assigned
        if isinstance(assigned, Consensus):
            return assigned
        if isinstance(assigned, Real) or (isinstance(assigned, str) and assigned in OWN):
            return None
        with suppress(ValueError):
            return find_method(str(assigned), METHODS)()
        rule = f" must be a number, a consensus method, or one of {listed(OWN)}, not {assigned!r}"
        raise ValueError(Notice(parameter("assigned"), rule, parameter="assigned"))

    def _frozen(self) -> Self:
        # Commands spell methods with hyphens, and algorithm-a must not need uncertainties.
        if (own := str(self.assigned).replace("-", "_")) in OWN and own != self.assigned:
            return self._with_parameters(self._parameters() | {"assigned": own})._frozen()
        if (method := self._consensus_method()) is not None:
            method._frozen()
        u = parameter("u_assigned")
        if isinstance(self.assigned, Real):
            parameters.number("assigned", self.assigned, -math.inf)
            if self.u_assigned is None:
                cause = "an assigned value that is a number needs ", u, ", which may be 0"
                raise ValueError(Notice(*cause, parameter="u_assigned"))
            parameters.number("u_assigned", self.u_assigned, 0, ends="[)")
        elif self.u_assigned is not None:
            cause = "only an assigned value that is a number takes ", u, ": this one has its own"
            raise ValueError(Notice(*cause, parameter="u_assigned"))
        check_sigma(self.sigma_pt)
        parameters.choice("censored", self.censored, ("drop", "limit", "half"))
        parameters.choice("score", self.score, ("auto", "z", "z_prime"))
        parameters.choice("stop", self.stop, ("converge", "iso"))
        if self.stop == "iso" and self.assigned in OWN[1:]:
            cause = "only Algorithm A takes ", parameter("stop"), ", and it is not used here"
            cure = Remedy("Leave it at its default", "", {"stop": "converge"})
            raise ValueError(Notice(*cause, parameter="stop", remedies=[cure]))
        return super()._frozen()

    def _columns(self) -> tuple[str, ...]:
        more = () if self._consensus_method() is None else ("dof", "n", "type_b", "shared")
        return "u", "k", *more

    def _analyse(self, data: Measurements, given: Any = None) -> Round:
        if given is not None:
            return Reviewed(self, data, lambda _: Given(*given))
        method = self._consensus_method()
        return Reviewed(self, data, None if method is None else partial(_consensus, method))

    def _results(self, made: Round) -> dict[str, Any]:
        found = {"assigned_": made.assigned, "u_assigned_": made.u_assigned}
        return found | {"scale_": made.scale, "sigma_pt_": made.sigma}

    def _view(self) -> RoundView:
        return RoundView(self._analysis)

    @property
    def scores_(self) -> pd.DataFrame:
        """Each participant's result, scores and signal, in order of appearance."""
        return self._analysis.scores.copy()
