"""Headers over several rows: groups above, and further headings or units below."""

from collections.abc import Sequence
from dataclasses import replace

from kcjax._files.grid import WIDEST, Row
from kcjax._files.words.headings import FACTOR, UNCERTAINTIES, Column, parse_header
from kcjax._files.words.notation import FAILED_RESULT, is_number
from kcjax._files.words.units import is_unit

_NO_UNIT = ("", "-", "–", "—")


def is_group_row(upper: Row, row: Row) -> bool:
    """Tell a row of headings over several columns from a title, which starts at the left."""
    first = next(index for index, cell in enumerate(row.cells) if cell)
    opening = parse_header(upper.opening()).field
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
    numeric = [c for c in columns if c.numeric] or [c for c in columns[1:] if not c.field]
    below = [cell for c in numeric if (cell := row.cell(c.index))]
    if not below:
        return False
    if parse_header(row.opening()).field == "unit":
        return all(is_unit(cell) or not is_number(cell) or cell == "1" for cell in below)
    if any(map(is_number, below)):
        return False
    stated = [cell for cell in below if cell not in _NO_UNIT]
    if (stated or row.opening() in _NO_UNIT) and all(
        is_unit(c) or FACTOR.search(c) for c in stated
    ):
        return True
    if any(map(FAILED_RESULT.match, below)) or any(parse_header(cell).field for cell in below):
        return False
    return _are_unknown_units(columns, row, below)


def _are_unknown_units(columns: Sequence[Column], row: Row, below: list[str]) -> bool:
    """Recognise "(counts)", or "counts" with no laboratory beside it."""
    labels = [row.cell(column.index) for column in columns if column.field == "lab"]
    bracketed = all(cell[0] in "([/" for cell in below)
    return bracketed or (bool(labels) and not any(labels) and not is_lower_row(columns, row))


def is_unit_row_above(columns: Sequence[Column], row: Row) -> bool:
    """Recognise units over the values and their uncertainties, where a title could stand too."""
    measured = [c for c in columns if c.field == "value" or c.field in UNCERTAINTIES]
    lone = sum(column.field == "value" for column in measured) == 1 < len(measured)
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
    # A unit must come last. And a sample called A or R does not make u a u_A or a u_r.
    orders = [(lower, upper)] if above.unit else [(upper, lower), (lower, upper)]
    for order in orders if len(upper) > 2 or not below.field else ():
        both = parse_header(" ".join(order))
        if upper in both.unit and not is_unit(upper):
            continue
        if both.field and both.field != "artefact" and (both.numeric or not below.field):
            return both
    return _inheriting(below, above) if below.field else replace(below, header=f"{upper} {lower}")


def _inheriting(below: Column, above: Column) -> Column:
    """Give "Value" and "U" the unit and the k of "Lead (mg/kg, k=2)" above them."""
    measured = below.field == "value" or below.field in UNCERTAINTIES
    inherits = measured and not below.unit and not below.relative and is_unit(above.unit)
    k = below.k or (above.k if below.field in ("U", "unstated") else None)
    return replace(below, unit=above.unit if inherits else below.unit, k=k)
