"""A reference value that comes from outside the comparison."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from kcjax._analysis.analysis import Analysis
from kcjax._estimators.base import Consensus
from kcjax._estimators.configured import estimator
from kcjax._inputs import parameters
from kcjax._inputs.checks import Checker
from kcjax._kernels import assigned
from kcjax._kernels.contract import Kernel
from kcjax._kernels.labs import Results
from kcjax._kernels.tasks import Headline
from kcjax._notices import Notice, Term, method

# If no result comes within this many u(d), the assigned value is probably not theirs.
_FAR = 5


@estimator
class AssignedValue(Consensus):
    """A reference value from outside: gravimetry, a primary standard or a published KCRV.

    No result enters it, so u²(d) is the laboratory's u² plus that of the assigned value. The two
    are taken to be independent. One laboratory is enough.

    Parameters
    ----------
    value : float
        The assigned value, in the unit of the results. It must be given.
    u : float
        Its standard uncertainty, never expanded; 0 if it is negligible. It must be given.
    dof : float, default=inf
        The degrees of freedom of ``u``, for the interval.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}

    References
    ----------
    ISO 13528 (2022), "Statistical methods for use in proficiency testing by interlaboratory
    comparison", for the assigned value and En.

    Examples
    --------
    >>> from kcjax import AssignedValue, datasets
    >>> model = AssignedValue(value=197.2, u=0.45, coverage_factor=2)
    >>> doe = model.fit(datasets.load("ccqm_k88_lead")).doe_
    >>> doe[["d", "U_d"]].loc["BAM"].round(2).tolist()
    [1.09, 1.03]
    """

    value: float | None = None
    u: float | None = None
    dof: float = math.inf

    _required: ClassVar = ("value", "u")
    """Parameters without a default. Only a fit needs them, so the method can still be listed."""

    def _kernel(self) -> Kernel:
        value, u = self.value, self.u
        return assigned.AssignedValue(
            value=math.nan if value is None else parameters.number("value", value, -math.inf),
            u=math.nan if u is None else parameters.number("u", u, 0, ends="[)"),
            dof=parameters.number("dof", self.dof, 0, ends="(]"),
        )

    def _fewest(self) -> int:
        return 1

    def _takes_correlation(self) -> bool:
        return True

    def _assumes_no_tau(self) -> bool:
        return True

    def _require(self) -> None:
        if missing := [name for name in self._required if getattr(self, name) is None]:
            advice = ": give the value from outside the comparison and its standard uncertainty"
            example = Term(
                ", as in value=197.2, u=0.45", "", ", as in --set value=197.2 --set u=0.45"
            )
            cause = method("AssignedValue"), f" needs {' and '.join(missing)}{advice}", example
            raise ValueError(Notice(*cause, parameter=missing[0]))

    def _check(self, checker: Checker) -> None:
        self._require()
        super()._check(checker)

    def _check_shapes(self, results: Results) -> None:
        self._require()
        super()._check_shapes(results)

    def _headline(self, analysis: Analysis, found: Headline) -> Headline:
        # Centring and back can change the last bit of a value that is far from every result.
        return found._replace(kcrv=np.float64(self.value))

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        yield "Assigned value", "given from outside; no result enters it"

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        labs, fit = analysis.labs, analysis.fit
        apart = (np.abs(labs.x - fit.kcrv) / np.hypot(labs.u, fit.u_kcrv))[labs.mask]
        if len(apart) > 2 and apart.min() > _FAR:
            yield (
                f"Every result is more than {_FAR} standard uncertainties from the assigned value "
                f"{self.value}. Check that it is for this measurand, and in the results' unit."
            )
