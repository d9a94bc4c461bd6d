"""Settle the decimal mark, which holds for the whole file."""

from collections.abc import Iterable, Sequence

from kcjax._files.account import Account
from kcjax._files.grid import Row
from kcjax._files.messages import ReadError, answer, quote
from kcjax._files.words.headings import Column
from kcjax._files.words.notation import decimal_marks

_ANSWERS = (
    answer("The decimal mark is the point", decimal="."),
    answer("The decimal mark is the comma", decimal=","),
)


def settle_mark(
    columns: Iterable[tuple[Column, Sequence[Row]]], separator: str | None, account: Account
) -> str:
    """Find the mark from the columns of numbers, refusing to guess at 1,234."""
    proof: dict[str, tuple[Column, Row]] = {}
    hint: dict[str, tuple[Column, Row]] = {}
    clash = False
    for column, rows in columns:
        hinted = set()
        for row in rows:
            for mark, proven in decimal_marks(row.cell(column.index)):
                (proof if proven else hint).setdefault(mark, (column, row))
                if not proven:
                    hinted.add(mark)
        clash |= len(hinted) == 2

    def ask(message: str, *cells: tuple[Column, Row]) -> ReadError:
        rows, numbers = [row.number for _, row in cells], [column.number for column, _ in cells]
        return ReadError(message.format(*map(_place, cells)), *_ANSWERS, rows=rows, columns=numbers)

    if len(proof) == 2 or clash:
        shown = hint if clash else proof
        raise ask("The file mixes decimal marks: {} and {}.", shown["."], shown[","])
    if proof:
        [mark] = proof
        if grouped := hint.get("," if mark == "." else "."):
            account.note(
                f"Read {_place(grouped)} as thousands, since {_place(proof[mark])} shows the "
                "decimal mark."
            )
        return mark
    # Semicolons are the separator of countries that write a thousand as 1.000.
    if unsettled := hint.get(",") or (hint.get(".") if separator == ";" else None):
        raise ask(
            "The mark in {} could be a decimal mark or a thousands separator, and nothing else in "
            "the file settles it.",
            unsettled,
        )
    if "." in hint and separator != ",":
        account.note(
            f"Took the point in {_place(hint['.'])} for a decimal mark, not for thousands. "
            "If it marks thousands, give the comma as the decimal mark."
        )
    return "."


def _place(cell: tuple[Column, Row]) -> str:
    column, row = cell
    return f"{quote(row.cell(column.index))} (row {row.number}, column {column.title})"
