"""Charts with a point and its bars on each row."""

from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.phrases import coverage_words
from kcjax._charts.marks import ACCENT, BAND, PALE, Band, Bars, Chart, Mark, Points, Rows, Rule
from kcjax._charts.rows import rows_size
from kcjax._charts.scale import Scale

_THIN, _THICK = 1.0, 3.2


def on_rows(x: Any, shown: Any, label: str = "", **style: Any) -> list[Mark]:
    """Mark the rows that are shown, if there are any."""
    rows = np.asarray(np.flatnonzero(shown) + 1, float)
    return [Points(x[shown], rows, label, **style)] if shown.any() else []


def _bars(low: Any, high: Any, width: float, label: str) -> Bars:
    return Bars(low, high, np.arange(1.0, len(low) + 1), width, label)


def _differences(analysis: Analysis) -> Chart:
    """Chart each result against its own reference value, which is at 0."""
    data, included, u = analysis.data, analysis.included, analysis.stated.results.u
    d, whole = data.results.value, data.results.u
    scale = Scale.covering(0.0, d - whole, d + whole)
    marks = [
        Rule(float(scale.place(0.0)), "Each result's own reference value"),
        _bars(scale.place(d, -u), scale.place(d, u), _THICK, "Result ± u"),
        _bars(scale.place(d, -whole), scale.place(d, whole), _THIN, "With the reference's u"),
        *on_rows(scale.place(d), included),
        *on_rows(scale.place(d), ~included, "Excluded", hollow=True),
    ]
    label = scale.label("Value minus its own reference value", analysis.unit)
    return Chart(rows_size(data.labels), scale, label, Rows(data.labels), marks)


def results(analysis: Analysis) -> Chart:
    """Chart the results against the reference value."""
    if analysis.own_references:
        return _differences(analysis)
    data, main = analysis.data, analysis.headline
    value, u = np.asarray(data.results.value), np.asarray(data.results.u)
    included = analysis.included
    kcrv, u_kcrv, tau = float(main.kcrv), float(main.u_kcrv), float(main.tau)
    total = np.hypot(u, tau)
    reach = total if np.isfinite(tau) else u
    low, high = (value - reach).min(), (value + reach).max()
    # With few degrees of freedom the interval can dwarf the results, which matter more here.
    interval = np.clip(analysis.interval, low - 3 * (high - low), high + 3 * (high - low))
    scale = Scale.covering(low, high, kcrv, interval)

    marks: list[Mark] = [Rule(float(scale.place(kcrv)), "Reference value")]
    if np.isfinite(u_kcrv):
        left, right = scale.place(kcrv, np.array([-u_kcrv, u_kcrv]))
        marks.append(Band(left, right, BAND, "Its standard uncertainty"))
    left, right = scale.place(analysis.interval)
    marks.append(Band(left, right, PALE, f"Its interval ({coverage_words(analysis)})"))
    marks.append(_bars(scale.place(value, -u), scale.place(value, u), _THICK, "Result ± u"))
    if tau > 0:
        ends = scale.place(value, -total), scale.place(value, total)
        marks.append(_bars(*ends, _THIN, "With dark uncertainty"))
    marks += on_rows(scale.place(value), included)
    marks += on_rows(scale.place(value), ~included, "Excluded", hollow=True)
    label = scale.label("Value", analysis.unit)
    return Chart(rows_size(data.labels), scale, label, Rows(data.labels), marks)


def doe_chart(
    table: pd.DataFrame, coverage: str, unit: str, against: str = "the reference value"
) -> Chart:
    """Chart a table of unilateral degrees of equivalence."""
    d, expanded, included = (table[name].to_numpy() for name in ("d", "U_d", "included"))
    apart = np.abs(d) > expanded
    scale = Scale.covering(0.0, d, d - expanded, d + expanded)

    ends = scale.place(d, -expanded), scale.place(d, expanded)
    square: dict[str, Any] = {"shape": "s", "color": ACCENT}
    marks = [
        Rule(0.0),
        _bars(*ends, 1.5, f"d ± U(d) ({coverage})"),
        *on_rows(d, included & ~apart),
        *on_rows(d, included & apart, "|d| > U(d)", **square),
        *on_rows(d, ~included & ~apart, "Excluded", hollow=True),
        *on_rows(d, ~included & apart, "Excluded, |d| > U(d)", hollow=True, **square),
    ]
    label = scale.label(f"Difference d from {against}", unit)
    return Chart(rows_size(table.index), scale, label, Rows(table.index), marks)


def compared_with(analysis: Analysis) -> str:
    """Name what a fit's degrees of equivalence are differences from."""
    if analysis.own_references:
        return "its own reference value"
    return "the others" if analysis.method.doe == "leave_one_out" else "the reference value"


def family_starts(compared: pd.DataFrame) -> dict[int, str]:
    """Return the position of each row of ``compare`` that begins a family, and the family."""
    families = [compared.attrs.get("families", {}).get(name) for name in compared.index]
    runs = enumerate(zip([None, *families], families, strict=False))
    return {row: family for row, (above, family) in runs if family and family != above}


def methods(compared: pd.DataFrame) -> Chart:
    """Chart the reference values of several methods."""
    columns = ["kcrv", "u_kcrv", "low", "high"]
    if not isinstance(compared, pd.DataFrame) or not set(columns) <= set(compared.columns):
        raise TypeError(f"expected the table from kcjax.compare, with {', '.join(columns)}")
    kcrv, u, low, high = compared[columns].to_numpy(float).T
    if not (applies := np.isfinite(kcrv)).any():
        raise ValueError("there is nothing to plot: no method in the table has a reference value")
    u = np.where(np.isfinite(u), u, np.nan)
    scale = Scale.covering(kcrv, low, high, kcrv - u, kcrv + u)

    marks = [
        *on_rows(scale.place(kcrv), applies, "Reference value"),
        _bars(scale.place(kcrv, -u), scale.place(kcrv, u), _THICK, "Standard uncertainty"),
        _bars(scale.place(low), scale.place(high), _THIN, "Interval"),
    ]
    remarks = [(row + 1, "not applicable") for row in np.flatnonzero(~applies).tolist()]
    label = scale.label("Reference value", compared.attrs.get("unit"))
    families = [(row + 1, name) for row, name in family_starts(compared).items()]
    rows = Rows(compared.index, remarks, families)
    return Chart(rows_size(compared.index), scale, label, rows, marks)
