"""A step that follows the fit and reads further files, such as the link of a regional table."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

from kcjax._evaluation.measurands import Part, Parts


class Attachment(NamedTuple):
    """A further file: what the page calls it, what it must hold, and how it is read."""

    title: str
    about: str
    reading: Mapping[str, Any] = {}
    flag: bool = True
    """Whether a command names it after a flag, and not by its place."""
    labs: bool = True
    """Whether its labels are laboratories, which a coded report must hide."""


class First(Protocol):
    """All that a sequel asks of an evaluation."""

    settings: dict[str, Any]

    def as_read(self, purpose: str = "data") -> Parts:
        """Return a table by measurand, before any decision."""

    def part(self, measurand: str | None, purpose: str = "data") -> Part:
        """Return one measurand's share of a table, with every decision applied."""

    def fit(self, measurand: str | None) -> Any:
        """Fit the chosen method to the data of one measurand."""


class Sequel(ABC):
    """It applies once an evaluation names any of its files."""

    name: ClassVar[str]
    """Its command, and its section of the settings."""
    title: ClassVar[str]
    files: ClassVar[Mapping[str, Attachment]]
    """By their purpose, which is their section of the settings and the prefix of their flags."""
    function: ClassVar[Callable[..., Any]]
    """The public function. Its other keywords are the settings, and its docstring explains them."""
    prefixes: ClassVar[Mapping[str, str]] = {}
    """The prefixes of flags that are not their file's purpose."""
    own_names: ClassVar[tuple[str, ...]] = ()
    """The settings that are mappings by names of the user's own, and not by laboratory."""

    measurands: list[str | None]
    """Those that get a result."""

    def __init__(self, first: First) -> None:
        self.first, self.settings = first, first.settings.get(self.name, {})

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return the settings that it takes."""
        given = inspect.signature(cls.function).parameters.values()
        return {
            p.name: p.default for p in given if p.kind is p.KEYWORD_ONLY and p.name not in cls.files
        }

    @classmethod
    def turns_off(cls, name: str, value: Any) -> bool:
        """Say whether a setting switches off what is on by default."""
        return value is False and cls.defaults().get(name) is True

    @classmethod
    def unfitted(cls, settings: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """Return how the data are read if these settings fit no method to them, or else None."""
        return None

    @abstractmethod
    def fit(self, measurand: str | None) -> Any:
        """Return the result for one measurand, which ``view_of`` can show."""
