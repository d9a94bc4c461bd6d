"""What a certified value shows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from kcjax._analysis.method import hooks
from kcjax._analysis.rounds.budget import TERMS, Budget
from kcjax._charts.bars import bar_chart
from kcjax._names import value_label
from kcjax._notices import Notice, as_notice
from kcjax._text.blocks import (
    Block,
    Column,
    Facts,
    Figure,
    Paragraph,
    Section,
    Shown,
    Table,
    names,
    percent,
    uncertainties,
)
from kcjax._text.rounding import matched, two_digits
from kcjax._views import sources, tables
from kcjax._views.material import shelf_life
from kcjax._views.measured import Result, records, rounded
from kcjax._views.view import View


def about_study(name: str, message: Any) -> Notice:
    """Say which study a message is about. Its parameters are then the certification's."""
    if name == TERMS[0]:
        return as_notice(message)
    said = as_notice(message)
    cures = [cure._replace(parameters={}, sequel=cure.parameters) for cure in said.remedies]
    parts = f"In the {name} study: ", *said.parts
    return Notice(*parts, labs=said.labs, parameter=said.parameter, remedies=cures, source=name)


class CertifiedView(View):
    """The value ± U and its budget, and then the studies behind it, by their terms."""

    report_title = "Certification report"

    def __init__(self, made: Budget, studies: dict[str, View]) -> None:
        self.made, self.studies, self.expanded = made, studies, made.k * made.u
        self.method, self.notices = studies[TERMS[0]].method, made.notices
        attrs = {name: study.attrs for name, study in studies.items()}
        files = ", ".join(each.get("source", "a table") for each in attrs.values())
        self.attrs = sources.joined(attrs.pop(TERMS[0]), attrs, files)

    def warnings(self) -> list[str]:
        """List the budget's warnings, and then each study's."""
        theirs = [
            about_study(name, notice)
            for name, study in self.studies.items()
            for notice in study.warnings()
        ]
        return [*self.notices, *theirs]

    def title(self) -> str:
        """Name the characterisation."""
        return Notice("Certified value from ", self.studies[TERMS[0]].title())

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the value, the budget and the studies."""
        made, budget = self.made, self.made.table
        both = f"{matched(made.value, self.expanded)} ± {two_digits(self.expanded)}"
        both = f"({both}) {self.unit}" if self.unit else both
        facts = [
            ("Certified value", f"{both}, with k = {made.k:g}"),
            Result("u", "Standard uncertainty", "u", made.u).fact(self.unit),
        ]
        if made.stability:
            facts.append(("Shelf life", shelf_life(made.stability)))
        yield Facts(facts, main=True)
        if absent := [name for name in TERMS if name not in budget.index]:
            words = f"The budget has no study of {' or '.join(absent)}."
            yield Paragraph(words, style="caution", shown=Shown.ALL, topic="Budget")
        terms, relative = [name[:1].upper() + name[1:] for name in budget.index], budget["relative"]
        columns = [
            names("Term", terms),
            uncertainties("u", budget["u"]),
            Column("Relative u (%)", 100 * relative, rounded, 100 * relative),
            Column("Share", budget["share"], percent),
        ]
        legend = (
            f"Standard uncertainties u{tables.in_unit(self.unit)}, and their shares of u². "
            "A study's term is taken relative to its own mean, and scaled to the certified value."
        )
        yield Table("Uncertainty budget", columns, legend, Shown.ALL, "Budget")
        chart = partial(bar_chart, terms, 100 * budget["share"], "Share of the variance (%)")
        yield Figure("Uncertainty budget", chart)
        for name, study in self.studies.items() if full else ():
            yield Section(name.title(), list(study.blocks(full)), shown=Shown.FULL)

    def appendix(self) -> Iterator[Block]:
        """Yield the studies' rows."""
        for name, study in list(self.studies.items())[1:]:
            yield Section(name.title(), list(study.appendix()))

    def reproduction(self) -> Iterator[tuple[str, str]]:
        """Name the studies' methods, and the further terms."""
        for name, study in list(self.studies.items())[1:]:
            yield f"Study of {name}", str(hooks(study.method).title())
        yield "Further terms", value_label(self.made.other)

    def overview(self) -> Table:
        """Return the value, U and the terms as a row."""
        made, terms = self.made, self.made.table["u"]
        symbols = dict(zip(TERMS, ("u_char", "u_bb", "u_lts"), strict=True))
        columns = [
            Column("Certified value", [made.value], matched, self.expanded),
            uncertainties("U", [self.expanded]),
            Column("k", [made.k]),
            *(uncertainties(symbols.get(str(k), f"u({k})"), [u]) for k, u in terms.items()),
        ]
        legend = (
            "U is k times the root sum of squares of the standard uncertainties. u_char is that of "
            "the characterisation, u_bb that for inhomogeneity, and u_lts that for instability."
        )
        return Table("Certified values", columns, legend)

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        made = self.made
        found = {"value": made.value, "u": made.u, "U": self.expanded, "k": made.k}
        studies = {name: study.record() for name, study in self.studies.items()}
        return found | {"unit": self.attrs.get("unit"), "budget": records(made.table), **studies}

    def fitted(self) -> dict[str, Any]:
        """Return the labels and numbers of every study."""
        return {name: study.fitted() for name, study in self.studies.items()}
