"""The warnings that a round of a proficiency test deserves."""

from collections.abc import Iterator

import numpy as np

from kcjax._analysis.rounds.proficiency import ACTION, FEWEST, Round
from kcjax._inputs.checks import listed
from kcjax._kernels.rounds.density import modes
from kcjax._notices import Notice, Remedy, parameter
from kcjax._text.rounding import matched, two_digits

BANDWIDTH = 0.75
"""Of the kernel density, as a part of σ_pt."""
# The fewest among whom every assigned value lets a result earn an action signal.
_SMALL = 12
# Any stray result has a mode of its own. A second group has at least this share of the results.
_A_GROUP = 0.15
_STATE_SIGMA = ("Give ", parameter("sigma_pt"), " from fitness for purpose or from earlier rounds.")


def _no_scatter(made: Round) -> Iterator[Notice]:
    if made.scale != 0 or (made.given and made.sigma):
        return
    cause = "So many results are equal that their standard deviation is 0, and "
    if made.sigma:
        parts: tuple[str, ...] = ("so is the assigned value's uncertainty. Ask for more digits.",)
    else:
        parts = ("there are no z scores. ", *_STATE_SIGMA)
    cures = []
    if made.own and np.ptp(made.x) and made.statistics("q_hampel")[1]:
        cures = [Remedy("Use the Q method, which allows for ties", "", {"assigned": "q_hampel"})]
    yield Notice(cause, *parts, parameter="sigma_pt", remedies=cures)


def _small(made: Round) -> Iterator[Notice]:
    if made.method.sigma_pt is not None or made.p >= _SMALL or not made.sigma:
        return
    p = made.p
    highest = (p - 1) / np.sqrt(p + 1 if made.score == "z_prime" else p)
    if made.own == "mean" and highest < ACTION:
        harm = "no result among them can earn an action signal, however wrong it is"
    elif made.own in ("median_made", "median_niqr", "q_hampel"):
        harm = "it is often far too small, and sound results then earn action signals"
    else:
        harm = "blunders can inflate it until they earn no signal"
    cause = f"σ_pt is the scatter of only {p} results, so {harm}. "
    yield Notice(cause, *_STATE_SIGMA, parameter="sigma_pt")


def _groups(made: Round, sigma: float) -> list[tuple[float, float]]:
    """Return the place and the size of the two largest groups, if there is a second."""
    peaks, counts = modes(made.x, BANDWIDTH * sigma)
    if len(peaks) < 2 or counts[1] < max(min(3, made.p // 2), _A_GROUP * made.p):
        return []
    return list(zip(peaks[:2], counts[:2], strict=True))


def _two_groups(made: Round) -> Iterator[Notice]:
    if made.p <= FEWEST or not made.sigma or not (groups := _groups(made, made.sigma)):
        return
    # A σ_pt far below the scatter makes chance modes. The Q method's s is that within a group.
    if _groups(made, max(made.sigma, made.statistics("q_hampel")[1])):
        first, second = (f"{n:.0f} near {matched(at, 10 * made.sigma)}" for at, n in groups)
        cure = "" if made.given else ", since a value between two groups suits neither"
        yield Notice(
            f"The results' density has a second mode: there are {first}, and {second}. Look for a "
            f"difference of method or unit before issuing scores{cure}."
        )


def _given_differs(made: Round) -> Iterator[Notice]:
    if made.given is None or made.method.u_assigned is None:
        return
    u = float(np.hypot(made.u_assigned, made.u_centre))
    if abs(gap := made.assigned - made.centre) > 2 * u:
        yield Notice(
            f"The assigned value differs from the participants' robust mean, "
            f"{matched(made.centre, u)}, by {matched(abs(gap), u)}. That is more than twice the "
            f"uncertainty of the difference, {two_digits(u)}. Check the value and its unit, and "
            "look for a bias that the participants share.",
            parameter="assigned",
        )


def _stopped_early(made: Round) -> Iterator[Notice]:
    if made.method.stop != "iso":
        return
    limit = made.statistics("algorithm_a")[1]
    if abs(made.scale - limit) > 0.05 * made.scale:
        yield Notice(
            f"Algorithm A stopped at s* = {two_digits(made.scale)}, when three figures repeated, "
            f"but it was still on its way to {two_digits(limit)}.",
            parameter="stop",
            remedies=[Remedy("Let it converge", "", {"stop": "converge"})],
        )


def _censored(made: Round) -> Iterator[Notice]:
    data, names = made.data, made.data.groups.names
    partly = (made.censored != "") & (data.groups.count(made.rows & (data["censored"] == "")) > 0)
    if partly.any():
        yield Notice(
            f"Some replicates of {listed(names[partly])} are censored, so their mean is only a "
            "limit and has no score. To score the others, exclude the censored rows.",
            labs=names[partly],
        )
    dropped = np.count_nonzero(made.included & ~made.counted)
    if dropped > 0.25 * np.count_nonzero(made.included) and (made.own or not made.method.sigma_pt):
        yield Notice(
            f"{dropped} of {dropped + made.p} results are censored. Leaving them out can bias the "
            "statistics of the round, so see how much they depend on it.",
            parameter="censored",
            remedies=[Remedy("Count them at their limits", "", {"censored": "limit"})],
        )
    if (wrong := made.wrong_limits()).any():
        yield Notice(
            f"The limit stated by {listed(names[wrong])} misses the assigned value by {ACTION} "
            "σ_pt or more. It has no score, and is marked as a wrong limit.",
            labs=names[wrong],
        )


def _several_uncertainties(made: Round) -> Iterator[Notice]:
    u, codes = made.data["u"], made.data.groups.codes
    if len(who := made.data.whose(made.rows & (np.abs(u - made.mean(u)[codes]) > 0.25 * u))):
        yield Notice(
            f"The replicates of {listed(who)} state very different uncertainties, and their mean "
            "is taken as that of the result. State the result's own on each row, or on one.",
            labs=who,
        )


class Reviewed(Round):
    """A round with its warnings."""

    def caveats(self) -> Iterator[str]:
        """Yield the warnings."""
        yield from self.given.notices if self.given else ()
        checks = _no_scatter, _small, _two_groups, _given_differs, _stopped_early, _censored
        for check in (*checks, _several_uncertainties):
            yield from check(self)
