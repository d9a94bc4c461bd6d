"""Find the values by their content, where no header says which they are."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count, pairwise

from kcjax._files.account import Account
from kcjax._files.grid import Row
from kcjax._files.layout.measurands import is_element, name_of
from kcjax._files.layout.table import BLANK, counts_rows, holds_numbers, texts_of
from kcjax._files.messages import ReadError, listing, offering_raw, quote
from kcjax._files.words.columns import (
    SCATTERS,
    UNCERTAINTIES,
    Column,
    changed,
    having,
    is_chosen,
    titles,
)
from kcjax._files.words.headings import parse_header
from kcjax._files.words.notation import has_spread, is_number
from kcjax._files.words.vocabulary import DATED, INCIDENTAL, LIKE_UNCERTAINTY, PROPERTY

MOST_OFFERED = 12
_TRIAL = re.compile(
    "r|aliquot|trial|reading|obs|determination|messung|bestimmung|essai|mesure|ensayo|medida|misura"
)


def could_be_values(rows: list[Row], column: Column) -> bool:
    """Tell whether an unknown column holds numbers that nothing else accounts for."""
    named = column.says(INCIDENTAL) and not re.fullmatch("[A-Z][a-z]?", column.header)
    uncertain = column.says(LIKE_UNCERTAINTY) and not is_element(column)
    if column.field or column.dismissed or column.k or named or uncertain:
        return False
    flags = set(texts_of(rows, column)) <= {"0", "1", ""}
    return holds_numbers(rows, column) and not flags and not counts_rows(rows, column)


def could_be_analyte(rows: list[Row], column: Column) -> bool:
    """Tell whether a column could be values, as a pH or a Density can beside other analytes."""
    return could_be_values(rows, column) or (column.says(PROPERTY) and _is_free(rows, column))


def with_values(
    columns: list[Column], body: list[Row], raw: bool, account: Account
) -> list[Column]:
    """Return the columns with at least one of values, or ask which it is."""
    columns = _as_elements(columns, body)
    if having(columns, "value"):
        return columns
    rows = [row for row in body if any(map(is_number, row.cells[: len(columns)]))]
    columns, taken = _by_content(columns, rows, raw)
    if not taken:
        raise _no_values(columns, rows or body, raw)
    if len(taken) > 1:
        what = "the values of one measurand each"
        answers = [c.taken_as("value", f"Only {c.title} is wanted") for c in taken[:4]]
        tags = {column: name_of(column.header) for column in taken}
    else:
        what, tags = "the values", {taken[0]: ""}
        answers = [c.as_values() for c in dict.fromkeys([*taken, *_candidates(columns, rows)])]
    account.doubt(
        f"Took {titles(taken)} for {what}, since no header is a known word for a value.",
        *answers,
    )
    return [replace(c, field="value", measurand=tags[c]) if c in tags else c for c in columns]


def _by_content(
    columns: list[Column], rows: list[Row], raw: bool
) -> tuple[list[Column], list[Column]]:
    """Return the columns, and the values: Pb in "Lab, Pb, u", and Pb and pH among replicates."""
    headed = [column for column in columns if column.header]
    found = list(filter(partial(could_be_values, rows), headed))
    if having(columns, *SCATTERS):
        return columns, _beside_uncertainty(columns, found, rows)
    if labs := _repeated_labs(columns, rows):
        counters = [c for c in found if _numbers_replicates(labs, texts_of(rows, c))]
        taken = [c for c in headed if could_be_analyte(rows, c) and c not in counters]
        return changed(columns, counters[:1], field="replicate"), taken
    if raw and len(found) == 1:
        return columns, found
    return columns, [column for column in found if any(map(has_spread, texts_of(rows, column)))]


def _beside_uncertainty(
    columns: list[Column], found: list[Column], rows: list[Row]
) -> list[Column]:
    """Return the one unknown column that varies, or else a Density or an Error that precedes u."""
    chosen = is_chosen(columns, *UNCERTAINTIES)
    before = [
        column
        for column, after in pairwise(columns)
        if after.field in UNCERTAINTIES and after.chosen == chosen
        if not (column.chosen or column.says(DATED))
        if _is_free(rows, column.with_field("") if column.name == "error" else column)
    ]
    varying = [[c for c in some if len(set(texts_of(rows, c))) > 1] for some in (found, before)]
    likely = varying[0] or varying[1] or before or found
    return likely if len(likely) == 1 else []


def _candidates(columns: list[Column], rows: list[Row]) -> list[Column]:
    """Return every column that could be the values, the likeliest first."""
    free = [c for c in columns if not (c.field or c.dismissed) and holds_numbers(rows, c)]
    free = [column for column in free if not counts_rows(rows, column)] or free
    return sorted(free, key=lambda column: not could_be_values(rows, column))[:MOST_OFFERED]


def _is_free(rows: list[Row], column: Column) -> bool:
    numeric = holds_numbers(rows, column) and not counts_rows(rows, column)
    return bool(column.header) and not (column.field or column.dismissed) and numeric


def _repeated_labs(columns: list[Column], rows: list[Row]) -> list[str]:
    """Return each row's laboratory, if there are enough rows for replicates."""
    labs = next((texts_of(rows, column) for column in columns if column.field == "lab"), [])
    return labs if 2 * len(set(labs)) <= len(rows) else []


