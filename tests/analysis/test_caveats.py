import numpy as np
import pytest
from circulations import covariance, two_loops
from support import pcb

from kcjax import (
    REML,
    ArithmeticMean,
    BirgeMean,
    CutoffMean,
    DerSimonianLaird,
    Fairweather,
    GraybillDeal,
    Huber,
    LargestConsistentSubset,
    LeastSquares,
    Median,
    SupraBayes,
    WeightedMedian,
    datasets,
    designs,
)
from kcjax._warnings import held

SEVEN = [10, 10.1, 9.9, 10.05, 9.95, 10.02, 1000]
DOMINANT = [0, 0.5, -0.8, 1.2, -0.3], [0.1, 1, 1, 1, 1]


def said(model, *arguments, **options):
    with held() as caught:
        model.fit(*arguments, **options)
    return " ".join(caught)


def test_a_wild_result_is_named_until_it_is_cured():
    x = [10, 10.1, 9.9, 1000]
    words = said(DerSimonianLaird(), x, 0.1, labels=list("ABCD"))
    assert "laboratory 'D' lies far" in words
    assert "include=False" in words
    assert not said(DerSimonianLaird(), x, 0.1, include=[1, 1, 1, 0])
    assert "uncertainty='mad'" in said(Median(), SEVEN, 0.1)
    assert not said(Median(uncertainty="mad"), SEVEN, 0.1)


def test_a_wild_result_is_not_said_to_inflate_a_tau_that_is_assumed():
    words = said(SupraBayes(), SEVEN, 0.1)
    assert "'7' lies farthest out" in words
    assert "inflates" not in words


def test_two_wild_results_do_not_hide_each_other():
    assert "laboratories '7', '8' lie far" in said(DerSimonianLaird(), [*SEVEN, 1001], 0.1)


def test_a_rough_result_is_not_a_wild_one():
    assert not said(ArithmeticMean(), SEVEN, [0.1] * 6 + [600])


def test_a_shared_error_excuses_no_distance():
    x, correlation = [10, 10.1, 9.9, 10.05, 30], 0.9999 + 0.0001 * np.eye(5)
    assert not said(DerSimonianLaird(), x, 10.0)
    assert "'5' lies far" in said(DerSimonianLaird(), x, 10.0, correlation=correlation)


@pytest.mark.parametrize("method", [GraybillDeal, WeightedMedian, Fairweather])
def test_an_assumed_tau_that_the_results_contradict(method):
    model, table = method(), datasets.load("gravitation_1998")[["value", "u"]]
    words = said(model, table, dof=10)
    assert all(part in words for part in ("τ = 0", "Birge ratio 22.6", "PTB-95", "estimates τ"))
    assert "assumed" in model.summary()


def test_few_degrees_of_freedom_and_correlations_count_in_the_scatter():
    x, u = [0, 1, -1, 0.5, 5], 1.0
    assert said(GraybillDeal(), x, u)
    assert not said(GraybillDeal(), x, u, dof=2)
    assert not said(GraybillDeal(), x[:4], u)
    assert "τ = 0" in said(GraybillDeal(), x[:4], u, correlation=0.9 + 0.1 * np.eye(4))


@pytest.mark.parametrize("method", [DerSimonianLaird, REML])
def test_a_dominant_laboratory(method):
    words = said(method(), *DOMINANT)
    assert "rests on laboratory '1'" in words
    assert words.endswith("(calibrated=True).")
    assert not said(method(calibrated=True), *DOMINANT)
    assert "coverage_factor=None" in said(method(coverage_factor=2), *DOMINANT)
    assert "laboratories '1', '2'" in said(method(), [0, 0.1, 1, -1, 0], [0.1, 0.1, 1, 1, 1])
    assert not said(method(), [0, 3, -4, 5, -3], DOMINANT[1])


