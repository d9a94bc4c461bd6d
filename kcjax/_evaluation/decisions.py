"""The decisions of an evaluation: whether they match its data, and how they are recorded."""

import copy
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.measurands import Part
from kcjax._evaluation.settings import (
    OPPOSITE,
    Settings,
    own_settings,
    purposes,
    sheets_of,
    with_method_named,
)
from kcjax._files.options import ROW_OPTIONS
from kcjax._inputs.checks import listed
from kcjax._notices import Notice

_Stray = Iterator[tuple[tuple[str, ...], Notice]]


class Decision(NamedTuple):
    """A laboratory that was excluded or included, in the file of some purpose."""

    lab: str
    verb: str
    reason: str
    purpose: str


def _labs(parts: Iterable[Part]) -> dict[str, None]:
    return dict.fromkeys(lab for part in parts for lab in part.table.index)


def _stray_labs(section: Settings, path: tuple[str, ...], where: str, *parts: Part) -> _Stray:
    labs = _labs(parts)
    for verb in OPPOSITE:
        for lab in section.get(verb, {}):
            if lab not in labs:
                cause = f"there is no laboratory {lab!r} to {verb}{where}; there are "
                yield (*path, verb, lab), Notice(cause, listed(labs, 30), labs=[lab])


def _stray(dossier: Dossier) -> _Stray:
    settings, parts = dossier.settings, dossier.parts()
    yield from _stray_labs(settings, (), "", *parts.values())
    for name, own in settings.get("measurand", {}).items():
        if own.get("data") and name not in sheets_of(settings, "data"):
            cause = f"{name!r} has its own options for reading, but is not read from a sheet"
            yield ("measurand", name, "data"), Notice(cause)
        if name in parts:
            yield from _stray_labs(own, ("measurand", name), f" in {name!r}", parts[name])
        elif any(said for key, said in own.items() if key != "data"):
            has = "and name none" if None in parts else f"only {listed(parts, 30)}"
            cause = f"there are decisions on {name!r}, but the data have no such measurand, {has}"
            yield ("measurand", name), Notice(cause)
    for purpose in dossier.further:
        where = f" in the {purpose} file"
        yield from _stray_labs(
            settings[purpose], (purpose,), where, *dossier.parts(purpose).values()
        )


def unmatched(dossier: Dossier) -> dict[tuple[str, ...], Notice]:
    """Return the decisions that match nothing in the data, by their path in the settings."""
    return dict(_stray(dossier))


def refuse_unmatched(dossier: Dossier) -> None:
    """Raise for every decision that matches nothing in the data."""
    parts: list[str] = []
    for notice in unmatched(dossier).values():
        parts += ["\nAnd ", notice]
    if parts:
        raise ValueError(Notice(*parts[1:]))


def in_force(dossier: Dossier, measurand: str | None) -> list[Decision]:
    """List the decisions that hold for a measurand. Its own overrule the common ones."""
    settings, found = dossier.settings, {}
    sections = [("data", settings), ("data", own_settings(settings, measurand))]
    sections += [(purpose, settings[purpose]) for purpose in dossier.further]
    for purpose, section in sections:
        parts = dossier.as_read(purpose, measurand)
        # A plain table matches a single measurand of another file.
        plain = measurand is None or None in parts
        labs = _labs(part for name, part in parts.items() if plain or name == measurand)
        for verb in OPPOSITE:
            for lab, reason in section.get(verb, {}).items():
                if lab in labs:
                    found[purpose, lab] = Decision(lab, verb, reason, purpose)
    return list(found.values())


def by_name(dossier: Dossier) -> Settings:
    """Return a copy of the settings in which no row is known by its number."""
    named = copy.deepcopy(dossier.settings)
    places = [(purpose, None, named[purpose]) for purpose in purposes(named)]
    for sheet, own in named.get("measurand", {}).items():
        places.append(("data", sheet, own.get("data", {})))
    for purpose, sheet, section in places:
        for key in section.keys() & ROW_OPTIONS:
            numbers = [row for row in section[key] if isinstance(row, int)]
            if not numbers or (sheet is None and sheets_of(named, purpose)):
                continue  # Reading refuses a number that is for several sheets.
            if (seen := dossier.preview(purpose, sheet)).table is not None:
                texts = [row for row in section[key] if not isinstance(row, int)]
                section[key] = texts + seen.account.name_rows(numbers)
    return named


def for_saving(dossier: Dossier) -> Settings:
    """Return the settings as a file holds them, with the digests of today's data."""
    settings = by_name(dossier)
    for purpose, digest in dossier.digests.items():
        settings[purpose]["sha256"] = digest
    return with_method_named(settings)
