"""What each command does: build the evaluation that its words describe, and print its blocks."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kcjax._analysis.method import hooks
from kcjax._cli.terminal import complain, plain_errors, show, wrapped
from kcjax._evaluation import methods, participants, records, studies
from kcjax._evaluation.changes import differences
from kcjax._evaluation.codes import key_path
from kcjax._evaluation.document import reason_blocks
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.provenance import source_lines
from kcjax._evaluation.reports import write_report
from kcjax._evaluation.results import evaluate
from kcjax._evaluation.saving import (
    check_saving,
    is_evaluation,
    open_evaluation,
    passed_over,
    save_evaluation,
)
from kcjax._evaluation.settings import (
    HEAD,
    OPPOSITE,
    REPORT_OPTIONS,
    SEQUELS,
    Settings,
    merged,
    prefixes,
    purposes,
    report_option,
)
from kcjax._files.options import ROW_OPTIONS
from kcjax._inputs.checks import listed
from kcjax._names import flag, method_name
from kcjax._notices import Notice, as_notice
from kcjax._text.blocks import Block, Paragraph, Shown
from kcjax._text.legible import printable
from kcjax._text.plain import as_text, titled
from kcjax._views.studies import compared_blocks, diagnosis_blocks
from kcjax._warnings import warn

Words = dict[str, dict[str, Any]]
"""What a command was told of each file, by its purpose: ``file``, and the options given."""


def _given(section: Mapping[str, Any]) -> dict[str, Any]:
    return {k: said for k, said in section.items() if said is not False and said not in (None, {})}


def _settings(files: Settings, method: str | None, parameters: Sequence[str] | None) -> Settings:
    """Turn the words about the files and the method into settings."""
    settings: Settings = {purpose: said for purpose, said in files.items() if said}
    for purpose, said in list(settings.items()):
        if "columns" in said:
            said["columns"] = methods.named_values("--column", "FIELD=HEADER", said["columns"])
        if len(said.get("sheet", ())) == 1 or (purpose == "correlation" and "sheet" in said):
            said["sheet"] = said["sheet"][-1]
        for key in said.keys() & ROW_OPTIONS:
            said[key] = [int(row) if row.isdecimal() else row for row in said[key]]
        for verb in said.keys() & OPPOSITE:
            (settings if purpose == "data" else said)[verb] = dict.fromkeys(said.pop(verb), "")
    if "name" in (chosen := methods.parse_settings(parameters)):
        raise ValueError("no method has a parameter 'name': choose one with --method")
    return settings | _given({"method": _given({"name": method}) | chosen})


def _warn_of_overruled(saved: Settings, said: Settings) -> None:
    """Name the measurands whose own settings prevail over a flag."""
    own = saved.get("measurand", {})
    if "method" in said and (names := [name for name in own if "method" in own[name]]):
        warn(f"--method and --set do not apply to {listed(names)}: each has its own method.")
    for verb, opposite in OPPOSITE.items():
        for lab in said.get(verb, ()):
            if names := [name for name in own if lab in own[name].get(opposite, ())]:
                warn(
                    f"{flag(verb)} {lab!r} does not apply to {listed(names)}, where the "
                    f"evaluation {opposite}s it. To change that, edit the evaluation."
                )


def _reopened(path: str, said: Settings) -> Dossier:
    """Add the flags to the evaluation in a file."""
    saved = open_evaluation(path)
    assert saved.origin is not None
    replaced = [purpose for purpose in purposes(said) if "file" in said[purpose]]
    kept = {k: source for k, source in saved.origin.embedded.items() if k not in replaced}
    origin = saved.origin._replace(embedded=kept, added=said)
    for name in passed_over(origin):
        complain("Note", f"The data are those in {path}, not the {name} beside it, which differs.")
    _warn_of_overruled(saved.settings, said)
    return Dossier(merged(saved.settings, said), origin=origin)


def _dossier(said: Settings) -> Dossier:
    """Build the evaluation that flags describe, or add them to the one in a file."""
    if is_evaluation(said["data"]["file"]):
        dossier = _reopened(said["data"].pop("file"), said)
    else:
        dossier = Dossier(said)
    for purpose in purposes(dossier.settings):
        if "file" not in (section := dossier.settings[purpose]):
            prefix = prefixes(dossier.settings)[purpose]
            raise ValueError(f"{flag(min(section), prefix)} needs {flag(prefix)}, to name the file")
    return dossier


class Run:
    """The commands on one evaluation."""

    def __init__(self, dossier: Dossier, force: bool, for_a_report: Sequence[str]) -> None:
        self.for_a_report = for_a_report
        self.dossier, self.force, self.progress = dossier, force, sys.stderr.isatty()
        self.prefixes = prefixes(dossier.settings)

    def _spelled(self, text: str) -> str:
        return printable(as_notice(text).spelled("terminal", self.prefixes))

    def _show_source(self, attrs: Mapping[Any, Any]) -> None:
        show("\n".join(map(self._spelled, source_lines(attrs))))

    def _print_json(self, record: records.Record) -> None:
        for note in record["input"].get("notes", ()):
            complain("Note", self._spelled(note))
        print(records.as_json(record, self.prefixes))

    def _print(
        self,
        attrs: Mapping[Any, Any],
        shown: Mapping[str | None, Iterable[Block]],
        skipped: Mapping[str, str],
    ) -> None:
        """Print each measurand's blocks, with where the data came from."""
        for name, blocks in shown.items():
            text = as_text(blocks, "terminal", wrapped)
            show(f"{text}\n" if name is None else f"{printable(name)}: {text}\n", heading=True)
        for name, reason in skipped.items():
            show(self._spelled(Notice(f"{name}: not fitted: ", reason)) + "\n")
        self._show_source(attrs)

    def fit(self, as_json: bool, output: str | None = None) -> None:
        """Print each measurand's result, and write any report."""
        if output is None:
            for name in self.for_a_report:
                warn(f"{flag(name)} is for a report, and is not used here. Give --output.")
            outcome = evaluate(self.dossier, progress=self.progress)
        else:
            outcome = write_report(
                self.dossier, output, progress=self.progress, overwrite=self.force
            )
        if as_json:
            self._print_json(records.outcome_record(outcome))
            return
        shown = {
            each.measurand: titled(each.view.title(), [*each.blocks, *reason_blocks(each)])
            for each in outcome.results
        }
        self._print(outcome.attrs, shown, outcome.skipped)
        if output is not None:
            self._show_written(output)

    def _show_written(self, output: str) -> None:
        show(printable(f"Wrote {output}"))
        if report_option(self.dossier.settings, "codes"):
            show(printable(f"Its key is in {key_path(Path(output))}. Keep that to yourself."))
        if report_option(self.dossier.settings, "participants"):
            folder = participants.folder_of(Path(output))
            show(printable(f"Each participant's own report is in {folder}."))

    def report(self, output: str) -> None:
        """Write one report on all the measurands."""
        outcome = write_report(self.dossier, output, progress=self.progress, overwrite=self.force)
        self._show_source(outcome.attrs)
        self._show_written(output)

    def compare(self, as_json: bool) -> None:
        """Compare methods on each measurand."""
        found, skipped, general = studies.compare_all(self.dossier, progress=self.progress)
        attrs = next(iter(self.dossier.as_read().values())).table.attrs
        if as_json:
            rows = {name: records.compare_record(*each) for name, each in found.items()}
            self._print_json(records.joined(attrs, rows, skipped, general))
            return
        shown = {name: list(compared_blocks(table, "95 %")) for name, (table, _) in found.items()}
        hint = 'To compare an assigned value, give --method "assigned-value value=X u=U".'
        for name, (table, _) in found.items():
            if "AssignedValue" in table.index:
                shown[name].append(Paragraph(hint, shown=Shown.SUMMARY))
        self._print(attrs, shown, skipped)

    def diagnose(self, as_json: bool) -> None:
        """Diagnose each measurand's method."""
        if self.dossier.settings.get("diagnosis", {}).get("trials") == 1:
            raise ValueError("--trials must be 0 or at least 2: one trial has no standard error")
        outcome = studies.diagnose_all(self.dossier, progress=self.progress)
        if as_json:
            rows = {each.measurand: records.diagnosis_record(each) for each in outcome.results}
            self._print_json(records.joined(outcome.attrs, rows, outcome.skipped, outcome.warnings))
            return
        shown = {
            each.measurand: titled(
                Notice("Diagnosis of ", hooks(each.view.method).title()),
                diagnosis_blocks(each.diagnosis, each.view.unit),
            )
            for each in outcome.results
        }
        self._print(outcome.attrs, shown, outcome.skipped)


