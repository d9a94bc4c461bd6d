"""A least-squares fit as a section of a report, as JSON and as text."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from kcjax._analysis.circulation import summary
from kcjax._analysis.circulation.fit import Circulated
from kcjax._analysis.summary import coverage_words
from kcjax._charts.circulation import circulation
from kcjax._charts.intervals import doe_chart
from kcjax._charts.matrix import pairs_chart
from kcjax._estimators.least_squares import LeastSquares, circulation_of
from kcjax._report.consensus import MOST_PAIRED
from kcjax._report.content import Pairs, Picture, Section, flat
from kcjax._report.rounded import data_table
from kcjax._text.rounding import matched, p_value, two_digits
from kcjax._text.tables import Table

_MOST_DRAWN = 24  # artefacts
_HEADINGS = {
    "artefact": "Artefact",
    "date": "Date",
    "epoch": "Epoch",
    "slope": "Slope",
    "u_slope": "u(slope)",
    "weight": "Weight",
}


def written(table: pd.DataFrame) -> pd.DataFrame:
    """Write a table's calendar dates as ISO text, and its artefacts' names as text."""
    texts: dict[str, Any] = {
        str(name): [None if pd.isna(at) else str(at).removesuffix(" 00:00:00") for at in column]
        for name, column in table.items()
        if column.dtype.kind == "M" or name == "artefact"
    }
    return table.assign(**texts)


def rounded_data(table: pd.DataFrame) -> Table:
    """List the data. A date that is a number keeps all its digits."""
    table = written(table)
    if "date" in table:
        dates = [f"{d:.15g}" if isinstance(d, float) else d for d in table["date"].fillna("")]
        table = table.assign(date=dates)
    return data_table(table.rename(columns=_HEADINGS))


def _residuals(fit: Circulated) -> pd.DataFrame:
    """Return the residuals, beside what tells their rows apart."""
    columns = fit.data.places() | {"value": fit.data.results.value}
    columns |= {"included": fit.data.results.include}
    columns |= {str(name): column.to_numpy() for name, column in fit.residuals.items()}
    return written(pd.DataFrame(columns, index=fit.residuals.index))


def _flags(remark: str, en: float) -> str:
    return ", ".join([remark] * bool(remark) + ["|En| > 1"] * bool(abs(en) > 1))


@dataclass(kw_only=True)
class CirculationSection(Section):
    """A least-squares fit."""

    template = "circulation.html"
    model: LeastSquares

    @property
    def analysis(self) -> Circulated:
        """The fit as it was made."""
        return circulation_of(self.model)

    @property
    def method(self) -> LeastSquares:
        """The method, with the parameters in force when it was fitted."""
        return self.model._with(self.analysis.method._parameters())

    @property
    def attrs(self) -> Mapping[Any, Any]:
        """What is known of the source."""
        return self.analysis.data.attrs

    @property
    def labels(self) -> "pd.Index[Any]":
        """The laboratories."""
        return self.analysis.labels

    @property
    def coverage(self) -> str:
        """The coverage, in words."""
        return coverage_words(self.analysis)

    @property
    def slope_words(self) -> str:
        """The unit of the slopes, in words."""
        return summary.slope_words(self.analysis)

    @property
    def bilateral(self) -> pd.DataFrame | None:
        """The bilateral degrees of equivalence, unless there are none or too many."""
        return self.analysis.bilateral_doe if 1 < len(self.labels) <= MOST_PAIRED else None

    @cached_property
    def apart(self) -> "pd.Index[Any]":
        """The laboratories whose difference exceeds its expanded uncertainty."""
        return self.labels[abs(self.analysis.doe["en"].to_numpy()) > 1]

    def headline(self) -> list[tuple[str, str]]:
        """Name the main results."""
        return [pair for pair in summary.facts(self.analysis) if pair[0] != "Consistency"]

    def artefact_table(self) -> Table:
        """Round each artefact's value and slope."""
        return summary.artefact_table(self.analysis)

    def data_table(self) -> Table:
        """List the data."""
        return rounded_data(self.analysis.data.table())

    def unilateral_table(self) -> Table:
        """Round the degrees of equivalence, and add the weights and a remark."""
        fit = self.analysis
        table, width = summary.laboratory_table(fit), 2 + len(summary.DEVIATION_HEADINGS)
        columns = table.rows, fit.weights, summary.remarks(fit), fit.doe["en"]
        rows = [
            [*row[:width], f"{100 * weight:z.1f} %", _flags(remark, en)]
            for row, weight, remark, en in zip(*columns, strict=True)
        ]
        return Table([*table.header[:width], "Weight", ""], rows)

    def residual_table(self) -> Table:
        """Round the residuals, beside the artefact and the date of each."""
        fit, data = self.analysis, self.data_table()
        width, cells = 1 + len(fit.data.places()), summary.deviation_cells(fit.residuals)
        columns = data.rows, cells, fit.data.results.include, fit.residuals["en"]
        rows = [
            [*row[:width], *figures, _flags("" if included else "excluded", en)]
            for row, figures, included, en in zip(*columns, strict=True)
        ]
        return Table([*data.header[:width], *summary.DEVIATION_HEADINGS, ""], rows)

    @property
    def overview_legend(self) -> str:
        """What the headings of ``overview`` mean."""
        return (
            "Labs: the laboratories in the reference value, which is that of the first artefact. "
            "u: its standard uncertainty. τ: the dark uncertainty. p: the p-value of the "
            "consistency test. |En| > 1: how many laboratories differ by more than the expanded "
            f"uncertainty ({self.coverage}) of their degree of equivalence."
        )

    def overview(self) -> dict[str, str]:
        """Return a rounded row for the overview of many measurands."""
        fit, model = self.analysis, self.model
        total, included = len(fit.labels), int(fit.included.sum())
        return {
            "Labs": str(total) if included == total else f"{included} of {total}",
            "Artefacts": str(len(fit.data.artefacts)),
            "Reference value": matched(model.kcrv_, model.u_kcrv_),
            "u": two_digits(model.u_kcrv_),
            "τ" if fit.method.tau == "reml" else "τ (assumed)": two_digits(model.tau_),
            "p": p_value(fit.consistency.p_value),
            "|En| > 1": str(len(self.apart)),
        }

    def drawings(self) -> dict[str, Picture]:
        """Name the plots that apply."""
        fit = self.analysis
        wanted: dict[str, Picture] = {
            f"circulation-{number}": circulation(fit, name)
            for number, name in enumerate(fit.data.artefacts.names[:_MOST_DRAWN], 1)
        }
        wanted["doe"] = doe_chart(fit.doe, self.coverage, self.unit)
        if self.bilateral is not None:
            wanted["bilateral_doe"] = pairs_chart(self.labels, self.bilateral)
        return wanted

    def sheets(self) -> dict[str, pd.DataFrame]:
        """Return the unrounded tables by the title of their sheet."""
        fit, model = self.analysis, self.model
        first = written(fit.artefacts.reset_index()).iloc[0]
        row = {
            "method": type(model).__name__,
            "Laboratories": len(fit.labels),
            "included": int(fit.included.sum()),
            "Results": len(fit.data),
            "Artefacts": len(fit.data.artefacts),
            "First artefact": first["artefact"],
            **({"Epoch": first["epoch"]} if fit.method.drift else {}),
            "kcrv": model.kcrv_,
            "u_kcrv": model.u_kcrv_,
            **dict(zip(("low", "high"), fit.interval, strict=True)),
            "Coverage": self.coverage,
            "dof": fit.dof,
            "tau": model.tau_,
            **dict(
                zip(("Q", "Q dof", "p-value", "Birge ratio", "I²"), fit.consistency, strict=True)
            ),
            "Converged": model.converged_,
            "Dark uncertainty is": "estimated" if fit.method.tau == "reml" else "assumed",
        }
        tables = {
            "Data": written(fit.data.table()),
            "Artefacts": written(fit.artefacts.drop(columns=["epoch"] * (not fit.method.drift))),
            "Unilateral": fit.doe.drop(columns=["value", "u"]).assign(weight=fit.weights),
            "Bilateral": self.bilateral,
            "Residuals": _residuals(fit),
        }
        labelled = {
            title: flat(table).rename(columns=_HEADINGS)
            for title, table in tables.items()
            if table is not None
        }
        return {"Summary": pd.DataFrame([row]), **labelled}

    def fitted(self) -> dict[str, Any]:
        """Return all the labels and numbers that were fitted."""
        return flat(written(self.analysis.data.table())).to_dict("list")  # type: ignore[return-value]

    def remarks(self) -> Pairs:
        """List further rows for the sheet Notes."""
        yield from (pair for pair in self.headline() if pair[0] == "Separate loops")
        if len(self.labels) > MOST_PAIRED:
            yield (
                "Left out",
                f"Bilateral degrees of equivalence, beyond {MOST_PAIRED} laboratories.",
            )

    def about(self) -> Pairs:
        """Explain the sheets."""
        fit = self.analysis
        if fit.method.drift:
            per = "year" if fit.data.calendar else "unit of date"
            yield "Sheet Artefacts", f"Each value is that at the epoch. Slopes are per {per}."
        yield "Sheet Unilateral", f"{summary.laboratory_caption(fit)}. En = d / U(d)."
        yield "Sheet Bilateral", "d is the d of laboratory i minus that of laboratory j."
        yield "Sheet Residuals", "d is the result minus the fitted value of its artefact."


