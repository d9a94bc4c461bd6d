"""Absolute or relative, where the header leaves it open and the rest of the file speaks of it."""

import re
from dataclasses import replace
from functools import partial

from kcjax._files.account import Account
from kcjax._files.grid import Row
from kcjax._files.layout.captions import Caption
from kcjax._files.layout.table import Table
from kcjax._files.messages import Answer, Numbered, quote
from kcjax._files.words.columns import Column
from kcjax._files.words.notation import is_number
from kcjax._files.words.units import is_bare_part, is_unit, named_part, spelling
from kcjax._files.words.vocabulary import LIKE_UNCERTAINTY, RELATIVE, WORDY, fold

_PART = re.compile(r"%|‰|\bppm\b|\bppb\b|per ?cent|prozent|pour ?cent")
_BASIS = re.compile(
    r"[\W\d_]|\b(?:[mwv]|wt|gew|ma|mass\w*|weight|vol\w*|mol\w*|at|by|abs\w*|p[ou]i?nk?t\w*|rh)\b"
)


def scale_answers(column: Column) -> list[Answer]:
    """Return the answers to "relative or absolute?"."""
    if (field := column.field) in ("variance", "sample_variance"):
        return []
    return [
        column.taken_as(f"{field}_rel", "It is relative to the value"),
        column.taken_as(f"{field}_abs", "It is in the unit of the values"),
    ]


def question_scale(
    account: Account, column: Column, reading: str, rows: Numbered = (), relative: bool = True
) -> None:
    """Question what a column was taken to be in. Without `relative`, that is no answer."""
    answers = scale_answers(column)[0 if relative else 1 :]
    message = f"Took column {column.title} to be {reading}."
    account.doubt(message, *answers, rows=rows, columns=[column])


def settle_scale(table: Table, captions: list[Caption]) -> None:
    """Hold the unit of the uncertainties against what titles and footnotes say."""
    column, value = table.total(), table.columns["value"]
    if column is None or column.absolute or column.field == "variance":
        return
    if _read_own_units(table, column) or _question_header(table, column):
        return
    captions = _on_scale(table, captions)
    unitless = not value.unit and "unit" not in table.columns
    if is_bare_part(column.unit) and unitless and not column.relative:
        _settle_part(table, column, captions)
    elif not column.unit and not any(map(_PART.search, table.texts(column)[:50])):
        table.columns[column.field] = _with_stated_scale(table, column, captions)
        _question_other_unit(table, column, captions)


def _on_scale(table: Table, captions: list[Caption]) -> list[Caption]:
    """Keep the titles and footnotes, and the remarks in a column such as "Kind of uncertainty"."""
    kinds = [table.texts(c) for c in table.open_columns() if c.says(LIKE_UNCERTAINTY)]
    return [c for c in captions if not c.remark or any(c.text in texts for texts in kinds)]


def _question_other_unit(table: Table, column: Column, captions: list[Caption]) -> None:
    """Question "Values in g, uncertainties in mg"."""
    own = {spelling(table.columns["value"].unit)} - {""}
    for caption in filter(Caption.is_on_uncertainty, captions):
        words = re.findall(r"\b(?:in|en|em|в) ([^\s,;]+?)[.)]?(?![^\s,;])", caption.text[:500])
        units = {spelling(w) for w in words if is_unit(w) and named_part(w) is None and w != "a"}
        if units and len(units | own) > 1:
            cure = "Units are not converted, so write both in the same one"
            reading = f"in the unit of the values, although {caption.quoted}. {cure}"
            question_scale(table.account, column, reading, caption.rows, relative=False)


def _unit_columns(table: Table) -> list[Column]:
    """Return the unused columns that hold nothing but units. One letter is more often a code."""
    return [
        column
        for column in table.open_columns()
        if not column.says(WORDY)
        and all(is_unit(t) and not re.fullmatch("[A-Z]{1,3}", t) for t in set(table.texts(column)))
    ]


