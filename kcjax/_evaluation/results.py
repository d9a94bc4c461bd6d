"""The result for each measurand, with all that is shown of it computed in time for its warnings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from kcjax._estimators.base import Consensus
from kcjax._estimators.kind import view_of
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
    reasons: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The verb and the reason of each decision on a laboratory."""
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
        return self.results[0].view.attrs


def result_of(measurand: str | None, fit: Callable[[], Any], *, full: bool) -> Result:
    """Fit, and compute what a summary shows or, if ``full``, what a report does."""
    with caught() as raised:
        view = view_of(model := fit())
        blocks, appendix = list(view.blocks(full)), list(view.appendix() if full else ())
    own = view.warnings()
    for message, category in raised.items():
        warn(message, category)
        # A library's notice of deprecation says nothing about the results.
        if issubclass(category, UserWarning | RuntimeWarning):
            own += [] if any(message in known for known in own) else [message]
    return Result(measurand, model, view, blocks, appendix, own)


def opened(dossier: Dossier) -> tuple[list[str | None], list[str]]:
    """Read and check everything. Return the measurands, and the warnings about no single one."""
    general: dict[str, type[Warning]] = {}
    try:
        with caught() as general:
            dossier.check()
            return dossier.measurands, list(general)
    finally:  # Changed data or a doubt may be why a decision no longer matches.
        for message, category in general.items():
            warn(message, category)


def evaluate(
    dossier: Dossier,
    only: Sequence[str | None] | None = None,
    *,
    full: bool = False,
    progress: bool = False,
) -> Outcome:
    """Return the result for each measurand, or for ``only`` some."""
    if "measurand" not in dossier.settings:
        dossier.method()  # Its parameters are checked before any file is read.
    measurands, general = opened(dossier)
    results, skipped = for_each(
        measurands if only is None else only,
        lambda name: result_of(name, lambda: dossier.model(name), full=full),
        skip_unfittable=dossier.settings.get("skip_unfittable", False),
        progress=progress,
    )
    for name, result in results.items():
        result.reasons = dossier.reasons(name)
    outcome = Outcome(list(results.values()), skipped)
    doubted = doubts(outcome.attrs)
    return outcome._replace(warnings=[message for message in general if message not in doubted])
