"""A first comparison that is known only by its published degrees of equivalence."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.circulation.fit import expanded
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison
from kcjax._notices import Notice, Term, option

U_REFERENCE = option("u_reference")
# Rounded tables of a weighted mean give weights that sum to 1 within this.
_NEARLY = 0.15


@dataclass
class LinkToPublishedTable:
    """The first comparison is not fitted: its published degrees of equivalence are taken as given.

    Each laboratory's own variance is recovered as u²(d) plus that of the reference value if the
    laboratory was in the reference value, and as u²(d) minus it otherwise. That is exact for a
    weighted mean. No dark uncertainty is added to the regional results.
    """

    coverage: float = 0.95
    coverage_factor: float | None = None

    def _parameters(self) -> dict[str, Any]:
        return dict(vars(self))

    def _title(self) -> Term:
        return Term("none: the first comparison is not fitted", "published degrees of equivalence")


class Published:
    """The table, whose ``value`` is d and whose ``u`` is u(d), and what is recovered from it."""

    def __init__(self, data: Comparison, u_reference: float, coverage_factor: float | None) -> None:
        self.method = LinkToPublishedTable(coverage_factor=coverage_factor)
        self.data, self.u_reference, self.notes = data, u_reference, list(data.notes)
        u_d, include = data.results.u, data.results.include
        ratio = u_reference / np.where(u_d > 0, u_d, np.inf)
        omega = np.where(include, ratio**2 / (1 + ratio**2), 0.0)
        self.total = float(omega.sum())
        """The sum of the recovered weights."""
        self.weighted = abs(self.total - 1) <= _NEARLY
        """Whether the reference value can have been a weighted mean."""
        if self.weighted:
            self.u, self.omega = self._recovered(ratio), omega
        else:
            self.u, self.omega = u_d, np.zeros(len(data))
            self.notes += [self._not_weighted()] if u_reference else []
        # Only now is there an uncertainty to check the Type B parts against.
        replace(data, results=data.results._replace(u=self.u)).checker.check_entries()

    def _recovered(self, ratio: Any) -> Any:
        results = self.data.results
        if (short := ~results.include & (ratio >= 1)).any():
            labs = self.data.labels[short]
            cause = (
                f"The u(d) of {listed(labs)} is no more than the reference value's uncertainty, "
                "which cannot be for a result outside it. It was taken as the laboratory's own. "
                "Check who was in the reference value, and "
            )
            self.notes.append(Notice(cause, U_REFERENCE, ".", labs=labs))
        sign = np.where(results.include, 1.0, np.where(short, 0.0, -1.0))
        return results.u * np.sqrt(1 + sign * ratio**2)

    def _not_weighted(self) -> Notice:
        return Notice(
            "The published reference value was no weighted mean of these results: their weights "
            f"would sum to {self.total:.2f}, not 1. The link takes each u(d) as the laboratory's "
            "own uncertainty, and the reference value as independent, which usually overstates "
            "the uncertainty. Check that the table is whole and says who was in the reference "
            "value, and that ",
            U_REFERENCE,
            " is a standard uncertainty.",
        )

    @property
    def unit(self) -> str:
        """The unit of the table, or "" if it is not known."""
        return str(self.data.attrs.get("unit") or "")

    @cached_property
    def doe(self) -> pd.DataFrame:
        """The degrees of equivalence, with each laboratory's own ``u``."""
        results = self.data.results
        columns = {"u": self.u, "included": results.include}
        columns |= expanded(self.method, results.value, results.u)
        return pd.DataFrame(columns, index=self.data.labels.copy())
