"""The result for each measurand, with all that is shown of it computed in time for its warnings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from kcjax._estimators.base import Consensus
from kcjax._estimators.kind import view_of
from kcjax._evaluation.decisions import Decision, in_force, refuse_unmatched
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.measurands import caught, for_each
from kcjax._studies.diagnosis import Diagnosis
from kcjax._text.blocks import Block
from kcjax._views.sources import doubts
from kcjax._views.view import View
from kcjax._warnings import warn


@dataclass
class Result:
    """One measurand's fitted model, its blocks, and any studies of it."""

    measurand: str | None
    model: Any
    view: View
    blocks: list[Block]
    appendix: list[Block]
    warnings: list[str]
    decisions: Sequence[Decision] = ()
    among: int = 1
    """How many measurands have its method."""
    others: Mapping[str, Consensus] = field(default_factory=dict)
    compared: pd.DataFrame | None = None
    diagnosis: Diagnosis | None = None

    @property
    def worries(self) -> Sequence[str]:
        """What the diagnosis found, beyond the fit's own warnings."""
        return () if self.diagnosis is None else self.diagnosis.worries


class Outcome(NamedTuple):
    """The results, and why any measurand has none."""

    results: Sequence[Result]
    skipped: Mapping[str, str] = {}
    warnings: Sequence[str] = ()
    """Those about no single measurand, apart from the reader's doubts."""

    @property
    def attrs(self) -> Mapping[Any, Any]:
        """What is known of the sources."""
        attrs = dict(self.results[0].view.attrs)
        # A measurand's own method may have read the file otherwise.
        if notes := [note for each in self.results for note in each.view.attrs.get("notes", ())]:
            attrs["notes"] = list(dict.fromkeys(notes))
        return attrs


def outcome_of(
    results: Sequence[Result], general: Sequence[str], skipped: Mapping[str, str] = {}
) -> Outcome:
    """Gather the results, and the warnings about no single one that are not the reader's doubts."""
    doubted = doubts(results[0].view.attrs)
    return Outcome(results, skipped, [message for message in general if message not in doubted])


def result_of(measurand: str | None, fit: Callable[[], Any], *, full: bool) -> Result:
    """Fit, and compute what a summary shows or, if ``full``, what a report does."""
    with caught() as raised:
        view = view_of(model := fit())
        blocks, appendix = list(view.blocks(full)), list(view.appendix() if full else ())
    own = view.warnings()
    for message, category in raised.items():
        warn(message, category)
        # A library's notice of deprecation says nothing about the results.
        matters = issubclass(category, UserWarning | RuntimeWarning)
        if matters and not any(message in known for known in own):
            own.append(message)
    return Result(measurand, model, view, blocks, appendix, own)


def result_for(dossier: Dossier, measurand: str | None, *, full: bool) -> Result:
    """Return the result for one measurand of an evaluation, with what was decided about it."""
    result = result_of(measurand, lambda: dossier.model(measurand), full=full)
    result.decisions, result.among = in_force(dossier, measurand), dossier.alike(measurand)
    return result


def opened(dossier: Dossier) -> tuple[list[str | None], list[str]]:
    """Read and check everything. Return the measurands, and the warnings about no single one."""
    general: dict[str, type[Warning]] = {}
    try:
        with caught() as general:
            dossier.check()
            refuse_unmatched(dossier)
            return dossier.measurands, list(general)
    finally:  # Changed data or a doubt may be why a decision no longer matches.
        for message, category in general.items():
            warn(message, category)


def evaluate(dossier: Dossier, *, full: bool = False, progress: bool = False) -> Outcome:
    """Return the result for each measurand."""
    if "measurand" not in dossier.settings:
        dossier.method()  # Its parameters are checked before any file is read.
    measurands, general = opened(dossier)
    results, skipped = for_each(
        measurands,
        lambda name: result_for(dossier, name, full=full),
        skip_unfittable=dossier.settings.get("skip_unfittable", False),
        progress=progress,
    )
    return outcome_of(list(results.values()), general, skipped)
