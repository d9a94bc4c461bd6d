"""What a consensus method's fit shows."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.method import hooks
from kcjax._charts import curves, intervals
from kcjax._notices import Notice
from kcjax._text.blocks import (
    Block,
    Column,
    Facts,
    Figure,
    Paragraph,
    Shown,
    Table,
    figures,
    names,
    uncertainties,
)
from kcjax._text.rounding import two_digits
from kcjax._views import tables
from kcjax._views.reference import Main, ReferenceView
from kcjax._views.reported import data_tables


class ConsensusView(ReferenceView):
    """One result from each laboratory.

    ``model`` has the results that only some methods give, and ``deviance`` is a likelihood's
    profile in τ².
    """

    fit: Analysis

    def __init__(
        self, fit: Analysis, model: Any, deviance: Callable[[float], float] | None = None
    ) -> None:
        found, assumed = fit.headline, hooks(fit.method).assumes_no_tau()
        kcrv, u, dof, tau = map(float, (found.kcrv, found.u_kcrv, found.dof, found.tau))
        super().__init__(fit, Main(kcrv, u, dof, tau, assumed, bool(found.converged)))
        self.model, self.deviance = model, deviance
        self.dropped = fit.data.results.include & ~fit.included
        """The laboratories that the method's own rule keeps out."""

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """The correlated pairs."""
        return tables.correlated_pairs(self.fit.stated.correlation_matrix())

    @cached_property
    def tau_interval(self) -> tuple[float, ...]:
        """The interval for τ, or nothing if the method has none."""
        return getattr(self.model, "tau_interval_", ())

    def title(self) -> str:
        """Name the method and count the laboratories."""
        return Notice(hooks(self.method).title(), f", {self.laboratories()}")

    def _facts(self, full: bool) -> Iterator[tuple[str, str]]:
        yield from self.reference_facts(by_t=self.fit.headline.bounds is None)
        tau = two_digits(self.main.tau) + self.suffix
        if self.main.tau_assumed:
            excess = f" (the excess scatter is {tau})" if self.main.tau > 0 else ""
            tau = f"assumed to be 0, not estimated{excess}"
        yield "Dark uncertainty τ", tau
        # When results agree unusually well, no τ fits; "0 to 0" would read as certainty.
        if full and any(self.tau_interval):
            interval = " to ".join(map(two_digits, self.tau_interval)) + self.suffix
            if not self.tau_interval[0] <= self.main.tau <= self.tau_interval[1]:
                interval += ". τ lies outside it, since the two come from different statistics"
            yield f"Interval for τ ({100 * self.method.coverage:.10g} %)", interval
        yield from self._data_facts()

    def _data_facts(self) -> Iterator[tuple[str, str]]:
        yield from self.consistency_facts()
        if pairs := len(self.correlations):
            yield "Correlations", f"{tables.counted(pairs, 'pair')} of laboratories"

    def _basis(self) -> Paragraph:
        labels, include = self.fit.data.labels, self.fit.data.results.include
        if self.fit.given:
            return Paragraph("The reference value is given, and rests on none of these results.")
        words = f"The reference value rests on {self.laboratories()}"
        words += "." if include.all() else f" (excluded: {tables.in_prose(labels[~include])})."
        if self.dropped.any():
            words += f" The method's rule left out {tables.in_prose(labels[self.dropped])}."
        return Paragraph(words)

    def _doe_table(self, full: bool) -> Table:
        doe, weights = self.fit.doe, getattr(self.model, "weights_", None) if full else None
        why = np.where(self.dropped, "left out by the method", "excluded")
        columns = [
            names("Laboratory", doe.index),
            figures("Value", doe["value"], doe["u"]),
            uncertainties("u", doe["u"]),
            Column("Included", doe["included"], shown=Shown.WORKBOOK),
            *tables.deviation_columns(doe),
            *([] if weights is None else [tables.weight_column(weights)]),
            *tables.remark_columns(doe, np.where(doe["included"], "", why).tolist()),
        ]
        kind, meaning = "d = value - reference", "the laboratory's value minus the reference value"
        if self.method.doe == "leave_one_out":
            kind, meaning = "each against the others", f"{meaning} of the other laboratories"
        if self.method.doe != "independent":
            return self.doe_table(kind, meaning, columns)
        more = (
            " Each laboratory is taken as independent of the reference value, whether or not it "
            "contributes to it."
        )
        return self.doe_table(f"{kind}, taken as independent", meaning, columns, more)

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the reference value, the data, and the degrees of equivalence."""
        fit, own = self.fit, list(hooks(self.method).facts(self.fit))
        yield Facts([*self._facts(full), *own], main=True)
        yield Facts(own, Shown.WORKBOOK)
        yield self._basis()
        yield tables.who_fails(fit.doe)
        before = ", made before the rule left any out," if self.dropped.any() else ""
        yield tables.consistency_verdict(fit.consistency, f"Cochran's χ² test{before}")
        yield from data_tables(fit.stated.table(), self.unit) if full else ()
        yield from tables.correlation_blocks(self.correlations)
        legend = "Thick bars span the stated standard uncertainty u."
        if self.main.tau > 0:
            legend += (
                " Thin bars span √(u² + τ²), where the dark uncertainty τ is the scatter between "
                "laboratories that their uncertainties do not explain."
            )
        yield Figure("Results and reference value", partial(intervals.results, fit), legend)
        yield from self._equivalence_blocks(full)

    def _equivalence_blocks(self, full: bool) -> Iterator[Block]:
        yield self._doe_table(full)
        yield self.doe_figure(intervals.compared_with(self.fit))
        yield tables.plain_results(self.fit.doe)
        yield from self.supported_blocks() if full else ()

    def appendix(self) -> Iterator[Block]:
        """Yield the bilateral results, and any posterior or likelihood profile."""
        yield from super().appendix()
        if (posterior := getattr(self.model, "posterior_", None)) is not None:
            chart = partial(curves.posterior, self.fit, posterior)
            legend = "The shaded area is the coverage interval."
            yield Figure("Posterior density of the measurand", chart, legend)
        if self.deviance is not None:
            chart = partial(curves.profile, self.fit, self.model.tau_interval_, self.deviance)
            legend = "The data allow the values of τ at which the curve is under the dashed line."
            yield Figure("Profile likelihood of the dark uncertainty", chart, legend)

    def overview(self) -> Table:
        """Return the main results as a row."""
        ends = zip(("Dark low", "Dark high"), self.tau_interval, strict=False)
        return self.overview_of(
            [], [uncertainties(k, [end], shown=Shown.WORKBOOK) for k, end in ends]
        )

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        return super().record() | {
            "correlations": self.correlations.to_dict("records"),
            "facts": [
                {"name": name, "text": text} for name, text in hooks(self.method).facts(self.fit)
            ],
        }

    def fitted(self) -> dict[str, Any]:
        """Return the labels and numbers that were fitted."""
        tied = {"correlations": self.correlations.to_dict("list")} if len(self.correlations) else {}
        return tables.plain_columns(self.fit.stated.table()) | tied
