"""The results as the laboratories reported them, with their own digits."""

import json
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from kcjax._text.blocks import Column, Shown, Table
from kcjax._views.tables import data_columns, in_unit


def _texts(table: pd.DataFrame) -> list[dict[str, str]]:
    """Find what the file said of each row. One that was changed since is not found."""
    reported = json.loads(table.attrs.get("reported", "[]"))
    known = {(row["lab"], row["value"], row["u"]): row["text"] for row in reported}
    rows = zip(map(str, table.index), table["value"].tolist(), table["u"].tolist(), strict=True)
    return [known.get(row, {}) for row in rows]


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:  # A relative uncertainty keeps its unit.
        return text


def _as_written(heading: str, values: Collection[Any], texts: list[str]) -> Column:
    return Column(heading, values, lambda _, text: text, np.array(texts, object))


def data_tables(table: pd.DataFrame, unit: str, whose: str = "") -> Iterator[Table]:
    """Show the data as they were reported, and give the workbook the numbers that were fitted."""
    columns, texts = data_columns(table), _texts(table)
    legend = f"Values and their combined standard uncertainties u{in_unit(unit)}."
    sheet = f"{whose} data".strip().capitalize()
    yield Table("", columns, legend, Shown.WORKBOOK, sheet)
    own = []
    for column in columns:
        if (key := {"Value": "value", "u": "u"}.get(column.heading)) is None:
            own.append(column)
            continue
        if key == "u" and any("U" in text for text in texts):
            for name in ("U", "k"):
                cells = [text.get(name, "") for text in texts]
                own.append(_as_written(name, list(map(_number, cells)), cells))
            legend += (
                " U is the expanded uncertainty as it was reported, and k its coverage factor."
            )
            column = column._replace(guide=3)
        cells = [text.get(key, cell) for text, cell in zip(texts, column.cells(), strict=True)]
        own.append(_as_written(column.heading, column.values, cells))
    shown = [column for column in own if column.heading != "Include" or not all(column.values)]
    caption = f"{whose} results as reported".strip().capitalize()
    yield Table(
        caption, shown, legend, Shown.FULL if any(texts) else Shown.DOCUMENT, f"{sheet} as reported"
    )
