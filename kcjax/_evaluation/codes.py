"""The key: each laboratory's code, which stays with it from one report to the next."""

import hashlib
import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path

from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.settings import SEQUELS, purposes
from kcjax._notices import Notice
from kcjax._report.target import OVERWRITE
from kcjax._text.legible import legible

Key = dict[str, str]
"""Each laboratory's code."""
_KEY_HEADING = "Code\tLaboratory"


def has_labs(purpose: str) -> bool:
    """Say whether the labels in the file of this purpose are laboratories."""
    files = [sequel.files[purpose] for sequel in SEQUELS if purpose in sequel.files]
    return files[0].labs if files else purpose == "data"


def _shuffled(labs: Iterable[str], dossier: Dossier) -> list[str]:
    """Shuffle so that only who has the data can repeat it. A report shows another digest."""
    source = dossier.sources["data"]
    data = source.encode() if isinstance(source, str) else source.data
    secret = hashlib.sha256(b"codes" + data).digest()
    return sorted(labs, key=lambda lab: hashlib.sha256(secret + ascii(lab).encode()).digest())


def key_for(dossier: Dossier, earlier: Mapping[str, str] = {}) -> Key:
    """Keep the evaluation's codes, then any ``earlier`` ones, and shuffle the rest."""
    labs: set[str] = set()
    for purpose in filter(has_labs, purposes(dossier.settings)):
        for part in dossier.parts(purpose).values():
            labs.update(map(str, part.table.index))
    key = dict(dossier.settings.get("codes", {}))
    for lab in labs - key.keys():
        code = earlier.get(legible(lab))
        if code is not None and code not in dossier.settings.get("codes", {}).values():
            key[lab] = code
    if len(set(key.values())) < len(key):
        raise ValueError("two laboratories have the same code")
    taken, width = {*labs, *key.values(), *earlier.values()}, max(2, len(str(len(labs))))
    free = (code for n in itertools.count(1) if (code := f"L{n:0{width}}") not in taken)
    key.update(zip(_shuffled(labs - key.keys(), dossier), free, strict=False))
    return dict(sorted(key.items(), key=lambda entry: entry[1]))


def key_path(report: Path) -> Path:
    """Return where the key to a coded report is kept."""
    return report.with_name(f"{report.stem}-key.txt")


def key_text(key: Mapping[str, str]) -> bytes:
    """Write a key, for a text editor or a spreadsheet."""
    rows = (f"{legible(code)}\t{legible(lab)}\n" for lab, code in key.items())
    return f"{_KEY_HEADING}\n{''.join(rows)}".encode("utf-8-sig")


def _read_key(path: Path) -> Key | None:
    """Read the key at a path, which is empty without a file, and None for any other file."""
    if not path.exists():
        return {}
    heading, *lines = path.read_text("utf-8-sig", "replace").split("\n")
    rows = [line.partition("\t") for line in lines]
    return {lab: code for code, _, lab in rows if lab} if heading == _KEY_HEADING else None


def stored_key(path: Path, dossier: Dossier, *, overwrite: bool) -> Key:
    """Return the key, which continues any that is at that path. Raise if it would replace it."""
    earlier = _read_key(path)
    key = key_for(dossier, earlier or {})
    if earlier is not None:
        written = {legible(lab): legible(code) for lab, code in key.items()}
        gone = {lab: code for lab, code in earlier.items() if lab not in written}
        unchanged = earlier.items() <= (written | gone).items()
        if unchanged and set(gone.values()).isdisjoint(key.values()):
            return key | gone
    if not overwrite:
        cause = f"{path} holds something other than this key. Give the report another name, or "
        raise ValueError(Notice(cause, "replace that file with ", OVERWRITE))
    return key
