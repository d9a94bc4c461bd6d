"""A column of the file, the fields that it may have, and ways to pick among columns."""

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from typing import Any

from kcjax._files.messages import Answer, answer, listing, quote
from kcjax._files.words import vocabulary
from kcjax._files.words.vocabulary import fold

# "unstated" is an uncertainty whose header says neither standard nor expanded.
TOTALS = ("u", "U", "unstated", "variance")
UNCERTAINTIES = (*TOTALS, "type_a", "type_b", "sd", "sd_of_mean", "sample_variance")
# Without one of these, the uncertainty can only come from replicates.
SCATTERS = tuple(field for field in UNCERTAINTIES if field != "type_b")
MEASURED = ("value", *UNCERTAINTIES)
REFERENCES = ("reference", "u_reference", "U_reference")
NUMERIC = (*MEASURED, *REFERENCES, "k", "n", "dof", "r")
NAMING = ("lab", "measurand", "level", "artefact")
FIELDS = (
    *("lab", "value", "u", "U", "k", "type_a", "type_b", "sd", "n", "dof", "variance"),
    *("sample_variance", "include", "exclude", "measurand", "artefact", "date", "unit"),
    *("replicate", "level", "r", *REFERENCES),
    *(f"{field}_{end}" for field in ("u", "U", "type_a", "type_b", "sd") for end in ("rel", "abs")),
)


@dataclass(frozen=True)
class Column:
    """A column of the file. `field` is empty when its header means nothing to us."""

    header: str
    index: int = 0
    field: str = ""
    rank: int = 0
    name: str = ""
    argument: str = ""  # The m of u(m).
    unit: str = ""
    k: float | None = None
    relative: bool = False
    absolute: bool = False
    explicit: bool = False  # The header spells out "standard", or u(y) names this y.
    derived: bool = False  # The uncertainty of a degree of equivalence or a reference value.
    inline: bool = False  # The uncertainties stand beside the values, in their cells.
    measurand: str = ""  # Where each has its own columns.
    parts: tuple[str, ...] = ()  # The cells of a header over several rows.
    group: str = ""  # The upper of those cells.
    key: str = ""  # What names this column, and no other, in an option.
    chosen: bool = False  # By the caller.
    dismissed: bool = False  # Likewise.

    def __int__(self) -> int:
        return self.number  # So that a doubt can be given the column itself.

    @property
    def number(self) -> int:
        """The column's place, from 1."""
        return self.index + 1

    @property
    def title(self) -> str:
        """The column's name in a message."""
        return quote(self.header or f"no. {self.number}")

    @property
    def numeric(self) -> bool:
        """Whether the field is one of numbers."""
        return self.field in NUMERIC or self.field.startswith("shared_")

    def with_field(self, field: str) -> "Column":
        """Return the column with another meaning."""
        return replace(self, field=field)

    def says(self, *words: re.Pattern[str]) -> bool:
        """Tell whether the header has one of these words."""
        text = fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_.]", " ", self.header))
        return any(each.search(text) for each in words)

    def is_like_uncertainty(self) -> bool:
        """Tell whether the header has a word for an uncertainty, or a coverage factor."""
        return bool(self.k) or self.says(vocabulary.LIKE_UNCERTAINTY)

    def is_harmless(self) -> bool:
        """Tell whether the header names what only describes a result, or is computed from it."""
        return self.says(vocabulary.WORDY, vocabulary.INCIDENTAL)

    def taken_as(self, field: str, label: str, **options: object) -> Answer:
        """Return the answer that gives this column a field."""
        return answer(label, columns={field.replace("unstated", "U"): self.key}, **options)

    def as_values(self) -> Answer:
        """Return the answer that makes this column the values."""
        return self.taken_as("value", f"The values are in column {self.title}")

    def ignored(self, label: str = "") -> Answer:
        """Return the answer that dismisses this column."""
        return answer(label or f"Column {self.title} does not matter", ignore=[self.key])


def having(columns: Iterable[Column], *fields: str) -> list[Column]:
    """Return the columns that have one of these fields."""
    return [column for column in columns if column.field in fields]


def places(columns: Iterable[Column], *fields: str) -> list[int]:
    """Return the indices of the columns that have one of these fields."""
    return [column.index for column in having(columns, *fields)]


def fields_of(columns: Iterable[Column]) -> set[str]:
    """Return the fields that some columns have."""
    return {column.field for column in columns} - {""}


def is_chosen(columns: Iterable[Column], *fields: str) -> bool:
    """Tell whether the caller has chosen a column for one of these fields."""
    return any(column.chosen for column in having(columns, *fields))


def changed(columns: Iterable[Column], which: Container[Column], **changes: Any) -> list[Column]:
    """Return the columns, with some of them changed."""
    return [replace(column, **changes) if column in which else column for column in columns]


def titles(columns: Iterable[Column], most: int = 12) -> str:
    """Name columns in a message."""
    return listing([column.title for column in columns], most)
