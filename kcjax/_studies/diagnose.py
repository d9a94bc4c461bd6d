"""An analysis that tests itself: by simulation, and by leaving each laboratory out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from scipy import special

from kcjax._analysis.analysis import Analysis, refuse_quadratic, refuse_refits
from kcjax._analysis.method import hooks
from kcjax._analysis.phrases import unit_suffix
from kcjax._analysis.redraw import redraw
from kcjax._analysis.screens import judged_wild, sample_of
from kcjax._estimators.assigned import AssignedValue
from kcjax._estimators.base import Consensus, analysis_of
from kcjax._estimators.decision_tree import NISTDecisionTree
from kcjax._estimators.hierarchical import HierarchicalBayes
from kcjax._estimators.robust import simulates_deviations
from kcjax._estimators.supra import SupraBayes
from kcjax._inputs import parameters
from kcjax._inputs.checks import listed
from kcjax._kernels.labs import Results
from kcjax._notices import Notice, Term, as_notice
from kcjax._studies import findings, trials
from kcjax._studies.diagnosis import Diagnosis
from kcjax._studies.progress import progress_bar

_TAUS = 5
# Default trials for each τ. A batch gets the first that keeps trials × footprint within its budget.
_TRIALS, _BUDGET, _SLOW_TRIALS = (2000, 500, 100), 600_000, 100
# Default laboratories judged for each τ, where each U(d) is an integral. It is also the fewest
# trials from which one laboratory's share of false alarms is stated.
_JUDGED = 100
# Draws for a simulation inside each trial.
_INNER_DRAWS = 400
# Numbers drawn at a time for each τ.
_CHUNK = 1 << 19
# A fit that takes many milliseconds has at least this footprint for each laboratory.
_SLOW_FOOTPRINT = 512
# One that takes about a second has this footprint in all, and by default is not simulated.
_SLOWEST_FOOTPRINT = 10_000_000
_COVERAGE = ["tau", "coverage", "coverage_se", "false_alarms", "false_alarms_se"]


def _allowed_taus(analysis: Analysis) -> list[float]:
    """Spread a few τ over the 95 % Q-profile interval, with the fitted τ among them."""
    from scipy.optimize import brentq

    sample = sample_of(analysis, analysis.data.results.include & ~judged_wild(analysis))
    if (dof := len(sample.x) - 1) == 0:
        return [0.0]

    def root(level: float) -> float:
        if sample.q() <= level:
            return 0.0
        top = np.log1p(2 * np.std(sample.x, ddof=1) * (dof / level) ** 0.5)
        return float(np.expm1(brentq(lambda s: sample.q(np.expm1(s)) / level - 1, 0, top)))

    low, high = map(root, special.chdtri(dof, [0.025, 0.975]))
    # The interval shrinks to 0 as the results agree too well, which does not make 0 certain.
    high = max(high, float(np.median(sample.u)) / 2)
    # The steps are even up to about the smallest u, and geometric beyond it.
    knee = max(sample.u.min(), high / 12)
    taus = knee * np.sinh(np.linspace(np.arcsinh(low / knee), np.arcsinh(high / knee), _TAUS))
    taus *= analysis.labs.scale
    if taus[0] < (fitted := float(analysis.headline.tau)) < taus[-1]:
        taus[1 + np.argmin(np.abs(taus[1:-1] - fitted))] = fitted
    return [float(tau) for tau in taus]


class _Plan(NamedTuple):
    """The trials for each τ, and in how many of them each U(d) is found one fit at a time."""

    n_trials: int
    singly: int


def is_slow(analysis: Analysis, method: Consensus) -> bool:
    """Say whether trials must be fitted one at a time."""
    width = len(analysis.labs.x)
    costly = analysis.kernel.footprint(width) >= _SLOW_FOOTPRINT * width
    return hooks(method).resamples() or analysis.kernel.heavy or costly


def _plan(analysis: Analysis, method: Consensus, asked: int | None) -> _Plan:
    bearable = len(analysis.data) <= 32 and analysis.footprint < _SLOWEST_FOOTPRINT
    fewest = _SLOW_TRIALS if bearable else 0
    if is_slow(analysis, method):
        if asked is not None:
            return _Plan(asked, asked)
        if isinstance(method, HierarchicalBayes | NISTDecisionTree):
            return _Plan(fewest, min(fewest, -(-_JUDGED // len(analysis.data))))
        return _Plan(fewest, fewest)
    default = next((n for n in _TRIALS if n * analysis.footprint <= _BUDGET), fewest)
    n_trials = default if asked is None else asked
    if not simulates_deviations(method):
        return _Plan(n_trials, 0)
    # Each of these trials is itself a batch of refits.
    costly = analysis.kernel.footprint(len(analysis.data)) > len(analysis.data)
    return _Plan(n_trials, min(n_trials, max(n_trials // (100 if costly else 20), 10)))


def _draw(
    analysis: Analysis, method: Consensus, tau: float, count: int, key: tuple[int, int]
) -> tuple[Results, Any]:
    """Draw trials and their true values. The same key gives every τ the same random numbers."""
    rng, data = np.random.default_rng(key), analysis.data
    drawn, truth = redraw(data, tau, count, rng), np.zeros(count)
    if isinstance(method, AssignedValue):
        # The assigned value stays at 0, so its error moves the truth and the results instead.
        errors = rng.standard_t(min(method.dof, 1e12), count)
        truth = float(analysis.headline.u_kcrv) * errors
    bias = hooks(method).extra(data.names, len(data))[2] if isinstance(method, SupraBayes) else 0.0
    return trials.in_full(drawn._replace(value=drawn.value + truth[:, None] + bias)), truth


def _simulate(
    analysis: Analysis, method: Consensus, plan: _Plan, seed: int, advance: Callable[[int], None]
) -> tuple[pd.DataFrame, findings.Tally, int]:
    """Return the coverage table, each laboratory's alarms, and how many trials did not converge."""
    taus, names, changes = _allowed_taus(analysis), analysis.data.names, dict[str, Any]()
    if isinstance(method, AssignedValue):
        changes["value"] = 0.0
    if hooks(method).resamples() or simulates_deviations(method):
        changes |= {k: min(v, _INNER_DRAWS) for k, v in vars(method).items() if k == "n_draws"}
    method = hooks(method).with_parameters(hooks(method).parameters() | changes)
    correlated = analysis.data.results.correlation is not None
    step = max(_CHUNK // len(analysis.data) ** (1 + correlated), 1)
    covered, alarms, failed = [], [], 0
    tally = findings.Tally(*np.zeros((2, len(taus), len(analysis.data)), int))
    for start in range(0, plan.n_trials, step):
        count = min(step, plan.n_trials - start)
        drawn = [_draw(analysis, method, tau, count, (seed, start)) for tau in taus]
        rows, truth = jax.tree.map(lambda *parts: np.concatenate(parts), *drawn)
        first = np.arange(len(truth)) % count < plan.singly - start
        if is_slow(analysis, method):
            found = trials.one_by_one(method, rows, names, advance, first)
        else:
            found = trials.in_batch(method, rows, names, advance)
            if simulates_deviations(method):
                found.failed[:] = np.nan
                few = jax.tree.map(lambda column, first=first: column[first], rows)
                if first.any():
                    found.failed[first] = trials.one_by_one(method, few, names, advance).failed
        covered.append(((found.low <= truth) & (truth <= found.high)).reshape(len(taus), count))
        alarms.append(found.alarms.reshape(len(taus), count))
        by_lab = found.failed.reshape(len(taus), count, -1)
        tally.failed[:] += np.count_nonzero(by_lab == 1, axis=1)
        tally.judged[:] += np.count_nonzero(~np.isnan(by_lab), axis=1)
        failed += int(np.count_nonzero(~found.converged))
    held, raised = (pd.DataFrame(np.hstack(parts).T, dtype=float) for parts in (covered, alarms))
    columns = [taus, held.mean(), held.sem(), raised.mean(), raised.sem()]
    return pd.DataFrame(dict(zip(_COVERAGE, columns, strict=True))), tally, failed


def _influence(
    analysis: Analysis, method: Consensus, notes: list[str], advance: Callable[[int], None]
) -> pd.DataFrame:
    """Refit without each laboratory. For one that is excluded already, that is the fit itself."""
    data, found = analysis.data, np.full((4, len(analysis.data)), np.nan)
    include, unsettled = data.results.include, []
    wanted = ~include | (np.count_nonzero(include) > hooks(method).fewest())
    try:
        refuse_quadratic("leaving each one out", len(data))
        refuse_refits("leaving each one out", data)
    except ValueError as error:
        wanted[:] = False
        notes.append(Notice("No laboratory was left out: ", as_notice(error), "."))
    else:
        if not wanted.all():
            notes.append("There are too few laboratories to leave one out.")
    for position in np.flatnonzero(wanted).tolist():
        without = trials.left_out(analysis, method, position)
        main = without.headline
        en = trials.en_against_others(without, position)
        found[:, position] = main.kcrv, main.u_kcrv, main.tau, en
        if not main.converged:
            unsettled.append(data.labels[position])
        advance(1)
    advance(int(np.count_nonzero(~wanted)))
    if unsettled:
        notes.append(f"The fit without {listed(unsettled)} did not converge.")
    kcrv, u_kcrv, tau, en = found
    shift = kcrv - float(analysis.headline.kcrv)
    return analysis.frame(kcrv=kcrv, u_kcrv=u_kcrv, tau=tau, shift=shift, en=en)


def _simulation_notes(plan: _Plan, seed: int, failed: int, *, by_default: bool) -> list[str]:
    if not plan.n_trials:
        why = ", since it would take long: ask for a number of trials" if by_default else ""
        return [f"Nothing was simulated{why}."]
    notes = [
        f"Each row of the simulation has {plan.n_trials:,} trials (seed {seed}), with Gaussian "
        "errors and laboratory effects, and with the stated uncertainties taken as the true ones. "
        "The rows span the 95 % interval for τ, and reach at least half the median uncertainty. "
        "A false alarm is a laboratory with |En| above 1 although its only errors are its stated "
        "one and the dark one."
    ]
    if by_default and plan.n_trials < _TRIALS[0]:
        notes.append("This fit is slow, so it got fewer trials, and the figures are rough.")
    if 0 < plan.singly < plan.n_trials:
        notes.append(
            f"This method's U(d) is slow to compute, so false alarms were counted in "
            f"{plan.singly:,} trials of each row."
        )
    if failed:
        notes.append(f"{failed} of the trials did not converge, and were kept.")
    return notes


def diagnose(
    model: Consensus, *, n_trials: int | None = None, random_state: Any = 0, progress: bool = False
) -> Diagnosis:
    """Test whether a fit's interval and degrees of equivalence can be trusted.

    It simulates comparisons with the fit's own uncertainties, degrees of freedom and
    correlations, over the dark uncertainties that the results allow, and analyses each with the
    same settings. It also refits without each laboratory in turn.

    Parameters
    ----------
    model : estimator
        A fitted estimator. It is not changed.
    n_trials : int, optional
        Trials for each τ; 0 for none. Default: 2,000, or fewer for a slow method or many
        laboratories, which a note then says.
    random_state : int, Generator or None, default=0
        Their seed.
    progress : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    Diagnosis
        The tables ``coverage`` and ``influence``, and ``summary()``.

    Examples
    --------
    >>> from kcjax import DerSimonianLaird, datasets, diagnose
    >>> found = diagnose(DerSimonianLaird().fit(datasets.load("ccqm_k25_pcb28")))
    >>> bool(found.coverage["coverage"].between(0.92, 0.97).all())
    True
    >>> round(float(found.influence.loc["NRC", "kcrv"]), 1)
    32.9
    """
    if hasattr(type(model), "doe_") and not isinstance(model, Consensus):
        only = "diagnose tests a method with one result for each laboratory, which "
        raise TypeError(Notice(only, hooks(model).title(), " is not"))
    analysis = analysis_of(model)
    method = analysis.method
    assert isinstance(method, Consensus)
    if analysis.own_references:
        raise ValueError(
            "a diagnosis tests a single reference value and its interval, and here each result has "
            "its own reference value. The degrees of equivalence rest on no estimate"
        )
    if n_trials is not None and parameters.whole_number("n_trials", n_trials, 0) == 1:
        rule = " must be 0 or at least 2, since one trial has no standard error"
        raise ValueError(Notice(Term("n_trials", "the number of trials"), rule))
    plan, seed = _plan(analysis, method, n_trials), parameters.seed(random_state)
    if plan.n_trials:
        refuse_refits("simulation", analysis.data)
    slow = is_slow(analysis, method)
    fits = plan.n_trials if slow else plan.n_trials + plan.singly
    rows = _TAUS if analysis.consistency.dof else 1
    coverage, failed = pd.DataFrame(columns=_COVERAGE, dtype=float), 0
    notes: list[str] = []
    worries: list[str] = []
    by_lab = None
    with progress_bar("Diagnosing", rows * fits + len(analysis.data), progress) as advance:
        influence = _influence(analysis, method, notes, advance)
        if plan.n_trials:
            coverage, tally, failed = _simulate(analysis, method, plan, seed, advance)
            worries += findings.from_simulation(analysis, coverage, tally)
            if tally.judged.min() >= _JUDGED:
                shares = (tally.failed / tally.judged).T
                by_lab = pd.DataFrame(shares, analysis.data.labels.copy(), coverage["tau"])
    if not slow and not simulates_deviations(method):
        worries += findings.from_power(analysis, method)
    worries += findings.from_influence(analysis, influence)
    return Diagnosis(
        coverage=coverage,
        influence=influence,
        verdict=findings.verdict(analysis, len(worries), coverage),
        worries=tuple(worries),
        notes=(*_simulation_notes(plan, seed, failed, by_default=n_trials is None), *notes),
        n_trials=plan.n_trials,
        seed=seed,
        false_alarms_by_lab=by_lab,
        _title=hooks(method).title(),
        _unit=unit_suffix(analysis).removeprefix(" ×").strip(),
        _warnings=tuple(analysis.notes),
    )
