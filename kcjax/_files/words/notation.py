"""Read numbers as metrologists write them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from kcjax._files.grid import Stored
from kcjax._files.words.units import is_bare_part, is_unit

# Not NFKC, which would turn the footnote mark of 34.3² into a digit.
_PLAIN = str.maketrans("−–‐‑－＋’．，％（）０１２３４５６７８９", "-----+'.,%()0123456789")
_PLAIN |= {code: ord("0") + (code - 0x1D7CE) % 10 for code in range(0x1D7CE, 0x1D800)}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")

_DIGITS = r"[.,]?[0-9](?:[0-9.,']| (?=[0-9]))*"
_POWER = (
    r"(?: ?[eE][-+]?[0-9]{1,3}| ?[×x*·⋅] ?10(?:(?:\^|\*\*)[-+]?[0-9]{1,3}|[⁻⁺]?[⁰¹²³⁴-⁹]{1,3}))"
)
# One letter without a space is more often a footnote or a slip than a unit.
_UNIT = r"(?:[%‰°]|(?<= )[^\W\d_]|[^\W\d_](?=[^\W\d_]|/))[^±]*?"
_SUFFIX = rf"(?: ?(?P<suffix>{_UNIT}))?"
_VALUE = rf"(?P<sign>[-+]?) ?(?P<digits>{_DIGITS})"
_SPREAD = rf" ?(?:±|\+/?-) ?(?P<spread>{_DIGITS})"
_SINGLE = re.compile(rf"{_VALUE}(?P<power>{_POWER})?{_SUFFIX}")
_CONCISE = re.compile(
    rf"{_VALUE} ?[(\[](?:± ?)?(?P<spread>{_DIGITS})[)\]](?P<power>{_POWER})?{_SUFFIX}"
)
_BRACKETED = re.compile(rf"\({_VALUE}{_SPREAD}\)(?P<power>{_POWER})?{_SUFFIX}")
_PAIR = re.compile(
    rf"{_VALUE}(?P<power>{_POWER})?(?: ?(?P<first>{_UNIT}))?{_SPREAD}(?P<own>{_POWER})?{_SUFFIX}"
)
_FOOTNOTE = re.compile(r"(.*[\d)%]) ?([*†‡§]+|[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠᵍʰ]{1,2}[⁾)]?)")
FAILED_RESULT = re.compile(r"(?i)[<>≤≥]|#[a-z]|(?:n\.? ?/?[adr]\.?|nan|[-–—?]+)$")
NO_RESULT = re.compile(
    r"(?i)|[-–—]+|n\.? ?/?[art]\.?|nan|no result|missing|not (?:reported|tested|analy[sz]ed)"
)
_UNDETECTED = re.compile(r"(?i)n\.? ?d\.?|not detected|bdl|< ?[a-z]{2,4}")
_LIMITS = {"<": "<", "≤": "<", ">": ">", "≥": ">"}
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


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 400:
        return None
    text = text.translate(_PLAIN)
    for pattern in (_SINGLE, _CONCISE, _BRACKETED, _PAIR):
        if match := pattern.fullmatch(text):
            units = filter(None, map(match.groupdict().get, ("first", "suffix")))
            if all(map(is_unit, units)):
                return match
    return None


def is_number(text: str) -> bool:
    """Tell whether a cell has the shape of a number, with either decimal mark."""
    return bool(_COMMON.fullmatch(text) or _match(text))


def split_limit(text: str) -> tuple[str, str]:
    """Split <10 into its sign and its number. "<LOQ" and "n.d." have no number, and 10 no sign."""
    if sign := _LIMITS.get(text[:1]):
        return sign, "" if _UNDETECTED.fullmatch(text) else type(text)(text[1:].lstrip("= "))
    return ("<", "") if text[:1].isalpha() and _UNDETECTED.fullmatch(text) else ("", text)


def split_footnote(text: str) -> tuple[str, str]:
    """Split 34.3* or 34.3² into the number and its mark. Any other text has no mark."""
    match = None if len(text) > 400 or is_number(text) else _FOOTNOTE.fullmatch(text)
    power = match and re.search(r"(?<![\d.,])10$", match[1]) and match[2][0].isdigit()
    return (match[1], match[2]) if match and not power and is_number(match[1]) else (text, "")


def size_of(text: str) -> float:
    """Return a cell's number or NaN, with either mark, to judge a column that is not in use."""
    if _COMMON.fullmatch(text):
        return float(text.replace(",", "."))
    for mark in ".,":
        with suppress(CellError):
            return float(parse_number(text.lstrip("± "), mark).amount)
    return math.nan


def is_concise(text: str) -> bool:
    """Tell whether a cell has its uncertainty in brackets, as in 1.23(4)."""
    return (match := _match(text)) is not None and match.re is _CONCISE


def has_spread(text: str) -> bool:
    """Tell whether a cell holds both a value and its uncertainty."""
    match = None if _COMMON.fullmatch(text) else _match(text)
    return match is not None and match.re is not _SINGLE


def parse_number(text: str, mark: str, last_digits: bool = True) -> Number:
    """Read a cell, or raise `CellError`. With `last_digits`, 1.23(4) is 1.23 ± 0.04."""
    if isinstance(text, Stored):
        mark = "."
    if (common := _COMMON.fullmatch(text)) and common[1] in (None, mark):
        return Number(Decimal(text.replace(",", ".")))
    match = _match(text)
    if match is None:
        if split_footnote(text)[1]:
            raise CellError("has a superscript or a footnote mark")
        raise CellError("is not a number" if text else "is empty")
    digits, power = _ungroup(match["digits"], mark), _exponent(match["power"])
    amount, suffix = _exact(match["sign"] + digits, power), match["suffix"] or ""
    if match.re is _SINGLE:
        return Number(amount, suffix)
    spread = _ungroup(match["spread"], mark)
    if match.re is _PAIR:
        return _pair(match, amount, spread, suffix)
    if match.re is _CONCISE and not last_digits:
        return Number(amount, suffix, Number(_exact(spread, 0)))
    if match.re is _CONCISE and "." not in spread:
        power -= len(digits.partition(".")[2])
    return Number(amount, suffix, Number(_exact(spread, power), suffix))


def _pair(match: re.Match[str], amount: Decimal, spread: str, suffix: str) -> Number:
    """Read "10.1 g ± 2 %". In "6.674 ± 0.001e-11" the power may be for both numbers, or for one."""
    own = match["own"]
    shared = own and not match["power"] and (spread[0] == "0" or "e" not in own.lower())
    if shared or (match["power"] and not own and not is_bare_part(suffix)):
        raise CellError("has a power of ten that may belong to one number or to both")
    unit = match["first"] or ("" if is_bare_part(suffix) else suffix)
    return Number(amount, unit, Number(_exact(spread, _exponent(own)), suffix))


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


def decimal_marks(text: str) -> Iterator[tuple[str, bool]]:
    """Yield each decimal mark that a cell suggests, and whether it proves it: 1,234 does not."""
    if isinstance(text, Stored) or text.isdigit():
        return
    if common := _COMMON.fullmatch(text):
        if common[1]:
            yield common[1], not _EITHER.fullmatch(text.lstrip("-"))
        return
    if not (match := _match(text.lstrip("±<>≤≥= "))):
        return
    for digits in [match["digits"]] if match.re is _SINGLE else [match["digits"], match["spread"]]:
        if _EITHER.fullmatch(digits):
            yield digits[-4], False
        elif not digits.isdigit():
            marks = [mark for mark, form in _BY_MARK.items() if form.fullmatch(digits)]
            if len(marks) == 1:
                yield marks[0], True
