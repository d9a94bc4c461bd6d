"""Tables with a row for each replicate."""

import decimal
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._files.account import Account
from kcjax._files.conversions import reduce_replicates
from kcjax._files.layout.table import Table, counts_rows
from kcjax._files.layout.values import MOST_OFFERED, could_be_values
from kcjax._files.messages import (
    Answer,
    ReadError,
    answer,
    listing,
    name_rows,
    offering_raw,
    quote,
    row_answer,
)
from kcjax._files.results.groups import separates, telling_apart
from kcjax._files.results.pooling import question_pooling
from kcjax._files.words.columns import Column, titles
from kcjax._files.words.units import is_bare_part
from kcjax._files.words.vocabulary import LIKE_UNCERTAINTY, PART, SYSTEMATIC

_INCIDENTAL = re.compile("date|time|day|(comment|note|remark)s?|operator|no|nr")


def uncertainty_answers(column: Column, subject: str = "It") -> list[Answer]:
    """Return the answers that make a column the uncertainty."""
    if column.k not in (None, 1):
        return [column.taken_as("U", f"{subject} is the expanded uncertainty")]
    square = re.search(r"(?i)\bv\b|varia|²|[a-z^]2$|square", column.header)
    part = is_bare_part(column.unit)
    answers = [
        column.taken_as("variance", f"{subject} is the squared uncertainty") if square else None,
        column.taken_as("u", f"{subject} is the standard uncertainty"),
        column.taken_as("u_rel", f"{subject} is the relative one") if part else None,
        column.taken_as("U", f"{subject} is the uncertainty expanded with k = 2", k=2),
    ]
    return list(filter(None, answers))


def require_replicates(table: Table) -> None:
    """Refuse to average rows that may only look like replicates."""
    if "lab" not in table.columns or len(set(table.groups())) == len(table.rows):
        raise _no_uncertainties(table)
    if column := table.columns.get("n"):
        raise ReadError(
            f"The rows look like replicates, but column {column.title} says that each is a mean. "
            "Add a column 'sd' or 'u'.",
            column.taken_as("replicate", "It only numbers the replicates"),
            column.ignored(),
        )
    doubts = len(table.account.doubts)
    for column in table.open_columns():
        if not (_INCIDENTAL.fullmatch(column.name) or counts_rows(table.rows, column)):
            _question(table, column)
    if len(table.account.doubts) == doubts:
        question_pooling(table)
    if column := table.columns.get("replicate"):
        again = pd.Series(table.groups(column)).duplicated().to_numpy()
        if again.any():
            number = table.rows[again.argmax()].number
            raise ReadError(
                f"Row {number} repeats a laboratory's replicate in column {column.title}. A "
                "column 'measurand' would tell measurands apart.",
                *(
                    other.taken_as("measurand", f"Column {other.title} does that")
                    for other in table.open_columns()
                    if "measurand" not in table.columns and not table.repeats(column, other)
                ),
                column.ignored("They are all replicates of one measurand"),
                rows=[number],
                columns=[column],
            )


def _no_uncertainties(table: Table) -> ReadError:
    unknown = table.open_columns()
    numeric = [c for c in unknown if table.holds_numbers(c) and not counts_rows(table.rows, c)]
    numeric.sort(key=lambda column: not column.says(LIKE_UNCERTAINTY))
    alike = [column for column in numeric if column.says(LIKE_UNCERTAINTY, PART)]
    answers = []
    if len(alike) == 2 and not any(column.k for column in alike):
        a, b = sorted(alike, key=lambda column: (column.says(SYSTEMATIC), column.index))
        label = f"Columns {a.title} and {b.title} are its Type A and Type B parts"
        answers.append(answer(label, columns={"type_a": a.key, "type_b": b.key}))
        if a.says(PART) or b.says(PART):
            numeric = [column for column in numeric if column not in alike]
    for column in numeric[:MOST_OFFERED]:
        answers += uncertainty_answers(column, f"Column {column.title}")
    names = f"Columns not recognised: {titles(unknown)}. " if unknown else ""
    message = (
        f"Found no column of uncertainties, and no laboratory has replicate rows. {names}"
        "Head the standard uncertainties 'u', or the expanded ones 'U (k=2)'."
    )
    return ReadError(offering_raw(message), *answers)


def _question(table: Table, column: Column) -> None:
    """Question a column that may hold the uncertainties, or tell measurands apart."""
    groups, finer = len(set(table.groups())), len(set(table.groups(column)))
    numeric, varies = table.holds_numbers(column), finer > groups
    if not (numeric or varies) or (varies and _is_other_analyte(table, column, groups)):
        return
    x = table.sizes(table.columns["value"])
    apart = varies and separates(table.texts(column), x)
    answers = _meanings(table, column, groups, finer)
    if apart or "replicate" not in table.columns:
        raise ReadError(
            "With no uncertainty column, a laboratory's rows would be averaged, but column "
            f"{column.title} is not understood." + (" The values differ with it." if apart else ""),
            *answers,
            *(uncertainty_answers(column) if numeric and not apart else ()),
        )
    c = table.sizes(column)
    small = could_be_values(table.rows, column) and ((c > 0) & (c < np.ptp(x))).all()
    if small or (numeric and column.is_like_uncertainty()) or groups < finer < len(table.rows):
        message = f"Averaged each laboratory's rows without regard to column {column.title}."
        table.doubt(message, *answers)


