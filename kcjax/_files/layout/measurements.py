"""The columns of a table with a row for each measurement, as rounds and studies have it."""

import re
from dataclasses import replace

from kcjax._files.account import Account
from kcjax._files.grid import Row
from kcjax._files.layout.measurands import is_element, name_of
from kcjax._files.layout.table import holds_numbers, texts_of
from kcjax._files.layout.values import could_be_analyte, replicate_columns
from kcjax._files.words.columns import MEASURED, Column, changed, having, titles
from kcjax._files.words.units import is_unit
from kcjax._files.words.vocabulary import MEAN

_ITEM = re.compile(
    "(?:unit|bottle|vial|ampo?ule|item|sample|jar|cylinder|flasche|participant|lab|laboratory)"
    "(?:n[or]|number|id|code)?"
)
_TIME = re.compile("(?:storage)?(?:time|(?:day|week|month|year)s?)|t")


def with_measurements(columns: list[Column], body: list[Row], account: Account) -> list[Column]:
    """Find the units of a batch, the times of a study, and a column for each analyte."""
    columns = _without_means(_with_item_and_time(columns, body))
    if replicate_columns(columns, raw=True) or not (found := _analytes(columns, body)):
        return columns
    account.note(f"Read columns {titles(found)} as one measurand each.")
    tagged = {c: replace(c, field="value", measurand=name_of(c.header)) for c in found}
    return [tagged.get(column, column) for column in columns]


def _with_item_and_time(columns: list[Column], body: list[Row]) -> list[Column]:
    """Take the Bottle of "Bottle, Weeks, Value" for the label, and the Weeks for the date."""
    free = [c for c in having(columns, "", "unit") if not (c.chosen or c.dismissed)]
    items = [column for column in free if _ITEM.fullmatch(column.name)]
    items = [column for column in items if not any(map(is_unit, set(texts_of(body, column))))]
    items.sort(key=lambda column: not column.name.startswith(("lab", "part")))
    times = [c for c in free if _TIME.fullmatch(c.name) and holds_numbers(body, c)]
    for field, found in (("lab", items), ("date", times)):
        if not having(columns, field):
            columns = changed(columns, found[:1], field=field)
    return changed(columns, items, field="")


def _without_means(columns: list[Column]) -> list[Column]:
    """Prefer the replicates themselves, in "Lab, Run 1, Run 2, Mean, SD"."""
    means = [c for c in having(columns, "value") if c.says(MEAN)] + having(columns, "sd", "n")
    rest = changed(columns, [c for c in means if not c.chosen], field="", dismissed=True)
    return rest if replicate_columns(rest, raw=True) else columns


def _analytes(columns: list[Column], body: list[Row]) -> list[Column]:
    """Recognise "Lab, Fat, Protein", and the Cd of "Pb, u(Pb), Cd"."""
    free = [c for c in columns if c.header and not (c.chosen or c.dismissed or c.measurand)]
    elements = _elements(free, body)
    if known := set(having(columns, *MEASURED)) - set(elements):
        return elements if all(c.measurand and not c.chosen for c in known) else []
    found = [column for column in free if column in elements or could_be_analyte(body, column)]
    return found if len(found) > 1 or found == elements else []


def _elements(columns: list[Column], body: list[Row]) -> list[Column]:
    """Take the U of "Pb, Cd, U" for an element, but not that of "Pb, U"."""
    elements = [column for column in columns if is_element(column) and holds_numbers(body, column)]
    return elements if len(unknown := having(elements, "")) > 1 else unknown
