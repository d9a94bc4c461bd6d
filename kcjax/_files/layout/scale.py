"""Absolute or relative, where the header leaves it open and the rest of the file speaks of it."""

import re
from dataclasses import replace

from kcjax._files.layout.captions import Caption
from kcjax._files.layout.table import Table
from kcjax._files.messages import Answer, quote
from kcjax._files.words.headings import Column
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


def settle_scale(table: Table, captions: list[Caption]) -> None:
    """Hold the unit of the uncertainties against what titles and footnotes say."""
    column, value = table.total(), table.columns["value"]
    if column is None or column.absolute or column.field == "variance":
        return
    if _read_own_units(table, column) or _question_header(table, column):
        return
    kinds = [table.texts(c) for c in table.open_columns() if c.says(LIKE_UNCERTAINTY)]
    captions = [c for c in captions if not c.remark or any(c.text in texts for texts in kinds)]
    unitless = not value.unit and "unit" not in table.columns
    if is_bare_part(column.unit) and unitless and not column.relative:
        if spelling(column.unit) == "‰" and re.search("δ|delta", fold(value.header)):
            table.columns[column.field] = replace(column, absolute=True)
        elif not _read_value_units(table, column):
            _question_relative(table, column, captions)
    elif not column.unit and not any(map(_PART.search, table.texts(column)[:50])):
        table.columns[column.field] = _with_stated_scale(table, column, captions)
        _question_other_unit(table, column, captions)


def _question_other_unit(table: Table, column: Column, captions: list[Caption]) -> None:
    """Question "Values in g, uncertainties in mg"."""
    own = {spelling(table.columns["value"].unit)} - {""}
    for caption in filter(Caption.is_on_uncertainty, captions):
        words = re.findall(r"\b(?:in|en|em|в) ([^\s,;]+?)[.)]?(?![^\s,;])", caption.text[:500])
        units = {spelling(w) for w in words if is_unit(w) and named_part(w) is None and w != "a"}
        if units and len(units | own) > 1:
            table.doubt(
                f"Took column {column.title} to be in the unit of the values, although "
                f"{caption.quoted}. Units are not converted, so write both in the same one.",
                *scale_answers(column)[1:],
                rows=caption.rows,
                columns=[column.number],
            )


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
    own = [
        other
        for other in spare
        if other.says(LIKE_UNCERTAINTY) or (first and other.index == column.index + 1)
    ]
    units = table.texts(first) if first else [value.unit] * len(table.rows)
    if column.unit or column.inline or not own or table.texts(own[0]) == units:
        return False
    if first:
        table.use("unit", first)
    table.use("unit", own[0], key="unit of the uncertainty")
    for position, row in enumerate(table.rows):
        cell = row.cell(column.index)
        joined = type(cell)(f"{cell} {row.cell(own[0].index)}")
        table.rows[position] = row.with_cell(column.index, joined if is_number(joined) else cell)
    table.doubt(
        f"Took column {own[0].title} for the unit of column {column.title}.",
        own[0].ignored(),
        columns=[column.number, own[0].number],
    )
    return True


def _read_value_units(table: Table, column: Column) -> bool:
    """Follow an unknown column which says that the values are in %, as their uncertainties are."""
    for other in _unit_columns(table):
        if set(map(named_part, table.texts(other))) == {named_part(column.unit)}:
            table.use("unit", other)
            table.doubt(
                f"Took column {other.title} for the unit of the values, so that column "
                f"{column.title} is absolute.",
                other.taken_as("unit", "That is right"),
                other.ignored(),
                columns=[other.number, column.number],
            )
            return True
    return False


def _question_header(table: Table, column: Column) -> bool:
    """Question a % with unknown words beside it, or one that R has turned into dots."""
    value, words = table.columns["value"], _BASIS.sub("", fold(column.unit))
    worded = named_part(column.unit) == -2 and named_part(words) is None and words
    unknown = worded and not RELATIVE.search(fold(column.unit))
    if column.relative or spelling(column.unit) == spelling(value.unit) != "":
        return False
    if unknown and named_part(value.unit) == named_part(column.unit) and not column.chosen:
        why, answers = f"{quote(column.unit)} may mean a part of them", scale_answers(column)
    elif column.header.endswith("....") and not value.header.endswith(".."):
        why = "R writes '(%)' as such dots. If it is relative, put '(%)' back in the header"
        answers = scale_answers(column)[1:]
    else:
        return False
    table.doubt(
        f"Took column {column.title} to be in the unit of the values, although {why}.",
        *answers,
        columns=[column.number],
    )
    return True


def _part(caption: Caption) -> str:
    return spelling(found[0]) if (found := _PART.search(caption.folded)) else ""


def _question_relative(table: Table, column: Column, captions: list[Caption]) -> None:
    for caption in captions:
        of_values = not (caption.says(RELATIVE) or caption.is_on_uncertainty())
        if of_values and _part(caption) == spelling(column.unit):
            table.doubt(
                f"Took column {column.title} to be relative, but the values may themselves be in "
                f"{column.unit}: {caption.quoted}.",
                *scale_answers(column),
                rows=caption.rows,
                columns=[column.number],
            )


def _with_stated_scale(table: Table, column: Column, captions: list[Caption]) -> Column:
    value = table.columns["value"]
    for caption in captions:
        relative, part = caption.says(RELATIVE), _part(caption)
        # One word and a %, beside values in another unit, can only be about the uncertainties.
        spare = value.unit and part and re.fullmatch(r"\w+(?: \w\w)?\W*[%‰]\W*", caption.folded)
        if not (caption.is_on_uncertainty() or caption.remark or spare):
            continue
        if column.relative and part:
            caption.follow(table)
            return replace(column, unit=part)
        if column.relative or not (
            relative or (part and named_part(value.unit) != named_part(part))
        ):
            continue
        clear = part and caption.is_on_uncertainty() and (relative or value.unit)
        reading = f"{part} of the value, since" if clear else "the unit of the values, although"
        table.doubt(
            f"Took column {column.title} to be in {reading} {caption.quoted}.",
            *scale_answers(column),
            rows=caption.rows,
            columns=[column.number],
        )
        if clear:
            caption.follow(table)
        return replace(column, unit=part, relative=True) if clear else column
    return column
