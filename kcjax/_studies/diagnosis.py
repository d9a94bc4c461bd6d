"""The result of ``diagnose``, and how it reads."""

from dataclasses import dataclass, field

import pandas as pd

from kcjax._text.plain import summary_of
from kcjax._views.studies import diagnosis_blocks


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
        blocks = diagnosis_blocks(self, self._unit, self._warnings)
        return summary_of(f"Diagnosis of {self._title}", blocks)

    def __repr__(self) -> str:
        return str(self.summary())
