"""A reading laid out for the page, with each doubt beside the cells that it concerns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from kcjax._evaluation.measurands import Correlation
from kcjax._evaluation.settings import reading_options
from kcjax._files.messages import ReadError
from kcjax._files.preview import MEANINGS, Preview
from kcjax._names import parameter_label, value_label
from kcjax._views.tables import counted
from kcjax._web.desk import Desk, Path, found_at

Doubt = Mapping[str, Any]
_FIRST_ROWS = 12  # that are shown unasked, beside those that need a look
_REMARKS = {"result": "", "header": "", "excluded": "excluded"}
_SAID = {
    "k": "k is {}",
    "sheet": "sheet “{}” is read",
    "ignore": "column “{}” is not used",
    "keep_rows": "row “{}” counts",
    "exclude_rows": "row “{}” is excluded",
    "drop_rows": "row “{}” is not a result",
}


class Row(NamedTuple):
    """A row of the file. Each cell is its text and its class on the page."""

    number: int
    role: str
    cells: list[tuple[str, str]]
    later: bool

    @property
    def remark(self) -> str:
        """What became of the row."""
        return _REMARKS.get(self.role, "not read")


@dataclass
class Grid:
    """All that the page shows of a reading."""

    verdict: str
    error: Doubt | None = None
    doubts: Sequence[Doubt] = ()
    notes: Sequence[str] = ()
    sheets: Sequence[str] = ()
    sheet: str | None = None
    columns: Sequence[Mapping[str, Any]] = ()
    rows: Sequence[Row] = ()
    unshown: int = 0
    doubts_after: dict[int, list[Doubt]] = field(default_factory=dict)
    """By the number of the row that they follow. Those under 0 come first."""

    @property
    def later(self) -> int:
        """How many rows are shown only on request."""
        return sum(row.later for row in self.rows)

    @staticmethod
    def meanings(column: Mapping[str, Any]) -> dict[str, str]:
        """Return the entries of a column's selector, which include its present meaning."""
        meaning = column["meaning"]
        own = meaning.replace("shared_", "Shared part: ", 1)
        return MEANINGS if meaning in MEANINGS else MEANINGS | {meaning: own}


def _concerns(doubt: Doubt, row: Mapping[str, Any], column: int) -> bool:
    rows, columns = doubt["rows"], doubt["columns"]
    if not rows:
        return column in columns and row["role"] in ("header", "result", "excluded")
    return row["number"] in rows and (not columns or column in columns)


def _rows(plain: Mapping[str, Any]) -> list[Row]:
    marks = [("faulty", plain["error"])] if plain["error"] else []
    marks += [("doubted", doubt) for doubt in plain["doubts"]]
    marks = [(mark, doubt | {"rows": set(doubt["rows"])}) for mark, doubt in marks]
    named = {number for _, doubt in marks for number in sorted(doubt["rows"])[:_FIRST_ROWS]}
    rows = []
    for position, row in enumerate(plain["rows"]):
        cells = []
        for text, column in zip(row["cells"], plain["columns"], strict=False):
            found = (mark for mark, doubt in marks if _concerns(doubt, row, column["number"]))
            mark = next(found, "" if column["meaning"] else "unused")
            cells.append((" ".join(text.splitlines()), mark))
        later = position >= _FIRST_ROWS and len(plain["rows"]) > 1.5 * _FIRST_ROWS
        later = later and row["role"] in ("result", "excluded") and row["number"] not in named
        rows.append(Row(row["number"], row["role"], cells, later))
    return rows


def _failure(error: Doubt) -> str:
    return "A question for you" if error["answers"] else "It cannot be read"


def table_grid(seen: Preview, labs: bool) -> Grid:
    """Lay out the reading of a table of results, whose labels may be laboratories."""
    plain = seen.to_plain()
    rows = _rows(plain)
    shown = {row.number for row in rows if not row.later}
    header = max((row.number for row in rows if row.role == "header"), default=0)
    after: dict[int, list[Doubt]] = {}
    for doubt in plain["doubts"]:
        place = max(shown.intersection(doubt["rows"]), default=header if doubt["columns"] else 0)
        after.setdefault(place, []).append(doubt)
    same = ("error", "doubts", "sheets", "sheet", "columns", "notes")
    return Grid(
        _failure(plain["error"])
        if seen.table is None
        else _verdict(seen.table, labs, plain["doubts"]),
        **{name: plain[name] for name in same},
        rows=rows,
        unshown=plain["more_rows"],
        doubts_after=after,
    )


def _verdict(table: pd.DataFrame, labs: bool, doubts: Sequence[Doubt]) -> str:
    laboratories = counted(table.index.nunique(), "laboratory", "laboratories")
    words = [laboratories if labs else counted(len(table), "result")]
    if "measurand" in table:
        words.append(counted(table["measurand"].nunique(), "measurand"))
    words.append(f"{counted(len(doubts), 'doubt')} to check" if doubts else "no doubts")
    return ", ".join(words)


def correlation_grid(read: Correlation | ReadError) -> Grid:
    """Lay out the pairs that a file of correlations gave, or why it gave none."""
    if isinstance(read, ReadError):
        return Grid(_failure(error := read.doubt.to_plain()), error=error)
    pairs = [f"{a} and {b}: r = {r:g}" for (a, b), r in read.items() if r]
    notes = pairs[:_FIRST_ROWS]
    if rest := len(pairs) - len(notes):
        notes.append(f"and {rest:,} more")
    return Grid(counted(len(pairs), "correlated pair"), notes=notes)


class Statement(NamedTuple):
    """Something that was said about a file, and where the settings hold it."""

    words: str
    path: Path
    entry: Any = None
    """Which entry it is, if the setting is a list."""


def statements(desk: Desk, purpose: str) -> Iterator[Statement]:
    """Put into words what was said about the table in view."""
    for path in dict.fromkeys([(purpose,), desk.reading(purpose)]):
        for name, given in reading_options(found_at(desk.settings, path, {})).items():
            words = _SAID.get(name, parameter_label(name).lower() + ": {}")
            if name == "columns":
                for meaning, key in given.items():
                    words = f"column “{key}” is “{MEANINGS.get(meaning, meaning)}”"
                    yield Statement(words, (*path, name, meaning))
            elif isinstance(given, list):
                yield from (Statement(words.format(each), (*path, name), each) for each in given)
            else:
                text = given if isinstance(given, str) else value_label(given)
                yield Statement(words.format(text), (*path, name))
