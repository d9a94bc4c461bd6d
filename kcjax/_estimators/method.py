"""The parameters that every method has, and its answers to an analysis unless it has its own."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis, refuse_quadratic
from kcjax._analysis.caveats import dominant
from kcjax._analysis.coverage import t_factor
from kcjax._analysis.remedies import estimate_tau
from kcjax._analysis.scores import left_out_scores
from kcjax._estimators.configured import Configured, estimator
from kcjax._inputs import parameters
from kcjax._inputs.checks import Checker
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.references import References
from kcjax._kernels.contract import Kernel
from kcjax._kernels.labs import Results
from kcjax._kernels.tasks import Deviations, Headline
from kcjax._notices import Notice, Term, method

_TAKERS = (
    *map(method, ("GraybillDeal", "DerSimonianLaird", "MandelPaule", "Willink", "REML")),
    *map(method, ("HierarchicalBayes", "AssignedValue", "BirgeMean", "MonteCarloMedian")),
    method("SupraBayes", a=1),
    method("ArithmeticMean", uncertainty="propagated"),
)
TAKE_CORRELATION = Notice(
    "These can: ",
    *[part for taker in _TAKERS for part in (taker, ", ")],
    "though not with every setting",
)


@estimator
class BaseMethod(Configured):
    """The protocol ``Method``, for a weighted mean. Only ``_kernel`` is left to write."""

    coverage: float = 0.95
    coverage_factor: float | None = None
    doe: str = "mra"
    dark_uncertainty: bool = True

    # What a method may say for itself.

    def _kernel(self) -> Kernel:
        """Check the method's own parameters and build its kernel."""
        raise NotImplementedError

    def _settled(self, data: Comparison) -> Self:
        """Return the method as it applies to these results, if it chooses by them."""
        return self

    def _as_fitted(self, data: Comparison) -> Comparison:
        """Return the results in the form that the kernel takes."""
        return data.for_kernels()

    def _references(self, data: Comparison) -> References:
        """Return the columns of reference values, if the method uses them."""
        return {}

    def _fewest(self) -> int:
        """Return the fewest included laboratories that the method can use."""
        return 2

    def _needs_dof(self) -> bool:
        """Say whether the method needs ``n`` or ``dof``."""
        return False

    def _takes_correlation(self) -> bool:
        """Say whether the kernel, with these parameters, allows for correlated laboratories."""
        return False

    def _assumes_no_tau(self) -> bool:
        """Say whether the method takes it for granted that there is no dark uncertainty."""
        return False

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        """Yield what else every account of the fit must say, as a heading and words."""
        return iter(())

    def _left_out_scores(self, analysis: Analysis) -> NDArray[np.float64]:
        """Return each included laboratory's log density, as the others predict it."""
        return left_out_scores(analysis)

    def _check(self, checker: Checker) -> None:
        """Raise for results that are sound but that this method cannot use."""
        if self._needs_dof():
            blank = np.isnan(checker.column("n", np.nan)) & np.isnan(checker.column("dof", np.nan))
            lacking = (blank | ~checker.present).all(axis=-1) & checker.present.any(axis=-1)
            if lacking.any():
                row = "" if lacking.all() else f"{checker.locate((int(np.argmax(lacking)),))}: "
                raise self._lacks_dof(row)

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

    def _dominated(self, analysis: Analysis) -> Iterator[str]:
        """Yield the warning of a dominant laboratory, if the method fails beside one."""
        return dominant(analysis)

    def _resamples(self) -> bool:
        """Say whether the uncertainty needs refits beyond one call of the kernel."""
        return False

    def _headline(self, analysis: Analysis, found: Headline) -> Headline:
        """Amend the kernel's main figures."""
        return found

    def _deviations(self, analysis: Analysis) -> Deviations:
        """Return the unilateral degrees of equivalence."""
        return analysis.model_deviations()

    def _bilateral(self, analysis: Analysis, found: Deviations) -> Deviations:
        """Amend the bilateral degrees of equivalence, which are square arrays."""
        return found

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

    # Checks made before any fit.

    def _frozen(self) -> Self:
        """Check the parameters, and return an unfitted copy that shares nothing changeable."""
        parameters.number("coverage", self.coverage, 0, 1)
        if self.coverage_factor is not None:
            parameters.number("coverage_factor", self.coverage_factor, 0)
        parameters.choice("doe", self.doe, ("mra", "leave_one_out", "independent"))
        parameters.flag("dark_uncertainty", self.dark_uncertainty)
        self._kernel()
        return super()._frozen()

    def _lacks_dof(self, row: str = "") -> ValueError:
        columns = Term("n or dof,", "a column with")
        what = " the replicates or the degrees of freedom behind each uncertainty, and has neither"
        return ValueError(Notice(row, self._title(), " needs ", columns, what))

    def _check_count(self, included: int, *, leaving: bool) -> None:
        if included < (fewest := self._fewest() + leaving):
            why = " to leave one out" if leaving else ""
            needs = f" needs at least {fewest}{why}, and has {included} included"
            raise ValueError(Notice("too few laboratories: ", self._title(), needs))

    def _check_correlation(self, correlation: object) -> None:
        if correlation is not None and not self._takes_correlation():
            cause = self._title(), " cannot use correlations. ", TAKE_CORRELATION
            raise ValueError(Notice(*cause, remedies=[estimate_tau(self)]))

    def _check_comparison(self, data: Comparison) -> None:
        leaving = self.doe == "leave_one_out"
        self._check_count(int(np.count_nonzero(data.results.include)), leaving=leaving)
        if leaving:
            refuse_quadratic("leaving each one out", len(data))
        self._check_correlation(data.results.correlation)
        self._check(data.checker)

    def _check_shapes(self, results: Results) -> None:
        """Raise for what can be seen without reading a number, as under ``jax.jit``."""
        self._check_count(len(results.value), leaving=False)
        self._check_correlation(results.correlation)
        if self._needs_dof() and results.dof is None and results.n is None:
            raise self._lacks_dof()
