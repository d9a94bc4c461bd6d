"""The studies of a consensus fit: the other methods beside it, and its diagnosis."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from kcjax._analysis.method import hooks
from kcjax._estimators import COMPARED, frozen, named_methods
from kcjax._estimators.assigned import AssignedValue
from kcjax._estimators.base import Consensus, analysis_of
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.measurands import for_each
from kcjax._evaluation.methods import compared_methods, consensus_only
from kcjax._evaluation.results import Outcome, Result, evaluate, opened
from kcjax._evaluation.settings import report_option
from kcjax._inputs.comparison import Comparison, read_comparison
from kcjax._notices import Notice, method
from kcjax._studies.compare import compare_many
from kcjax._studies.diagnose import diagnose, is_slow
from kcjax._studies.progress import progress_bar
from kcjax._warnings import warn

_MOST_SLOW = 3  # measurands; simulating a slow method takes ten seconds or more for each


def can_be_studied(result: Result) -> bool:
    """Say whether a result can be compared with other methods, and diagnosed."""
    return isinstance(result.model, Consensus) and not analysis_of(result.model).own_references


def alternatives(chosen: Consensus, methods: Any) -> dict[str, Consensus]:
    """Name the methods to compare with the chosen one, giving them its coverage."""
    if isinstance(methods, Collection) and not isinstance(methods, str) and not len(methods):
        return {}

    def like_chosen(method: Consensus, *names: str) -> Consensus:
        return hooks(method).with_parameters(
            hooks(method).parameters() | {name: getattr(chosen, name) for name in names}
        )

    others = {}
    for name, other in named_methods(COMPARED if methods is None else methods).items():
        other = like_chosen(other, "coverage", "coverage_factor")
        if methods is None and isinstance(chosen, AssignedValue) and type(other) is type(chosen):
            continue
        # These two parameters leave the reference value as it is.
        if hooks(like_chosen(other, "doe", "dark_uncertainty")).title() != hooks(chosen).title():
            others[name] = other
    return others


def wanted_methods(dossier: Dossier) -> list[Consensus] | None:
    """Check and return the methods that a report is to compare: None for all."""
    if (words := dossier.settings.get("report", {}).get("compare")) is None:
        return None if report_option(dossier.settings, "appendix") else []
    if words and "measurand" not in dossier.settings:
        consensus_only(dossier.method(), "compared")
    return compared_methods(words)


def add_diagnosis(result: Result, trials: int | None = None, seed: int = 0) -> None:
    """Let a fit test itself."""
    many = trials is None and result.among > _MOST_SLOW
    if not (many and is_slow(analysis_of(result.model), result.view.method)):
        result.diagnosis = diagnose(result.model, n_trials=trials, random_state=seed)
        return
    found = diagnose(result.model, n_trials=0)
    why = (
        f"This method is too slow to simulate for more than {_MOST_SLOW} measurands at once. "
        "A diagnosis by itself, from the command line, does so."
    )
    result.diagnosis = replace(found, notes=(*found.notes, why))


def study(
    results: Sequence[Result],
    methods: Any,
    *,
    diagnosed: bool = True,
    progress: bool = False,
    **simulation: int,
) -> None:
    """Add the other methods, None for all and [] for none, and the diagnosis."""
    fits = list(filter(can_be_studied, results))
    by_method: dict[str, list[Result]] = {}
    for result in fits:
        by_method.setdefault(hooks(result.view.method).title(), []).append(result)
    for alike in by_method.values():
        chosen = frozen(alike[0].view.method)
        diagnoses = [partial(add_diagnosis, each, **simulation) for each in alike if diagnosed]
        if not (others := alternatives(chosen, methods)):
            with progress_bar("Diagnosing", len(diagnoses), progress) as advance:
                for job in diagnoses:
                    job()
                    advance(1)
            continue
        own = Notice(method(type(chosen).__name__), " (this report)")
        datas = [analysis_of(each.model).data for each in alike]
        tables = compare_many(
            datas, {own: chosen, **others}, progress=progress, alongside=diagnoses
        )
        for result, compared in zip(alike, tables, strict=True):
            del compared.attrs["families"][own]  # It stands above the families.
            result.others, result.compared = others, compared


def diagnose_all(dossier: Dossier, *, progress: bool) -> Outcome:
    """Diagnose each measurand's method."""
    if dossier.sequel:
        raise ValueError(f"the result of {dossier.sequel.name} cannot be diagnosed")
    if "measurand" not in dossier.settings:
        consensus_only(dossier.method(), "diagnosed")
    outcome, said = evaluate(dossier, progress=progress), dossier.settings.get("diagnosis", {})
    n_trials, seed = said.get("trials"), said.get("seed", 0)
    results = {each.measurand: each for each in outcome.results}

    def diagnosed(name: str | None) -> Result:
        model = consensus_only(results[name].model, "diagnosed")
        found = diagnose(model, n_trials=n_trials, random_state=seed, progress=progress)
        return replace(results[name], diagnosis=found)

    skip = dossier.settings.get("skip_unfittable", False)
    done, skipped = for_each(list(results), diagnosed, skip_unfittable=skip)
    return outcome._replace(results=list(done.values()), skipped={**outcome.skipped, **skipped})


def compare_all(
    dossier: Dossier, *, progress: bool = False
) -> tuple[dict[str | None, tuple[pd.DataFrame, Sequence[str]]], Mapping[str, str], list[str]]:
    """Compare methods on each measurand.

    Return each table with the warnings about its data, the skipped measurands, and other warnings.
    """

    def checked(name: str | None) -> Comparison:
        part = dossier.part(name)
        data = read_comparison(part.table, **part.keywords)
        for note in data.notes:
            warn(note)
        return data

    if sequel := dossier.sequel:
        if sequel.unfitted(dossier.settings) is not None:
            raise ValueError("a published table holds no results on which to compare methods")
        warn("The methods are compared on the first file alone, without the further ones.")
    words = dossier.settings.get("report", {}).get("compare")
    chosen = named_methods(compared_methods(words) if words else COMPARED)
    skip = dossier.settings.get("skip_unfittable", False)
    general = opened(dossier)[1]
    datas, skipped = for_each(list(dossier.as_read()), checked, skip_unfittable=skip)
    tables = compare_many(list(datas.values()), chosen, progress=progress)
    found = zip(datas.items(), tables, strict=True)
    return {name: (table, data.notes) for (name, data), table in found}, skipped, general
