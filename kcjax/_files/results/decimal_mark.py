"""Settle the decimal mark, which holds for the whole file."""

from kcjax._files.grid import Row
from kcjax._files.layout.table import Table
from kcjax._files.messages import ReadError, answer, quote
from kcjax._files.words.columns import Column
from kcjax._files.words.notation import decimal_marks

_ANSWERS = (
    answer("The decimal mark is the point", decimal="."),
    answer("The decimal mark is the comma", decimal=","),
)


_Cell = tuple[Column, Row]


def _evidence(tables: list[Table]) -> tuple[dict[str, _Cell], dict[str, _Cell]]:
    """Return the first cell that proves each mark, as 0,5 does, and that hints at it, as 1,234."""
    proof: dict[str, _Cell] = {}
    hint: dict[str, _Cell] = {}
    clash = False
    for column, rows in ((c, t.rows) for t in tables for c in t.columns.values() if c.numeric):
        hinted = set()
        for row in rows:
            for mark, proven in decimal_marks(row.cell(column.index)):
                (proof if proven else hint).setdefault(mark, (column, row))
                if not proven:
                    hinted.add(mark)
        clash |= len(hinted) == 2
    if len(proof) == 2 or clash:
        shown = hint if clash else proof
        raise _ask("The file mixes decimal marks: {} and {}.", shown["."], shown[","])
    return proof, hint


def _ask(message: str, *cells: _Cell) -> ReadError:
    columns, rows = zip(*cells, strict=True)
    return ReadError(message.format(*map(_place, cells)), *_ANSWERS, rows=rows, columns=columns)


def settle_mark(tables: list[Table]) -> str:
    """Find the mark from the columns of numbers, refusing to guess at 1,234."""
    separator, account = tables[0].separator, tables[0].account
    proof, hint = _evidence(tables)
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
        raise _ask(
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


def _place(cell: _Cell) -> str:
    column, row = cell
    return f"{quote(row.cell(column.index))} (row {row.number}, column {column.title})"
