"""Users' text on a plot: never read as mathematics, and in a font that has its characters."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from matplotlib import font_manager, rcParams


def _lacking(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return characters  # Matplotlib's list of fonts can outlive the files.
    return frozenset(c for c in characters if not font.get_char_index(ord(c)))


@lru_cache(maxsize=64)
def _fallbacks(main: str, characters: frozenset[str]) -> tuple[str, ...]:
    """Name installed fonts that hold what the main one lacks."""
    families, missing = [], _lacking(main, characters)
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        if not missing:
            break
        # The Last Resort font claims every character, and draws a box for it.
        usable = entry.style == "normal" and entry.weight == 400 and "Last" not in entry.name
        if usable and (rest := _lacking(entry.fname, missing)) != missing:
            families.append(entry.name)
            missing = rest
    return tuple(families)


def fallbacks(texts: Iterable[str], main: font_manager.FontProperties) -> tuple[str, ...]:
    """Name the further fonts that these texts need."""
    unusual = frozenset(c for text in texts for c in text if not c.isascii())
    return _fallbacks(font_manager.findfont(main), unusual)


def as_typed(texts: Iterable[str]) -> dict[str, Any]:
    """Return the properties with which Matplotlib draws these texts literally."""
    families = [*rcParams["font.family"], *fallbacks(texts, font_manager.FontProperties())]
    return {"parse_math": False, "usetex": False, "fontfamily": families}
