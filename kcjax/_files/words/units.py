"""Recognise units and compare them. No number is converted."""

import re
import unicodedata
from functools import lru_cache

from kcjax._files.words.vocabulary import fold

# Fractions with a name, which a relative uncertainty and a value can both be in.
_PARTS = {
    -2: r"%|per ?cent(?:age|o)?|pct|pro[zcs]ent(?:ti)?|pour ?cent|por ?ci?ento|процент|yuzde",
    -3: r"‰|per ?mill?e?|promill?e|pour ?mille|o/oo|0/00|\bmur\b",
    -6: r"ppm|parts? per million",
    -9: r"ppb|parts? per billion",
}
_PREFIXES = {"p": -12, "n": -9, "μ": -6, "u": -6, "m": -3, "c": -2, "d": -1, "": 0, "k": 3}
_THOUSANDS = ("a", "f", "p", "n", "μ", "m", "", "k", "M", "G", "T")
_BASE = r"(?:mol|Hz|Pa|Bq|Gy|Sv|eV|Wb|cd|lm|lx|sr|rad|bar|kat|[Oo]hm|Ci|Da|Gal|[gmsAKNJWCVFSTHLlΩ])"
_SYMBOL = (
    rf"(?:[afpnμumcdhkMGT]?{_BASE}|°[CF]?|min|h|d|t|dBm?|I?U|Torr|psi|arcsec|pp[mbt][vw]?|%|‰|mUr|"
    r"Å|cfu|CFU|[NF]TU|HR[ABC]|(?:мк|[нмкМ])?(?:моль|Бк|Па|Ом|Гц|[гмлВАК])|дм)"
)
_TERM = rf"{_SYMBOL}(?:-?\d)?"
# g/100 g is a unit, but 100 mm is a length.
_UNIT = re.compile(
    rf"(?:1/)?{_TERM}(?:[/·⋅.* ]{{1,3}}(?:10+)?{_TERM})*|(?:1?[x×*]?10|1[eE])-\d{{1,2}}"
)


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).replace("−", "-").replace("^", "")


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """Tell whether a text is made of unit symbols, perhaps with a basis such as "% m/m"."""
    if len(text) > 40:
        return False
    plain = re.sub(r"[()\[\]]", "", _plain(text)).strip(" /").replace("100 ", "100")
    first = plain.partition(" ")[0]
    if _UNIT.fullmatch(plain) or ("/" in first and _UNIT.fullmatch(first)):
        return True
    return named_part(plain) is not None and not re.search(r"\d ?%|[±(]", plain)


@lru_cache(maxsize=1024)
def spelling(unit: str) -> str:
    """Reduce a unit to one spelling. Letter case stays: mΩ is not MΩ."""
    for pattern in _PARTS.values():
        if re.fullmatch(pattern, fold(unit)):
            return pattern.partition("|")[0]
    return re.sub(r"[ ·⋅.]([^\W\d]+)-1$", r"/\1", _plain(unit)).replace(" ", "")


@lru_cache(maxsize=1024)
def named_part(unit: str) -> int | None:
    """Return the exponent of a unit that is %, ‰, ppm or ppb in any spelling, such as wt%."""
    text = fold(unit)
    return next((power for power, names in _PARTS.items() if re.search(names, text)), None)


def is_bare_part(unit: str) -> bool:
    """Tell whether a unit is %, ‰, ppm or ppb, and does not say of what."""
    return spelling(unit) in ("%", "‰", "ppm", "ppb")


def same_unit(first: str, second: str) -> bool:
    """Tell whether two units are one, but for a basis as in "% m/m" or "mg/kg dry mass"."""
    short, long = sorted((first, second), key=len)
    if named_part(short) is not None:
        return named_part(short) == named_part(long)
    basis = re.fullmatch(r"(\S+) [^\W\d][^\d⁻]{2,}", long)
    bare = basis[1] if basis and not is_unit(long.partition(" ")[2]) else long
    return spelling(short) in (spelling(long), spelling(bare))


def power_of_ten(unit: str) -> int | None:
    """Return the exponent of a unit of dimension one, such as ppm, 10^-6 or µV/V."""
    if (power := named_part(unit)) is not None:
        return power
    unit = unit.replace(" per ", "/").replace("/hg", "/100g")
    for text in (spelling(unit), spelling(unit.partition(" ")[0])):
        if match := re.fullmatch(r"(?:1?[x×*]?10|1[eE])(-\d{1,2})", text):
            return int(match[1])
        if match := re.fullmatch(r"([pnμumcdk]?)([^\W\d]+)/(100)?([pnμumcdk]?)\2", text):
            return _PREFIXES[match[1]] - _PREFIXES[match[4]] - (2 if match[3] else 0)
    return None


def smaller_unit(unit: str, thousands: int) -> str:
    """Return the unit that is so many prefixes smaller, as Ω is one below kΩ, or "" if none is."""
    match = re.fullmatch(rf"([{''.join(_THOUSANDS)}]?)({_BASE}(?:/.+)?)", _plain(unit))
    if not match or _THOUSANDS.index(match[1]) < thousands:
        return ""
    return _THOUSANDS[_THOUSANDS.index(match[1]) - thousands] + match[2]
