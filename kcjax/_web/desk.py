"""An evaluation as the page has it open: its tables as read, and one measurand in view."""

from functools import cached_property
from typing import Any, NamedTuple

from kcjax._evaluation.dossier import Dossier, Memo
from kcjax._evaluation.measurands import with_excluded
from kcjax._evaluation.settings import Settings
from kcjax._files.preview import Preview
from kcjax._web.choices import Choices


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
        self.dossier = Dossier(self.settings, choices.sources, memo)

    def having(self, settings: Settings, **more: Any) -> "Desk":
        """Return the desk with other settings."""
        return Desk(self.choices._replace(settings=settings, **more), self.memo)

    @cached_property
    def seen(self) -> Preview:
        """The table of results, as the method in view reads it."""
        return self.dossier.preview("data", self.choices.measurand)

    @cached_property
    def measurands(self) -> list[str]:
        """The measurands' names, if the table has any."""
        if (table := self.seen.table) is None or "measurand" not in table:
            return []
        return list(map(str, table["measurand"].unique()))

    @property
    def measurand(self) -> str | None:
        """The measurand that was chosen, or else the first."""
        chosen = self.choices.measurand
        return chosen if chosen in self.measurands else next(iter(self.measurands), None)

    @property
    def own(self) -> Settings:
        """The decisions that hold for the measurand in view alone."""
        found: Settings = self.settings.get("measurand", {}).get(self.measurand, {})
        return found

    @property
    def scope(self) -> str | None:
        """The measurand that a new decision is for. A sole one needs no section of its own."""
        return self.measurand if len(self.measurands) > 1 or self.own else None

    @cached_property
    def labs(self) -> list[Lab]:
        """The results in view, with the decisions applied."""
        if (table := self.seen.table) is None:
            return []
        for section in (self.settings, self.own):
            table = with_excluded(table, section.get("exclude", {}), section.get("include", {}))
        rows = self.seen.account.table_rows or [[]] * len(table)
        table = table.assign(include=table.get("include", True), place=range(len(table)))
        if self.measurand is not None:
            table = table[table["measurand"].astype(str) == self.measurand]
        entries = table.index, table["include"], table["place"], table.index.duplicated(keep=False)
        return [
            Lab(str(label), bool(included), rows[place] if repeated else [])
            for label, included, place, repeated in zip(*entries, strict=True)
        ]
