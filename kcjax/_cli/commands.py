"""What each command does: build the evaluation that its words describe, and print its blocks."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from kcjax._cli.files import Words
from kcjax._cli.terminal import complain, plain_errors, show, wrapped
from kcjax._evaluation import methods, records, studies
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.provenance import source_lines
from kcjax._evaluation.reports import write_report
from kcjax._evaluation.results import evaluate
from kcjax._evaluation.settings import Settings, prefixes
from kcjax._files.options import ROW_OPTIONS
from kcjax._names import DEFAULT_METHOD, flag, method_name
from kcjax._notices import Notice, as_notice
from kcjax._text.blocks import Block, Paragraph, Shown
from kcjax._text.legible import printable
from kcjax._text.plain import as_text, titled
from kcjax._views.studies import compared_blocks, diagnosis_blocks


def _given(section: Mapping[str, Any]) -> dict[str, Any]:
    return {key: said for key, said in section.items() if said is not None and said is not False}


def _settings(files: Words, method: str | None, parameters: Sequence[str] | None) -> Settings:
    """Turn the words about the files and the method into settings."""
    settings: Settings = {purpose: said for purpose, said in files.items() if said}
    for purpose, said in list(settings.items()):
        if "file" not in said:
            prefix = prefixes(settings)[purpose]
            raise ValueError(f"{flag(min(said), prefix)} needs {flag(prefix)}, to name the file")
        if "columns" in said:
            said["columns"] = methods.named_values("--column", "FIELD=HEADER", said["columns"])
        for key in said.keys() & ROW_OPTIONS:
            said[key] = [int(row) if row.isdecimal() else row for row in said[key]]
        for verb in said.keys() & {"exclude", "include"}:
            (settings if purpose == "data" else said)[verb] = dict.fromkeys(said.pop(verb), "")
    if "name" in (chosen := methods.parse_settings(parameters)):
        raise ValueError("no method has a parameter 'name': choose one with --method")
    return settings | {"method": {"name": method or DEFAULT_METHOD, **chosen}}


class Run:
    """The commands on one evaluation."""

    def __init__(self, dossier: Dossier) -> None:
        self.dossier, self.progress = dossier, sys.stderr.isatty()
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

    def fit(self, as_json: bool, output: str | None = None, force: bool = False) -> None:
        """Print each measurand's result, and write any report."""
        if output is None:
            outcome = evaluate(self.dossier, progress=self.progress)
        else:
            outcome = write_report(self.dossier, output, progress=self.progress, overwrite=force)
        if as_json:
            self._print_json(records.outcome_record(outcome))
            return
        shown = {each.measurand: titled(each.view.title(), each.blocks) for each in outcome.results}
        self._print(outcome.attrs, shown, outcome.skipped)
        if output is not None:
            show(printable(f"Wrote {output}"))

    def report(self, output: str, force: bool) -> None:
        """Write one report on all the measurands."""
        outcome = write_report(self.dossier, output, progress=self.progress, overwrite=force)
        self._show_source(outcome.attrs)
        show(printable(f"Wrote {output}"))

    def compare(self, words: Sequence[str] | None, as_json: bool) -> None:
        """Compare methods on each measurand."""
        found, skipped = studies.compare_all(self.dossier, words, progress=self.progress)
        attrs = next(iter(self.dossier.parts().values())).table.attrs
        if as_json:
            rows = {name: records.compare_record(*each) for name, each in found.items()}
            self._print_json(records.joined(attrs, rows, skipped))
            return
        shown = {name: list(compared_blocks(table, "95 %")) for name, (table, _) in found.items()}
        hint = 'To compare an assigned value, give --method "assigned-value value=X u=U".'
        for name, (table, _) in found.items():
            if "AssignedValue" in table.index:
                shown[name].append(Paragraph(hint, shown=Shown.SUMMARY))
        self._print(attrs, shown, skipped)

    def diagnose(self, trials: int | None, seed: int, as_json: bool) -> None:
        """Diagnose each measurand's method."""
        if trials == 1:
            raise ValueError("--trials must be 0 or at least 2: one trial has no standard error")
        outcome = studies.diagnose_all(self.dossier, trials, seed, progress=self.progress)
        if as_json:
            rows = {each.measurand: records.diagnosis_record(each) for each in outcome.results}
            self._print_json(records.joined(outcome.attrs, rows, outcome.skipped))
            return
        shown = {
            each.measurand: titled(
                Notice("Diagnosis of ", each.view.method._title()),
                diagnosis_blocks(each.diagnosis, each.view.unit),
            )
            for each in outcome.results
        }
        self._print(outcome.attrs, shown, outcome.skipped)


@contextmanager
def running(
    files: Words, method: str | None = None, parameters: Sequence[str] | None = None, **more: Any
) -> Iterator[Run]:
    """Build the evaluation, and report bad input plainly. ``more`` are further settings."""
    with plain_errors():
        settings = _settings(files, method, parameters)
        for name, said in _given(more).items():
            settings[name] = _given(said) if isinstance(said, Mapping) else said
        run = Run(Dossier(settings))
    with plain_errors(run.prefixes):
        yield run


def _listed(parameters: Mapping[str, Any]) -> str:
    return "  ".join(f"{name}={default}" for name, default in parameters.items())


def list_methods() -> None:
    """List each method with its own parameters, then those that all share."""
    shared = methods.shared_parameters()
    with plain_errors():
        for family, members in methods.families().items():
            show(f"{family}\n{'=' * len(family)}", heading=True)
            for method in members:
                needs, own = methods.lacking(method()), method()._parameters()
                lines = [
                    methods.about(method),
                    f"Needs {methods.needed(needs).terminal}" if needs else "",
                    _listed({k: v for k, v in own.items() if k not in (*shared, *needs)}),
                ]
                texts = [wrapped(line, 4) for line in lines if line]
                show("\n".join([method_name(method.__name__), *texts]), heading=True)
            print()
        show("Most take these too. Change any parameter with --set NAME=VALUE.")
        show(wrapped(_listed(shared), 4))
