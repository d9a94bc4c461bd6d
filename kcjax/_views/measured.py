"""What every analysis of a row for each measurement shows."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kcjax._analysis.method import hooks
from kcjax._analysis.rounds.study import Analysed, Replicated
from kcjax._names import method_name
from kcjax._notices import Notice
from kcjax._text.blocks import (
    Block,
    Column,
    Facts,
    Paragraph,
    Shown,
    Table,
    as_given,
    figures,
    names,
    or_blank,
)
from kcjax._text.rounding import matched, p_value
from kcjax._views import tables
from kcjax._views.view import View

_MOST_ROWS = 500
rounded = or_blank(matched)


class Result(NamedTuple):
    """A main figure in the unit of the values: in JSON, in a sentence, and over a column."""

    key: str
    label: str
    heading: str
    value: float
    guide: float | None = None
    """The uncertainty that rounds it, unless it is one itself."""
    more: str = ""
    """Words that follow it."""

    def column(self) -> Column:
        """Return it as a column of one entry."""
        guide = abs(self.value) if self.guide is None else self.guide
        return figures(self.heading, [self.value], guide)

    def fact(self, unit: str) -> tuple[str, str]:
        """Return its name, and its rounded figure."""
        return self.label, " ".join(filter(None, [*self.column().cells(), unit, self.more]))


def records(table: pd.DataFrame) -> list[Any]:
    """Return a labelled table's rows for JSON."""
    return table.reset_index().to_dict("records")


def apart_from(score: float, limits: Collection[float]) -> str:
    """Write a score to two decimals, or to as many as keep it on its own side of every limit."""
    if math.isnan(score):
        return ""

    def sides(number: float) -> list[tuple[bool, bool]]:
        return [(abs(number) < limit, abs(number) > limit) for limit in limits]

    true = sides(score)
    places = next((n for n in range(2, 17) if sides(round(score, n)) == true), 17)
    return f"{score:z.{places}f}" if abs(score) < 1e6 else f"{score:.1e}"


def within_pages(table: Table) -> Iterator[Block]:
    """Yield a table, but keep one that would fill dozens of pages out of the documents."""
    if (count := len(table.columns[0].values)) > _MOST_ROWS:
        table = table._replace(shown=table.shown & ~Shown.DOCUMENT)
        words = f"The table “{table.caption}” has {count:,} rows, and is only in the workbook."
        yield Paragraph(words, style="aside")
    yield table


class MeasuredView(View):
    """The main results are listed once, for the facts, the overview and JSON."""

    caption: str
    """Of the table across measurands."""
    sheet = "Measurements"
    """Of the rows as they were read."""

    def __init__(self, made: Analysed) -> None:
        self.made = made
        self.method, self.attrs, self.notices = made.method, made.data.attrs, made.notices

    @abstractmethod
    def counted(self) -> str:
        """Count the data."""

    @abstractmethod
    def results(self) -> list[Result]:
        """List the main results. Those that are NaN are in JSON and the overview only."""

    def findings(self) -> dict[str, Any]:
        """Return the further entries of the overview, by heading."""
        return {}

    def title(self) -> str:
        """Name the method and count the data."""
        return Notice(hooks(self.method).title(), f", {self.counted()}")

    def facts(self, *more: tuple[str, str]) -> Facts:
        """Round the main results."""
        known = [each.fact(self.unit) for each in self.results() if not np.isnan(each.value)]
        return Facts([*known, *more], main=True)

    def overview(self) -> Table:
        """Return the main results as a row."""
        columns = [result.column()._replace(write=rounded) for result in self.results()]
        columns += [Column(heading, [entry]) for heading, entry in self.findings().items()]
        meanings = {r.heading: r.label.removesuffix(r.heading).strip(", ") for r in self.results()}
        legend = " ".join(f"{symbol}: {words}." for symbol, words in meanings.items() if words)
        return Table(self.caption, columns, legend)

    def appendix(self) -> Iterator[Block]:
        """Yield the rows as they were read."""
        data = self.made.data
        table = tables.written(data.table())
        usual = {"include": table["include"].all(), "censored": (table["censored"] == "").all()}
        columns = [names(data.member.capitalize(), table.index)]
        for name in [name for name in table.columns if not usual.get(name)]:
            heading = name.capitalize() if len(name) > 3 else name
            columns.append(Column(heading, table[name], as_given, 6 if name == "u" else 15))
        legend = f"A row for each measurement{tables.in_unit(self.unit)}."
        yield from within_pages(Table("Data as read", columns, legend, sheet=self.sheet))

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        return {
            "method": method_name(type(self.method).__name__),
            **{result.key: result.value for result in self.results()},
            "unit": self.attrs.get("unit"),
            "parameters": hooks(self.method).parameters(),
        }

    def fitted(self) -> dict[str, Any]:
        """Return the labels and numbers that were fitted."""
        return tables.plain_columns(self.made.data.table())


def group_columns(made: Replicated) -> list[Column]:
    """List each group's number of results, mean and standard deviation."""
    groups = made.by_group()
    return [
        names(made.data.member.capitalize(), groups.index),
        Column("n", groups["n"]),
        figures("Mean", groups["mean"], made.repeatability),
        Column("s", groups["sd"], rounded, made.repeatability),
    ]


def anova_table(made: Replicated, members: str) -> Table:
    """Show the analysis of variance."""
    test, found = made.anova, made.found
    columns = [
        names("Source", [f"Between {members}", f"Within {members}"]),
        Column("Degrees of freedom", [int(found.dof_between), int(found.dof_within)]),
        Column("Mean square", [test.ms_between, test.ms_within], "{:.3e}".format),
        Column("F", [test.f, np.nan], as_given, 3),
        Column("p", [test.p_value, np.nan], lambda p: "" if np.isnan(p) else p_value(p)),
    ]
    legend = f"p is the probability of a larger F if the {members} do not differ."
    return Table("Analysis of variance", columns, legend, Shown.FULL, "Analysis of variance")