def _is_other_analyte(table: Table, column: Column, groups: int) -> bool:
    """Recognise the Cd of "Lab, Pb, Cd", where the caller has picked Pb."""
    levels = len(set(table.texts(column))) <= len(table.rows) / groups
    measured = could_be_values(table.rows, column) and not column.is_like_uncertainty()
    return table.columns["value"].chosen and measured and not levels


def _meanings(table: Table, column: Column, groups: int, finer: int) -> list[Answer]:
    """Offer what a column can be that divides the rows' `groups` into `finer` ones."""
    answers = [telling_apart(table, column)] if groups < finer < len(table.rows) else []
    answers.append(column.ignored())
    if finer == len(table.rows) and "replicate" not in table.columns:
        answers.append(column.taken_as("replicate", "It only tells the replicates apart"))
    if finer == groups:
        answers.append(column.taken_as("type_b", "It is the Type B standard uncertainty"))
    return answers


def average_replicates(table: pd.DataFrame, marked: set[int], account: Account) -> pd.DataFrame:
    """Reduce a row for each replicate to one for each laboratory, measurand, artefact and date."""
    keys = [key for key in ("measurand", "artefact", "date", "lab") if key in table]
    if "include" in table:
        # A replicate that is excluded on its own stays out of its laboratory's mean.
        others = table.groupby(keys)["include"].transform("any")
        table = table[table["include"] | ~others | ~table["row"].isin(marked)]
        lone = ~table["include"] & ~table.duplicated(keys, keep=False)
        if lone.any() and not lone.all():
            rows = name_rows(dict(table.loc[lone, ["row", "lab"]].to_numpy()))
            account.note(f"Left out {rows}, with one excluded replicate and so no uncertainty.")
            table = table[~lone]
    codes = table.groupby(keys, sort=False).ngroup().to_numpy()
    first = table.drop_duplicates(keys).copy()
    parts = [tuple(map(str, key)) for key in first[keys].itertuples(index=False)]
    names = np.array([" / ".join(dict.fromkeys(key)) for key in parts], dtype=object)
    if len(set(names)) < len(names):
        names = np.array(list(map(repr, parts)), dtype=object)
    first["rows"] = [sorted(set(rows.tolist())) for _, rows in table["row"].groupby(codes)]
    first = first.assign(**_common(table, codes, names))
    # Subtracting in decimal keeps digits of the text that a double cannot hold.
    origins = first["value"].to_numpy()
    with decimal.localcontext(decimal.Context(prec=60)):
        offsets = (table["value"].to_numpy() - origins[codes]).astype(float)
        try:
            reduced = reduce_replicates(names[codes], offsets, table.get("type_b"))
        except ValueError as error:
            single = table["row"][np.bincount(codes)[codes] == 1]
            cure = row_answer("It can be left out", "drop", single)
            message = offering_raw(f"With no uncertainty column, rows are replicates. {error}")
            few = 0 < len(single) < len(table)
            raise ReadError(message, cure if few else None, rows=single) from None
        reduced["value"] = (origins + list(map(decimal.Decimal, reduced["value"]))).astype(float)
    return first.assign(**{field: reduced[field].to_numpy() for field in reduced.columns})


def _common(table: pd.DataFrame, codes: NDArray[Any], names: NDArray[Any]) -> dict[str, Any]:
    """Refuse replicates that differ in what is their laboratory's, and return its shared parts."""
    shared = [field for field in table.columns if field.startswith("shared_")]
    whole = table.assign(**{field: table[field].where(table[field] != 0) for field in shared})
    for field in ("dof", "include", "reference", "u_reference", *shared):
        if field in table and (mixed := whole[field].groupby(codes).nunique().to_numpy() > 1).any():
            raise ReadError(
                f"The replicates of {quote(names[mixed][0])} differ in {field}, which applies "
                "to the laboratory as a whole. To leave out one replicate, drop its row.",
                rows=table["row"][codes == mixed.argmax()],
            )
    return {field: whole[field].groupby(codes).first().fillna(0.0).to_numpy() for field in shared}


def pool_replicates(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each laboratory the standard deviation of all included ones for its measurand."""
    type_b, n = frame.get("type_b", 0.0), frame["n"]
    dof = (n - 1) * frame.get("include", True)
    sums = pd.DataFrame({"dof": dof, "squares": dof * n * (frame["u"] ** 2 - type_b**2)})
    sums = sums.groupby(frame.get("measurand", np.zeros(len(frame)))).transform("sum")
    type_a = np.sqrt(sums["squares"].clip(lower=0) / sums["dof"] / n)
    u = np.hypot(type_a, type_b)
    # By Welch and Satterthwaite.
    return frame.assign(u=u, dof=frame.get("dof", sums["dof"] * (u / type_a) ** 4))


def question_equal(frame: pd.DataFrame, pooled: bool, account: Account) -> None:
    """Name equal replicates as the cause of u = 0, which no fit can use."""
    equal = frame[(frame["u"] == 0) & frame.get("include", True)]
    if len(equal):
        pool = answer("All laboratories repeat equally well", pool_replicates=True)
        rows = equal["rows"].sum()
        account.doubt(
            f"The replicates of {listing(list(map(quote, equal['lab'].unique())))} are all equal, "
            "so their scatter gives an uncertainty of 0. More digits, or a Type B part, would "
            "give a true one.",
            None if pooled or len(equal) == len(frame) else pool,
            row_answer("They should stay out of the reference value", "exclude", rows),
        )
