"""A table's measurands: splitting it, and working through them one by one."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from kcjax._estimators.base import analysis_of
from kcjax._estimators.least_squares import LeastSquares
from kcjax._inputs.checks import listed
from kcjax._studies.groups import shared_value_caveats
from kcjax._studies.progress import progress_bar
from kcjax._warnings import held, warn

Correlation = Mapping[tuple[str, str], float]
_T = TypeVar("_T")


class Part(NamedTuple):
    """The results for one measurand."""

    table: pd.DataFrame
    correlation: Correlation | None = None
    measurands: int = 1
    """How many the whole table has."""

    @property
    def keywords(self) -> dict[str, Any]:
        """What ``fit`` and ``compare`` must be given beside the table."""
        return {} if self.correlation is None else {"correlation": self.correlation}


def _refuse_unknown(option: str, labs: Sequence[str], table: pd.DataFrame) -> None:
    if unknown := [lab for lab in dict.fromkeys(labs) if lab not in table.index]:
        raise ValueError(
            f"{option}: there is no laboratory {listed(unknown)}; there are "
            f"{listed(table.index.unique(), 30)}"
        )


def with_excluded(
    table: pd.DataFrame, labs: Sequence[str] | None, include: Sequence[str] | None = None
) -> pd.DataFrame:
    """Keep laboratories out of the reference value, and bring others back in."""
    labs, include = labs or (), include or ()
    if not labs and not include:
        return table
    _refuse_unknown("--exclude", labs, table)
    _refuse_unknown("--include", include, table)
    if both := [lab for lab in labs if lab in include]:
        raise ValueError(f"both --exclude and --include name {listed(both)}")
    wanted = table.index.isin(include) | table.get("include", True)
    return table.assign(include=~table.index.isin(labs) & wanted)


def by_measurand(
    table: pd.DataFrame, correlation: Correlation | None = None
) -> dict[str | None, Part]:
    """Split a long table, giving each part its unit and the correlations of its laboratories.

    A plain table has the key None.
    """
    if "measurand" not in table:
        return {None: Part(table, correlation)}
    _refuse_unknown("--correlation", [lab for pair in correlation or () for lab in pair], table)
    parts: dict[str | None, Part] = {}
    groups = table.groupby("measurand", sort=False)
    for name, rows in groups:
        part, labs = rows.drop(columns=["measurand", "unit"], errors="ignore"), set(rows.index)
        if "unit" in rows and isinstance(unit := rows["unit"].iloc[0], str):
            part.attrs["unit"] = unit
        own = {pair: r for pair, r in (correlation or {}).items() if labs.issuperset(pair)}
        parts[str(name)] = Part(part, own or None, groups.ngroups)
    used = {pair for part in parts.values() for pair in part.correlation or ()}
    for (first, second), r in (correlation or {}).items():
        if r and (first, second) not in used:
            warn(
                f"The correlation of {first!r} and {second!r} was not used, since they have no "
                "measurand in common. Check the names, or take the pair out."
            )
    return parts


def is_circulation(estimator: object) -> bool:
    """Say whether the file must be read with its artefacts and dates."""
    return isinstance(estimator, LeastSquares)


def fit_part(estimator: Any, part: Part) -> Any:
    """Return a fitted copy of the estimator."""
    model = estimator._frozen().fit(part.table, **part.keywords)
    for note in shared_value_caveats(model, part.measurands):
        analysis_of(model).warn(note)
    return model


def prefix(measurand: str | None) -> str:
    """Return the words that open a message about a measurand."""
    return "" if measurand is None else f"measurand {measurand!r}: "


@contextmanager
def _caught() -> Iterator[dict[str, type[Warning]]]:
    """Hold back our warnings and, where that is safe, those of libraries."""
    with held() as found:
        if threading.current_thread() is not threading.main_thread():
            yield found  # Python's own filters are shared by all threads.
            return
        with warnings.catch_warnings(record=True) as others:
            warnings.simplefilter("always", UserWarning)
            yield found
        found.update({str(each.message): each.category for each in others})


@contextmanager
def naming(
    measurand: str | None, emit: Callable[[str, type[Warning]], None] = warn
) -> Iterator[list[str]]:
    """Name the measurand in errors and warnings. At exit the list holds those about the results."""
    messages: list[str] = []
    with _caught() as caught:
        try:
            yield messages
        except ValueError as error:
            if measurand is None:
                raise
            raise ValueError(f"{prefix(measurand)}{error}") from None
    for message, category in caught.items():
        emit(prefix(measurand) + message, category)
        # A library's notice of deprecation says nothing about the results.
        if issubclass(category, UserWarning | RuntimeWarning):
            messages.append(message)


def for_each(
    parts: Mapping[str | None, Part],
    work: Callable[[str | None, Part], _T],
    *,
    skip_unfittable: bool = False,
    progress: bool = False,
) -> tuple[dict[str | None, _T], dict[str, str]]:
    """Do the work for each measurand. Return its results, and why any measurand was skipped."""
    done: dict[str | None, _T] = {}
    skipped: dict[str, str] = {}
    delayed: dict[str, type[Warning]] = {}  # until the bar has gone
    with progress_bar("Measurands", len(parts), progress and len(parts) > 1) as advance:
        for name, part in parts.items():
            try:
                with naming(name, delayed.__setitem__):
                    done[name] = work(name, part)
            except ValueError as error:
                if name is None or len(parts) == 1:
                    raise
                skipped[name] = str(error).removeprefix(prefix(name)).rstrip(".")
            advance(1)
    if skipped and not (done and skip_unfittable):
        first, *rest = skipped
        more = f" Nor can {listed(rest)} be fitted." if rest else ""
        cure = " Give --skip-unfittable to go on with the other measurands." if done else ""
        raise ValueError(f"{prefix(first)}{skipped[first]}.{more}{cure}")
    for message, category in delayed.items():
        warn(message, category)
    for name, reason in skipped.items():
        warn(f"{prefix(name)}left out, since it cannot be fitted: {reason}.")
    return done, skipped