def _read_own_units(table: Table, column: Column) -> bool:
    """Follow a second column of units, which belongs to the uncertainties."""
    value, spare = table.columns["value"], _unit_columns(table)
    first = table.columns.get("unit") or next((c for c in spare if c.index < column.index), None)
    own = [c for c in spare if c.says(LIKE_UNCERTAINTY) or (first and c.index == column.index + 1)]
    units = table.texts(first) if first else [value.unit] * len(table.rows)
    if column.unit or column.inline or not own or table.texts(own[0]) == units:
        return False
    if first:
        table.use("unit", first)
    table.use("unit", own[0], key="unit of the uncertainty")
    table.rows = [_with_unit(row, column, own[0]) for row in table.rows]
    message = f"Took column {own[0].title} for the unit of column {column.title}."
    table.doubt(message, own[0].ignored(), columns=[column, own[0]])
    return True


def _with_unit(row: Row, column: Column, unit: Column) -> Row:
    cell = row.cell(column.index)
    joined = type(cell)(f"{cell} {row.cell(unit.index)}")
    return row.with_cell(column.index, joined if is_number(joined) else cell)


def _settle_part(table: Table, column: Column, captions: list[Caption]) -> None:
    """Beside u (%), look for a sign that the values are in % too: a δ, a column or a title."""
    if spelling(column.unit) == "‰" and re.search("δ|delta", fold(table.columns["value"].header)):
        table.columns[column.field] = replace(column, absolute=True)
        return
    for other in _unit_columns(table):
        if set(map(named_part, table.texts(other))) == {named_part(column.unit)}:
            table.use("unit", other)
            table.doubt(
                f"Took column {other.title} for the unit of the values, so that column "
                f"{column.title} is absolute.",
                other.taken_as("unit", "That is right"),
                other.ignored(),
                columns=[other, column],
            )
            return
    for caption in captions:
        of_values = not (caption.says(RELATIVE) or caption.is_on_uncertainty())
        if of_values and _part(caption) == spelling(column.unit):
            why = f"the values may themselves be in {column.unit}: {caption.quoted}"
            question_scale(table.account, column, f"relative, but {why}", caption.rows)


def _question_header(table: Table, column: Column) -> bool:
    """Question a % with unknown words beside it, or one that R has turned into dots."""
    value, words = table.columns["value"], _BASIS.sub("", fold(column.unit))
    worded = named_part(column.unit) == -2 and named_part(words) is None and words
    unknown = worded and not RELATIVE.search(fold(column.unit))
    if column.relative or spelling(column.unit) == spelling(value.unit) != "":
        return False
    if unknown and named_part(value.unit) == named_part(column.unit) and not column.chosen:
        why, relative = f"{quote(column.unit)} may mean a part of them", True
    elif column.header.endswith("....") and not value.header.endswith(".."):
        why = "R writes '(%)' as such dots. If it is relative, put '(%)' back in the header"
        relative = False
    else:
        return False
    question_scale(
        table.account, column, f"in the unit of the values, although {why}", (), relative
    )
    return True


def _part(caption: Caption) -> str:
    return spelling(found[0]) if (found := _PART.search(caption.folded)) else ""


def _gives_scale(caption: Caption, value: Column) -> bool:
    """Recognise "Uncertainties are relative", or a lone "Errors (%)" beside values in grams."""
    # One word and a %, beside values in another unit, can only be about the uncertainties.
    spare = value.unit and re.fullmatch(r"\w+(?: \w\w)?\W*[%‰]\W*", caption.folded)
    return caption.is_on_uncertainty() or caption.remark or bool(spare)


def _with_stated_scale(table: Table, column: Column, captions: list[Caption]) -> Column:
    value = table.columns["value"]
    for caption in filter(partial(_gives_scale, value=value), captions):
        relative, part = caption.says(RELATIVE), _part(caption)
        if column.relative and part:
            caption.follow(table)
            return replace(column, unit=part)
        other = part and named_part(value.unit) != named_part(part)
        if column.relative or not (relative or other):
            continue
        clear = part and caption.is_on_uncertainty() and (relative or value.unit)
        reading = f"{part} of the value, since" if clear else "the unit of the values, although"
        question_scale(table.account, column, f"in {reading} {caption.quoted}", caption.rows)
        if clear:
            caption.follow(table)
        return replace(column, unit=part, relative=True) if clear else column
    return column
