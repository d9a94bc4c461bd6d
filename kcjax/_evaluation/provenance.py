"""The back of a report: how the data were read, the methods, and what reproduces the results."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from typing import Any

import kcjax
from kcjax._analysis.method import hooks
from kcjax._estimators.kind import WithReference
from kcjax._evaluation.results import Outcome, Result
from kcjax._evaluation.statement import describe
from kcjax._names import method_label, parameter_label, value_label
from kcjax._notices import Notice
from kcjax._text.blocks import Block, Facts, Notices, Paragraph, Section, Shown
from kcjax._views.sources import doubts

_SYMBOLS = Paragraph(
    "Here μ is the measurand, u a laboratory's standard uncertainty, τ the dark uncertainty, and p "
    "the number of laboratories included.",
    style="aside",
)


def source_lines(attrs: Mapping[Any, Any]) -> list[str]:
    """Say where a table came from, which columns were read as what, and what was left aside."""
    lines = [f"Source: {attrs['source']}"] if "source" in attrs else []
    if read_as := attrs.get("read_as"):
        lines.append("Read as: " + "; ".join(f"{k} from {v}" for k, v in read_as.items()))
    if "correlation" in attrs:
        lines.append(f"Correlations: {attrs['correlation']['source']}")
    lines += [Notice("Note: ", note) for note in attrs.get("notes", ())]
    if count := len(doubts(attrs)):
        # The warnings come first, and a long table scrolls them out of sight.
        warnings = "the warning" if count == 1 else f"the {count} warnings"
        lines.append(f"The file may have been misread: see {warnings} about it.")
    return lines


def _reading(attrs: Mapping[Any, Any]) -> Section:
    blocks: list[Block] = [Notices("Notes", attrs.get("notes", ()), "Reading", serious=False)]
    if read_as := [(f"Read as {field}", how) for field, how in attrs.get("read_as", {}).items()]:
        blocks.insert(0, Facts(read_as, Shown.FULL, sheet="About"))
    return Section("How the file was read", blocks)


def _parameters(results: Sequence[Result], meanings: Mapping[str, str]) -> Iterator[Facts]:
    """State each parameter of one method and, where its values differ, whose each is."""
    given = [hooks(each.view.method).parameters() for each in results]
    in_words, in_python = [], []
    for name in given[0]:
        whose: dict[str, list[str]] = {}
        values = {}
        for result, parameters in zip(results, given, strict=True):
            values[repr(parameters[name])] = parameters[name]
            whose.setdefault(repr(parameters[name]), []).append(str(result.measurand))
        ends = {k: f" for {', '.join(each)}" if len(whose) > 1 else "" for k, each in whose.items()}
        words = "; ".join(value_label(values[code]) + end for code, end in ends.items())
        in_words.append((parameter_label(name), f"{words}. {meanings.get(name, '')}"))
        in_python += [(f"Parameter {name}", code + end) for code, end in ends.items()]
    yield Facts(in_words, Shown.DOCUMENT)
    yield Facts(in_python, Shown.WORKBOOK, sheet="About")


def _statement(kind: type, results: Sequence[Result]) -> Section:
    statement = describe(kind)
    about: dict[str, Any] = {"shown": Shown.FULL, "sheet": "About"}
    blocks: list[Block] = [
        Paragraph(text, topic="Method", **about) for text in statement.paragraphs
    ]
    if issubclass(kind, WithReference):
        blocks.append(_SYMBOLS)
    for text in statement.references:
        blocks.append(Paragraph(text, "Source.", topic="Reference", **about))
    blocks += _parameters(results, statement.meanings)
    return Section(f"Method: {method_label(kind.__name__)}", blocks)


def _digest(outcome: Outcome) -> str:
    """Return the SHA-256 of the labels and numbers that were fitted."""
    tables = [
        each.view.fitted() | ({} if each.measurand is None else {"measurand": each.measurand})
        for each in outcome.results
    ]
    return hashlib.sha256(json.dumps(tables, sort_keys=True).encode()).hexdigest()


def _reproduction(outcome: Outcome, command: str | None) -> Section:
    attrs, first = outcome.attrs, outcome.results[0]
    methods = {hooks(each.view.method).title(): each.view.method for each in outcome.results}
    seeds = {
        str(method.random_state) for method in methods.values() if hasattr(method, "random_state")
    }
    libraries = [f"{name} {metadata.version(name)}" for name in ("jax", "numpy", "scipy")]
    correlation = attrs.get("correlation", {})
    others = {name: other for each in outcome.results for name, other in each.others.items()}
    entries = {
        "Source": attrs.get("source"),
        "SHA-256 of the file": attrs.get("sha256"),
        **{
            f"SHA-256 of the {key.removesuffix('_sha256')} file": digest
            for key, digest in attrs.items()
            if str(key).endswith("_sha256")
        },
        "Correlations": correlation.get("source"),
        "SHA-256 of their file": correlation.get("sha256"),
        # A table can be edited after it is read, so the file's digest is not enough.
        "SHA-256 of the data": _digest(outcome),
        "Command": command,
        "Estimator": "; ".join(methods),
        "Seed": ", ".join(sorted(seeds)) or "none: this method draws nothing",
        "Compared with": ", ".join(hooks(other).title() for other in others.values()),
        **dict(first.view.reproduction()),
        "Version": f"kcjax {kcjax.__version__}",
        "Computed with": ", ".join([f"Python {platform.python_version()}", *libraries]),
    }
    pairs = [(name, str(entry)) for name, entry in entries.items() if entry]
    return Section("Reproducing this report", [Facts(pairs, Shown.FULL, sheet="About")])


def provenance(outcome: Outcome, command: str | None) -> Iterator[Block]:
    """Yield the sections that end a report."""
    by_method: dict[type, list[Result]] = {}
    for result in outcome.results:
        by_method.setdefault(type(result.view.method), []).append(result)
    yield _reading(outcome.attrs)
    for kind, results in by_method.items():
        yield _statement(kind, results)
    yield _reproduction(outcome, command)
