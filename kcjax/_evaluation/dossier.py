"""The one object that the commands and the page build: what to read, and what was decided."""

import hashlib
import os
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from kcjax import _files, datasets
from kcjax._estimators.base import analysis_of
from kcjax._estimators.kind import Kind
from kcjax._evaluation import methods
from kcjax._evaluation.measurands import (
    Correlation,
    Part,
    Parts,
    by_measurand,
    refuse_unknown,
    with_excluded,
)
from kcjax._evaluation.sequel import Sequel
from kcjax._evaluation.settings import Settings, method_for, purposes, reading_options, sequel_of
from kcjax._files.account import Account
from kcjax._files.preview import Preview, preview
from kcjax._files.source import Source, load
from kcjax._inputs.checks import listed
from kcjax._notices import Notice, as_notice, option
from kcjax._studies.groups import shared_value_caveats
from kcjax._views.sources import about_file, doubts
from kcjax._warnings import warn

Memo = Callable[[str, Any, Callable[[], Any]], Any]
"""``memo(name, key, make)`` may return what it last made under that name for an equal key."""


def open_source(file: str) -> Source | str:
    """Load a file, or check the name of a data set."""
    if file == "-" or os.path.exists(file):
        return load(file)
    if file not in datasets.names():
        known = ", ".join(datasets.names())
        raise ValueError(f"there is no file {file!r}, nor a data set of that name ({known})")
    return file


class Dossier:
    """Reads each file once, applies the decisions, and fits. Its settings must not change.

    ``sources`` are files or data sets' names by their purpose. If they are given, no path is read.
    """

    def __init__(
        self,
        settings: Settings,
        sources: Mapping[str, Source | str] | None = None,
        memo: Memo = lambda name, key, make: make(),
    ) -> None:
        self.settings, self._given, self._memo = settings, sources, memo
        self.sequel = sequel_of(settings)
        self._parts: dict[str, Parts] = {}

    @property
    def paths(self) -> list[str]:
        """The files as they are named."""
        return [self.settings[purpose]["file"] for purpose in purposes(self.settings)]

    @cached_property
    def sources(self) -> Mapping[str, Source | str]:
        """The files, or the data sets' names, by their purpose."""
        if self._given is not None:
            return self._given
        if self.paths.count("-") > 1:
            raise ValueError("two tables cannot both be standard input")
        return dict(zip(purposes(self.settings), map(open_source, self.paths), strict=True))

    def method(self, measurand: str | None = None) -> Kind:
        """Return a measurand's method, or the common one, checked and unfitted."""
        return methods.build(method_for(self.settings, measurand))

    def _mode(self, purpose: str, measurand: str | None) -> Mapping[str, Any]:
        """Return the options for reading that follow from what is done with a file."""
        if self.sequel and purpose in self.sequel.files:
            return self.sequel.files[purpose].reading
        return methods.find_kind(method_for(self.settings, measurand)["name"])._reading

    def preview(self, purpose: str = "data", measurand: str | None = None) -> Preview:
        """Read a table as a measurand's method needs it, without a warning or an error."""
        source, said = self.sources[purpose], reading_options(self.settings[purpose])
        if isinstance(source, str):
            if said:
                raise ValueError(
                    f"{source} is a data set: the options for reading files do not apply"
                )
            return Preview(source, datasets.load(source), None, Account())
        options = {**said, **self._mode(purpose, measurand)}
        seen: Preview = self._memo(
            purpose, (source, options), lambda: preview(source.data, source.name, **options)
        )
        return seen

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

    def _about(self, purpose: str, message: Any) -> Notice:
        return as_notice(message) if purpose == "data" else about_file(purpose, message)

    def _decided(self, table: pd.DataFrame, decisions: Mapping[str, Any]) -> pd.DataFrame:
        exclude, include = decisions.get("exclude", {}), decisions.get("include", {})
        refuse_unknown(option("exclude", "An exclusion"), exclude, table)
        refuse_unknown(option("include", "An inclusion"), include, table)
        if both := [lab for lab in exclude if lab in include]:
            raise ValueError(f"{listed(both)} cannot be both excluded and included")
        return with_excluded(table, exclude, include)

    def _split(self, purpose: str, measurand: str | None) -> Parts:
        """Read a table, and apply the decisions that hold for all its measurands."""
        try:
            seen = self.preview(purpose, measurand)
            if seen.table is None:
                raise seen.error or ValueError("it holds no table")
            decisions = self.settings if purpose == "data" else self.settings[purpose]
            table = self._decided(seen.table.copy(), decisions)
        except ValueError as error:
            raise ValueError(self._about(purpose, error)) from None
        for doubt in doubts(table.attrs):
            warn(self._about(purpose, doubt))
        if purpose != "data" or not isinstance(source := self.sources.get("correlation"), Source):
            return by_measurand(table, self.correlations() if purpose == "data" else None)
        try:
            pairs = self.correlations()
        except ValueError as error:
            raise ValueError(self._about("correlation", error)) from None
        digest = hashlib.sha256(source.data).hexdigest()
        table.attrs["correlation"] = {"source": source.name, "sha256": digest}
        return by_measurand(table, pairs)

    def parts(self, purpose: str = "data", measurand: str | None = None) -> Parts:
        """Return a table by measurand, read as one measurand's method needs it."""
        key = f"{purpose} {self._mode(purpose, measurand)}"
        if key not in self._parts:
            self._parts[key] = self._split(purpose, measurand)
        return self._parts[key]

    def part(self, measurand: str | None) -> Part:
        """Return the data of one measurand, with its own decisions applied too."""
        if measurand not in (parts := self.parts("data", measurand)):
            raise ValueError("its own method reads the file otherwise, and does not find it there")
        own = self.settings.get("measurand", {}).get(measurand, {})
        return parts[measurand]._replace(table=self._decided(parts[measurand].table, own))

    def fit(self, measurand: str | None) -> Any:
        """Fit the chosen method to the data of one measurand."""
        part, method = self.part(measurand), self.method(measurand)
        methods.refuse_incomplete(method)
        model = method.fit(part.table, **part.keywords)
        own = {
            name for name, said in self.settings.get("measurand", {}).items() if "method" in said
        }
        sharing = 1 if measurand in own else len(self.parts().keys() - own)
        for note in shared_value_caveats(model, sharing):
            analysis_of(model).warn(note)
        return model

    @cached_property
    def _sequel(self) -> Sequel | None:
        return self.sequel(self) if self.sequel else None

    @property
    def measurands(self) -> list[str | None]:
        """Those that get a result."""
        return self._sequel.measurands if self._sequel else list(self.parts())

    def model(self, measurand: str | None) -> Any:
        """Return the result for one measurand: the fit, or what a sequel makes of it."""
        return (self._sequel or self).fit(measurand)
