"""Read the correlations between laboratories: `read_correlation`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kcjax._files.account import Account
from kcjax._files.formats import as_text
from kcjax._files.formats.delimited import split_text
from kcjax._files.formats.workbooks import split_workbook
from kcjax._files.grid import HEADER_WITHIN, Grid, Row, without
from kcjax._files.messages import ReadError, listing, quote
from kcjax._files.options import check_options
from kcjax._files.source import Input, Source, check_size, load
from kcjax._files.words.notation import FAILED_RESULT, CellError, is_number, parse_number

_COMMAS = "A decimal comma between commas needs quotation marks."
_BLANK = ("", "-", "–", "—", "NA", "·", ".")
# Two roundings of one r, to the six digits that a spreadsheet may show.
_SAME = 1.5e-6


class _Entry(NamedTuple):
    first: str
    second: str
    text: str
    row: int


def read_correlation(
    path: Input | bytes,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[tuple[str, str], float]:
    r"""Read correlation coefficients between laboratories from delimited text or a workbook.

    The file holds a matrix with the laboratories' names above it and to its left, whole or as
    one triangle; or three columns: laboratory, laboratory and r.

    Parameters
    ----------
    path : str, path, open file or bytes
        The file, or ``"-"`` for standard input.
    sheet : str, optional
        The name of a workbook's sheet. Needed when several hold correlations.
    decimal : {".", ","}, optional
        The decimal mark. By default either is taken, since r has no thousands.
    encoding : str, optional
        The encoding of a text file, where the one detected is wrong.

    Returns
    -------
    dict
        r for each pair of names, once. Pass it to ``fit`` as ``correlation``.

    Raises
    ------
    ReadError
        If an r is unreadable or beyond ±1, a pair has two different values, or the diagonal is
        not 1. The message names the laboratories.

    Examples
    --------
    >>> import io
    >>> read_correlation(io.StringIO(",PTB,NPL\nPTB,1\nNPL,0.3,1"))
    {('PTB', 'NPL'): 0.3}
    """
    options, account = check_options(sheet=sheet, decimal=decimal, encoding=encoding), Account()
    source = Source("The correlation file", path) if isinstance(path, bytes) else load(path)
    check_size(len(source.data), source.name)
    text = as_text(source, options, account)
    if text is None:
        grid = split_workbook(source.data, options.sheet, lambda g: _merit(g)[0] > 1, account)
    else:
        grid = split_text(text, _merit)
    if (position := _matrix_header(grid.rows)) is not None:
        return _pairs(_matrix(grid.rows[position], grid.rows[position + 1 :]), decimal)
    if any(map(_is_pair, grid.rows[:HEADER_WITHIN])):
        return _pairs(_three_columns(grid.rows), decimal)
    raise ReadError(
        f"{source.name} holds no correlations. Give a matrix with the laboratories' names above "
        "it and to its left, or three columns: laboratory, laboratory and r."
    )


def _merit(grid: Grid) -> tuple[int, int]:
    rows = grid.rows[:HEADER_WITHIN]
    if _matrix_header(rows) is not None:
        return 3 - grid.spaced, 0
    pairs = [row.filled() for row in rows if _is_pair(row)]
    named = any(not is_number(cells[1]) for cells in pairs)
    return bool(pairs) + named, len(pairs) - grid.spaced


def _is_name(text: str) -> bool:
    return text.isdecimal() or not is_number(text)


def _is_pair(row: Row) -> bool:
    cells = row.filled()
    return len(cells) > 2 and all(map(_is_name, cells[:2])) and is_number(cells[2])


def _matrix_header(rows: Sequence[Row]) -> int | None:
    """Return the place of the row whose names come again down the left of the rows below."""
    for position, row in enumerate(rows[:20]):
        names, below = row.filled(), rows[position + 1 : position + 1 + len(row.cells)]
        known = set(names)
        again = [other for other in below if other.opening() in known]
        if len(names) < 2 or 2 * len(again) < len(names) - 1 or not all(map(_is_name, names)):
            continue
        # Three columns have names in the second as well, and an r in the third of every row.
        second = [cell for other in again for cell in other.filled()[1:2]]
        listed = len(names) == 3 and names[2] not in map(Row.opening, below)
        if not (listed and _is_pair(row)) and any(is_number(c) or c in _BLANK for c in second):
            return position
    return None


def _matrix(header: Row, rows: Sequence[Row]) -> Iterator[_Entry]:
    rows = [row for row in rows if len(row.filled()) > 1 or row.opening() in header.cells]
    left = min(row.indent() for row in rows)
    down = [row.cell(left) for row in rows]
    names = list(header.cells[left + 1 :])
    if header.cell(left) in down:  # R writes no corner.
        names.insert(0, header.cell(left))
    across = list(filter(None, names))
    _check_names(across, down)
    order = {name: place for place, name in enumerate(dict.fromkeys([*across, *down]))}
    for row in rows:
        for index, text in enumerate(row.cells[left + 1 :]):
            if text in _BLANK:
                continue
            if index >= len(names) or not names[index]:
                raise ReadError(
                    f"Row {row.number} ({quote(row.cell(left))}) has {quote(text)} under no "
                    f"laboratory. {_COMMAS}",
                    rows=[row],
                )
            first, second = sorted((names[index], row.cell(left)), key=order.__getitem__)
            yield _Entry(first, second, text, row.number)


def _check_names(across: list[str], down: list[str]) -> None:
    for names in (across, down):
        if twice := [quote(name) for name, count in Counter(names).items() if count > 1]:
            raise ReadError(f"The matrix names {listing(twice)} twice.")
    # A triangle without its diagonal lacks the first name on one side, and the last on the other.
    shifted = across[1:] == down[:-1] or across[:-1] == down[1:]
    if (lone := set(across) ^ set(down)) and not shifted:
        raise ReadError(
            "The matrix must have the same names above it and to its left, but only one side has "
            f"{listing([quote(name) for name in sorted(lone)])}."
        )


def _three_columns(rows: Sequence[Row]) -> Iterator[_Entry]:
    start = list(map(_is_pair, rows)).index(True)
    left = rows[start].indent()
    labs = {row.cell(left + offset) for row in rows[start:] for offset in (0, 1)}
    above = [row for row in rows[:start] if len(row.filled()) > 2]
    # A first row that names a laboratory is a pair with a fault, and no header.
    headers = [row for row in above if not labs & {row.cell(left), row.cell(left + 1)}]
    headers = [row for row in headers if not FAILED_RESULT.match(row.cell(left + 2))]
    width = max((len(row.cells) for row in headers), default=left + 3)
    for row in (*without(above, headers), *rows[start:]):
        note = len(row.filled()) == 1 and row.opening() not in labs
        if not (note or row.opening().startswith("# ")):
            yield _entry(row, left, width)


def _entry(row: Row, left: int, width: int) -> _Entry:
    """Read "PTB, NPL, 0.3", and refuse "PTB, NPL, 0, 3"."""
    first, second, text, extra = (row.cell(left + offset) for offset in range(4))
    split = extra.isdigit() and text in ("0", "-0")
    named = all(name and _is_name(name) for name in (first, second))
    if not named or any(row.cells[width:]) or split:
        fault = f"Row {row.number}, {quote(row.text())}, is not a laboratory, a laboratory and r."
        raise ReadError(f"{fault} {_COMMAS}", rows=[row])
    return _Entry(first, second, text, row.number)


def _number(text: str, mark: str | None) -> float:
    number = parse_number(text, mark or ("," if "," in text else "."))
    if number.spread or number.suffix not in ("", "%"):
        raise CellError("is not a plain number")
    return float(number.amount / (100 if number.suffix else 1))


def _pairs(entries: Iterator[_Entry], mark: str | None) -> dict[tuple[str, str], float]:
    given: dict[tuple[str, str], float] = {}
    faults: dict[str, int] = {}
    for first, second, text, row in entries:
        first, second = str(first), str(second)
        before = given.get((first, second), given.get((second, first)))
        try:
            r = _number(text, mark)
            if first == second and abs(r - 1) > _SAME:
                raise CellError("must be 1: give correlations, not covariances")
            if first != second and abs(r) > 1:
                raise CellError("is not between -1 and 1")
            if before is not None and abs(r - before) > _SAME:
                raise CellError(f"differs from the {before:g} given before, but r is symmetric")
        except CellError as error:
            pair = f"r of {quote(first)} and {quote(second)} in row {row}"
            faults[f"{pair}: {quote(text)} {error}"] = row
            continue
        if first != second and before is None:
            given[first, second] = r
    if faults:
        listed = listing(list(faults), 10, ";\n  ")
        raise ReadError(f"Cannot use {listed}.", rows=faults.values())
    return given
