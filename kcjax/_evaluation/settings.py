"""What to read and what was decided, as plain nested mappings.

``title``, ``stage``, ``pilot``
    The head of a report.
``data``, ``correlation`` and each file of a sequel
    ``file``, its ``sha256`` when it was saved, and the options for reading it. If ``sheet`` is a
    list, each sheet is a measurand.
``method``
    ``name``, and its parameters.
``exclude``, ``include``
    The reason, by laboratory. A sequel's file has its own, in its section.
``measurand``
    By name: a ``method`` in place of the common one, and ``exclude`` and ``include`` beside theirs.
    A measurand that is a sheet may have further options for reading, in ``data``.
A sequel's name
    The keywords of its function.
``diagnosis``
    ``trials`` and ``seed``.
``report``
    ``compare``: the methods to set beside the chosen one. Default: all. And those of
    ``REPORT_OPTIONS``.
``codes``
    The code of each laboratory that has one.
``skip_unfittable``
    Whether to go on without the measurands that cannot be fitted.
"""

import copy
from collections.abc import Mapping
from typing import Any

from kcjax._analysis.method import hooks
from kcjax._evaluation.certify import CertifySequel
from kcjax._evaluation.link import LinkSequel
from kcjax._evaluation.methods import find_kind, shared_parameters
from kcjax._evaluation.sequel import Sequel
from kcjax._evaluation.sheets import holding
from kcjax._files.preview import with_answer
from kcjax._names import DEFAULT_METHOD, method_name
from kcjax._notices import Remedy

Settings = dict[str, Any]
SEQUELS: tuple[type[Sequel], ...] = (LinkSequel, CertifySequel)
HEAD = ("title", "stage", "pilot")
REPORT_OPTIONS = {"appendix": True, "codes": False, "sort": False, "participants": False}
OPPOSITE = {"exclude": "include", "include": "exclude"}
_NOT_FOR_THE_READER = ("file", "sha256", *OPPOSITE)


def sequel_of(settings: Mapping[str, Any]) -> type[Sequel] | None:
    """Return the step that follows the fit, if any of its files is named."""
    found = [each for each in SEQUELS if each.files.keys() & settings.keys()]
    if len(found) > 1:
        raise ValueError(f"one evaluation cannot both {found[0].name} and {found[1].name}")
    return found[0] if found else None


def purposes(settings: Mapping[str, Any]) -> list[str]:
    """List the files that are named, by their purpose."""
    further = [purpose for each in SEQUELS for purpose in each.files]
    return [purpose for purpose in ("data", "correlation", *further) if purpose in settings]


def prefixes(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return the prefix of the flags for each file."""
    sequel = sequel_of(settings)
    own = {purpose: purpose for purpose in ("correlation", *purposes(settings))}
    return {**own, "data": "", **(sequel.prefixes if sequel else {})}


def reading_options(section: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords for the reader that a file's section holds."""
    return {key: given for key, given in section.items() if key not in _NOT_FOR_THE_READER}


def report_option(settings: Mapping[str, Any], name: str) -> bool:
    """Return one of the ``REPORT_OPTIONS``."""
    return bool(settings.get("report", {}).get(name, REPORT_OPTIONS[name]))


def sheets_of(settings: Mapping[str, Any], purpose: str) -> list[str]:
    """List the sheets of a file that are measurands."""
    sheet = settings[purpose].get("sheet")
    return list(map(str, sheet)) if isinstance(sheet, list) else []


def own_settings(settings: Mapping[str, Any], measurand: str | None) -> Settings:
    """Return what was decided for one measurand alone."""
    own: Settings = settings.get("measurand", {}).get(measurand, {})
    return own


def method_for(settings: Mapping[str, Any], measurand: str | None = None) -> dict[str, Any]:
    """Return the name and parameters of a measurand's method, or of the common one."""
    own = own_settings(settings, measurand)
    return {"name": DEFAULT_METHOD, **own.get("method", settings.get("method", {}))}


def with_method_named(settings: Settings) -> Settings:
    """Spell out the default method, if any method is fitted."""
    if (sequel := sequel_of(settings)) and sequel.unfitted(settings) is not None:
        return settings
    return settings | {"method": method_for(settings)}


def with_method(choice: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Choose another method, and keep the parameters that all methods share."""
    if (method := find_kind(name)) is find_kind(choice["name"]):
        return dict(choice)
    kept = shared_parameters().keys() & hooks(method()).parameters().keys()
    return {"name": name, **{key: given for key, given in choice.items() if key in kept}}


def decide(section: Settings, verb: str, lab: str, reason: str = "") -> None:
    """Exclude or include a laboratory, taking back the opposite."""
    section.get(OPPOSITE[verb], {}).pop(lab, None)
    decided = section.setdefault(verb, {})
    decided[lab] = reason or decided.get(lab, "")


def _with_options(section: Mapping[str, Any], options: Mapping[str, Any]) -> Settings:
    kept = {key: section[key] for key in _NOT_FOR_THE_READER if key in section}
    return kept | with_answer(reading_options(section), options)


def _joined(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _joined(old.get(key), entry) for key, entry in new.items()}
    return new


def merged(settings: Settings, added: Settings) -> Settings:
    """Return the settings of a file with those that a command's flags add."""
    new = copy.deepcopy(settings)
    for key, said in added.items():
        if key in OPPOSITE:
            for lab in said:
                decide(new, key, lab)
        elif key == "method":
            choice = method_for(new)
            new[key] = with_method(choice, said.get("name", choice["name"])) | said
        elif key in purposes(new):
            # Another file is a corrected one, so all that was said of the last still holds.
            new[key] = _with_options(new[key], reading_options(said))
            new[key]["file"] = said.get("file", new[key]["file"])
            for verb in OPPOSITE:
                for lab in said.get(verb, ()):
                    decide(new[key], verb, lab)
        else:
            new[key] = _joined(new.get(key), said)
    return new


def with_remedy(
    settings: Settings, remedy: Remedy, source: str = "data", measurand: str | None = None
) -> Settings:
    """Return the settings after the remedy for a notice about one file and measurand."""
    new = {k: v for k, v in (copy.deepcopy(settings) | dict(remedy.run)).items() if v is not None}
    own = new if measurand is None else new.setdefault("measurand", {}).setdefault(measurand, {})
    if remedy.method or remedy.parameters:
        choice = method_for(settings, measurand)
        if remedy.method:
            choice = with_method(choice, method_name(remedy.method))
        own["method"] = choice | dict(remedy.parameters)
    for verb, labs in (("exclude", remedy.exclude), ("include", remedy.include)):
        for lab in labs:
            decide(own if source == "data" else new[source], verb, lab)
    if remedy.reading:
        place, names = new, sheets_of(new, source)
        if source == "data" and names and "sheet" not in remedy.reading:
            place = new.setdefault("measurand", {}).setdefault(holding(measurand, names), {})
        place[source] = _with_options(place.get(source, {}), remedy.reading)
    if remedy.sequel:
        name = (sequel_of(new) or LinkSequel).name
        new[name] = {**new.get(name, {}), **remedy.sequel}
    return new
