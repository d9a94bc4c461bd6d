"""The public face that all estimators share."""

import os
from collections.abc import Callable
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import UNUSED

from kcjax._analysis.analysis import Analysis, Consistency
from kcjax._analysis.caveats import review
from kcjax._analysis.functional import Estimate, as_function
from kcjax._analysis.method import hooks
from kcjax._analysis.scores import mean_score
from kcjax._analysis.stored import restore, store
from kcjax._estimators.configured import estimator
from kcjax._estimators.kind import WithReference
from kcjax._estimators.method import BaseMethod
from kcjax._inputs.across import across
from kcjax._inputs.comparison import read_comparison
from kcjax._views.consensus import ConsensusView

# The first two are scikit-learn's X and y under the field's own names. Whoever passes the others
# to a search or a pipeline means them to be used.
_ROUTING = {"values": UNUSED, "uncertainties": UNUSED} | dict.fromkeys(
    ("dof", "n", "type_b", "labels", "include", "correlation"), True
)


@estimator
class Consensus(WithReference, BaseMethod):
    """A consensus method. A subclass lists its parameters and writes ``_kernel``."""

    __metadata_request__fit: ClassVar = _ROUTING
    __metadata_request__score: ClassVar = _ROUTING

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
        correlation: Any = None,
    ) -> Self:
        """Compute the reference value.

        Parameters
        ----------
        values : array-like or DataFrame
            Each laboratory's result. Without ``uncertainties``: a table with the columns
            ``value`` and ``u`` and any of ``dof``, ``n``, ``type_b`` and ``include``, or an
            array of the two columns value and u, or numbers from GTC or ``uncertainties``.
            Pint and Astropy quantities are converted to the unit of the values.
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
        correlation : array-like, DataFrame or mapping, optional
            A square array in input order, a DataFrame by label, or a mapping from pairs of labels
            to r. Pairs that are not listed are independent. A table may instead have columns
            ``shared_<source>``, with the signed part of each u that comes from that source.

        Returns
        -------
        self

        Raises
        ------
        ValueError
            For bad input, naming the laboratory and the field. The estimator is then unfitted.
        """
        self._forget()
        data = read_comparison(
            values,
            uncertainties,
            dof=dof,
            n=n,
            type_b=type_b,
            labels=labels,
            include=include,
            correlation=correlation,
        )
        method = self._frozen()
        method._check_comparison(data)
        analysis = Analysis(method, data)
        review(analysis)
        return self._hold(analysis)

    def _hold(self, analysis: Analysis) -> Self:
        """Become the estimator of a fit that is already made."""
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
        return cast(Analysis, self._fitted())

    def _store(self, made: Analysis) -> dict[str, Any]:
        return store(made)

    def _restore(self, stored: dict[str, Any]) -> Analysis:
        return restore(stored, self._with_parameters)

    def _view(self) -> ConsensusView:
        return ConsensusView(self._analysis, self)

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

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        methods: Any = None,
        title: str | None = None,
        appendix: bool = True,
        progress: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write a report of the fit, whole or not at all.

        Parameters
        ----------
        path : str or path
            Ending in ``.docx`` for Word, ``.html`` for one self-contained page, or ``.xlsx`` for
            the tables as unrounded numbers. An earlier report there is replaced.
        methods : sequence or mapping, optional
            The methods to set beside this one, as for ``compare``; ``[]`` for none. They take
            this fit's ``coverage`` and ``coverage_factor``. Default: those of ``compare``.
        title : str, optional
            The report's title. Default: any title above the table in the file.
        appendix : bool, default=True
            False leaves the appendix out of a document, and by default the other methods with it.
        progress : bool, default=False
            Show a progress bar on standard error.
        overwrite : bool, default=False
            Replace a workbook or a Word file even if it was edited or kcjax did not write it. The
            file that the data came from is never replaced.

        Raises
        ------
        ValueError
            If ``path`` has another suffix, is the file that the data came from, or, without
            ``overwrite``, is a workbook or a Word file that is not as kcjax wrote it.
        """
        self._report(path, methods, title, appendix, progress=progress, overwrite=overwrite)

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
        correlation: Any = None,
        sample_weight: Any = None,
    ) -> float:
        """Return the mean log predictive density of laboratories that were not fitted.

        Parameters
        ----------
        values, uncertainties, dof, n, type_b, labels, include
            As for ``fit``. Uncertainties are taken as exact, and excluded rows are not scored.
        correlation : array-like, DataFrame or mapping, optional
            As for ``fit``, over the fitted laboratories and then these. Each is predicted given
            the fitted ones that it is correlated with.
        sample_weight : array-like, optional
            Weights for the mean, one for each row.

        Returns
        -------
        float
            Higher is better. NaN, with a warning, if no row is scored or an integral fails.
        """
        analysis = self._analysis
        data = read_comparison(
            values,
            uncertainties,
            dof=dof,
            n=n,
            type_b=type_b,
            labels=labels,
            include=include,
            unit=analysis.unit,
        )
        tied = across(analysis.stated, data, correlation)
        method = self._with_parameters(hooks(analysis.method).parameters())
        method._check_correlation(tied)
        new = method._as_fitted(data)
        if analysis.own_references and tied is not None:
            # A reference value's error is no part of what the laboratories share.
            fitted = analysis.stated.results.u / analysis.data.results.u
            tied = tied * np.outer(data.results.u / new.results.u, fitted)
        return mean_score(analysis, new, tied, sample_weight)

    def to_jax(self) -> Callable[..., Estimate]:
        """Return the method as a pure function, for ``jax.jit``, ``jax.vmap`` and ``jax.grad``.

        The estimator need not be fitted. JAX must be in double precision.

        Returns
        -------
        callable
            ``f(values, uncertainties, *, dof=None, n=None, type_b=None, include=None,
            correlation=None)`` on one comparison,
            returning a named tuple of ``kcrv``, ``u_kcrv``, ``tau`` and
            ``converged``. A NaN value marks an absent laboratory. Since a traced function cannot
            raise for its numbers, bad input gives NaN with ``converged`` false.
        """
        method = self._frozen()
        return as_function(method, method._check_shapes)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.target_tags.positive_only = True
        return tags


def analysis_of(model: object) -> Analysis:
    """Return the fit that an estimator holds: the one way to it from the higher layers."""
    if not isinstance(model, Consensus):
        raise TypeError(
            "expected a fitted estimator such as DerSimonianLaird().fit(table), "
            f"not {type(model).__name__}"
        )
    return model._analysis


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
