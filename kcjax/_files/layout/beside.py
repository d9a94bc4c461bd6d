"""Uncertainties that stand in the values' own cells, as in 1.23(4) or 1.23 ± 0.04."""

import re
from dataclasses import replace

from kcjax._files.layout.table import Table
from kcjax._files.messages import ReadError, answer
from kcjax._files.words.columns import Column
from kcjax._files.words.headings import split_pair
from kcjax._files.words.notation import has_spread, is_concise
from kcjax._files.words.units import is_unit
from kcjax._files.words.vocabulary import EXPANDED, MEAN, UNCERTAIN


def read_beside(table: Table) -> None:
    """Add a column for what stands beside the values, of the kind that their header says."""
    value = table.columns["value"]
    texts = list(filter(has_spread, table.texts(value)))
    said = next((column for column in table.columns.values() if column.inline), None)
    if said and not texts:
        raise ReadError(
            f"Column {value.title} cannot serve two fields, value and {said.field}: its cells "
            "hold one number each.",
            columns=[value],
        )
    if not texts:
        return
    bare, held = split_pair(value.header)
    inline = replace(value, inline=True, chosen=False, unit="", relative=False)
    if held:
        table.columns["value"] = replace(value, unit=bare.unit)
        inline = replace(inline, unit=held.unit, relative=held.relative, explicit=held.explicit)
    if said:
        relative = said.relative or inline.relative
        table.columns[said.field] = replace(said, unit=inline.unit, relative=relative)
    elif table.total():
        return  # A column of its own takes precedence.
    elif held and held.field != "unstated":
        field = "U" if held.field == "u" and value.k not in (None, 1) else held.field
        table.columns[field] = inline.with_field(field)
    else:
        _without_a_word(table, inline, texts, bool(held))


def _without_a_word(table: Table, inline: Column, texts: list[str], vague: bool) -> None:
    forms = {is_concise(text) and "±" not in text for text in texts}
    if len(forms) > 1 and table.options.k != 1:
        raise ReadError(
            f"Column {inline.title} mixes 1.23(4) with 1.23 ± 0.04. Use one form.",
            answer("Both are standard uncertainties", k=1),
            columns=[inline],
        )
    # Digits in brackets are a standard uncertainty (GUM 7.2.2), unless a k says otherwise.
    if forms != {True} or table.options.k or inline.k or "k" in table.columns:
        table.columns["unstated"] = inline.with_field("unstated")
        return
    table.columns["u"] = inline.with_field("u")
    if _may_be_other(table, inline, texts, vague):
        table.doubt(
            f"Took the numbers in brackets in column {inline.title} for standard uncertainties.",
            inline.taken_as("u", "That is right"),
            inline.taken_as("U", "They are expanded with k = 2", k=2),
            inline.taken_as("sd", "They are standard deviations") if "n" in table.columns else None,
        )


def _may_be_other(table: Table, inline: Column, texts: list[str], vague: bool) -> bool:
    """Recognise a paper's "mean (SD)", which has a whole number in its brackets, as 12.1 (0.4)."""
    unit = table.columns["value"].unit
    unclear = vague or (bool(unit) and not is_unit(unit))
    if any(re.search(r" \(|\[|\([^)]*[.,]", text) for text in texts):
        return unclear or "n" in table.columns
    # Last digits are in doubt only if the header hints at something else, as "Mean (n)" does.
    return unclear and (inline.says(MEAN, EXPANDED) or (vague and not inline.says(UNCERTAIN)))
