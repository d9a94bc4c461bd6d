"""What all estimators share: fitting, the common results, scoring and storing."""

import copy
import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.metadata_routing import UNUSED

from kcjax._estimators import parameters
from kcjax._estimators.analysis import Analysis, Consistency, refuse_quadratic, unscored
from kcjax._estimators.checks import Checker
from kcjax._estimators.docstrings import fill_docstring
from kcjax._estimators.functional import Estimate, as_function
from kcjax._estimators.inputs import Comparison, read_comparison
from kcjax._estimators.summary import summarise
from kcjax._kernels.contract import Kernel
from kcjax._kernels.tasks import Deviations, Headline
from kcjax._warnings import warn

_E = TypeVar("_E")
# The first two are scikit-learn's X and y under the field's own names. Whoever passes the others
# to a search or a pipeline means them to be used.
_ROUTING = {"values": UNUSED, "uncertainties": UNUSED} | dict.fromkeys(
    ("dof", "n", "type_b", "labels", "include"), True
)
_UNCHANGEABLE = {str, bool, int, float, type(None)}
_STORED_FORMAT = 1
_PRIVATE_STATE = ("_made", "_stored")


@dataclass_transform(kw_only_default=True, eq_default=False)
def estimator(cls: type[_E]) -> type[_E]:
    """Turn a class's annotated fields into keyword-only parameters, after those it inherits."""
    fill_docstring(cls)
    return dataclass(kw_only=True, repr=False, eq=False)(cls)


@functools.lru_cache(maxsize=256)
def _one_t_factor(dof: float, tail: float) -> float:
    return -float(special.stdtrit(dof, tail))


def t_factor(dof: Any, coverage: float) -> Any:
    """Return the Student t coverage factor, computed once for each distinct ``dof``."""
    tail = (1 - float(coverage)) / 2
    if getattr(dof, "ndim", 0) == 0:
        return _one_t_factor(float(dof), tail)
    if dof.size and (dof == dof[0]).all():
        return _one_t_factor(float(dof[0]), tail)
    codes, distinct = pd.factorize(dof, use_na_sentinel=False)
    return -special.stdtrit(distinct, tail)[codes]


