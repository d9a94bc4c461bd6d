"""Every remedy of a fit or a link can be applied, and ends the notice that offers it."""

import re

import numpy as np
import pandas as pd
import pytest
from circulations import regional, two_loops
from support import ROOT, pcb, sample

import kcjax as k
from kcjax._notices import as_notice
from kcjax._warnings import held

SHARED = ("coverage", "coverage_factor", "doe", "dark_uncertainty")
CODE = re.compile(r"\w=\S|[a-z]_(?!bb)[a-z ]|--|[a-z](?<!Der)[A-Z][a-z]|\bNone\b|\bTrue\b")
TAU, CALIBRATE = "Use the calibrated DerSimonian", "Calibrate the interval"
MEDIAN, MODEL = "Use the median, with", "Take the uncertainty from the model"
MIXTURE = "Use the robust mixture"


def table(value, u, **columns):
    labels = [f"L{place}" for place in range(len(value))]
    return pd.DataFrame({"value": value, "u": u, **columns}, index=labels)


WILD = table([10, 10.1, 9.9, 10.05, 1000], 0.1)
TIED = WILD.assign(shared_scale=0.05)
CLOSE = table([10, 10.01, 9.99, 10.02], 1.0)
DOMINANT = table([0, 0.5, -0.8, 1.2, -0.3], [0.1, 1, 1, 1, 1])
PULLED = table([10.0, 10.2, 9.9, 10.1, 15.0], [0.2, 0.2, 0.2, 0.2, 0.01])
OPPOSED = table([1.0, 1.5, 1.2], [1.0, 2.0, 1.0], shared_scale=[0.9, 1.9, 0.0])
COINCIDING = table([0, 0.001, 0.002, 0.003, 4, -5], 1.0)
CORNER = table([1, 1.2, 0.9, 1.05, 1.1], [0.5, 0.4, 0.45, 0.3, 0.6])
ROUNDED = table([5] * 8 + [4, 6], np.nan)
CREEPING = table([*np.linspace(-1, 1, 20), *[-900, 900] * 5], np.nan)
CENSORED = table([5, 5, 6, 7, 8, 9], np.nan, censored=["<", "<", "", "", "", ""])
CYLINDERS = table([380.2, 391.3, 372.4], 0.2, reference=[380.1, 391.5, 372.2], u_reference=0.05)
LEANING = table((-np.log(np.linspace(0.02, 0.98, 30))) ** 1.5, 0.3)
LOOPS = two_loops()
DRIFTING = LOOPS.assign(value=3 * LOOPS["date"])
BIASED = DRIFTING.assign(value=DRIFTING["value"] + 3 * np.sin([*map(ord, LOOPS.index)]))

