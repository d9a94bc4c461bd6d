"""The record of one reading: what became of each row and column, and what is in doubt."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from kcjax._files.grid import Row
from kcjax._files.messages import Answer, Doubt, Numbered, distinct, listing, quote
from kcjax._files.options import ROW_OPTIONS
from kcjax._files.words.columns import Column


@dataclass
class Account:
    """Filled in as reading proceeds, so that it also describes a reading that fails."""

    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    transposed: bool = False
    rows: Sequence[Row] = ()
    roles: dict[int, str] = field(default_factory=dict)
    """By row number. A row that is not listed is a result."""
    columns: dict[int, Column] = field(default_factory=dict)
    table_rows: list[list[int]] = field(default_factory=list)
    """For each row of the table, the rows of the file that it came from."""
    name_rows: Callable[[Iterable[int]], list[Any]] = list
    """Gives the texts by which the options know some rows."""
    title: str = ""

    def note(self, text: str) -> None:
        """Record something that was skipped or assumed, and is not in doubt."""
        if text not in self.notes:
            self.notes.append(text)

    def doubt(
        self, message: str, *answers: Answer | None, rows: Numbered = (), columns: Numbered = ()
    ) -> None:
        """Record a reading that is likely, but not certain. An answer of None does not apply.

        Rows and columns need only be given where they are not those that the answers concern.
        """
        cures = tuple(filter(None, answers))
        # Two signs of one trouble have the same answers, and one warning is enough.
        if not any(message == old.message or cures == old.answers != () for old in self.doubts):
            self.doubts.append(Doubt(message, cures, distinct(rows), distinct(columns)))

    def placed(self, doubt: Doubt) -> Doubt:
        """Add the rows and columns that a doubt's answers concern, and give those rows names."""
        rows: list[int] = []
        keys: set[str] = set()
        answers = []
        for label, options in doubt.answers:
            own = {name: options[name] for name in ROW_OPTIONS if name in options}
            answers.append(Answer(label, options | {k: self.name_rows(v) for k, v in own.items()}))
            rows += chain(*own.values())
            keys.update((options.get("columns") or {}).values(), options.get("ignore", ()))
        columns = distinct(column for column in self.columns.values() if column.key in keys)
        return Doubt(
            doubt.message, tuple(answers), doubt.rows or distinct(rows), doubt.columns or columns
        )

    def cast(self, role: str, rows: Numbered) -> None:
        """Record what some rows are."""
        self.roles |= dict.fromkeys(map(int, rows), role)

    def set_aside(self, role: str, rows: Sequence[Row], why: str) -> None:
        """Record and note rows that are not results."""
        self.cast(role, rows)
        for row in rows[:20]:
            self.note(f"Ignored row {row.number} {why}: {quote(row.text())}.")
        if rest := [str(row.number) for row in rows[20:]]:
            self.note(f"Ignored {len(rest)} more rows {why}: {listing(rest, 50)}.")

    def describe(self, columns: Iterable[Column]) -> None:
        """Record what some columns are taken for."""
        self.columns |= {column.index: column for column in columns if not column.inline}
