"""Split text into cells, by whichever separator reveals a header."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from statistics import mode

from kcjax._files.grid import HEADER_WITHIN, Grid, Row, tidy
from kcjax._files.messages import ReadError

# Two spaces stand for aligned columns, whose cells may hold single spaces.
_SEPARATORS = ("\t", ";", ",", "|", "  ", " ")
_SPACED = {
    "  ": re.compile(r'"[^"]*"|\S+(?:[^\S\t]\S+)*'),
    # A unit in brackets and both sides of a ± stay in their cell.
    " ": re.compile(r'"[^"]*"|[^ \t\n]+(?: \([^()]*\)| \[[^][]*\]| (?:±|\+/-) [^ \t\n]+)*'),
}


def split_text(text: str, merit: Callable[[Grid], tuple[int, ...]]) -> Grid:
    """Split CSV, TSV or pasted text, by the separator whose first rows have most merit."""
    # Blanking Excel's "sep=;" line, and rules of dashes, keeps the row numbers.
    text = re.sub(
        r"(?m)^(?:```\w*|[+|:,; \t]*[-=_─━═]{3}[-=_\u2500-\u257f+|:,; \t]*)(?=\r?$)", "", text
    )
    text = re.sub(r'\A"?sep=."?(?=[\r\n])', "", text)
    head = text[:200_000]
    present = [mark for mark in _SEPARATORS if mark in head or mark == "\t"]
    separator = max(present, key=lambda candidate: merit(_first_rows(head, candidate)))
    return Grid(list(tidy(_split(text, separator))), separator)


def _first_rows(head: str, separator: str) -> Grid:
    rows: list[Row] = []
    # The rows so far decide. The full pass reports the fault, if it is one.
    with suppress(ReadError):
        rows += islice(tidy(_split(head, separator)), HEADER_WITHIN)
    return Grid(rows, separator)


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if separator in _SPACED:
        yield from enumerate(_split_at_spaces(lines, _SPACED[separator]), 1)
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
        raise ReadError(
            f"Row {number}: {error}. Look for an unclosed quotation mark.", rows=[number]
        ) from None


def _split_at_spaces(lines: Iterable[str], cell: re.Pattern[str]) -> Iterator[list[str]]:
    rows = ([text.strip('"') for text in cell.findall(line)] for line in lines)
    head = list(islice(rows, HEADER_WITHIN))
    usual = mode([len(cells) for cells in head if cells and cells[0] != "#"] or [0])
    for cells in chain(head, rows):
        # A # that makes a row too long opens a comment or a header, and heads no column.
        opens = len(cells) == usual + 1 and cells[0] == "#"
        yield [" ".join(cells[:2]), *cells[2:]] if opens else cells


def _holds_rows(cell: str, separator: str) -> bool:
    mark = re.escape(separator)
    number = rf"(?:^|{mark}) *[-+−]?[.,]?\d[^a-df-z\n{mark}]*(?:{mark}|$)"
    below = cell.split("\n")[1:]
    return any(separator in line and re.search(number, line) for line in below)
