"""The answer to each kind of job. Under ``boxes`` is HTML, by the element that takes it."""

import json
from collections.abc import Callable
from dataclasses import replace

from kcjax._evaluation.changes import changed_results
from kcjax._evaluation.document import result_blocks, study_blocks
from kcjax._evaluation.results import Outcome, Result, opened, outcome_of, result_for
from kcjax._evaluation.settings import report_option, sheets_of
from kcjax._evaluation.studies import add_diagnosis, can_be_studied, study
from kcjax._names import DEFAULT_METHOD
from kcjax._notices import as_notice
from kcjax._report.html import image_address
from kcjax._studies.progress import shown_by
from kcjax._text.blocks import Block, Notices, Paragraph, Section, Shown
from kcjax._text.legible import legible
from kcjax._views.sources import doubts
from kcjax._views.tables import counted
from kcjax._warnings import held
from kcjax._web import files
from kcjax._web.choices import Choices
from kcjax._web.desk import Desk
from kcjax._web.edits import edited
from kcjax._web.form import form, menus
from kcjax._web.grid import statements
from kcjax._web.jobs import Answer, Job
from kcjax._web.markup import PageMarkup, macros
from kcjax._web.tabs import Tab

COMMON_METHODS = (
    DEFAULT_METHOD,
    "graybill-deal",
    "mandel-paule",
    "arithmetic-mean",
    "median",
    "reml",
    "hierarchical-bayes",
)
"""Compiled at the start."""
_PENDING = Paragraph("The diagnosis is still running, and may add a warning.", style="pending")


def _tables(desk: Desk) -> Answer:
    texts = {"settings": json.dumps(desk.settings), "aside": json.dumps(desk.choices.aside)}
    return form(desk) | {"state": texts | {"measurand": desk.measurand or desk.choices.measurand}}


def _changes(desk: Desk) -> Answer:
    """Say how the data differ from those that they replaced, and what was kept."""
    before = desk.choices.before or desk.choices
    old = edited(Desk(before, lambda name, *rest: desk.memo(f"old {name}", *rest)))
    try:
        tables = None if old.wanted or desk.wanted else changed_results(old.dossier, desk.dossier)
    except ValueError:  # One of them cannot be read.
        tables = None
    html = tables and PageMarkup("changes").blocks(each._replace(caption="") for each in tables)
    said = [each.words for each in statements(desk, "data")]
    return {"boxes": {"changes": macros("result.html").changes(html, said)}}


def _outcome(desk: Desk) -> Outcome:
    """Fit the measurand in view, once for the numbers, the plots and the studies."""

    def fit() -> Outcome:
        offered, general = opened(desk.dossier)
        # A further file may name the measurand where the first does not.
        name = offered[0] if desk.measurand is None else desk.measurand
        if name not in offered:
            raise ValueError(f"not every file has results for {name!r}")
        return outcome_of([result_for(desk.dossier, name, full=True)], general)

    key = desk.settings, desk.choices.sources, desk.measurand
    outcome: Outcome = desk.memo("outcome", key, fit)
    return outcome


def _pending(result: Result) -> bool:
    return can_be_studied(result) and result.diagnosis is None


def _blocks(desk: Desk, outcome: Outcome) -> list[Block]:
    (result,), doubted = outcome.results, doubts(outcome.attrs)
    main, *rest = result_blocks(
        result, [*doubted, *outcome.warnings], report_option(desk.settings, "sort")
    )
    if _pending(result):
        rest = [_PENDING, *(b for b in rest if getattr(b, "style", "") != "all-clear")]
    # A doubt stands beside its cells, but those of another sheet are out of sight.
    elsewhere = [each.cause() for each in doubted] if sheets_of(desk.settings, "data") else []
    about = Notices("About the data", [*outcome.warnings, *elsewhere])
    return [main, about, *rest, *result.appendix]


def _brief(outcome: Outcome) -> str:
    (result,) = outcome.results
    figures = result.view.overview().columns_in(Shown.SUMMARY)[:2]
    words = " with ".join(f"{column.heading} = {column.cells()[0]}" for column in figures)
    if result.view.unit:
        words += f", in {result.view.unit}"
    if count := len([*result.warnings, *result.worries, *outcome.warnings, *doubts(outcome.attrs)]):
        words += f" · {counted(count, 'warning')}"
    if _pending(result):
        words += " · checking…"
    return legible(words if result.measurand is None else f"{result.measurand}: {words}")


def _shown(desk: Desk, outcome: Outcome) -> str:
    (result,) = outcome.results
    published = isinstance(desk.choices.sources["data"], str) and outcome.attrs.get("source")
    subject = macros("result.html").subject(result.measurand, result.view.title(), published)
    return f"{subject}{PageMarkup('result').blocks(_blocks(desk, outcome), 3)}"


def _result(desk: Desk) -> Answer:
    outcome = _outcome(desk)
    boxes = {"result": _shown(desk, outcome), "recipes": files.recipes(desk)}
    return {"boxes": boxes, "brief": _brief(outcome), "studies": can_be_studied(outcome.results[0])}


def _drawn(box: str, blocks: list[Block]) -> Answer:
    html = (markup := PageMarkup(box)).blocks(blocks, 3)
    return {"boxes": {box: html}, "plots": {box: list(map(image_address, markup.figures))}}


def _plots(desk: Desk) -> Answer:
    return {"plots": _drawn("result", _blocks(desk, _outcome(desk)))["plots"]}


def _to_study(desk: Desk) -> Result:
    if not can_be_studied(result := _outcome(desk).results[0]):
        raise ValueError("this method cannot be studied")
    return replace(result)


def _studied(box: str, result: Result) -> Answer:
    # The tab has already said what the section is.
    sections = (each for each in study_blocks(result) if isinstance(each, Section))
    return _drawn(box, [each._replace(title="") for each in sections])


def _compare(desk: Desk) -> Answer:
    study([result := _to_study(desk)], None, diagnosed=False)
    return _studied("compare", result)


def _diagnose(desk: Desk) -> Answer:
    """Diagnose as a report does, and show the result again with what that found."""
    add_diagnosis(result := _to_study(desk), **desk.settings.get("diagnosis", {}))
    outcome = _outcome(desk)._replace(results=[result])
    return _studied("diagnose", result) | {
        "result": _shown(desk, outcome),
        "brief": _brief(outcome),
    }


_WORK: dict[str, Callable[[Desk], Answer]] = {
    "menus": lambda _: menus(),
    "tables": _tables,
    "changes": _changes,
    "result": _result,
    "plots": _plots,
    "compare": _compare,
    "diagnose": _diagnose,
    "open": files.open_file,
    "save": files.save_file,
    "download": files.download,
}


def answer(kind: str, tab: Tab, choices: Choices, job: Job) -> Answer:
    """Do a job. Its warnings are part of what it makes, so none goes to the terminal."""
    with shown_by(job.bar), held():
        try:
            return _WORK[kind](edited(Desk(choices, tab.once)))
        except ValueError as error:
            notice = as_notice(error)
            return {"error": notice.cause(), "refusal": macros("notices.html").refusal(notice)}


def rehearse(method: str) -> None:
    """Go through a method on a small data set, so that its programs and templates are ready."""
    choices = Choices({"method": {"name": method}}, [], {"data": "ccqm_k25_pcb28"}, {})
    desk = Desk(choices, Tab().once)
    with held():
        for work in (_tables, _result, _plots):
            work(desk)
