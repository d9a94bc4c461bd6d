"""From an evaluation, or from one fitted model, to a report."""

import os
from pathlib import Path
from typing import Any

from kcjax._estimators.kind import view_of
from kcjax._evaluation import codes, participants
from kcjax._evaluation.coded import Coded
from kcjax._evaluation.command import command_for
from kcjax._evaluation.document import document
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.results import Outcome, evaluate, opened, result_of
from kcjax._evaluation.settings import Settings, report_option
from kcjax._evaluation.studies import can_be_studied, study, wanted_methods
from kcjax._report import save
from kcjax._report.target import check_target, check_writable, write_whole
from kcjax._studies.progress import progress_bar
from kcjax._text.blocks import Document
from kcjax._warnings import warn


def report_on(dossier: Dossier, name: str, *, progress: bool = False) -> tuple[Document, Outcome]:
    """Compute the report that is to have this file name. Any key is that of ``key_for``."""
    others = wanted_methods(dossier)
    if report_option(dossier.settings, "codes"):
        opened(dossier)  # What is wrong is said with the true names.
        dossier, command = Coded(dossier, codes.key_for(dossier)), None
        others = wanted_methods(dossier)
    else:
        command = command_for(dossier, "report", output=name)
    # Everything is fitted first, so that bad data are refused before the slow part.
    outcome = evaluate(dossier, full=True, progress=progress)
    if others and not any(map(can_be_studied, outcome.results)):
        warn("No methods were compared: that is only for the result of a consensus method.")
    study(outcome.results, others, progress=progress, **dossier.settings.get("diagnosis", {}))
    return document(outcome, command, dossier.settings), outcome


def write_report(
    dossier: Dossier, path: str | os.PathLike[str], *, progress: bool, overwrite: bool
) -> Outcome:
    """Write the report on every measurand, and beside it any key and participants' reports."""
    target = check_target(path, *dossier.paths, overwrite=overwrite)
    if coded := report_option(dossier.settings, "codes"):
        check_writable(beside := codes.key_path(target), dossier.paths, "report")
        dossier.settings["codes"] = codes.stored_key(beside, dossier, overwrite=overwrite)
    made, outcome = report_on(dossier, target.name, progress=progress)
    check_target(target, outcome.attrs, overwrite=True)
    own, folder = {}, participants.folder_of(target)
    if report_option(dossier.settings, "participants"):
        own = participants.documents(dossier, outcome, target.suffix)
        participants.check_folder(folder, own, dossier, overwrite=overwrite)
        folder.mkdir(exist_ok=True)
    if coded:  # first, so that no report is ever without its key
        write_whole(beside, codes.key_text(dossier.settings["codes"]))
    save(target, made, overwrite=overwrite, progress=progress)
    with progress_bar("Participants", len(own), progress and bool(own)) as advance:
        for name, short in own.items():
            save(folder / name, short, overwrite=overwrite, progress=False)
            advance(1)
    return outcome


def report_model(
    model: Any,
    path: str | os.PathLike[str],
    methods: Any,
    settings: Settings,
    *,
    progress: bool,
    overwrite: bool,
) -> None:
    """Write the report of one fitted model."""
    target: Path = check_target(path, view_of(model).attrs, overwrite=overwrite)
    result = result_of(None, lambda: model, full=True)
    wanted = [] if methods is None and not report_option(settings, "appendix") else methods
    study([result], wanted, progress=progress)
    save(
        target, document(Outcome([result]), None, settings), overwrite=overwrite, progress=progress
    )
