"""Rows that are, by their numbers, a summary of the others.

A laboratory can meet the mean by chance, so each match is weighed by how easily it could.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._files.account import Account
from kcjax._files.messages import name_rows, summary_answers
from kcjax._files.options import Options

Floats = NDArray[np.float64]

_LONGEST_TAIL = 6
_MOST_AMID = 100
_MOST_MEASURANDS = 50
# A match is questioned below the first chance, and taken for a summary below the second.
_DOUBTFUL, _SURE = 0.06, 0.0002
_RANDOM = "random-effects mean"


class _Group(NamedTuple):
    """One measurand's rows, with what the last digit of each value and each u is worth."""

    row: NDArray[np.int64]
    lab: Sequence[str]
    value: Floats
    u: Floats
    step: Floats
    u_step: Floats
    include: NDArray[np.bool_]


class _Suspect(NamedTuple):
    position: int
    reason: str
    sure: bool


def _suspects(table: pd.DataFrame, options: Options) -> dict[str, dict[int, _Suspect]]:
    """Return the rows under each name that repeats a mean of the others for most measurands."""
    table = table.assign(include=table.get("include", True))
    keys = [table[key] for key in ("measurand", "artefact") if key in table]
    groups = table.groupby(keys, sort=False).indices if keys else {"": np.arange(len(table))}
    columns = [table[name].to_numpy() for name in _Group._fields]
    votes: dict[str, dict[int, _Suspect]] = {}
    matched: Counter[str] = Counter()
    seen: Counter[str] = Counter()
    for positions in list(groups.values())[:_MOST_MEASURANDS]:
        group = _Group._make(column[positions] for column in columns)
        seen.update(set(group.lab))
        with np.errstate(all="ignore"):
            suspects = _at_end(group) or _last(group) or _at_start(group) or _amid(group)
        for suspect in suspects:
            row, label = int(group.row[suspect.position]), str(group.lab[suspect.position])
            if not options.settles(row):
                votes.setdefault(label, {})[row] = suspect
                matched[label] += 1
    # Among many measurands, some laboratory always meets the mean.
    return {label: found for label, found in votes.items() if 2 * matched[label] > seen[label]}


def find_summaries(table: pd.DataFrame, options: Options, account: Account) -> set[int]:
    """Question each row that repeats a mean of the others, and return those to leave out."""
    gone: set[int] = set()
    void = set(table["row"][table["u"].isna() | (table["lab"] == "")])
    for label, found in _suspects(table, options).items():
        sure = all(suspect.sure for suspect in found.values())
        if found.keys() & void and not sure:
            continue
        gone |= found.keys() if sure else set()
        account.doubt(
            f"{'Left out' if sure else 'Kept'} {name_rows(dict.fromkeys(found, label))}, which "
            f"{'looks like' if sure else 'may be'} a summary: {found[min(found)].reason}.",
            *summary_answers(found)[: 1 if found.keys() & void else 2],
        )
    account.cast("summary", gone)
    return gone


def _at_end(group: _Group) -> list[_Suspect]:
    """Recognise a few last rows, such as a mean and a median, of the rows above them."""
    count = len(group.row)
    for size in range(max(count - _LONGEST_TAIL, 2), count):
        above = np.arange(count) < size
        named = any(_in_series(label, group.lab[:size]) for label in group.lab[size:])
        if named or not (first := _judge(group, above, size)):
            continue
        tail = [first, *(_judge(group, above, position) for position in range(size + 1, count))]
        found = list(filter(None, tail))
        if len(found) == len(tail):
            return found
        worded = not any(map(_is_acronym, group.lab[size:]))
        if 2 * len(found) > len(tail) or (first.sure and worded):
            # One match with other rows below it is too little to drop a row for.
            tail[0] = first._replace(sure=first.sure and len(found) > 1)
            return [s or _Suspect(i, "it follows one", False) for i, s in enumerate(tail, size)]
    return []


def _last(group: _Group) -> list[_Suspect]:
    """Recognise a last "Lab 9" that meets the mean all too well, or a last row that is set off."""
    count, last, others = len(group.row), group.lab[-1], group.lab[:-1]
    if _in_series(last, others):
        suspect = _judge(group, np.arange(count) < count - 1, count - 1, rarity=200)
        return _doubtful(suspect) if count > 4 else []
    if count > 3 and not _among_acronyms(last, others) and _is_set_off(group):
        return [_Suspect(count - 1, "it is set off, with the least uncertainty", False)]
    return []


def _at_start(group: _Group) -> list[_Suspect]:
    if len(group.row) < 4 or _in_series(group.lab[0], group.lab[1:]):
        return []
    return _doubtful(_judge(group, np.arange(len(group.row)) > 0, 0, rarity=10))


def _amid(group: _Group) -> list[_Suspect]:
    """Find a summary that was sorted in with the results, or has further results below it."""
    places = np.arange(len(group.row))
    if not 3 < len(places) <= _MOST_AMID:
        return []
    for position in np.argsort(group.u)[:2].tolist():  # A mean is known better than its terms.
        if 0 < position < places[-1] and not _in_series(group.lab[position], group.lab[:position]):
            for others in (places != position, places < position):
                if others.sum() > 2 and (suspect := _judge(group, others, position, rarity=100)):
                    return _doubtful(suspect)
    return []


