"""A short report for each participant, which names no other."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from kcjax._evaluation.across import by_kind
from kcjax._evaluation.coded import Coded
from kcjax._evaluation.codes import key_for
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.results import Outcome
from kcjax._evaluation.settings import HEAD, report_option
from kcjax._inputs.checks import listed
from kcjax._notices import Notice, option
from kcjax._report import render
from kcjax._report.target import check_target, check_writable
from kcjax._studies.progress import progress_bar
from kcjax._text.blocks import Block, Document, Paragraph
from kcjax._warnings import warn

_UNSAFE = re.compile(r"[^\w .,()&+'-]")
_DEVICE = re.compile(r"(?i)(?=(con|prn|aux|nul|com\w|lpt\w) *(\.|$))")
_LONGEST = 60  # characters; Windows limits a whole path to 260


def file_names(labels: Iterable[str]) -> Iterator[str]:
    """Name a file after each label, so that Windows takes the names and tells them apart."""
    taken: set[str] = set()
    for label in labels:
        safe = _UNSAFE.sub("_", unicodedata.normalize("NFC", label))[:_LONGEST].strip(" .")
        name = stem = f"_{safe}" if not safe or _DEVICE.match(safe) else safe
        count = 1
        while name.upper() in taken:
            name = f"{stem} ({(count := count + 1)})"
        taken.add(name.upper())
        yield name


def folder_of(report: PurePath) -> Path:
    """Return where the participants' reports are kept."""
    return Path(report.with_name(f"{report.stem}-participants"))


def documents(dossier: Dossier, outcome: Outcome, suffix: str) -> dict[str, Document]:
    """Lay out each participant's report, by its file's name."""
    found: dict[str, list[Block]] = {}
    absent = list(outcome.skipped)
    for kind, views in by_kind(outcome.results).items():
        if own := kind.for_participants(views):
            found |= own
        else:
            absent += map(str, views)
    if not found:
        cause = "only a proficiency test has a report for each participant: leave out "
        raise ValueError(Notice(cause, option("participants", "that choice")))
    if absent:
        warn(f"The participants' reports leave out {listed(absent)}, for having no scores.")
    lacking = [Paragraph(f"There are no scores for {'; '.join(absent)}.")] if absent else []
    coded = report_option(dossier.settings, "codes")
    key = key_for(dossier) if coded else {}
    names = {code: lab for lab, code in key.items()}
    said = Coded(dossier, key).settings if coded else dossier.settings  # cleared of names
    title = said.get("title") or outcome.attrs.get("title") or outcome.results[0].view.report_title
    head = [f"{line.title()}: {said[line]}" for line in HEAD[1:] if said.get(line)]
    made = {}
    for label, blocks in found.items():
        name = names.get(label, label)
        lines = [f"Participant: {name}", *([f"Your code: {label}"] if coded else []), *head]
        made[name] = Document(title, lines, [*blocks, *lacking])
    labels = sorted(made)
    return {stem + suffix: made[k] for stem, k in zip(file_names(labels), labels, strict=True)}


def check_folder(folder: Path, files: Iterable[str], dossier: Dossier, *, overwrite: bool) -> None:
    """Raise if any of the files could not or should not be written there."""
    if not folder.exists():
        check_writable(folder, (), "report")
        return
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder: give the report another name")
    targets = [check_target(folder / name, *dossier.paths, overwrite=overwrite) for name in files]
    known = {target.name.upper() for target in targets}
    earlier = sorted(path.name for path in folder.glob(f"*{targets[0].suffix}"))
    if stale := [name for name in earlier if name.upper() not in known]:
        warn(f"{folder} also holds {listed(stale)}, from no present participant. Do not send it.")


def bundled(dossier: Dossier, outcome: Outcome, name: str, content: bytes) -> tuple[str, bytes]:
    """Return a report's name and bytes, or those of an archive with the participants' too."""
    if not report_option(dossier.settings, "participants"):
        return name, content
    report, packed = PurePath(name), io.BytesIO()
    own = documents(dossier, outcome, report.suffix)
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
        progress_bar("Participants", len(own), False) as advance,
    ):
        archive.writestr(name, content)
        for file, document in own.items():
            archive.writestr(f"{folder_of(report)}/{file}", render(document, report.suffix))
            advance(1)
    return "reports.zip", packed.getvalue()
