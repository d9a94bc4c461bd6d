"""What a precision study shows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.rounds.precision import LIMIT_FACTOR, TESTS, PrecisionStudy
from kcjax._charts.rounds import groups_chart, mandel_chart
from kcjax._text.blocks import Block, Column, Figure, Shown, Table, names
from kcjax._views import tables
from kcjax._views.measured import (
    MeasuredView,
    Result,
    anova_table,
    apart_from,
    group_columns,
    records,
    rounded,
    within_pages,
)


class PrecisionView(MeasuredView):
    """Repeatability and reproducibility, and who stands apart."""

    made: PrecisionStudy
    caption, report_title = "Precision", "Precision study"

    def counted(self) -> str:
        """Count the laboratories and their results."""
        made, total = self.made, len(self.made.data.groups)
        labs = tables.counted(made.p, "laboratory", "laboratories", among=total)
        return f"{labs}, {tables.counted(int(made.cells.n.sum()), 'result')}"

    def results(self) -> list[Result]:
        """List the mean, the standard deviations and the limits."""
        made = self.made
        within, both = made.repeatability, made.reproducibility
        return [
            Result("mean", "General mean", "Mean", made.mean, within or both),
            Result("reproducibility", "Reproducibility s_R", "s_R", both),
            Result("repeatability", "Repeatability s_r", "s_r", within),
            Result("s_between", "Between laboratories s_L", "s_L", made.s_between),
            Result("reproducibility_limit", "Reproducibility limit R", "R", LIMIT_FACTOR * both),
            Result("repeatability_limit", "Repeatability limit r", "r", LIMIT_FACTOR * within),
        ]

    def findings(self) -> dict[str, Any]:
        """Count the laboratories."""
        return {"Laboratories": self.made.p}

    def _beyond(self, name: str) -> list[str]:
        """Say of each laboratory which limit its h or k exceeds."""
        limits = self.made.limits[name].iloc[::-1]
        beyond = [self.made.labs[name].abs() > limit for limit in limits]
        said = [f"{name} beyond {100 * level:g} %" for level in limits.index]
        return list(map(str, np.select(beyond, said, "")))

    def _tests(self) -> Table:
        tests = self.made.tests
        columns = [
            names("Test", TESTS.values()),
            Column("Statistic", tests["statistic"], rounded, 0.001),
            Column("5 % limit", tests["limit_5"], rounded, 0.001),
            Column("1 % limit", tests["limit_1"], rounded, 0.001),
            names("Laboratories", map(tables.in_prose, tests["labs"])),
            Column("Verdict", tests["verdict"]),
        ]
        legend = (
            "Beyond the 5 % limit is a straggler, and beyond the 1 % limit an outlier. The tests "
            "of two means signal below their limits, which are an approximation."
        )
        marked = tests["verdict"].isin(["straggler", "outlier"])
        return Table("Tests for outliers", columns, legend, Shown.ALL, "Tests", marked)

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the precision, the laboratories' statistics, and the tests."""
        made, pairs = self.made, zip(self._beyond("h"), self._beyond("k"), strict=True)
        remarks = [", ".join(filter(None, pair)) for pair in pairs]
        left_out = made.data.groups.names.difference(made.names, sort=False)
        yield self.facts(("Left out", tables.in_prose(left_out) or "none"))
        columns = group_columns(made)
        for name in "hk":
            write = partial(apart_from, limits=made.limits[name].tolist())
            columns.append(Column(name, made.labs[name], write))
        legend = (
            f"Means and standard deviations s{tables.in_unit(self.unit)}. Mandel's h compares a "
            "laboratory's mean with the others', and k its standard deviation."
        )
        columns.append(Column("", remarks, shown=Shown.READ))
        marked = list(map(bool, remarks))
        yield from within_pages(
            Table("Laboratories", columns, legend, Shown.ALL, "Laboratories", marked)
        )
        columns = [names("Level", [f"{100 * level:g} %" for level in made.limits.index])]
        columns += [Column(name, made.limits[name], rounded, 0.01) for name in "hk"]
        legend = f"The limits of k and of Cochran's test are for {made.usual_n} replicates."
        yield Table("Limits of Mandel's statistics", columns, legend, Shown.ALL, "Limits")
        yield self._tests()
        yield Figure("Results by laboratory", partial(groups_chart, made, made.mean))
        for name in [name for name in "hk" if made.labs[name].notna().any()]:
            yield Figure(f"Mandel's {name}", partial(mandel_chart, made, name))
        yield anova_table(made, "laboratories")

    def scores(self) -> pd.DataFrame:
        """Return each laboratory's h."""
        return pd.DataFrame({"h": self.made.labs["h"], "verdict": self._beyond("h")})

    def write_score(self, score: float) -> str:
        """Keep h on its own side of every limit."""
        return apart_from(score, self.made.limits["h"].tolist())

    def write_verdict(self, verdict: str) -> str:
        """Name the limit that h exceeds."""
        return verdict.removeprefix("h ") or "within its limits"

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        made = self.made
        found = {"labs": made.labs, "limits": made.limits, "tests": made.tests}
        listed = {name: records(table) for name, table in found.items()}
        return super().record() | {"anova": made.anova._asdict(), **listed}
