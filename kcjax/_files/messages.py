"""Doubts, their answers, and the reader's error.

Advice is never written by hand. Each answer becomes the remedy of a notice, which the terminal,
Python and the page each spell in their own terms.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, SupportsInt

from kcjax._names import as_flags
from kcjax._notices import Notice, Remedy, Term

FORGET = "forget_rows"
"""Takes rows' names out of the options again. Only the page needs it, so it is never spelled."""
Numbered = Iterable[SupportsInt]
"""Rows or columns, or their numbers."""


class Answer(NamedTuple):
    """A statement about the file, and the options of `read_results` that say it.

    An option that is None must be left out.
    """

    label: str
    options: dict[str, Any]


class Doubt(NamedTuple):
    """Something in a file that could alter the result. Rows and columns count from 1."""

    message: str
    answers: tuple[Answer, ...] = ()
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()

    def notice(self) -> Notice:
        """Return the message with its remedies, of which the answers come first."""
        own = Notice(self.message)
        answers = [
            Remedy(label, reading=options)
            for label, options in self.answers
            if FORGET not in options
        ]
        return Notice(*own.parts, labs=own.labs, remedies=[*answers, *own.remedies])

    def to_plain(self) -> dict[str, Any]:
        """Return what JSON can hold."""
        notice = self.notice()
        return {
            "message": notice.cause(),
            "text": str(notice),
            "rows": list(self.rows),
            "columns": list(self.columns),
            "answers": [
                {"label": label, "options": options, "flags": as_flags(options | {FORGET: None})}
                for label, options in self.answers
            ],
            "notice": notice.to_plain(),
        }


class ReadError(ValueError):
    """A file cannot be read as a table of results, or not without guessing.

    The message names the cause, and the options that settle it.
    """

    __module__ = "kcjax"

    def __init__(
        self,
        message: str = "",
        *answers: Answer | None,
        rows: Numbered = (),
        columns: Numbered = (),
    ) -> None:
        text = message if isinstance(message, str) else str(message)
        cures = tuple(map(Answer._make, filter(None, answers)))
        self.doubt = Doubt(text, cures, distinct(rows), distinct(columns))
        super().__init__(self.doubt.notice())

    def __reduce__(self) -> tuple[Any, ...]:
        message, answers, rows, columns = self.doubt
        return partial(type(self), rows=rows, columns=columns), (message, *map(tuple, answers))


def answer(label: str, **options: Any) -> Answer:
    """Build an answer. The label must read well after "If"."""
    return Answer(label, options)


def row_answer(label: str, option: str, rows: Numbered) -> Answer:
    """Build an answer that keeps, excludes or drops rows."""
    numbers = list(distinct(rows))
    label = re.sub("^It ", "Each ", label) if len(numbers) > 1 else label
    return Answer(label, {f"{option}_rows": numbers})


def summary_answers(rows: Collection[SupportsInt]) -> list[Answer]:
    """Build the two answers about rows that may be a summary: drop them, or keep them."""
    return [
        row_answer("It is a summary", "drop", rows),
        row_answer("It is a laboratory that counts", "keep", rows),
    ]


def offering_raw(message: str) -> Notice:
    """Add the methods that need no uncertainties to a refusal for the lack of them."""
    methods = {
        "ProficiencyTest": "Score a proficiency test",
        "Precision": "Evaluate a precision study",
        "Homogeneity": "Evaluate a study of homogeneity",
        "Stability": "Evaluate a study of stability",
    }
    python = Term(" The methods that need none take a table that is read with raw=True.", "")
    return Notice(message, python, remedies=[Remedy(methods[name], name) for name in methods])


def distinct(numbers: Numbered) -> tuple[int, ...]:
    """Return plain integers in order, each once."""
    return tuple(sorted(set(map(int, numbers))))


def typable(text: str) -> str:
    """Cut a cell short, and replace what no shell takes as it is, so that it can be an option."""
    return re.sub(r'["$`\\!|\x00-\x1f]', "_", text[:80]).strip()


def quote(text: str) -> str:
    """Quote a user's text, cut to a length that suits a message."""
    return repr(str(text) if len(text) <= 120 else text[:117] + "...")


def listing(items: Sequence[str], most: int = 12, separator: str = ", ") -> str:
    """Join the first few items and count the rest."""
    rest = f"{separator}and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest


def name_rows(labels: Mapping[int, str]) -> str:
    """Name rows by number and label, as in "rows 3 ('PTB'), 5 ('NPL')"."""
    names = [f"{row} ({quote(label)})" if label else str(row) for row, label in labels.items()]
    return ("row " if len(names) == 1 else "rows ") + listing(names)
