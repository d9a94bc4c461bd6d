"""An evaluation as the page has it open: its tables as read, and one measurand in view."""

from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from kcjax._evaluation.dossier import Dossier, Memo, Origin
from kcjax._evaluation.measurands import with_decisions
from kcjax._evaluation.settings import OPPOSITE, Settings, own_settings, purposes, sheets_of
from kcjax._evaluation.sheets import holding
from kcjax._files.preview import Preview
from kcjax._web.choices import Choices

Path = tuple[str, ...]
"""The keys that lead to a setting."""


class Lab(NamedTuple):
    """A result for the measurand in view."""

    label: str
    included: bool
    rows: list[int]
    """Its rows in the file, if the laboratory has several results."""


class Desk:
    """Each step is taken on first use, so the settings must not change."""

    def __init__(self, choices: Choices, memo: Memo) -> None:
        self.choices, self.memo = choices, memo
        self.settings = dict(choices.settings)
        for purpose, source in choices.sources.items():
            name = source if isinstance(source, str) else source.name
            self.settings[purpose] = {**self.settings.get(purpose, {}), "file": name}
        origin = Origin(*choices.origin, {}) if choices.origin else None
        self.dossier = Dossier(self.settings, choices.sources, memo, origin)

    def having(self, settings: Settings, **more: Any) -> "Desk":
        """Return the desk with other settings."""
        return Desk(self.choices._replace(settings=settings, **more), self.memo)

    @property
    def wanted(self) -> dict[str, str]:
        """The files that an opened evaluation only names, by their purpose."""
        lacking = [each for each in purposes(self.settings) if each not in self.choices.sources]
        return {purpose: self.settings[purpose]["file"] for purpose in lacking}

    @cached_property
    def _tables(self) -> dict[str | None, tuple[Preview, str | None]]:
        """By measurand: the reading that holds it, and its name there."""
        found: dict[str | None, tuple[Preview, str | None]] = {}
        if "data" not in self.choices.sources:
            return found
        sheets: list[str | None] = list(sheets_of(self.settings, "data"))
        for sheet in sheets or [None]:
            seen = self.dossier.preview("data", chosen := sheet or self.choices.measurand)
            if seen.table is None and "method" in own_settings(self.settings, chosen):
                found[chosen] = seen, None  # Its own method may be the cause, and stays in reach.
                continue
            if seen.table is None or "measurand" not in seen.table:
                found[sheet] = seen, None
                continue
            for name in map(str, seen.table["measurand"].unique()):
                found[name if sheet is None else f"{sheet} {name}"] = seen, name
        return found

    @property
    def measurands(self) -> list[str]:
        """The measurands' names, if the table has any."""
        return [name for name in self._tables if name is not None]

    @cached_property
    def measurand(self) -> str | None:
        """A sheet that has a question, or else the measurand that was chosen, or the first."""
        asking = [name for name, (seen, _) in self._tables.items() if seen.table is None]
        offered = asking or list(self._tables) or [None]
        return self.choices.measurand if self.choices.measurand in offered else offered[0]

    @property
    def own(self) -> Settings:
        """The decisions that hold for the measurand in view alone."""
        return own_settings(self.settings, self.measurand)

    @property
    def scope(self) -> Path:
        """The section for a new decision. A sole measurand needs none of its own."""
        if self.measurand is not None and (len(self.measurands) > 1 or self.own):
            return "measurand", self.measurand
        return ()

    def reading(self, purpose: str) -> Path:
        """Return the section for a new statement about the table or sheet in view."""
        if purpose == "data" and (sheets := sheets_of(self.settings, purpose)):
            return "measurand", holding(self.measurand, sheets), purpose
        return (purpose,)

    @cached_property
    def labs(self) -> list[Lab]:
        """The results in view, with the decisions applied."""
        seen, name = self._tables.get(self.measurand, (None, None))
        if seen is None or (table := seen.table) is None:
            return []
        for section in (self.settings, self.own):
            table = with_decisions(table, section.get("exclude", {}), section.get("include", {}))
        rows = seen.account.table_rows or [[]] * len(table)
        table = table.assign(include=table.get("include", True), place=range(len(table)))
        if name is not None:
            table = table[table["measurand"].astype(str) == name]
        entries = table.index, table["include"], table["place"], table.index.duplicated(keep=False)
        return [
            Lab(str(label), bool(included), rows[place] if repeated else [])
            for label, included, place, repeated in zip(*entries, strict=True)
        ]

    @cached_property
    def in_every_table(self) -> dict[str, bool]:
        """The laboratories that are in every table, and whether all the tables include them."""
        found: list[dict[str, bool]] = []
        tables = [each for each in purposes(self.settings) if each != "correlation"]
        for purpose in [] if self.wanted else tables:
            try:
                parts = [self.dossier.part(m, purpose).table for m in self.dossier.as_read(purpose)]
            except ValueError:  # The file has a question.
                return {}
            rows = pd.concat(
                part.assign(include=part.get("include", True)).include for part in parts
            )
            found.append({str(k): bool(v) for k, v in rows.groupby(level=0).any().items()})
        common = [lab for lab in next(iter(found), ()) if all(lab in each for each in found)]
        return {lab: all(each[lab] for each in found) for lab in common}

    def members(self, section: str, name: str) -> dict[str, bool]:
        """Return the laboratories that a parameter could list, and whether it does."""
        given = found_at(self.settings, (section, name))
        if given is None:
            return self.in_every_table
        chosen = list(map(str, given if isinstance(given, list) else [given]))
        return {lab: lab in chosen for lab in (*self.in_every_table, *chosen)}

    @property
    def decisions(self) -> dict[str, Path]:
        """The decision that is in force on each laboratory in view that has one."""
        found = {
            lab: (*path, verb, lab)
            for path, section in (((), self.settings), (self.scope, self.own))
            for verb in OPPOSITE
            for lab in section.get(verb, {})
        }
        return {lab.label: found[lab.label] for lab in self.labs if lab.label in found}


def section_at(settings: Settings, path: Path | list[str]) -> Settings:
    """Return a section, and make it if it is not there."""
    for key in path:
        settings = settings.setdefault(key, {})
    return settings


def found_at(settings: Settings, path: Path, default: Any = None) -> Any:
    """Return a setting, or the default if it is not there."""
    for key in path[:-1]:
        settings = settings.get(key, {})
    return settings.get(path[-1], default)
