"""The reader's error, and the phrases its messages share."""

from collections.abc import Sequence


class ReadError(ValueError):
    """A file cannot be read as a table of results, or not without guessing."""


def option(name: str, value: object) -> str:
    """Spell an option for both the command line and Python."""
    return f"--{name} {value} ({name}={value!r} in Python)"


def column_option(field: str, header: str = "HEADER") -> str:
    """Spell a column mapping for both the command line and Python."""
    return f'--column "{field}={header}" (columns={{{field!r}: {header!r}}} in Python)'


def quote(text: str) -> str:
    """Quote a user's text, cut to a length that suits a message."""
    return repr(text if len(text) <= 120 else text[:117] + "...")


def listing(items: Sequence[str], most: int = 12, separator: str = ", ") -> str:
    """Join the first few items and count the rest."""
    rest = f"{separator}and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest
