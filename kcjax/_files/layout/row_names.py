"""Know a row by what it says, so that a decision about it survives inserted and sorted rows.

A name is a list of cells: "PTB | Pb". A number, and any cell that is no laboratory, measurand or
artefact, follows its column's name: "lab=3 | replicate=2". "copy=2" is the second of identical
rows, and "*" is all that match.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, cached_property

from kcjax._files.grid import Row
from kcjax._files.layout.table import counts_rows, filled_down, holds_numbers, texts_of
from kcjax._files.messages import FORGET, Answer, ReadError, listing, quote, typable
from kcjax._files.options import ROW_OPTIONS, Options
from kcjax._files.words.columns import NAMING, Column
from kcjax._files.words.notation import is_number

_STALE = "What was decided about it no longer applies"
Layout = Callable[[], tuple[list[Column], list[Row]]]


class RowNames:
    """The names of a grid's rows. `layout` gives the columns and the rows below their header."""

    def __init__(self, rows: list[Row], layout: Layout):
        self.rows, self.layout = rows, cache(layout)
        self.cells, self.index = cache(self._cells), cache(self._index)
        self.matching = cache(self._matching)

    @cached_property
    def naming(self) -> list[Column]:
        """The columns that every name holds."""
        columns, body = self.layout()
        best = sorted(columns, key=lambda column: (not column.chosen, column.rank))
        found = [next((c for c in best if c.field == field), None) for field in NAMING]
        texts = (c for c in columns if not c.field and not holds_numbers(body, c))
        found[0] = found[0] or next((c for c in texts if any(texts_of(body, c))), None)
        return list(filter(None, found))

    @cached_property
    def further(self) -> list[Column]:
        """The columns that tell namesakes apart, with those last that may be corrected."""
        columns, body = self.layout()
        others = [c for c in columns if c not in self.naming and not counts_rows(body, c)]
        return sorted(others, key=lambda c: (c.field != "replicate", c.numeric, c.is_harmless()))

    def _cells(self, column: Column) -> dict[int, str]:
        body = self.layout()[1]
        cells = {row.number: row.cell(column.index) for row in self.rows}
        if column in self.naming:
            cells.update(zip(map(int, body), filled_down(texts_of(body, column)), strict=True))
        return {number: typable(text) for number, text in cells.items()}

    def _index(self, column: Column) -> dict[str, set[int]]:
        index = defaultdict(set)
        for number, text in self.cells(column).items():
            index[text].add(number)
        return index

    def _matching(self, part: str) -> set[int]:
        found = [self.index(column).get(part, ()) for column in self.naming]
        for column in self.layout()[0]:
            for tag in self._tags(column):
                if part.startswith(tag):
                    found.append(self.index(column).get(part.removeprefix(tag), ()))
        return set().union(*found)

    def _among(self, parts: list[str]) -> set[int]:
        found = sorted(map(self.matching, parts), key=len)
        return set.intersection(*found) if found else {row.number for row in self.rows}

    def names(self, numbers: Iterable[int]) -> list[str]:
        """Return names that mean these rows and no others."""
        wanted = set(numbers)
        return list(dict.fromkeys(self._name(number, wanted) for number in sorted(wanted)))

    def _name(self, number: int, wanted: set[int]) -> str:
        parts = []
        for column in self.naming:
            if text := self.cells(column)[number]:
                bare = not is_number(text) and "=" not in text and text != "*"
                parts.append(text if bare else self._tags(column)[0] + text)
        found = self._among(parts)
        if parts and len(found) > 1 and found <= wanted:
            return " | ".join([*parts, "*"])
        for column in self.further if len(found) > 1 else ():
            if len(found) > 1 and (text := self.cells(column)[number]):
                part = self._tags(column)[0] + text
                if (fewer := found & self.matching(part)) != found:
                    parts, found = [*parts, part], fewer
        if len(found) > 1 or not parts:
            parts.append(f"copy={sorted(found).index(number) + 1}")
        return " | ".join(parts)

    def _numbers(self, name: int | str) -> list[int]:
        if isinstance(name, int):
            return [name]
        *parts, last = (" ".join(part.split()) for part in name.split("|"))
        if last.startswith("copy=") and (copy := last.removeprefix("copy=")).isdecimal():
            found = sorted(self._among(parts))[int(copy) - 1 : int(copy)]
        else:
            found = sorted(self._among(parts if last == "*" else [*parts, last]))
        if len(found) > 1 and last != "*":
            each = [quote(self._name(number, set())) for number in found[:6]]
            raise ReadError(
                f"{quote(name)} could be any of {len(found)} rows. Name one, as in "
                f"{listing(each)}, or all, as {quote(f'{name} | *')}.",
                Answer(_STALE, {FORGET: [name]}),
                rows=found,
            )
        return found

    def look_up(self, options: Options) -> Options:
        """Return the options with numbers in place of names."""
        given = [sorted(getattr(options, each), key=str) for each in ROW_OPTIONS]
        found = {name: self._numbers(name) for names in given for name in names}
        if stale := [name for name, numbers in found.items() if not numbers]:
            raise ReadError(
                f"No row of the file is {listing(list(map(quote, stale)), 12, ' or ')}.",
                Answer(_STALE, {FORGET: stale}),
            )
        keep, exclude, drop = (
            frozenset(n for name in names for n in found[name]) for names in given
        )
        if twice := keep & exclude | keep & drop | exclude & drop:
            raise ReadError(
                f"Row {min(twice)} can be kept, excluded or dropped, but only one of these."
            )
        if absent := (keep | exclude | drop) - {row.number for row in self.rows}:
            raise ReadError(
                f"There is nothing in row {min(absent)}. Rows have the numbers that an editor "
                f"shows, and the last is {self.rows[-1].number}."
            )
        return options._replace(keep_rows=keep, exclude_rows=exclude, drop_rows=drop)

    def _tags(self, column: Column) -> list[str]:
        """Return the ways to name a column. The first seldom changes with what it is taken for."""
        fixed = column in self.naming or column.field in ("value", "replicate")
        tags = (column.field if fixed else "", column.name, f"no. {column.number}")
        return [f"{typable(tag)}=" for tag in tags if tag]
