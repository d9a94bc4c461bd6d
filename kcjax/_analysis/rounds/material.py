"""The homogeneity and the stability of a material."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from kcjax._analysis.rounds.sigma import NEGLIGIBLE, at_most, sigma_at
from kcjax._analysis.rounds.study import Replicated, Study
from kcjax._inputs.measurements import Measurements
from kcjax._kernels.rounds import mixed
from kcjax._kernels.rounds.anova import Floats, is_rounding
from kcjax._notices import Notice, Remedy, parameter
from kcjax._text.rounding import p_value, two_digits

SIGNIFICANT = 0.05
# A shelf life of more studies than this is more likely a mistake of unit than a plan.
_FAR_AHEAD = 5


class HomogeneityStudy(Replicated):
    """The differences between a material's units."""

    def __init__(self, method: Any, data: Measurements) -> None:
        super().__init__(method, data, "units")
        found = self.found
        self.mean = self.origin + float(self.cells.mean.mean())
        self.hidden = float(np.sqrt(found.ms_within / found.n0) * (2 / found.dof_within) ** 0.25)
        self.u_bb = max(self.s_between, self.hidden) if method.floor else self.s_between
        self.sigma = self.expanded_limit = np.nan
        self.homogeneous = self.homogeneous_expanded = None
        if method.sigma_pt is not None:
            self.sigma = sigma_at(method.sigma_pt, self.mean, data.unit)
            f1 = special.chdtri(found.dof_between, SIGNIFICANT) / found.dof_between
            f = special.fdtri(found.dof_between, found.dof_within, 1 - SIGNIFICANT)
            f2 = (f - 1) / found.n0
            allowed = NEGLIGIBLE * self.sigma
            self.expanded_limit = float(np.sqrt(f1 * allowed**2 + f2 * found.ms_within))
            self.homogeneous = at_most(self.s_between, allowed)
            self.homogeneous_expanded = at_most(self.s_between, self.expanded_limit)

    def caveats(self) -> Iterator[str]:
        """Yield the warnings."""
        yield from super().caveats()
        s_bb = two_digits(self.s_between)
        if self.hidden > self.u_bb:
            yield Notice(
                f"The repeatability could hide an inhomogeneity of {two_digits(self.hidden)}, "
                f"which is more than the s_bb of {s_bb} that is taken as the uncertainty.",
                parameter="floor",
                remedies=[Remedy("Take the larger of the two", "", {"floor": True})],
            )
        if self.homogeneous_expanded is False:
            yield Notice(
                f"The units differ too much for this σ_pt: s_bb = {s_bb} fails "
                "even the expanded criterion. Prepare the items again, or allow for s_bb in σ_pt."
            )
        if self.repeatability > 0.5 * self.sigma:
            yield Notice(
                f"The repeatability, {two_digits(self.repeatability)}, is over half of σ_pt, so "
                "this study can miss differences that matter. Use a more precise method."
            )


class StabilityStudy(Study):
    """The line of a material's value in time."""

    def __init__(self, method: Any, data: Measurements) -> None:
        super().__init__(method, data)
        if "date" not in data.columns:
            raise ValueError("a stability study needs a column 'date': numbers, or calendar dates")
        data.refuse(self.rows & np.isnan(data["date"]), "date", "but every result needs one")
        self.time, count = data["date"][self.rows], len(self.x)
        self.start, self.span = float(self.time.min()), float(np.ptp(self.time))
        if not self.span:
            raise ValueError("the results have one date only, and a slope needs at least two")
        if count < 3:
            raise ValueError("too few results: a slope's uncertainty needs at least 3, not 2")
        groups, dates = mixed.dated(self.codes, self.x, self.time - self.start)
        # The slope takes a degree of freedom from within the units if it can.
        followed = dates.squares > 0
        within, between = count - self.p - followed, self.p - 2 + followed
        self.has_units = 1 < self.p < count
        self.unit_effect = within > 0 and between > 0
        self.line = mixed.reml(groups, dates) if self.unit_effect else mixed.line(groups, dates)
        self.dof = float(count - 2)
        if self.unit_effect:  # Satterthwaite's, for the slope's two sources
            share = self.line.share_within
            self.dof = 1 / (share**2 / within + (1 - share) ** 2 / max(self.p - 2, 1))
        self.mean = self.origin + float(self.x.mean())
        self.slope, self.u_slope = self.line.slope, self.line.u_slope
        if is_rounding(self.u_slope * self.span / 4, abs(self.origin) + np.abs(self.x).max()):
            self.u_slope, self.p_value = 0.0, float(self.slope == 0)
        else:
            self.p_value = float(2 * special.stdtr(self.dof, -abs(self.slope) / self.u_slope))
        self.u_lts = self.u_slope * (method.shelf_life or np.nan)
        self.change, self.sigma, self.stable = abs(self.slope) * self.span, np.nan, None
        if method.sigma_pt is not None:
            self.sigma = sigma_at(method.sigma_pt, self.mean, data.unit)
            self.stable = at_most(self.change, NEGLIGIBLE * self.sigma)

    def band(self, time: Floats) -> tuple[Floats, Floats]:
        """Return the line at these times, and the half-width of its 95 % confidence band."""
        t = time - self.start - self.line.centre
        u = np.hypot(self.line.u_level, self.u_slope * t)
        factor = special.stdtrit(self.dof, 1 - SIGNIFICANT / 2)
        return self.origin + self.line.level + self.slope * t, factor * u

    def caveats(self) -> Iterator[str]:
        """Yield the warnings."""
        yield from super().caveats()
        if not self.u_slope:
            yield Notice(
                "The results lie exactly on a line, so the slope has no uncertainty. Give them "
                "with more digits."
            )
        if self.p_value < SIGNIFICANT:
            yield Notice(
                f"The slope is significant (p = {p_value(self.p_value)}), and u_lts holds only for "
                "a material that does not change. Store it otherwise, or allow for the change "
                "itself in the value or its uncertainty."
            )
        if self.has_units and not self.unit_effect:
            yield Notice(
                "There are too few units or replicates to tell differences between units from "
                "change, so every result counts as independent, and the slope's uncertainty may be "
                "too small. Measure several units at each date, each under its own label."
            )
        if self.stable is False:
            yield Notice(
                f"The line changes by {two_digits(self.change)} over the study, which is more than "
                f"{NEGLIGIBLE} σ_pt. Allow for that in the scores, or prepare other items."
            )
        if (life := self.method.shelf_life) and life > _FAR_AHEAD * self.span:
            unit = "years, as the dates are calendar dates" if self.data.calendar else "their unit"
            yield Notice(
                f"The shelf life, {life:g}, is {life / self.span:.0f} times the length of the "
                "study, which cannot vouch for so long. Check the dates, and that ",
                parameter("shelf_life"),
                f" is in {unit}.",
                parameter="shelf_life",
            )
