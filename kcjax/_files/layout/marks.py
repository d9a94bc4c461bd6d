"""Rows that are marked: hidden, struck through, starred, or with a minus before the name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from kcjax._files.grid import Row, without
from kcjax._files.layout.table import Table
from kcjax._files.messages import quote, row_answer
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import MEASURED, places
from kcjax._files.words.notation import is_number, split_footnote
from kcjax._files.words.vocabulary import LEFT_OUT, fold

_SIGN = r"[*†‡§¶∗＊※★☆$+~×✗✘]+|(?<=[A-Za-z])°+|\^\w|<sup>\w</sup>|[⁽]?[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠᵍʰ]{1,2}[⁾)]?"
_SIGNED = re.compile(rf"(?P<name>.+?) ?(?P<mark>\(?(?:{_SIGN})\)?|[#!?]+)")
_SIGNED_FIRST = re.compile(r"(?P<mark>[*†‡§※★☆~_;?✗✘]+) ?(?P<name>.+)")
# These are part of a name, as in "NIST (2)", unless a footnote has them.
_LETTERED = re.compile(r"(?P<name>.+?) ?(?P<mark>[(\[]\w[)\]]|(?<= )\w\)|(?<=[ A-Z])[a-h])")
_ASIDE = re.compile(r"(.+?) ?[(\[]([a-z]|[^\d()\[\]]{4,})[)\]]")
_MINUS = re.compile(r"[-−–]+ ?(?=\w)")
_BRACKETED = re.compile(r"\(([^()]+)\)|\[([^\[\]]+)\]|~~(.+)~~")
_REMARKED = re.compile(r"(.+?) ?(?:[(\[]| [-–] |, )(.+?)[)\]]?")


def apply_marks(table: Table) -> None:
    """Exclude the rows whose marks are plain, and question the others."""
    measured, lab = places(table.columns.values(), *MEASURED), places(table.columns.values(), "lab")
    footnotes = [unicodedata.normalize("NFKC", row.text()) for row in table.captions[:500]]
    marks, filtered = (
        _label_marks(set(map(table.label, table.rows)), footnotes),
        _filtered_out(table),
    )
    found: dict[tuple[str, bool], list[Row]] = {}
    for position, (row, flag) in enumerate(zip(table.rows, table.flags(), strict=True)):
        name, why, out = marks[table.label(row)]
        settled = table.settles(row.number)
        for index, number, mark in _footnoted(row, measured, footnotes, settled):
            row = row.with_cell(index, number)
            why, out = (why, out) if out else _explained(mark, footnotes, " on a number")
        if row.struck & {*measured, *lab}:
            why, out = "it is struck through", True
        elif row.hidden:
            why, out = "it is hidden", out or row.number not in filtered
        table.rows[position] = row = row.with_cell(lab[0], name) if out and lab else row
        if why and not settled and flag is not False:
            found.setdefault((why, out), []).append(row)
    for (why, out), rows in found.items():
        _report(table, rows, why, out)
    _question_captions(table)


def _footnoted(
    row: Row, measured: list[int], footnotes: Sequence[str], settled: bool
) -> Iterator[tuple[int, str, str]]:
    """Yield the index and the parts of each 34.3*, where a footnote or the caller explains it."""
    for index in measured:
        number, mark = split_footnote(row.cell(index))
        if mark and (settled or _footnote(mark, footnotes)):
            yield index, number, mark


def _label_marks(labels: set[str], footnotes: Sequence[str]) -> dict[str, tuple[str, str, bool]]:
    """Recognise "PTB*" among plain names. A mark on every name is a bullet or a habit."""
    marks = {label: _label_mark(label, footnotes) for label in labels}
    if len(labels) > 1 and len({mark[1:] for mark in marks.values()}) == 1:
        marks = {label: (label, "", False) for label in labels}
    asides = _asides(labels)
    return marks | {label: asides[label] for label in asides if marks[label][:2] == (label, "")}


def _filtered_out(table: Table) -> set[int]:
    """Return the rows of measurands that are hidden whole, as a filter hides them."""
    column = table.columns.get("measurand") or table.columns.get("artefact")
    groups = table.texts(column) if column else [""] * len(table.rows)
    shown = {group for group, row in zip(groups, table.rows, strict=True) if not row.hidden}
    return {row.number for group, row in zip(groups, table.rows, strict=True) if group not in shown}


def _label_mark(label: str, footnotes: Sequence[str]) -> tuple[str, str, bool]:
    """Return a label without its mark, the mark in words, and whether it excludes the row."""
    if (label.isalnum() and label.isascii() and not footnotes) or len(label) > 200:
        return label, "", False
    if minus := _MINUS.match(label):
        return label[minus.end() :], "a minus stands before the name", True
    if brackets := _BRACKETED.fullmatch(label):
        return brackets[brackets.lastindex or 0], "the name is set off", label[0] == "~"
    if (remark := _REMARKED.fullmatch(label)) and LEFT_OUT.search(fold(remark[2])):
        return remark[1], f"the name says {quote(remark[2])}", True
    match = _SIGNED.fullmatch(label) or _SIGNED_FIRST.fullmatch(label)
    if not match and (match := _LETTERED.fullmatch(label)):
        match = match if _footnote(match["mark"], footnotes) else None
    return (match["name"], *_explained(match["mark"], footnotes)) if match else (label, "", False)


def _asides(labels: set[str]) -> dict[str, tuple[str, str, bool]]:
    """Find a remark in any language on a few names, unless it tells namesakes apart."""
    found = [match for label in labels if (match := _ASIDE.fullmatch(label[:200]))]
    stems = Counter([*labels, *(match[1] for match in found)])
    return {
        match[0]: (match[0], f"the name says {quote(match[2])}", False)
        for match in found
        if 3 * len(found) <= len(labels) and stems[match[1]] == 1 and match[2].islower()
        if not vocabulary.PILOT.search(fold(match[2]))
    }


def _footnote(mark: str, footnotes: Sequence[str]) -> str:
    """Return what follows a mark in the notes, up to the next mark."""
    sign = re.escape(re.sub(r"[()\[\]^]|</?sup>", "", unicodedata.normalize("NFKC", mark)))
    start = (
        rf"(?:^[(\[^]?{sign}(?:[)\].:]| |(?=[A-Z]))|[ (\[]{sign}[)\]])"
        if sign.isalnum()
        else rf"(?<![*†‡]){sign}(?![*†‡])\)?"
    )
    for footnote in footnotes:
        if match := re.search(start + r"[ :=|]*((?:(?![;,.] ?\(?\w\))[^*†‡])+)", footnote):
            return match[1].strip(" ;,|")
    return ""


def _explained(mark: str, footnotes: Sequence[str], place: str = "") -> tuple[str, bool]:
    footnote = _footnote(mark, footnotes)
    if not footnote:
        return f"it is marked {quote(mark)}", False
    out = bool(LEFT_OUT.search(fold(footnote)))
    if not out and not place and vocabulary.PILOT.search(fold(footnote)):
        return "", False
    return f"its footnote{place} says {quote(footnote)}", out


def _report(table: Table, rows: list[Row], why: str, out: bool) -> None:
    if len(rows) > 1:
        why = re.sub("^its ", "their ", re.sub("^it is ", "they are ", why))
    if out:
        table.included |= dict.fromkeys(map(int, rows), False)
        message = f"Kept {table.name(rows)} out of the reference value, since {why}."
    else:
        message = f"Counted {table.name(rows)} in the reference value, although {why}."
    table.doubt(
        message,
        row_answer("It should stay out", "exclude", rows),
        row_answer("It should count", "keep", rows),
        row_answer("It should not be read at all", "drop", rows),
    )
    # A result that is out anyway need not be readable.
    value = table.columns["value"].index
    if void := [row for row in rows if out and not is_number(row.cell(value))]:
        table.account.set_aside("dropped", void, "as marked and without a result")
        table.rows = without(table.rows, void)


def _question_captions(table: Table) -> None:
    """Question a note such as "PTB withdrew its result", or "Not used:" above further rows."""
    for caption in table.captions[:500]:
        folded = fold(caption.text())
        excepts = vocabulary.EXCEPT.search(folded) and vocabulary.REFERENCE.search(folded)
        if LEFT_OUT.search(folded) or (excepts and not vocabulary.PILOT.search(folded)):
            named = _named_in(table, caption)
            headed = set() if named or table.account.transposed else _below(table, caption)
            marked = [table.label(row) in named or row.number in headed for row in table.rows]
            if rows := table.counted(marked):
                _report(table, rows, f"the file says {quote(caption.text())}", False)


def _named_in(table: Table, caption: Row) -> set[str]:
    """Return the PTB of "PTB withdrew", but not the 3 of "skip 3" above the table."""
    text = caption.text()
    named = {label for label in map(table.label, table.rows) if label and label in text}
    if caption.number < table.rows[0].number and not re.search("lab|partic|code", fold(text)):
        named = {label for label in named if not is_number(label)}
    return {label for label in named if re.search(rf"(?<!\w){re.escape(label)}(?!\w)", text)}


def _below(table: Table, heading: Row) -> set[int]:
    """Return the rows under a heading within the table, as far as the next one."""
    if heading.number < table.rows[0].number or any(map(is_number, heading.cells)):
        return set()
    later = [row.number for row in table.captions if row.number > heading.number]
    end = min(later, default=table.rows[-1].number + 1)
    return {row.number for row in table.rows if heading.number < row.number < end}