@estimator
class Consensus(BaseEstimator):  # type: ignore[misc]
    """A consensus method. A subclass lists its parameters and writes ``_kernel``."""

    coverage: float = 0.95
    coverage_factor: float | None = None
    doe: str = "mra"
    dark_uncertainty: bool = True

    __metadata_request__fit: ClassVar = _ROUTING
    __metadata_request__score: ClassVar = _ROUTING

    # What a method may say for itself.

    def _kernel(self) -> Kernel:
        """Check the method's own parameters and build its kernel."""
        raise NotImplementedError

    def _fewest(self) -> int:
        """Return the fewest included laboratories that the method can use."""
        return 2

    def _needs_dof(self) -> bool:
        """Say whether the method needs ``n`` or ``dof``."""
        return False

    def _check(self, checker: Checker) -> None:
        """Raise for results that are sound but that this method cannot use."""
        if self._needs_dof():
            blank = np.isnan(checker.column("n", np.nan)) & np.isnan(checker.column("dof", np.nan))
            lacking = (blank | ~checker.present).all(axis=-1) & checker.present.any(axis=-1)
            if lacking.any():
                row = "" if lacking.all() else f"{checker.locate((int(np.argmax(lacking)),))}: "
                raise ValueError(f"{row}{self._lacks_dof()}")

    def _extra(self, names: "pd.Index[Any] | None", count: int) -> tuple[Any, ...]:
        """Return the parameters that have a number for each laboratory, as arrays."""
        return ()

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        """Yield the warnings that a fit deserves."""
        if analysis.headline.u_kcrv == 0:
            yield (
                "The uncertainty of the reference value is 0: this choice of method takes it "
                "from the scatter of the values alone, and ignores their stated uncertainties."
            )

    def _resamples(self) -> bool:
        """Say whether the uncertainty needs refits beyond one call of the kernel."""
        return False

    def _headline(self, analysis: Analysis, found: Headline) -> Headline:
        """Amend the kernel's main figures."""
        return found

    def _deviations(self, analysis: Analysis) -> Deviations:
        """Return the unilateral degrees of equivalence."""
        return analysis.model_deviations()

    def _interval(self, main: Headline) -> tuple[Any, Any]:
        """Return the coverage interval, for one fit or for arrays of them."""
        if self.coverage_factor is not None:
            half_width = float(self.coverage_factor) * main.u_kcrv
        elif main.bounds is not None:
            return main.bounds
        else:
            half_width = self._factor(main.dof) * main.u_kcrv
        return main.kcrv - half_width, main.kcrv + half_width

    def _factor(self, dof: Any) -> Any:
        """Return the coverage factor that follows from the distribution."""
        return t_factor(dof, self.coverage)

    # Fitting.

    def _parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _frozen(self) -> Self:
        """Check the parameters, and return an unfitted copy that shares nothing changeable."""
        parameters.number("coverage", self.coverage, 0, 1)
        if self.coverage_factor is not None:
            parameters.number("coverage_factor", self.coverage_factor, 0)
        parameters.choice("doe", self.doe, ("mra", "leave_one_out"))
        parameters.flag("dark_uncertainty", self.dark_uncertainty)
        self._kernel()
        settings = self._parameters()
        plain = _UNCHANGEABLE.issuperset(map(type, settings.values()))
        return self._with(settings if plain else copy.deepcopy(settings))

    def _with(self, settings: dict[str, Any]) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(settings)
        return twin

    def _title(self) -> str:
        """Write the call that builds this estimator."""
        changed = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if repr(getattr(self, field.name)) != repr(field.default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})" if changed else type(self).__name__

    def _lacks_dof(self) -> ValueError:
        return ValueError(
            f"{self._title()} needs n or dof, the replicates or the degrees of freedom behind "
            "each uncertainty, and neither was given"
        )

    def _check_count(self, included: int, *, leaving: bool) -> None:
        if included < (fewest := self._fewest() + leaving):
            why = " to leave one out" if leaving else ""
            raise ValueError(
                f"too few laboratories: {self._title()} needs at least {fewest}{why}, "
                f"and has {included} included"
            )

    def _check_comparison(self, data: Comparison) -> None:
        leaving = self.doe == "leave_one_out"
        self._check_count(int(np.count_nonzero(data.results.include)), leaving=leaving)
        if leaving:
            refuse_quadratic("doe='leave_one_out'", len(data))
        self._check(data.checker)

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
    ) -> Self:
        """Compute the reference value.

        Parameters
        ----------
        values : array-like or DataFrame
            Each laboratory's result. Without ``uncertainties``: a table with the columns
            ``value`` and ``u`` and any of ``dof``, ``n``, ``type_b`` and ``include``, or an
            array of the two columns value and u.
        uncertainties : array-like, optional
            Combined standard uncertainties: never variances, never expanded.
        dof : array-like, optional
            Degrees of freedom of each uncertainty; ``inf`` if it is known exactly. Where
            missing they are derived from ``n``, or else taken as infinite.
        n : array-like, optional
            Replicates behind the Type A part.
        type_b : array-like, optional
            The Type B part of each uncertainty. Default 0.
        labels : sequence, optional
            Laboratory names. Default: the index of a Series or table, else 1, 2, 3, ….
        include : array-like of bool, optional
            False keeps a laboratory out of the reference value. It still gets a degree of
            equivalence.

        Returns
        -------
        self

        Raises
        ------
        ValueError
            For bad input, naming the laboratory and the field. The estimator is then unfitted.
        """
        for name in [name for name in vars(self) if name[-1] == "_" or name in _PRIVATE_STATE]:
            delattr(self, name)
        data = read_comparison(
            values, uncertainties, dof=dof, n=n, type_b=type_b, labels=labels, include=include
        )
        method = self._frozen()
        method._check_comparison(data)
        analysis = Analysis(method, data)
        analysis.review()
        main = analysis.headline
        self.kcrv_ = float(main.kcrv)
        self.u_kcrv_ = float(main.u_kcrv)
        self.interval_ = analysis.interval
        self.dof_ = float(main.dof)
        self.tau_ = float(main.tau)
        self.converged_ = bool(main.converged)
        self._made: Analysis = analysis
        return self

    # Results.

    @property
    def _analysis(self) -> Analysis:
        if "_made" not in vars(self):
            if "_stored" not in vars(self):
                raise NotFittedError(f"this {type(self).__name__} is not fitted: call fit first")
            self._made = self._restore(vars(self)["_stored"])
        return self._made

    @property
    def doe_(self) -> pd.DataFrame:
        """Unilateral degrees of equivalence, by laboratory in input order."""
        return self._analysis.doe.copy()

    @property
    def bilateral_doe_(self) -> pd.DataFrame:
        """Bilateral degrees of equivalence, by ordered pair of laboratories."""
        return self._analysis.bilateral_doe.copy()

    @property
    def consistency_(self) -> Consistency:
        """Cochran's test on the included laboratories."""
        return self._analysis.consistency

    def summary(self) -> str:
        """Describe the fit, rounded as metrologists round.

        Returns
        -------
        str
            Readable text, which a notebook shows as HTML tables.
        """
        return summarise(self._analysis)

    def report(
        self, path: str | os.PathLike[str], *, methods: Any = None, progress: bool = False
    ) -> None:
        """Write a report of the fit, whole or not at all.

        Parameters
        ----------
        path : str or path
            Ending in ``.html`` for one self-contained page, or in ``.xlsx`` for the tables as
            unrounded numbers. An earlier report there is replaced.
        methods : sequence or mapping, optional
            The methods to set beside this one, as for ``compare``; ``[]`` for none. They take
            this fit's ``coverage`` and ``coverage_factor``. Default: every method.
        progress : bool, default=False
            Show a progress bar on standard error.

        Raises
        ------
        ValueError
            If ``path`` has another suffix, is the file that the data came from, or is a workbook
            that kcjax did not write.
        """
        # The report is a higher layer, and slow to import.
        from kcjax._present.report import report_fit

        report_fit(self, path, methods, progress=progress)

    def score(
        self,
        values: Any,
        uncertainties: Any = None,
        *,
        dof: Any = None,
        n: Any = None,
        type_b: Any = None,
        labels: Any = None,
        include: Any = None,
        sample_weight: Any = None,
    ) -> float:
        """Return the mean log predictive density of laboratories that were not fitted.

        Parameters
        ----------
        values, uncertainties, dof, n, type_b, labels, include
            As for ``fit``. Uncertainties are taken as exact, and excluded rows are not scored.
        sample_weight : array-like, optional
            Weights for the mean, one for each row.

        Returns
        -------
        float
            Higher is better. NaN, with a warning, if no row is scored or an integral fails.
        """
        analysis = self._analysis
        data = read_comparison(
            values, uncertainties, dof=dof, n=n, type_b=type_b, labels=labels, include=include
        )
        weights = data.results.include * data.sample_weights(sample_weight)
        if not weights.any():
            warn("No row is left to score. Drop excluded laboratories before cross-validation.")
            return float("nan")
        densities = analysis.log_predictive(data.results, data.names)
        if (lost := np.isnan(densities) & (weights > 0)).any():
            warn(f"The score is NaN: {unscored(data.labels[lost])}.", ConvergenceWarning)
        return float(np.average(densities[weights > 0], weights=weights[weights > 0]))

    def to_jax(self) -> Callable[..., Estimate]:
        """Return the method as a pure function, for ``jax.jit``, ``jax.vmap`` and ``jax.grad``.

        The estimator need not be fitted. JAX must be in double precision.

        Returns
        -------
        callable
            ``f(values, uncertainties, *, dof=None, n=None, type_b=None, include=None)`` on one
            comparison, returning a named tuple of ``kcrv``, ``u_kcrv``, ``tau`` and
            ``converged``. A NaN value marks an absent laboratory. Since a traced function cannot
            raise for its numbers, bad input gives NaN with ``converged`` false.
        """
        return as_function(self._frozen())

    # Storing. A pickle holds plain data only, so that it outlives changes to the private classes.

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if (analysis := state.pop("_made", None)) is not None:
            state["_stored"] = {
                "format": _STORED_FORMAT,
                "parameters": analysis.method._parameters(),
                "data": analysis.data.to_plain(),
                "notes": list(analysis.notes),
            }
        return state

    def _restore(self, stored: dict[str, Any]) -> Analysis:
        if stored["format"] > _STORED_FORMAT:
            raise ValueError("this estimator was stored by a later kcjax: upgrade to use it")
        data = Comparison.from_plain(stored["data"])
        analysis = Analysis(self._with(stored["parameters"]), data)
        analysis.notes.extend(stored["notes"])
        return analysis

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.target_tags.positive_only = True
        return tags


class Weighted(Consensus):
    """For methods whose estimate is a weighted mean or median."""

    @property
    def weights_(self) -> "pd.Series[float]":
        """Normalised weights by laboratory; 0 for those excluded."""
        return self._analysis.frame(weight=self._analysis.fit.weights)["weight"]


class Smooth(Consensus):
    """For methods whose estimate can be differentiated."""

    @property
    def sensitivities_(self) -> pd.DataFrame:
        """Total derivatives of ``kcrv_``, and each laboratory's share of the uncertainty.

        ``d_value`` and ``d_u`` are the derivatives with respect to the laboratory's value and
        uncertainty. ``contribution`` is in the unit of the values: its root sum of squares is
        the delta-method uncertainty.
        """
        return self._analysis.sensitivities.copy()
