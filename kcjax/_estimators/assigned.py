"""A reference value that comes from outside the comparison."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from kcjax._analysis.analysis import Analysis
from kcjax._estimators.base import Consensus
from kcjax._estimators.configured import estimator
from kcjax._inputs import parameters
from kcjax._inputs.checks import Checker
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.references import (
    UNUSED,
    References,
    are_alike,
    check_references,
    less_references,
)
from kcjax._kernels import assigned
from kcjax._kernels.contract import Kernel
from kcjax._kernels.labs import Results
from kcjax._kernels.tasks import Headline
from kcjax._notices import Notice, Remedy, Term, method, parameter
from kcjax._views.consensus import ConsensusView
from kcjax._views.own_references import OwnReferencesView

# If no result comes within this many u(d), the assigned value is probably not theirs.
_FAR = 5
_NAMED = "the columns reference and u_reference"
_COLUMNS = Term(_NAMED, "the columns “Reference value” and “u ref”", _NAMED)


@estimator
class AssignedValue(Consensus):
    """A reference value from outside: gravimetry, a primary standard or a published KCRV.

    No result enters it, so u²(d) is the laboratory's u² plus that of the assigned value. The two
    are taken to be independent. One laboratory is enough.

    The table may instead give each result its own reference value, as when every laboratory
    measures another gas cylinder. Unless these are all alike, there is no single reference value.

    Parameters
    ----------
    value : float, optional
        The assigned value, in the unit of the results. Without it, the table must have a column
        of reference values.
    u : float, optional
        Its standard uncertainty, never expanded; 0 if it is negligible. It must be given, unless
        the table has a column for it beside the reference values.
    dof : float, default=inf
        The degrees of freedom of that uncertainty, for the interval.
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

    def _kernel(self) -> Kernel:
        dof = parameters.number("dof", self.dof, 0, ends="(]")
        u = 0.0 if self.u is None else parameters.number("u", self.u, 0, ends="[)")
        if self.value is None:  # The kernel then gets differences, with their whole uncertainty.
            return assigned.AssignedValue(value=0.0, u=0.0, dof=dof)
        value = parameters.number("value", self.value, -math.inf)
        return assigned.AssignedValue(value=value, u=u, dof=dof)

    def _references(self, data: Comparison) -> References:
        if not data.references:
            return {}
        found = {"reference": data.references["reference"]}
        found["u_reference"] = data.references.get(
            "u_reference", np.full(len(data), np.nan if self.u is None else self.u, float)
        )
        same = (found["reference"] == self.value) & (found["u_reference"] == self.u)
        return found if self.value is None or same.all() else {}

    def _checked_references(self, data: Comparison) -> References:
        """Return the columns that stand in for the parameters, or raise."""
        if not data.references:
            self._require()
        if self.u is None and "u_reference" not in data.references:
            cause = "the table's reference values have no uncertainty: give "
            for_all = ", or one uncertainty for all, which is 0 if it is negligible, as "
            raise ValueError(Notice(cause, _COLUMNS, for_all, parameter("u"), parameter="u"))
        if self.u is not None and "u_reference" in data.references:
            cause = "the reference values' uncertainty is given twice, in the table and as "
            cure = Remedy("Take it from the table", parameters={"u": None})
            raise ValueError(Notice(cause, parameter("u"), parameter="u", remedies=[cure]))
        check_references(found := self._references(data), data.checker)
        return found

    def _settled(self, data: Comparison) -> Self:
        if self.value is not None or not are_alike(found := self._checked_references(data)):
            return self
        value, u = (float(column[0]) for column in found.values())
        return self._with_parameters(self._parameters() | {"value": value, "u": u})

    def _as_fitted(self, data: Comparison) -> Comparison:
        data = data.for_kernels()
        data = replace(data, notes=tuple(note for note in data.notes if note != UNUSED))
        if self.value is not None:
            return data
        differences = less_references(data.results, self._checked_references(data))
        return replace(data, results=differences, references={})

    def _fewest(self) -> int:
        return 1

    def _takes_correlation(self) -> bool:
        return True

    def _assumes_no_tau(self) -> bool:
        return True

    def _require(self) -> None:
        if missing := [name for name in ("value", "u") if getattr(self, name) is None]:
            needed = Term(
                " and ".join(missing),
                " and ".join(parameter(name).plain for name in missing),
                " ".join(f"--set {name}=NUMBER" for name in missing),
            )
            advice = ": give the value from outside the comparison and its standard uncertainty"
            example = Term(", as in value=197.2, u=0.45", "")
            cause = method("AssignedValue"), " needs ", needed, advice, example
            raise ValueError(Notice(*cause, ", or a table with ", _COLUMNS, parameter=missing[0]))

    def _check_comparison(self, data: Comparison) -> None:
        if self.value is None:
            self._checked_references(data)
            self._with_parameters(self._parameters() | {"value": 0.0, "u": 0.0})._check_comparison(
                data
            )
        else:
            super()._check_comparison(data)

    def _check(self, checker: Checker) -> None:
        self._require()
        super()._check(checker)

    def _check_shapes(self, results: Results) -> None:
        self._require()
        super()._check_shapes(results)

    def _headline(self, analysis: Analysis, found: Headline) -> Headline:
        if self.value is None:
            return found._replace(kcrv=np.float64(np.nan), u_kcrv=np.float64(np.nan))
        # Centring and back can change the last bit of a value that is far from every result.
        return found._replace(kcrv=np.float64(self.value))

    def _view(self) -> ConsensusView:
        analysis = self._analysis
        return OwnReferencesView(analysis, self) if analysis.own_references else super()._view()

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        if self.value is None:
            yield "Reference value", "no single one, since each result has its own"
        else:
            where = "in the table" if analysis.references else "from outside"
            yield "Assigned value", f"given {where}; no result enters it"

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        if analysis.stated.references and not analysis.references:
            cure = Remedy("Use those of the table", parameters={"value": None, "u": None})
            yield Notice(
                "The table's reference values were not used, since another value was assigned.",
                remedies=[cure],
            )
        if self.value is None and self.dof < math.inf:
            cause = " was not used: it serves the interval of a single reference value."
            yield Notice(parameter("dof"), cause, parameter="dof")
        labs, fit = analysis.labs, analysis.fit
        apart = (np.abs(labs.x - fit.kcrv) / np.hypot(labs.u, fit.u_kcrv))[labs.mask]
        if len(apart) > 2 and apart.min() > _FAR:
            which = f"the assigned value {self.value}"
            if self.value is None:
                which = "its reference value"
            yield (
                f"Every result is more than {_FAR} standard uncertainties from {which}. Check "
                "that it is for this measurand, and in the results' unit."
            )
