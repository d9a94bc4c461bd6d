"""Warnings that several methods share. ``review`` gives those that hold whatever the method."""

from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, SupportsFloat

import numpy as np
from scipy import special
from sklearn.exceptions import ConvergenceWarning

from kcjax._analysis import remedies, screens
from kcjax._analysis.analysis import Analysis, Consistency
from kcjax._analysis.coverage import t_factor
from kcjax._analysis.method import Described, hooks
from kcjax._analysis.phrases import unit_suffix
from kcjax._inputs.checks import listed
from kcjax._notices import Notice, Remedy
from kcjax._text.rounding import two_digits

# Each test fires on this share of sound comparisons, or fewer.
LEVEL = 0.005
# Real comparisons reach a Birge ratio of 20 or 30. A wrong unit gives hundreds.
_ABSURDLY_HIGH, _ABSURDLY_LOW = 50.0, 0.05
# On fewer degrees of freedom, the normal factor fails over 8 % of sound laboratories.
_FEWEST_DOF = 8.5

NO_VARIANCE = (
    "the posterior has no variance, so the standard uncertainty of the reference value and every "
    "u(d) are infinite. The interval still holds, if there is no fixed coverage factor."
)


def laboratories(labels: Any) -> str:
    """Write "laboratory 'A'" or "laboratories 'A', 'B'"."""
    return f"{'laboratory' if len(labels) == 1 else 'laboratories'} {listed(labels)}"


def named(analysis: Analysis, positions: Any) -> str:
    """Name the laboratories at these places."""
    return laboratories(analysis.data.labels[positions])


def amount(analysis: Described, size: SupportsFloat) -> str:
    """Write a size to two digits, with its unit."""
    return two_digits(float(size)) + unit_suffix(analysis)


def _ratio(birge: float) -> str:
    return f"{birge:.0f}" if 100 <= birge < 1e6 else f"{birge:.3g}"


def excess_scatter(
    analysis: Analysis, x: Any = None, u: Any = None, cure: Remedy | None = None
) -> Iterator[str]:
    """Warn where a method assumes τ = 0 and the results contradict it.

    ``x`` and ``u`` are the values and standard deviations in the user's unit, where the method
    does not take them as stated. ``cure`` replaces the usual remedy.
    """
    test, labs, chosen = analysis.consistency, analysis.labs, analysis.included
    as_stated = x is None and u is None and analysis.fit.kept is None
    if (as_stated and not test.p_value < LEVEL) or np.count_nonzero(chosen) < 2:
        return
    sample = screens.sample_of(analysis, chosen)
    if x is not None:
        sample = sample._replace(x=(np.asarray(x)[sample.positions] - labs.centre) / labs.scale)
    if u is not None:
        sample = sample._replace(u=np.asarray(u)[sample.positions] / labs.scale)
    found = screens.scatter_test(analysis, sample)
    if found.p_value < LEVEL:
        # The summary's own figure is quoted wherever it describes these values.
        birge = test.birge_ratio if x is None and analysis.fit.kept is None else found.birge_ratio
        evidence = f"Birge ratio {_ratio(birge)}"
        if len(sample.x) > 2:
            evidence += f"; {named(analysis, [found.farthest])} lies farthest out"
        premise = "assumes that there is no dark uncertainty (τ = 0), but"
        if not hooks(analysis.method).assumes_no_tau():
            premise = "adds only the least τ that passes its test, which is too little where"
        yield Notice(
            f"This method {premise} the results scatter more than their uncertainties explain "
            f"({evidence}). The uncertainty of the reference value is then too small.",
            remedies=[cure] if cure else remedies.tau_remedies(analysis),
        )


