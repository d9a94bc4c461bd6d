"""What the caller says about a file."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from kcjax._files.messages import ReadError
from kcjax._files.words.headings import FIELDS
from kcjax._notices import Notice, option

ROW_OPTIONS = ("keep_rows", "exclude_rows", "drop_rows")
DATE_ORDERS = ("dmy", "mdy", "ymd")


class Options(NamedTuple):
    """The options of `read_results`, checked."""

    sheet: str | None
    columns: Mapping[str, str]
    k: float | None
    decimal: str | None
    encoding: str | None
    skip_unreadable: bool
    ignore: tuple[str, ...]
    keep_rows: frozenset[int]
    exclude_rows: frozenset[int]
    drop_rows: frozenset[int]
    date_order: str | None
    circulation: bool

    def settles(self, row: int) -> bool:
        """Tell whether the caller has said that a row is a laboratory."""
        return row in self.keep_rows or row in self.exclude_rows


def check_options(**given: Any) -> Options:
    """Check the options, of which any may be absent or None."""
    if unknown := given.keys() - set(Options._fields):
        raise TypeError(f"Unknown option {min(unknown)!r} for reading a file.")
    sheet, k, decimal, order = map(given.get, ("sheet", "k", "decimal", "date_order"))
    if k is not None and not (isinstance(k, numbers.Real) and 0 < float(k) < math.inf):
        raise _unfit("k", "The coverage factor", "a positive number", k)
    if decimal not in (None, ".", ","):
        raise _unfit("decimal", "The decimal mark", "'.' or ','", decimal)
    if order not in (None, *DATE_ORDERS):
        raise _unfit("date_order", "The order of a date", "'dmy', 'mdy' or 'ymd'", order)
    columns, ignore = dict(given.get("columns") or {}), _several(given.get("ignore"))
    _check_columns(columns, ignore)
    keep, exclude, drop = (_rows(name, given.get(name)) for name in ROW_OPTIONS)
    if twice := keep & exclude | keep & drop | exclude & drop:
        raise ReadError(
            f"Row {min(twice)} can be kept, excluded or dropped, but only one of these."
        )
    return Options(
        sheet=None if sheet is None else str(sheet),
        columns=columns,
        k=None if k is None else float(k),
        decimal=decimal,
        encoding=given.get("encoding"),
        skip_unreadable=bool(given.get("skip_unreadable")),
        ignore=ignore,
        keep_rows=keep,
        exclude_rows=exclude,
        drop_rows=drop,
        date_order=order,
        circulation=bool(given.get("circulation")),
    )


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


def _rows(name: str, given: Any) -> frozenset[int]:
    rows = _several(given)
    for row in rows:
        if isinstance(row, bool) or not isinstance(row, numbers.Integral) or int(row) < 1:
            raise _unfit(name, "A row", "a row's number, as an editor shows it", row)
    return frozenset(map(int, rows))
