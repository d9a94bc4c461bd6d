"""The one object that the commands and the page build: what to read, and what was decided."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from kcjax import _files, datasets
from kcjax._analysis.method import hooks
from kcjax._estimators.base import analysis_of
from kcjax._estimators.kind import Kind
from kcjax._evaluation import methods, sheets
from kcjax._evaluation.measurands import (
    Correlation,
    Part,
    Parts,
    by_measurand,
    warn_of_rows_brought_back,
    with_correlations,
    with_decisions,
)
from kcjax._evaluation.sequel import Sequel
from kcjax._evaluation.settings import (
    Settings,
    method_for,
    own_settings,
    purposes,
    reading_options,
    sequel_of,
    sheets_of,
)
from kcjax._files.account import Account
from kcjax._files.options import ROW_OPTIONS
from kcjax._files.preview import Preview, preview, with_answer
from kcjax._files.source import Source, load
from kcjax._notices import Notice, as_notice
from kcjax._studies.groups import shared_value_caveats
from kcjax._views.sources import about_file, doubts
from kcjax._warnings import warn

Memo = Callable[[str, Any, Callable[[], Any]], Any]
"""``memo(name, key, make)`` may return what it last made under that name for an equal key."""


class Origin(NamedTuple):
    """The file that an evaluation was opened from."""

    path: str | os.PathLike[str]
    text: str
    embedded: Mapping[str, Source]
    added: Mapping[str, Any] = {}
    """What a command's flags added to it."""


def open_source(file: str) -> Source | str:
    """Load a file, or check the name of a data set."""
    if file == "-" or os.path.exists(file):
        return load(file)
    if file not in datasets.names():
        known = ", ".join(datasets.names())
        raise ValueError(f"there is no file {file!r}, nor a data set of that name ({known})")
    return file


def _about(purpose: str, message: Any) -> Notice:
    return as_notice(message) if purpose == "data" else about_file(purpose, message)


