"""A command as text, quoted so that both a POSIX shell and cmd.exe understand it."""

import copy
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from kcjax._evaluation.decisions import by_name
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.settings import (
    HEAD,
    OPPOSITE,
    prefixes,
    purposes,
    reading_options,
    sequel_of,
    with_method_named,
)
from kcjax._files.options import ROW_OPTIONS
from kcjax._names import as_flags, flag, setting_text

_BARE = re.compile(r"[\w+=:./-]+")
# What one of the two shells would still change between double quotes.
_ACTIVE = re.compile(r'[$`!\n]|\\(?=[\\"]|\Z)|%\w+%')
_CMD_OPERATOR = re.compile(r"[&|<>^]")


def _quoted(word: str) -> str:
    """Quote a word by the rules with which a Windows program splits its command line."""
    if _BARE.fullmatch(word):
        return word
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)
    return '"' + doubled.replace('"', r"\"") + '"'


def join(words: Sequence[str], *, windows: bool = os.name == "nt") -> str:
    """Join words for both shells or, where no spelling suits both, for this machine's."""
    line = " ".join(map(_quoted, words))
    # cmd.exe takes \" for the end of the quotes, which lays its operators bare.
    exposed = r"\"" in line and _CMD_OPERATOR.search(line)
    if not exposed and not any(map(_ACTIVE.search, words)):
        return line
    return re.sub(r'["&|<>^%()]', r"^\g<0>", line) if windows else shlex.join(words)


def _file_words(settings: Mapping[str, Any]) -> list[str]:
    """Name each file, without the folders of the user's machine, and say how it is read."""
    sequel, prefix = sequel_of(settings), prefixes(settings)
    by_place = (
        [purpose for purpose, file in sequel.files.items() if not file.flag] if sequel else []
    )
    files, flags = [], []
    for purpose in purposes(settings):
        section = settings[purpose]
        if name := os.path.basename(section.get("file", "")):
            if purpose in ("data", *by_place):
                files.append(name)
            else:
                flags += [flag(prefix[purpose]), name]
        decisions = settings if purpose == "data" else section
        labs = {verb: list(decisions.get(verb, ())) for verb in OPPOSITE}
        flags += as_flags(reading_options(section) | labs, prefix[purpose])
    return files + flags


def _report_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    said = settings.get("report", {})
    options = {key: settings.get(key) for key in HEAD}
    options |= {"no_appendix": said.get("appendix") is False, "sort": said.get("sort")}
    if "compare" in said and not sequel_of(settings):
        options["compare"] = said["compare"] or "none"
    return options


def _command_line(settings: Mapping[str, Any], command: str, more: Mapping[str, Any]) -> str:
    """Write the command that gives these settings."""
    choice = dict(settings.get("method", {}))
    options = {"method": choice.pop("name", None)}
    options["set"] = {name: setting_text(value) for name, value in choice.items()}
    if command == "report":
        options |= _report_options(settings)
    if sequel := sequel_of(settings):
        command = sequel.name
        for name, value in settings.get(sequel.name, {}).items():
            options |= {f"no_{name}": True} if sequel.turns_off(name, value) else {name: value}
    options["skip_unfittable"] = settings.get("skip_unfittable")
    return join(["kcjax", command, *_file_words(settings), *as_flags({**options, **more})])


def needs_a_file(settings: Mapping[str, Any]) -> bool:
    """Say whether the settings hold more than the flags of a report can say."""
    sections = [settings, *(settings[purpose] for purpose in purposes(settings))]
    reasons = [why for each in sections for verb in OPPOSITE for why in each.get(verb, {}).values()]
    own = [said for each in settings.get("measurand", {}).values() for said in each.values()]
    return any([*reasons, *own, settings.get("diagnosis")])


def file_name(dossier: Dossier) -> str:
    """Return the name of the evaluation's file, or the one that it would get."""
    if dossier.origin is not None:
        return os.path.basename(dossier.origin.path)
    return f"{PurePath(dossier.settings['data']['file']).stem}.toml"


def command_for(dossier: Dossier, command: str, **more: Any) -> str:
    """Write the command that repeats an evaluation, with the further flags ``more``.

    It names laboratories, never rows, and refers to the saved file where there is or must be one.
    """
    settings = by_name(dossier)
    if dossier.origin is None and not needs_a_file(settings):
        return _command_line(with_method_named(settings), command, more)
    added = copy.deepcopy(dict(dossier.origin.added if dossier.origin else {}))
    for purpose in purposes(added):
        added[purpose] |= {
            key: settings[purpose][key] for key in added[purpose].keys() & ROW_OPTIONS
        }
    added["data"] = {**added.get("data", {}), "file": file_name(dossier)}
    if (sequel := dossier.sequel) and sequel.name in added:
        added.setdefault(next(iter(sequel.files)), {})  # Its flags need its own command.
    return _command_line(added, command, more)
