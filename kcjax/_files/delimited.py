"""Split text into cells, by whichever separator reveals a header."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice

from kcjax._files.grid import Grid, Row, tidy
from kcjax._files.locate import HEADER_WITHIN, find_header, implied_header
from kcjax._files.messages import ReadError

# Two spaces stand for aligned columns, whose cells may hold single spaces.
_SEPARATORS = ("\t", ";", ",", "|", "  ", " ")
_SPACED = {
    "  ": re.compile(r'"[^"]*"|\S+(?:[^\S\t]\S+)*'),
    # A unit in brackets and both sides of a ± stay in their cell.
    " ": re.compile(r'"[^"]*"|[^ \t\n]+(?: \([^()]*\)| \[[^][]*\]| (?:±|\+/-) [^ \t\n]+)*'),
}


def split_text(text: str, columns: Mapping[str, str]) -> Grid:
    """Split CSV, TSV or pasted text."""
    # Blanking Excel's "sep=;" line, and the rules of a Markdown table, keeps the row numbers.
    text = re.sub(r"(?m)^(?:```\w*|\|(?: ?:?-{3,}:? ?\|)+)(?=\r?$)", "", text)
    text = re.sub(r'\A"?sep=."?(?=[\r\n])', "", text)
    head = text[:200_000]
    separator = max(_SEPARATORS, key=lambda candidate: _merit(head, candidate, columns))
    return Grid(list(tidy(_split(text, separator))), separator)


def _merit(head: str, separator: str, columns: Mapping[str, str]) -> tuple[int, int]:
    rows: list[Row] = []
    try:
        for row in islice(tidy(_split(head, separator)), HEADER_WITHIN):
            rows.append(row)
    except ReadError:
        pass  # The rows so far decide. The full pass reports the fault, if it is one.
    header = find_header(rows, columns)
    split = sum(len(row.cells) > 1 for row in rows)
    spaced = separator.startswith(" ")
    if header is None:
        return (1, 0) if implied_header(rows, separator) else (0, 0 if spaced else split)
    # Spaces split any prose, so they only count where the next row lines up.
    below = rows[header.position + 1 : header.position + 3]
    if spaced and all(len(row.cells) != len(header.columns) for row in below):
        return 0, int(header.score > 1)
    return 1 + header.score, 0 if spaced else 1


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if separator in _SPACED:
        for number, line in enumerate(lines, 1):
            yield number, [cell.strip('"') for cell in _SPACED[separator].findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # An unclosed quote swallows the rows below it into one cell.
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error("a quoted cell takes in the rows below it")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise ReadError(f"Row {number}: {error}. Look for an unclosed quotation mark.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    mark = re.escape(separator)
    number = rf"(?:^|{mark}) *[-+−]?[.,]?\d[^a-df-z\n{mark}]*(?:{mark}|$)"
    below = cell.split("\n")[1:]
    return any(separator in line and re.search(number, line) for line in below)
