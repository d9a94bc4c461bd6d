"""The columns of a table with a row for each measurement, as rounds and studies have it."""

import re
from dataclasses import replace

from kcjax._files.account import Account
from kcjax._files.grid import Row
from kcjax._files.layout.measurands import name_of
from kcjax._files.layout.table import holds_numbers, texts_of
from kcjax._files.layout.values import could_be_values, replicate_columns
from kcjax._files.messages import listing
from kcjax._files.words.headings import UNCERTAINTIES, Column
from kcjax._files.words.units import is_unit
from kcjax._files.words.vocabulary import ELEMENT, MEAN, PROPERTY

_ITEM = re.compile(
    "(?:unit|bottle|vial|ampo?ule|item|sample|jar|cylinder|flasche|participant|lab|laboratory)"
    "(?:n[or]|number|id|code)?"
)
_TIME = re.compile("(?:storage)?(?:time|(?:day|week|month|year)s?)|t")


def with_measurements(columns: list[Column], body: list[Row], account: Account) -> list[Column]:
    """Find the units of a batch, the times of a study, and a column for each analyte."""
    free = [c for c in columns if not (c.chosen or c.dismissed) and c.field in ("", "unit")]
    items = [
        c for c in free if _ITEM.fullmatch(c.name) and not any(map(is_unit, set(texts_of(body, c))))
    ]
    items.sort(key=lambda column: not column.name.startswith(("lab", "part")))
    times = [c for c in free if _TIME.fullmatch(c.name) and holds_numbers(body, c)]
    fields = {column.field for column in columns}
    taken = dict.fromkeys(items, "")
    taken |= {c[0]: f for f, c in (("lab", items), ("date", times)) if c and f not in fields}
    columns = _without_means([c.with_field(taken.get(c, c.field)) for c in columns])
    if replicate_columns(columns, raw=True) or not (found := _analytes(columns, body)):
        return columns
    account.note(f"Read columns {listing([c.title for c in found])} as one measurand each.")
    return [
        replace(c, field="value", measurand=name_of(c.header)) if c in found else c for c in columns
    ]


def _without_means(columns: list[Column]) -> list[Column]:
    """Prefer the replicates themselves, in "Lab, Run 1, Run 2, Mean, SD"."""
    rest = [
        replace(c, field="", dismissed=True)
        if not c.chosen and (c.field in ("sd", "n") or (c.field == "value" and c.says(MEAN)))
        else c
        for c in columns
    ]
    return rest if replicate_columns(rest, raw=True) else columns


def _analytes(columns: list[Column], body: list[Row]) -> list[Column]:
    """Recognise "Lab, Fat, Protein", the U of "Pb, Cd, U", and the Cd of "Pb, u(Pb), Cd"."""
    free = [c for c in columns if c.header and not (c.chosen or c.dismissed or c.measurand)]
    elements = [c for c in free if ELEMENT.fullmatch(name_of(c.header)) and holds_numbers(body, c)]
    if sum(not column.field for column in elements) < 2:
        elements = [column for column in elements if not column.field]
    known = [c for c in columns if c.field in ("value", *UNCERTAINTIES) and c not in elements]
    if known:
        return elements if all(c.measurand and not c.chosen for c in known) else []
    properties = [c for c in free if not c.field and c.says(PROPERTY) and holds_numbers(body, c)]
    found = [c for c in free if c in (*elements, *properties) or could_be_values(body, c)]
    return found if len(found) > 1 or found == elements else []
