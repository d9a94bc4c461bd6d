"""Read numbers as metrologists write them, and settle the decimal mark."""

import math
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from kcjax._files.grid import Stored
from kcjax._files.messages import ReadError, option, quote

# Not NFKC, which would turn the footnote mark of 34.3² into a digit.
_PLAIN = str.maketrans("−–‐‑－＋’．，％（）０１２３４５６７８９", "-----+'.,%()0123456789")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")

_DIGITS = r"[.,]?[0-9](?:[0-9.,']| (?=[0-9]))*"
_POWER = (
    r"(?: ?[eE][-+]?[0-9]{1,3}| ?[×x*·⋅] ?10(?:(?:\^|\*\*)[-+]?[0-9]{1,3}|[⁻⁺]?[⁰¹²³⁴-⁹]{1,3}))"
)
_SUFFIX = r"(?: ?(?P<suffix>%|‰|ppm|ppb))?"
_VALUE = rf"(?P<sign>[-+]?) ?(?P<digits>{_DIGITS})"
_SPREAD = rf" ?(?:±|\+/?-) ?(?P<spread>{_DIGITS})"
_SINGLE = re.compile(rf"{_VALUE}(?P<power>{_POWER})?{_SUFFIX}")
_CONCISE = re.compile(rf"{_VALUE} ?\((?P<spread>{_DIGITS})\)(?P<power>{_POWER})?{_SUFFIX}")
_BRACKETED = re.compile(rf"\({_VALUE}{_SPREAD}\)(?P<power>{_POWER})?{_SUFFIX}")
_PAIR = re.compile(rf"{_VALUE}(?P<power>{_POWER})?{_SPREAD}(?P<own>{_POWER})?{_SUFFIX}")
_COMMON = re.compile(r"-?[0-9]{1,30}(?:([.,])[0-9]{1,30})?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_BY_MARK = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([ '{group}])[0-9]{{3}}(?:\2[0-9]{{3}})*)"
        rf"(?:[{mark}]([0-9]*|(?:[0-9]{{3}} )+[0-9]{{1,4}}))?"
    )
    for mark, group in (".,", ",.")
}


class CellError(ValueError):
    """A cell cannot be read. The message completes "the cell ..."."""


class Number(NamedTuple):
    """A cell's number, exactly as written, with any uncertainty written beside it."""

    amount: Decimal
    suffix: str = ""
    spread: "Number | None" = None
    plus_minus: bool = False


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 400:
        return None
    text = text.translate(_PLAIN)
    for pattern in (_SINGLE, _CONCISE, _BRACKETED, _PAIR):
        if match := pattern.fullmatch(text):
            return match
    return None


def is_number(text: str) -> bool:
    """Tell whether a cell has the shape of a number, with either decimal mark."""
    return _match(text) is not None


def has_spread(text: str) -> bool:
    """Tell whether a cell holds both a value and its uncertainty."""
    match = None if _COMMON.fullmatch(text) else _match(text)
    return match is not None and match.re is not _SINGLE


def parse_number(text: str, mark: str) -> Number:
    """Read a cell, or raise `CellError`."""
    if isinstance(text, Stored):
        mark = "."
    if (common := _COMMON.fullmatch(text)) and common[1] in (None, mark):
        return Number(Decimal(text.replace(",", ".")))
    match = _match(text)
    if match is None:
        raise CellError("is not a number" if text else "is empty")
    digits, power = _ungroup(match["digits"], mark), _exponent(match["power"])
    amount, suffix = _exact(match["sign"] + digits, power), match["suffix"] or ""
    if match.re is _SINGLE:
        return Number(amount, suffix)
    spread = _ungroup(match["spread"], mark)
    if match.re is _PAIR:
        own = match["own"]
        # In "6.674 ± 0.001e-11" the power may be meant for both numbers, or for one.
        shared = own and not match["power"] and (spread[0] == "0" or "e" not in own.lower())
        if shared or (match["power"] and not own and not suffix):
            raise CellError("has a power of ten that may belong to one number or to both")
        return Number(amount, "", Number(_exact(spread, _exponent(own)), suffix), True)
    if match.re is _CONCISE and "." not in spread:
        power -= len(digits.partition(".")[2])
    return Number(amount, suffix, Number(_exact(spread, power), suffix), match.re is _BRACKETED)


def _ungroup(digits: str, mark: str) -> str:
    match = _BY_MARK[mark].fullmatch(digits)
    if match is None:
        raise CellError(f"is not a number with {mark!r} as its decimal mark")
    whole = re.sub("[^0-9]", "", match[1]) or "0"
    return f"{whole}.{match[3].replace(' ', '')}" if match[3] else whole


def _exponent(power: str | None) -> int:
    if not power:
        return 0
    return int(re.sub(r"^ ?(?:[eE]|. ?10[*^]*)", "", power).translate(_SUPERSCRIPTS))


def _exact(digits: str, power: int) -> Decimal:
    amount = Decimal(f"{digits}e{power}")
    if amount and not 0 < abs(float(amount)) < math.inf:
        raise CellError("is beyond the range of double precision")
    return amount


def _digit_runs(cells: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str, str]]:
    for place, text in cells:
        if isinstance(text, Stored):
            continue
        if _COMMON.fullmatch(text):
            yield place, text, text.lstrip("-")
        elif match := _match(text.lstrip("±")):
            yield place, text, match["digits"]
            if match.re is not _SINGLE:
                yield place, text, match["spread"]


def settle_mark(
    columns: Iterable[Iterable[tuple[str, str]]], separator: str | None, notes: list[str]
) -> str:
    """Find the decimal mark from columns of (place, text), refusing to guess at 1,234."""
    proof: dict[str, str] = {}
    doubt: dict[str, str] = {}
    clash = False
    for column in columns:
        doubtful = set()
        for place, text, digits in _digit_runs(column):
            if _EITHER.fullmatch(digits):
                doubtful.add(digits[-4])
                doubt.setdefault(digits[-4], f"{quote(text)} ({place})")
            elif not digits.isdigit():
                marks = [mark for mark, form in _BY_MARK.items() if form.fullmatch(digits)]
                if len(marks) == 1 and marks[0] not in proof:
                    proof[marks[0]] = f"{quote(text)} ({place})"
        clash |= len(doubtful) == 2

    settle = "Give the decimal mark with --decimal . or --decimal , (decimal= in Python)."
    if len(proof) == 2 or clash:
        shown = doubt if clash else proof
        raise ReadError(f"The file mixes decimal marks: {shown['.']} and {shown[',']}. {settle}")
    if proof:
        [mark] = proof
        if grouped := doubt.get("," if mark == "." else "."):
            notes.append(
                f"Read {grouped} as thousands, since {proof[mark]} shows the decimal mark."
            )
        return mark
    # Semicolons are the separator of countries that write a thousand as 1.000.
    if unsettled := doubt.get(",") or (separator == ";" and doubt.get(".")):
        raise ReadError(
            f"The mark in {unsettled} could be a decimal mark or a thousands separator, and "
            f"nothing else in the file settles it. {settle}"
        )
    if "." in doubt and separator != ",":
        notes.append(
            f"Took the point in {doubt['.']} for a decimal mark. If it marks thousands, "
            f"give {option('decimal', ',')}."
        )
    return "."
