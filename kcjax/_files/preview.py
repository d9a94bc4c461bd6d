"""A reading laid open, for a page that shows the table and asks about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kcjax._files.account import Account
from kcjax._files.messages import FORGET, ReadError
from kcjax._files.options import ROW_OPTIONS, check_options
from kcjax._files.reader import read_source
from kcjax._files.source import Source, check_size
from kcjax._files.words.columns import Column
from kcjax._files.words.headings import parse_header

MEANINGS = {
    "": "Not used",
    "lab": "Laboratory",
    "value": "Value",
    "u": "Standard uncertainty",
    "U": "Expanded uncertainty",
    "k": "Coverage factor",
    "u_rel": "Relative standard uncertainty",
    "U_rel": "Relative expanded uncertainty",
    "variance": "Variance of the value",
    "type_a": "Type A uncertainty",
    "type_b": "Type B uncertainty",
    "sd": "Standard deviation of replicates",
    "sample_variance": "Variance of replicates",
    "n": "Number of replicates",
    "dof": "Degrees of freedom",
    "include": "Included (yes or no)",
    "exclude": "Excluded (yes or no)",
    "measurand": "Measurand",
    "level": "Level or sample of the measurand",
    "reference": "Reference value of this result",
    "u_reference": "Reference value's standard uncertainty",
    "U_reference": "Reference value's expanded uncertainty",
    "r": "Correlation of a laboratory's results",
    "artefact": "Artefact",
    "date": "Date",
    "unit": "Unit",
    "replicate": "Replicate's number",
    "shared": "Shared part of the uncertainty",
}
_SHOWN_AS = {"unstated": "U", "sd_of_mean": "type_a"}
_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Preview:
    """What a reading gave: a table or an error, and in either case how far it came."""

    source: str
    table: pd.DataFrame | None
    error: ReadError | None
    account: Account

    def to_plain(self, most_rows: int = 500) -> dict[str, Any]:
        """Return the grid, each row's role, each column's meaning and the doubts, for JSON."""
        account = self.account
        rows = account.rows[:most_rows]
        body = [row for row in rows if account.roles.get(row.number) != "note"] or rows
        width = min(max((len(row.cells) for row in body), default=0), _MOST_COLUMNS)
        columns = [account.columns.get(index, Column("", index)) for index in range(width)]
        return {
            "source": self.source,
            "sheets": account.sheets,
            "sheet": account.sheet,
            "transposed": account.transposed,
            "columns": [
                {
                    "number": column.number,
                    "key": column.key or f"no. {column.number}",
                    "header": column.header,
                    "meaning": _meaning(column),
                    "unit": column.unit if column.numeric else "",
                }
                for column in columns
            ],
            "rows": [
                {
                    "number": row.number,
                    "role": account.roles.get(row.number, "result"),
                    "cells": _fitted([str(cell) for cell in row.cells], width),
                }
                for row in rows
            ],
            "more_rows": len(account.rows) - len(rows),
            "table_rows": [numbers[0] for numbers in account.table_rows],
            "table_row_groups": account.table_rows,
            "doubts": [doubt.to_plain() for doubt in account.doubts],
            "error": self.error.doubt.to_plain() if self.error else None,
            "notes": account.notes,
        }


def _fitted(cells: list[str], width: int) -> list[str]:
    """Pad a row to the table's width. A note that is wider ends in the last cell."""
    head = cells[: width - 1] + [""] * (width - 1 - len(cells))
    return [*head, " ".join(filter(None, cells[width - 1 :]))]


def _meaning(column: Column) -> str:
    field = _SHOWN_AS.get(column.field, column.field)
    return f"{field}_rel" if column.relative and f"{field}_rel" in MEANINGS else field


def preview(data: bytes, name: str, **options: Any) -> Preview:
    """Read bytes with the options of `read_results`, without a warning or a `ReadError`."""
    account = Account()
    try:
        check_size(len(data), name)
        table = read_source(Source(name, data), check_options(**options), account)
    except ReadError as error:
        return Preview(name, None, error, account)
    return Preview(name, table, None, account)


def with_answer(options: Mapping[str, Any], answer: Mapping[str, Any]) -> dict[str, Any]:
    """Add an answer's options to those so far, taking back whatever it contradicts."""
    merged = {**options, **answer, FORGET: None}
    chosen, ignored = answer.get("columns") or {}, answer.get("ignore") or []
    if chosen or ignored:
        merged["columns"] = _still_chosen(options.get("columns") or {}, chosen, ignored) | chosen
    rows = {row for name in (*ROW_OPTIONS, FORGET) for row in answer.get(name) or ()}
    for name, again in {
        "ignore": {*chosen.values(), *ignored},
        **dict.fromkeys(ROW_OPTIONS, rows),
    }.items():
        earlier = [entry for entry in options.get(name) or () if entry not in again]
        merged[name] = [*earlier, *(answer.get(name) or ())]
    return {name: value for name, value in merged.items() if value not in (None, [], {})}


def _still_chosen(
    earlier: dict[str, str], chosen: dict[str, str], ignored: list[str]
) -> dict[str, str]:
    def kind(field: str) -> str:
        field = field.removesuffix("_rel").removesuffix("_abs")
        return {"U": "u", "variance": "u", "exclude": "include"}.get(field, field)

    kinds = set(map(kind, chosen))
    # The column of values may also be named as what its brackets hold.
    return {
        field: key
        for field, key in earlier.items()
        if kind(field) not in kinds and key not in ignored
        if key not in chosen.values() or (field == "value" and kinds <= {"u", "sd"})
    }


def with_meaning(options: Mapping[str, Any], key: str, meaning: str) -> dict[str, Any]:
    """Give a column one of the `MEANINGS`."""
    if meaning == "shared":
        field = parse_header(key).field
        meaning = field if field.startswith("shared_") else f"shared_{key}"
    others = {f: k for f, k in (options.get("columns") or {}).items() if k != key}
    answer = {"columns": {meaning: key}} if meaning else {"ignore": [key]}
    return with_answer({**options, "columns": others}, answer)
