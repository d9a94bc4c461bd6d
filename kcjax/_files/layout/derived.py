"""Columns that are not a laboratory's result: its reference value, or its degree of equivalence."""

import re
from dataclasses import replace

import numpy as np

from kcjax._files.layout.table import Table, holds_numbers, sizes_of
from kcjax._files.words.headings import REFERENCES, TOTALS, UNCERTAINTIES, Column, parse_header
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


def with_derived(table: Table, columns: list[Column]) -> list[Column]:
    """Tell the results' own uncertainties from the others, and find each result's reference."""
    found = {c: own for c in columns if (own := _of_reference(c)) and holds_numbers(table.rows, c)}
    heads = _heads(columns)
    # In "x, u, D, U" the place says whose U it is, since the value has its own.
    placed = any(head.field == "value" for head in heads.values())
    others = {c for c in heads if is_derived(c) or c in found}
    for column, head in heads.items() if placed else ():
        if head in found or head.field == "reference":
            field = "u_reference" if column.field == "u" else "U_reference"
            found.setdefault(column, column.with_field(field))
        if column in found or (_is_deviation(head) and head.field != "value"):
            others.add(column)
    if not any(c.field in UNCERTAINTIES and c not in others for c in columns):
        others &= found.keys()
    if not _has_references(table, [*found.values(), *columns]):
        found = {}
    return [
        c
        if c.chosen
        else found.get(c) or (replace(c, field="", derived=True) if c in others else c)
        for c in columns
    ]


def _has_references(table: Table, columns: list[Column]) -> bool:
    """Tell a cylinder's value from a citation, or from one reference value that is only shown."""
    fields = {c.field: c for c in reversed(columns) if c.field in (*REFERENCES, "value")}
    if "reference" not in fields or len(fields) > 2:
        return "reference" in fields
    x, own = (sizes_of(table.rows, fields[field]) for field in ("value", "reference"))
    measurands = {r.cell(c.index) for r in table.rows for c in columns if c.field == "measurand"}
    near = np.mean(np.abs(own - x) <= 0.2 * np.abs(x)) > 0.5
    return bool(near and len(set(own[np.isfinite(own)])) > max(len(measurands), 1))


def as_published(columns: list[Column]) -> list[Column]:
    """Take D and U(D) for the values and their uncertainties, in place of any x and u."""
    found = list(filter(_is_deviation, columns))
    if not found or any(column.chosen and column.field == "value" for column in columns):
        return columns
    own = [
        c
        for c, head in _heads(columns).items()
        if head in found or re.search(r"(?i)[(_]d", c.header)
    ]
    spare = ("value", *UNCERTAINTIES, "dof", "n") if own else ("value",)
    columns = list(columns)
    for column in columns:
        if column in found:
            columns[column.index] = column.with_field("value")
        elif column in own:
            columns[column.index] = replace(
                column, unit=column.unit if is_unit(column.unit) else ""
            )
        elif column.field in spare and not column.chosen:
            columns[column.index] = replace(column, field="", dismissed=True)
    return columns


def question_equivalence(table: Table) -> None:
    """Question values that are headed "DoE", or that lie about 0 under "D" or such a title."""
    value = table.columns["value"]
    sure = _EQUIVALENCE.match(value.name)
    hinted = _is_deviation(value) or re.search("(?i)degrees of equivalence", table.account.title)
    x = sizes_of(table.rows, value) if hinted and not value.chosen else np.zeros(0)
    if not table.options.equivalence and (sure or ((x < 0).any() and (x > 0).any())):
        message = (
            f"Column {value.title} seems to hold degrees of equivalence. They share one reference "
            "value, so a fit that takes them for results gives wrong uncertainties. To tie a "
            "regional comparison to them, use "
        )
        answers = [] if sure else [value.taken_as("value", "They are the laboratories' results")]
        table.doubt(Notice(message, _LINK, ".", _UNWARNED), *answers, columns=[value.number])
