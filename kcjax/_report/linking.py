"""Links for the commands and the page: measurands matched by name, a section, and JSON."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kcjax._analysis.linking import summary
from kcjax._analysis.linking.bridge import Terms
from kcjax._analysis.linking.offset import Linked
from kcjax._analysis.summary import coverage_words
from kcjax._charts.linked import linked as linked_chart
from kcjax._estimators.configured import Configured
from kcjax._estimators.linked import Link, link_of, reference_of
from kcjax._files.messages import as_flags
from kcjax._inputs.checks import listed
from kcjax._report import rounded
from kcjax._report.circulation import CirculationSection, rounded_data
from kcjax._report.command import command_line
from kcjax._report.consensus import ConsensusSection
from kcjax._report.content import Pairs, Picture, Section, flat
from kcjax._report.measurands import Part, fit_part, for_each
from kcjax._report.records import fit_record
from kcjax._report.sections import section_of
from kcjax._studies.link import link, read_terms
from kcjax._text.rounding import matched, p_value, two_digits
from kcjax._text.tables import Table
from kcjax._warnings import warn

Parts = Mapping[str | None, Part]
_READING_FLAG = re.compile(r"(?<!\S)--(?!regional-|method|help)(?=[a-z])")
_LINK_HEADINGS = {
    "d_first": "First d",
    "u_first": "First u",
    "value": "Regional value",
    "u": "Regional u",
    "offset": "Offset",
    "weight": "Weight",
}


def about_regional(message: str) -> str:
    """Say that a message is about the regional file, and give its flags their names for that."""
    return f"In the regional file: {_READING_FLAG.sub('--regional-', message)}"


def both_sources(first: Mapping[Any, Any], regional: Mapping[Any, Any]) -> dict[Any, Any]:
    """Join what is known of two tables, so that no doubt or note on either is lost."""
    both = {"first": first, "regional": regional}
    attrs = {key: first[key] for key in ("unit", "correlation") if key in first}
    if "source" in first or "source" in regional:
        names = (each.get("source", "a table") for each in (regional, first))
        attrs["source"] = ", linked to ".join(names)
    attrs |= {f"{which}_sha256": each["sha256"] for which, each in both.items() if "sha256" in each}
    doubts = [each | {"text": about_regional(each["text"])} for each in regional.get("doubts", ())]
    lists = {
        "doubts": [*first.get("doubts", ()), *doubts],
        "notes": [*first.get("notes", ()), *map(about_regional, regional.get("notes", ()))],
        "read_as": dict(first.get("read_as", {}))
        | {f"regional {field}": how for field, how in regional.get("read_as", {}).items()},
    }
    return attrs | {key: entries for key, entries in lists.items() if entries}


def link_command_line(
    first: str,
    regional: str,
    first_options: Mapping[str, Any],
    regional_options: Mapping[str, Any],
    options: Mapping[str, Any],
) -> str:
    """Write the command, from each file's name and reading options, and the command's own."""
    words = [os.path.basename(regional), *as_flags(first_options)]
    for name, given in regional_options.items():
        flags = as_flags({name: given})
        words += [f"--regional-{word[2:]}" if word == flags[0] else word for word in flags]
    return command_line("link", first, options, words)


def _matched(first: Parts, regional: Parts) -> tuple[Parts, Parts]:
    """Give the two tables' measurands the same keys. A plain table matches a single measurand."""
    if (None in first) != (None in regional):
        named, which = (regional, "regional") if None in first else (first, "first")
        if len(named) > 1:
            raise ValueError(
                f"the {which} table has the measurands {listed(named)}, and the other names none: "
                "give both a column Measurand"
            )
        (name,), (one,), (other,) = named, first.values(), regional.values()
        return {name: one}, {name: other}
    if not first.keys() & regional.keys():
        raise ValueError(
            f"the two tables have no measurand in common: the first has {listed(first, 12)}, and "
            f"the regional one {listed(regional, 12)}"
        )
    if spare := [name for name in first if name not in regional]:
        warn(f"There are no regional results for {listed(spare)}. Check the measurands' names.")
    return first, regional


