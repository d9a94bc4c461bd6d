"""What differs between two evaluations: results, decisions, reference values and verdicts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.methods import find_kind
from kcjax._evaluation.results import Result, evaluate
from kcjax._evaluation.saving import SUFFIX, is_evaluation, open_evaluation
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
    """Build a table of changes, if there are any. Only programs get the columns that are empty."""
    columns = []
    for heading, entries in zip(headings, zip(*rows, strict=True), strict=False):
        empty = all(entry is None for entry in entries)
        columns.append(
            Column(heading, entries, _text, shown=Shown.WORKBOOK if empty else Shown.ALL)
        )
    return [Table(caption, columns, shown=Shown.ALL)] if rows else []


def _differing(old: Mapping[_Key, Any], new: Mapping[_Key, Any]) -> Iterator[tuple[_Key, Any, Any]]:
    for key in {**new, **old}:
        if old.get(key) != new.get(key):
            yield key, old.get(key), new.get(key)


def _results(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Return the cells of each result, under a name that no sorting changes."""
    table = written(table)
    table = table.assign(unit=table.attrs.get("unit"), include=table.get("include", True))
    by_name: dict[str, list[dict[str, Any]]] = {}
    for lab, row in zip(table.index, table.to_dict("records"), strict=True):
        cells = {str(column): cell for column, cell in row.items() if not pd.isna(cell)}
        name = ", ".join(map(str, [lab, *(cells[k] for k in _PLACES if k in cells)]))
        by_name.setdefault(name, []).append(cells)
    return {name: _as_one(rows) for name, rows in by_name.items()}


def _as_one(replicates: list[dict[str, Any]]) -> dict[str, Any]:
    """Join replicates, which have no order, so that they are compared as a whole."""
    if len(replicates) == 1:
        return replicates[0]
    rows = sorted(replicates, key=repr)
    columns = dict.fromkeys(column for row in rows for column in row)
    return {column: [row.get(column) for row in rows] for column in columns}


def _rows(dossier: Dossier) -> dict[_Key, dict[str, Any]]:
    """Return every result as the files have it, by file, measurand and name."""
    found: dict[_Key, dict[str, Any]] = {}
    for purpose in purposes(dossier.settings):
        file = None if purpose == "data" else purpose
        if purpose == "correlation":
            for pair, r in (dossier.correlations() or {}).items():
                found[file, None, " and ".join(sorted(pair))] = {"r": r}
            continue
        for measurand, part in dossier.parts(purpose).items():
            for name, cells in _results(part.table).items():
                found[file, measurand, name] = cells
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
    rows = []
    for path, was, now in _differing(before, after):
        if path[0] != "codes" or None not in (was, now):  # A first code changes nothing.
            rows.append([".".join(path), was, now])
    return _table("Decisions", ["Setting", "Old", "New"], rows)


def _headlines(results: Iterable[Result]) -> dict[_Key, Column]:
    return {
        (each.measurand, column.in_sheet or column.heading): column
        for each in results
        for column in each.view.overview().columns_in(Shown.SUMMARY)[:3]
        if isinstance(next(iter(column.values)), float)
    }


def _moved(old: Sequence[Result], new: Sequence[Result]) -> list[Table]:
    before, after, rows = _headlines(old), _headlines(new), []
    # The last of a measurand's headlines is an uncertainty.
    uncertainties = {name: next(iter(column.values)) for (name, _), column in after.items()}
    for key in {**after, **before}:
        shift = None
        if key in before and key in after:
            (was,), (now,) = before[key].values, after[key].values
            # Rows in another order are summed in another order.
            noise = 1e-9 * np.nan_to_num(uncertainties[key[0]], posinf=0)
            if np.isclose(now, was, rtol=np.finfo(float).eps, atol=noise, equal_nan=True):
                continue
            shift = None if np.isnan(now - was) else f"{now - was:+.2g}"
        shown = [each[key].cells()[0] if key in each else None for each in (before, after)]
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


def _turned(old: Sequence[Result], new: Sequence[Result]) -> list[Table]:
    before, rows = _verdicts(old), []
    for key, (verdict, words) in _verdicts(new).items():
        if key in before and before[key][0] != verdict:
            rows.append([*key, before[key][1], words])
    return _table("Verdicts", ["Measurand", "Laboratory", "Old", "New"], rows)


def _evaluated(path: str) -> tuple[Dossier, Sequence[Result], dict[str, type[Warning]]]:
    """Open and fit an evaluation, and hold back its warnings."""
    if not is_evaluation(path):
        raise ValueError(f"{path} is no evaluation: give two {SUFFIX} files")
    dossier = open_evaluation(path)
    try:
        with held() as raised:
            return dossier, evaluate(dossier).results, raised
    except ValueError as error:
        raise ValueError(Notice(f"{path}: ", as_notice(error))) from None


def differences(old_path: str, new_path: str) -> list[Table]:
    """List all that differs between two evaluations' files."""
    (old, was, warned), (new, now, warns) = _evaluated(old_path), _evaluated(new_path)
    for message, category in (warned | warns).items():
        paths = [path for path, own in ((old_path, warned), (new_path, warns)) if message in own]
        warn(Notice(f"{' and '.join(paths)}: ", message), category)
    return [
        *changed_results(old, new),
        *_decisions(old, new),
        *_moved(was, now),
        *_turned(was, now),
    ]
