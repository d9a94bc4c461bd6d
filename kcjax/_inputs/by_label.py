"""Parameters that map laboratories' labels to their own settings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import refuse_repeats
from kcjax._inputs.parameters import refusal
from kcjax._notices import Notice, Term, parameter

_AS_TYPED = "written as “Lab A: 1; Lab B: 2”"
_MAPPING = Term("a mapping by laboratory label", _AS_TYPED, "a JSON mapping by laboratory label")


@dataclass(frozen=True)
class ByLabel:
    """A checked parameter: numbers for the laboratories that it lists, and one for the rest."""

    name: str
    entries: dict[Any, float]
    default: float

    def _keys(self, names: "pd.Index[Any]") -> list[Any]:
        """Return each label's key. Labels also match as text, as a command line gives them."""
        return [label if label in self.entries else str(label) for label in names]

    def numbers(self, names: "pd.Index[Any] | None", count: int) -> NDArray[np.float64]:
        """Return the number of each laboratory."""
        if not self.entries:
            return np.full(count, self.default)
        if names is None:
            raise ValueError(
                f"{self.name} is a mapping by label, so the laboratories need explicit labels: "
                "pass labels, or a Series or table whose index holds them"
            )
        return np.array([self.entries.get(key, self.default) for key in self._keys(names)])

    def caveats(self, names: "pd.Index[Any] | None") -> Iterator[str]:
        """Yield a warning for keys that name no laboratory."""
        used = set() if names is None else set(self._keys(names))
        if unknown := [key for key in self.entries if key not in used]:
            fault = f" lists {listed(unknown)}, which is not in the data. Is it misspelt?"
            yield Notice(parameter(self.name), fault, parameter=self.name)


def as_mapping(name: str, given: Any) -> dict[Any, Any]:
    """Return a parameter that must be None, a mapping or a Series."""
    if given is None:
        return {}
    if isinstance(given, pd.Series):
        refuse_repeats(given.index)
    elif not isinstance(given, Mapping):
        raise refusal(name, given, _MAPPING)
    return dict(given.items())


def by_label(name: str, given: Any, default: float, check: Callable[[str, Any], float]) -> ByLabel:
    """Check a parameter that is a mapping by label, or one number for every laboratory."""
    if not isinstance(given, Mapping | pd.Series):
        return ByLabel(name, {}, check(name, given))
    entries = {}
    for key, entry in as_mapping(name, given).items():
        whose = Term(f"[{key!r}]", f" for {key!r}")
        entries[key] = check(Notice(parameter(name), whose, labs=[key], parameter=name), entry)
    return ByLabel(name, entries, default)