def link_parts(
    first: Parts,
    regional: Parts,
    estimator: Any,
    *,
    correlation: Any = None,
    via: Any = None,
    u_transfer: float = 0.0,
    skip_unfittable: bool = False,
    progress: bool = False,
) -> tuple[dict[str | None, Link], dict[str, str]]:
    """Link each regional measurand to its namesake. Return the links, and why any was skipped."""
    terms = read_terms(correlation, via, u_transfer)
    first, regional = _matched(first, regional)
    common = {
        name: set(map(str, part.table.index)) & set(map(str, first[name].table.index))
        for name, part in regional.items()
        if name in first
    }
    anywhere = set().union(*common.values())

    def work(name: str | None, part: Part) -> Link:
        if name not in first:
            raise ValueError(
                f"the first comparison has no such measurand, only {listed(first, 12)}"
            )
        # A laboratory need not have measured everything. One that links nothing is still named.
        absent, own = anywhere - common[name], terms
        if isinstance(stated := terms.correlation, dict):
            own = own._replace(correlation={k: r for k, r in stated.items() if k not in absent})
        if terms.via is not None:
            own = own._replace(via=[lab for lab in terms.via if lab not in absent] or terms.via)
        try:
            reference = fit_part(estimator, first[name])
        except ValueError as error:
            raise ValueError(f"in the first comparison, {error}") from None
        return link(reference, part.table, **own._asdict())

    return for_each(regional, work, skip_unfittable=skip_unfittable, progress=progress)


def _arguments(terms: Terms) -> str:
    return ", ".join(f"{name}={given!r}" for name, given in terms._asdict().items())


