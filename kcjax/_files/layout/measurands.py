"""Tables that give each measurand its own columns, side by side."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from kcjax._files.grid import Row
from kcjax._files.messages import ReadError, listing, quote
from kcjax._files.words.columns import TOTALS, UNCERTAINTIES, Column, fields_of, having
from kcjax._files.words.headings import parse_header, split_unit
from kcjax._files.words.units import is_unit
from kcjax._files.words.vocabulary import ELEMENT, OF_REFERENCE, key


def name_of(header: str) -> str:
    """Return a measurand's name, without any unit."""
    name, _, unit = split_unit(header)
    return name if name and is_unit(unit) else header


def is_element(column: Column) -> bool:
    """Recognise a header such as "Pb" or "U (mg/kg)"."""
    return bool(ELEMENT.fullmatch(name_of(column.header)))


def tag_by_group(columns: list[Column]) -> list[Column]:
    """Take the upper row of a header for the measurands, if several have a value below them."""
    values = having(columns, "value")
    groups = {column.group for column in values}
    if len(values) < 2 or len(groups) < len(values) or "" in groups:
        return columns
    if len(groups) == 2 and any(map(OF_REFERENCE.fullmatch, groups)):  # "Result" and "Reference".
        others = {c: f"{c.group} {c.header}" for c in columns if OF_REFERENCE.fullmatch(c.group)}
        return [replace(c, header=others[c], field="") if c in others else c for c in columns]
    uncertain = {column.group for column in having(columns, *UNCERTAINTIES)}
    if not groups <= uncertain and len({column.name for column in values}) > 1:
        return columns
    return _under_headings(columns, groups)


def _under_headings(columns: list[Column], groups: set[str]) -> list[Column]:
    """Tag "Value, u" below Pb and Cd, but not a last Comment, which Cd only seems to cover."""
    below = [column for column in columns if column.group in groups]
    counts = Counter(column.field or column.name for column in below)
    own = [c for c in below if counts[c.field or c.name] > 1 or c.field in UNCERTAINTIES]
    return [replace(c, measurand=name_of(c.group)) if c in own else c for c in columns]


def tag_by_name(columns: list[Column]) -> list[Column]:
    """Recognise "Pb, u(Pb), Cd, u(Cd)", "Pb value, Pb u, ..." and "Pb, u, Cd, u"."""
    if sum(bool(c.header) for c in columns) < 3 or any(c.measurand for c in columns):
        return columns
    tagged = _by_affix(columns) or _by_place(columns)
    if tagged is None or _is_one_result(tagged):
        return columns
    # A header that comes again, such as k, belongs to the measurand on its left.
    counts = Counter(column.field for column in tagged if not column.measurand)
    owner = ""
    for index, column in enumerate(tagged):
        if column.field and not column.measurand and counts[column.field] > 1:
            tagged[index] = replace(column, measurand=owner)
        owner = column.measurand or owner
    return tagged


def _is_one_result(tagged: list[Column]) -> bool:
    """Recognise "x, u(x), x_ref, u(x_ref)" and "x, u(x), D, U(D)", which have one measurand."""
    tags = {column.measurand for column in tagged} - {""}
    own = {tag for tag in tags if not OF_REFERENCE.fullmatch(tag)}
    rest = [tag for tag in own if key(tag) not in ("d", "di", "doe")]
    return len(rest) == 1 < len(tags) and (
        len(own) == 1 or "DoE" in own or parse_header(rest[0]).field == "value"
    )


def _affixes(column: Column) -> Iterator[tuple[str, Column]]:
    """Yield each way to read a header as a measurand and a field."""
    header = column.header
    if len(header) > 150:
        return
    for match in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", header):
        yield match[1], parse_header(header[: match.start()] + header[match.end() :])
    if column.field not in ("", "artefact", "type_a", "type_b"):
        return
    name = split_unit(header)[0]
    if glued := re.fullmatch(r"([xuU])(\d+|(?<=[uU])[A-Z]\w+)", name):  # x1, u1 or uCO2
        yield glued[2], parse_header(glued[1] + header[len(name) :])
    for gap in list(re.finditer(r"[ _.:-]+", name))[:8]:
        yield name[: gap.start()], parse_header(header[gap.end() :])
        yield name[gap.end() :], parse_header(name[: gap.start()] + header[len(name) :])


