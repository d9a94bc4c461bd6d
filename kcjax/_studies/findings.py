"""What a diagnosis means, in plain words."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import amount, named
from kcjax._analysis.coverage import doe_columns
from kcjax._analysis.method import hooks
from kcjax._analysis.phrases import unit_suffix
from kcjax._analysis.remedies import exclusion, tau_remedies
from kcjax._estimators.assigned import AssignedValue
from kcjax._estimators.base import Consensus
from kcjax._estimators.calibrating import Calibrating
from kcjax._notices import Notice, Remedy
from kcjax._studies.trials import quietly
from kcjax._text.rounding import guide_for, matched

# Misses may be this many times their stated share, 7 % for 5 %, before they are a worry.
_TOLERATED = 1.4
# With more laboratories than this, a wild result cannot hide behind the τ that it causes.
_FEW = 8


class Tally(NamedTuple):
    """For each τ and laboratory, the trials in which it failed and in which it was judged."""

    failed: NDArray[np.int_]
    judged: NDArray[np.int_]


def _stated_misses(analysis: Analysis) -> float:
    """Return the share of misses that the fit's coverage, or its k, stands for."""
    k = analysis.method.coverage_factor
    return 1 - float(analysis.method.coverage) if k is None else float(2 * special.ndtr(-k))


def _percent(share: float) -> str:
    return f"{100 * share:.{0 if 0.02 < share < 0.98 else 1}f} %"


def _with_cure(analysis: Analysis, worry: str, tau: float, labs: Iterable[object] = ()) -> Notice:
    """Add the settings under which the interval and U(d) hold."""
    method = analysis.method
    if assumed := tau > 0 and hooks(method).assumes_no_tau():
        worry += " This method assumes τ = 0."
    if isinstance(method, Calibrating) and not assumed:
        remedies = [] if method.calibrated else [hooks(method).calibration()]
    else:
        # No consensus can stand in for a value from outside.
        remedies = [] if isinstance(method, AssignedValue) else tau_remedies(analysis)
    return Notice(worry, labs=labs, remedies=remedies)


def _worst_laboratory(tally: Tally, tolerated: float) -> tuple[int, int, float] | None:
    """Return the row, position and share of the most false alarms that chance cannot explain."""
    shares = tally.failed / np.maximum(tally.judged, 1)
    chance = special.bdtrc(tally.failed - 1, tally.judged, min(tolerated, 1.0))
    # Two standard errors, as for the means, but shared among the laboratories.
    if not (bad := chance < special.ndtr(-2) / shares.shape[1]).any():
        return None
    row, position = np.unravel_index(np.argmax(np.where(bad, shares, 0)), shares.shape)
    return int(row), int(position), float(shares[row, position])


def from_simulation(analysis: Analysis, table: pd.DataFrame, tally: Tally) -> Iterator[str]:
    """Yield the worst coverage and false alarms, where they are bad beyond doubt."""
    stated, method = _stated_misses(analysis), analysis.method
    tau, coverage, coverage_se, alarms, alarms_se = table.to_numpy().T

    def worst(misses: np.ndarray, errors: np.ndarray) -> int | None:
        bad = misses - 2 * errors > _TOLERATED * stated
        return int(np.argmax(np.where(bad, misses, 0))) if bad.any() else None

    def case(row: int) -> str:
        return f"If τ is {amount(analysis, tau[row])}, which these results do not rule out,"

    if (row := worst(1 - coverage, coverage_se)) is not None:
        worry = (
            f"The interval may be too narrow. {case(row)} it holds the true value in "
            f"{_percent(coverage[row])} of comparisons like this one, not {_percent(1 - stated)}."
        )
        yield _with_cure(analysis, worry, tau[row])

    row, one = worst(alarms, alarms_se), _worst_laboratory(tally, _TOLERATED * stated)
    if one is not None and (row is None or one[2] > _TOLERATED * alarms[row]):
        row, position, share = one
        who, labs = f"{named(analysis, [position])} gets", [analysis.data.labels[position]]
    elif row is not None:
        who, labs, share = "they get", [], alarms[row]
    else:
        return
    worry = (
        f"Sound laboratories may fail. {case(row)} {who} |En| above 1 in {_percent(share)} of "
        f"cases, not {_percent(stated)}."
    )
    if tau[row] > 0 and not method.dark_uncertainty and not hooks(method).assumes_no_tau():
        remedy = Remedy("Count τ in U(d)", parameters={"dark_uncertainty": True})
        yield Notice(worry, " That is the price of leaving τ out.", labs=labs, remedies=[remedy])
    else:
        yield _with_cure(analysis, worry, tau[row], labs)


