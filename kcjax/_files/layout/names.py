"""Find the columns that name the laboratories, artefacts and dates."""

import re
from collections import Counter

from kcjax._files.layout.table import BLANK, Table, holds_numbers
from kcjax._files.messages import listing, row_answer
from kcjax._files.words import vocabulary
from kcjax._files.words.dates import is_date
from kcjax._files.words.flags import read_flags
from kcjax._files.words.headings import Column
from kcjax._inputs.circulation import bare_name

_ARTEFACT = re.compile("art[ei]fa[ck]t")
# Words that are just as often a calibrant, or a row's number.
_PERHAPS_ARTEFACT = re.compile("standard|ser|s/?n|n[o°u]|etalon$|patron|normal|эталон")


def choose_labels(table: Table) -> None:
    """Take the likeliest column of text for the names, where no header is sure to be theirs."""
    current = table.columns.get("lab")
    if current and (current.chosen or current.name not in ("method", "name", "label", "code")):
        return
    first = table.columns["value"].index
    texts = [c for c in table.open_columns() if c.index < first and _holds_names(table, c)]
    plain = [column for column in texts if not column.says(vocabulary.WORDY)]
    if current is None and len(texts) == 1:
        table.use("lab", texts[0])
        return
    better = _better_than(table, current, texts, plain) if current else plain or texts
    if not better:
        return
    column = max(better, key=lambda other: (len(set(table.texts(other))), other in plain))
    others = [other for other in (current, *texts) if other and other is not column][:3]
    if current:
        table.release("lab")
    table.use("lab", column)
    if current or len(plain) != 1:
        table.doubt(
            f"Took the laboratories' names from column {column.title}, and not from "
            f"{listing([other.title for other in others])}.",
            *(c.taken_as("lab", f"They are in column {c.title}") for c in (column, *others)),
        )


def _better_than(
    table: Table, current: Column, texts: list[Column], plain: list[Column]
) -> list[Column]:
    """Return the columns that tell the rows apart, beside a Method or a Name that repeats."""
    if table.has_replicates() or table.options.raw:
        return []
    apart = [column for column in texts if _tells_apart(table, column)]
    if table.repeats():
        return apart
    return [c for c in apart if current.name == "method" and (c in plain or c.name == "country")]


def _holds_names(table: Table, column: Column) -> bool:
    if column.field not in ("", "lab"):
        return False
    texts = table.texts(column)
    if column.name == "id":
        return all(texts)
    flags = read_flags(texts, "include", True).values()
    flagged = None not in flags and len(set(texts)) < len(texts)
    return any(texts) and not flagged and not holds_numbers(table.rows, column)


def _tells_apart(table: Table, column: Column) -> bool:
    keys = [
        (text, *group[1:]) for text, group in zip(table.texts(column), table.groups(), strict=True)
    ]
    return all(table.texts(column)) and len(set(keys)) == len(keys)


def question_spellings(table: Table) -> None:
    """Question "PTB" beside "ptb" or "PTB.", which would count as two laboratories."""
    spellings: dict[str, list[str]] = {}
    for label in dict.fromkeys(map(table.label, table.rows)):
        spellings.setdefault(bare_name(vocabulary.fold(label)), []).append(label)
    odd = {label for name, labels in spellings.items() if len(name) > 2 for label in labels[1:]}
    rows = [r for r in table.rows if table.label(r) in odd and not table.settles(r.number)]
    flags = (
        dict(zip((row.number for row in table.rows), table.flags(), strict=True)) if rows else {}
    )
    if rows := [row for row in rows if flags[row.number]]:
        numbers = [row.number for row in rows]
        table.doubt(
            f"Took {table.name(rows)} for another laboratory, although an earlier name differs "
            "only in its spelling. If they are one, spell them alike.",
            row_answer("It is another laboratory", "keep", numbers),
            columns=[table.columns["lab"].number],
        )


def release_false_artefact(table: Table) -> None:
    """Give back a Standard or a Serial no. that does not sort the rows into groups."""
    while column := table.columns.get("artefact"):
        texts = table.texts(column)
        if column.chosen or not _PERHAPS_ARTEFACT.match(column.name):
            return
        table.release("artefact")
        counts = Counter(texts).values()
        grouped = len(counts) < len(texts) and not table.has_replicates() and all(texts)
        if (grouped and (min(counts) > 1 or table.repeats())) or (
            table.options.circulation and len(counts) < len(texts)
        ):
            table.use("artefact", column)
            return
        table.unused[-1] = column.with_field("")
        if spare := [c for c in table.open_columns() if c.field == "artefact"]:
            table.use("artefact", min(spare, key=lambda c: c.rank))


def settle_circulation(table: Table) -> None:
    """Choose among several columns of artefacts or dates, and treat a lone Artefact as before."""
    artefact = table.columns.get("artefact")
    if artefact and not artefact.chosen:
        for other in table.open_columns():
            pairs = set(zip(table.texts(artefact), table.texts(other), strict=True))
            if other.field == "artefact" and len(set(table.texts(artefact))) < len(pairs) < len(
                table.rows
            ):
                table.doubt(
                    f"Took column {artefact.title} for the artefact, although column "
                    f"{other.title} divides its rows further.",
                    *(c.taken_as("artefact", f"It is {c.title}") for c in (artefact, other)),
                )
        lone = "measurand" not in table.columns and not table.measurand
        if lone and _ARTEFACT.match(artefact.name) and not table.options.circulation:
            table.columns["measurand"] = artefact
    if table.options.circulation or (
        table.repeats() and not (table.has_replicates() or table.options.raw)
    ):
        _choose_date(table)


def _choose_date(table: Table) -> None:
    current = table.columns.get("date")
    if current and current.chosen:
        return
    others = [
        c
        for c in table.open_columns()
        if c.field == "date" or (not current and _holds_dates(table, c))
    ]
    if not others:
        return
    column = current or table.use("date", others.pop(0))
    if others or not column.says(vocabulary.DATED):
        table.doubt(
            f"Took the dates of measurement from column {column.title}.",
            *(c.taken_as("date", f"They are in column {c.title}") for c in (column, *others[:3])),
            *([column.ignored()] if not others else []),
        )


def _holds_dates(table: Table, column: Column) -> bool:
    texts = set(table.texts(column)[:200])
    if column.field or texts & set(BLANK):
        return False
    if all(map(is_date, texts)):
        return True
    return holds_numbers(table.rows, column) and bool(
        re.fullmatch("t|time|days?|years?|epoch|zeit|tage?|jahr|jours?|annee", column.name)
    )