def _as_elements(columns: list[Column], rows: list[Row]) -> list[Column]:
    """Take N, S, K or U for chemical elements, among replicates of nothing but elements."""
    if any(c.chosen or c.field in ("measurand", "artefact") for c in columns):
        return columns
    elements = [column for column in filter(is_element, columns) if not column.dismissed]
    known = [column for column in columns if column.numeric]
    valued = having(known, "value")
    if len(elements) < 2 or not set(known) <= set(elements) or (valued and known == elements):
        return columns
    counts = any(all(map(str.isdigit, texts_of(rows, column))) for column in known)
    if counts or not _repeated_labs(columns, rows):
        return columns
    return changed(columns, known, field="")


def _numbers_replicates(labs: list[str], texts: list[str]) -> bool:
    """Recognise a column that runs 1, 2, 3 within each laboratory."""
    counters: defaultdict[str, Iterator[int]] = defaultdict(lambda: count(1))
    return texts == [str(next(counters[lab])) for lab in labs]


def _no_values(columns: list[Column], rows: list[Row], raw: bool) -> ReadError:
    if any(column.header for column in columns):
        found = f"The columns are {titles(c for c in columns if c.header)}."
    else:
        likeliest = max(rows[:200], key=lambda row: len(row.filled()))
        found = f"Row {likeliest.number} has {listing([quote(c) for c in likeliest.cells if c])}."
    message = f"Found no column of values. {found} Head the columns 'lab', 'value' and 'u'."
    analytes = any(c.header and could_be_values(rows, c) for c in columns)
    certain = having(columns, *UNCERTAINTIES)
    return ReadError(
        offering_raw(message) if analytes and not (raw or certain) else message,
        *(column.as_values() for column in _candidates(columns, rows)),
    )


def replicate_columns(columns: list[Column], raw: bool = False) -> list[Column]:
    """Return the columns x1, x2, ... or Run 1, Run 2, ... of a table with no other results."""
    if having(columns, "value") or (having(columns, *SCATTERS) and not raw):
        return []
    stems = {
        column: "replicate" if _TRIAL.fullmatch(match[1]) else parse_header(match[1]).field
        for column in columns
        if not column.dismissed and (match := re.fullmatch(r"(\D+)\d+", column.name))
    }
    found = [column for column, field in stems.items() if field in ("value", "replicate")]
    return found if len(found) > 1 and len({column.unit for column in found}) == 1 else []


def stack_replicates(rows: list[Row], replicates: list[Column]) -> list[Row]:
    """Give each replicate a row, in the first of their columns. A row without any stays."""
    return [
        row.with_cell(replicates[0].index, text)
        for row in rows
        for text in [row.cell(c.index) for c in replicates if row.cell(c.index) not in BLANK]
        or [""]
    ]
