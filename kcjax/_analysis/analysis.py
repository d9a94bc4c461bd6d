"""A fit as it was made, from which the costly results are computed on first use."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special
from sklearn.exceptions import ConvergenceWarning

from kcjax._analysis.coverage import doe_columns
from kcjax._analysis.method import Method, hooks
from kcjax._engine import refits, single
from kcjax._engine.compiler import call
from kcjax._engine.padding import pad_correlation, stack, unstack, width_for
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.references import References
from kcjax._kernels import tasks
from kcjax._kernels.contract import Fit
from kcjax._kernels.labs import Labs, Results
from kcjax._kernels.tasks import Deviations, Headline, Solution
from kcjax._notices import Notice, Term
from kcjax._warnings import ConsensusWarning, warn

_T = TypeVar("_T")

# For results whose size or cost grows with the square of the number of laboratories.
QUADRATIC_LIMIT = 2000
# For many refits that each factorise a matrix.
_CORRELATED_REFITS = 300


class Consistency(NamedTuple):
    """Cochran's test of whether the stated uncertainties explain the scatter."""

    q: float
    dof: int
    p_value: float
    birge_ratio: float
    i2: float


Consistency.__module__ = "kcjax"


def chi_squared(q: float, dof: int) -> Consistency:
    """Test a weighted sum of squares against its degrees of freedom."""
    if dof == 0:
        return Consistency(0.0, 0, np.nan, np.nan, 0.0)
    i2 = 1 - dof / q if q > dof else 0.0
    return Consistency(q, dof, float(special.chdtrc(dof, q)), (q / dof) ** 0.5, i2)


def refuse_quadratic(what: str, count: int) -> None:
    """Raise at once where work of quadratic size would exhaust time or memory."""
    if count > QUADRATIC_LIMIT:
        limit = (
            f" is limited to {QUADRATIC_LIMIT:,} laboratories, since it grows with the square of "
            f"their number; there are {count:,}"
        )
        raise ValueError(Notice(what, limit))


def refuse_refits(what: str, data: Comparison) -> None:
    """Raise at once where many refits of correlated laboratories would take hours."""
    if data.results.correlation is not None and len(data) > _CORRELATED_REFITS:
        raise ValueError(
            f"with correlations, {what} is limited to {_CORRELATED_REFITS} laboratories, since "
            f"each refit grows with the cube of their number; there are {len(data):,}"
        )


