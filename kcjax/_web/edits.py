"""What each control of the page does to the settings.

A control names its edit under ``do``, with the arguments, and the browser adds its ``value``.
"""

import contextlib
import copy
from collections.abc import Callable, Mapping
from typing import Any

from kcjax._evaluation.codes import key_for
from kcjax._evaluation.decisions import by_name
from kcjax._evaluation.methods import shared_parameters
from kcjax._evaluation.settings import (
    HEAD,
    OPPOSITE,
    SEQUELS,
    Settings,
    decide,
    method_for,
    reading_options,
    report_option,
    sequel_of,
    with_method,
    with_remedy,
)
from kcjax._files.options import ROW_OPTIONS
from kcjax._files.preview import with_answer, with_meaning
from kcjax._notices import Remedy
from kcjax._web.desk import Desk, Path, section_at
from kcjax._web.fields import fields_of, method_fields
from kcjax._web.typed import from_text

_EDITS: dict[str, Callable[..., None]] = {}


def _edit(change: Callable[..., None]) -> Callable[..., None]:
    """Register a function of the desk, and of a copy of its settings, which it changes."""
    _EDITS[change.__name__.lstrip("_")] = change
    return change


@_edit
def _remedy(desk: Desk, new: Settings, remedy: Mapping[str, Any], source: str) -> None:
    new |= with_remedy(new, Remedy(**remedy), source, desk.measurand if desk.scope else None)


@_edit
def _put(desk: Desk, new: Settings, path: list[str], value: Any, usual: Any = None) -> None:
    """Set anything. What is ``usual`` is left out."""
    section = section_at(new, path[:-1])
    section[path[-1]] = value
    if value == usual:
        del section[path[-1]]


@_edit
def _forget(desk: Desk, new: Settings, path: list[str], entry: Any = None) -> None:
    """Take back a setting, or one entry of a list."""
    given = section_at(new, path[:-1]).get(path[-1], [])
    _put(desk, new, path, [] if entry is None else [e for e in given if e != entry], [])


@_edit
def _compare(desk: Desk, new: Settings, value: bool) -> None:
    _put(desk, new, ["report", "compare"], None if value else [])


# What is said about a file.


def _reread(new: Settings, path: Path, change: Callable[[Settings], Settings]) -> None:
    said = reading_options(section := section_at(new, path))
    for key in said:
        del section[key]
    section |= change(said)


@_edit
def _option(desk: Desk, new: Settings, purpose: str, name: str, value: Any) -> None:
    if name in ROW_OPTIONS:
        value = desk.dossier.preview(purpose, desk.measurand).account.name_rows(value)
    _reread(new, desk.reading(purpose), lambda said: with_answer(said, {name: value}))


@_edit
def _column(desk: Desk, new: Settings, purpose: str, key: str, value: str) -> None:
    _reread(new, desk.reading(purpose), lambda said: with_meaning(said, key, value))


@_edit
def _afresh(desk: Desk, new: Settings, purpose: str) -> None:
    """Forget all that was said and decided about a file."""
    new.pop(purpose, None)
    for key in (*OPPOSITE, *HEAD, "measurand", "codes") if purpose == "data" else ():
        new.pop(key, None)
    for sequel in SEQUELS:
        if not sequel.files.keys() & new.keys():
            new.pop(sequel.name, None)


# The laboratories.


@_edit
def _tick(desk: Desk, new: Settings, lab: str, rows: list[int], value: bool) -> None:
    """Take back the contrary decision, and make a new one only if that is not enough."""
    verb = "include" if value else "exclude"
    for path in {desk.scope, desk.scope if len(desk.measurands) > 1 else ()}:
        section_at(new, path).get(OPPOSITE[verb], {}).pop(lab, None)
    results = [each for each in desk.having(new).labs if each.label == lab]
    if not rows:
        if any(each.included for each in results) != value:
            decide(section_at(new, desk.scope), verb, lab)
        return
    # One of a laboratory's several results is known by what its row says. The others stay.
    wanted = {tuple(each.rows): each.included for each in desk.labs} | {tuple(rows): value}
    for each in results:
        if each.included != wanted[tuple(each.rows)]:
            _option(desk, new, "data", "exclude_rows" if each.included else "keep_rows", each.rows)