# The method, its results, and how each remedy of one of its notices begins.
CASES = [
    (k.DerSimonianLaird(), WILD, ["Exclude L4", MIXTURE, MEDIAN]),
    (k.DerSimonianLaird(), WILD[1:], ["Exclude L4", MEDIAN]),
    (k.DerSimonianLaird(), TIED, ["Exclude L4"]),
    (k.ProficiencyTest(), ROUNDED, ["Use the Q method"]),
    (k.ProficiencyTest(stop="iso", sigma_pt=1), CREEPING, ["Let it converge"]),
    (k.ProficiencyTest(stop="iso", assigned="mean"), ROUNDED, ["Leave it at its default"]),
    (k.ProficiencyTest(sigma_pt=9), CENSORED, ["Count them at their limits"]),
    (k.ProficiencyTest(sigma_pt=9), CENSORED[:4], ["Count censored results"]),
    (k.ProficiencyTest(assigned="median", sigma_pt=1), ROUNDED, ["Use Algorithm A, which"]),
    (
        k.ProficiencyTest(assigned=k.GraybillDeal().fit([1, 2], [1, 1])),
        CORNER,
        ["Assign its earlier"],
    ),
    (k.Precision(), CENSORED.set_axis(list("AABBCC")), ["Exclude all its results"]),
    (k.Homogeneity(), table([1, 2, 2, 1], np.nan).set_axis(list("AABB")), ["Take the larger"]),
    (k.ArithmeticMean(doe="leave_one_out"), WILD[2:], [MEDIAN]),
    (k.LeastSquares(), CYLINDERS, ["Compare each result with its own"]),
    (k.AssignedValue(u=0.1), CYLINDERS, ["Take it from the table"]),
    (k.AssignedValue(value=380, u=9), CYLINDERS, ["Use those of the table"]),
    (k.GraybillDeal(), OPPOSED, ["Exclude L1"]),
    (k.GraybillDeal(coverage_factor=2, doe="independent"), pcb(), [TAU]),
    (k.CutoffMean(), pcb(), [TAU]),
    (k.CutoffMean(inflate=True), pcb(), [TAU]),
    (k.BirgeMean(factor=1.5), pcb(), ["Take the factor from"]),
    (k.BirgeMean(), DOMINANT, [TAU]),
    (k.BOB(), pcb(), [TAU]),
    (k.BOB(pretest_method="welch"), WILD[:3], ["Test at the level"]),
    (k.LargestConsistentSubset(), pcb().drop("NMIJ"), [TAU]),
    (k.LargestConsistentSubset(doe="leave_one_out"), table([0] * 65, 1), ["Drop them one at"]),
    (k.DerSimonianLaird(coverage_factor=2), DOMINANT, [CALIBRATE]),
    (k.NISTDecisionTree(), DOMINANT, [CALIBRATE]),
    (k.GraybillDeal(calibrated=True, use_type_b=False), pcb(), [CALIBRATE, "Do not calibrate"]),
    (k.GraybillDeal(uncertainty="unbiased", use_type_b=False), pcb(), ["Use the Type B parts"]),
    (k.DerSimonianLaird(uncertainty="bootstrap", n_draws=10**9), pcb(), ["Make "]),
    (k.DerSimonianLaird(uncertainty="hhd"), CLOSE, [MODEL]),
    (k.MandelPaule(variant="newton"), k.datasets.load("gravitation_1998"), ["Solve for τ exactly"]),
    (k.ArithmeticMean(), CLOSE, ["Propagate the stated ones"]),
    (k.ArithmeticMean(doe="leave_one_out"), DOMINANT, [TAU]),
    (k.Median(n_draws=1000), CLOSE, ["Simulate from the stated ones"]),
    (k.Median(), TIED[:4], [TAU]),
    (k.AlgorithmA(), CLOSE, [TAU]),
    (k.Huber(k=0.1), table([1, 2, 4, 5], 1), ["Use the usual k"]),
    (k.Huber(), PULLED, ["Exclude L4", MIXTURE, MEDIAN]),
    (k.LeastSquares(), WILD, ["Exclude L4"]),
    (k.LeastSquares(), DOMINANT, ["Weigh the laboratories equally"]),
    (k.LeastSquares(), pcb(), ["Estimate τ"]),
    (k.LeastSquares(), DRIFTING, ["Let the artefacts drift"]),
    (k.LeastSquares(), BIASED, ["Let the artefacts drift, and estimate τ"]),
    (k.LeastSquares(epoch=1), WILD[:4], ["Leave the epoch out"]),
    (k.LeastSquares(tau="reml"), LOOPS.loc[["P"]], ["Take τ as 0"]),
]
SLOW_CASES = [
    (
        k.LaplaceMarginal(uncertainty="fisher"),
        CORNER,
        [MODEL],
    ),
    (k.NISTDecisionTree(), LEANING, ["Fit the skew Student model"]),
    (k.HierarchicalBayes(tau_scale=0), pcb(), ["Let τ be estimated"]),
    (k.HierarchicalBayes(tau_prior="uniform"), pcb()[:4], ["Use the half-Cauchy prior"]),
    (k.HierarchicalBayes(), COINCIDING, ["Give the prior a plausible scale"]),
    (k.HierarchicalBayes(mu_prior="student"), CLOSE, ["Use the flat prior"]),
    (k.HierarchicalBayes(sigma_prior="jeffreys"), TIED[:4], ["Leave the prior on σ alone"]),
]


