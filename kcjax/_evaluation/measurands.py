"""A table's measurands: splitting it, and working through them one by one."""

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


def refuse_unknown(where: str, labs: Collection[str], table: pd.DataFrame) -> None:
    """Raise if a decision names a laboratory that the table lacks."""
    if unknown := [lab for lab in dict.fromkeys(labs) if lab not in table.index]:
        known = listed(table.index.unique(), 30)
        cause = f": there is no laboratory {listed(unknown)}; there are {known}"
        raise ValueError(Notice(where, cause, labs=unknown))


def with_excluded(
    table: pd.DataFrame, exclude: Collection[str], include: Collection[str]
) -> pd.DataFrame:
    """Keep laboratories out of the reference value, and bring others back in."""
    if not exclude and not include:
        return table
    wanted = table.index.isin(list(include)) | table.get("include", True)
    return table.assign(include=~table.index.isin(list(exclude)) & wanted)


def by_measurand(table: pd.DataFrame, correlation: Correlation | None = None) -> Parts:
    """Split a long table, giving each part its unit and the correlations of its laboratories."""
    if "measurand" not in table:
        return {None: Part(table, correlation)}
    refuse_unknown("the correlations", [lab for pair in correlation or () for lab in pair], table)
    parts: Parts = {}
    for name, rows in table.groupby("measurand", sort=False):
        part, labs = rows.drop(columns=["measurand", "unit"], errors="ignore"), set(rows.index)
        if "unit" in rows and isinstance(unit := rows["unit"].iloc[0], str):
            part.attrs["unit"] = unit
        own = {pair: r for pair, r in (correlation or {}).items() if labs.issuperset(pair)}
        parts[str(name)] = Part(part, own or None)
    used = {pair for part in parts.values() for pair in part.correlation or ()}
    for (first, second), r in (correlation or {}).items():
        if r and (first, second) not in used:
            warn(
                f"The correlation of {first!r} and {second!r} was not used, since they have no "
                "measurand in common. Check the names, or take the pair out."
            )
    return parts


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
