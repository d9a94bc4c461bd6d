"""An evaluation as TOML text. This is a stored format: every release must read the earlier ones."""

import base64
import binascii
import datetime
import re
import tomllib
from collections.abc import Mapping, MutableMapping
from typing import Any, NamedTuple

from kcjax._evaluation.schema import check_keys, check_methods
from kcjax._evaluation.settings import SEQUELS, Settings, purposes
from kcjax._files.source import Source, check_size
from kcjax._notices import Notice, as_notice

FORMAT = 1
_NONE = "none"  # TOML has no word for it, and this is how --set says it
_EMBEDDED = re.compile(r"^\[embedded\b", re.MULTILINE)
# What a literal string of TOML would not give back byte for byte.
_UNSAFE = re.compile(r"'''|'\Z|[\x00-\x08\x0b-\x1f\x7f\ufeff]")


class Saved(NamedTuple):
    """What a file holds."""

    settings: Settings
    embedded: dict[str, Source]
    """The files that it carries, by their purpose."""
    text: str


def _parameters(settings: Settings) -> list[dict[str, Any]]:
    """List the sections that hold a method's or a sequel's parameters."""
    sections = [settings, *settings.get("measurand", {}).values()]
    found = [each.get("method") for each in sections] + [settings.get(s.name) for s in SEQUELS]
    return [section for section in found if isinstance(section, dict)]


def _plain(item: Any) -> Any:
    """Copy settings, without empty sections, and with dates as their text."""
    if isinstance(item, Mapping):
        entries = {str(key): _plain(entry) for key, entry in item.items()}
        return {key: entry for key, entry in entries.items() if entry != {}}
    if isinstance(item, list | tuple):
        return list(map(_plain, item))
    return item.isoformat() if isinstance(item, datetime.date | datetime.time) else item


def _unpacked(purpose: str, carried: Any, settings: Settings) -> Source:
    if purpose not in purposes(settings):
        raise ValueError(f"the key embedded.{purpose} is not known: no section names that file")
    match carried:
        case {"text": str(text), **rest} if not rest:
            data = text.encode()
        case {"base64": str(text), **rest} if not rest:
            try:
                data = base64.b64decode("".join(text.split()), validate=True)
            except (binascii.Error, ValueError):
                raise ValueError(f"embedded.{purpose}.base64 is damaged") from None
        case _:
            raise ValueError(f"[embedded.{purpose}] must have one key: text or base64")
    check_size(len(data), f"embedded.{purpose}")
    return Source(settings[purpose]["file"], data)


def _parsed(content: bytes) -> Saved:
    try:
        text = content.decode("utf-8-sig").replace("\r\n", "\n")
        found = tomllib.loads(text)
    except UnicodeDecodeError:
        raise ValueError("it is not text in UTF-8. Save it in that encoding") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid TOML: {error}") from None
    number, carried = found.pop("format", FORMAT), found.pop("embedded", {})
    if type(number) is not int or number < 1:
        raise ValueError(f"format must be a whole number from 1, not {number!r}")
    if number > FORMAT:
        raise ValueError(f"it has format {number}, from a later kcjax: upgrade to use it")
    if not isinstance(carried, dict):
        raise ValueError("embedded must be a section")
    settings: Settings = _plain(found)
    check_keys(settings)
    for section in _parameters(settings):
        section.update({key: None for key, given in section.items() if given == _NONE})
    check_methods(settings)
    return Saved(settings, {k: _unpacked(k, v, settings) for k, v in carried.items()}, text)


def loads(content: bytes, name: str) -> Saved:
    """Read and check a file's bytes."""
    try:
        return _parsed(content)
    except ValueError as error:
        raise ValueError(Notice(f"{name}: ", as_notice(error))) from None


def _update(table: MutableMapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """Change only what differs, so that the comments and the layout stay."""
    for key in [key for key in table if key not in wanted]:
        del table[key]
    for key, entry in wanted.items():
        if isinstance(entry, Mapping) and isinstance(table.get(key), MutableMapping):
            _update(table[key], entry)
        elif key not in table or _plain(table[key]) != entry:
            table[key] = entry


def _packed(purpose: str, source: Source) -> str:
    text = source.data.decode(errors="replace")
    if text.encode() == source.data and not _UNSAFE.search(text):
        return f"\n[embedded.{purpose}]\ntext = '''\n{text}'''\n"
    return f"\n[embedded.{purpose}]\nbase64 = '''\n{base64.encodebytes(source.data).decode()}'''\n"


def dumps(settings: Settings, embedded: Mapping[str, Source], previous: str = "") -> bytes:
    """Write a file's bytes, with the comments of its ``previous`` text."""
    import tomlkit

    wanted = _plain(settings)
    for section in _parameters(wanted):
        section.update({key: _NONE for key, given in section.items() if given is None})
    # TOML puts plain keys before sections.
    wanted = {
        "format": FORMAT,
        **dict(sorted(wanted.items(), key=lambda e: isinstance(e[1], dict))),
    }
    # The embedded files stand last, and are kept from tomlkit, which would be slow over them.
    carried = "".join(_packed(purpose, source) for purpose, source in embedded.items())
    for start in (_EMBEDDED.split(previous)[0], ""):
        try:
            document = tomlkit.parse(start)
            _update(document, wanted)
            text = document.as_string().rstrip("\n") + "\n"
            if _plain(tomllib.loads(text)) == wanted:
                break
        except ValueError:
            continue  # An odd layout costs the comments, never a decision.
    else:
        raise ValueError("these settings cannot be written as TOML")
    content = (text + carried).encode()
    check_size(len(content), "The evaluation with its data")
    return content