def notices(action, *arguments, **options):
    """Return an action's warnings, or its refusal, and whether it was done."""
    with held() as warned:
        try:
            action(*arguments, **options)
        except ValueError as error:
            return [as_notice(error)], False
    return list(map(as_notice, warned)), True


def applied(remedy, model, results):
    settings = model.get_params(deep=False)
    kind = getattr(k, remedy.method) if remedy.method else type(model)
    if remedy.method:
        settings = {name: settings[name] for name in SHARED if name in settings}
    include = ~results.index.isin(remedy.exclude)
    return kind(**settings | remedy.parameters), results.assign(include=include)


def gist(notice):
    """Return what stays the same in a notice, whatever its figures and laboratories."""
    return re.sub(r"'.*?'|\bL\d|[^a-z]", "", notice.cause())[:40]


@pytest.mark.parametrize(
    ("model", "results", "openings", "slow"),
    [(*case, False) for case in CASES] + [(*case, True) for case in SLOW_CASES],
    ids=[repr(case[0]) for case in CASES + SLOW_CASES],
)
@pytest.mark.thorough(partly=True)
def test_a_remedy_ends_its_notice(model, results, openings, slow, request):
    if slow and not request.config.getoption("--thorough"):
        pytest.skip("slow to compile: runs with --thorough")
    found, _ = notices(model.fit, results)
    assert not [notice for notice in found if CODE.search(notice.spelled("plain"))]
    assert any(
        len(notice.remedies) == len(openings)
        and all(map(str.startswith, (remedy.label for remedy in notice.remedies), openings))
        for notice in found
    ), found
    for notice in found:
        for remedy in notice.remedies:
            other, data = applied(remedy, model, results)
            left, done = notices(other.fit, data)
            assert done, left
            assert gist(notice) not in map(gist, left)


def test_the_remedy_of_a_link():
    first = k.DerSimonianLaird().fit(sample().assign(include=np.arange(6) > 0))
    for via in (None, ["A", "B"]):
        ((remedy,),) = [
            each.remedies for each in notices(k.link, first, regional(), via=via)[0] if each.labs
        ]
        assert notices(k.link, first, regional(), **remedy.sequel) == ([], True)


@pytest.mark.parametrize("given", [None, {"A": 0.5}])
def test_the_remedy_of_a_link_without_correlations(given):
    first, plain = k.DerSimonianLaird().fit(sample()), regional()[["value", "u"]]
    (refusal,), _ = notices(k.link, first, plain, correlation=given)
    (remedy,) = refusal.remedies
    assert notices(k.link, first, plain, **remedy.sequel)[1]


def test_the_remedy_of_a_certified_value():
    units = k.Homogeneity().fit([9.9, 10.1, 10.3, 10.5, 9.6, 9.8], labels=list("AABBCC"))

    def remedies(**settings):
        notices((model := k.SchillerEberhardt(**settings)).fit, sample())
        found, _ = notices(k.certify, model, homogeneity=units)
        return [remedy for each in found for remedy in each.remedies]

    (remedy,) = remedies(u_material=0.1)
    assert remedies(**remedy.parameters) == []


def test_no_remedy_is_left_untried():
    """A new remedy needs a case above."""
    tried = ["Link through", "Take the two results as", "Leave it to the study"]
    tried += [words for case in CASES + SLOW_CASES for words in case[2]]
    written = re.compile(r'(?:Remedy\(|\blabel = |calibration\(self, )\s*f?"([^"{]+)')
    for folder in ("_analysis", "_estimators"):
        for path in (ROOT / "kcjax" / folder).rglob("*.py"):
            for label in written.findall(path.read_text(encoding="utf-8")):
                assert any(label.startswith(w) or w.startswith(label) for w in tried), label
