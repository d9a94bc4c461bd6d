"""Tables with a column for each laboratory."""

from collections.abc import Mapping

from kcjax._files.grid import HEADER_WITHIN, Grid, Row, without
from kcjax._files.layout.header import Found, find_header
from kcjax._files.layout.values import replicate_columns
from kcjax._files.words.columns import UNCERTAINTIES, fields_of, having
from kcjax._files.words.headings import parse_header
from kcjax._files.words.notation import has_spread, is_number


def transpose(grid: Grid, chosen: Mapping[str, str]) -> tuple[Grid, list[Row]] | None:
    """Turn a table whose headers run down its first column. Also return the rows around it."""
    if not 1 < len(grid.rows) <= HEADER_WITHIN:
        return None
    full = [row for row in grid.rows if sum(map(is_number, row.cells)) > 1]
    if not full:
        return None
    first = min(row.indent() for row in full)
    band = _band(grid.rows, full, first)
    headers = Row(first + 1, _headers(band, first))
    down, across = find_header([headers], chosen), find_header(grid.rows, chosen)
    if across and grid.rows[across.position] not in full and _is_upright(across, down):
        return None
    if not _runs_down(headers, down, across, band[0], full[0]):
        return None
    return _turned(grid, band, headers), without(grid.rows, band)


def _runs_down(
    headers: Row, down: Found | None, across: Found | None, top: Row, numbers: Row
) -> bool:
    """Recognise "Lab, Value, u" down the left, or "Lab, Run 1, Run 2" where no row is a header."""
    own = list(map(parse_header, headers.cells))
    fields = fields_of(down.columns if down else own)
    uncertain = fields & set(UNCERTAINTIES) or any(map(has_spread, numbers.cells))
    if across:
        return bool(uncertain and down)
    worded = down or _heads_rows(fields, top, headers, headers.number - 1)
    return bool((uncertain and worded) or replicate_columns(own))


def _is_upright(across: Found, down: Found | None) -> bool:
    """Recognise "Lab, Value, u" above the rows. "Lab, Value" yields to a fuller header."""
    fuller = down and having(down.columns, *UNCERTAINTIES)
    return across.score > 1 and bool(having(across.columns, *UNCERTAINTIES) or not fuller)


def _heads_rows(fields: set[str], top: Row, headers: Row, first: int) -> bool:
    """Recognise "Lab, Zinc, u" down the left, where no word for the values is known."""
    names = not any(parse_header(cell).field for cell in top.cells[first + 1 :])
    hinted = fields & set(UNCERTAINTIES) or headers.cell(0) != top.cell(first)
    return len(fields) > 1 or bool(names and hinted)


def _band(rows: list[Row], full: list[Row], first: int) -> list[Row]:
    """Return the table's rows, without its title and notes."""
    width = max(len(row.filled()) for row in full)
    return [r for r in rows if 2 * len(r.filled()) > width or _is_sparse(r, first, full[0])]


def _turned(grid: Grid, band: list[Row], headers: Row) -> Grid:
    rows = [
        Row(
            index + 1,
            tuple(row.cell(index) for row in band) if index >= headers.number else headers.cells,
            hidden=index in grid.hidden_columns,
            struck=frozenset(i for i, row in enumerate(band) if index in row.struck),
        )
        for index in range(headers.number - 1, max(len(row.cells) for row in band))
    ]
    return Grid([row for row in rows if any(row.cells)], grid.separator)


def _is_sparse(row: Row, first: int, numbers: Row) -> bool:
    """Tell a row with few cells, such as a mark on one laboratory, from a title or a note."""
    header = row.cell(first)
    if not any(row.cells[first + 1 :]):
        return False
    brief = row.number > numbers.number and header.count(" ") < 3 and ":" not in header
    return (brief and header[:1].isalpha()) or parse_header(header).field not in ("", "date")


def _headers(band: list[Row], first: int) -> list[str]:
    """Return the first column, whose top cell may head that column and not the names beside it."""
    corner, *rest = (row.cell(first) for row in band)
    field = parse_header(corner).field
    beside = [parse_header(cell).field for cell in (*band[0].cells[first + 1 :], *rest)]
    numbered = field == "replicate" and all(map(str.isdigit, rest)) and not any(beside)
    if numbered and all(is_number(cell) for row in band[1:] for cell in row.cells if cell):
        return ["Lab", *(f"{corner} {number}" for number in rest)]
    names = field == "measurand" and "lab" not in beside and len(set(rest)) == len(rest)
    return ["Lab" if names else corner, *rest]
