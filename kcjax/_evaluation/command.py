"""A command as text, quoted so that both a POSIX shell and cmd.exe understand it."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from kcjax._evaluation.settings import method_for, prefixes, purposes, reading_options, sequel_of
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


def command_line(settings: Mapping[str, Any], command: str, **more: Any) -> str:
    """Write the command that gives these settings, without the folders of the user's machine.

    With a sequel it is that sequel's command. ``more`` are further flags.
    """
    sequel, prefix = sequel_of(settings), prefixes(settings)
    files, words = [], []
    for purpose in purposes(settings):
        section, name = settings[purpose], os.path.basename(settings[purpose]["file"])
        if purpose == "data" or (
            sequel and purpose in sequel.files and not sequel.files[purpose].flag
        ):
            files.append(name)
        else:
            words += [flag(prefix[purpose]), name]
        decisions = settings if purpose == "data" else section
        labs = {verb: list(decisions.get(verb, ())) for verb in ("exclude", "include")}
        words += as_flags(reading_options(section) | labs, prefix[purpose])
    choice = method_for(settings)
    own = {"method": choice.pop("name"), "set": {k: setting_text(v) for k, v in choice.items()}}
    if sequel:
        command, own = sequel.name, own | settings.get(sequel.name, {})
    elif command == "report" and (others := settings.get("report", {}).get("compare")) is not None:
        own["compare"] = others or "none"
    own["skip_unfittable"] = settings.get("skip_unfittable")
    return join(["kcjax", command, *files, *words, *as_flags(own | more)])
