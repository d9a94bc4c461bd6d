"""A method in plain words, taken from its docstring."""

import inspect
import re
from typing import Any, NamedTuple

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_PARAMETER = re.compile(r"^(\w[\w, ]*?) :.*\n((?:[ \t]+.*\n?)*)", re.MULTILINE)


class Statement(NamedTuple):
    """What a method does, where it is published, and what each of its parameters means."""

    paragraphs: list[str]
    references: list[str]
    meanings: dict[str, str]


def _paragraphs(text: str) -> list[str]:
    return [" ".join(part.split()) for part in re.split(r"\n\s*\n", text) if part.strip()]


def describe(documented: Any) -> Statement:
    """Describe a class or a function."""
    opening, *rest = _HEADING.split(inspect.getdoc(documented) or "")
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    meanings = {
        name.strip(): " ".join(meaning.split())
        for names, meaning in _PARAMETER.findall(sections.get("Parameters", ""))
        for name in names.split(",")
    }
    return Statement(_paragraphs(opening), _paragraphs(sections.get("References", "")), meanings)
