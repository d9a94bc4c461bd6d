"""A table's measurands: splitting it, and working through them one by one."""

import json
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from kcjax._inputs.checks import listed
from kcjax._notices import Notice, Remedy, as_notice
from kcjax._studies.progress import progress_bar
from kcjax._warnings import held, warn

Correlation = Mapping[tuple[str, str], float]
_T = TypeVar("_T")
_GO_ON = Remedy("Go on with the other measurands", run={"skip_unfittable": True})


class Part(NamedTuple):
    """The results for one measurand."""

    table: pd.DataFrame
    correlation: Correlation | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """What ``fit`` and ``compare`` must be given beside the table."""
        return {} if self.correlation is None else {"correlation": self.correlation}


Parts = dict[str | None, Part]
"""By measurand. A table that names none has the key None."""


def with_decisions(
    table: pd.DataFrame, exclude: Collection[str], include: Collection[str]
) -> pd.DataFrame:
    """Keep laboratories out of the reference value, and bring others back in."""
    if both := [lab for lab in exclude if lab in include]:
        raise ValueError(f"{listed(both)} cannot be both excluded and included")
    if not exclude and not include:
        return table
    wanted = table.index.isin(list(include)) | table.get("include", True)
    return table.assign(include=~table.index.isin(list(exclude)) & wanted)


def warn_of_rows_brought_back(table: pd.DataFrame, include: Collection[str]) -> None:
    """Warn if including a laboratory overrules a decision on only some of its results."""
    for lab in include if "include" in table else ():
        if table["include"][table.index == lab].nunique() > 1:
            warn(
                f"Including {lab!r} brings back all its results, though some were left out one by "
                "one. To keep those out, do not include the laboratory as a whole."
            )


def by_measurand(table: pd.DataFrame) -> Parts:
    """Split a long table, giving each part its unit."""
    if "measurand" not in table:
        return {None: Part(table)}
    parts: Parts = {}
    reported: dict[str, list[Any]] = {}
    for row in json.loads(table.attrs.get("reported", "[]")):
        reported.setdefault(str(row["measurand"]), []).append(row)
    for name, rows in table.groupby("measurand", sort=False):
        part = rows.drop(columns=["measurand", "unit"], errors="ignore")
        if "unit" in rows and isinstance(unit := rows["unit"].iloc[0], str):
            part.attrs["unit"] = unit
        if reported:  # An equal result for another measurand may have had another U and k.
            part.attrs["reported"] = json.dumps(reported.get(str(name), []))
        parts[str(name)] = Part(part)
    return parts


def with_correlations(parts: Parts, correlation: Correlation) -> Parts:
    """Give each measurand the correlations of its own laboratories."""
    labs = {name: set(part.table.index) for name, part in parts.items()}
    known = dict.fromkeys(lab for part in parts.values() for lab in part.table.index)
    if unknown := dict.fromkeys(lab for pair in correlation for lab in pair if lab not in known):
        raise ValueError(
            f"the correlations name {listed(unknown)}, but the laboratories are {listed(known, 30)}"
        )
    for (first, second), r in correlation.items():
        if r and not any({first, second} <= own for own in labs.values()):
            warn(
                f"The correlation of {first!r} and {second!r} was not used, since they have no "
                "measurand in common. Check the names, or take the pair out."
            )
    return {
        name: Part(
            part.table, {p: r for p, r in correlation.items() if set(p) <= labs[name]} or None
        )
        for name, part in parts.items()
    }


def about(measurand: str | None, *parts: str) -> Notice:
    """Say which measurand a message is about."""
    return Notice("" if measurand is None else f"measurand {measurand!r}: ", *parts)


@contextmanager
def caught() -> Iterator[dict[str, type[Warning]]]:
    """Hold back our warnings and, where that is safe, those of libraries."""
    with held() as found:
        if threading.current_thread() is not threading.main_thread():
            yield found  # Python's own filters are shared by all threads.
            return
        with warnings.catch_warnings(record=True) as others:
            warnings.simplefilter("always", UserWarning)
            yield found
        found.update({str(each.message): each.category for each in others})


def _refusal(skipped: Mapping[str, Notice], *, others_fit: bool) -> ValueError:
    first, *rest = skipped
    stop = "" if skipped[first].cause().endswith(".") else "."
    more = f" Nor can {listed(rest)} be fitted." if rest else ""
    remedies = [_GO_ON] if others_fit else []
    return ValueError(Notice(about(first, skipped[first], stop, more), remedies=remedies))


def for_each(
    measurands: Sequence[str | None],
    work: Callable[[str | None], _T],
    *,
    skip_unfittable: bool = False,
    progress: bool = False,
) -> tuple[dict[str | None, _T], dict[str, Notice]]:
    """Do the work for each measurand. Return its results, and why any measurand was skipped."""
    done: dict[str | None, _T] = {}
    skipped: dict[str, Notice] = {}
    delayed: dict[str, type[Warning]] = {}  # until the bar has gone
    with progress_bar("Measurands", len(measurands), progress and len(measurands) > 1) as advance:
        for name in measurands:
            try:
                with caught() as raised:
                    done[name] = work(name)
                delayed |= {about(name, message): category for message, category in raised.items()}
            except ValueError as error:
                if name is None:
                    raise
                skipped[name] = as_notice(error)
            advance(1)
    if skipped and not (done and skip_unfittable):
        raise _refusal(skipped, others_fit=bool(done))
    for message, category in delayed.items():
        warn(message, category)
    for name, reason in skipped.items():
        warn(about(name, "left out, since it cannot be fitted: ", reason))
    return done, skipped
