"""The weighted mean of a subset that passes the χ² test."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kcjax._analysis.analysis import QUADRATIC_LIMIT, Analysis, refuse_quadratic
from kcjax._analysis.phrases import unit_suffix
from kcjax._analysis.remedies import tau_remedies
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.configured import estimator
from kcjax._estimators.rule import names
from kcjax._inputs import parameters
from kcjax._inputs.checks import Checker
from kcjax._inputs.comparison import Comparison
from kcjax._kernels import subset
from kcjax._kernels.contract import Kernel
from kcjax._kernels.labs import Results
from kcjax._notices import Notice, Remedy
from kcjax._text.rounding import matched

MOST_SEARCHED = 500
MOST_LEFT_OUT = 64


def _figure(chi2: float) -> str:
    return f"{chi2:.2f}" if chi2 < 1e5 else f"{chi2:.3g}"


@estimator
class LargestConsistentSubset(Weighted, Smooth):
    """The weighted mean of the largest subset of the results that passes the χ² test.

    Of several such subsets it takes the one with the least χ². The laboratories left out still get
    degrees of equivalence. The uncertainty ignores that the subset was chosen by looking at the
    results, so it is too small when they scatter for any reason but a few blunders.

    Parameters
    ----------
    alpha : float, default=0.05
        The level of the χ² test.
    rule : {"largest", "sequential"}, default="largest"
        "largest" finds the largest subset exactly, among up to 500 laboratories. "sequential" drops
        the largest |En|, one at a time, until the rest pass.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}

    References
    ----------
    Cox (2007), "The evaluation of key comparison data: determining the largest consistent
    subset", Metrologia 44, 187.

    Examples
    --------
    >>> from kcjax import LargestConsistentSubset
    >>> model = LargestConsistentSubset().fit([10.0, 10.2, 9.8, 15.0], 0.2)
    >>> round(model.kcrv_, 6), model.doe_["included"].tolist()
    (10.0, [True, True, True, False])
    """

    alpha: float = 0.05
    rule: str = "largest"

    def _kernel(self) -> Kernel:
        return subset.LargestConsistentSubset(
            alpha=parameters.number("alpha", self.alpha, 0, 1),
            rule=parameters.choice("rule", self.rule, ("largest", "sequential")),
        )

    def _assumes_no_tau(self) -> bool:
        return True

    # Limits, which count excluded laboratories too.

    def _limit(self, count: int, *, leaving: bool = False) -> None:
        if self.rule == "sequential":
            refuse_quadratic("the sequential rule", count)
        elif count > (most := MOST_LEFT_OUT if leaving else MOST_SEARCHED):
            what = "leaving each one out of the" if leaving else "the"
            cause = (
                f"{what} largest consistent subset is limited to {most} laboratories, since a "
                f"search grows with the cube of their number; there are {count:,}"
            )
            cure = Remedy("Drop them one at a time", parameters={"rule": "sequential"})
            raise ValueError(Notice(cause, remedies=[cure] if count <= QUADRATIC_LIMIT else []))

    def _check(self, checker: Checker) -> None:
        self._limit(checker.present.shape[-1])
        super()._check(checker)

    def _check_comparison(self, data: Comparison) -> None:
        self._limit(len(data), leaving=self.doe == "leave_one_out")
        super()._check_comparison(data)

    def _check_shapes(self, results: Results) -> None:
        self._limit(len(results.value))
        super()._check_shapes(results)

    def _left_out_scores(self, analysis: Analysis) -> NDArray[np.float64]:
        self._limit(len(analysis.data), leaving=True)
        return super()._left_out_scores(analysis)

    # What was left out, and why.

    def _test(self, chi2: float, size: int) -> str:
        limit = special.chdtri(size - 1, self.alpha)
        return f"χ² = {_figure(chi2)}, limit {_figure(limit)}"

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        fit, whole = analysis.fit, analysis.consistency
        count, size = whole.dof + 1, int(analysis.included.sum())
        tested = f"the χ² test at {100 * self.alpha:.6g} % ({self._test(whole.q, count)})"
        if size == count:
            yield "Subset", f"all {count} results, which pass {tested}"
            return
        dropped = np.flatnonzero(analysis.data.results.include & ~analysis.included)
        if (turn := fit.details.turn) is None:
            who, rest = names(analysis, dropped), "are the largest subset that passes"
        else:
            who, rest = names(analysis, dropped[np.argsort(turn[dropped])]), "pass"
            who += " (the largest |En|, in turn)" if len(dropped) > 1 else " (the largest |En|)"
        rest = f"the other {size} {rest} ({self._test(float(fit.details.chi2), size)})"
        last = rest if size > 1 else "only one is left"
        yield "Left out by the rule", f"{who}, because all {count} fail {tested}; {last}"

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        size, rivals = int(analysis.included.sum()), analysis.fit.details.rivals
        if size == 1:
            finding = "The rule found no two results that" if rivals is None else "No two results"
            yield Notice(
                f"{finding} agree, so the reference value is that of "
                f"{names(analysis, analysis.included)} alone, and is no consensus. Check the "
                "uncertainties.",
                remedies=tau_remedies(analysis),
            )
        elif rivals is not None and (number := int(rivals.number)):
            u = float(analysis.headline.u_kcrv)
            low, high = (matched(analysis.to_unit(end), u) for end in (rivals.low, rivals.high))
            yield Notice(
                f"The largest consistent subset is not unique: at least {number + 1} subsets of "
                f"{size} results pass, with means from {low} to {high}{unit_suffix(analysis)}. "
                "The one with the least χ² is used, and its uncertainty ignores that choice. "
                "Look for technical grounds to exclude a laboratory.",
                remedies=tau_remedies(analysis),
            )
