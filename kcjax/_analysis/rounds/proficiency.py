"""One round of a proficiency test: the assigned value, σ_pt and the scores."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.rounds.sigma import NEGLIGIBLE, at_most, sigma_at
from kcjax._analysis.rounds.study import Analysed
from kcjax._engine.compiler import call
from kcjax._engine.padding import single_width
from kcjax._inputs.measurements import Measurements
from kcjax._kernels import clipped
from kcjax._kernels.rounds.anova import Floats, cells, is_rounding
from kcjax._kernels.rounds.q_hampel import hampel, q_scale
from kcjax._notices import Notice, Remedy, parameter

OWN = ("algorithm_a", "median_made", "median_niqr", "q_hampel", "mean")
"""The assigned values that come from the results alone."""
FEWEST = 3
WARNING, ACTION = 2, 3
NOT_SCORED = "not scored"
_IQR_TO_SD = 0.7413


class Given(NamedTuple):
    """An assigned value that was stated, or that a consensus method found."""

    value: float
    u: float
    notices: tuple[str, ...] = ()


def signals(score: Any) -> NDArray[np.str_]:
    """Classify z or z′ scores."""
    size = np.abs(score)
    classes = [size <= WARNING, size < ACTION, size >= ACTION]
    return np.select(classes, ["none", "warning", "action"], NOT_SCORED)


def _score(value: Floats, assigned: float, unit: Any) -> Floats:
    """Divide the deviations. A score that is whole in decimal arithmetic comes out whole."""
    unit = np.where(unit > 0, unit, np.nan)
    score = (value - assigned) / unit
    slack = 1e-9 + 2 * np.spacing(np.maximum(np.abs(value), abs(assigned))) / unit
    whole = np.rint(score)
    near = (whole != 0) & (np.abs(score - whole) <= np.minimum(slack, 1e-3))
    return np.asarray(np.where(near, whole, score))


class Round(Analysed):
    """The analysis of one measurand.

    ``consensus`` finds the assigned value from a table of the participants that count.
    """

    given: Given | None

    def __init__(
        self, method: Any, data: Measurements, consensus: Callable[[pd.DataFrame], Given] | None
    ) -> None:
        super().__init__(method, data)
        self._gather()
        self.own = method.assigned if isinstance(method.assigned, str) else ""
        self.own = self.own if self.own in OWN else ""
        if self.p < FEWEST and (self.own or method.sigma_pt is None):
            raise ValueError(self._too_few())
        self.given = consensus(self._table()) if consensus else None
        if not (self.own or self.given):
            self.given = Given(float(method.assigned), float(method.u_assigned))
        self.centre, self.scale = self.statistics(self.own or "algorithm_a", method.stop)
        factor = 1.0 if self.own == "mean" else clipped.INEFFICIENCY
        self.u_centre = factor * self.scale / max(self.p, 1) ** 0.5
        self.assigned, self.u_assigned, _ = self.given or Given(self.centre, self.u_centre)
        self.sigma = self.scale
        if method.sigma_pt is not None:
            self.sigma = sigma_at(method.sigma_pt, self.assigned, data.unit)
        self.uncertain = not at_most(self.u_assigned, NEGLIGIBLE * self.sigma)
        self.score: str = method.score
        if self.score == "auto":
            self.score = "z_prime" if self.uncertain else "z"

    def _gather(self) -> None:
        """Decide which rows make each participant's result, and who enters the statistics."""
        data, groups = self.data, self.data.groups
        present, sign = ~np.isnan(data["value"]), data["censored"]
        self.included = groups.count(present & data["include"]) > 0
        # An excluded participant is scored on all its results, and any other on those included.
        self.rows = present & (data["include"] | ~self.included[groups.codes])
        self.n = groups.count(self.rows)
        below, above = (groups.count(self.rows & (sign == each)) > 0 for each in "<>")
        self.censored = np.char.add(np.where(below, "<", ""), np.where(above, ">", ""))
        self.reported = self.mean(data["value"])
        self.counted = self.included.copy()
        self.values = data["value"]
        if self.method.censored == "drop":
            # The other replicates of a censored result are its higher ones, and would mislead.
            self.counted &= self.censored == ""
        elif self.method.censored == "half":
            halved = self.rows & self.included[groups.codes] & (sign == "<")
            data.refuse(halved & (self.values <= 0), "value", "a limit that cannot be halved")
            self.values = np.where(halved, self.values / 2, self.values)
        self.x = self.mean(self.values)[self.counted]
        self.p = len(self.x)

    def mean(self, column: Floats) -> Floats:
        """Average what each participant's rows state. NaN if they state nothing."""
        rows = self.rows & ~np.isnan(column)
        means = np.full(len(self.data.groups), np.nan)
        if rows.any():
            found = cells(self.data.groups.codes[rows], column[rows])
            means[np.flatnonzero(found.n)] = found.mean[found.n > 0]
        return means

    def _too_few(self) -> Notice:
        dropped = np.count_nonzero(self.included & ~self.counted)
        return Notice(
            f"too few participants: statistics of the round need at least {FEWEST} included "
            f"results, and there are {self.p}. With fewer, give ",
            parameter("assigned"),
            " and ",
            parameter("sigma_pt"),
            " as numbers",
            remedies=[Remedy("Count censored results at their limits", "", {"censored": "limit"})]
            if self.p + dropped >= FEWEST
            else [],
        )

    def _table(self) -> pd.DataFrame:
        """Return the participants that count, as a consensus method takes them."""
        others = self.data.columns.keys() - {"value", "include", "censored", "k"}
        columns = {name: self.mean(self.data[name]) for name in sorted({"u", *others})}
        table = pd.DataFrame(columns, self.data.groups.names)[self.counted].assign(value=self.x)
        table.attrs = {"unit": self.data.unit} if self.data.unit else {}
        return table

    def statistics(self, name: str, stop: str = "converge") -> tuple[float, float]:
        """Return the centre and the standard deviation of the results, by one of ``OWN``."""
        if self.p < FEWEST:
            return np.nan, np.nan
        x, centre = self.x, float(np.median(self.x))
        if name == "algorithm_a":
            padded = np.append(x, np.full(single_width(self.p) - self.p, np.nan))
            centre, scale = map(float, call(clipped.robust_mean, padded, np.bool_(stop == "iso")))
        elif name == "q_hampel":
            rows = self.rows & self.counted[self.data.groups.codes]
            scale = q_scale(self.data.groups.codes[rows], self.values[rows])
            centre = hampel(x, scale)
        elif name == "median_made":
            scale = clipped.MAD_TO_SD * np.median(np.abs(x - centre))
        elif name == "median_niqr":
            scale = _IQR_TO_SD * np.subtract(*np.quantile(x - centre, [0.75, 0.25]))
        else:
            centre, scale = centre + float(np.mean(x - centre)), float(np.std(x - centre, ddof=1))
        # Means that are equal as decimals can differ in their last bits.
        noise = is_rounding(scale, centre) or scale < min(1e-13 * abs(centre), 1e-9 * np.ptp(x))
        return float(centre), 0.0 if noise else float(scale)

    def wrong_limits(self) -> NDArray[np.bool_]:
        """Say whose censored result would earn an action signal, wherever within its limit."""
        side = np.select([self.censored == "<", self.censored == ">"], [-1, 1], 0)
        return np.asarray(side * _score(self.reported, self.assigned, self.sigma) >= ACTION)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each participant, in order of appearance."""
        data, assigned, u_assigned = self.data, self.assigned, self.u_assigned
        x = np.where(self.censored == "", self.reported, np.nan)
        u = self.mean(data["u"])
        expanded = self.mean(data["u"] * np.where(np.isnan(data["k"]), 2.0, data["k"]))
        columns: dict[str, Any] = {
            "value": self.reported,
            "censored": self.censored,
            "n": self.n.astype(int),
            "u": u,
            "k": expanded / u,
            "included": self.counted,
            "d": x - assigned,
            "d_percent": 100 * (x - assigned) / (assigned or np.nan),
            "z": _score(x, assigned, self.sigma),
            "z_prime": _score(x, assigned, np.hypot(self.sigma or np.nan, u_assigned)),
            "zeta": _score(x, assigned, np.hypot(u, u_assigned)),
            "en": _score(x, assigned, np.hypot(expanded, 2 * u_assigned)),
        }
        return pd.DataFrame(columns | {"signal": signals(columns[self.score])}, data.groups.names)
