"""The result of ``diagnose``, and how it reads."""

import html
from dataclasses import dataclass, field

import pandas as pd

from kcjax._text.legible import printable
from kcjax._text.rounding import matched, two_digits
from kcjax._text.tables import Summary, Table


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """What ``diagnose`` found.

    Attributes
    ----------
    coverage : DataFrame
        For each ``tau``: how often the interval held the true value (``coverage``), how often a
        sound laboratory got an En beyond ±1 (``false_alarms``, the mean over the laboratories),
        and their standard errors ``coverage_se`` and ``false_alarms_se``. It has no rows if
        nothing was simulated.
    influence : DataFrame
        By laboratory: ``kcrv``, ``u_kcrv`` and ``tau`` without it, the ``shift`` of the reference
        value, and its ``en`` against the others. NaN where the others are too few.
    verdict : str
        The outcome in one sentence.
    worries : tuple of str
        What to worry about, apart from the fit's own warnings.
    notes : tuple of str
        What was simulated, and what could not be done.
    n_trials, seed : int
        The trials for each τ, and their seed.
    false_alarms_by_lab : DataFrame or None
        Each laboratory's share of false alarms, with a column for each ``tau``. None if a
        laboratory was judged in fewer than 100 trials.
    """

    __module__ = "kcjax"

    coverage: pd.DataFrame
    influence: pd.DataFrame
    verdict: str
    worries: tuple[str, ...]
    notes: tuple[str, ...]
    n_trials: int
    seed: int
    _title: str = field(default="", repr=False)
    _unit: str = field(default="", repr=False)
    _warnings: tuple[str, ...] = field(default=(), repr=False)
    false_alarms_by_lab: pd.DataFrame | None = None

    def summary(self) -> str:
        """Say in plain words what to worry about, and show the tables.

        Returns
        -------
        str
            Readable text, which a notebook shows as HTML.
        """
        title = f"Diagnosis of {self._title}"
        opening = [self.verdict, *self.worries, *(f"Warning: {note}" for note in self._warnings)]
        shown = tables(self)
        text = [*map(printable, [title, *opening])]
        text += [f"{printable(caption)}\n{table.text()}" for caption, table in shown]
        summary = Summary("\n\n".join([*text, *map(printable, self.notes)]))

        def paragraphs(*sentences: str) -> str:
            return "".join(f"<p>{html.escape(sentence)}</p>" for sentence in sentences)

        summary.markup = (
            f"<div><p><strong>{html.escape(title)}</strong></p>{paragraphs(*opening)}"
            f"{''.join(paragraphs(caption) + table.html() for caption, table in shown)}"
            f"{paragraphs(*self.notes)}</div>"
        )
        return summary

    def __repr__(self) -> str:
        return str(self.summary())


def tables(diagnosis: Diagnosis) -> list[tuple[str, Table]]:
    """Round the tables that have anything in them, and caption them."""

    def percent(share: float, error: float) -> str:
        return f"{100 * share:.1f} ± {100 * error:.1f}"

    unit = f" (in {diagnosis._unit})" if diagnosis._unit else ""
    found = []
    if len(diagnosis.coverage):
        rows = [
            [two_digits(tau), percent(*figures[:2]), percent(*figures[2:])]
            for tau, *figures in diagnosis.coverage.itertuples(index=False, name=None)
        ]
        header = [f"τ{unit}", "Coverage, %", "False alarms, %"]
        if (by_lab := diagnosis.false_alarms_by_lab) is not None:
            header.append("Most for one laboratory, %")
            for row, most in zip(rows, by_lab.max(), strict=True):
                row.append(f"{100 * most:.1f}")
        caption = "Simulated comparisons like this one (± one standard error)"
        found.append((caption, Table(header, rows)))
    if diagnosis.influence["kcrv"].notna().any():
        rows = [
            [
                str(lab),
                matched(kcrv, u),
                two_digits(u),
                two_digits(tau),
                matched(shift, u),
                matched(en, 0.1),
            ]
            for lab, kcrv, u, tau, shift, en in diagnosis.influence.itertuples(name=None)
        ]
        header = ["Without", "Reference value", "u", "τ", "Shift", "Its En against the others"]
        found.append((f"The fit without each laboratory{unit}", Table(header, rows)))
    return found
