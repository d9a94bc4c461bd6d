"""What every fit that has a reference value and degrees of equivalence shows."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.circulation.fit import Circulated
from kcjax._analysis.coverage import t_factor
from kcjax._analysis.method import hooks
from kcjax._analysis.phrases import consistency_words, coverage_words, unit_suffix
from kcjax._analysis.supported import supported_by
from kcjax._charts.intervals import doe_chart
from kcjax._names import method_name
from kcjax._text.blocks import Block, Column, Figure, Shown, Table, figures, percent, uncertainties
from kcjax._text.rounding import guide_for, matched, two_digits
from kcjax._views import tables
from kcjax._views.view import View

_MOST_REFITTED = 100  # laboratories


class Main(NamedTuple):
    """The figures that head a fit."""

    kcrv: float
    u: float
    dof: float
    tau: float
    tau_assumed: bool
    converged: bool


class ReferenceView(View):
    """The parts that a consensus fit and a circulation have in common."""

    def __init__(self, fit: Analysis | Circulated, main: Main) -> None:
        self.fit, self.main = fit, main
        self.method, self.attrs, self.notices = fit.method, fit.data.attrs, fit.notes
        self.coverage, self.suffix = coverage_words(fit), unit_suffix(fit)
        self.guide = guide_for(main.u, *fit.interval)

    def laboratories(self) -> str:
        """Count the laboratories in the reference value."""
        included = self.fit.included
        return tables.counted(
            int(included.sum()), "laboratory", "laboratories", among=len(included)
        )

    def interval(self) -> str:
        """Round the coverage interval."""
        return " to ".join(matched(end, self.guide) for end in self.fit.interval)

    def _expanded(self) -> str:
        """Round the expanded uncertainty, and explain it where it may puzzle."""
        expanded = self.fit.expanded
        words = two_digits(expanded) + self.suffix
        if not self.symmetric:
            return f"{words}, half the width of the interval, which is not symmetric"
        normal = t_factor(math.inf, self.method.coverage)
        if getattr(self.method, "calibrated", False) and expanded < normal * self.main.u:
            return (
                f"{words}, less than {normal:.2f} times u, since a calibrated interval comes from "
                "the likelihood and not from u"
            )
        return words

    @property
    def symmetric(self) -> bool:
        """Whether the interval reaches equally far on both sides, as far as its digits show."""
        (low, high), kcrv = self.fit.interval, self.main.kcrv
        return not abs((high - kcrv) - (kcrv - low)) > self.fit.expanded / 50 + 4 * math.ulp(kcrv)

    def reference_facts(self, which: str = "", *, by_t: bool = True) -> list[tuple[str, str]]:
        """Round the reference value, its uncertainty and its interval."""
        main, interval = self.main, self.interval() + self.suffix
        if by_t and self.method.coverage_factor is None and main.dof < math.inf:
            noun = "degree" if main.dof == 1 else "degrees"
            interval += f" ({round(main.dof, 1):g} {noun} of freedom)"
        return [
            ("Reference value", matched(main.kcrv, self.guide) + self.suffix + which),
            ("Standard uncertainty", two_digits(main.u) + self.suffix),
            (f"Expanded uncertainty ({self.coverage})", self._expanded()),
            (f"Interval ({self.coverage})", interval),
        ]

    def consistency_facts(self) -> list[tuple[str, str]]:
        """Round the χ² test, if there is one."""
        test = self.fit.consistency
        return [("Consistency", consistency_words(test))] if test.dof else []

    def supported_blocks(self) -> Iterator[Table]:
        """Show the uncertainties that doubtful results support. Each takes a refit."""
        doe, tau = self.fit.doe, self.main.tau if self.method.dark_uncertainty else 0.0
        if len(doe) <= _MOST_REFITTED:
            positions = np.flatnonzero(tables.apart(doe) | (tau > 0))
            found = np.full(len(doe), np.nan)
            found[positions] = supported_by(self.fit, positions)
            yield from tables.supported_blocks(doe, found, tau, self.unit)

    def _percent_of(self) -> Any:
        return self.main.kcrv

    def doe_table(self, kind: str, meaning: str, columns: list[Column], more: str = "") -> Table:
        """Caption and explain the unilateral degrees of equivalence."""
        *columns, brief_remarks, remarks = columns
        columns += [
            *tables.relative_columns(self.fit.doe, self._percent_of()),
            brief_remarks,
            remarks,
        ]
        caption = f"Degrees of equivalence ({kind}; U(d) at {self.coverage}"
        legend = f"d is {meaning}{tables.deviation_legend(self.unit, self.coverage)}{more}"
        if not self.method.dark_uncertainty:
            caption += "; without dark uncertainty"
            legend += " The dark uncertainty is left out of each laboratory's own share throughout."
        if len(exact := self.fit.doe.index[self.fit.doe["u"] == 0]):
            legend += f" The u of {tables.in_prose(exact)} is 0, so its U(d) is too small."
        marked = tables.apart(self.fit.doe)
        return Table(f"{caption})", columns, legend, Shown.ALL, "Unilateral", marked)

    def doe_figure(self, *against: str) -> Figure:
        """Chart the unilateral degrees of equivalence."""
        chart = partial(doe_chart, self.fit.doe, self.coverage, self.unit, *against)
        return Figure("Unilateral degrees of equivalence", chart, tables.MISSES_ZERO)

    def appendix(self) -> Iterator[Block]:
        """Yield the bilateral degrees of equivalence."""
        return tables.bilateral_blocks(self.fit, self.fit.doe.index, self.coverage)

    def overview_of(self, about_data: list[Column], about_tau: list[Column]) -> Table:
        """Build the overview, around the columns that only one kind has."""
        main, (low, high), included = self.main, self.fit.interval, self.fit.included
        count, total, test = int(included.sum()), len(included), self.fit.consistency
        counts = {"Laboratories": total, "Included": count}
        tau = two_digits(main.tau)
        columns = [
            *tables.for_the_sheet({"Method": type(self.method).__name__, **counts}),
            Column(
                "Labs", [total if count == total else f"{count} of {total}"], shown=Shown.DOCUMENT
            ),
            *about_data,
            figures("Reference value", [main.kcrv], self.guide),
            uncertainties("u", [main.u], in_sheet="Standard uncertainty"),
            Column(
                "U",
                [two_digits(self.fit.expanded) + ("" if self.symmetric else "*")],
                shown=Shown.DOCUMENT,
            ),
            figures("Interval low", [low], self.guide, shown=Shown.WORKBOOK),
            figures("Interval high", [high], self.guide, shown=Shown.WORKBOOK),
            *tables.for_the_sheet({"Coverage": self.coverage, "dof": main.dof}),
            Column("τ", [tau + (", assumed" if main.tau_assumed else "")], shown=Shown.DOCUMENT),
            uncertainties("Dark uncertainty", [main.tau], shown=Shown.WORKBOOK),
            *about_tau,
            *tables.consistency_cells(test),
            Column("I²", [test.i2], percent, shown=Shown.WORKBOOK),
            *tables.for_the_sheet({"Converged": main.converged}),
            *tables.for_the_sheet(
                {"Dark uncertainty is": "assumed" if main.tau_assumed else "estimated"}
            ),
            uncertainties(
                "Expanded uncertainty", [self.fit.expanded], shown=Shown.SUMMARY | Shown.WORKBOOK
            ),
            *tables.for_the_sheet({"Interval is symmetric": self.symmetric}),
            Column("|En| > 1", [int(tables.apart(self.fit.doe).sum())], shown=Shown.DOCUMENT),
        ]
        legend = (
            "Labs: the laboratories in the reference value. u: its standard uncertainty. U: its "
            "expanded uncertainty, or with * half the width of an interval that is not symmetric. "
            "τ: the dark uncertainty. p: the p-value of the consistency test. |En| > 1: how many "
            "laboratories differ by more than the expanded uncertainty of their degree of "
            "equivalence."
        )
        return Table(f"Reference values (U at {self.coverage})", columns, legend)

    def scores(self) -> pd.DataFrame:
        """Return each laboratory's En."""
        return pd.DataFrame({"En": self.fit.doe["en"], "verdict": tables.verdicts(self.fit.doe)})

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        main = self.main
        return {
            "method": method_name(type(self.method).__name__),
            "kcrv": main.kcrv,
            "u_kcrv": main.u,
            "U_kcrv": self.fit.expanded,
            "interval": self.fit.interval,
            "symmetric": self.symmetric,
            "dof": main.dof,
            "tau": main.tau,
            "tau_assumed": main.tau_assumed,
            "unit": self.attrs.get("unit"),
            "converged": main.converged,
            "consistency": self.fit.consistency._asdict(),
            "doe": self.fit.doe.reset_index().to_dict("records"),
            "parameters": hooks(self.method).parameters(),
        }

    def fitted(self) -> dict[str, Any]:
        """Return the labels and numbers that were fitted."""
        return tables.plain_columns(self.fit.data.table())
