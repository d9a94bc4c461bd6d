"""Assemble the table of results from the tables of a file."""

import json
from typing import Any

import numpy as np
import pandas as pd

from kcjax._files.account import Account
from kcjax._files.grid import UNCALCULATED, without
from kcjax._files.layout.names import question_spellings
from kcjax._files.layout.slips import SPLIT, UNSPLIT, WHOLE
from kcjax._files.layout.table import Table
from kcjax._files.messages import Answer, ReadError, answer, listing, quote, row_answer
from kcjax._files.options import Options
from kcjax._files.results.block import Block, read_block
from kcjax._files.results.cells import Cells, Fault
from kcjax._files.results.decimal_mark import settle_mark
from kcjax._files.results.groups import note_repeats, question_groups
from kcjax._files.results.replicates import average_replicates, pool_replicates, question_equal
from kcjax._files.results.rivals import question_numbers, question_rivals
from kcjax._files.results.summaries import find_summaries
from kcjax._files.results.uncertainty import MOST_REPORTED
from kcjax._files.words.columns import REFERENCES, having, titles
from kcjax._files.words.units import spelling

_ORDER = ("value", "u", "k", "censored", "type_b", "sd", "n", "dof", "include", "measurand")
_OPTIONAL = ("dof", "n", "include", "exclude", "date", "artefact", "type_b", "r")
_CURES = {SPLIT: UNSPLIT, UNCALCULATED: "Open the workbook, recalculate it and save it."}
_MOST_LISTED = 100


def assemble(tables: list[Table]) -> pd.DataFrame:
    """Return the results by laboratory, with ``read_as`` and any ``unit`` in their attrs."""
    options, account = tables[0].options, tables[0].account
    mark = options.decimal or settle_mark(tables)
    for table in tables:
        question_groups(table)
        question_spellings(table, "measurand", "measurand", "level")
        account.describe(table.columns.values())
    used = {column.index for table in tables for column in table.columns.values()}
    if unused := [column for column in tables[0].filled if column.index not in used]:
        account.note(f"Ignored columns: {titles(unused, 30)}.")
    blocks = [read_block(Cells(table, mark)) for table in tables]
    attrs, frame = _merged_attrs(blocks), _stacked(blocks)
    if "u" in frame or options.raw:
        gone = set() if options.raw else find_summaries(frame, options, account)
        for block in blocks:
            _question(block, gone)
        frame = frame[~frame["row"].isin(gone)]
    frame = frame[~_deal_with_faults(blocks, frame, options, account)]
    _require_one_unit(frame)
    if "include" in frame:
        account.cast("excluded", frame["row"][~frame["include"]])
    frame = frame.assign(rows=frame[["row"]].to_numpy().tolist())
    frame = _from_scatter(frame, tables, attrs["read_as"])
    account.table_rows = list(frame["rows"])
    return _finished(frame, attrs)


def _from_scatter(
    frame: pd.DataFrame, tables: list[Table], read_as: dict[str, str]
) -> pd.DataFrame:
    """Average and pool replicates, where the uncertainties come from their scatter."""
    pooled, account = tables[0].options.pool_replicates, tables[0].account
    if tables[0].options.raw or any(t.total() or "type_a" in t.columns for t in tables):
        if pooled:
            cure = answer("The file is right", pool_replicates=None)
            message = "No uncertainty comes from replicates here, so none can be pooled."
            raise ReadError(message, cure)
        return frame
    added = f" and {read_as['type_b']} added in quadrature" if "type_b" in read_as else ""
    if "u" not in frame:
        frame = average_replicates(frame, {row for t in tables for row in t.included}, account)
        read_as["u"] = f"the standard deviation of the mean{added}"
        read_as["value"] = f"the mean of each laboratory's rows in {read_as['value']}"
        read_as["n"] = "the number of each laboratory's rows"
    if pooled:
        frame = pool_replicates(frame)
        read_as["u"] = f"the pooled standard deviation divided by the square root of n{added}"
        read_as.setdefault("dof", "those of the pooled standard deviation")
    question_equal(frame, pooled, account)
    return frame


def _finished(frame: pd.DataFrame, attrs: dict[str, Any]) -> pd.DataFrame:
    if len(set(map(spelling, frame["unit"].unique()))) == 1 and (unit := frame.pop("unit").iloc[0]):
        attrs["unit"] = str(unit)
    if "text" in frame and len(frame) <= MOST_REPORTED and frame["text"].notna().any():
        keys = frame.assign(measurand=frame.get("measurand", ""))
        keys = keys.dropna(subset=["text", "value", "u"])
        records = keys[["measurand", "lab", "value", "u", "text"]].to_dict("records")
        # As one string, since pandas makes a deep copy of attrs at every step.
        attrs["reported"] = json.dumps(records, ensure_ascii=False)
    shared = map(str, frame.filter(regex="^shared_"))
    order = [*_ORDER, "artefact", "date", "unit", *REFERENCES, *shared]
    frame = frame.set_index("lab")[[field for field in order if field in frame]]
    read_as = {f: attrs["read_as"][f] for f in ("lab", *order) if f in attrs["read_as"]}
    frame.attrs = attrs | {"read_as": read_as}
    return frame


def _merged_attrs(blocks: list[Block]) -> dict[str, Any]:
    words: dict[str, dict[str, None]] = {}
    for block in blocks:
        for field, text in block.attrs["read_as"].items():
            words.setdefault(field, {})[text] = None
    read_as = {field: listing(list(texts), 4, "; ") for field, texts in words.items()}
    return blocks[0].attrs | {"read_as": read_as}