def circulation_section(measurand: str | None, model: LeastSquares) -> CirculationSection:
    """Return a least-squares fit's section."""
    warnings = list(circulation_of(model).notes)
    return CirculationSection(measurand=measurand, model=model, warnings=warnings)


def circulation_record(model: LeastSquares) -> dict[str, Any]:
    """Return a least-squares fit's results, for JSON."""
    fit = circulation_of(model)
    parameters = fit.method._parameters()
    if fit.data.calendar and fit.method.epoch is not None:
        parameters["epoch"] = str(fit.method.epoch)
    return {
        "method": "least-squares",
        "kcrv": model.kcrv_,
        "u_kcrv": model.u_kcrv_,
        "interval": model.interval_,
        "dof": model.dof_,
        "tau": model.tau_,
        "tau_assumed": fit.method.tau != "reml",
        "unit": fit.data.attrs.get("unit"),
        "converged": model.converged_,
        "consistency": fit.consistency._asdict(),
        "artefacts": written(fit.artefacts.reset_index()).to_dict("records"),
        "doe": fit.doe.assign(weight=fit.weights).reset_index().to_dict("records"),
        "residuals": _residuals(fit).reset_index().to_dict("records"),
        "parameters": parameters,
        "warnings": list(fit.notes),
    }


def circulation_text(model: LeastSquares) -> str:
    """Return the summary without its warnings, which a command prints apart."""
    return summary.summarise(circulation_of(model), with_notes=False)
