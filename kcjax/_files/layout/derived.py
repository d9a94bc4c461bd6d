"""Columns that are not a laboratory's result: its reference value, or its degree of equivalence."""

import re
from dataclasses import replace

import numpy as np

from kcjax._files.layout.table import Table
from kcjax._files.words.columns import (
    MEASURED,
    REFERENCES,
    TOTALS,
    UNCERTAINTIES,
    Column,
    changed,
    having,
    is_chosen,
)
from kcjax._files.words.headings import parse_header
from kcjax._files.words.units import is_unit
from kcjax._files.words.vocabulary import OF_REFERENCE
from kcjax._names import parameter_label
from kcjax._notices import Notice, Term

_EQUIVALENCE = re.compile(r"doe|deg\w*(?:of|d)equivalen")
_LINK = Term(
    "link(table, regional, u_reference=...)",
    f"a link: add the regional comparison, and give “{parameter_label('u_reference')}”",
    "kcjax link with --u-reference",
)
_UNWARNED = Term(" For that, read the file with equivalence=True.", "")


def is_derived(column: Column) -> bool:
    """Recognise the uncertainty of something other than the result, such as U(D) or u_ref."""
    return column.derived or bool(
        re.search(r"(?i)[(_ ](?:d_?i?|doe|x?_?ref|kcrv)\b|^ud|^ref", column.header)
    )


def _is_deviation(column: Column) -> bool:
    named = column.name in ("d", "di") or _EQUIVALENCE.match(column.name)
    return bool(named) and not column.dismissed


def _of_reference(column: Column) -> Column | None:
    """Read "x_ref (g)" as the reference's "(g)", and "u(ref)" as its "u"."""
    rest, found = OF_REFERENCE.subn("", column.header)
    if not found or column.chosen or column.dismissed or column.field == "value":
        return None
    own = parse_header(rest.strip(" _"))
    if own.field in TOTALS[:3] or not (own.name or own.field):
        field = "u_reference" if own.field == "u" else "U_reference" if own.field else "reference"
        return replace(column, field=field, unit=own.unit, k=own.k, relative=own.relative)
    return None


def _heads(columns: list[Column]) -> dict[Column, Column]:
    """Return the column that each whole uncertainty follows, as U follows D in "D, u, k, U"."""
    heads, head = {}, Column("")
    for column in sorted(columns, key=lambda c: c.index):
        if column.field in TOTALS:
            heads[column] = head
        elif column.field not in (*UNCERTAINTIES, "k", "dof", "n"):
            head = column
    return heads


def _references(
    table: Table, columns: list[Column], heads: dict[Column, Column]
) -> dict[Column, Column]:
    """Recognise "x_ref" and "u(ref)" by their words, and the last of "x, u, x_ref, u" by place."""
    found = {c: own for c in columns if (own := _of_reference(c)) and table.holds_numbers(c)}
    for column, head in heads.items():
        if head in found or head.field == "reference":
            field = "u_reference" if column.field == "u" else "U_reference"
            found.setdefault(column, column.with_field(field))
    return found


def with_derived(table: Table, columns: list[Column]) -> list[Column]:
    """Tell the results' own uncertainties from the others, and find each result's reference."""
    heads = _heads(columns)
    # In "x, u, D, U" the place says whose U it is, since the value has its own.
    placed = heads if having(heads.values(), "value") else {}
    found = _references(table, columns, placed)
    others = {c for c in heads if is_derived(c) or c in found}
    others |= {c for c, head in placed.items() if _is_deviation(head) and head.field != "value"}
    if others.issuperset(having(columns, *UNCERTAINTIES)):
        others &= found.keys()
    taken = {column: replace(column, field="", derived=True) for column in others}
    if _has_references(table, [*found.values(), *columns]):
        taken |= found
    return [column if column.chosen else taken.get(column, column) for column in columns]


def _has_references(table: Table, columns: list[Column]) -> bool:
    """Tell a cylinder's value from a citation, or from one reference value that is only shown."""
    fields = {c.field: c for c in reversed(columns) if c.field in (*REFERENCES, "value")}
    if "reference" not in fields or len(fields) > 2:
        return "reference" in fields
    x, own = (table.sizes(fields[field]) for field in ("value", "reference"))
    measurands = {r.cell(c.index) for r in table.rows for c in columns if c.field == "measurand"}
    near = np.mean(np.abs(own - x) <= 0.2 * np.abs(x)) > 0.5
    return bool(near and len(set(own[np.isfinite(own)])) > max(len(measurands), 1))


def as_published(columns: list[Column]) -> list[Column]:
    """Take D and U(D) for the values and their uncertainties, in place of any x and u."""
    found = list(filter(_is_deviation, columns))
    if not found or is_chosen(columns, "value"):
        return columns
    heads = _heads(columns)
    own = [c for c in heads if heads[c] in found or re.search(r"(?i)[(_]d", c.header)]
    spare = having(columns, *MEASURED, "dof", "n") if own else having(columns, "value")
    spare = [column for column in spare if not column.chosen and column not in (*found, *own)]
    columns = changed(columns, spare, field="", dismissed=True)
    columns = changed(columns, found, field="value")
    return changed(columns, [column for column in own if not is_unit(column.unit)], unit="")


def question_equivalence(table: Table) -> None:
    """Question values that are headed "DoE", or that lie about 0 under "D" or such a title."""
    value = table.columns["value"]
    sure = _EQUIVALENCE.match(value.name)
    hinted = _is_deviation(value) or re.search("(?i)degrees of equivalence", table.account.title)
    x = table.sizes(value) if hinted and not value.chosen else np.zeros(0)
    if not table.options.equivalence and (sure or ((x < 0).any() and (x > 0).any())):
        message = (
            f"Column {value.title} seems to hold degrees of equivalence. They share one reference "
            "value, so a fit that takes them for results gives wrong uncertainties. To tie a "
            "regional comparison to them, use "
        )
        cure = None if sure else value.taken_as("value", "They are the laboratories' results")
        table.doubt(Notice(message, _LINK, ".", _UNWARNED), cure, columns=[value])