@dataclass(kw_only=True)
class LinkSection(Section):
    """A link, with what a reader needs of the first comparison."""

    template = "link.html"
    source = summary.SOURCE
    result: Link
    first: ConsensusSection | CirculationSection

    @property
    def analysis(self) -> Linked:
        """The link as it was made."""
        return link_of(self.result)

    @property
    def method(self) -> Configured:
        """The first comparison's method."""
        return self.first.method

    @property
    def attrs(self) -> Mapping[Any, Any]:
        """What is known of the two sources."""
        return both_sources(self.first.attrs, self.analysis.data.attrs)

    @property
    def unit(self) -> str:
        """The unit of the values, if known."""
        return self.analysis.unit

    @property
    def coverage(self) -> str:
        """The coverage, in words."""
        return coverage_words(self.analysis)

    @property
    def apart(self) -> "pd.Index[Any]":
        """The regional laboratories whose difference exceeds its expanded uncertainty."""
        doe = self.analysis.doe
        return doe.index[abs(doe["en"].to_numpy()) > 1]

    def headline(self) -> list[tuple[str, str]]:
        """Name the main results."""
        return summary.facts(self.analysis)

    def link_table(self) -> Table:
        """Round what each linking laboratory finds."""
        return summary.link_table(self.analysis)

    def regional_table(self) -> Table | None:
        """Round the linked degrees of equivalence, if any laboratory has one."""
        doe = self.analysis.doe
        return rounded.unilateral_table(doe.assign(included=True)) if len(doe) else None

    def first_headline(self) -> list[tuple[str, str]]:
        """Name the first comparison's main results."""
        first = self.first
        return rounded.headline(first) if isinstance(first, ConsensusSection) else first.headline()

    def first_table(self) -> Table:
        """Round the first comparison's degrees of equivalence."""
        if isinstance(first := self.first, CirculationSection):
            return first.unilateral_table()
        return rounded.unilateral_table(first.analysis.doe, first.weights, first.dropped)

    def data_tables(self) -> dict[str, Table]:
        """List both comparisons' data, by heading."""
        tables = {"Regional": self.analysis.data.table(), "First": self.first.analysis.data.table()}
        return {name: rounded_data(table) for name, table in tables.items()}

    @property
    def overview_legend(self) -> str:
        """What the headings of ``overview`` mean."""
        return (
            "Links: the linking laboratories. Linked: the other regional ones. Offset: what is "
            "added to a regional value to give its degree of equivalence. u: its standard "
            "uncertainty. p: the p-value of the test that the links find one offset. |En| > 1: "
            "how many linked laboratories differ by more than the expanded uncertainty "
            f"({self.coverage}) of their degree of equivalence."
        )

    def overview(self) -> dict[str, str]:
        """Return a rounded row for the overview of many measurands."""
        linked = self.analysis
        return {
            "Links": str(len(linked.links)),
            "Linked": str(len(linked.doe)),
            "Offset": matched(linked.offset, linked.u_offset),
            "u": two_digits(linked.u_offset),
            "p": p_value(linked.consistency.p_value),
            "|En| > 1": str(len(self.apart)),
        }

    def drawings(self) -> dict[str, Picture]:
        """Name the plot."""
        return {"linked": linked_chart(link_of(self.result))}

    def sheets(self) -> dict[str, pd.DataFrame]:
        """Return the unrounded tables by the title of their sheet."""
        linked, first = self.analysis, self.first.sheets()
        row = {
            "method": type(self.method).__name__,
            "Linking laboratories": len(linked.links),
            "Linked laboratories": len(linked.doe),
            "Offset": linked.offset,
            "u(offset)": linked.u_offset,
            "tau": linked.tau,
            "Transfer uncertainty": linked.terms.u_transfer,
            "Coverage": self.coverage,
            **dict(zip(("Q", "Q dof", "p-value", "Birge ratio"), linked.consistency, strict=False)),
        }
        kept = ("Summary", "Artefacts", "Unilateral", "Data", "Correlations")
        return {
            "Summary": pd.DataFrame([row]),
            "Linked": flat(linked.doe.drop(columns="included")),
            "Links": flat(linked.links).rename(columns=_LINK_HEADINGS),
            "Regional data": flat(linked.data.table()),
            **{f"First {title.lower()}": first[title] for title in kept if title in first},
        }

    def fitted(self) -> dict[str, Any]:
        """Return all the labels and numbers of both comparisons."""
        regional = flat(self.analysis.data.table()).to_dict("list")
        return {"first": self.first.fitted(), "regional": regional}

    def remarks(self) -> Pairs:
        """List further rows for the sheet Notes."""
        kept = ("Correlations", "In both, not linking")
        return [pair for pair in self.headline() if pair[0] in kept]

    def about(self) -> Pairs:
        """Explain the sheets."""
        yield "Link", summary.SOURCE
        yield "Sheet Linked", f"{summary.doe_caption(self.analysis)}. En = d / U(d)."
        yield "Sheet Links", f"{summary.LINKS_CAPTION}. r correlates the two results."

    def record(self) -> Pairs:
        """List what else reproduces the section."""
        yield "Link", _arguments(self.analysis.terms)
        yield "SHA-256 of the first file", self.first.attrs.get("sha256", "")
        yield "SHA-256 of the regional file", self.analysis.data.attrs.get("sha256", "")


def _warnings(result: Link, of_first: list[str]) -> list[str]:
    return [*(f"First comparison: {note}" for note in of_first), *link_of(result).notes]


def link_section(measurand: str | None, result: Link) -> LinkSection:
    """Return a link's section."""
    first = section_of(measurand, reference_of(result))
    assert isinstance(first, ConsensusSection | CirculationSection)
    warnings = _warnings(result, first.warnings)
    return LinkSection(measurand=measurand, result=result, first=first, warnings=warnings)


def link_record(result: Link) -> dict[str, Any]:
    """Return a link's results, for JSON. ``first`` is what ``kcjax fit`` gives."""
    linked, first = link_of(result), fit_record(reference_of(result))
    return {
        "method": first["method"],
        "offset": linked.offset,
        "u_offset": linked.u_offset,
        "tau": linked.tau,
        "unit": linked.unit or None,
        "consistency": linked.consistency._asdict(),
        "links": linked.links.reset_index().to_dict("records"),
        "doe": linked.doe.reset_index().to_dict("records"),
        "parameters": linked.terms._asdict(),
        "first": first,
        "warnings": _warnings(result, first["warnings"]),
    }


def link_text(result: Link) -> str:
    """Return the summary without its warnings, which a command prints apart."""
    return summary.summarise(link_of(result), with_notes=False)
