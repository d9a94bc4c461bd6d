"""The keys that an evaluation's file may have, and the check that it has no others."""

import difflib
from collections.abc import Mapping
from typing import Any, NamedTuple

from kcjax._evaluation import methods
from kcjax._evaluation.settings import HEAD, REPORT_OPTIONS, SEQUELS, Settings, method_for, purposes
from kcjax._files.options import MODES, ROW_OPTIONS, Options
from kcjax._names import DEFAULT_METHOD
from kcjax._notices import Notice, as_notice


class _Each(NamedTuple):
    """A table whose keys are the user's own names."""

    entry: Any


_WORDS = {
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number from 0",
    float: "a number",
}
_DECISIONS = {"exclude": _Each(str), "include": _Each(str)}
_FILE = {"file": str, "sha256": str}


def _schema() -> dict[str, Any]:
    """Return the keys, each with a type, a list of one type, or further keys."""
    reading: dict[str, Any] = {
        key: bool if kind is bool else object
        for key, kind in Options.__annotations__.items()
        if key not in MODES
    }
    reading |= {key: [str] for key in ("ignore", *ROW_OPTIONS)}
    reading |= {"columns": _Each(str), "k": float, "encoding": str}
    found: dict[str, Any] = {
        **dict.fromkeys(HEAD, str),
        "skip_unfittable": bool,
        "data": _FILE | reading,
        "correlation": _FILE | dict.fromkeys(("sheet", "decimal", "encoding"), str),
        "method": _Each(object),
        **_DECISIONS,
        "measurand": _Each({"data": reading, "method": _Each(object), **_DECISIONS}),
        "diagnosis": {"trials": int, "seed": int},
        "report": {"compare": [str], **dict.fromkeys(REPORT_OPTIONS, bool)},
        "codes": _Each(str),
    }
    for sequel in SEQUELS:
        found[sequel.name] = dict.fromkeys(sequel.defaults(), object)
        found |= dict.fromkeys(sequel.files, _FILE | reading | _DECISIONS)
    return found


def _nearest(name: str, known: Any) -> str:
    """Suggest the known name that a misspelt one resembles."""
    close = difflib.get_close_matches(name, list(map(str, known)), 1)
    return f" Is it {close[0]!r}?" if close else ""


def _is(given: Any, kind: type) -> bool:
    if kind is int:
        return type(given) is int and given >= 0
    if kind is float:
        return type(given) in (int, float)
    return isinstance(given, kind)


def _check(given: Any, wanted: Any, path: str) -> None:
    if isinstance(wanted, dict | _Each):
        if not isinstance(given, Mapping):
            raise ValueError(f"{path} must be a section, [{path}], not {given!r}")
        for key, entry in given.items():
            whole = f"{path}.{key}" if path else key
            if isinstance(wanted, dict) and key not in wanted:
                hint = _nearest(key, wanted) or f" The keys there are {', '.join(wanted)}."
                raise ValueError(f"the key {whole} is not known.{hint}")
            _check(entry, wanted[key] if isinstance(wanted, dict) else wanted.entry, whole)
    elif isinstance(wanted, list):
        if not isinstance(given, list) or not all(isinstance(entry, str) for entry in given):
            raise ValueError(f'{path} must be a list of names, such as ["A"], not {given!r}')
    elif not _is(given, wanted):
        raise ValueError(f"{path} must be {_WORDS[wanted]}, not {given!r}")


def check_keys(settings: Settings) -> None:
    """Raise for a key that is unknown or lacking, or whose value is of the wrong kind."""
    _check(settings, _schema(), "")
    for purpose in dict.fromkeys(["data", *purposes(settings)]):
        if "file" not in settings.get(purpose, {}):
            raise ValueError(f"the key {purpose}.file is missing: it names the file to read")
    for sequel in SEQUELS:
        if settings.get(sequel.name) and not sequel.files.keys() & settings.keys():
            raise ValueError(f"[{sequel.name}] needs a file, in [{next(iter(sequel.files))}]")


def check_methods(settings: Settings) -> None:
    """Raise for a method or a parameter that is unknown or out of range, and name its section."""
    own = {name: said for name, said in settings.get("measurand", {}).items() if "method" in said}
    for name, section in {None: settings, **own}.items():
        path = "method" if name is None else f"measurand.{name}.method"
        if name is not None and "name" not in section["method"]:
            raise ValueError(f"the key {path}.name is missing: that section replaces [method]")
        _check(section.get("method", {}).get("name", DEFAULT_METHOD), str, f"{path}.name")
        try:
            methods.build(method_for(settings, name))
        except ValueError as error:
            raise ValueError(Notice(f"[{path}]: ", as_notice(error))) from None
