"""Results as JSON, with every digit."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import kcjax
from kcjax._estimators import METHODS
from kcjax._evaluation.decisions import Decision
from kcjax._evaluation.results import Outcome, Result
from kcjax._names import method_name
from kcjax._notices import PREFIXES, Notice, Prefixes
from kcjax._text.blocks import Table
from kcjax._views.sources import doubts
from kcjax._views.studies import annotated

Record = dict[str, Any]


def compare_record(compared: pd.DataFrame, warnings: Sequence[str]) -> Record:
    """Return the result of ``compare``."""
    names = {method.__name__: method_name(method.__name__) for method in METHODS}
    return {
        "methods": annotated(compared).rename(index=names).reset_index().to_dict("records"),
        "verdict": compared.attrs["verdict"],
        "unit": compared.attrs.get("unit"),
        "warnings": warnings,
    }


def diagnosis_record(result: Result) -> Record:
    """Return the result of ``diagnose``, with the fit's method and warnings."""
    fit, diagnosis = result.view.record(), result.diagnosis
    assert diagnosis is not None
    return {
        **{key: fit[key] for key in ("method", "unit", "parameters")},
        **{
            key: getattr(diagnosis, key)
            for key in ("verdict", "worries", "notes", "n_trials", "seed")
        },
        "coverage": diagnosis.coverage.to_dict("records"),
        "influence": diagnosis.influence.reset_index().to_dict("records"),
        "warnings": result.warnings,
    }


def joined(
    attrs: Mapping[Any, Any],
    records: Mapping[str | None, Record],
    skipped: Mapping[str, str],
    warnings: Sequence[str] = (),
) -> Record:
    """Join the measurands' records, with where the data came from and the doubts about that."""
    body = records.get(None) or {
        "measurands": [{"measurand": name, **record} for name, record in records.items()],
        "skipped": [{"measurand": name, "reason": why} for name, why in skipped.items()],
    }
    return {
        **body,
        "warnings": list(dict.fromkeys([*doubts(attrs), *warnings, *body.get("warnings", ())])),
        "input": {key: entry for key, entry in attrs.items() if key not in ("unit", "reported")},
        "version": kcjax.__version__,
    }


def _decision_record(decision: Decision) -> Record:
    record = {"lab": decision.lab, "decision": decision.verb, "reason": decision.reason}
    return record if decision.purpose == "data" else record | {"file": decision.purpose}


def outcome_record(outcome: Outcome) -> Record:
    """Return every measurand's results."""
    records = {}
    for each in outcome.results:
        records[each.measurand] = each.view.record() | {
            "decisions": list(map(_decision_record, each.decisions)),
            "warnings": each.warnings,
        }
    return joined(outcome.attrs, records, outcome.skipped, outcome.warnings)


def changes_record(tables: Sequence[Table]) -> Record:
    """Return the differences between two evaluations: a list of rows for each table."""
    found: Record = {"results": [], "decisions": [], "moved_values": [], "verdicts": []}
    for table in tables:
        rows = zip(*(column.values for column in table.columns), strict=True)
        keys = [column.heading.lower() for column in table.columns]
        found[table.caption.lower().replace(" ", "_")] = [
            dict(zip(keys, row, strict=True)) for row in rows
        ]
    return found


def as_json(record: Record, prefixes: Prefixes = PREFIXES) -> str:
    """Write strict JSON in ASCII, in which a number that is not finite is null."""

    def strict(item: Any) -> Any:
        if isinstance(item, Notice):
            return item.spelled("terminal", prefixes)
        if isinstance(item, Mapping):
            return {key: strict(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [strict(entry) for entry in item]
        if isinstance(item, np.generic):
            item = item.item()
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(record), indent=2, allow_nan=False)
