"""The results as a document, in the order of a final report, whatever their kind."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kcjax._analysis.phrases import coverage_words
from kcjax._charts.arrange import for_report
from kcjax._charts.marks import Chart
from kcjax._evaluation import across
from kcjax._evaluation.provenance import provenance
from kcjax._evaluation.results import Outcome, Result
from kcjax._evaluation.settings import report_option
from kcjax._names import method_label
from kcjax._text.blocks import (
    Block,
    Column,
    Document,
    Figure,
    Notices,
    Paragraph,
    Section,
    Shown,
    Table,
    names,
)
from kcjax._views.sources import doubts
from kcjax._views.studies import compared_blocks, diagnosis_blocks
from kcjax._views.tables import counted


def _caution(result: Result, about_the_data: Sequence[str]) -> Paragraph | None:
    """Say what calls a result into question, if anything does."""
    reading = ["the warnings about the data"] if about_the_data else []
    if count := len(result.warnings):
        reading.append(f"the {'warning' if count == 1 else counted(count, 'warning')} below")
    if result.worries:
        reading.append("the diagnosis")
    words = f"Do not rely on these figures before you have read {', and '.join(reading)}."
    return Paragraph("", words, "caution") if reading else None


def reason_blocks(result: Result) -> list[Block]:
    """Say why laboratories were left out or brought back in, if any reason was given."""
    decisions = result.decisions
    if not any(each.reason for each in decisions):
        return []
    verbs = [
        f"{each.verb}d" if each.purpose == "data" else f"{each.verb}d in the {each.purpose} file"
        for each in decisions
    ]
    columns = [
        names("Laboratory", [each.lab for each in decisions]),
        names("Decision", verbs, prose=True),
        names("Reason", [each.reason for each in decisions], prose=True),
    ]
    return [Table("Decisions", columns, shown=Shown.ALL, sheet="Decisions", has_unit=False)]


def _arranged(block: Block, sort: bool) -> Block:
    """Turn any graphs of laboratories as a final report has them."""
    if isinstance(block, Section):
        return block._replace(blocks=[_arranged(each, sort) for each in block.blocks])
    if not isinstance(block, Figure):
        return block

    def chart() -> Any:
        drawn = block.chart()
        return for_report(drawn, sort) if isinstance(drawn, Chart) else drawn

    return block._replace(chart=chart)


def result_blocks(
    result: Result, about_the_data: Sequence[str], sort: bool = False
) -> Iterator[Block]:
    """Yield a result's blocks, with its warnings after its main facts."""
    main, *rest = result.blocks
    caution = _caution(result, about_the_data)
    yield main
    yield caution or Paragraph("The fit gave no warning.", style="all-clear")
    yield Notices("Warnings", result.warnings)
    yield Notices("From the diagnosis", result.worries, shown=Shown.DOCUMENT)
    yield from reason_blocks(result)
    # A fault that earns a warning can also widen every uncertainty, until nobody can fail.
    for block in rest:
        if not (caution and isinstance(block, Paragraph) and block.style == "all-clear"):
            yield _arranged(block, sort)


def study_blocks(result: Result) -> Iterator[Block]:
    """Yield the diagnosis and the other methods, where a result has them."""
    if result.diagnosis is not None:
        yield Section("Diagnosis", list(diagnosis_blocks(result.diagnosis, result.view.unit)))
    if result.compared is not None:
        yield Section(
            "Other methods", list(compared_blocks(result.compared, coverage_words(result.view)))
        )


def _summary(results: Sequence[Result], *, coded: bool) -> Iterator[Block]:
    """Yield what a reader needs of several measurands before turning to any."""
    yield from across.overviews(results)
    yield from across.scores(results, in_order=coded)
    for result in results:
        found = [*result.warnings, *result.worries]
        yield Notices(f"Before signing for {result.measurand}", found, shown=Shown.DOCUMENT)


def _sheet_summary(result: Result, about_the_data: Sequence[str]) -> Table:
    # A doubt about the file is a warning for every measurand.
    counts = {
        "Warnings": len(result.warnings) + len(about_the_data),
        "Worries": len(result.worries),
    }
    table = result.view.overview()
    columns = [*table.columns, *(Column(heading, [count]) for heading, count in counts.items())]
    return Table("", columns, shown=Shown.WORKBOOK, sheet="Summary")


def document(
    outcome: Outcome, command: str | None = None, settings: Mapping[str, Any] = {}
) -> Document:
    """Lay out a report."""
    results, attrs = outcome.results, outcome.attrs
    about_the_data = [*doubts(attrs), *outcome.warnings]
    named = results[0].measurand is not None
    blocks: list[Block] = [Notices("Check the data", about_the_data)]
    for left, reason in outcome.skipped.items():
        box = Notices(
            f"{left} could not be fitted, and is not in this report", [reason], "Not fitted"
        )
        blocks.append(Section("", [box], left))
    if named:
        blocks.append(
            Section("Summary", list(_summary(results, coded=report_option(settings, "codes"))))
        )
    appendix: list[Block] = []
    for result in results:
        name, unit = result.measurand, result.view.unit
        body = [
            _sheet_summary(result, about_the_data),
            *result_blocks(result, about_the_data, report_option(settings, "sort")),
        ]
        blocks.append(Section(name or "Result", body, name, unit, new_page=named))
        appendix.append(Section(name or "", [*result.appendix, *study_blocks(result)], name, unit))
    appendix += provenance(outcome, command)
    shown = Shown.ALL if report_option(settings, "appendix") else Shown.WORKBOOK
    blocks.append(Section("Appendix", appendix, new_page=True, shown=shown))
    labels = dict.fromkeys(method_label(type(result.view.method).__name__) for result in results)
    head = {
        "Stage": settings.get("stage"),
        "Pilot": settings.get("pilot"),
        "Data": attrs.get("source"),
        "Method": "; ".join(labels),
    }
    title = settings.get("title") or attrs.get("title") or results[0].view.report_title
    return Document(title, [f"{name}: {text}" for name, text in head.items() if text], blocks)
