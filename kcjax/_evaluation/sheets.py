"""A workbook that has a sheet for each measurand."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from kcjax._evaluation.measurands import Parts, by_measurand
from kcjax._files.messages import ReadError
from kcjax._inputs.checks import listed
from kcjax._notices import Notice, as_notice
from kcjax._views.sources import joined_lists


def about_sheet(sheet: str, message: Any) -> Notice:
    """Say which sheet a message is about."""
    return Notice(f"In the sheet {sheet!r}: ", as_notice(message))


def holding(measurand: str | None, sheets: Sequence[str]) -> str:
    """Return the sheet that holds a measurand, or else the first."""
    found = [sheet for sheet in sheets if f"{measurand} ".startswith(f"{sheet} ")]
    return max(found, key=len, default=sheets[0])


def offering_all(error: ReadError) -> ReadError:
    """Add to the question of which sheet to read the answer that each is a measurand."""
    message, answers, rows, columns = error.doubt
    sheets = [each.options["sheet"] for each in answers if each.options.keys() == {"sheet"}]
    if len(sheets) < 2:
        return error
    every = answers[0]._replace(label="Each sheet is a measurand", options={"sheet": sheets})
    return ReadError(message, every, *answers, rows=rows, columns=columns)


def _joined(tables: Mapping[str, pd.DataFrame], others: Sequence[str]) -> dict[str, Any]:
    """Join the doubts and notes on all the sheets, and say once which ``others`` were not read."""
    every = joined_lists({}, {sheet: table.attrs for sheet, table in tables.items()}, about_sheet)
    notes = [note for note in every.get("notes", ()) if as_notice(note).parameter != "sheet"]
    if others:
        notes.insert(0, f"Read the sheets {listed(tables, 30)}, and not {listed(others, 30)}.")
    return every | {"notes": notes}


def by_sheet(tables: Mapping[str, pd.DataFrame], present: Sequence[str]) -> Parts:
    """Make each sheet's table a measurand. Each carries the doubts and notes on all."""
    every = _joined(tables, [sheet for sheet in present if sheet not in tables])
    parts: Parts = {}
    for sheet, table in tables.items():
        for name, part in by_measurand(table).items():
            part.table.attrs |= every
            if (whole := sheet if name is None else f"{sheet} {name}") in parts:
                raise ValueError(f"two sheets give a measurand {whole!r}: rename one of them")
            parts[whole] = part
    return parts
