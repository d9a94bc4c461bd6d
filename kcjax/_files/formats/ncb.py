"""Read the NIST Consensus Builder's saved configuration."""

import re

from kcjax._files.account import Account
from kcjax._files.grid import Row
from kcjax._files.messages import ReadError, listing
from kcjax._files.words.columns import Column

_LISTS = {"lablabels": "lab", "mean": "value", "se": "u", "df": "dof"}
_FIELDS = _LISTS | {"minus on the label": "exclude", "units": "unit"}


def is_ncb(text: str) -> bool:
    """Recognise the format by content, since standard input has no extension."""
    return re.search(r"(?m)^[ \t]*(NICOB version|lablabels)[ \t]*=", text[:10_000]) is not None


def read_ncb(text: str, account: Account) -> tuple[list[Column], list[Row]]:
    """Lay the file's lists out as a table, in which row n is the nth laboratory."""
    settings = _settings(text)
    table = _lists(settings)
    labels = [re.sub("^[−–]", "-", label) for label in table.get("lablabels", [])]
    if any(label.startswith("-") for label in labels):
        table["minus on the label"] = ["yes" if label.startswith("-") else "no" for label in labels]
        table["lablabels"] = [label.removeprefix("-").strip() for label in labels]
    if unit := settings.pop("units", ""):
        table["units"] = [unit] * len(table["mean"])
    settings.pop("NICOB version", None)
    if unused := [key[:40] for key, content in settings.items() if content]:
        account.note(f"Ignored the Consensus Builder's analysis settings: {listing(unused)}.")
    columns = [Column(key, i, _FIELDS[key], key=key, explicit=True) for i, key in enumerate(table)]
    rows = [Row(i, cells) for i, cells in enumerate(zip(*table.values(), strict=True), 1)]
    return columns, rows


def _settings(text: str) -> dict[str, str]:
    settings: dict[str, str] = {}
    for line in text.splitlines():
        key, equals, content = (part.strip() for part in line.partition("="))
        if key in settings:
            raise ReadError(f"The .ncb file has two '{key}=' lines.")
        if equals:
            settings[key] = content
        elif key:
            raise ReadError(f"The .ncb file has a line without '=': {key[:60]!r}.")
    return settings


def _lists(settings: dict[str, str]) -> dict[str, list[str]]:
    """Take the lists out of the settings."""
    table = {
        key: [item.strip() for item in content.split(",")]
        for key in _LISTS
        if (content := settings.pop(key, "")).strip(", ")
    }
    for key in ("mean", "se"):
        if key not in table:
            raise ReadError(f"The .ncb file has no numbers after '{key}='.")
    # A trailing comma adds no laboratory. Within their number, a blank df is infinite.
    count = max(i for key in ("mean", "se") for i, item in enumerate(table[key], 1) if item)
    for key, items in table.items():
        table[key] = items if any(items[count:]) else items[:count]
    if len({len(items) for items in table.values()}) > 1:
        counts = ", ".join(f"{key} has {len(items)}" for key, items in table.items())
        raise ReadError(f"The lists in the .ncb file differ in length: {counts}.")
    return table