def small_scatter(analysis: Analysis, dof: float, cure: Remedy) -> Iterator[str]:
    """Warn where an uncertainty from the scatter is far below any that the stated ones allow.

    ``dof`` is roughly the degrees of freedom of that scatter.
    """
    u_kcrv, results = float(analysis.headline.u_kcrv), analysis.data.results
    # An uncertainty of 0 has its own warning.
    if u_kcrv == 0 or (results.correlation is None and 2 * u_kcrv > results.u.max()):
        return
    sample, scale = screens.sample_of(analysis, analysis.included), analysis.labs.scale
    least = scale * sample.solve(np.ones(len(sample.x))).sum() ** -0.5
    if 2 * u_kcrv < least and special.chdtr(dof, dof * (u_kcrv / least) ** 2) < 2 * LEVEL:
        yield Notice(
            f"The uncertainty of the reference value, {amount(analysis, u_kcrv)}, comes from the "
            "scatter of the values alone, and they agree far better than their stated "
            f"uncertainties, which give at least {amount(analysis, least)}.",
            remedies=[cure],
        )


def judged_by_scatter(analysis: Analysis, efficiency: float = 1.0) -> Iterator[str]:
    """Warn where a left-out laboratory's U(d) rests on the scatter of a few rougher results.

    ``efficiency`` is the share of their degrees of freedom that the method's uncertainty has.
    """
    if analysis.method.doe != "leave_one_out":
        return
    sample = screens.sample_of(analysis, analysis.included)
    best, others = np.argmin(sample.u), np.sort(sample.u)[1:]
    # Welch-Satterthwaite, with the laboratory's own part known.
    ratio = (len(others) * sample.u[best]) ** 2 / (others @ others)
    if max(efficiency * (len(others) - 1), 1) * (1 + ratio) ** 2 < _FEWEST_DOF:
        labs = analysis.data.labels[sample.positions[[best]]]
        yield Notice(
            f"Against the others, the U(d) of {laboratories(labs)} rests on the scatter of a few "
            "less precise results, which is often too small by chance. A sound result then gets "
            "|En| above 1 more often than stated.",
            labs=labs,
            remedies=remedies.tau_remedies(analysis),
        )


def rests_on(fit: Described, labs: Any, tau: float, cures: Iterable[Remedy]) -> Notice:
    """Word the warning of dominance."""
    return Notice(
        f"The reference value rests on {laboratories(labs)}, beside which the other results are "
        f"too imprecise to reveal a dark uncertainty such as τ = {amount(fit, tau)}. With such "
        "uncertainties the interval can cover the true value far less often than it states.",
        labs=labs,
        remedies=cures,
    )


def _counted_tau(analysis: Analysis) -> float:
    """Return the τ in the uncertainty. Some methods report an excess scatter that is not."""
    return 0.0 if hooks(analysis.method).assumes_no_tau() else float(analysis.fit.tau)


def _spoilt(analysis: Analysis, sample: screens.Sample, found: screens.Dominance) -> bool:
    """Judge any method by its own weights and interval, or without weights as a weighted mean."""
    fit, (low, high) = analysis.fit, analysis.interval
    if fit.weights is None:
        weights = np.zeros(len(analysis.data))
        weights[sample.positions] = sample.solve(np.ones(len(sample.x)))
    else:
        weights = np.asarray(fit.weights)
    k = analysis.method.coverage_factor or t_factor(np.inf, analysis.method.coverage)
    u = (high - low) / (2 * k * float(analysis.labs.scale))
    return found.spoils(weights / (weights.sum() or 1), _counted_tau(analysis), u)


def dominant(analysis: Analysis, cure: Callable[[], Remedy] | None = None) -> Iterator[str]:
    """Warn where precise laboratories carry the reference value, and the rest cannot measure τ.

    A method that is known to fail there brings its ``cure``. Any other is judged by its figures.
    """
    if not screens.may_dominate(analysis.data.results):
        return
    sample = screens.sample_of(analysis, analysis.data.results.include)
    found = screens.dominance(sample, _counted_tau(analysis))
    if found is not None and (cure or _spoilt(analysis, sample, found)):
        labs, tau = analysis.data.labels[found.positions], analysis.labs.scale * found.tau
        remedy = cure() if cure else remedies.estimate_tau(analysis.method)
        yield rests_on(analysis, labs, float(tau), [remedy])


