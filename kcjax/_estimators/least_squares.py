"""Least squares for a whole circulation: several artefacts, repeated results and drift."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.metadata_routing import UNUSED

from kcjax._analysis.analysis import Consistency
from kcjax._analysis.caveats import unconverged
from kcjax._analysis.circulation.caveats import caveats
from kcjax._analysis.circulation.fit import Circulated
from kcjax._analysis.circulation.functional import CirculationEstimate, as_function
from kcjax._estimators.configured import estimator
from kcjax._estimators.kind import WithReference
from kcjax._inputs import parameters
from kcjax._inputs.by_label import ByLabel, by_label
from kcjax._inputs.circulation import read_rows
from kcjax._inputs.dates import read_epoch, refuse_other_form
from kcjax._inputs.design import check_design
from kcjax._kernels.circulation import Circulation
from kcjax._notices import Notice
from kcjax._views.circulation import CirculationView
from kcjax._warnings import warn

_RULES = ("equal", "inverse_variance", "cutoff")
_from_zero = partial(parameters.number, low=0, ends="[)")


@estimator
class LeastSquares(WithReference):
    """Least squares for several artefacts, repeated results and drift.

    A result on artefact j at time t is aⱼ + bⱼ(t − t₀) plus an error; the slopes bⱼ are fitted only
    with drift. A laboratory may have many results, which share their Type B parts and its dark
    effect. Results of different laboratories share only their parts from a common source.

    Without weights the fit is generalised least squares. With them each laboratory has a term of
    its own, and the weighted mean of those terms is 0. A laboratory's degree of equivalence is the
    weighted mean of its residuals. All results are linear in the values, and their uncertainties
    follow from the covariances, with τ taken as known.

    Parameters
    ----------
    drift : bool, default=False
        Give each artefact a slope in time. With calendar dates it is per year of 365.25 days.
    epoch : float, date or str, optional
        The time t₀ at which the artefacts' values are stated. Default: for each, the time at
        which its value is best known.
    weights : {"equal", "inverse_variance", "cutoff"} or mapping, optional
        The laboratories' weights in the reference value. A list by laboratory gives 1 to those that
        it does not list; with 0 a laboratory joins the loops, but does not enter the reference
        value. Default: generalised least squares.
    tau : float or "reml", default=0.0
        The dark uncertainty τ, or "reml" to estimate it by restricted maximum likelihood.
    u_transfer : float, default=0.0
        A standard uncertainty for the artefacts' instability, added to each result independently.
    coverage : float, default=0.95
        Probability of the interval and of the expanded uncertainties.
    coverage_factor : float, optional
        A fixed k, in place of the one from the distribution.
    dark_uncertainty : bool, default=True
        Whether τ counts in a laboratory's own share of its degree of equivalence.

    Attributes
    ----------
    artefacts_ : DataFrame
        By artefact, in order of appearance: ``value`` at ``epoch``, ``u``, ``epoch``, and with
        drift ``slope`` and ``u_slope``.
    kcrv_, u_kcrv_ : float
        The first artefact's value and its standard uncertainty.
    U_kcrv_ : float
        Its expanded uncertainty.
    interval_ : tuple of float
        Its coverage interval, ``(low, high)``.
    dof_ : float
        The degrees of freedom behind the interval.
    tau_ : float
        The dark uncertainty.
    doe_ : DataFrame
        By laboratory, in order of appearance: ``d``, ``u_d``, ``U_d`` and ``en``, after
        ``value`` (``kcrv_`` + d), ``u`` (of the laboratory's mean) and ``included``.
    bilateral_doe_ : DataFrame
        By ordered pair of laboratories: ``d``, ``u_d``, ``U_d`` and ``en``.
    residuals_ : DataFrame
        By row: ``d``, ``u_d``, ``U_d`` and ``en``.
    supported_u_ : Series
        The smallest standard uncertainty that each laboratory's results support.
    weights_ : Series
        The normalised ``weights``, or else each laboratory's share in ``kcrv_``.
    consistency_ : tuple
        The χ² test of the generalised least-squares fit at τ = 0: ``q``, ``dof``, ``p_value``,
        ``birge_ratio`` and ``i2``.
    converged_ : bool
        False comes with a ``ConvergenceWarning``.

    References
    ----------
    The models follow Sutton (2004), White (2004), Koo and Clare (2012), and Krystek and Bosse
    (2015). They have not been checked against those papers or their examples.

    Examples
    --------
    >>> import pandas as pd
    >>> from kcjax import LeastSquares
    >>> table = pd.DataFrame(
    ...     {"date": [0, 1, 2], "value": [10.0, 11.3, 12.0], "u": 0.5, "type_b": 0.4},
    ...     index=["Pilot", "A", "Pilot"],
    ... )
    >>> model = LeastSquares(drift=True, weights="equal").fit(table)
    >>> model.doe_["d"].round(2).to_dict()
    {'Pilot': -0.15, 'A': 0.15}
    """

    drift: bool = False
    epoch: Any = None
    weights: Any = None
    tau: float | str = 0.0
    u_transfer: float = 0.0
    coverage: float = 0.95
    coverage_factor: float | None = None
    dark_uncertainty: bool = True

    _reading: ClassVar = {"circulation": True}
    __metadata_request__fit: ClassVar = dict.fromkeys(
        ("values", "uncertainties"), UNUSED
    ) | dict.fromkeys(("dof", "n", "type_b", "labels", "include", "artefact", "date"), True)

    def _given_weights(self) -> ByLabel:
        if isinstance(self.weights, Mapping | pd.Series):
            return by_label("weights", self.weights, 1.0, _from_zero)
        if self.weights is not None:
            parameters.choice("weights", self.weights, _RULES)
        return ByLabel("weights", {}, 1.0)

    def _kernel(self) -> Circulation:
        """Check the parameters, and build the kernel."""
        self._given_weights()
        rule = self.weights if isinstance(self.weights, str) else None
        if (reml := isinstance(self.tau, str)) and self.tau != "reml":
            raise parameters.refusal("tau", self.tau, "a number from 0, or 'reml'")
        return Circulation(
            reml=reml,
            tau=0.0 if reml else _from_zero("tau", self.tau),
            u_transfer=_from_zero("u_transfer", self.u_transfer),
            drift=parameters.flag("drift", self.drift),
            epoch=read_epoch(self.epoch)[0] if self.drift else np.nan,
            constrained=self.weights is not None,
            by_variance=rule in ("inverse_variance", "cutoff"),
            cut=rule == "cutoff",
            dark=parameters.flag("dark_uncertainty", self.dark_uncertainty),
        )

    def _frozen(self) -> Self:
        """Check the parameters, and return an unfitted copy that shares nothing changeable."""
        parameters.number("coverage", self.coverage, 0, 1)
        if self.coverage_factor is not None:
            parameters.number("coverage_factor", self.coverage_factor, 0)
        read_epoch(self.epoch)
        self._kernel()
        return super()._frozen()

    def fit(
        self,
        values: Any,
        uncertainties: Any = None,
        *,
        dof: Any = None,
        n: Any = None,
        type_b: Any = None,
        labels: Any = None,
        include: Any = None,
        artefact: Any = None,
        date: Any = None,
        correlation: None = None,
    ) -> Self:
        """Fit the artefacts' values, and compare each laboratory with them.

        Parameters
        ----------
        values : DataFrame or array-like
            A table with a row for each result, at most 2,000, and the laboratory as its index. It
            has the columns ``value`` and ``u``, and any of ``type_b``, ``artefact``, ``date``,
            ``include``, ``dof``, ``n`` and ``shared_<source>``. Or the values alone.
        uncertainties, dof, n, type_b, labels, include : array-like, optional
            As for the other estimators, by row. Labels may repeat, and ``type_b`` is the part of
            u that a laboratory's results have in common.
        artefact : array-like, optional
            The name of what each row measured.
        date : array-like, optional
            When it did so: numbers, or calendar dates.
        correlation : None
            Refused: correlations come from ``shared_`` columns.

        Returns
        -------
        self

        Raises
        ------
        ValueError
            For bad input, naming the row and the field, and for results that cannot determine
            the model, naming the artefacts. The estimator is then unfitted.
        """
        self._forget()
        method = self._frozen()
        if correlation is not None:
            why = (
                " cannot use correlations, since a laboratory may have many results. Give each "
                "row's part from a common source in a column shared_<source>"
            )
            raise ValueError(Notice(method._title(), why))
        optional = {"dof": dof, "n": n, "type_b": type_b, "include": include}
        optional |= {"artefact": artefact, "date": date}
        data = read_rows(values, uncertainties, labels=labels, dated=method.drift, **optional)
        check_design(data, drift=method.drift, constrained=method.weights is not None)
        if method.drift:
            refuse_other_form(method.epoch, calendar=data.calendar)
        made = Circulated(method, data)
        made.notes += caveats(made)
        for note in made.notes:
            warn(note)
        if not made.found.converged:
            made.notes.append(unconverged(method._title()))
            warn(made.notes[-1], ConvergenceWarning)
        self.kcrv_ = float(made.found.value[0])
        self.u_kcrv_ = float(made.found.u[0])
        self.interval_ = made.interval
        self.dof_ = made.dof
        self.tau_ = float(made.found.tau)
        self.converged_ = bool(made.found.converged)
        self._made: Circulated = made
        return self

    @property
    def _analysis(self) -> Circulated:
        return cast(Circulated, self._fitted())

    def _store(self, made: Circulated) -> dict[str, Any]:
        return made.to_plain()

    def _restore(self, stored: dict[str, Any]) -> Circulated:
        return Circulated.from_plain(stored, self._with_parameters)

    def _view(self) -> CirculationView:
        return CirculationView(self._analysis)

    @property
    def artefacts_(self) -> pd.DataFrame:
        """Each artefact's value at its epoch, and with drift its slope."""
        return self._analysis.artefacts.copy()

    @property
    def doe_(self) -> pd.DataFrame:
        """Unilateral degrees of equivalence, by laboratory in order of appearance."""
        return self._analysis.doe.copy()

    @property
    def bilateral_doe_(self) -> pd.DataFrame:
        """Bilateral degrees of equivalence, by ordered pair of laboratories."""
        return self._analysis.bilateral_doe.copy()

    @property
    def residuals_(self) -> pd.DataFrame:
        """Each row's difference from the fitted value of its artefact, in input order."""
        return self._analysis.residuals.copy()

    @property
    def weights_(self) -> "pd.Series[float]":
        """The normalised ``weights``, or else each laboratory's share in ``kcrv_``."""
        return self._analysis.weights.copy()

    @property
    def consistency_(self) -> Consistency:
        """The χ² test of the generalised least-squares fit at τ = 0."""
        return self._analysis.consistency

    def to_jax(self) -> Callable[..., CirculationEstimate]:
        """Return the model as a pure function, for ``jax.jit``, ``jax.vmap`` and ``jax.grad``.

        The estimator need not be fitted. JAX must be in double precision.

        Returns
        -------
        callable
            ``f(values, uncertainties, *, type_b=None, labels=None, artefact=None, date=None,
            include=None, shared=None)``. ``labels`` and ``artefact`` are names, and cannot be
            traced; ``shared`` maps sources to their parts. It returns a named tuple of ``kcrv``,
            ``u_kcrv``, ``tau`` and ``converged``; by artefact ``value``, ``u``, ``slope`` and
            ``u_slope``; and by laboratory ``d`` and ``u_d``. A NaN value marks an absent result.
            Bad numbers, or a model that they do not determine, give NaN with ``converged`` false.
        """
        return as_function(self._frozen())


def circulation_of(model: object) -> Circulated:
    """Return the fit that a ``LeastSquares`` holds: the one way to it from the higher layers."""
    if not isinstance(model, LeastSquares):
        raise TypeError(f"expected a fitted LeastSquares, not {type(model).__name__}")
    return model._analysis