def _doubtful(suspect: _Suspect | None) -> list[_Suspect]:
    return [suspect._replace(sure=False)] if suspect else []


def _in_series(label: str, others: Sequence[str]) -> bool:
    """Tell whether a name continues the others, as Lab 5 follows Lab 4 and E follows D."""

    def form(text: str) -> str:
        return re.sub(r"\d+|(?<![^\W\d_])[A-Za-z]$", "#", text)

    return bool(label) and (label in others or form(label) in map(form, others[-20:]))


def _is_acronym(label: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d_]{2}\S*", label)) and label[:2].isupper()


def _among_acronyms(label: str, others: Sequence[str]) -> bool:
    return _is_acronym(label) and 2 * sum(map(_is_acronym, others[-20:])) > len(others[-20:])


def _is_set_off(group: _Group) -> bool:
    """Recognise a last row below an empty one, amid the others and with the least uncertainty."""
    x, u, gaps = group.value, group.u, np.diff(group.row)
    alone = gaps[-1] > 1 and (gaps[:-1] == 1).all()
    return bool(alone and u[-1] < u[:-1].min() and x[:-1].min() < x[-1] < x[:-1].max())


def _judge(
    group: _Group, others: NDArray[np.bool_], position: int, rarity: float = 1
) -> _Suspect | None:
    """Compare a row with the statistics of the others: of all, and of the included ones."""
    usable = others & np.isfinite(group.value) & (group.u > 0)
    bases = [usable] if group.include.all() else [usable, usable & group.include]
    matches = [match for base in bases for match in _matches(group, base, position)]
    if not matches:
        return None
    chance, name = min(matches)
    # Among institutes' acronyms, one more is seldom a summary.
    kin = _among_acronyms(group.lab[position], list(np.asarray(group.lab)[others][-20:]))
    chance *= rarity * (30 if kin else 1)
    reason = f"its value is the {name} of the others"
    return _Suspect(position, reason, chance < _SURE) if chance < _DOUBTFUL else None


def _matches(group: _Group, base: NDArray[np.bool_], position: int) -> list[tuple[float, str]]:
    """List the statistics that a row repeats, each with the chance that a laboratory would."""
    n = int(base.sum())
    if n < 2 or not np.ptp(group.value[base]) > 0:
        return []
    d, v = group.value[base] - group.value[position], group.u[base]
    weights = (v.min() / v) ** 2
    weighted, internal = np.sum(weights * d) / weights.sum(), v.min() / np.sqrt(weights.sum())
    sd, robust = np.std(d, ddof=1), 1.483 * np.median(np.abs(d - np.median(d)))
    birge = np.sqrt(np.sum(((d - weighted) / v) ** 2) / (n - 1))
    statistics = {
        "mean": (d.mean(), [sd, sd / np.sqrt(n), np.sqrt(np.sum(v**2)) / n, internal]),
        "weighted mean": (weighted, [internal, internal * birge]),
        "median": (np.median(d), [robust, 1.25 * robust / np.sqrt(n), robust / np.sqrt(n)]),
    }
    if birge > 1:  # By DerSimonian and Laird.
        excess = (birge**2 - 1) * (n - 1) / (weights.sum() - np.sum(weights**2) / weights.sum())
        wider = 1 / (1 / weights + excess)
        statistics[_RANDOM] = (np.sum(wider * d) / wider.sum(), [v.min() / np.sqrt(wider.sum())])
    # A 10.20 may have lost its last zero, so the other rows say how finely it was rounded.
    step = min(group.step[position], np.median(group.step[base]))
    matches = []
    for name, (offset, uncertainties) in statistics.items():
        # The weights come from rounded uncertainties.
        allowed = 0.51 * step + sd * (1e-9 if name in ("mean", "median") else 0.002)
        if abs(offset) <= allowed:
            of_u = _chance_of_u(group, base, position, uncertainties)
            # A median is just another laboratory's value, and two others give a poor scatter.
            weak = name == "median" or n == 2
            if of_u < 1 or not (weak or name == _RANDOM):
                matches.append((float(0.8 * allowed / sd * of_u * (5 if weak else 1)), name))
    return matches


def _chance_of_u(
    group: _Group, base: NDArray[np.bool_], position: int, expected: list[float]
) -> float:
    """Return the chance that a laboratory's u would come as close to a statistic's, or 1."""
    own, logs = group.u[position], np.log(group.u[base])
    if not np.isfinite(own):
        return 0.001  # A laboratory would have stated one.
    slack = 0.51 * min(group.u_step[position], np.median(group.u_step[base])) + 0.01 * own
    if not any(abs(own - each) <= slack for each in expected):
        return 1.0
    spread = max(float(np.std(logs)), 0.5)
    density = np.exp(-0.5 * ((np.log(own) - logs.mean()) / spread) ** 2) / (2.5 * spread)
    return float(np.clip(2 * slack / own * density, 0.01, 0.99))
