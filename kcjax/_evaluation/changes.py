"""What differs between two evaluations: results, decisions, reference values and verdicts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.methods import find_kind
from kcjax._evaluation.results import Result, evaluate
from kcjax._evaluation.saving import open_evaluation
from kcjax._evaluation.settings import method_for, purposes
from kcjax._names import method_name
from kcjax._notices import Notice, as_notice
from kcjax._text.blocks import Column, Shown, Table, as_given
from kcjax._views.tables import written
from kcjax._warnings import held, warn

_Key = tuple[Any, ...]
_PLACES = ("artefact", "date")


def _text(entry: Any) -> str:
    if isinstance(entry, list):
        return ", ".join(map(_text, entry))
    return as_given(entry, 15)


def _table(caption: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[Table]:
    """Build a table of changes, if there are any, without the columns that are empty."""
    columns = [
        Column(heading, entries, _text)
        for heading, entries in zip(headings, zip(*rows, strict=True), strict=False)
        if any(entry is not None for entry in entries)
    ]
    return [Table(caption, columns, shown=Shown.ALL)] if rows else []


def _differing(old: Mapping[_Key, Any], new: Mapping[_Key, Any]) -> Iterator[tuple[_Key, Any, Any]]:
    for key in {**new, **old}:
        if old.get(key) != new.get(key):
            yield key, old.get(key), new.get(key)


def _rows(dossier: Dossier) -> dict[_Key, dict[str, Any]]:
    """Return every result as the files have it, under a key that no sorting changes."""
    found: dict[_Key, dict[str, Any]] = {}
    for purpose in purposes(dossier.settings):
        file = None if purpose == "data" else purpose
        if purpose == "correlation":
            pairs = (dossier.correlations() or {}).items()
            found |= {(file, None, " and ".join(sorted(pair))): {"r": r} for pair, r in pairs}
            continue
        for measurand, part in dossier.as_read(purpose).items():
            table = written(part.table)
            table = table.assign(unit=table.attrs.get("unit"), include=table.get("include", True))
            for lab, cells in zip(table.index, table.to_dict("records"), strict=True):
                entries = {str(k): v for k, v in cells.items() if not pd.isna(v)}
                name = ", ".join(map(str, [lab, *(entries[k] for k in _PLACES if k in entries)]))
                found.setdefault((file, measurand, name), {}).setdefault("", []).append(entries)
    for key, row in found.items():
        if "" in row:  # Replicates have no order, and so are compared as a whole.
            rows = sorted(row[""], key=repr)
            names = dict.fromkeys(name for each in rows for name in each)
            found[key] = rows[0] if len(rows) == 1 else {n: [r.get(n) for r in rows] for n in names}
    return found


def changed_results(old: Dossier, new: Dossier) -> list[Table]:
    """List the results that were added, removed or corrected."""
    rows = []
    for key, before, after in _differing(_rows(old), _rows(new)):
        if before is None or after is None:
            values = [(each or {}).get("value", (each or {}).get("r")) for each in (before, after)]
            rows.append([*key, "added" if before is None else "removed", *values])
            continue
        rows += [[*key, *change] for change in _differing(before, after)]
    return _table("Results", ["File", "Measurand", "Laboratory", "Change", "Old", "New"], rows)


def _flat(section: Mapping[str, Any], path: _Key = ()) -> Iterator[tuple[_Key, Any]]:
    for key, entry in section.items():
        if isinstance(entry, Mapping):
            yield from _flat(entry, (*path, key))
        elif path[-1:] in (("exclude",), ("include",)):
            yield (*path, key), entry or "yes"
        elif key == "name" and path[-1:] == ("method",):
            yield (*path, key), method_name(find_kind(entry).__name__)
        elif not (len(path) == 1 and key in ("file", "sha256")):
            yield (*path, key), "none" if entry is None else entry


def _decisions(old: Dossier, new: Dossier) -> list[Table]:
    """List the settings that differ, by their keys in the file."""
    before, after = (
        dict(_flat(each.settings | {"method": method_for(each.settings)})) for each in (old, new)
    )
    rows = [[".".join(path), was, now] for path, was, now in _differing(before, after)]
    return _table("Decisions", ["Setting", "Old", "New"], rows)


def _headlines(results: Iterable[Result]) -> dict[_Key, Column]:
    return {
        (each.measurand, column.in_sheet or column.heading): column
        for each in results
        for column in each.view.overview().columns_in(Shown.SUMMARY)[:2]
    }


def _moved(old: Sequence[Result], new: Sequence[Result]) -> list[Table]:
    before, after, rows = _headlines(old), _headlines(new), []
    for key in {**after, **before}:
        was, now = (
            next(iter(each[key].values)) if key in each else None for each in (before, after)
        )
        # Rows in another order are summed in another order.
        if was is None or now is None or not np.isclose(now, was, 1e-12, 0, equal_nan=True):
            shown = [each[key].cells()[0] if key in each else None for each in (before, after)]
            shift = (
                None if was is None or now is None or np.isnan(now - was) else f"{now - was:+.2g}"
            )
            rows.append([*key, *shown, shift])
    return _table("Moved values", ["Measurand", "Quantity", "Old", "New", "Change"], rows)


def _verdicts(results: Iterable[Result]) -> dict[_Key, tuple[str, str]]:
    found = {}
    for each in results:
        if (scores := each.view.scores()) is not None:
            for lab, figure, verdict in scores.itertuples(name=None):
                score = f"{scores.columns[0]} = {each.view.write_score(figure)}"
                words = f"{score}: {each.view.write_verdict(verdict)}"
                found[each.measurand, str(lab)] = verdict, words
    return found


def _outcomes(old: Sequence[Result], new: Sequence[Result]) -> list[Table]:
    was, now = _verdicts(old), _verdicts(new)
    rows = [[*k, was[k][1], now[k][1]] for k in now if k in was and was[k][0] != now[k][0]]
    return [*_moved(old, new), *_table("Verdicts", ["Measurand", "Laboratory", "Old", "New"], rows)]


def differences(old_path: str, new_path: str) -> list[Table]:
    """List all that differs between two evaluations' files."""
    dossiers, results = [], []
    for path in (old_path, new_path):
        dossiers.append(dossier := open_evaluation(path))
        try:
            with held() as raised:
                results.append(evaluate(dossier).results)
        except ValueError as error:
            raise ValueError(Notice(f"{path}: ", as_notice(error))) from None
        for message, category in raised.items():
            warn(Notice(f"{path}: ", message), category)
    return [*changed_results(*dossiers), *_decisions(*dossiers), *_outcomes(*results)]
