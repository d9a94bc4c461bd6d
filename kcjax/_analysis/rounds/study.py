"""What the analyses share: the rows that count, their groups, and their analysis of variance."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from kcjax._inputs.checks import listed
from kcjax._inputs.measurements import Measurements
from kcjax._kernels.rounds.anova import Cells, cells, is_rounding, one_way
from kcjax._notices import Notice, Remedy


class Anova(NamedTuple):
    """A one-way analysis of variance.

    Attributes
    ----------
    ms_between, ms_within : float
        The mean squares between and within the groups.
    f, p_value : float
        Their ratio, and the probability of a larger one if the groups do not differ.
    """

    ms_between: float
    ms_within: float
    f: float
    p_value: float


Anova.__module__ = "kcjax"


class Analysed:
    """A method's analysis of some measurements."""

    given: Any = None
    """A named tuple of whatever the rows and the parameters might not give again."""

    def __init__(self, method: Any, data: Measurements) -> None:
        self.method, self.data = method, data

    def caveats(self) -> Iterator[str]:
        """Yield the warnings that the results deserve."""
        return iter(())

    @cached_property
    def notices(self) -> list[str]:
        """Those warnings, after any about the input."""
        return [*self.data.notes, *self.caveats()]


class Study(Analysed):
    """The included results, less ``origin``, which is one of them."""

    def __init__(self, method: Any, data: Measurements) -> None:
        super().__init__(method, data)
        self.rows = data["include"] & ~np.isnan(data["value"])
        if len(who := data.whose(self.rows & (data["censored"] != ""))):
            cause = (
                f"{listed(who)} has censored results, which this analysis cannot use: give the "
                "readings as numbers, or exclude those rows"
            )
            cure = Remedy("Exclude all its results", exclude=tuple(map(str, who)))
            raise ValueError(Notice(cause, labs=who, remedies=[cure]))
        if not self.rows.any():
            raise ValueError("there are no included results")
        kept, self.codes = np.unique(data.groups.codes[self.rows], return_inverse=True)
        self.names, self.p = data.groups.names[kept], len(kept)
        self.origin = float(np.quantile(data["value"][self.rows], 0.5, method="lower"))
        self.x = data["value"][self.rows] - self.origin

    def caveats(self) -> Iterator[str]:
        """Yield the warnings."""
        if len(who := self.data.whose(self.data["include"] & ~self.rows)):
            yield Notice(f"Results of {listed(who)} are missing, and the rest are used.", labs=who)


class Replicated(Study):
    """A study that rests on the analysis of variance."""

    def __init__(self, method: Any, data: Measurements, members: str) -> None:
        super().__init__(method, data)
        if self.p < 2:
            raise ValueError(f"too few {members}: at least 2 must be included, and 1 is")
        n, sd = np.fmax(data["n"][self.rows], 1), np.nan_to_num(data["sd"][self.rows])
        self.cells: Cells = cells(self.codes, self.x, n, sd)
        if self.cells.n.max() < 2:
            raise ValueError(
                f"there are no replicates, so the repeatability is unknown: give each of the "
                f"{members} several rows under one label, or the columns 'sd' and 'n'"
            )
        size = abs(self.origin) + np.abs(self.x).max()
        if is_rounding(np.ptp(self.cells.mean), size):  # or h would magnify the last bit
            self.cells = self.cells._replace(mean=np.full(self.p, self.cells.mean[0]))
        self.found = one_way(self.cells._replace(mean=self.cells.mean - self.cells.mean[0]))
        self.found = self.found._replace(mean=self.found.mean + self.cells.mean[0])
        self.repeatability = float(np.sqrt(self.found.ms_within))
        self.s_between = float(np.sqrt(self.found.variance_between))

    @cached_property
    def anova(self) -> Anova:
        """The mean squares and their test."""
        found = self.found
        with np.errstate(divide="ignore", invalid="ignore"):
            f = found.ms_between / found.ms_within
        p_value = special.fdtrc(found.dof_between, found.dof_within, f)
        return Anova(*map(float, (found.ms_between, found.ms_within, f, p_value)))

    def by_group(self) -> pd.DataFrame:
        """Return ``n``, ``mean`` and ``sd`` of each included group."""
        n, mean, squares = self.cells
        sd = np.sqrt(squares / np.where(n > 1, n - 1, np.nan))
        return pd.DataFrame({"n": n.astype(int), "mean": self.origin + mean, "sd": sd}, self.names)

    def caveats(self) -> Iterator[str]:
        """Yield the warnings."""
        yield from super().caveats()
        if not self.found.ms_within:
            yield Notice(
                "All replicates are equal, so the repeatability is 0. Give the results with more "
                "digits, and check that no row was copied."
            )
