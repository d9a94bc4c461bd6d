"""Tell the results from the comments, summaries and notes among and below them."""

import re
from collections.abc import Sequence

from kcjax._files.account import Account
from kcjax._files.grid import Row, without
from kcjax._files.layout.summary_names import without_summaries
from kcjax._files.messages import ReadError, name_rows, row_answer
from kcjax._files.options import Options
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import MEASURED, Column, having, places
from kcjax._files.words.headings import parse_header
from kcjax._files.words.notation import FAILED_RESULT, is_number

_REMARK = re.compile(r"(?i)[#*†‡]|//|(?:notes?|sources?|remarks?|comments?)\b|[^:]*:(?: |$)")
_CAPTION = re.compile(r"(?i)# |//|(?:notes?|sources?|remarks?|comments?)\b|.*:$")
_STARTS_AS_NUMBER = re.compile(r"[-−+~]?[.,]?\d(?!\)|\.? \w+ \w+ )")
# Not a spreadsheet's error, such as #N/A or #DIV/0!.
_COMMENT = re.compile(r"(?!#(?:N/?[AVD]\b|formula|error|date|[^a-z ]+[!?]$))(?:#+|//|%+|!) ?")


def sort_rows(
    body: list[Row], columns: Sequence[Column], options: Options, account: Account
) -> tuple[list[Row], list[Row]]:
    """Return the rows of results, and the comments and notes."""
    measured = places(columns, *MEASURED)
    end = _end_of_table(body, measured)
    commented = _commented(body, measured, columns) + list(filter(_heads_excluded, body[:end]))
    comments = options.unsettled({row.number: row for row in commented}.values())
    _note_comments(comments, measured, account)
    revived = {row.number: _uncommented(row) for row in without(commented, comments)}
    below = options.unsettled(without(body[end:], comments))
    rows = [revived.get(row.number, row) for row in without(body, comments + below)]
    rows = without_summaries(rows, columns, options, account)
    account.set_aside("note", below, "below the table")

    _refuse_second_table(rows, having(columns, "value")[0])
    continued = {*places(columns, "lab")[:1], *places(columns, "value")}
    merged = [row for row in rows if continued <= row.merged]
    account.set_aside("note", merged, "inside merged cells")
    if len(merged) == len(rows):
        raise ReadError("There are no results below the header.")
    return without(rows, merged), comments + below


def _end_of_table(rows: list[Row], measured: list[int]) -> int:
    def numbers(row: Row) -> list[bool]:
        return [is_number(row.cell(index)) for index in measured]

    def failed(row: Row) -> bool:
        return not (_CAPTION.match(row.opening()) or _states_factor(row)) and any(
            FAILED_RESULT.match(cell) or _STARTS_AS_NUMBER.match(cell)
            for cell in map(row.cell, measured)
        )

    def is_remark(row: Row) -> bool:
        remark = _REMARK.match(row.opening()) and not all(numbers(row)) and not failed(row)
        return bool(remark) or _states_factor(row)

    end = len(rows)
    while end and (is_remark(rows[end - 1]) or not any(numbers(rows[end - 1]))):
        end -= 1
    # A last laboratory without a result is an error to report, not a note to pass over.
    start, apart = end, False
    for position in range(start, len(rows)):
        row = rows[position]
        apart |= position > 0 and row.number > rows[position - 1].number + 1
        if failed(row) or not (apart or _is_prose(row.opening()) or is_remark(row)):
            end = position + 1
        else:
            apart = True
    return end


def _heads_excluded(row: Row) -> bool:
    """Recognise a heading such as "Results not used", but not "PTB (withdrawn)"."""
    if len(row.filled()) > 1:
        return False
    text = vocabulary.fold(row.opening())
    return bool(vocabulary.LEFT_OUT.match(re.sub(r"^(?:results?|values?|lab\w*s) ", "", text)))


def _states_factor(row: Row) -> bool:
    """Recognise "Coverage factor | 2", which is no laboratory K."""
    cells = row.filled()
    return len(cells) == 2 and cells[0] != "K" and parse_header(cells[0]).field == "k"


def _is_prose(text: str) -> bool:
    words = text.split()
    if len(words) > 3 and any(word.islower() and len(word) > 3 for word in words):
        return True
    footnote = re.match(r"[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠ§]|[(\[]?\w[)\]] ", text)
    return bool(footnote or "=" in text or vocabulary.UNCERTAIN.search(vocabulary.fold(text)))


def _has_result(row: Row, measured: list[int]) -> bool:
    return any(is_number(_uncommented(row).cell(index)) for index in measured)


def _commented(rows: list[Row], measured: list[int], columns: Sequence[Column]) -> list[Row]:
    # A unit or a measurand may begin with %.
    named = places(columns, "unit", "measurand")
    marked = [
        row
        for row in rows
        if _COMMENT.match(opening := row.opening())
        and not (opening[0] == "%" and opening in map(row.cell, named))
    ]
    results = [row for row in marked if _has_result(row, measured)]
    total = sum(_has_result(row, measured) for row in rows) if results else 0
    # Laboratories may be called #1, #2 and so on, and a mark on every row marks none.
    names = [row for row in results if re.fullmatch(r"# ?\d+\w?", row.opening())]
    if 2 * len(names) <= total:
        names = results if len(results) == total else []
    return without(marked, names)


def _note_comments(rows: list[Row], measured: list[int], account: Account) -> None:
    hidden = {row.number: row.opening() for row in rows if _has_result(row, measured)}
    account.set_aside("comment", without(rows, hidden), "as a comment")
    if hidden:
        account.cast("comment", hidden)
        account.doubt(
            f"Left out {name_rows(hidden)}, where a result is commented out.",
            row_answer("That is meant", "drop", hidden),
            row_answer("It should only stay out of the reference value", "exclude", hidden),
            row_answer("It should count", "keep", hidden),
        )


def _uncommented(row: Row) -> Row:
    opening = row.opening()
    if not (mark := _COMMENT.match(opening)):
        return row
    return row.with_cell(row.indent(), opening[mark.end() :])


def _refuse_second_table(rows: list[Row], value: Column) -> None:
    for row in rows:
        cell = row.cell(value.index)
        column = parse_header(cell) if cell[:1].isalpha() else None
        if column and (column.field == "value" or column.name == value.name):
            repeated = row_answer("It only repeats the header", "drop", [row])
            raise ReadError(
                f"Row {row.number} is the header of a second table. Keep one table to a file "
                "or sheet, with a 'measurand' column if there are several.",
                repeated if cell == value.header else None,
                rows=[row],
            )