class Analysis:
    """One method on one comparison.

    ``method`` is a private copy of the estimator, so later changes to the user's have no effect.
    ``stated`` are the results as they were given, and ``data`` those that the kernel fits.
    """

    def __init__(
        self,
        method: Method,
        data: Comparison,
        *,
        emit: Callable[[str, type[Warning]], None] = warn,
        solved: tuple[Solution, Deviations] | None = None,
    ) -> None:
        """Fit, unless a batch has ``solved`` it already. Warnings go to ``emit``."""
        method, self.stated = hooks(method).settled(data.for_kernels()), data
        data = hooks(method).as_fitted(data)
        self.method, self.data, self.kernel, self._emit = method, data, hooks(method).kernel(), emit
        self.notes: list[str] = []
        self._kept: dict[str, Any] = {}
        if solved is None:
            self._solution = single.solve(
                self.kernel, self._stacked(), pad_correlation(data.results.correlation)
            )
        else:
            self._solution, self._kept["deviations"] = solved

    @property
    def unit(self) -> str:
        """The unit of the values, or "" if it is not known."""
        return str(self.data.attrs.get("unit") or "")

    @property
    def given(self) -> bool:
        """Whether the reference value comes from outside, and rests on none of the results."""
        return "value" in hooks(self.method).parameters()

    @property
    def own_references(self) -> bool:
        """Whether each result has its own reference value, so that ``data`` are the differences."""
        return self.given and hooks(self.method).parameters()["value"] is None

    @property
    def references(self) -> References:
        """The columns of reference values, if the method used them."""
        return hooks(self.method).references(self.stated)

    @property
    def labs(self) -> Labs:
        """The results as the kernel saw them: padded, and in its unit."""
        return self._solution.labs

    @property
    def fit(self) -> Fit:
        """What the kernel found: padded, and in its unit."""
        return self._solution.fit

    @property
    def footprint(self) -> int:
        """The size of the largest array in one row of a batch of refits."""
        return tasks.footprint(
            self.kernel, width_for(len(self.data)), self.data.results.correlation
        )

    @property
    def included(self) -> NDArray[np.bool_]:
        """The laboratories in the reference value: those included, less any that a rule drops."""
        include, kept = self.data.results.include, self.fit.kept
        return np.asarray(include if kept is None else include & kept[: len(include)])

    def _stacked(self) -> NDArray[np.float64]:
        return stack(self.data.results, hooks(self.method).extra(self.data.names, len(self.data)))

    @cached_property
    def results(self) -> Results:
        """The kernel's input: padded, and with the method's parameters for each laboratory."""
        return unstack(self._stacked(), pad_correlation(self.data.results.correlation))

    def warn(self, message: str, category: type[Warning] = ConsensusWarning) -> None:
        """Warn, and keep the words for the summary and the report."""
        if message not in self.notes:
            self.notes.append(message)
        self._emit(message, category)

    def without(self, position: int) -> "Analysis":
        """Refit with one more laboratory excluded."""
        include = self.data.results.include & (np.arange(len(self.data)) != position)
        others = replace(self.stated, results=self.stated.results._replace(include=include))
        return Analysis(self.method, others, emit=self.warn)

    def once(self, name: str, compute: Callable[[], _T]) -> _T:
        """Compute a method's own result on first use, and keep it."""
        if name not in self._kept:
            self._kept[name] = compute()
        found: _T = self._kept[name]
        return found

    def frame(self, **columns: Any) -> pd.DataFrame:
        """Label arrays by laboratory, dropping their padding."""
        trimmed = {name: column[: len(self.data)] for name, column in columns.items()}
        return pd.DataFrame(trimmed, index=self.data.labels.copy())

    def pairs(self, **matrices: Any) -> pd.DataFrame:
        """Label square arrays by ordered pair of different laboratories."""
        count, labels = len(self.data), self.data.labels
        i, j = np.nonzero(~np.eye(count, dtype=bool))
        index = pd.MultiIndex.from_arrays([labels[i], labels[j]], names=["lab_i", "lab_j"])
        return pd.DataFrame({name: matrix[i, j] for name, matrix in matrices.items()}, index=index)

    def to_unit(self, position: Any) -> float:
        """Convert a position on the kernel's axis to the user's."""
        return float(self.labs.centre + self.labs.scale * position)

    def leave_each_out(
        self, task: Callable[..., tuple[_T, Any]], *shared: Any, only: Any = None
    ) -> _T:
        """Run a leave-one-out task for every laboratory, or ``only`` for those at some places."""
        refuse_refits("leaving each one out", self.data)
        positions = np.arange(len(self.data)) if only is None else np.asarray(only, np.intp)
        stacked = self._stacked(), self.results.correlation
        found, converged = refits.leave_out(task, self.kernel, shared, *stacked, positions)
        self.check_refits(positions, converged)
        return found

    def check_refits(self, positions: NDArray[np.intp], converged: NDArray[np.bool_]) -> None:
        """Warn of the fits without one laboratory that did not converge."""
        if not converged.all():
            labels = listed(self.data.labels[positions[~converged]])
            self.warn(f"The fit without {labels} did not converge.", ConvergenceWarning)

    @cached_property
    def headline(self) -> Headline:
        """The main figures in the user's unit."""
        return hooks(self.method).headline(self, self._solution.headline)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The coverage interval."""
        low, high = hooks(self.method).interval(self.headline)
        return float(low), float(high)

    @property
    def expanded(self) -> float:
        """Half the width of the interval, which is taken about 0 so that no digit is lost."""
        low, high = hooks(self.method).interval(self.headline._replace(kcrv=np.float64(0.0)))
        return float(high - low) / 2

    @cached_property
    def consistency(self) -> Consistency:
        """Cochran's test on the included laboratories."""
        included = int(np.count_nonzero(self.data.results.include))
        return chi_squared(float(self._solution.q), included - 1)

    def model_deviations(self) -> Deviations:
        """Return the degrees of equivalence that the kernel states."""
        dark = bool(self.method.dark_uncertainty)
        if self.method.doe == "leave_one_out":
            return self.leave_each_out(tasks.left_out_deviation, dark)
        return self.once(
            "deviations", lambda: refits.deviations(self.kernel, dark, self.labs, self.fit)
        )

    @cached_property
    def deviations(self) -> Deviations:
        """The unilateral degrees of equivalence of the kind that ``doe`` names, perhaps padded."""
        if self.method.doe != "independent" or self.own_references:
            return hooks(self.method).deviations(self)
        labs, fit = self.labs, self.fit
        dark = fit.dark_variance if self.method.dark_uncertainty else 0.0
        u_d = np.hypot(labs.scale * np.sqrt(fit.own_variance + dark), self.headline.u_kcrv)
        return Deviations(labs.scale * (labs.x - fit.kcrv), u_d, None)

    @cached_property
    def doe(self) -> pd.DataFrame:
        """The unilateral degrees of equivalence."""
        results = self.stated.results
        columns = doe_columns(self.method, self.deviations) | dict(self.references)
        return self.frame(value=results.value, u=results.u, included=self.included, **columns)

    @cached_property
    def bilateral_doe(self) -> pd.DataFrame:
        """The bilateral degrees of equivalence."""
        refuse_quadratic(Term("bilateral_doe_", "the table of pairs"), len(self.data))
        dark = self.fit.dark_variance if self.method.dark_uncertainty else 0.0
        variances, value = (self.fit.own_variance + dark)[: len(self.data)], self.data.results.value
        joint = np.add.outer(variances, variances)
        if (correlation := self.data.results.correlation) is not None:
            u = np.sqrt(self.fit.own_variance[: len(value)])
            joint = np.subtract.outer(u, u) ** 2 + 2 * (
                (1 - correlation.matrix) * np.outer(u, u) + dark
            )
        u_d = self.labs.scale * np.sqrt(joint)
        found = hooks(self.method).bilateral(
            self, Deviations(np.subtract.outer(value, value), u_d, None)
        )
        return self.pairs(**doe_columns(self.method, found))

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        """The derivatives of the reference value."""
        d_value, d_u, share = call(tasks.sensitivities, self.kernel, self.labs, self.fit)
        return self.frame(d_value=d_value, d_u=d_u, contribution=share)
