"""What the caller says about a file."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from kcjax._files.grid import Row, without
from kcjax._files.messages import ReadError
from kcjax._files.words.columns import FIELDS
from kcjax._notices import Notice, option

ROW_OPTIONS = ("keep_rows", "exclude_rows", "drop_rows")
MODES = ("circulation", "raw", "equivalence")
"""The options that follow from what is done with a table. They have no flag."""
DATE_ORDERS = ("dmy", "mdy", "ymd")


class Options(NamedTuple):
    """The options of `read_results`, checked. Rows are numbers once their names are looked up."""

    columns: Mapping[str, str]
    ignore: tuple[str, ...]
    keep_rows: frozenset[Any]
    exclude_rows: frozenset[Any]
    drop_rows: frozenset[Any]
    sheet: str | None = None
    k: float | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    skip_unreadable: bool = False
    pool_replicates: bool = False
    circulation: bool = False
    raw: bool = False
    equivalence: bool = False

    def settles(self, row: int) -> bool:
        """Tell whether the caller has said that a row is a laboratory."""
        return row in self.keep_rows or row in self.exclude_rows

    def unsettled(self, rows: Iterable[Row]) -> list[Row]:
        """Return the rows of which the caller has not said so."""
        return without(rows, self.keep_rows | self.exclude_rows)


def check_options(**given: Any) -> Options:
    """Check the options, of which any may be absent or None."""
    if unknown := given.keys() - set(Options._fields):
        raise TypeError(f"Unknown option {min(unknown)!r} for reading a file.")
    given |= {name: _rows(name, given.get(name)) for name in ROW_OPTIONS}
    given |= {"columns": dict(given.get("columns") or {}), "ignore": _several(given.get("ignore"))}
    options = Options(**given)
    k, sheet = options.k, options.sheet
    if k is not None and not (isinstance(k, numbers.Real) and 0 < float(k) < math.inf):
        raise _unfit("k", "The coverage factor", "a positive number", k)
    if options.decimal not in (None, ".", ","):
        raise _unfit("decimal", "The decimal mark", "'.' or ','", options.decimal)
    if options.date_order not in (None, *DATE_ORDERS):
        raise _unfit("date_order", "The date order", "'dmy', 'mdy' or 'ymd'", options.date_order)
    _check_columns(options.columns, options.ignore)
    return options._replace(sheet=None if sheet is None else str(sheet), k=k and float(k))


def _unfit(name: str, plain: str, wanted: str, given: object) -> ReadError:
    return ReadError(Notice(option(name, plain), f" must be {wanted}, not {given!r}."))


def _several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _check_columns(columns: Mapping[str, Any], ignore: tuple[Any, ...]) -> None:
    for field, header in columns.items():
        if field not in FIELDS and not re.fullmatch("shared_.+", str(field)):
            plain = [name for name in FIELDS if not name.endswith(("_rel", "_abs"))]
            raise ReadError(
                f"Unknown field {field!r} among the chosen columns. Our field comes "
                f"first, then your header. The fields are {', '.join(plain)} and "
                "shared_<source>. An uncertainty may end in _rel or _abs."
            )
        if not isinstance(header, str) or not header.strip():
            raise ReadError(f"The column for {field} must be a header's text, not {header!r}.")
    for header in ignore:
        if not isinstance(header, str) or not header.strip():
            raise _unfit("ignore", "A column to ignore", "a header's text", header)
        if header in columns.values():
            raise ReadError(f"Column {header!r} cannot be both chosen and ignored.")
    # The column of values may also be named as what its brackets hold.
    others = [header for field, header in columns.items() if field != "value"]
    if len(set(others)) < len(others):
        raise ReadError("One header was chosen for two fields.")


def _rows(name: str, given: Any) -> frozenset[int | str]:
    rows = _several(given)
    for row in rows:
        counted = isinstance(row, numbers.Integral) and not isinstance(row, bool) and int(row) > 0
        if not counted and not (isinstance(row, str) and row.strip("|* ")):
            raise _unfit(name, "A row", "a row's name, or its number as an editor shows it", row)
    return frozenset(row if isinstance(row, str) else int(row) for row in rows)
