"""From what a user types in a field to a setting, and back."""

import re
from collections.abc import Mapping
from typing import Any

from kcjax._evaluation.methods import parse_setting
from kcjax._names import setting_text

_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")  # whose time of day has a colon
_ENTRY = re.compile(r"([^:=]+)[:=]([^:=]+)")


def _single(text: str) -> Any:
    number = text.strip().replace("−", "-")
    # One like 10,000 is left as text, and so will be refused.
    if _DECIMAL_COMMA.fullmatch(number) and not _MAY_BE_THOUSANDS.fullmatch(number):
        number = number.replace(",", ".")
    return parse_setting(number) if number else None


def from_text(text: str) -> Any:
    """Read a field. What is not understood is left as text, for the method to refuse.

    JSON is for a name that holds a colon or a semicolon.
    """
    if text.strip().startswith(("{", "[")) or _DATE.match(text.strip()):
        return parse_setting(text.strip())
    parts = [part.strip() for part in text.split(";") if part.strip()]
    entries = list(map(_ENTRY.fullmatch, parts))
    mapping = {entry[1].strip(): _single(entry[2]) for entry in entries if entry}
    return mapping if mapping and len(mapping) == len(entries) else _single(text)


def as_text(given: Any) -> str:
    """Write a setting so that ``from_text`` gives it again."""
    if isinstance(given, Mapping):
        text = "; ".join(f"{key}: {entry}" for key, entry in given.items())
        if from_text(text) == given:
            return text
    return "" if given is None else setting_text(given)
