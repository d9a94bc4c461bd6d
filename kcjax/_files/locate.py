"""Find the table in a grid: its header, its columns, and where it ends."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from kcjax._files.grid import Grid, Row
from kcjax._files.headings import NUMERIC, TOTALS, UNCERTAINTIES, Column, read_headers
from kcjax._files.messages import ReadError, column_option, listing, quote
from kcjax._files.notation import has_spread, is_number

HEADER_WITHIN = 200
_WIDEST = 1000

_SUMMARY = re.compile(
    r"(?i)(?:(?:weighted |arithmetic |grand )?(?:mean|average)|median|kcrv|totals?|sum|"
    r"(?:reference|consensus|assigned) value|std\.? ?dev\.?|standard deviation)(?: ?\(.*\))?:?"
)
_REMARK = re.compile(r"(?i)[#*†‡]|//|(?:notes?|sources?|remarks?|comments?)\b|[^:]*:(?: |$)")
_CAPTION = re.compile(r"(?i)# |//|(?:notes?|sources?|remarks?|comments?)\b|.*:$")
_STARTS_AS_NUMBER = re.compile(r"[-−+~]?[.,]?\d(?!\)|\.? \w+ \w+ )")
_FAILED_RESULT = re.compile(r"(?i)[<>≤≥]|#[a-z]|(?:n\.? ?/?[adr]\.?|nan|[-–—?]+)$")


class Header(NamedTuple):
    """A header row: its place among the rows, and how many fields it names."""

    position: int
    columns: list[Column]
    score: int


class Table(NamedTuple):
    """The columns in use, by field, and the rows of results."""

    columns: dict[str, Column]
    rows: list[Row]
    misshapen: dict[int, str]
    separator: str | None
    ignored: Sequence[Column] = ()


def find_header(rows: Sequence[Row], chosen: Mapping[str, str]) -> Header | None:
    """Return the row that names most fields, of those above the first numbers."""
    best = None
    for position, row in enumerate(rows[:HEADER_WITHIN]):
        cells = row.cells[:_WIDEST]
        if best and best.score > 1 and _has_result(row, best.columns):
            break
        columns = read_headers(cells, chosen)
        fields = {column.field for column in columns} - {""}
        if "value" in fields and (best is None or len(fields) >= best.score):
            best = Header(position, columns, len(fields))
    return best


def _has_result(row: Row, columns: Sequence[Column]) -> bool:
    return any(is_number(row.cell(c.index)) for c in columns if c.field == "value")


def implied_header(rows: Sequence[Row], separator: str | None) -> list[Column] | None:
    """Name the columns of bare text: an optional name, then a value and its uncertainty."""
    if not rows:
        return None
    cells = rows[0].cells
    shape = "".join("p" if has_spread(c) else "n" if is_number(c) else "t" for c in cells[:4])
    if not re.fullmatch("t?(nn|p)", shape):
        return None
    if separator == "," and shape.endswith("nn") and not any("." in r.text() for r in rows[:50]):
        return None  # 1,5 may be one number.
    fields = ["lab"] * shape.count("t") + ["value", "unstated"]
    return [Column(f"no. {i + 1}", i, field) for i, field in enumerate(fields[: len(cells)])]


def locate_table(grid: Grid, chosen: Mapping[str, str], notes: list[str]) -> Table:
    """Separate the results from the titles and notes around them."""
    header = find_header(grid.rows, chosen)
    if header:
        _note_lines(notes, "above the table", grid.rows[: header.position])
        columns, rows = header.columns, grid.rows[header.position + 1 :]
        if rows and (merged := _with_unit_row(columns, rows[0], chosen)):
            notes.append(f"Read row {rows[0].number} as part of the header.")
            columns, rows = merged, rows[1:]
    elif not chosen and (implied := implied_header(grid.rows, grid.separator)):
        notes.append("The table has no header, so its columns were read by position.")
        columns, rows = implied, grid.rows
    else:
        raise _no_header(grid.rows, chosen)

    used = _select(columns, chosen)
    rows = _results_only(rows, used, notes)
    if not rows:
        raise ReadError("There are no results below the header.")
    if "lab" not in used and (names := _unnamed_labels(columns, used, rows)):
        used["lab"] = names
    taken = {column.index for column in used.values()}
    filled = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    named = {column.index: column for column in columns if column.header}
    ignored = [named.get(i) or Column(f"no. {i + 1}", i) for i in sorted(filled - taken)]
    if ignored:
        notes.append(f"Ignored columns: {listing([quote(c.header) for c in ignored], 30)}.")
    return Table(used, rows, _misshapen(rows, columns, grid.separator), grid.separator, ignored)


def _no_header(rows: Sequence[Row], chosen: Mapping[str, str]) -> ReadError:
    if not rows:
        return ReadError("The file is empty.")
    likeliest = max(rows[:HEADER_WITHIN], key=lambda row: sum(map(bool, row.cells)))
    found = f"Row {likeliest.number} has {listing([quote(c) for c in likeliest.cells if c])}."
    if "value" in chosen:
        return ReadError(f"There is no column {chosen['value']!r}. {found}")
    return ReadError(
        f"Found no column of values. {found} Head the columns 'lab', 'value' and 'u', "
        f"or name yours with {column_option('value')}."
    )


def _with_unit_row(
    columns: list[Column], row: Row, chosen: Mapping[str, str]
) -> list[Column] | None:
    """Join a second header row, of units or of "k=2", to the first."""
    below = [cell for c in columns if c.field in NUMERIC and (cell := row.cell(c.index))]
    if not below or any(is_number(cell) or _FAILED_RESULT.match(cell) for cell in below):
        return None
    labels = [row.cell(column.index) for column in columns if column.field == "lab"]
    if any(labels) or not (labels or all(cell[0] in "([/" for cell in below)):
        return None
    joined, renamed = [], dict(chosen)
    for column in columns:
        cell = row.cell(column.index) if column.field in NUMERIC else ""
        extra = cell if cell[:1] in "([/" else f"({cell})"
        joined.append(f"{column.header} {extra}".strip())
        if column.chosen:
            renamed |= {f: joined[-1] for f in chosen if f.removesuffix("_rel") == column.field}
    merged = read_headers(joined, renamed)
    # The second row may add a unit, but must not make a column unknown.
    known = all(new.field for old, new in zip(columns, merged, strict=True) if old.field)
    return merged if known else None


def _select(columns: list[Column], chosen: Mapping[str, str]) -> dict[str, Column]:
    """Pick one column for each field."""
    for field, header in chosen.items():
        if not any(c.chosen and c.field == field.removesuffix("_rel") for c in columns):
            names = listing([quote(column.header) for column in columns if column.header], 30)
            raise ReadError(f"There is no column {header!r} for {field}. The columns are {names}.")
    if any(column.chosen and column.field in TOTALS for column in columns):
        columns = [column for column in columns if column.chosen or column.field not in TOTALS]

    def precedence(column: Column) -> tuple[bool, bool, int]:
        fraction = column.field in UNCERTAINTIES and column.unit in ("%", "ppm")
        return not column.chosen, column.relative or fraction, column.rank

    used: dict[str, Column] = {}
    for column in sorted((column for column in columns if column.field), key=precedence):
        first = used.setdefault(column.field, column)
        # "Value" beside "Mean" is a real choice, as "Laboratory" beside "Name" is not.
        depth = 2 if column.field == "value" and column.name[:4] in ("mean", "aver") else 3
        tie = precedence(first)[:depth] == precedence(column)[:depth]
        if first is not column and tie and column.field != "lab":
            field = column.field.replace("unstated", "U")
            raise ReadError(
                f"Columns {quote(first.header)} and {quote(column.header)} could both be {field}. "
                f"Rename one, or choose with {column_option(field, first.header)}."
            )
    return used


def _unnamed_labels(
    columns: list[Column], used: dict[str, Column], rows: list[Row]
) -> Column | None:
    """Take the only unknown column of text to the left of the values for the names."""
    texts = [
        column
        for column in columns[: used["value"].index]
        if not column.field
        and any((cell := row.cell(column.index)) and not is_number(cell) for row in rows)
    ]
    if len(texts) != 1:
        return None
    return replace(texts[0], field="lab", header=texts[0].header or f"no. {texts[0].index + 1}")


def _results_only(rows: list[Row], used: dict[str, Column], notes: list[str]) -> list[Row]:
    """Set aside comments, summary rows and the notes below the table."""
    measured = [used[field].index for field in ("value", *UNCERTAINTIES) if field in used]

    def opening(row: Row) -> str:
        return next(filter(None, row.cells))

    def numbers(row: Row) -> list[bool]:
        return [is_number(row.cell(index)) for index in measured]

    def failed(row: Row) -> bool:
        return not _CAPTION.match(opening(row)) and any(
            _FAILED_RESULT.match(cell) or _STARTS_AS_NUMBER.match(cell)
            for cell in map(row.cell, measured)
        )

    def is_remark(row: Row) -> bool:
        return bool(_REMARK.match(opening(row))) and not all(numbers(row)) and not failed(row)

    end = len(rows)
    while end and (is_remark(rows[end - 1]) or not any(numbers(rows[end - 1]))):
        end -= 1
    # A last laboratory without a result is an error to report, not a note to pass over.
    start, apart = end, False
    for position in range(start, len(rows)):
        row = rows[position]
        apart |= position > 0 and row.number > rows[position - 1].number + 1
        words = opening(row).split()
        prose = len(words) > 3 and any(word.islower() and len(word) > 3 for word in words)
        if failed(row) or not (apart or prose or is_remark(row)):
            end = position + 1
        else:
            apart = True

    results, comments, summaries = [], [], []
    value = used["value"]
    for row in rows[:end]:
        if opening(row).startswith(("# ", "//")) and not all(numbers(row)):
            comments.append(row)
        elif "lab" in used and _SUMMARY.fullmatch(row.cell(used["lab"].index)):
            summaries.append(row)
        elif _is_header(row, value):
            raise ReadError(
                f"Row {row.number} is the header of a second table. Keep one table to a file or "
                "sheet, with a 'measurand' column if there are several."
            )
        else:
            results.append(row)
    _note_lines(notes, "as a comment", comments)
    _note_lines(notes, "as a summary, not a laboratory", summaries)
    _note_lines(notes, "below the table", rows[end:])
    return results


def _is_header(row: Row, value: Column) -> bool:
    cell = row.cell(value.index)
    if not cell[:1].isalpha():
        return False
    [column] = read_headers([cell], {})
    return column.field == "value" or column.name == value.name


def _misshapen(rows: list[Row], columns: list[Column], separator: str | None) -> dict[int, str]:
    """Find the rows of text whose cells may have slipped out of their columns."""
    if separator is None:
        return {}
    width = len(columns)
    named = max(column.index for column in columns if column.header) + 1
    faults = {}
    for row in rows:
        if separator.startswith(" "):
            slipped, cause = len(row.cells) != width, "separate the columns by tabs or semicolons"
        else:
            split_number = separator == "," and any(map(is_number, row.cells[named:]))
            slipped = split_number or any(row.cells[width:])
            cause = f"a name or number that contains {separator!r} needs quotation marks"
        if slipped:
            faults[row.number] = (
                f"{quote(row.text())} has {len(row.cells)} cells under {named} headers; {cause}"
            )
    return faults


def _note_lines(notes: list[str], where: str, rows: Sequence[Row]) -> None:
    notes += [f"Ignored row {row.number} {where}: {quote(row.text())}." for row in rows[:20]]
    if rest := [str(row.number) for row in rows[20:]]:
        notes.append(f"Ignored {len(rest)} more rows {where}: {listing(rest, 50)}.")
