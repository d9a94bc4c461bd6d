"""Pipeline steps that turn other layouts into the table form."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from kcjax._analysis.coverage import t_factor
from kcjax._files.conversions import reduce_replicates
from kcjax._inputs import parameters
from kcjax._inputs.arrays import as_flags, as_numbers
from kcjax._inputs.checks import listed
from kcjax._inputs.correlation import is_shared
from kcjax._inputs.tables import as_table, table_labels


class _Stateless(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    def fit(self, X: Any, y: Any = None) -> Self:
        """Do nothing: the transformer has nothing to learn.

        Parameters
        ----------
        X : DataFrame
            The table.
        y : None
            Must be None, since a pipeline would pass it on untransformed.

        Returns
        -------
        self
        """
        if y is not None:
            raise ValueError(
                f"{type(self).__name__} takes one table and no second argument, which would reach "
                "the estimator as standard uncertainties"
            )
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class _Rows:
    """A table's columns as arrays, with faults named by laboratory."""

    def __init__(self, table: Any, needed: tuple[str, ...], refused: tuple[str, ...]) -> None:
        if not isinstance(table, pd.DataFrame) or not set(needed) <= set(table.columns):
            raise ValueError(f"expected a DataFrame with the columns {listed(needed)}")
        if present := [name for name in refused if name in table.columns]:
            raise ValueError(f"the table already has the column {listed(present)}: drop it first")
        self.table, self.labels = table, table_labels(table)

    def locate(self, where: tuple[int, ...]) -> str:
        return f"laboratory {str(self.labels[where[0]])!r}"

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return a column; NaN if it is absent."""
        if name not in self.table.columns:
            return np.full(len(self.table), np.nan)
        return as_numbers(self.table[name].to_numpy(), name, self.locate)

    def common(self, name: str) -> NDArray[np.float64]:
        """Return each laboratory's one number in a column, or 0 if all its rows are blank."""
        codes, numbers = self.labels.factorize()[0], self.numbers(name)
        first = pd.Series(numbers).groupby(codes).first().fillna(0.0).to_numpy()
        self.refuse(
            ~np.isnan(numbers) & (numbers != first[codes]), f"{name} differs between its replicates"
        )
        return np.asarray(first, np.float64)

    def refuse(self, bad: Any, fault: str) -> None:
        if np.any(bad):
            raise ValueError(f"{self.locate((int(np.argmax(bad)),))}: {fault}")


class FromExpanded(_Stateless):
    """Turn expanded uncertainties ``U`` into standard uncertainties ``u``.

    Each row's factor is its ``k``, or else follows from its ``coverage`` and ``dof`` by Student's
    t. The parameters serve the rows that give neither. Nothing is assumed.

    Parameters
    ----------
    k : float, optional
        The coverage factor.
    coverage : float, optional
        The coverage probability, such as 0.95.

    Examples
    --------
    >>> import pandas as pd
    >>> from kcjax import FromExpanded
    >>> FromExpanded(k=2).transform(pd.DataFrame({"value": [5.0], "U": [0.4]}, index=["PTB"]))
         value    u
    PTB    5.0  0.2
    """

    __module__ = "kcjax"

    def __init__(self, *, k: float | None = None, coverage: float | None = None) -> None:
        self.k = k
        self.coverage = coverage

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a new table with ``u`` in place of ``U``, ``k`` and ``coverage``.

        Parameters
        ----------
        X : DataFrame or array of two columns
            With the columns ``value`` and ``U``. Others pass through: ``type_b`` and
            ``shared_`` columns are parts of ``u``, and so are standard already.

        Returns
        -------
        DataFrame
        """
        if self.k is not None and self.coverage is not None:
            raise ValueError("give k or coverage, not both")
        X = as_table(X)
        if not isinstance(X, pd.DataFrame) and np.shape(X)[1:] == (2,):
            X = pd.DataFrame(np.asarray(X), pd.RangeIndex(1, len(X) + 1), ["value", "U"])
        rows = _Rows(X, ("value", "U"), ("u",))
        k, coverage = rows.numbers("k"), rows.numbers("coverage")
        silent = np.isnan(k) & np.isnan(coverage)
        if self.k is not None:
            k = np.where(silent, parameters.number("k", self.k, 0), k)
        elif self.coverage is not None:
            coverage = np.where(
                silent, parameters.number("coverage", self.coverage, 0, 1), coverage
            )
        else:
            rows.refuse(silent, "U has no k or coverage: add a column, or set the parameter")
        if (derived := np.isnan(k)).any():
            k = np.where(derived, self._factors(rows, coverage, derived), k)
        rows.refuse(~((k > 0) & (k < np.inf)), "k must be positive and finite")
        table: pd.DataFrame = X.drop(columns=["k", "coverage"], errors="ignore")
        return table.assign(U=rows.numbers("U") / k).rename(columns={"U": "u"})

    def _factors(self, rows: _Rows, coverage: Any, derived: Any) -> NDArray[np.float64]:
        rows.refuse(
            derived & ~((coverage > 0) & (coverage < 1)), "coverage must be between 0 and 1"
        )
        dof, n = rows.numbers("dof"), rows.numbers("n")
        from_n = derived & np.isnan(dof) & ~np.isnan(n)
        rows.refuse(from_n & (rows.numbers("type_b") > 0), "with type_b, coverage needs dof, not n")
        dof = np.where(from_n, n - 1, np.where(np.isnan(dof), np.inf, dof))
        rows.refuse(derived & (dof <= 0), "dof must be positive")
        factors = np.full(len(dof), np.nan)
        for level in np.unique(coverage[derived]):
            factors = np.where(coverage == level, t_factor(dof, level), factors)
        return factors


class FromReplicates(_Stateless):
    """Reduce a row for each measurement to each laboratory's mean, ``u`` and ``n``.

    In cross-validation keep a laboratory's rows together, with ``LeaveOneGroupOut``.

    Examples
    --------
    >>> import pandas as pd
    >>> from kcjax import FromReplicates
    >>> table = pd.DataFrame({"lab": ["PTB", "PTB"], "value": [4.0, 6.0]})
    >>> FromReplicates().transform(table).loc["PTB"].to_dict()
    {'value': 5.0, 'u': 1.0, 'n': 2.0}
    """

    __module__ = "kcjax"

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a table with a row for each laboratory, in order of first appearance.

        Parameters
        ----------
        X : DataFrame
            With the column ``value``, and the laboratory as the index or the column ``lab``.
            ``type_b``, which is added to ``u``, ``include`` and ``shared_`` columns must be the
            same on all of a laboratory's rows. A shared part belongs to ``type_b``, and adds
            nothing to ``u``.

        Returns
        -------
        DataFrame
        """
        X = as_table(X)
        rows = _Rows(X, ("value",), ("u", "n", "dof"))
        if "lab" in X.columns:
            rows.labels = pd.Index(X["lab"])
        for name in ("measurand", "artefact"):
            if name in X.columns and X[name].nunique() > 1:
                raise ValueError(f"the table has several {name}s: reduce them one at a time")
        type_b = rows.numbers("type_b") if "type_b" in X.columns else None
        table = reduce_replicates(rows.labels, rows.numbers("value"), type_b)
        if "include" in X.columns:
            flags = as_flags(X["include"].to_numpy(), "include", rows.locate)
            codes = rows.labels.factorize()[0]
            table["include"] = kept = np.bincount(codes, flags) > 0
            rows.refuse(flags != kept[codes], "include differs between its replicates")
        for name in [name for name in X.columns if is_shared(name)]:
            table[name] = rows.common(name)
        table.attrs = dict(X.attrs)
        return table
