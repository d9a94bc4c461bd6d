"""Rows whose label, such as "Weighted mean" or "KCRV", says that they are no laboratory."""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import groupby, takewhile

from kcjax._files.account import Account
from kcjax._files.grid import Row, without
from kcjax._files.messages import name_rows, summary_answers
from kcjax._files.options import Options
from kcjax._files.words import vocabulary
from kcjax._files.words.columns import SCATTERS, Column, having, places
from kcjax._files.words.notation import is_number

# What makes "Mean of 4" or "Huber mean" a summary, where "Consensus Analytics" is a firm.
_PHRASE = re.compile(
    r"@ +(?:\d|(?:of|with\w*|excl\w*|all\w*|after|from|ohne|sans|sin|de[rsl]?)\b)|@ *$"
)
_STATISTIC = re.compile(r"(?i)(?:n|count|number|no\. of|cv|r?sd|s|u|σ|sigma)(?![^\W_]|[ -]?\d)")


class _Odds(IntEnum):
    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    SURE = 3


@lru_cache(maxsize=4096)
def _odds(label: str) -> _Odds:
    text = re.sub("[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠ]", "", label[:200]).replace("_", " ")
    text = vocabulary.fold(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text))
    text = re.sub(r"(?<=.)[(\[].*[)\]]", " ", text)
    rest, sure = vocabulary.SUMMARY.subn("@", text)
    rest, perhaps = vocabulary.PERHAPS_SUMMARY.subn(" ", rest)
    if not re.search(r"\w", vocabulary.SUMMARY_FILLER.sub(" ", rest)):
        return _Odds.SURE if sure else _Odds.LIKELY if perhaps else _Odds.NONE
    hinted = perhaps or vocabulary.VALUE.search(text)
    if not (sure or hinted) or re.search("total|sum", text):
        return _Odds.NONE
    if sure and (_PHRASE.search(vocabulary.SUMMARY.sub("@", text)) or "kcrv" in text):
        return _Odds.LIKELY
    return _Odds.NONE if vocabulary.ORGANISATION.search(text) else _Odds.POSSIBLE


def names_summary(text: str) -> bool:
    """Tell whether a text is nothing but a summary's name."""
    return _odds(text) == _Odds.SURE


def _labeller(columns: Sequence[Column]) -> Callable[[Row], str]:
    """Return what finds a row's label, which need not be in the column of laboratories."""
    labs = sorted(having(columns, "lab"), key=lambda c: (not c.chosen, c.rank))
    sure_of_labs = bool(labs) and (labs[0].chosen or labs[0].name != "method")
    named = places(columns, "replicate") + places(labs[:1], "lab")
    free = [i for i in places(columns, "", "lab", "date") if i < min(places(columns, "value"))]

    def label(row: Row) -> str:
        indices = named if sure_of_labs and row.cell(named[-1]) else named + free
        return max(map(row.cell, indices), key=_odds, default="")

    return label


def without_summaries(
    rows: list[Row], columns: Sequence[Column], options: Options, account: Account
) -> list[Row]:
    """Leave out the rows that are named as summaries, and question those that may be."""
    label = _labeller(columns)
    odds = {r.number: _Odds.NONE if options.settles(r.number) else _odds(label(r)) for r in rows}
    if not any(odds.values()) or set(odds.values()) <= {_Odds.POSSIBLE, _Odds.LIKELY}:
        return rows  # A word that all share, as in "Mean of PTB", marks none.
    at_edge = _edges(rows, columns, odds, options.raw)
    sure = [row for row in rows if odds[row.number] == _Odds.SURE]
    account.set_aside("summary", sure, "as a summary, not a laboratory")
    # A place at either end of the table adds to the odds.
    weight = {n: each + (n in at_edge) for n, each in odds.items() if 0 < each < _Odds.SURE}
    for verb, level in (("Left out", _Odds.SURE), ("Kept", _Odds.LIKELY)):
        if found := {row.number: label(row) for row in rows if weight.get(row.number) == level}:
            account.doubt(
                f"{verb} {name_rows(found)}, where the name may be that of a summary and not of "
                "a laboratory.",
                *summary_answers(found),
            )
    gone = {number for number in odds if _Odds.SURE in (odds[number], weight.get(number))}
    account.cast("summary", gone)
    return without(rows, gone)


def _edges(
    rows: list[Row], columns: Sequence[Column], odds: dict[int, _Odds], raw: bool
) -> set[int]:
    """Return the suspects at either end of a measurand, and raise the odds of "n" below "Mean"."""
    label = _labeller(columns)
    groups, spreads = places(columns, "measurand", "artefact"), places(columns, *SCATTERS)

    def is_bare(row: Row) -> bool:
        if raw:
            return bool(_STATISTIC.match(label(row)))
        return bool(spreads) and not any(is_number(row.cell(index)) for index in spreads)

    at_edge: set[int] = set()
    for _, group in groupby(rows, lambda row: tuple(map(row.cell, groups))):
        run = list(group)
        # Below a mean come its statistics, such as n, which have no uncertainty.
        tail = list(takewhile(lambda r: odds[r.number] or is_bare(r), reversed(run)))
        if tail and odds[tail[-1].number] == _Odds.SURE:
            odds.update((row.number, _Odds.SURE) for row in tail if is_bare(row))
        numbers = [row.number for row in run]
        at_edge.update(takewhile(odds.get, numbers), takewhile(odds.get, reversed(numbers)))
    return at_edge
