"""Columns, under any name, that may say which laboratories count."""

import re
from dataclasses import replace

import numpy as np

from kcjax._files.layout.summary_names import names_summary
from kcjax._files.layout.table import BLANK, Table
from kcjax._files.messages import listing, quote, row_answer
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import Column
from kcjax._files.words.flags import are_opposites, read_flags, verdict
from kcjax._files.words.notation import is_number

_HINT = re.compile(f"kcrv|{vocabulary.FLAG.pattern}")
_CODED = re.compile(f"{_HINT.pattern}|{vocabulary.KEPT.pattern}|{vocabulary.LEFT_OUT.pattern}")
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
        filled = set(table.texts(column)) - set(BLANK)
        coded = all(re.fullmatch("-?[0-9]", text) for text in filled) and (
            column.says(_CODED, vocabulary.REFERENCE) or are_opposites(filled)
        )
        if len(filled) < 9 and _holds_flags(column, table.texts(column)):
            _judge_flags(table, column)
        elif coded or not table.holds_numbers(column):
            _judge_words(table, column)
        elif column.says(_ABOUT_REFERENCE) and not column.says(vocabulary.LEFT_OUT):
            _judge_gaps(table, column)


def _holds_flags(column: Column, texts: list[str]) -> bool:
    """Recognise "yes, no, yes" or "x" and blanks, with at most a few other words among them."""
    flags = read_flags(texts, "include", True)
    filled = [text for text in texts if text not in BLANK]
    stray = [text for text in filled if flags[text] is None]
    both = {True, False} <= set(map(flags.get, filled))
    few = both and 3 * len(stray) < len(texts) and not any(map(is_number, stray))
    remarks = column.says(vocabulary.WORDY) and not column.says(_CODED, vocabulary.DECISIVE)
    return len(set(flags.values())) > 1 and (few or not stray) and not remarks


def _sense(column: Column, texts: list[str]) -> tuple[str, bool]:
    """Return the field that a column of flags suggests, and whether it is plain."""
    header = column.header.removeprefix(column.group)
    header = vocabulary.fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", header))
    header, against = vocabulary.LEFT_OUT.subn(" ", header)
    header, kept = vocabulary.KEPT.subn(" ", header)
    header, reference = vocabulary.REFERENCE.subn(" ", header)
    plain = not _FILLER.sub("", header)
    if against:
        return "exclude", plain
    if all(verdict(text) is not None for text in set(texts) - set(BLANK)):
        plain = plain or column.says(vocabulary.FLAG) or all(texts)
        return "include", plain and not column.says(vocabulary.WORDY)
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
        left[sense] = table.counted([flags[text] is False for text in texts])
        label = _leaving_out(flags)
        cure = column.taken_as(sense, label)
        if settled or None in flags.values():
            plain, cure = False, row_answer(label, "exclude", left[sense])
        if left[sense]:
            answers[label] = cure
    if not (left[field] if field else all(left.values())):
        return  # The rows that it would exclude are out already.
    rows, cures = left.get(field, []), [*answers.values(), column.ignored()]
    message = f"Did not use column {column.title}, which may say which laboratories count."
    if plain and len(table.rows) - len(rows) > 1:
        table.use(field, replace(column, chosen=True))
        named = table.name(rows)
        message = f"Kept {named} out of the reference value, as column {column.title} says."
    table.doubt(message, *cures, rows=rows)


def _leaving_out(flags: dict[str, bool | None]) -> str:
    out = [quote(text) if text else "a blank" for text in sorted(flags) if flags[text] is False]
    return f"The laboratories with {listing(out, 3, ' or ')} stay out of the reference value"


def _judge_words(table: Table, column: Column) -> None:
    """Question a remark such as "withdrawn", or a mark on some rows that is no known word."""
    texts = table.texts(column)
    distinct = set(texts)
    marks = set(filter(_excludes, distinct))
    if not column.is_harmless() and 1 < len(distinct) < 9:
        if sum(map(names_summary, texts)) == 1:
            marks |= set(filter(names_summary, distinct))
        if not (marks or {"include", "exclude"} & table.columns.keys()):
            marks = _rare_marks(table, column, texts)
    _question_marked(table, column, [text in marks for text in texts])


def _rare_marks(table: Table, column: Column, texts: list[str]) -> set[str]:
    """Recognise the B of a Status "A, A, B", a lone tick, or a word on the outlying rows alone."""
    distinct = set(texts)
    if len(distinct) >= min(4, len(texts)):
        return set()
    coded = (column.says(_CODED) or table.holds_numbers(column)) and _sense(column, texts)[1]
    hinted = coded or column.says(_HINT) or are_opposites(distinct)
    rare = distinct - {max(sorted(distinct), key=texts.count)}
    ticked = "" in distinct and max(map(len, distinct)) < 4
    lone = len(rare) == 1 and (ticked or _stand_out(table, [text in rare for text in texts]))
    return rare if hinted or lone else set()


def _judge_gaps(table: Table, column: Column) -> None:
    """Question a few gaps in a column such as "Value for the KCRV", or a few weights of 0."""
    numbers = table.sizes(column)
    weights = column.says(vocabulary.WEIGHT)
    # A small weight may be 0 by rounding, if its uncertainty is the largest.
    u = table.sizes(table.total() or table.columns["value"])
    rounded = u > u[numbers != 0].max(initial=0)
    gaps = np.isnan(numbers) | (numbers == 0) & weights & ~rounded
    if 2 * gaps.sum() < len(gaps):
        _question_marked(table, column, gaps.tolist())


def _question_marked(table: Table, column: Column, marked: list[bool]) -> None:
    if rows := table.counted(marked):
        said = rows[0].cell(column.index)
        table.doubt(
            f"Counted {table.name(rows)} in the reference value, although column {column.title} "
            + (f"says {quote(said)}." if said else "is blank there."),
            row_answer("It should stay out", "exclude", rows),
            column.ignored(),
        )


def _excludes(remark: str) -> bool:
    """Tell "outlier" and "not used for the KCRV" from "water removed by drying"."""
    text = vocabulary.fold(remark)
    about = text.count(" ") < 2 or _OF_RESULTS.search(text)
    return bool(vocabulary.LEFT_OUT.search(text) and (about or vocabulary.REFERENCE.search(text)))


@np.errstate(all="ignore")
def _stand_out(table: Table, marked: list[bool]) -> bool:
    """Tell whether a few marked rows are all far from the rest, as excluded results often are."""
    x, few = table.sizes(table.columns["value"]), np.array(marked)
    rest = x[~few & np.isfinite(x)]
    if len(rest) < 2 or len(rest) <= few.sum() or "measurand" in table.columns:
        return False
    reach = np.ptp(rest) * (2 if len(rest) > 2 else 5)
    total = table.total()
    stated = table.sizes(total)[few] if total and not total.inline else 0.0
    away = np.abs(x[few] - np.median(rest))
    return bool(reach > 0 and (away > np.fmax(reach, 3 * stated)).all())