@contextmanager
def running(
    files: Settings,
    method: str | None = None,
    parameters: Sequence[str] | None = None,
    *,
    save: str | None,
    force: bool,
    **more: Any,
) -> Iterator[Run]:
    """Build the evaluation, report bad input plainly, and save it if the command succeeds.

    ``more`` are further settings.
    """
    with plain_errors():
        said = {k: _given(v) if isinstance(v, Mapping) else v for k, v in more.items()}
        for sequel in SEQUELS:
            for name, value in more.get(sequel.name, {}).items():
                if sequel.turns_off(name, value):
                    said[sequel.name][name] = value
        report = said.get("report", {}) | _given(
            {key: said.pop(key, None) for key in REPORT_OPTIONS}
        )
        said["report"] = report | ({"appendix": False} if said.pop("no_appendix", False) else {})
        dossier = _dossier(_settings(files, method, parameters) | _given(said))
        for sequel in SEQUELS:
            if sequel.name in more and dossier.sequel is not sequel:
                raise ValueError(
                    f"{sequel.name} needs a further file: see kcjax {sequel.name} --help"
                )
        for_a_report = [name for name in (*HEAD, *REPORT_OPTIONS, "no_appendix") if more.get(name)]
        run = Run(dossier, force, () if save else for_a_report)
    with plain_errors(run.prefixes):
        if save is not None:
            check_saving(dossier, save, overwrite=force)
        # The results are all computed by the time that a reader such as `head` stops reading.
        with suppress(*([BrokenPipeError] if save else [])):
            yield run
        if save is not None:
            save_evaluation(dossier, save, overwrite=force)
            complain("Note", f"The evaluation is saved as {save}.")


def diff(old: str, new: str, as_json: bool) -> None:
    """List what differs between two evaluations."""
    with plain_errors():
        found = differences(old, new)
        if as_json:
            print(records.as_json(records.changes_record(found)))
        else:
            show(as_text(found, "terminal") or "Nothing has changed.")


def _listed(parameters: Mapping[str, Any]) -> str:
    return "  ".join(f"{name}={default}" for name, default in parameters.items())


def list_methods() -> None:
    """List each method with its own parameters, then those that all share."""
    shared = methods.shared_parameters()
    with plain_errors():
        for family, members in methods.families().items():
            show(f"{family}\n{'=' * len(family)}", heading=True)
            for method in members:
                own = hooks(method()).parameters()
                lines = [
                    methods.about(method),
                    _listed({k: v for k, v in own.items() if k not in shared}),
                ]
                texts = [wrapped(line, 4) for line in lines if line]
                show("\n".join([method_name(method.__name__), *texts]), heading=True)
            print()
        show("Most take these too. Change any parameter with --set NAME=VALUE.")
        show(wrapped(_listed(shared), 4))