def _stacked(blocks: list[Block]) -> pd.DataFrame:
    frames = [block.frame.assign(block=position) for position, block in enumerate(blocks)]
    if len(frames) == 1:
        return frames[0]
    if len({"u" in frame for frame in frames}) > 1 and not blocks[0].cells.table.options.raw:
        lacking = [quote(b.cells.table.measurand) for b in blocks if "u" not in b.frame]
        raise ReadError(f"Found no column of uncertainties for {listing(lacking)}.")
    frame = pd.concat(frames, ignore_index=True)
    shared = {name: 0.0 for name in frame if str(name).startswith("shared_")}
    frame = frame.fillna({"type_b": 0.0, "dof": np.inf, "censored": ""} | shared)
    if "include" in frame:
        frame["include"] = frame["include"].ne(False)
    return frame


def _question(block: Block, gone: set[int]) -> None:
    """Question the columns that were not used, now that the numbers are known."""
    table = block.cells.table
    if "u" not in block.frame:
        question_numbers(table)
        return
    kept = ~block.frame["row"].isin(gone).to_numpy()
    table.rows = without(table.rows, gone)
    for row in gone:
        block.cells.faults.pop(row, None)
    x, u = (block.frame[name].to_numpy()[kept] for name in ("value", "u"))
    spare = [*table.open_columns(), *(table.columns[field] for field in block.spare)]
    with np.errstate(all="ignore"):
        question_rivals(table, spare, x, u)
    if not (table.options.circulation or table.options.raw):
        note_repeats(table)


def _deal_with_faults(
    blocks: list[Block], frame: pd.DataFrame, options: Options, account: Account
) -> "pd.Series[bool]":
    """Mark the rows with a fault. Unless they are to be skipped, any fault is an error."""
    faulty = pd.Series(False, frame.index)
    found: list[Fault] = []
    for position, block in enumerate(blocks):
        faulty |= (frame["block"] == position) & frame["row"].isin(block.cells.faults)
        found += _without_excluded(block)
    found = sorted(dict.fromkeys(found), key=lambda fault: fault.row)
    rows, texts = [fault.row for fault in found], [fault.text for fault in found]
    account.cast("unreadable", rows)
    if found and (not options.skip_unreadable or faulty.all()):
        advice = "No row can be read." if faulty.all() else "Correct the file."
        for sign, cure in _CURES.items():
            advice = cure if sign in "\n".join(texts) else advice
        raise ReadError(
            "Cannot read " + listing(texts, 10, ";\n  ") + f".\n{advice}",
            *_cures(found, rows),
            None if faulty.all() else answer("Such rows can be left out", skip_unreadable=True),
            rows=rows,
            columns=[fault.column for fault in found if fault.column],
        )
    account.notes += [f"Skipped {text}." for text in texts[:_MOST_LISTED]]
    if rest := list(map(str, rows[_MOST_LISTED:])):
        account.note(f"Skipped {len(rest)} more unreadable rows: {listing(rest, 500)}.")
    return faulty


def _without_excluded(block: Block) -> list[Fault]:
    """Return the faults that stop the reading. An excluded result need not be readable."""
    table, faults = block.cells.table, block.cells.faults
    flags = zip(table.rows, table.flags(), strict=True) if faults else ()
    out = {row.number for row, flag in flags if flag is False}
    spared = {row: fault.text for row, fault in faults.items() if row in out and fault.column}
    if not spared or len(faults) == len(table.rows):
        return list(faults.values())
    table.account.cast("dropped", spared)
    table.doubt(
        f"Left out what is excluded and cannot be read: {listing(list(spared.values()), 5, '; ')}.",
        row_answer("It needs no degree of equivalence", "drop", spared),
    )
    return [fault for fault in faults.values() if fault.row not in spared]


def _cures(found: list[Fault], rows: list[int]) -> list[Answer]:
    columns = {fault.column for fault in found}
    if all(fault.footnoted for fault in found) and not having(filter(None, columns), "dof", "n"):
        return [
            row_answer("The mark is a footnote and the result counts", "keep", rows),
            row_answer("It keeps the result out of the reference value", "exclude", rows),
        ]
    if all(fault.text.endswith(SPLIT) for fault in found):
        return [WHOLE]
    column = columns.pop()
    if columns or column is None:
        return []
    if column.field == "k" and all(fault.text.endswith("is empty") for fault in found):
        return [answer("A blank means k = 2", k=2)]
    return [column.ignored()] if column.field in _OPTIONAL and (not column.chosen) else []


def _require_one_unit(table: pd.DataFrame) -> None:
    seen: dict[str, tuple[str, str]] = {}
    rows = table.assign(measurand=table.get("measurand", "")).drop_duplicates(["measurand", "unit"])
    for lab, measurand, unit, row in rows[["lab", "measurand", "unit", "row"]].to_numpy():
        first_lab, first = seen.setdefault(measurand, (lab, unit))
        if spelling(unit) != spelling(first):
            raise ReadError(
                f"The units differ{f' for {quote(measurand)}' if measurand else ''}: "
                f"{quote(first_lab)} has {quote(first)} and {quote(lab)} has {quote(unit)}. "
                "Units are not converted, so write all results in the same one.",
                rows=[row],
            )
