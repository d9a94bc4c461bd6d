"""Opening and saving an evaluation's file."""

import contextlib
import copy
import os
from pathlib import Path

from kcjax import datasets
from kcjax._evaluation import file
from kcjax._evaluation.decisions import for_saving
from kcjax._evaluation.dossier import Dossier, Origin
from kcjax._evaluation.settings import purposes
from kcjax._files.source import Source, load
from kcjax._notices import Notice
from kcjax._report.target import OVERWRITE, check_writable, write_whole

SUFFIX = ".toml"


def is_evaluation(path: str | os.PathLike[str]) -> bool:
    """Say whether a name is that of an evaluation's file, and not of data."""
    return Path(path).suffix.lower() == SUFFIX


def open_evaluation(path: str | os.PathLike[str]) -> Dossier:
    """Read an evaluation's file. The files that it names are read on first use."""
    path = Path(path)
    saved = file.loads(load(path).data, path.name)
    settings = copy.deepcopy(saved.settings)
    for purpose in set(purposes(settings)) - saved.embedded.keys():
        name = settings[purpose]["file"]
        if (path.parent / name).exists() or name not in datasets.names():
            settings[purpose]["file"] = os.path.abspath(path.parent / name)
    origin = Origin(Path(os.path.abspath(path)), saved.text, saved.embedded)
    return Dossier(settings, origin=origin)


def passed_over(origin: Origin) -> list[str]:
    """Name the files beside an evaluation that differ from their namesakes inside it."""
    names = []
    for source in origin.embedded.values():
        beside = Path(origin.path).parent / source.name
        with contextlib.suppress(OSError, ValueError):
            if beside.is_file() and load(beside).data != source.data:
                names.append(source.name)
    return names


def _relative(name: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(name, folder)).as_posix()
    except ValueError:  # on another drive
        return os.path.abspath(name)


def _content(dossier: Dossier, folder: Path) -> bytes:
    """Return the file as it reads from a folder."""
    settings, origin, embedded = for_saving(dossier), dossier.origin, {}
    for purpose, source in dossier.sources.items():
        if isinstance(source, Source):
            name = dossier.settings[purpose]["file"]
            if name == "-" or (origin and purpose in origin.embedded):
                embedded[purpose], settings[purpose]["file"] = source, source.name
            else:
                settings[purpose]["file"] = _relative(name, folder)
    return file.dumps(settings, embedded, origin.text if origin else "")


def _holds_other_work(target: Path, dossier: Dossier, content: bytes) -> bool:
    if not target.exists() or (found := load(target).data) in (b"", content):
        return False
    origin = dossier.origin
    if origin is None or os.path.realpath(origin.path) != os.path.realpath(target):
        return True
    return found.decode("utf-8-sig", "replace").replace("\r\n", "\n") != origin.text


def check_saving(dossier: Dossier, path: str | os.PathLike[str], *, overwrite: bool) -> bytes:
    """Return what is to be saved there, or raise if it could not or should not be."""
    if not is_evaluation(target := Path(path)):
        raise ValueError(f"an evaluation's name must end in {SUFFIX}, not {str(target)!r}")
    check_writable(target, dossier.paths, "evaluation")
    content = _content(dossier, Path(os.path.abspath(target)).parent)
    if not overwrite and _holds_other_work(target, dossier, content):
        cause = (
            f"{target} holds something other than what this evaluation was opened from. Give the "
            "evaluation another name, or replace that file with "
        )
        raise ValueError(Notice(cause, OVERWRITE))
    return content


def save_evaluation(dossier: Dossier, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write an evaluation's file, whole or not at all."""
    write_whole(Path(path), check_saving(dossier, path, overwrite=overwrite))
