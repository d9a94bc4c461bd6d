"""Read a row of headers in each other's light, and apply the caller's choices to it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse

from kcjax._files.grid import WIDEST, Row
from kcjax._files.layout.derived import is_derived
from kcjax._files.layout.measurands import tag_by_name
from kcjax._files.messages import ReadError, typable
from kcjax._files.options import Options
from kcjax._files.words.columns import (
    TOTALS,
    UNCERTAINTIES,
    Column,
    changed,
    having,
    is_chosen,
    titles,
)
from kcjax._files.words.headings import ARGUMENTS, parse_header, split_unit
from kcjax._files.words.units import is_unit
from kcjax._files.words.vocabulary import STATISTICAL, SYSTEMATIC, key

BY_PLACE = re.compile(r"no\. ?([1-9][0-9]{0,4})")


def parse_row(cells: Sequence[str]) -> list[Column]:
    """Interpret each header on its own."""
    return [replace(parse_header(str(cell)), index=i) for i, cell in enumerate(cells[:WIDEST])]


def apply_choices(header: list[Column], body: list[Row], options: Options) -> list[Column]:
    """Return the columns as the caller wants them, with any beyond the header's end."""
    columns = list(header)
    width = min(max((len(row.cells) for row in body), default=0), WIDEST)
    columns += [Column("", i, key=f"no. {i + 1}") for i in range(len(columns), width)]
    wanted = [*options.columns.items(), *(("", name) for name in options.ignore)]
    for field, name in wanted:
        if not _named(columns, name):
            names = titles(columns, 30)
            purpose = f"for {field}" if field else "to ignore"
            raise ReadError(f"There is no column {name!r} {purpose}. The columns are {names}.")
    for name in options.ignore:
        for column in _named(columns, name):
            columns[column.index] = replace(column, field="", dismissed=True)
    return interpret(columns, options.columns)


def with_keys(columns: list[Column]) -> list[Column]:
    """Name each column by what it says: "u", "Pb / u" or "u no. 2". A blank one is "no. 3"."""
    counts = Counter(typable(name) for c in columns for name in {c.header, *c.parts})
    seen: Counter[str] = Counter()
    keyed: list[Column] = []
    for column in columns:
        name = own = typable(column.parts[0] if column.parts else column.header)
        seen[own] += 1
        if not own or BY_PLACE.fullmatch(own):
            name = f"no. {column.number}"
        elif counts[own] > 1:
            name = typable(f"{column.group} / {column.parts[0]}") if column.group else ""
            if not name or any(name == other.key for other in keyed):
                name = f"{own} no. {seen[own]}"
        keyed.append(replace(column, key=name))
    return keyed


def _named(columns: list[Column], header: str) -> list[Column]:
    """Match exactly, else without case (which never turns u into U), else without the unit."""
    header = " ".join(header.split())
    if place := BY_PLACE.fullmatch(header):
        return columns[int(place[1]) - 1 : int(place[1])]
    exact = [c for c in columns if header in (c.key, c.header, *c.parts)]
    wanted = key(header)
    near = [c for c in columns if wanted and (c.name != "u" or c.header[:1] == header[:1])]
    caseless = [column for column in near if key(column.header) == wanted]
    return exact or caseless or [column for column in near if column.name == wanted]


def interpret(columns: list[Column], chosen: Mapping[str, str]) -> list[Column]:
    """Read the headers in each other's light, with the caller's choices taking precedence."""
    columns = tag_by_name(_as_types(columns))
    # An uncertainty that is chosen for the column of values says what stands beside them.
    for field, header in sorted(chosen.items(), key=lambda choice: choice[0] != "value"):
        for column in _with_counterparts(_named(columns, header), columns, field):
            columns[column.index] = _as_chosen(column, field, columns)
    columns += [replace(c, field="value", inline=False) for c in columns if c.inline]
    columns = _named_by_uncertainty(columns)
    symbols = {c.name for c in columns if c.field == "value"}
    units = {c.unit for c in columns if c.field == "value"}
    return [_without_symbol(c, symbols, units) if c.field in UNCERTAINTIES else c for c in columns]


def _as_types(columns: list[Column]) -> list[Column]:
    """Read "Stat. error" beside "Syst. error" as Types A and B. Alone, either may be a result."""
    if not all(any(words.search(c.header) for c in columns) for words in (STATISTICAL, SYSTEMATIC)):
        return columns
    columns = list(columns)
    for column in columns:
        part = parse_header(STATISTICAL.sub("type A", SYSTEMATIC.sub("type B", column.header)))
        if part.field in ("type_a", "type_b") and not column.dismissed:
            typed = replace(column, field=part.field, unit=part.unit, relative=part.relative)
            columns[column.index] = typed
    return columns


def _as_chosen(column: Column, field: str, columns: list[Column]) -> Column:
    name, _, scale = field.rpartition("_") if field.endswith(("_rel", "_abs")) else (field, "", "")
    alone = not any(c.field == "value" and c.index != column.index for c in columns)
    inline = column.field == "value" and (column.chosen or alone) and name in UNCERTAINTIES
    if column.chosen and not inline:
        raise ReadError(f"Column {column.title} was chosen for two fields.")
    if scale:
        column = replace(column, relative=scale == "rel", absolute=scale == "abs")
    return replace(column, field=name, inline=inline, chosen=True)


def _named_by_uncertainty(columns: list[Column]) -> list[Column]:
    """Beside u(y), the column headed y is the value, even if another is headed x."""
    totals = {column: column.argument or key(column.unit) for column in having(columns, *TOTALS)}
    own = list(filterfalse(is_derived, totals))
    if having(columns, "value"):
        # Then u (g) has a unit, and a plain u may belong to either.
        if len(set(map(totals.get, own))) > 1 or is_chosen(columns, "value"):
            return columns
        own = [c for c in own if not c.measurand and (c.argument or not is_unit(c.unit))]
    elif not own:
        own = list(totals)
    symbols = set(map(totals.get, own)) - {""}
    named = [c for c in having(columns, "", "value") if c.name in symbols and not c.dismissed]
    return changed(columns, named, field="value", rank=-1, explicit=True)


def _with_counterparts(named: list[Column], columns: list[Column], field: str) -> list[Column]:
    """Extend a choice for one measurand's column to the like column of each other one."""
    kinds = {c.field or c.name for c in named if c.measurand and "value" not in (field, c.field)}
    like = [c for c in columns if c.measurand and (c.field or c.name) in kinds and not c.chosen]
    return named + [column for column in like if column not in named]


def _without_symbol(column: Column, symbols: set[str], units: set[str]) -> Column:
    """Clear a "unit" that is the value's symbol: u(x) has none, and u(x)/x is relative."""
    symbol, _, rest = column.unit.partition(" ")
    if key(symbol) not in symbols | ARGUMENTS or column.unit in units:
        return column
    if re.search(rf"/ ?{re.escape(symbol)}(?!\w)", column.header):
        return replace(column, unit=split_unit(f"u {rest}")[2], relative=True)
    # In "m (g), u (m)" the brackets may hold a symbol or a unit, and the units decide.
    return column if rest else replace(column, unit="")
