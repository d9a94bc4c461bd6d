"""What the studies of a fit show: the methods side by side, and the diagnosis."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from kcjax._charts import intervals
from kcjax._notices import Notice, spell
from kcjax._text.blocks import (
    Block,
    Column,
    Figure,
    Notices,
    Paragraph,
    Shown,
    Table,
    figures,
    names,
    uncertainties,
)
from kcjax._text.rounding import guide_for, matched
from kcjax._views.tables import in_unit

_SCORES = (
    "Score: the mean log density of each laboratory as the others predict it; higher is better. "
    "s.e.: the standard error of its difference from the best."
)


def annotated(compared: pd.DataFrame) -> pd.DataFrame:
    """Add to the result of ``compare`` the columns ``family`` and ``tau_assumed``."""
    attrs = compared.attrs
    families = [attrs["families"].get(name) for name in compared.index]
    return compared.assign(
        family=pd.Series(families, compared.index, object),
        tau_assumed=compared.index.isin(attrs["tau_assumed"]),
        note=pd.Series(
            [_joined(attrs["notices"][name]) for name in compared.index], compared.index, object
        ),
    )


def _joined(notices: list[Notice], name: str | None = None) -> Notice:
    """Join the causes of notices. Without its ``name``, one note serves methods that fail alike."""
    parts = [part for notice in notices for part in (" ", *notice.parts)][1:]
    return Notice(*("this method" if part == name else part for part in parts))


def _or_dash(figure: float, guide: float) -> str:
    return "-" if math.isnan(figure) else matched(figure, guide)


def _tau(tau: float, assumed: bool) -> str:
    return "0*" if assumed and math.isfinite(tau) else _or_dash(tau, tau)


def _score(score: float) -> str:
    return f"{score:.1e}" if abs(score) >= 1e5 else _or_dash(score, 0.1)


def _methods_chart(compared: pd.DataFrame) -> Any:
    plain = {name: spell(title, "plain") for name, title in compared.attrs["titles"].items()}
    table = compared.rename(index=plain)
    table.attrs["families"] = {plain[name]: each for name, each in table.attrs["families"].items()}
    return intervals.methods(table)


def compared_blocks(compared: pd.DataFrame, coverage: str) -> Iterator[Block]:
    """Show the result of ``compare``."""
    attrs, rows = compared.attrs, annotated(compared)
    notes = [_joined(attrs["notices"][name], name) for name in compared.index]
    marks = {note: f"[{k}]" for k, note in enumerate(dict.fromkeys(filter(None, notes)), 1)}
    guide = list(map(guide_for, rows["u_kcrv"], rows["low"], rows["high"]))
    columns = [
        names("Method", attrs["titles"].values(), shown=Shown.READ),
        names("Method", map(str, compared.index), shown=Shown.WORKBOOK),
        Column("Value", rows["kcrv"], _or_dash, guide, in_sheet="Reference value"),
        Column("u", rows["u_kcrv"], _or_dash, rows["u_kcrv"], in_sheet="Standard uncertainty"),
        Column("Low", rows["low"], _or_dash, guide, in_sheet="Interval low"),
        Column("High", rows["high"], _or_dash, guide, in_sheet="Interval high"),
        Column("τ", rows["tau"], _tau, rows["tau_assumed"], in_sheet="Dark uncertainty"),
        Column("Score", rows["loo_score"], _score),
        Column("s.e.", rows["loo_score_se"], _score, in_sheet="Score s.e."),
        Column("", [marks.get(note, "") for note in notes], shown=Shown.READ),
        Column("Note", rows["note"], shown=Shown.WORKBOOK),
        Column("Family", rows["family"], shown=Shown.WORKBOOK),
        Column("Dark uncertainty assumed", rows["tau_assumed"], shown=Shown.WORKBOOK),
    ]
    caption = f"Reference values and {coverage} intervals{in_unit(attrs.get('unit') or '')}"
    groups = intervals.family_starts(compared)
    yield Table(caption, columns, _SCORES, Shown.ALL, "Methods", groups=groups)
    yield Paragraph(_SCORES, shown=Shown.SUMMARY)
    yield Paragraph(attrs["verdict"], shown=Shown.ALL, topic="Methods")
    footnotes = [Notice(f"{mark} ", note) for note, mark in marks.items()]
    if (rows["tau_assumed"] & rows["tau"].notna()).any():
        footnotes.insert(0, Notice("* This method assumes that there is no dark uncertainty τ."))
    yield from (Paragraph(note, style="aside", shown=Shown.READ) for note in footnotes)
    yield Figure(
        "Methods side by side",
        partial(_methods_chart, compared),
        "The first row is the chosen method.",
    )


def _with_error(share: float, error: float) -> str:
    return f"{100 * share:.1f} ± {100 * error:.1f}"


def _simulated(diagnosis: Any, unit: str) -> Table:
    found = diagnosis.coverage
    columns = [uncertainties(f"τ{unit}", found["tau"], in_sheet="Dark uncertainty")]
    for key, heading in (("coverage", "Coverage"), ("false_alarms", "False alarms")):
        errors = found[f"{key}_se"]
        columns += [
            Column(f"{heading}, %", found[key], _with_error, errors, in_sheet=heading),
            Column(f"{heading} s.e.", errors, shown=Shown.WORKBOOK),
        ]
    if (by_lab := diagnosis.false_alarms_by_lab) is not None:
        columns.append(figures("Most for one laboratory, %", 100 * by_lab.max(), 1.0))
    caption = "Simulated comparisons like this one (± one standard error)"
    legend = "Shares of simulated comparisons, for each true dark uncertainty."
    return Table(caption, columns, legend, Shown.ALL, "Coverage")


def _influence(found: pd.DataFrame, unit: str) -> Table:
    columns = [
        names("Without", found.index, in_sheet="Laboratory"),
        figures("Reference value", found["kcrv"], found["u_kcrv"]),
        uncertainties("u", found["u_kcrv"], in_sheet="Standard uncertainty"),
        uncertainties("τ", found["tau"], in_sheet="Dark uncertainty"),
        figures("Shift", found["shift"], found["u_kcrv"]),
        figures("Its En against the others", found["en"], 0.1, in_sheet="En"),
    ]
    shown = Shown.ALL if found["kcrv"].notna().any() else Shown.WORKBOOK
    legend = "Each row is a refit without one laboratory."
    return Table(f"The fit without each laboratory{unit}", columns, legend, shown, "Influence")


def diagnosis_blocks(diagnosis: Any, unit: str, warnings: Any = ()) -> Iterator[Block]:
    """Show a ``Diagnosis``, with any ``warnings`` of the fit."""
    unit = f" (in {unit})" if unit else ""
    yield Paragraph(diagnosis.verdict, shown=Shown.ALL, topic="Diagnosis")
    yield Notices("What to worry about", diagnosis.worries, "Diagnosis")
    yield Notices("Warnings", warnings)
    if len(diagnosis.coverage):
        yield _simulated(diagnosis, unit)
    yield _influence(diagnosis.influence, unit)
    for note in diagnosis.notes:
        yield Paragraph(note, style="aside", shown=Shown.ALL, topic="Diagnosis")
