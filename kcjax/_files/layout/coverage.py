"""Standard or expanded: follow a caption that is plain about it, and question any other."""

import re
from dataclasses import replace

from kcjax._files.layout.captions import Caption
from kcjax._files.layout.table import Table
from kcjax._files.messages import ReadError, answer
from kcjax._files.words.columns import Column
from kcjax._files.words.vocabulary import (
    DEVIATION,
    EXPANDED,
    INCIDENTAL,
    STANDARD,
    UNCERTAIN,
    WORDY,
)

_EQUIVALENCE = re.compile(
    r"equivalen|\bdoe\b|\bu ?\(d|\ben\b(?= ?[=>-]| number| score)|kcrv|reference value"
)
_STANDARD = "It holds standard uncertainties"


def settle_coverage(table: Table, captions: list[Caption]) -> None:
    """Hold the column of uncertainties against what the rest of the file says."""
    column = table.total() or table.columns.get("type_a")
    if column is None or column.field == "variance":
        return
    if column.field in ("U", "unstated"):
        if "k" not in table.columns:
            _question_factor(table, column, captions)
            _supply_factor(table, column, captions)
        return
    claims = [caption for caption in captions if caption.says_expanded()]
    if _is_plainly_standard(table, column, claims):
        return
    if column.field == "type_a":
        _question_parts(table, column, claims)
    elif claims:
        _question_standard(table, column, claims, captions)
    else:
        _question_brackets(table, column, captions)
        _question_idle_factor(table, column)


def _is_plainly_standard(table: Table, column: Column, claims: list[Caption]) -> bool:
    """Recognise a u that is said to be standard, or has a U beside it for a caption to mean."""
    everything = [*table.columns.values(), *table.unused]
    other = any(c.field in ("U", "unstated") or c.k for c in everything)
    said = column.explicit and all(map(_is_elsewhere, claims))
    return other or said or column.chosen or table.options.k == 1


def _is_elsewhere(claim: Caption) -> bool:
    """Tell whether "expanded" is said of something else, such as the degrees of equivalence."""
    return claim.says(_EQUIVALENCE, STANDARD)


def _question_standard(
    table: Table, column: Column, claims: list[Caption], captions: list[Caption]
) -> None:
    claim = min(claims, key=_is_elsewhere)
    factors = frozenset().union(*(caption.factors for caption in claims))
    k = min(claim.factors - {1}, default=2.0)
    expanded = column.taken_as("U", f"It is expanded with k = {k:g}", k=k)
    standard = column.taken_as("u", _STANDARD)
    plain = (
        claim.says(UNCERTAIN, EXPANDED)
        and claim.covers(table, column)
        and not (column.explicit or any(map(_is_elsewhere, claims)))
        and not any(caption.says(STANDARD) for caption in captions)
    )
    if table.options.k:
        table.columns["U"] = table.columns.pop("u").with_field("U")
        return
    if not plain:
        message = f"Took column {column.title} for standard uncertainties, although {claim.quoted}."
    elif "k" in table.columns:
        table.columns["U"] = table.columns.pop("u").with_field("U")
        message = f"Divided column {column.title} by k, since {claim.quoted}."
        expanded = column.taken_as("U", "That is right")
    elif len(factors) == 1:
        table.columns["U"] = replace(table.columns.pop("u"), field="U", k=k)
        claim.follow(table)
        message = f"Divided column {column.title} by k = {k:g}, since {claim.quoted}."
    else:
        raise ReadError(
            f"Column {column.title} would be a standard uncertainty, but {claim.quoted}, and "
            "gives no single coverage factor.",
            expanded,
            standard,
            rows=claim.rows,
        )
    table.doubt(message, expanded, standard, rows=claim.rows)


def _question_parts(table: Table, column: Column, claims: list[Caption]) -> None:
    for claim in claims[:1]:
        table.doubt(
            f"Took column {column.title} for a standard uncertainty, although {claim.quoted}. "
            "Expanded parts must be divided by k in the file.",
            column.taken_as("type_a", "It is standard"),
            rows=claim.rows,
        )


def _question_brackets(table: Table, column: Column, captions: list[Caption]) -> None:
    claim = next((c for c in captions if c.says(DEVIATION) and not c.remark), None)
    if claim and column.inline:
        table.doubt(
            f"Took the numbers in brackets for standard uncertainties, although {claim.quoted}.",
            column.taken_as("u", "That is right"),
            column.taken_as("sd", "They are standard deviations") if "n" in table.columns else None,
            rows=claim.rows,
        )


def _question_idle_factor(table: Table, column: Column) -> None:
    """Question a column k beside a u and no U: the header may have lost its capital."""
    k = table.columns.get("k")
    if k and (table.sizes(k) > 1).any():
        table.doubt(
            f"Took column {column.title} for standard uncertainties, so column {k.title} has "
            "nothing to divide.",
            column.taken_as("U", "It holds expanded uncertainties"),
            column.taken_as("u", _STANDARD),
            columns=[column, k],
        )
    for other in () if k or column.explicit else table.open_columns():
        if _holds_factors(table, other):
            table.doubt(
                f"Took column {column.title} for standard uncertainties, although column "
                f"{other.title} may hold coverage factors.",
                answer("It is expanded by them", columns={"U": column.key, "k": other.key}),
                other.ignored(),
                columns=[column, other],
            )


def _holds_factors(table: Table, column: Column) -> bool:
    if column.field or column.unit or column.says(WORDY):
        return False
    if column.says(INCIDENTAL) and column.name != "t":
        return False
    k = table.sizes(column)
    return bool(((k > 1.9) & (k < 4.5)).all() and ((k == 2) | (k == 1.96)).mean() > 0.6)


def _question_factor(table: Table, column: Column, captions: list[Caption]) -> None:
    """Question "U (k=2)" above a footnote that says k = 2.57."""
    given = column.k or table.options.k
    against = [c for c in captions if c.factors and given not in c.factors and not _is_elsewhere(c)]
    if given and against and not (column.chosen and table.options.k):
        table.doubt(
            f"Divided column {column.title} by k = {given:g}, although {against[0].quoted}. "
            "If k differs between laboratories, add a column 'k'.",
            column.taken_as("U", f"All were expanded with k = {given:g}", k=given),
            rows=against[0].rows,
        )


def _supply_factor(table: Table, column: Column, captions: list[Caption]) -> None:
    """Take a missing k from a caption such as "All with k = 2" or "Standard uncertainties"."""
    if column.k or table.options.k:
        return
    claims = [caption for caption in captions if caption.factors]
    if not claims and column.field == "unstated" and not any(map(Caption.says_expanded, captions)):
        claims = [c._replace(factors=frozenset({1.0})) for c in captions if c.says(STANDARD)]
    factors = frozenset().union(*(caption.factors for caption in claims))
    if len(factors) == 1 and any(caption.covers(table, column) for caption in claims):
        [k] = factors
        claims[0].follow(table)
        table.columns[column.field] = replace(column, k=k)
        message = f"Took k = {k:g} for column {column.title}, since {claims[0].quoted}."
        table.doubt(message, answer("That is right", k=k), rows=claims[0].rows, columns=[column])
