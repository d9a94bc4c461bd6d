"""From an evaluation, or from one fitted model, to a report."""

import os
from pathlib import Path
from typing import Any

from kcjax._estimators.kind import view_of
from kcjax._evaluation.command import command_for
from kcjax._evaluation.document import document
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.results import Outcome, evaluate, result_of
from kcjax._evaluation.studies import study, wanted_methods
from kcjax._report import save
from kcjax._report.target import check_target
from kcjax._text.blocks import Document


def report_on(dossier: Dossier, name: str, *, progress: bool = False) -> tuple[Document, Outcome]:
    """Compute the report that is to have this file name."""
    others = wanted_methods(dossier)
    # Everything is fitted first, so that bad data are refused before the slow part.
    outcome = evaluate(dossier, full=True, progress=progress)
    study(outcome.results, others, progress=progress, **dossier.settings.get("diagnosis", {}))
    return document(outcome, command_for(dossier, "report", output=name), dossier.settings), outcome


def write_report(
    dossier: Dossier, path: str | os.PathLike[str], *, progress: bool, overwrite: bool
) -> Outcome:
    """Write the report on every measurand."""
    target = check_target(path, *dossier.paths, overwrite=overwrite)
    made, outcome = report_on(dossier, target.name, progress=progress)
    check_target(target, outcome.attrs, overwrite=True)
    save(target, made, overwrite=overwrite, progress=progress)
    return outcome


def report_model(
    model: Any, path: str | os.PathLike[str], methods: Any, *, progress: bool, overwrite: bool
) -> None:
    """Write the report of one fitted model."""
    target: Path = check_target(path, view_of(model).attrs, overwrite=overwrite)
    result = result_of(None, lambda: model, full=True)
    study([result], methods, progress=progress)
    save(target, document(Outcome([result])), overwrite=overwrite, progress=progress)
