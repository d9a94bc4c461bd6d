"""The section on a consensus method's fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.summary import coverage_words, doe_caption
from kcjax._charts import curves, intervals, matrix
from kcjax._estimators import frozen
from kcjax._estimators.base import Consensus, analysis_of
from kcjax._estimators.likelihood import GaussianLikelihood, profile_deviance
from kcjax._report.content import Pairs, Picture, Section, flat
from kcjax._report.correlations import correlated_pairs
from kcjax._studies.diagnosis import Diagnosis
from kcjax._text.rounding import guide_for, matched, p_value, two_digits
from kcjax._text.studies import SCORE_LEGEND, annotated

MOST_PAIRED = 300
"""Laboratories. Beyond this, no format holds the bilateral degrees of equivalence."""


@dataclass(kw_only=True)
class ConsensusSection(Section):
    """A fit, with everything that is computed on first use already computed."""

    template = "section.html"
    model: Consensus
    tau_interval: tuple[float, float] | None
    weights: "pd.Series[float] | None"
    bilateral: pd.DataFrame | None
    others: Mapping[str, Consensus] = field(default_factory=dict)
    compared: pd.DataFrame | None = None
    diagnosis: Diagnosis | None = None

    @property
    def analysis(self) -> Analysis:
        """The fit as it was made."""
        return analysis_of(self.model)

    @property
    def method(self) -> Consensus:
        """The method, with the parameters in force when it was fitted."""
        return frozen(self.analysis.method)

    @property
    def attrs(self) -> Mapping[Any, Any]:
        """What is known of the source."""
        return self.analysis.data.attrs

    @property
    def labels(self) -> "pd.Index[Any]":
        """The laboratories."""
        return self.analysis.data.labels

    @property
    def coverage(self) -> str:
        """The coverage, in words."""
        return coverage_words(self.analysis)

    @cached_property
    def apart(self) -> "pd.Index[Any]":
        """The laboratories whose difference exceeds its expanded uncertainty."""
        doe = self.analysis.doe
        return doe.index[abs(doe["en"].to_numpy()) > 1]

    @property
    def excluded(self) -> "pd.Index[Any]":
        """The laboratories that the user kept out of the reference value."""
        data = self.analysis.data
        return data.labels[np.flatnonzero(~data.results.include)]

    @property
    def dropped(self) -> "pd.Index[Any]":
        """The laboratories that the method's own rule kept out."""
        data = self.analysis.data
        return data.labels[np.flatnonzero(data.results.include & ~self.analysis.included)]

    @property
    def assigned(self) -> bool:
        """Whether the reference value is a parameter of the method."""
        return "value" in self.analysis.method._parameters()

    @cached_property
    def correlations(self) -> pd.DataFrame | None:
        """The correlated pairs, if any."""
        return correlated_pairs(self.analysis.data.correlation_matrix())

    @property
    def worries(self) -> Sequence[str]:
        """What the diagnosis found, beyond the fit's own warnings."""
        return () if self.diagnosis is None else self.diagnosis.worries

    @property
    def overview_legend(self) -> str:
        """What the headings of ``overview`` mean."""
        return (
            "Labs: the laboratories included. u: the reference value's standard uncertainty. "
            f"Intervals are at {self.coverage}. τ: the dark uncertainty. p: the p-value of the "
            "consistency test. |En| > 1: how many laboratories differ by more than the expanded "
            "uncertainty of their degree of equivalence."
        )

    def overview(self) -> dict[str, str]:
        """Return a rounded row for the overview of many measurands."""
        analysis = self.analysis
        main, (low, high), total = analysis.headline, analysis.interval, len(analysis.data)
        included, assumed = int(analysis.included.sum()), analysis.method._assumes_no_tau()
        guide = guide_for(float(main.u_kcrv), low, high)
        return {
            "Labs": str(total) if included == total else f"{included} of {total}",
            "Reference value": matched(float(main.kcrv), guide),
            "u": two_digits(float(main.u_kcrv)),
            "Interval": f"{matched(low, guide)} to {matched(high, guide)}",
            "τ (assumed)" if assumed else "τ": two_digits(float(main.tau)),
            "p": p_value(analysis.consistency.p_value),
            "|En| > 1": str(len(self.apart)),
        }

    def drawings(self) -> dict[str, Picture]:
        """Name the plots that apply."""
        model, analysis = self.model, self.analysis
        against = intervals.compared_with(analysis)
        wanted: dict[str, Picture] = {
            "results": intervals.results(analysis),
            "doe": intervals.doe_chart(analysis.doe, self.coverage, analysis.unit, against),
        }
        if self.bilateral is not None:
            wanted["bilateral_doe"] = matrix.pairs_chart(self.labels, self.bilateral)
        if self.compared is not None:
            wanted["methods"] = intervals.methods(self.compared)
        if hasattr(model, "posterior_"):
            wanted["posterior"] = curves.posterior(analysis, model.posterior_)
        if isinstance(model, GaussianLikelihood):
            deviance = partial(profile_deviance, analysis)
            wanted["profile"] = curves.profile(analysis, model.tau_interval_, deviance)
        return wanted

    def _summary(self) -> pd.DataFrame:
        analysis = self.analysis
        main, test, (low, high) = analysis.headline, analysis.consistency, analysis.interval
        row = {
            "method": type(analysis.method).__name__,
            "Laboratories": len(analysis.data),
            "included": int(analysis.included.sum()),
            "kcrv": float(main.kcrv),
            "u_kcrv": float(main.u_kcrv),
            "low": low,
            "high": high,
            "Coverage": self.coverage,
            "dof": float(main.dof),
            "tau": float(main.tau),
            **dict(zip(("Dark low", "Dark high"), self.tau_interval or (), strict=False)),
            **dict(zip(("Q", "Q dof", "p-value", "Birge ratio", "I²"), test, strict=True)),
            "Converged": bool(main.converged),
            "Dark uncertainty is": "assumed" if analysis.method._assumes_no_tau() else "estimated",
        }
        return pd.DataFrame([row])

    def sheets(self) -> dict[str, pd.DataFrame]:
        """Return the unrounded tables by the title of their sheet."""
        doe = self.analysis.doe
        tables = {
            "Data": self.analysis.data.table(),
            "Unilateral": doe if self.weights is None else doe.assign(Weight=self.weights),
            "Bilateral": self.bilateral,
            "Methods": None if self.compared is None else annotated(self.compared),
        }
        labelled = {title: flat(table) for title, table in tables.items() if table is not None}
        if self.correlations is not None:
            labelled["Correlations"] = self.correlations
        if self.diagnosis is not None:
            if len(self.diagnosis.coverage):
                labelled["Coverage"] = self.diagnosis.coverage
            labelled["Influence"] = flat(self.diagnosis.influence)
        return {"Summary": self._summary(), **labelled}

    def fitted(self) -> dict[str, Any]:
        """Return all the labels and numbers that were fitted."""
        table = self.analysis.data.table()
        numbers: dict[str, Any] = {str(name): column.tolist() for name, column in table.items()}
        if self.correlations is not None:
            numbers["correlations"] = self.correlations.to_dict("list")
        return {"lab": list(map(str, table.index)), **numbers}

    def remarks(self) -> Pairs:
        """List further rows for the sheet Notes."""
        yield from self.analysis.method._facts(self.analysis)
        if len(self.analysis.data) > MOST_PAIRED:
            text = f"Bilateral degrees of equivalence, for more than {MOST_PAIRED} laboratories."
            yield "Left out", f"{text} In Python, see bilateral_doe_."
        if self.diagnosis is not None:
            found = self.diagnosis
            yield from (
                ("Diagnosis", text) for text in (found.verdict, *found.worries, *found.notes)
            )
        if self.compared is not None:
            yield "Methods", self.compared.attrs["verdict"]

    def about(self) -> Pairs:
        """Explain the sheets."""
        yield "Sheet Unilateral", f"{doe_caption(self.analysis)}. En = d / U(d)."
        yield "Sheet Bilateral", "d is the value of laboratory i minus that of laboratory j."
        yield "Sheet Methods", SCORE_LEGEND
        if self.correlations is not None:
            yield "Sheet Correlations", "Pairs that are not listed are independent."
        if self.diagnosis is not None:
            yield (
                "Sheet Coverage",
                "Shares of simulated comparisons, for each true dark uncertainty.",
            )
            yield (
                "Sheet Influence",
                "The fit without each laboratory, and its En against the others.",
            )

    def record(self) -> Pairs:
        """List what else reproduces the section."""
        yield "Compared with", ", ".join(method._title() for method in self.others.values())


def consensus_section(measurand: str | None, model: Consensus) -> ConsensusSection:
    """Compute all that the report shows of a fit, so that no warning can come too late for it."""
    analysis = analysis_of(model)
    _ = analysis.doe, getattr(model, "posterior_", None)
    return ConsensusSection(
        measurand=measurand,
        model=model,
        tau_interval=getattr(model, "tau_interval_", None),
        weights=getattr(model, "weights_", None),
        bilateral=analysis.bilateral_doe if 1 < len(analysis.data) <= MOST_PAIRED else None,
        warnings=list(analysis.notes),
    )