def _inflates(analysis: Analysis, wild: screens.Wild) -> bool:
    """Say whether the fit's τ or uncertainty is out of proportion to the sound results."""
    if screens.judged_wild(analysis)[wild.positions].all():
        return False
    fit = analysis.fit
    counts = fit.weights is None or bool(np.any(fit.weights[wild.positions]))
    tau = _counted_tau(analysis)
    return bool(tau > 2 * wild.of_deviation or (counts and fit.u_kcrv > 2 * wild.of_value))


def lies_far(who: str, results: Sized, effect: str) -> str:
    """Word the warning of wild results."""
    noun, lies, it = ("result", "lies", "it") if len(results) == 1 else ("results", "lie", "them")
    return (
        f"The {noun} of {who} {lies} far from all the others. {effect} Check {it} for a slip or a "
        "wrong unit."
    )


def _implausible(analysis: Analysis) -> Iterator[str]:
    """Name a wild result that spoils the fit, or else a Birge ratio that no real data have."""
    wild = None
    if screens.may_be_wild(analysis.consistency):
        wild = screens.wild_results(screens.sample_of(analysis, analysis.data.results.include))
    if wild is None:
        yield from absurd(analysis.consistency)
    elif _inflates(analysis, wild):
        labs = analysis.data.labels[wild.positions]
        effect = (
            "That inflates the uncertainty of the reference value and every U(d), so that even a "
            "wild result can pass with |En| below 1."
        )
        cures = remedies.resist(analysis, wild.positions)
        yield Notice(lies_far(laboratories(labs), labs, effect), labs=labs, remedies=cures)


def absurd(test: Consistency) -> Iterator[str]:
    """Warn of a Birge ratio that no real data have."""
    if test.birge_ratio > _ABSURDLY_HIGH:
        yield (
            f"The Birge ratio is {_ratio(test.birge_ratio)}: the values differ by far more than "
            "their uncertainties. Check that all are in one unit, that the uncertainties are not "
            "relative ones or variances, and that values and uncertainties are not swapped."
        )
    elif test.birge_ratio < _ABSURDLY_LOW and special.chdtr(test.dof, test.q) < LEVEL / 5:
        yield (
            f"The Birge ratio is {test.birge_ratio:.2g}: the values agree far too well for their "
            "uncertainties. Check that values and uncertainties are in one unit and are not "
            "swapped, and that the values are not rounded too far. If the laboratories share an "
            "error, state their correlation."
        )


def _negative_weights(analysis: Analysis) -> Iterator[str]:
    data = analysis.data
    if data.results.correlation is None or (weights := analysis.fit.weights) is None:
        return
    if (negative := np.asarray(weights)[: len(data)] < -1e-12).any():
        value = data.results.value[data.results.include]
        labs, effect = data.labels[negative], "a negative weight"
        if not value.min() <= analysis.headline.kcrv <= value.max():
            effect += ", and the reference value lies outside the results"
        yield Notice(
            f"The correlations give {listed(labs)} {effect}. That is right if the correlations "
            "are: check them.",
            labs=labs,
            remedies=remedies.exclusion(analysis, np.flatnonzero(negative)),
        )


def unconverged(title: str) -> Notice:
    """Word the warning that a method did not converge."""
    return Notice(title, " did not converge: its results may be inaccurate.")


def review(analysis: Analysis) -> None:
    """Give every warning that the fit deserves."""
    method = analysis.method
    own = (*hooks(method).caveats(analysis), *hooks(method).dominated(analysis))
    for note in (*analysis.data.notes, *own, *_implausible(analysis), *_negative_weights(analysis)):
        analysis.warn(note)
    if not analysis.headline.converged:
        analysis.warn(unconverged(hooks(method).title()), ConvergenceWarning)