@pytest.mark.parametrize(
    "model",
    [
        GraybillDeal(),
        BirgeMean(),
        Huber(),
        Fairweather(),
        LargestConsistentSubset(),
        LeastSquares(),
    ],
    ids=repr,
)
def test_every_method_that_leans_on_a_precise_laboratory_says_so(model):
    u = np.array([0.1] + [1.0] * 7)
    drawn = np.random.default_rng(1).normal(0, np.hypot(u, 0.5), (100, 8))
    silent = [
        not said(model, x, u, dof=np.inf) and not model.interval_[0] < 0 < model.interval_[1]
        for x in drawn
    ]
    assert np.mean(silent) <= 0.05


@pytest.mark.parametrize("model", [ArithmeticMean(), Median(), CutoffMean()], ids=repr)
def test_a_method_that_limits_the_weights_is_not_dominated(model):
    assert not said(model, *DOMINANT)


def test_the_least_tau_that_passes_the_test_does_not_end_the_warning():
    assert "inflate" not in said(CutoffMean(), pcb())
    assert "only the least τ" in said(CutoffMean(inflate=True), pcb())


@pytest.mark.parametrize("tau", [0.0, "reml"])
@pytest.mark.parametrize("row", [0, 1, 3, 8, 10])
def test_a_circulation_names_a_wild_row_and_advises_no_tau(row, tau):
    table = two_loops()
    table.iloc[row, table.columns.get_loc("value")] += 900
    words = said(LeastSquares(drift=True, tau=tau), table)
    assert f"of laboratory {table.index[row]!r} (row {row + 1} of the results) lies far" in words
    assert "reml" not in words
    assert ("Exclude" in words) == (table.index[row] in "AE")


def test_a_circulation_has_the_other_screens():
    x, u, _ = pcb().to_numpy().T
    assert "too well" in said(LeastSquares(), u, x)
    assert "one unit" in said(LeastSquares(tau="reml"), x, u / 1000)
    assert "rests on laboratory '1'" in said(LeastSquares(tau="reml"), *DOMINANT)
    assert said(LeastSquares(), [0, 1, -1, 0.5, 5], 1.0)
    assert not said(LeastSquares(), [0, 1, -1, 0.5, 5], 1.0, dof=2)


@pytest.mark.parametrize(("tau", "fitted"), [(0, 0.0), (3, "reml")])
def test_warnings_are_rare_on_sound_circulations(tau, fitted):
    table, model = two_loops(), LeastSquares(drift=True, tau=fitted)
    drawn = np.random.default_rng(2).multivariate_normal(np.zeros(13), covariance(table, tau), 600)
    assert np.mean([bool(said(model, table.assign(value=x))) for x in drawn]) <= 0.02


@pytest.mark.parametrize(
    "model", [ArithmeticMean(), Median(), DerSimonianLaird(uncertainty="hhd")], ids=repr
)
def test_an_uncertainty_from_too_small_a_scatter(model):
    words = said(model, [10, 10.01, 9.99], 1.0)
    assert "give at least 0.58" in words
    assert "uncertainty='" in words


def test_an_absurd_birge_ratio():
    x, u, _ = pcb().to_numpy().T
    assert "too well" in said(DerSimonianLaird(), u, x)
    assert "one unit" in said(DerSimonianLaird(), x, u / 1000)
    assert not said(DerSimonianLaird(), pcb())


@pytest.mark.parametrize("p", [3, 4, 8])
@pytest.mark.parametrize(
    ("method", "tau"), [(DerSimonianLaird, 0), (DerSimonianLaird, 3), (GraybillDeal, 0)]
)
def test_warnings_are_rare_on_sound_data(method, tau, p):
    drawn = designs.Rukhin(p=p, tau=tau).draw(1000, np.random.default_rng(p))
    rows = zip(*drawn.values(), strict=True)
    words = [said(method(), x, u, n=n) for x, u, n in rows]
    if method is GraybillDeal:
        # Up to 2 % of these tables do have a dominant laboratory, which is a second risk here.
        words = [each for each in words if not each.startswith("The reference value rests on")]
        assert len(words) >= 975
    assert np.mean(list(map(bool, words))) < 0.02
