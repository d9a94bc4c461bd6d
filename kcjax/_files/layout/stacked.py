"""Headers over several rows: groups above, and further headings or units below."""

from collections.abc import Sequence
from dataclasses import replace

from kcjax._files.grid import WIDEST, Row
from kcjax._files.words.columns import MEASURED, Column, fields_of, having, places
from kcjax._files.words.headings import FACTOR, parse_header
from kcjax._files.words.notation import FAILED_RESULT, is_number
from kcjax._files.words.units import is_unit

_NO_UNIT = ("", "-", "–", "—")


def is_group_row(upper: Row, row: Row) -> bool:
    """Tell a row of headings over several columns from a title, which starts at the left."""
    first, opening = row.indent(), parse_header(upper.opening()).field
    if upper.number + 1 != row.number or upper.opening().endswith(":"):
        return False
    if not any(upper.cells[first + 1 :]):
        return False
    if any(upper.cells[len(row.cells) :]):
        return opening == "lab"
    values = [i for i, cell in enumerate(row.cells[:WIDEST]) if parse_header(cell).field == "value"]
    if len(values) > 1 and all(map(upper.cell, values)):
        return True
    if first in values:
        return True  # Without a column of names, the first group starts at the left too.
    return not any(upper.cells[: first + 1]) or opening in ("lab", "measurand", "artefact")


def is_unit_row(columns: Sequence[Column], row: Row) -> bool:
    """Recognise a row of units or of "k=2", with or without a label of its own."""
    if not (below := _below_numbers(columns, row)):
        return False
    if parse_header(row.opening()).field == "unit":
        return all(is_unit(cell) or not is_number(cell) or cell == "1" for cell in below)
    if any(map(is_number, below)):
        return False
    stated = [cell for cell in below if cell not in _NO_UNIT]
    known = all(is_unit(cell) or FACTOR.search(cell) for cell in stated)
    if known and (stated or row.opening() in _NO_UNIT):
        return True
    return _are_unknown_units(columns, row, below)


def _below_numbers(columns: Sequence[Column], row: Row) -> list[str]:
    """Return a row's cells in the columns of numbers, or else in those that may be."""
    numeric = [column for column in columns if column.numeric] or having(columns[1:], "")
    return [cell for column in numeric if (cell := row.cell(column.index))]


def _are_unknown_units(columns: Sequence[Column], row: Row, below: list[str]) -> bool:
    """Recognise "(counts)", or "counts" with no laboratory beside it."""
    if any(map(FAILED_RESULT.match, below)) or fields_of(map(parse_header, below)):
        return False
    labels = list(map(row.cell, places(columns, "lab")))
    bracketed = all(cell[0] in "([/" for cell in below)
    return bracketed or (bool(labels) and not any(labels) and not is_lower_row(columns, row))


def is_unit_row_above(columns: Sequence[Column], row: Row) -> bool:
    """Recognise units over the values and their uncertainties, where a title could stand too."""
    measured = having(columns, *MEASURED)
    lone = len(having(columns, "value")) == 1 < len(measured)
    return lone and all(is_unit(row.cell(c.index)) and not c.unit for c in measured)


def is_lower_row(columns: Sequence[Column], row: Row) -> bool:
    """Recognise the lower of two rows of headings, such as "Type A, Type B, Combined"."""
    cells = row.cells[:WIDEST]
    if any(map(is_number, cells)) or FAILED_RESULT.match(row.opening()):
        return False
    fields = {column.index: column.field for column in columns}
    if any(c.numeric and c.field != fields.get(c.index) for c in join_rows(columns, cells, True)):
        return True
    named = any(row.cell(c.index) not in ("", c.header) for c in columns if c.field == "lab")
    words = [cell for cell in cells if cell and not is_unit(cell)]
    twice = 1 < len(set(words)) <= len(words) / 2  # Pb, Cd, Pb, Cd below Value and u.
    return not named and (twice or any(parse_header(word).numeric for word in words))


def with_units(columns: list[Column], row: Row) -> list[Column]:
    """Add a row of units to the headers."""
    return [_with_unit(column, row.cell(column.index)) for column in columns]


def _with_unit(column: Column, cell: str) -> Column:
    stated = not column.field and ((column.header and is_unit(cell)) or FACTOR.search(cell))
    if cell in _NO_UNIT or not (column.numeric or stated):
        return column
    new = parse_header(f"{column.header} {cell if cell[0] in '([/' else f'({cell})'}")
    if column.field and not new.field:
        return column  # A unit must not make a column unknown.
    if is_unit(cell) and column.unit and not is_unit(column.unit) and "/" not in column.header:
        new = replace(new, unit=parse_header(f"x ({cell.strip('()[]')})").unit)  # As in "U, upper".
    parts = column.parts or (column.header,)
    return replace(new, index=column.index, parts=parts, group=column.group)


def join_rows(uppers: Sequence[Column], lowers: Sequence[str], upper_leads: bool) -> list[Column]:
    """Join two rows of headings. An upper one also covers the blank cells to its right."""
    columns, cover = [], ""
    for index in range(min(max(len(uppers), len(lowers)), WIDEST)):
        own = uppers[index].header if index < len(uppers) else ""
        lower = str(lowers[index]) if index < len(lowers) else ""
        upper = own or (cover if lower else "")
        cover = upper if lower and lower != own else ""
        if not upper or not lower or upper == lower:
            columns.append(replace(parse_header(lower or upper), index=index))
        else:
            parts = (upper, lower) if upper_leads and own else (lower, upper)
            columns.append(replace(_join(upper, lower), index=index, parts=parts, group=upper))
    return columns


def _join(upper: str, lower: str) -> Column:
    above, below = parse_header(upper), parse_header(lower)
    if below.field and not below.numeric and (below.name != "standard" or not above.numeric):
        return below
    if is_unit(lower) and above.field and (above.field == "value" or not below.field):
        return parse_header(f"{upper} ({lower.strip('()[]')})")
    if is_unit(upper) and upper[0] in "([%‰" and below.field and not below.unit:
        return parse_header(f"{lower} ({upper.strip('()[]')})")
    # A sample called A or R does not make u a u_A or a u_r.
    if (len(upper) > 2 or not below.field) and (both := _as_one(above, below)):
        return both
    return _inheriting(below, above)


def _as_one(above: Column, below: Column) -> Column | None:
    """Read "Uncertainty" above "Type A" as one header, in either order. A unit must come last."""
    upper, lower = above.header, below.header
    for order in [(lower, upper)] if above.unit else [(upper, lower), (lower, upper)]:
        both = parse_header(" ".join(order))
        if upper in both.unit and not is_unit(upper):
            continue
        if both.field not in ("", "artefact") and (both.numeric or not below.field):
            return both
    return None


def _inheriting(below: Column, above: Column) -> Column:
    """Give "Value" and "U" the unit and the k of "Lead (mg/kg, k=2)" above them."""
    if not below.field:
        return replace(below, header=f"{above.header} {below.header}")
    inherits = (
        below.field in MEASURED and not (below.unit or below.relative) and is_unit(above.unit)
    )
    k = below.k or (above.k if below.field in ("U", "unstated") else None)
    return replace(below, unit=above.unit if inherits else below.unit, k=k)
