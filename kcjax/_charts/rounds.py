"""The graphs of proficiency tests, precision studies and reference materials."""

from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.rounds.material import StabilityStudy
from kcjax._analysis.rounds.pitfalls import BANDWIDTH
from kcjax._analysis.rounds.precision import PrecisionStudy
from kcjax._analysis.rounds.proficiency import ACTION, WARNING, Round
from kcjax._analysis.rounds.study import Replicated
from kcjax._charts import marks
from kcjax._charts.arrange import for_report, upright
from kcjax._charts.bars import bar_chart
from kcjax._charts.marks import (
    Area,
    Band,
    Chart,
    Curve,
    Line,
    Mark,
    Matrix,
    Points,
    Rows,
    Rule,
    Span,
)
from kcjax._charts.matrix import classes_chart
from kcjax._charts.rows import rows_size
from kcjax._charts.scale import Scale
from kcjax._kernels.rounds.density import density

SIGNALS = {"No signal": marks.CALM, "Warning signal": marks.WARNING, "Action signal": marks.ALARM}
_SIZE = marks.WIDTH, 2.8
_FURTHEST = 6  # in σ_pt; a blunder must not flatten everything else
_MOST_STROKES = 200


def _either_side(limit: float, label: str, line: Line, signs: tuple[int, ...]) -> list[Rule]:
    return [Rule(sign * limit, label if sign > 0 else "", marks.RULE, line) for sign in signs]


def _signal_numbers(score: Any) -> Any:
    size = np.abs(score)
    return np.where(np.isnan(size), np.nan, 1.0 * (size > WARNING) + (size >= ACTION))


def signals_chart(scores: pd.DataFrame) -> Matrix:
    """Chart the signals of participants by analytes."""
    classes = SIGNALS | {"No signal": marks.PALE}
    return classes_chart(scores.index, scores.columns, classes, _signal_numbers(scores.to_numpy()))


def scores_chart(score: "pd.Series[float]", heading: str) -> Chart:
    """Chart the scores in rising order, with the limits of the signals."""
    score = score.dropna().sort_values(kind="stable")
    kinds = _signal_numbers(score.to_numpy())
    limits = _either_side(WARNING, f"±{WARNING}", "--", (1, -1))
    limits += _either_side(ACTION, f"±{ACTION}", "-", (1, -1))
    chart = bar_chart(
        score.index, score, heading, classes=SIGNALS, kinds=kinds, limits=limits, reach=_FURTHEST
    )
    return upright(chart._replace(other=Rows(score.index, numbering="Rank by score")))


def density_chart(made: Round, label: str | None = None) -> Chart:
    """Chart the kernel density of the results that count, and mark one participant's."""
    sigma, assigned, own = made.sigma, made.assigned, np.nan
    if label is not None:
        own = made.scores["value"].where(made.censored == "").rename(str)[label]
    low, high = np.quantile(made.x, [0.1, 0.9]) + sigma * np.array([-_FURTHEST, _FURTHEST])
    x = made.x[(low <= made.x) & (made.x <= high)]
    reach = ACTION * sigma * np.array([-1, 1])
    mine = np.clip(own, low, high)
    scale = Scale.covering(x.min() + reach[0], x.max() + reach[1], assigned + reach, mine, margin=0)
    position, height = density(made.x, BANDWIDTH * sigma)
    at = np.linspace(scale.low, scale.high, 400)
    height = np.interp(at, scale.place(position), height, 0, 0)
    strokes = scale.place(np.sort(x)[:: len(x) // _MOST_STROKES + 1])
    near = scale.place(assigned, WARNING * sigma * np.array([-1, 1]))
    drawn: list[Mark] = [
        Band(near[0], near[1], marks.PALE, f"Assigned value ± {WARNING} σ_pt"),
        Rule(float(scale.place(assigned)), "Assigned value"),
        Area(np.r_[at, at[-1], at[0]], np.r_[height, 0, 0], "Density"),
        Curve(at, height),
        Points(strokes, np.full(len(strokes), 0.03 * height.max()), "Results", "|"),
    ]
    if not np.isnan(own):
        words = "Your result" if mine == own else "Your result, beyond the axis"
        drawn.append(Rule(float(scale.place(mine)), words, marks.ACCENT, "--"))
    span = Span(0, 1.08 * height.max(), "Density", "none")
    return Chart(_SIZE, scale, scale.label("Result", made.data.unit), span, drawn)


def mandel_chart(made: PrecisionStudy, name: str) -> Chart:
    """Chart Mandel's h or k, with its limits at each level."""
    values, limits = made.labs[name], made.limits[name].dropna()
    rules = []
    lines: tuple[Line, ...] = (":", "--", "-")
    for level, limit, line in zip(limits.index, limits, lines, strict=False):
        rules += _either_side(limit, f"{100 * level:g} %", line, (1, -1) if name == "h" else (1,))
    kinds = (values.abs().to_numpy()[:, None] > limits.to_numpy()[:2]).sum(axis=1)
    classes = dict(zip(("", "Beyond 5 %", "Beyond 1 %"), SIGNALS.values(), strict=True))
    label = f"Mandel's {name}"
    return for_report(
        bar_chart(values.index, values, label, classes=classes, kinds=kinds, limits=rules)
    )


def groups_chart(made: Replicated, mean: float) -> Chart:
    """Chart each group's results and their mean, about the general mean."""
    scale = Scale.covering(made.origin + made.x)
    rows = np.arange(1.0, made.p + 1)
    drawn: list[Mark] = [
        Rule(float(scale.place(mean)), "General mean"),
        Points(scale.place(made.origin, made.x), rows[made.codes], "Result", hollow=True),
        Points(scale.place(made.origin, made.cells.mean), rows, "Mean", "D", color=marks.ACCENT),
    ]
    label = scale.label("Value", made.data.unit)
    return for_report(Chart(rows_size(made.names), scale, label, Rows(made.names), drawn))


def stability_chart(made: StabilityStudy) -> Chart:
    """Chart the results in time, with the line and its band up to the end of the shelf life."""
    length = max(made.span, made.method.shelf_life or 0)
    time = made.start + np.linspace(0, length, 81)
    line, half = made.band(time)
    scale = Scale.covering(made.origin + made.x, line - half, line + half)
    drawn: list[Mark] = [
        marks.ribbon(scale.place(line, -half), scale.place(line, half), time, "95 % band"),
        Curve(scale.place(line), time, "Fitted line", marks.RULE, 1.0),
        Points(scale.place(made.origin, made.x), made.time, "Result"),
    ]
    ends = time[0] - 0.03 * length, time[-1] + 0.03 * length
    span = Span(*ends, "Date", "dates") if made.data.calendar else Span(*ends, "Time")
    return Chart(_SIZE, scale, scale.label("Value", made.data.unit), span, drawn, upright=True)