def from_power(analysis: Analysis, method: Consensus) -> Iterator[str]:
    """Move each result far away in turn, and say if none of them can fail."""
    data, results = analysis.data, analysis.data.results
    positions = np.flatnonzero(results.include)
    if len(positions) > _FEW or method.doe == "leave_one_out":
        return
    reach = np.ptp(results.value[positions]) + results.u[positions].max()
    for position in positions:
        for distance in (1e4, 30, 3):
            value = results.value + distance * reach * (np.arange(len(data)) == position)
            moved = quietly(method, replace(data, results=results._replace(value=value)))
            if not abs(doe_columns(method, moved.deviations)["en"][position]) <= 1:
                return
    remedy = Remedy("Compare each with the others", parameters={"doe": "leave_one_out"})
    yield Notice(
        f"No laboratory can fail by being far out. With these {len(positions)} laboratories a wild "
        "result widens its own U(d) so much that its |En| stays below 1.",
        remedies=[remedy] if len(positions) > hooks(method).fewest() else [],
    )


def from_influence(analysis: Analysis, table: pd.DataFrame) -> Iterator[str]:
    """Name laboratories that hide their own error, or that decide the result alone."""
    included = np.flatnonzero(analysis.data.results.include)
    kcrv, _, _, _, en = table.to_numpy()[included].T
    if len(included) > 2:
        # By chance alone the worst of a few laboratories often has |En| above 1 against the rest.
        tail = _stated_misses(analysis) / 2
        limit = special.stdtrit(len(included) - 2, tail / len(included)) / special.ndtri(tail)
        if (far := np.abs(en) > limit).any():
            own = quietly(analysis.method, analysis.data).doe["en"].to_numpy()[included]
            for k in np.flatnonzero(far & (np.abs(en) > 2 * np.abs(own))):
                yield Notice(
                    f"The result of {named(analysis, [included[k]])} hides its own deviation: its "
                    f"En is {matched(own[k], 0.1)} in this fit, but {matched(en[k], 0.1)} against "
                    "the others. Check that result.",
                    labs=[analysis.data.labels[included[k]]],
                    remedies=exclusion(analysis, [included[k]]),
                )
    low, high = analysis.interval
    guide = guide_for(float(analysis.headline.u_kcrv), low, high)
    if (outside := np.flatnonzero((kcrv < low) | (kcrv > high))).size:
        k = outside[np.argmax(np.abs(kcrv[outside] - (low + high) / 2))]
        worry = (
            f"The reference value hangs on {named(analysis, [included[k]])}: without that result "
            f"it moves out of its own interval, to {matched(kcrv[k], guide)}"
            f"{unit_suffix(analysis)}."
        )
        if len(outside) > 1:
            worry += f" So it does without {named(analysis, included[outside[outside != k]])}."
        yield Notice(worry, labs=analysis.data.labels[included[outside]])


def verdict(analysis: Analysis, worries: int, table: pd.DataFrame) -> str:
    """Sum up in one sentence, which is never a clean bill beside a warning."""
    if worries:
        count = "is one thing" if worries == 1 else f"are {worries} things"
        besides = ", besides the warnings" if analysis.notes else ""
        return f"There {count} to worry about{besides}."
    if analysis.notes:
        return "The fit has a warning that needs attention; these checks found nothing more."
    if table.empty:
        return "Nothing was simulated, so the interval and the degrees of equivalence are untested."
    return (
        "These checks found nothing to worry about: in simulation the interval held the true "
        f"value in at least {_percent(table['coverage'].min())} of comparisons like this one."
    )
