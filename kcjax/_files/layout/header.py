"""Find the header, over however many rows it runs."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from kcjax._files.grid import HEADER_WITHIN, WIDEST, Grid, Row
from kcjax._files.layout.choices import BY_PLACE, interpret, parse_row, with_keys
from kcjax._files.layout.measurands import tag_by_group
from kcjax._files.layout.stacked import (
    is_group_row,
    is_lower_row,
    is_unit_row,
    is_unit_row_above,
    join_rows,
    with_units,
)
from kcjax._files.options import Options
from kcjax._files.words.columns import TOTALS, Column, fields_of, having, places
from kcjax._files.words.headings import parse_header
from kcjax._files.words.notation import has_spread, is_number


class Found(NamedTuple):
    """A header row: its place among the rows, and how many fields it names."""

    position: int
    columns: list[Column]
    score: int


class Header(NamedTuple):
    """The columns, and the rows above, in and below the header."""

    columns: list[Column]
    above: list[Row]
    rows: list[Row]
    body: list[Row]


def find_header(rows: Sequence[Row], chosen: Mapping[str, str]) -> Found | None:
    """Return the row that names a value and most other fields, of those above the first numbers."""
    by_name = {field: name for field, name in chosen.items() if not BY_PLACE.fullmatch(name)}
    best = _fullest(rows[:HEADER_WITHIN], by_name)
    # A title such as "Results" is no header, where a row below has more known words.
    if best and best.score == 1 and (guess := guess_header(rows)):
        alone = len(rows[best.position].filled()) == 1
        return None if guess.score > (0 if alone else 1) else best
    return best


def _fullest(rows: Sequence[Row], chosen: Mapping[str, str]) -> Found | None:
    """Prefer "Lab, Value, u" to a title "Results" above it, and stop at its first value."""
    best = None
    for position, row in enumerate(rows):
        values: list[int] = places(best.columns, "value") if best and best.score > 1 else []
        if any(map(is_number, map(row.cell, values))):
            break
        if chosen or not _is_result(row):
            columns = interpret(parse_row(row.cells), chosen)
            fields = fields_of(columns)
            if "value" in fields and (best is None or len(fields) >= best.score):
                best = Found(position, columns, len(fields))
    return best


def _is_result(row: Row) -> bool:
    """Tell a row that is mostly numbers from a header such as "Lab, 10 V, u, 20 V, u"."""
    cells = row.cells[:WIDEST]
    numbers = sum(map(is_number, cells))
    words = (parse_header(cell) for cell in cells[1:] if cell[:1].isalpha())
    return numbers > 1 and 2 * numbers >= sum(map(bool, cells)) and not having(words, *TOTALS)


def guess_header(rows: Sequence[Row]) -> Found | None:
    """Return the row of words above the first numbers, where no word for a value is known."""
    best: Found | None = None
    for position, (row, below) in enumerate(pairwise(rows[:HEADER_WITHIN])):
        cells = row.cells[:WIDEST]
        if sum(map(bool, cells)) > 1 and not any(map(is_number, cells)):
            columns = parse_row(cells)
            score = len(fields_of(columns))
            units = best and best.position == position - 1 and is_unit_row(best.columns, row)
            if not units and (best is None or score >= best.score):
                best = Found(position, columns, score)
        wide = best and 2 * len(below.filled()) >= sum(bool(c.header) for c in best.columns)
        if wide and len(below.cells) > 1 and any(map(is_number, below.cells[:WIDEST])):
            return best
    return None


def implied_header(grid: Grid) -> list[Column] | None:
    """Name the columns of bare text: an optional name, then a value and its uncertainty."""
    if not grid.rows:
        return None
    cells = grid.rows[0].cells
    shape = "".join("p" if has_spread(c) else "n" if is_number(c) else "t" for c in cells[:4])
    if not re.fullmatch("t?(nn|p)", shape):
        return None
    if tuple(cells[1:]) == ("1", "2") and parse_header(cells[0]).field == "lab":
        return None  # A header that numbers replicates or samples.
    points = any("." in row.text() for row in grid.rows[:50])
    if grid.separator == "," and shape.endswith("nn") and not points:
        return None  # 1,5 may be one number.
    fields = ["lab"] * shape.count("t") + ["value", "unstated"]
    return [Column("", index, field) for index, field in enumerate(fields[: len(cells)])]


def read_header(grid: Grid, options: Options) -> Header:
    """Split the rows at the header. Bare rows have columns without one."""
    rows = grid.rows
    found = find_header(rows, options.columns)
    implied = None if found else implied_header(grid)
    found = found or (None if implied else guess_header(rows))
    if found and grid.separator and _lacks_corner(rows, found):
        row = rows[found.position]
        shifted = row._replace(cells=("", *row.cells))
        return read_header(grid._replace(rows=[shifted if r is row else r for r in rows]), options)
    if found:
        header = _with_neighbours(rows, found)
    else:
        width = min(max(len(row.cells) for row in rows[:HEADER_WITHIN]), WIDEST)
        header = Header(implied or [Column("", index) for index in range(width)], [], [], rows)
    return header._replace(columns=with_keys(header.columns))


def _lacks_corner(rows: list[Row], found: Found) -> bool:
    """Recognise R's write.table, whose header has no cell above the names of the rows."""
    header, *body = rows[found.position : found.position + HEADER_WITHIN]
    values = places(found.columns, "value")
    return bool(body and values) and all(
        len(row.cells) == len(header.cells) + 1
        and not is_number(row.cell(values[0]))
        and is_number(row.cell(values[0] + 1))
        and (values[0] == 0 or row.cell(0).isdigit())
        for row in body
    )


def _with_neighbours(rows: list[Row], found: Found) -> Header:
    """Join the rows above and below that belong to the header."""
    start, end = found.position, found.position + 1
    columns = parse_row(rows[start].cells)
    known = found.columns
    if start and is_unit_row_above(known, rows[start - 1]):
        start -= 1
        columns = with_units(columns, rows[start])
    elif start and is_group_row(rows[start - 1], rows[start]):
        start -= 1
        columns = join_rows(parse_row(rows[start].cells), rows[start + 1].cells, False)
    while end < min(len(rows), found.position + 3):
        row = rows[end]
        if is_unit_row(known, row):
            columns = with_units(columns, row)
        elif end == found.position + 1 and is_lower_row(known, row):
            columns = known = join_rows(columns, row.cells, True)
        else:
            break
        end += 1
    return Header(tag_by_group(columns), rows[:start], rows[start:end], rows[end:])
