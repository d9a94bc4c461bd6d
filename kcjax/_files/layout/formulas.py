"""Cells of a workbook that may not be what they seem: idle formulas, and scaled numbers."""

from kcjax._files.grid import UNCALCULATED, Disguised, IdleZero
from kcjax._files.layout.table import Table
from kcjax._files.messages import quote, row_answer
from kcjax._files.words.columns import MEASURED

_CURE = "Open the workbook, recalculate all of it (Ctrl+Shift+F9 in LibreOffice) and save it."


def question_formulas(table: Table) -> None:
    """Question zeros among the results, and unknown columns that have nothing to judge them by."""
    if table.separator is not None:
        return
    measured = [c.index for c in (table.columns["value"], table.total()) if c]
    zeros = [r for r in table.rows if any(isinstance(r.cell(i), IdleZero) for i in measured)]
    if rows := table.options.unsettled(zeros):
        table.doubt(
            f"Read 0 in {table.name(rows)}, from a formula that may never have been calculated: "
            f"no formula on the sheet has any other result. {_CURE}",
            row_answer("It is 0", "keep", rows),
        )
    for column in table.open_columns():
        idle = all(t == UNCALCULATED or isinstance(t, IdleZero) for t in table.texts(column))
        if idle and not (column.field or column.is_harmless()):
            table.doubt(
                f"Did not use column {column.title}, whose formulas may never have been "
                f"calculated. {_CURE}",
                column.ignored(),
            )


def question_formats(table: Table) -> None:
    """Question numbers that the sheet shows divided by 1000, or under a conditional unit."""
    for field, column in table.columns.items() if table.separator is None else ():
        if field in MEASURED and not column.chosen:
            for text in [t for t in table.texts(column) if isinstance(t, Disguised)][:1]:
                table.doubt(
                    f"Read column {column.title} as it is stored, such as {quote(text)}, although "
                    "its format may show another number or unit.",
                    column.taken_as(field, "That is right"),
                )
