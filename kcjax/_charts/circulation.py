"""A circulation: results against time, with each artefact's fitted line and its band."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from kcjax._analysis.circulation.fit import Circulated
from kcjax._charts.marks import (
    ACCENT,
    RULE,
    WIDTH,
    Array,
    Bars,
    Chart,
    Curve,
    Mark,
    Points,
    Span,
    Words,
    ribbon,
)
from kcjax._charts.scale import Scale
from kcjax._text.legible import legible

_MOST_NAMED = 40  # results
_LONGEST_NAME = 12


def _times(fit: Circulated, shown: Any) -> tuple[Array, Span]:
    """Return each row's time or, unless all have one, its place among its artefact's rows."""
    time, codes = fit.data.time, fit.data.artefacts.codes
    words: Any = ("Date", "dates" if fit.data.calendar else "numbers")
    if time is None or np.isnan(time).any():
        time = np.tril(codes[:, None] == codes).sum(axis=1).astype(float)
        words = ("Order in the table", "whole")
    first, last = time[shown].min(), time[shown].max()
    margin = 0.04 * (last - first) or 0.5
    return time, Span(first - margin, last + margin, *words)


def circulation(fit: Circulated, artefact_name: Hashable, *others: Hashable) -> Chart:
    """Chart an artefact's results, and those of any others on the same axes."""
    data, artefacts = fit.data, list(fit.data.artefacts.names)
    chosen = [artefacts.index(name) for name in (artefact_name, *others)]
    shown = np.isin(data.artefacts.codes, chosen)
    (time, span), value, u = _times(fit, shown), data.results.value, data.results.u
    grid = np.linspace(span.low, span.high, 81)
    lines = [fit.line(artefact).at(grid, np) for artefact in chosen]
    ends = [centre + sign * band for centre, band in lines for sign in (-1, 1)]
    scale = Scale.covering(value[shown] - u[shown], value[shown] + u[shown], *ends)

    marks: list[Mark] = []
    for artefact, (centre, band) in zip(chosen, lines, strict=True):
        marks.append(Curve(scale.place(centre), grid, "Fitted value", RULE, 1.0))
        edges = scale.place(centre, -band), scale.place(centre, band)
        marks.append(ribbon(*edges, grid, "Its standard uncertainty"))
        if others:
            name = legible(artefacts[artefact])
            marks.append(Words(scale.place(centre[-1:]), grid[-1:], [name], "right"))
    x, low, high = (scale.place(value, sign * u) for sign in (0, -1, 1))
    marks.append(Bars(low[shown], high[shown], time[shown], 1.25))

    # A laboratory that measured one artefact more than once is joined up.
    visits = data.artefacts.codes * len(data.labs) + data.labs.codes
    repeated, include = np.bincount(visits)[visits] > 1, data.results.include
    for each in np.unique(visits[shown & repeated]):
        rows = np.flatnonzero(visits == each)
        rows = rows[np.argsort(time[rows], kind="stable")]
        marks.append(Curve(x[rows], time[rows], "", ACCENT, 1.0, ":"))
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "Result ± u": (include & ~repeated, {}),
        "Repeats by one laboratory": (include & repeated, {"shape": "D", "color": ACCENT}),
        "Excluded": (~include, {"hollow": True}),
    }
    for label, (kind, style) in kinds.items():
        if (rows := shown & kind).any():
            marks.append(Points(x[rows], time[rows], label, **style))

    if shown.sum() <= _MOST_NAMED:
        names = [legible(label) for label in data.labs.by_row[shown]]
        names = [f"{n[:8]}…{n[-3:]}" if len(n) > _LONGEST_NAME else n for n in names]
        crowded = sum(len(name) + 2 for name in names) > 70
        marks.append(Words(high[shown], time[shown], names, "turned" if crowded else "above"))
        headroom = (0.25 if crowded else 0.06) * (scale.high - scale.low)
        scale = scale._replace(high=scale.high + headroom)
    label = scale.label("Value", fit.unit)
    if data.has_artefacts and not others:
        label = f"Artefact {legible(artefact_name)}\n{label}"
    return Chart((WIDTH, 2.8), scale, label, span, marks, upright=True)