class Dossier:
    """Reads each file once, applies the decisions, and fits. Its settings must not change.

    ``sources`` are files or data sets' names by their purpose. If they are given, no path is read.
    """

    def __init__(
        self,
        settings: Settings,
        sources: Mapping[str, Source | str] | None = None,
        memo: Memo = lambda name, key, make: make(),
        origin: Origin | None = None,
    ) -> None:
        self.settings, self.origin, self._given, self._memo = settings, origin, sources, memo
        self.sequel = sequel_of(settings)
        self._read: dict[str, Parts] = {}

    def afresh(self) -> "Dossier":
        """Return a twin on the same bytes, which gives every warning again."""
        return Dossier(self.settings, self.sources, self._memo, self.origin)

    # The files.

    @property
    def paths(self) -> list[str]:
        """The files as they are named."""
        return [self.settings[purpose]["file"] for purpose in purposes(self.settings)]

    @property
    def further(self) -> list[str]:
        """The purposes of the files that a sequel reads."""
        files = self.sequel.files if self.sequel else {}
        return [purpose for purpose in files if purpose in self.sources]

    @cached_property
    def sources(self) -> Mapping[str, Source | str]:
        """The files, or the data sets' names, by their purpose."""
        if self._given is not None:
            return self._given
        if self.paths.count("-") > 1:
            raise ValueError("two tables cannot both be standard input")
        embedded = self.origin.embedded if self.origin else {}
        named = zip(purposes(self.settings), self.paths, strict=True)
        return {purpose: embedded.get(purpose) or open_source(path) for purpose, path in named}

    @cached_property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of each file."""
        files = {k: source for k, source in self.sources.items() if isinstance(source, Source)}
        return {purpose: hashlib.sha256(file.data).hexdigest() for purpose, file in files.items()}

    def _mode(self, purpose: str, measurand: str | None) -> Mapping[str, Any]:
        """Return the options for reading that follow from what is done with a file."""
        if self.sequel and purpose in self.sequel.files:
            return self.sequel.files[purpose].reading
        if self.sequel and (mode := self.sequel.unfitted(self.settings)) is not None:
            return mode
        return hooks(methods.find_kind(method_for(self.settings, measurand)["name"])).reading

    def preview(self, purpose: str = "data", measurand: str | None = None) -> Preview:
        """Read a measurand's table or sheet as its method needs it, with no warning or error."""
        source, said = self.sources[purpose], reading_options(self.settings[purpose])
        if isinstance(source, str):
            if said:
                raise ValueError(
                    f"{source} is a data set: the options for reading files do not apply"
                )
            return Preview(source, datasets.load(source), None, Account())
        if names := sheets_of(self.settings, purpose):
            said["sheet"] = sheet = sheets.holding(measurand, names)
            measurand = measurand or sheet
            if purpose == "data":
                said = with_answer(said, own_settings(self.settings, sheet).get("data", {}))
        mode = self._mode(purpose, measurand)
        options = {**said, **mode}
        seen: Preview = self._memo(
            f"{purpose} {said.get('sheet')} {mode}",
            (source, options),
            lambda: preview(source.data, source.name, **options),
        )
        return replace(seen, error=seen.error and sheets.offering_all(seen.error))

    def correlations(self) -> Correlation | None:
        """Read the file of correlations, if there is one, or raise the reader's own error."""
        if (source := self.sources.get("correlation")) is None:
            return None
        if isinstance(source, str):
            raise ValueError("the correlations must be a file, not a data set")
        options = reading_options(self.settings["correlation"])
        pairs: Correlation = self._memo(
            "correlation",
            (source, options),
            lambda: _files.read_correlation(source.data, **options),
        )
        return pairs

    def _table(self, purpose: str, measurand: str | None) -> pd.DataFrame:
        if (seen := self.preview(purpose, measurand)).table is not None:
            return seen.table.copy()
        if names := sheets_of(self.settings, purpose):
            about = sheets.about_sheet(sheets.holding(measurand, names), seen.error)
            raise ValueError(_about(purpose, about))
        raise ValueError(_about(purpose, seen.error))

    def _by_sheet(self, purpose: str, measurand: str | None, names: list[str]) -> Parts:
        rows = [row for key in ROW_OPTIONS for row in self.settings[purpose].get(key, ())]
        if any(isinstance(row, int) for row in rows):
            raise ValueError("with several sheets, name a row by its laboratory")
        tables = {}
        for sheet in names:
            holds_it = measurand is not None and sheets.holding(measurand, names) == sheet
            tables[sheet] = self._table(purpose, measurand if holds_it else sheet)
        return sheets.by_sheet(tables, self.preview(purpose, measurand).account.sheets)

    def _split(self, purpose: str, measurand: str | None) -> Parts:
        if names := sheets_of(self.settings, purpose):
            parts = self._by_sheet(purpose, measurand, names)
        else:
            parts = by_measurand(self._table(purpose, measurand))
        for doubt in doubts(next(iter(parts.values())).table.attrs):
            warn(_about(purpose, doubt))
        if purpose != "data" or "correlation" not in self.sources:
            return parts
        try:
            pairs = self.correlations() or {}
        except ValueError as error:
            raise ValueError(_about("correlation", error)) from None
        name = os.path.basename(self.settings["correlation"]["file"])
        for part in parts.values():
            part.table.attrs["correlation"] = {
                "source": name,
                "sha256": self.digests["correlation"],
            }
        return with_correlations(parts, pairs)

    def as_read(self, purpose: str = "data", measurand: str | None = None) -> Parts:
        """Return a table by measurand, before any decision, as one measurand's method reads it."""
        names = sheets_of(self.settings, purpose)
        sheet = sheets.holding(measurand, names) if names else None
        mode = self._mode(purpose, measurand)
        if measurand is None or mode == self._mode(purpose, sheet):
            measurand, key = None, purpose
        else:
            key = f"{purpose} {sheet} {mode}"
        if key not in self._read:
            self._read[key] = self._split(purpose, measurand)
        return self._read[key]

    def parts(self, purpose: str = "data") -> Parts:
        """Return a table by measurand, before any decision, each as its own method reads it."""
        found = dict(self.as_read(purpose))
        for name in self.settings.get("measurand", {}):
            with contextlib.suppress(KeyError, ValueError):  # Its fit will say why.
                if name in found:
                    found[name] = self.as_read(purpose, name)[name]
        return found

    def check(self) -> None:
        """Warn of data that have changed since they were saved, and of a shared method."""
        for purpose, digest in self.digests.items():
            if self.settings[purpose].get("sha256", digest) != digest:
                name = os.path.basename(self.settings[purpose]["file"])
                warn(
                    f"The data in {name} have changed since this evaluation was saved. Check that "
                    "its decisions still hold, and save it again."
                )
        if len(self._sharing) > 1:
            for note in hooks(self.method()).shared_by(len(self._sharing)):
                warn(note)

    # The fits.

    @cached_property
    def _sharing(self) -> set[str | None]:
        """The measurands that have the common method."""
        return {m for m in self.as_read() if "method" not in own_settings(self.settings, m)}

    def alike(self, measurand: str | None) -> int:
        """Count the measurands that have the same method and parameters as this one."""
        choice = method_for(self.settings, measurand)
        own = self.as_read().keys() - self._sharing
        count = sum(method_for(self.settings, name) == choice for name in own)
        return count + len(self._sharing) if choice == method_for(self.settings) else count

    def method(self, measurand: str | None = None) -> Kind:
        """Return a measurand's method, or the common one, checked and unfitted."""
        return methods.build(method_for(self.settings, measurand))

    def part(self, measurand: str | None, purpose: str = "data") -> Part:
        """Return one measurand's share of a table, with every decision applied."""
        if measurand not in (parts := self.as_read(purpose, measurand)):
            raise ValueError("its own method reads the file otherwise, and does not find it there")
        table = parts[measurand].table
        sections = [self.settings[purpose]]
        if purpose == "data":
            sections = [self.settings, own_settings(self.settings, measurand)]
        for section in sections:
            if "exclude_rows" in self.settings[purpose] or "data" in section:
                warn_of_rows_brought_back(table, section.get("include", {}))
            table = with_decisions(table, section.get("exclude", {}), section.get("include", {}))
        return parts[measurand]._replace(table=table)

    def fit(self, measurand: str | None) -> Any:
        """Fit the chosen method to the data of one measurand."""
        part, method = self.part(measurand), self.method(measurand)
        model = method.fit(part.table, **part.keywords)
        among = len(self._sharing) if measurand in self._sharing else 1
        for note in shared_value_caveats(method, among):
            analysis_of(model).warn(note)
        return model

    @cached_property
    def _sequel(self) -> Sequel | None:
        return self.sequel(self) if self.sequel else None

    @property
    def measurands(self) -> list[str | None]:
        """Those that get a result."""
        return self._sequel.measurands if self._sequel else list(self.as_read())

    def model(self, measurand: str | None) -> Any:
        """Return the result for one measurand: the fit, or what a sequel makes of it."""
        return (self._sequel or self).fit(measurand)
