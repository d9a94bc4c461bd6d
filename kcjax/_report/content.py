"""What a report is made of, in either format."""

import hashlib
import json
import platform
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any, ClassVar, NamedTuple

import pandas as pd

import kcjax
from kcjax._charts.marks import Chart, Matrix
from kcjax._estimators.configured import Configured
from kcjax._text.studies import doubts

HEADINGS = {
    "value": "Value",
    "u": "u",
    "type_b": "Type B",
    "n": "n",
    "dof": "dof",
    "include": "Include",
}
Pairs = Iterable[tuple[str, str]]
Picture = Chart | Matrix


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a table's index into columns of text."""
    columns: dict[Any, Any] = {
        name: list(map(str, table.index.get_level_values(level)))
        for level, name in enumerate(table.index.names)
    }
    return pd.DataFrame(columns | {name: column.to_numpy() for name, column in table.items()})


@dataclass(kw_only=True)
class Section(ABC):
    """One measurand's share of a report. Each kind of result has its own subclass."""

    template: ClassVar[str]
    """The file in ``templates`` that shows it on the page."""
    measurand: str | None
    warnings: list[str]

    @property
    @abstractmethod
    def method(self) -> Configured:
        """The method, with the parameters in force when it was fitted."""

    @property
    @abstractmethod
    def attrs(self) -> Mapping[Any, Any]:
        """What is known of the source."""

    @property
    def unit(self) -> str:
        """The unit of the values, if known."""
        return str(self.attrs.get("unit") or "")

    @property
    def worries(self) -> Sequence[str]:
        """What a diagnosis found, beyond the fit's own warnings."""
        return ()

    @property
    @abstractmethod
    def overview_legend(self) -> str:
        """What the headings of ``overview`` mean."""

    @abstractmethod
    def overview(self) -> dict[str, str]:
        """Return a rounded row for the overview of many measurands, by heading."""

    @abstractmethod
    def drawings(self) -> Mapping[str, Picture]:
        """Name the plots that apply."""

    @abstractmethod
    def sheets(self) -> dict[str, pd.DataFrame]:
        """Return the unrounded tables by the title of their sheet, with Summary first."""

    @abstractmethod
    def fitted(self) -> dict[str, Any]:
        """Return all the labels and numbers that were fitted, in built-in types."""

    def remarks(self) -> Pairs:
        """List the kind and the text of further rows for the sheet Notes."""
        return ()

    def about(self) -> Pairs:
        """List further rows for the sheet About."""
        return ()

    def record(self) -> Pairs:
        """List what else reproduces the section."""
        return ()


class Report(NamedTuple):
    """The sections, which share a method and a source, and the command that asked for them."""

    sections: Sequence[Section]
    command: str | None = None
    skipped: Mapping[str, str] = {}
    """The measurands that could not be fitted, and why."""

    @property
    def method(self) -> Configured:
        """The method, with the parameters in force when it was fitted."""
        return self.sections[0].method

    @property
    def attrs(self) -> Mapping[Any, Any]:
        """What is known of the source."""
        return self.sections[0].attrs

    @property
    def doubts(self) -> list[str]:
        """The reader's doubts about the source."""
        return doubts(self.attrs)

    def digest(self) -> str:
        """Return the SHA-256 of the labels and numbers that were fitted."""
        tables = [
            section.fitted()
            | ({} if section.measurand is None else {"measurand": section.measurand})
            for section in self.sections
        ]
        return hashlib.sha256(json.dumps(tables, sort_keys=True).encode()).hexdigest()

    def record(self) -> list[tuple[str, str]]:
        """List what reproduces the report."""
        seed = self.method._parameters().get("random_state", "none: this method draws nothing")
        libraries = [f"{name} {metadata.version(name)}" for name in ("jax", "numpy", "scipy")]
        correlation = self.attrs.get("correlation", {})
        entries = {
            "Source": self.attrs.get("source"),
            "SHA-256 of the file": self.attrs.get("sha256"),
            "Correlations": correlation.get("source"),
            "SHA-256 of their file": correlation.get("sha256"),
            # A table can be edited after it is read, so the file's digest is not enough.
            "SHA-256 of the data": self.digest(),
            "Command": self.command,
            "Estimator": self.method._title(),
            "Seed": seed,
            **dict(self.sections[0].record()),
            "Version": f"kcjax {kcjax.__version__}",
            "Computed with": ", ".join([f"Python {platform.python_version()}", *libraries]),
        }
        return [(name, str(entry)) for name, entry in entries.items() if entry not in (None, "")]
