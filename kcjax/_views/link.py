"""What the link of a regional comparison shows."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from kcjax._analysis.linking.offset import Linked
from kcjax._analysis.linking.published import Published
from kcjax._analysis.method import hooks
from kcjax._analysis.phrases import consistency_words, coverage_words, unit_suffix
from kcjax._charts.linked import linked as linked_chart
from kcjax._inputs.checks import listed
from kcjax._notices import Notice
from kcjax._text.blocks import (
    Block,
    Column,
    Facts,
    Figure,
    Paragraph,
    Section,
    Shown,
    Table,
    figures,
    names,
    uncertainties,
)
from kcjax._text.rounding import matched, two_digits
from kcjax._views import sources, tables
from kcjax._views.reported import data_tables
from kcjax._views.view import View

_SOURCE = (
    "The link is the weighted offset of Delahaye and Witt (2002), with the covariances propagated "
    "exactly. It has not been checked against that paper or its example."
)


class LinkView(View):
    """A link, with what a reader needs of the ``first`` comparison."""

    def __init__(self, linked: Linked, first: View) -> None:
        self.linked, self.first, self.method = linked, first, first.method
        self.coverage, self.suffix = coverage_words(linked), unit_suffix(linked)
        files = (each.get("source", "a table") for each in (linked.data.attrs, first.attrs))
        others = {"regional": linked.data.attrs}
        self.attrs = sources.joined(first.attrs, others, ", linked to ".join(files))
        self.notices = linked.notes
        self.published, self.ratio = (
            isinstance(linked.first.analysis, Published),
            linked.terms.ratio,
        )
        self.first_title = first.title() if self.published else hooks(self.method).title()
        # An infinite uncertainty cannot guide the rounding.
        self.guide = linked.u_offset if linked.u_offset < math.inf else linked.links["s"].min()

    @property
    def unit(self) -> str:
        """The unit of either comparison."""
        return self.linked.unit

    def warnings(self) -> list[str]:
        """List the first comparison's warnings, then the link's."""
        of_first = [Notice("First comparison: ", each) for each in self.first.warnings()]
        return [*of_first, *self.notices]

    def title(self) -> str:
        """Name the first comparison's method, and count the laboratories."""
        regional = tables.counted(
            len(self.linked.data), "regional laboratory", "regional laboratories"
        )
        through = f", through {len(self.linked.links)} of {regional}"
        return Notice("Link to ", self.first_title, through)

    def _found(self) -> Iterator[tuple[str, str]]:
        linked, unit = self.linked, self.suffix
        if self.ratio:
            units = (linked.unit, linked.regional_unit)
            per = f" {' per '.join(units)}" if all(units) and units[0] != units[1] else ""
            factor = matched(linked.factor, linked.u_factor) + per
            yield "Factor", f"{factor}, which multiplies each regional value"
            yield "Standard uncertainty", two_digits(linked.u_factor) + per
            yield "Reference value", matched(-linked.offset, linked.u_offset) + unit
        else:
            offset = matched(linked.offset, self.guide) + unit
            yield "Offset", f"{offset}, added to each regional value"
            yield "Standard uncertainty", two_digits(linked.u_offset) + unit

    def _options(self) -> Iterator[tuple[str, str]]:
        linked = self.linked
        if (u := linked.terms.u_reference) is not None:
            size = two_digits(u) + self.suffix
            yield (
                "First comparison",
                f"as published, not fitted; its reference value has u = {size}",
            )
        if linked.terms.doe == "independent":
            yield (
                "Independence",
                "the linking results are taken as independent of the reference value",
            )
        if linked.own_references:
            yield "Regional values", "each less its own reference value, whose uncertainty counts"
        elif linked.data.references:
            yield "Regional reference value", "not used, since the link takes its place"
        if not linked.terms.tau_persists and not linked.first.tau:
            yield "New dark effects", "make no difference, since the first comparison has τ = 0"

    def _facts(self) -> Iterator[tuple[str, str]]:
        linked = self.linked
        yield from self._found()
        if linked.first.tau:
            fate = f"taken to persist, so it cancels in the {linked.kind}"
            if not linked.terms.tau_persists:
                fate = f"taken as new in each comparison, so it counts in the {linked.kind}"
            yield (
                "Dark uncertainty τ",
                f"{two_digits(linked.first.tau)}{self.suffix}, from the first comparison; "
                f"{'counted' if linked.tau else 'not counted'} in u(d). A linking laboratory's "
                f"dark effect is {fate}",
            )
        if linked.terms.u_transfer:
            unit = f" {linked.regional_unit}".rstrip() if self.ratio else self.suffix
            size = two_digits(linked.terms.u_transfer) + unit
            yield "Transfer uncertainty", f"{size}, added to every regional result"
        test, alone = linked.consistency, "one linking laboratory cannot be checked"
        yield "Consistency", consistency_words(test) if test.dof else alone

    def _remarks(self) -> Iterator[tuple[str, str]]:
        first, data, where = self.linked.first, self.linked.data, []
        if getattr(first.analysis.data.results, "correlation", None) is not None or first.parts:
            where.append("within the first comparison")
        if data.results.correlation is not None:
            where.append("within the regional one")
        if shared := sorted(first.parts.keys() & data.ties.parts.keys()):
            where.append(f"between the two through {', '.join(shared)}")
        if where:
            yield "Correlations", "; ".join(where)
        yield from self._options()
        if unused := self.linked.bridge.unused:
            words = f"{listed(unused)}, whose two results count as those of different laboratories"
            yield "In both, not linking", words

    def _links_table(self) -> Table:
        links, kind = self.linked.links, self.linked.kind
        columns = [
            names("Laboratory", links.index),
            figures("First d", links["d_first"], links["u_first"]),
            uncertainties("u", links["u_first"], in_sheet="First u"),
            figures("Regional", links["value"], links["u"], in_sheet="Regional value"),
            uncertainties("u", links["u"], in_sheet="Regional u"),
            figures("r", links["r"], 0.1),
            figures(kind.capitalize(), links[kind], links["s"]),
            uncertainties("s", links["s"]),
            tables.weight_column(links["weight"], Shown.ALL),
        ]
        legend = (
            "Each finds an offset: its d in the first comparison minus its regional value"
            f"{tables.in_unit(self.unit)}. Its two results have the standard uncertainties u and "
            "the correlation r, and their difference has the standard uncertainty s. The offsets "
            "are averaged with the weights 1/s²."
        )
        caption = "Linking laboratories (offset = first d - regional value; weight from its s)"
        if self.ratio:
            legend = (
                f"Each finds a factor: its value in the first comparison{tables.in_unit(self.unit)}"
                f", divided by its regional value{tables.in_unit(self.linked.regional_unit)}. Its "
                "two results have the standard uncertainties u and the correlation r, and their "
                "ratio has the standard uncertainty s. The logarithms of the factors are averaged "
                "with the weights (factor/s)²."
            )
            caption = "Linking laboratories (factor = first / regional value; weight from its s)"
        return Table(caption, columns, legend, Shown.ALL, "Links")

    def _doe_table(self) -> Table:
        doe = self.linked.doe
        columns = [
            names("Laboratory", doe.index),
            figures("Value", doe["value"], doe["u"]),
            uncertainties("u", doe["u"]),
            *(tables.reference_columns(doe) if self.linked.own_references else []),
            *tables.deviation_columns(doe),
            Column("", tables.verdicts(doe), shown=Shown.DOCUMENT),
        ]
        formula, meaning = "value + offset", "plus the offset"
        if self.ratio:
            formula, meaning = "factor × value - reference", "times the factor, minus the reference"
        elif self.linked.own_references:
            formula, meaning = "value - reference + offset", f"minus its own reference, {meaning}"
        return Table(
            f"Linked degrees of equivalence (d = {formula}; U(d) at {self.coverage})",
            columns,
            f"d is the regional value {meaning}"
            f"{tables.deviation_legend(self.unit, self.coverage)} The linking laboratories keep "
            "the degrees of equivalence of the first comparison.",
            Shown.ALL if len(doe) else Shown.WORKBOOK,
            "Linked",
            tables.apart(doe),
        )

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the offset, the linking laboratories, and the linked degrees of equivalence."""
        linked, remarks = self.linked, list(self._remarks())
        yield Facts([*self._facts(), *remarks], main=True)
        yield Facts(remarks, Shown.WORKBOOK)
        yield Paragraph(
            f"The regional comparison is linked through {tables.in_prose(linked.bridge.names)}. "
            "The first comparison's reference value is unchanged."
        )
        if len(linked.doe):
            yield tables.who_fails(linked.doe, "linked degree of equivalence")
        else:
            yield Paragraph("Every regional laboratory is a linking one, so none is linked.")
        yield from (
            data_tables(linked.data.table(), linked.regional_unit, "Regional") if full else ()
        )
        yield self._links_table()
        yield self._doe_table()
        legend = "All are differences from the first comparison's reference value."
        chart = partial(linked_chart, linked)
        yield Figure(
            "Degrees of equivalence in both comparisons", chart, f"{legend} {tables.MISSES_ZERO}"
        )
        yield tables.plain_results(doe := linked.doe)
        yield from tables.supported_blocks(
            doe, linked.supported_u, linked.tau, linked.regional_unit
        )
        yield Paragraph(_SOURCE, style="aside", shown=Shown.FULL, topic="Link", sheet="About")

    def appendix(self) -> Iterator[Block]:
        """Yield the first comparison's main facts and tables."""
        main, *rest = self.first.blocks(full=True)
        summary = self.first.overview()._replace(shown=Shown.WORKBOOK, sheet="Summary")
        own = [
            table._replace(sheet=f"First {table.sheet.lower()}")
            for table in (summary, *rest)
            if isinstance(table, Table)
        ]
        yield Section("The first comparison", [main, *own])

    def overview(self) -> Table:
        """Return the offset as a row."""
        linked = self.linked
        used = {"Dark uncertainty": linked.tau, "Transfer uncertainty": linked.terms.u_transfer}
        found = [
            figures("Offset", [linked.offset], self.guide),
            uncertainties("u", [linked.u_offset], in_sheet="u(offset)"),
        ]
        meaning = "Offset: what is added to a regional value to give its degree of equivalence"
        if self.ratio:
            found = [
                figures("Factor", [linked.factor], linked.u_factor),
                uncertainties("u", [linked.u_factor], in_sheet="u(factor)"),
                *(column._replace(shown=Shown.WORKBOOK) for column in found),
            ]
            meaning = "Factor: what brings a regional value to the first comparison's scale"
        columns = [
            *tables.for_the_sheet(
                {"Method": None if self.published else type(self.method).__name__}
            ),
            Column("Links", [len(linked.links)], shown=Shown.FULL, in_sheet="Linking laboratories"),
            Column("Linked", [len(linked.doe)], shown=Shown.FULL, in_sheet="Linked laboratories"),
            *found,
            *tables.for_the_sheet(used | {"Coverage": self.coverage}),
            *tables.consistency_cells(linked.consistency),
            Column("|En| > 1", [int(tables.apart(linked.doe).sum())], shown=Shown.DOCUMENT),
        ]
        legend = (
            f"Links: the linking laboratories. Linked: the other regional ones. {meaning}. "
            "u: its standard uncertainty. p: the p-value of the test that the links find one "
            f"{linked.kind}. |En| > 1: "
            "how many linked laboratories differ by more than the expanded uncertainty "
            f"({self.coverage}) of their degree of equivalence."
        )
        return Table("Links", columns, legend)

    def scores(self) -> pd.DataFrame:
        """Return each linked laboratory's En."""
        doe = self.linked.doe
        return pd.DataFrame({"En": doe["en"], "verdict": tables.verdicts(doe)})

    def record(self) -> dict[str, Any]:
        """Return the results for JSON. ``first`` is what ``kcjax fit`` gives."""
        linked, first = self.linked, self.first.record()
        return {
            "method": first["method"],
            "offset": linked.offset,
            "u_offset": linked.u_offset,
            "factor": linked.factor,
            "u_factor": linked.u_factor,
            "tau": linked.tau,
            "unit": linked.unit or None,
            "consistency": linked.consistency._asdict(),
            "links": linked.links.reset_index().to_dict("records"),
            "doe": linked.doe.reset_index().to_dict("records"),
            "parameters": linked.terms.stated(),
            "first": first | {"warnings": self.first.warnings()},
        }

    def fitted(self) -> dict[str, Any]:
        """Return the labels and numbers of both comparisons."""
        regional = tables.plain_columns(self.linked.data.table())
        return {"first": self.first.fitted(), "regional": regional}

    def reproduction(self) -> Iterator[tuple[str, str]]:
        """Name the link's arguments."""
        yield (
            "Link",
            ", ".join(f"{k}={given!r}" for k, given in self.linked.terms.stated().items()),
        )
