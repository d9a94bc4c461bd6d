"""What the page opens, saves and downloads. The server has only their bytes."""

import base64
import json
from pathlib import Path, PurePath

from kcjax import datasets
from kcjax._evaluation import codes, file, participants
from kcjax._evaluation.command import command_for, file_name, needs_a_file
from kcjax._evaluation.decisions import for_saving
from kcjax._evaluation.dossier import Dossier, Origin
from kcjax._evaluation.records import as_json, outcome_record
from kcjax._evaluation.reports import report_on
from kcjax._evaluation.results import Outcome, evaluate
from kcjax._evaluation.settings import prefixes, purposes, report_option
from kcjax._files.source import Source
from kcjax._notices import Notice, as_notice
from kcjax._report import render
from kcjax._report.target import FORMATS
from kcjax._warnings import held
from kcjax._web.desk import Desk
from kcjax._web.jobs import Answer
from kcjax._web.markup import macros


def _packed(name: str, content: bytes) -> Answer:
    return {"name": name, "base64": base64.b64encode(content).decode()}


def open_file(desk: Desk) -> Answer:
    """Unpack an evaluation's file. Of the files that it only names, the page will ask."""
    if not isinstance(source := desk.choices.sources.get("evaluation"), Source):
        raise ValueError("there is no file to open")
    saved, files = file.loads(source.data, source.name), {}
    for purpose in purposes(saved.settings):
        name = saved.settings[purpose]["file"]
        if purpose in saved.embedded:
            files[purpose] = _packed(name, saved.embedded[purpose].data)
        elif name in datasets.names():
            files[purpose] = {"name": name, "dataset": name}
    origin = source.name, saved.text.partition("\n[embedded")[0]
    return {"settings": json.dumps(saved.settings), "files": files, "origin": origin}


def save_file(desk: Desk) -> Answer:
    """Write the evaluation with its data. The settings come back with today's digests."""
    dossier, origin = desk.dossier, desk.dossier.origin
    embedded = {k: each for k, each in dossier.sources.items() if isinstance(each, Source)}
    content = file.dumps(saved := for_saving(dossier), embedded, origin.text if origin else "")
    try:
        file.loads(content, name := file_name(dossier))
    except ValueError as error:
        why = "it could not be opened again. "
        raise ValueError(Notice(why, as_notice(error))) from None
    dated = {each: saved[each] for each in embedded if "sha256" in desk.settings[each]}
    return _packed(name, content) | {"settings": json.dumps(desk.settings | dated)}


def _for_all(desk: Desk) -> Dossier:
    """Like the page, a download does not stop at a measurand that cannot be fitted."""
    added = {"skip_unfittable": True} if len(desk.measurands) > 1 else {}
    in_a_file = desk.dossier.origin or needs_a_file(desk.settings)
    origin = Origin(file_name(desk.dossier), "", {}, added) if in_a_file else None
    return Dossier(desk.settings | added, desk.choices.sources, desk.memo, origin)


def recipes(desk: Desk) -> str:
    """Show the command and the Python lines that give the results again."""
    dossier = _for_all(desk)
    pasted = {purpose: desk.settings[purpose]["file"] for purpose in desk.choices.pasted}
    shown: str = macros("result.html").recipes(
        command_for(dossier, "fit"), file_name(dossier), bool(dossier.origin), pasted
    )
    return shown


def download(desk: Desk) -> Answer:
    """Make a report, its key or the JSON, on all the measurands, as the commands do."""
    suffix, dossier = desk.choices.suffix, _for_all(desk)
    stem, coded = PurePath(file_name(dossier)).stem, report_option(desk.settings, "codes")
    report = "coded-report" if coded else f"{stem}-report"  # The file's name might tell.
    needs = None
    if suffix in FORMATS:
        document, outcome = report_on(dossier, name := report + suffix)
        with held() as raised:
            name, content = participants.bundled(dossier, outcome, name, render(document, suffix))
        outcome = outcome._replace(warnings=[*outcome.warnings, *raised])
        needs = dossier.origin.path if dossier.origin and not coded else None
    elif suffix == ".key":
        name, outcome = codes.key_path(Path(report + suffix)).name, Outcome([])
        content = codes.key_text(codes.key_for(dossier))
    else:
        name, outcome = f"{stem}-result.json", evaluate(dossier)
        content = f"{as_json(outcome_record(outcome), prefixes(desk.settings))}\n".encode()
    missing = [Notice(f"{each}: ", why) for each, why in outcome.skipped.items()]
    note = macros("result.html").downloaded(name, needs, missing, outcome.warnings)
    return _packed(name, content) | {"boxes": {"download": note}}
