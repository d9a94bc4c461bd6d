"""Find the columns that name the laboratories, artefacts and dates."""

import re
from collections import Counter

from kcjax._files.layout.table import BLANK, Table
from kcjax._files.messages import row_answer
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import Column, having, titles
from kcjax._files.words.dates import is_date
from kcjax._files.words.flags import read_flags
from kcjax._inputs.spelling import bare_name

_ARTEFACT = re.compile("art[ei]fa[ck]t")
# Words that are just as often a calibrant, or a row's number.
_PERHAPS_ARTEFACT = re.compile("standard|ser|s/?n|n[o°u]|etalon$|patron|normal|эталон")


def choose_labels(table: Table) -> None:
    """Take the likeliest column of text for the names, where no header is sure to be theirs."""
    current = table.columns.get("lab")
    if current and (current.chosen or current.name not in ("method", "name", "label", "code")):
        return
    texts = [column for column in table.open_columns() if _holds_names(table, column)]
    plain = [column for column in texts if not column.says(vocabulary.WORDY)]
    if not (better := _better_than(table, current, texts, plain)):
        return
    column = max(better, key=lambda other: (len(set(table.texts(other))), other in plain))
    others = [other for other in filter(None, (current, *texts)) if other is not column][:3]
    if current:
        table.release("lab")
    table.use("lab", column)
    if current or 1 not in (len(plain), len(texts)):
        table.doubt(
            f"Took the laboratories' names from column {column.title}, and not from "
            f"{titles(others)}.",
            *(c.taken_as("lab", f"They are in column {c.title}") for c in (column, *others)),
        )


def _better_than(
    table: Table, current: Column | None, texts: list[Column], plain: list[Column]
) -> list[Column]:
    """Return the columns that tell the rows apart, beside a Method or a Name that repeats."""
    if current is None:
        return plain or texts
    if table.has_replicates() or table.options.raw:
        return []
    apart = [column for column in texts if _tells_apart(table, column)]
    if table.repeats():
        return apart
    return [c for c in apart if current.name == "method" and (c in plain or c.name == "country")]


def _holds_names(table: Table, column: Column) -> bool:
    if column.field not in ("", "lab") or column.index >= table.columns["value"].index:
        return False
    texts = table.texts(column)
    if column.name == "id":
        return all(texts)
    flags = read_flags(texts, "include", True).values()
    flagged = None not in flags and len(set(texts)) < len(texts)
    return any(texts) and not flagged and not table.holds_numbers(column)


def _tells_apart(table: Table, column: Column) -> bool:
    texts, within = table.texts(column), [group[1:] for group in table.groups()]
    return all(texts) and len(set(zip(texts, within, strict=True))) == len(texts)


def question_spellings(table: Table, noun: str, *fields: str) -> None:
    """Question "PTB" beside "ptb", or "Lead" beside "Lead.", which would count as two."""
    columns = having(table.columns.values(), *fields)
    texts = list(map(" ".join, zip(*map(table.texts, columns), strict=True)))
    labs: dict[str, set[str]] = {}
    for text, row in zip(texts, table.rows, strict=False):
        labs.setdefault(text, set()).add(table.label(row))
    first: dict[str, str] = {}
    odd = set()
    for text in labs:
        name = bare_name(vocabulary.fold(text))
        # A laboratory that reports both 1 mW and 1 MW means two things by them.
        if len(name) > 2 and labs[text].isdisjoint(labs[first.setdefault(name, text)]):
            odd.add(text)
    if rows := table.counted([text in odd for text in texts]):
        table.doubt(
            f"Took {table.name(rows)} for another {noun}, although an earlier name differs "
            "only in its spelling. If they are one, spell them alike.",
            row_answer(f"It is another {noun}", "keep", rows),
            columns=columns,
        )


def release_false_artefact(table: Table) -> None:
    """Give back a Standard or a Serial no. that does not sort the rows into groups."""
    while column := table.columns.get("artefact"):
        texts = table.texts(column)
        if column.chosen or not _PERHAPS_ARTEFACT.match(column.name):
            return
        table.release("artefact")
        counts = Counter(texts).values()
        grouped = all(texts) and not table.has_replicates() and (min(counts) > 1 or table.repeats())
        if len(counts) < len(texts) and (grouped or table.options.circulation):
            table.use("artefact", column)
            return
        table.unused[-1] = column.with_field("")
        if spare := having(table.open_columns(), "artefact"):
            table.use("artefact", min(spare, key=lambda c: c.rank))


def settle_circulation(table: Table) -> None:
    """Choose among several columns of artefacts or dates, and treat a lone Artefact as before."""
    artefact = table.columns.get("artefact")
    if artefact and not artefact.chosen:
        for other in having(table.open_columns(), "artefact"):
            pairs = set(zip(table.texts(artefact), table.texts(other), strict=True))
            if len(set(table.texts(artefact))) < len(pairs) < len(table.rows):
                table.doubt(
                    f"Took column {artefact.title} for the artefact, although column "
                    f"{other.title} divides its rows further.",
                    *(c.taken_as("artefact", f"It is {c.title}") for c in (artefact, other)),
                )
        lone = "measurand" not in table.columns and not table.measurand
        if lone and _ARTEFACT.match(artefact.name) and not table.options.circulation:
            table.columns["measurand"] = artefact
    replicated = table.has_replicates() or table.options.raw
    if table.options.circulation or (not replicated and table.repeats()):
        _choose_date(table)


def _choose_date(table: Table) -> None:
    current = table.columns.get("date")
    if current and current.chosen:
        return
    spare = table.open_columns()
    others = [c for c in spare if c.field == "date" or (not current and _holds_dates(table, c))]
    if not others:
        return
    column = current or table.use("date", others.pop(0))
    if others or not column.says(vocabulary.DATED):
        table.doubt(
            f"Took the dates of measurement from column {column.title}.",
            *(c.taken_as("date", f"They are in column {c.title}") for c in (column, *others[:3])),
            None if others else column.ignored(),
        )


def _holds_dates(table: Table, column: Column) -> bool:
    texts = set(table.texts(column)[:200])
    if column.field or texts & set(BLANK):
        return False
    timed = re.fullmatch("t|time|days?|years?|epoch|zeit|tage?|jahr|jours?|annee", column.name)
    return all(map(is_date, texts)) or (bool(timed) and table.holds_numbers(column))
