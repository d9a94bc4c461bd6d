"""Columns, under any name, that may say which laboratories count."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kcjax._files.layout.summary_names import names_summary
from kcjax._files.layout.table import BLANK, Table, holds_numbers, sizes_of
from kcjax._files.messages import Answer, listing, quote, row_answer
from kcjax._files.words import vocabulary
from kcjax._files.words.flags import are_opposites, read_flags, verdict
from kcjax._files.words.headings import Column
from kcjax._files.words.notation import is_number

_CODED = re.compile(
    "|".join(
        ["kcrv", *(w.pattern for w in (vocabulary.FLAG, vocabulary.KEPT, vocabulary.LEFT_OUT))]
    )
)
_HINT = re.compile(f"kcrv|{vocabulary.FLAG.pattern}")
_ABOUT_REFERENCE = re.compile(f"kcrv|{vocabulary.KEPT.pattern}|{vocabulary.WEIGHT.pattern}")
_OF_RESULTS = re.compile(
    r"exclu|ausgeschl|withdr|zuruckgez|result|ergebnis|omitt|reject|aberrant|for information"
    r"|do not use|(?<!no )outlier|(?<!keine )ausreisser"
)
_FILLER = re.compile(
    r"\b(?:in|into|im|en|for|fur|to|the|of|from|as|is|an?|dans|pour|para|la|le|el|de|du|del|nel|"
    r"value|wert|valeur|valor|result|data|flag|calc\w*|y|n|yes|в)\b|[\W\d_]"
)


def find_flags(table: Table) -> None:
    """Follow a column of yes and no whose sense is plain, and question any other."""
    for column in table.open_columns():
        texts = table.texts(column)
        filled = set(texts) - set(BLANK)
        flags = read_flags(texts, "include", True) if len(filled) < 9 else {}
        varied = len(set(texts)) > 1 and len({flags.get(text) for text in texts}) > 1
        stray = [text for text in texts if text in filled and flags.get(text) is None]
        both = {True, False} <= {flags.get(text) for text in filled}
        few = both and 3 * len(stray) < len(texts) and not any(map(is_number, stray))
        coded = all(re.fullmatch("-?[0-9]", text) for text in filled) and (
            column.says(_CODED) or column.says(vocabulary.REFERENCE) or are_opposites(filled)
        )
        remarks = column.says(vocabulary.WORDY) and not column.says(_CODED)
        if varied and (few or not stray) and (not remarks or column.says(vocabulary.DECISIVE)):
            _judge_flags(table, column)
        elif coded or not holds_numbers(table.rows, column):
            _judge_words(table, column)
        elif column.says(_ABOUT_REFERENCE) and not column.says(vocabulary.LEFT_OUT):
            _judge_gaps(table, column)


def _sense(column: Column, texts: list[str]) -> tuple[str, bool]:
    """Return the field that a column of flags suggests, and whether it is plain."""
    header = vocabulary.fold(
        re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", column.header.removeprefix(column.group))
    )
    header, against = vocabulary.LEFT_OUT.subn(" ", header)
    header, kept = vocabulary.KEPT.subn(" ", header)
    header, reference = vocabulary.REFERENCE.subn(" ", header)
    plain = not _FILLER.sub("", header)
    if against:
        return "exclude", plain
    if all(verdict(text) is not None for text in set(texts) - set(BLANK)):
        return "include", not column.says(vocabulary.WORDY) and (
            plain or column.says(vocabulary.FLAG) or all(texts)
        )
    return ("include", plain) if kept or reference or column.name in ("in", "ok") else ("", False)


def _judge_flags(table: Table, column: Column) -> None:
    texts = table.texts(column)
    field, plain = _sense(column, texts)
    settled = bool({"include", "exclude"} & table.columns.keys())
    if not field and (settled or (column.is_harmless() and not column.says(vocabulary.DECISIVE))):
        return
    left, answers = {}, {}
    for sense in [field] if plain else ["include", "exclude"]:
        flags = read_flags(texts, sense, True)
        left[sense] = _still_included(table, [flags.get(text, False) is False for text in texts])
        out = listing(
            [quote(t) if t else "a blank" for t in sorted(flags) if flags[t] is False], 3, " or "
        )
        label = f"The laboratories with {out} stay out of the reference value"
        if settled or None in flags.values():
            plain = False
            answers[sense] = row_answer(label, "exclude", left[sense])
        else:
            answers[sense] = column.taken_as(sense, label)
    if not (left[field] if field else all(left.values())):
        return  # The rows that it would exclude are out already.
    choices: list[Answer] = list({a.label: a for s, a in answers.items() if left[s]}.values())
    if plain and len(table.rows) - len(left[field]) > 1:
        table.use(field, replace(column, chosen=True))
        rows = [row for row in table.rows if row.number in set(left[field])]
        message = (
            f"Kept {table.name(rows)} out of the reference value, as column {column.title} says."
        )
    else:
        message = f"Did not use column {column.title}, which may say which laboratories count."
    table.doubt(
        message, *choices, column.ignored(), rows=left.get(field, ()), columns=[column.number]
    )


def _judge_words(table: Table, column: Column) -> None:
    """Question a remark such as "withdrawn", or a mark on some rows that is no known word."""
    texts = table.texts(column)
    distinct = set(texts)
    marks = set(filter(_excludes, distinct))
    settled = bool({"include", "exclude"} & table.columns.keys())
    harmless = column.is_harmless()
    if not harmless and 1 < len(distinct) < 9 and sum(map(names_summary, texts)) == 1:
        marks |= set(filter(names_summary, distinct))
    if not marks and not settled and not harmless and 1 < len(distinct) < min(4, len(texts)):
        hinted = column.says(_HINT) or (
            (column.says(_CODED) or holds_numbers(table.rows, column)) and _sense(column, texts)[1]
        )
        hinted = hinted or are_opposites(distinct)
        rare = distinct - {max(sorted(distinct), key=texts.count)}
        ticked = "" in distinct and max(map(len, distinct)) < 4
        if hinted or (len(rare) == 1 and (ticked or _stand_out(table, [t in rare for t in texts]))):
            marks = rare
    _question_marked(table, column, [text in marks for text in texts])


def _judge_gaps(table: Table, column: Column) -> None:
    """Question a few gaps in a column such as "Value for the KCRV", or a few weights of 0."""
    numbers = sizes_of(table.rows, column)
    weights = column.says(vocabulary.WEIGHT)
    # A small weight may be 0 by rounding, if its uncertainty is the largest.
    gaps = np.isnan(numbers) | (numbers == 0) & weights & ~_least_precise(table, numbers != 0)
    if 2 * gaps.sum() < len(gaps):
        _question_marked(table, column, gaps.tolist())


def _least_precise(table: Table, others: NDArray[np.bool_]) -> NDArray[np.bool_]:
    u = sizes_of(table.rows, table.total() or table.columns["value"])
    return np.asarray(u > u[others].max(initial=0))


def _question_marked(table: Table, column: Column, marked: list[bool]) -> None:
    numbers = set(_still_included(table, marked))
    if rows := [row for row in table.rows if row.number in numbers]:
        said = rows[0].cell(column.index)
        table.doubt(
            f"Counted {table.name(rows)} in the reference value, although column {column.title} "
            + (f"says {quote(said)}." if said else "is blank there."),
            row_answer("It should stay out", "exclude", numbers),
            column.ignored(),
            columns=[column.number],
        )


def _excludes(remark: str) -> bool:
    """Tell "outlier" and "not used for the KCRV" from "water removed by drying"."""
    text = vocabulary.fold(remark)
    about = text.count(" ") < 2 or _OF_RESULTS.search(text)
    return bool(vocabulary.LEFT_OUT.search(text) and (about or vocabulary.REFERENCE.search(text)))


@np.errstate(all="ignore")
def _stand_out(table: Table, marked: list[bool]) -> bool:
    """Tell whether a few marked rows are all far from the rest, as excluded results often are."""
    x, few = sizes_of(table.rows, table.columns["value"]), np.array(marked)
    rest = x[~few & np.isfinite(x)]
    if len(rest) < 2 or len(rest) <= few.sum() or "measurand" in table.columns:
        return False
    reach = np.ptp(rest) * (2 if len(rest) > 2 else 5)
    total = table.total()
    stated = sizes_of(table.rows, total)[few] if total and not total.inline else 0.0
    away = np.abs(x[few] - np.median(rest))
    return bool(reach > 0 and (away > np.fmax(reach, 3 * stated)).all())


def _still_included(table: Table, marked: list[bool]) -> list[int]:
    if not any(marked):
        return []
    return [
        row.number
        for row, mark, flag in zip(table.rows, marked, table.flags(), strict=True)
        if mark and flag and not table.settles(row.number)
    ]