@_edit
def _reason(desk: Desk, new: Settings, lab: str, value: str) -> None:
    if path := desk.decisions.get(lab):
        _put(desk, new, list(path), value.strip())


@_edit
def _everywhere(desk: Desk, new: Settings, lab: str, value: bool) -> None:
    """Let a decision hold for all the measurands, or only for the one in view."""
    if path := desk.decisions.get(lab):
        verb, reason = path[-2], section_at(new, path[:-1]).pop(lab)
        decide(section_at(new, () if value else desk.scope), verb, lab, reason)
        for own in new.get("measurand", {}).values() if value else ():
            own.get(OPPOSITE[verb], {}).pop(lab, None)


# The method.


@_edit
def _method(desk: Desk, new: Settings, value: str) -> None:
    """Choose the method of the measurand in view, with the parameters that it last had."""
    old, aside = method_for(new, desk.measurand), desk.choices.aside
    aside[f"{old['name']} {desk.measurand}"] = old
    carried = shared_parameters().keys() & method_fields(old["name"]).keys()
    last = aside.get(f"{value} {desk.measurand}", {})
    choice = {k: v for k, v in last.items() if k not in carried} | with_method(old, value)
    _put(desk, new, [*desk.scope, "method"], choice, method_for(new) if desk.scope else None)


@_edit
def _share(desk: Desk, new: Settings, everywhere: bool) -> None:
    """Give the method in view to all the measurands, or give this one a copy of its own."""
    choice = method_for(new, desk.measurand)
    for own in new.get("measurand", {}).values() if everywhere else ():
        own.pop("method", None)
    section_at(new, () if everywhere else desk.scope)["method"] = choice


@_edit
def _parameter(desk: Desk, new: Settings, section: str, name: str, value: str) -> None:
    if section == "method":
        given = method_for(new, desk.measurand)
        section_at(new, desk.scope if "method" in desk.own else ())["method"] = given
        fields = method_fields(given["name"])
    else:
        given, fields = new.setdefault(section, {}), fields_of(sequel_of(new))
    # The field may belong to a method that an earlier edit has replaced.
    if (field := fields.get(name)) is not None:
        given[name] = from_text(value)
        if not value.strip() or given[name] == field.default:
            del given[name]


@_edit
def _member(desk: Desk, new: Settings, section: str, name: str, lab: str, value: bool) -> None:
    chosen = [
        each for each, ticked in (desk.members(section, name) | {lab: value}).items() if ticked
    ]
    usual = [each for each, included in desk.in_every_table.items() if included]
    _put(desk, new, [section, name], chosen, usual)


def _tidied(settings: Settings) -> Settings:
    """Leave out the sections that have become empty."""
    found = {k: _tidied(v) if isinstance(v, dict) else v for k, v in settings.items()}
    return {key: entry for key, entry in found.items() if entry != {}}


def edited(desk: Desk) -> Desk:
    """Make the edits, each for the measurand that was in view at the time."""
    in_view = desk.choices.measurand
    for edit in map(dict, desk.choices.edits):
        desk = desk.having(desk.settings, measurand=edit.pop("measurand", in_view))
        _EDITS[edit.pop("do")](desk, new := copy.deepcopy(desk.settings), **edit)
        desk = desk.having(_tidied(new))
    settings = by_name(desk.dossier)
    if report_option(settings, "codes") and not desk.wanted:
        # Once given, a code stays with its laboratory through every correction of the data.
        with contextlib.suppress(ValueError):  # A file has yet to be read.
            settings["codes"] = key_for(desk.dossier)
    return desk.having(settings, measurand=in_view, edits=[])
