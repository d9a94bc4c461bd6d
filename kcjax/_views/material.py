"""What the studies of a material show."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from kcjax._analysis.rounds.material import SIGNIFICANT, HomogeneityStudy, StabilityStudy
from kcjax._analysis.rounds.sigma import NEGLIGIBLE
from kcjax._charts.rounds import groups_chart, stability_chart
from kcjax._text.blocks import Block, Figure, Shown, Table, as_given
from kcjax._text.rounding import p_value
from kcjax._views import tables
from kcjax._views.measured import (
    MeasuredView,
    Result,
    anova_table,
    group_columns,
    records,
    within_pages,
)


def _criterion(passed: bool | None, name: str, size: float, limit: float) -> str:
    """Give a verdict, with digits enough to bear it out."""
    digits = next((n for n in range(2, 15) if as_given(size, n) != as_given(limit, n)), 2)
    size_text, limit_text = (as_given(each, 2 if passed else digits) for each in (size, limit))
    if passed:
        return f"yes: {name} of {size_text} is within {limit_text}"
    return f"no: {name} of {size_text} exceeds {limit_text}"


def shelf_life(made: StabilityStudy) -> str:
    """Write the shelf life with its unit."""
    unit = "years" if made.data.calendar else "units of the study's time"
    return f"{as_given(made.method.shelf_life)} {unit}"


class HomogeneityView(MeasuredView):
    """The differences between units."""

    made: HomogeneityStudy
    caption, report_title, sheet = "Homogeneity", "Homogeneity study", "Homogeneity data"

    def counted(self) -> str:
        """Count the units and their results."""
        units = tables.counted(self.made.p, "unit", among=len(self.made.data.groups))
        return f"{units}, {tables.counted(int(self.made.cells.n.sum()), 'result')}"

    def results(self) -> list[Result]:
        """List the mean and the standard deviations."""
        made = self.made
        which = "(the larger of s_bb and u*_bb)" if self.method.floor else "(s_bb)"
        return [
            Result("mean", "Mean", "Mean", made.mean, max(made.hidden, made.s_between)),
            Result("u_bb", "Uncertainty for inhomogeneity u_bb", "u_bb", made.u_bb, more=which),
            Result("s_bb", "Between units s_bb", "s_bb", made.s_between),
            Result("u_bb_star", "Hidden by the repeatability u*_bb", "u*_bb", made.hidden),
            Result("repeatability", "Repeatability s_r", "s_r", made.repeatability),
            Result("sigma_pt", "σ_pt", "σ_pt", made.sigma),
        ]

    def findings(self) -> dict[str, Any]:
        """Count the units, and give the verdicts."""
        made = self.made
        verdicts = {"Homogeneous": made.homogeneous, "Expanded": made.homogeneous_expanded}
        return {"Units": made.p, **verdicts}

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the standard deviations, the verdicts, and the units' results."""
        made, verdicts = self.made, []
        if made.homogeneous is not None:
            plain = _criterion(made.homogeneous, "s_bb", made.s_between, NEGLIGIBLE * made.sigma)
            wide = _criterion(
                made.homogeneous_expanded, "s_bb", made.s_between, made.expanded_limit
            )
            verdicts = [
                (f"Homogeneous, by {NEGLIGIBLE} σ_pt", plain),
                ("By the expanded criterion", wide),
            ]
        yield self.facts(*verdicts)
        yield anova_table(made, "units")._replace(shown=Shown.ALL)
        legend = f"Means and standard deviations s{tables.in_unit(self.unit)}."
        yield from within_pages(Table("Units", group_columns(made), legend, sheet="Units"))
        yield Figure("Results by unit", partial(groups_chart, made, made.mean))

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        made = self.made
        return super().record() | {
            "homogeneous": made.homogeneous,
            "homogeneous_expanded": made.homogeneous_expanded,
            "anova": made.anova._asdict(),
            "units": records(made.by_group()),
        }


class StabilityView(MeasuredView):
    """The line in time."""

    made: StabilityStudy
    caption, report_title, sheet = "Stability", "Stability study", "Stability data"

    def counted(self) -> str:
        """Count the results and their dates."""
        results = tables.counted(len(self.made.x), "result", among=len(self.made.rows))
        return f"{results} on {len(set(self.made.time))} dates"

    def results(self) -> list[Result]:
        """List the slope, and the uncertainty that follows from it."""
        made = self.made
        per = "per year" if made.data.calendar else "per unit of time"
        life = f"(for a shelf life of {shelf_life(made)})"
        return [
            Result("slope", "Slope", "Slope", made.slope, made.u_slope, per),
            Result("u_slope", "Its standard uncertainty", "u(slope)", made.u_slope, more=per),
            Result("u_lts", "Uncertainty for instability u_lts", "u_lts", made.u_lts, more=life),
            Result("mean", "Mean", "Mean", made.mean, made.line.u_level),
            Result("sigma_pt", "σ_pt", "σ_pt", made.sigma),
        ]

    def findings(self) -> dict[str, Any]:
        """Give the verdicts."""
        return {"Significant": self.made.p_value < SIGNIFICANT, "Stable": self.made.stable}

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the slope, its test and the graph."""
        made = self.made
        verdict = "significant" if made.p_value < SIGNIFICANT else "not significant"
        test = f"p = {p_value(made.p_value)} on {round(made.dof, 1):g} degrees of freedom"
        model = f"with an effect for each of {made.p} units" if made.unit_effect else "plain"
        more = [("Test of the slope", f"{verdict}: {test}"), ("Regression", model)]
        if made.stable is not None:
            words = _criterion(made.stable, "the change", made.change, NEGLIGIBLE * made.sigma)
            more.append((f"Stable, by {NEGLIGIBLE} σ_pt", words))
        yield self.facts(*more)
        legend = "The band is the line's confidence interval at each time."
        yield Figure("Results in time", partial(stability_chart, made), legend)

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        keys = ("p_value", "dof", "unit_effect", "stable")
        return super().record() | {key: getattr(self.made, key) for key in keys}
