"""What each control of the page does to the settings.

A control names its edit under ``do``, with the arguments, and the browser adds its ``value``.
"""

import copy
from collections.abc import Callable, Mapping
from typing import Any

from kcjax._evaluation.settings import (
    OPPOSITE,
    Settings,
    decide,
    method_for,
    reading_options,
    sequel_of,
    with_method,
    with_remedy,
)
from kcjax._files.preview import with_answer, with_meaning
from kcjax._notices import Remedy
from kcjax._web.desk import Desk
from kcjax._web.fields import fields_of, method_fields
from kcjax._web.typed import from_text

_EDITS: dict[str, Callable[..., None]] = {}


def _edit(change: Callable[..., None]) -> Callable[..., None]:
    """Register a function of the desk, and of a copy of its settings, which it changes."""
    _EDITS[change.__name__.lstrip("_")] = change
    return change


def _section(settings: Settings, measurand: str | None) -> Settings:
    if measurand is None:
        return settings
    own: Settings = settings.setdefault("measurand", {}).setdefault(measurand, {})
    return own


def _reread(new: Settings, purpose: str, change: Callable[[Settings], Settings]) -> None:
    said = reading_options(new[purpose])
    new[purpose] = {k: v for k, v in new[purpose].items() if k not in said} | change(said)


@_edit
def _remedy(
    desk: Desk, new: Settings, remedy: Mapping[str, Any], source: str, common: bool = False
) -> None:
    new |= with_remedy(new, Remedy(**remedy), source, None if common else desk.scope)


@_edit
def _option(desk: Desk, new: Settings, purpose: str, name: str, value: Any) -> None:
    _reread(new, purpose, lambda said: with_answer(said, {name: value}))


@_edit
def _column(desk: Desk, new: Settings, purpose: str, key: str, value: str) -> None:
    _reread(new, purpose, lambda said: with_meaning(said, key, value))


@_edit
def _afresh(desk: Desk, new: Settings, purpose: str) -> None:
    """Forget all that was said of a file."""
    new.pop(purpose, None)
    if purpose == "data":
        for key in (*OPPOSITE, "measurand"):
            new.pop(key, None)


@_edit
def _tick(desk: Desk, new: Settings, lab: str, rows: list[int], value: bool) -> None:
    """Take back the contrary decision, and make a new one only if that is not enough."""

    def wrong() -> list[list[int]]:
        labs = [each for each in desk.having(new).labs if each.label == lab]
        return [each.rows for each in labs if each.included != wanted[tuple(each.rows)]]

    wanted = {tuple(each.rows): each.included for each in desk.labs if each.label == lab}
    wanted[tuple(rows)] = value
    verb = "include" if value else "exclude"
    for section in (_section(new, desk.scope), *([] if len(desk.measurands) > 1 else [new])):
        section.get(OPPOSITE[verb], {}).pop(lab, None)
    for each in wrong():
        if each:  # One of a laboratory's several results can be named only by its row.
            option = "keep_rows" if wanted[tuple(each)] else "exclude_rows"
            _option(desk, new, "data", option, each)
        else:
            decide(_section(new, desk.scope), verb, lab)


@_edit
def _method(desk: Desk, new: Settings, value: str) -> None:
    section = _section(new, desk.measurand if "method" in desk.own else None)
    section["method"] = with_method(method_for(new, desk.measurand), value)


@_edit
def _parameter(desk: Desk, new: Settings, section: str, name: str, value: str) -> None:
    if section == "method":
        given = method_for(new, desk.measurand)
        _section(new, desk.measurand if "method" in desk.own else None)["method"] = given
        fields = method_fields(given["name"])
    else:
        given, fields = new.setdefault(section, {}), fields_of(sequel_of(new))
    # The field may belong to a method that an earlier edit has replaced.
    if (field := fields.get(name)) is not None:
        given[name] = from_text(value, several=field.several)
        if given[name] in (None, field.default):
            del given[name]


@_edit
def _compare(desk: Desk, new: Settings, value: bool) -> None:
    new.setdefault("report", {})["compare"] = []
    if value:
        del new["report"]["compare"]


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
    return desk.having(desk.settings, measurand=in_view, edits=[])