def _by_affix(columns: list[Column]) -> list[Column] | None:
    free = [c for c in columns if c.header and not c.dismissed and c.field != "lab"]
    tagged, blocks = list(columns), 0
    for tag, members in _families(free):
        if not any(tagged[index].measurand for index in members):
            blocks += 1
            for i, member in members.items():
                own = replace(member, header=columns[i].header, parts=columns[i].parts)
                tagged[i] = replace(own, index=i, key=columns[i].key, measurand=tag)
    untagged = fields_of(column for column in tagged if not column.measurand)
    if blocks == 1:
        return None if having(columns, "value") or untagged & set(TOTALS) else tagged
    return tagged if blocks and "value" not in untagged else None


def _families(free: list[Column]) -> Iterator[tuple[str, dict[int, Column]]]:
    """Yield each name that a value and an uncertainty share, as Pb does in "Pb, u(Pb)"."""
    readings: dict[str, dict[int, Column]] = {}
    for column in free:
        for tag, rest in _affixes(column):
            if rest.numeric:
                readings.setdefault(tag, {}).setdefault(column.index, rest)
    bare = {name_of(column.header): column for column in free}
    for tag, members in readings.items():
        fields = fields_of(members.values())
        if "value" not in fields and tag in bare:
            unit = split_unit(bare[tag].header)[2] if bare[tag].header != tag else ""
            members[bare[tag].index] = replace(bare[tag], field="value", unit=unit)
        elif "value" not in fields or (is_unit(tag) and (len(tag) > 2 or not tag.istitle())):
            continue
        if fields & set(UNCERTAINTIES):
            yield tag, members


def _by_place(columns: list[Column]) -> list[Column] | None:
    headers = Counter(column.header for column in columns)
    pairs = {left: u for left, u in pairwise(columns) if _heads_pair(left, u, headers[left.header])}
    if having(columns, "value") or len(pairs) < 2 or len(fields_of(pairs.values())) > 1:
        return None
    tagged = list(columns)
    # "1 mm" and "10 mm" name the measurands, above "Deviation" and "Deviation".
    grouped = len({column.group for column in pairs} - {""}) == len(pairs)
    for column in pairs:
        tag = name_of(column.group if grouped else column.header)
        unit = column.unit if grouped or tag != column.header else ""
        field = "" if column.dismissed else "value"
        tagged[column.index] = replace(column, field=field, unit=unit, measurand=tag)
    return tagged


def _heads_pair(left: Column, right: Column, count: int) -> bool:
    """Recognise "Pb, u", and "U, u" where the only U of the header is uranium."""
    if ELEMENT.fullmatch(left.header) and right.field == "u" and count == 1:
        return True
    return bool(left.header) and not left.field and right.field in UNCERTAINTIES


def split_blocks(columns: list[Column]) -> dict[str, list[Column]]:
    """Return each measurand's columns, with those that all share. A plain table has the key ""."""
    values = having(columns, "value")
    tags = list(dict.fromkeys(column.measurand for column in values if column.measurand))
    if chosen := [column for column in values if column.chosen]:
        tags = [tag for tag in tags if tag == chosen[0].measurand]
        if len(chosen) > 1 or not tags:
            return {"": columns}
    blocks = {tag: [column for column in columns if column.measurand in ("", tag)] for tag in tags}
    return {"": blocks[tags[0]]} if len(blocks) == 1 else blocks or {"": columns}


def refuse_laboratory_blocks(blocks: dict[str, list[Column]], rows: list[Row]) -> None:
    """Refuse a row for each measurand beside columns for each laboratory."""
    first = {column.field: column for column in next(iter(blocks.values()))}
    if len(blocks) < 2 or "measurand" not in first or "lab" in first:
        return
    column = first["measurand"]
    if len({row.cell(column.index) for row in rows}) == len(rows):
        raise ReadError(
            f"Each row is a measurand, so {listing(list(map(quote, blocks)))} seem to be "
            "laboratories. Give each result a row, under 'measurand', 'lab', 'value' and 'u'.",
            column.taken_as("lab", f"Column {column.title} names the laboratories"),
        )
