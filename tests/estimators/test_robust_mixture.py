"""RobustMixture against a plain grid, which is written from the model's definition."""

import re

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import hard_problems, ignore_caveats, lead_in_wine, pcb

from kcjax import REML, RobustMixture, diagnose, fit_batch

WIDENING, Z = 1.08, stats.norm.ppf(0.975)
ONE_WILD = np.array([10.1, 9.9, 10.0, 10.2, 9.8, 10.05, 25.0]), np.full(7, 0.1)
TWO_PRECISE = np.array([-0.6, 0.6, 0.1, -0.2, 0.3, 0.0]), np.array([0.01, 0.012, 1, 1, 1, 1])


class Grid:
    """The posterior at Gauss-Legendre nodes in τ², and at very many points in μ."""

    def __init__(self, x, u):
        x, u = np.asarray(x, float), np.asarray(u, float)
        self.typical = np.median(u**2)
        top = 5 * (np.ptp(x) + u.max()) * 1e6 ** (1 / (len(x) - 1))

        def about(centre, scale, count):
            return centre + scale * np.sinh(np.linspace(-1, 1, count) * np.arcsinh(4 * top / scale))

        near = [about(x[k], u[k] / 2, 501) for k in np.argsort(u)[:4]]
        self.mu = np.unique(np.concatenate([about(np.median(x), np.median(u) / 2, 2001), *near]))
        nodes, weights = np.polynomial.legendre.leggauss(160)
        length = np.log1p((top / u.min()) ** 2)
        tau2 = u.min() ** 2 * np.expm1(length * (1 + nodes) / 2)
        v = u**2 + tau2[:, None]
        prior = weights * length / 2 * (tau2 + u.min() ** 2)
        prior /= np.sqrt(stats.gmean(v, axis=1) * stats.hmean(v, axis=1))
        atom = np.sum(u**-2.0) ** 2 / np.sum(u**-4.0) / len(x)
        self.tau2 = np.append(0.0, tau2)[:, None]
        masses = np.append(atom, prior)[:, None] * np.gradient(self.mu)
        for value, own in zip(x, u, strict=True):
            masses = masses * sum(self.densities(value, own))
        self.masses = masses / masses.sum()
        marginal = self.masses.sum(axis=0) / np.gradient(self.mu)
        below = np.append(0, np.cumsum((marginal[1:] + marginal[:-1]) * np.diff(self.mu)))
        self.below = below / below[-1]

    def densities(self, value, u):
        d, v, scale = (
            value - self.mu,
            u**2 + self.tau2,
            3 * np.sqrt(max(u**2, self.typical) + self.tau2),
        )
        sound = 0.95 * np.exp(-(d**2) / (2 * v)) / np.sqrt(2 * np.pi * v)
        return sound, 0.05 * scale / (np.pi * (scale**2 + d**2))

    def mean(self, of):
        return np.sum(self.masses * of)

    def wild(self, value, u):
        sound, wild = self.densities(value, u)
        return self.mean(wild / (sound + wild))

    def levels(self, model):
        """The probabilities below the median and below the interval's ends before widening."""
        ends = model.kcrv_ + (np.array(model.interval_) - model.kcrv_) / WIDENING
        return np.interp([ends[0], model.kcrv_, ends[1]], self.mu, self.below)


CASES = {
    "pcb": (pcb()["value"], pcb()["u"]),
    "lead in wine": (lead_in_wine()["value"], lead_in_wine()["u"]),
    "two precise": TWO_PRECISE,
    "wrong unit": ([1.02, 0.99, 1.01, 0.97, 1000.0], [0.01, 0.02, 0.01, 0.03, 0.001]),
    "a spike": ([0.3, -1.0, 0.5, 1.2, -0.4], [1e-7, 1, 1, 1, 1]),
    "two": ([1.0, 2.0], [0.2, 0.3]),
}


@ignore_caveats
@pytest.mark.parametrize("case", CASES)
def test_the_posterior_is_that_of_a_fine_grid(case):
    x, u = CASES[case]
    model, grid = RobustMixture().fit(x, u), Grid(x, u)
    np.testing.assert_allclose(grid.levels(model), [0.025, 0.5, 0.975], atol=1e-4)
    wild = [grid.wild(*result) for result in zip(x, u, strict=True)]
    np.testing.assert_allclose(model.wild_probability_, wild, atol=2e-4)
    precision = 1 / (grid.tau2 + grid.typical)
    shift = grid.mean(precision * grid.mu) / grid.mean(precision) - model.kcrv_
    tau2 = 1 / grid.mean(precision) - grid.typical + shift**2
    assert model.tau_ == pytest.approx(tau2**0.5, rel=5e-4)
    assert model.u_kcrv_ == pytest.approx(np.ptp(model.interval_) / (2 * Z))
    assert model.posterior_.cdf(model.kcrv_) == pytest.approx(0.5, abs=1e-9)
    assert model.converged_
    assert model.quadrature_error_ < 1e-3


@ignore_caveats
@pytest.mark.parametrize("labs", [3, 5, 8, 25])
@pytest.mark.thorough(partly=True)
def test_no_mode_is_missed_in_hard_problems(labs, request):
    count = 50 if request.config.getoption("--thorough") else 1
    for x, u in zip(*hard_problems(count, labs, labs), strict=True):
        model = RobustMixture().fit(x, u)
        np.testing.assert_allclose(Grid(x, u).levels(model), [0.025, 0.5, 0.975], atol=1e-4)
        assert model.converged_


@pytest.mark.parametrize("coverage", [0.5, 0.9, 0.999])
def test_the_widening_holds_at_any_coverage_and_leaves_u_alone(coverage):
    model = RobustMixture(coverage=coverage).fit(*ONE_WILD)
    low, _, high = Grid(*ONE_WILD).levels(model)
    np.testing.assert_allclose([low, 1 - high], (1 - coverage) / 2, rtol=2e-3)
    assert model.u_kcrv_ == pytest.approx(RobustMixture().fit(*ONE_WILD).u_kcrv_, rel=1e-4)


@pytest.mark.parametrize("wild", [25.0, 1e4, 1e12])
def test_a_wild_result_fails_and_moves_nothing_however_far_out(wild):
    x, u = np.append(ONE_WILD[0][:-1], wild), ONE_WILD[1]
    model, without = RobustMixture().fit(x, u), RobustMixture().fit(x[:-1], u[:-1])
    assert abs(model.kcrv_ - without.kcrv_) < 0.02 * without.u_kcrv_
    assert model.u_kcrv_ < 1.25 * without.u_kcrv_
    assert list(model.doe_["en"].abs() > 1) == [False] * 6 + [True]
    assert "7 (probability over 0.99)" in model.summary()


def test_included_laboratories_are_parts_of_a_mean_weighted_by_soundness():
    x, u = CASES["lead in wine"]
    model = RobustMixture().fit(x, u)
    variances = np.asarray(u**2 + model.tau_**2)
    weights = (1 - model.wild_probability_.to_numpy()) / variances
    u_d = np.sqrt((np.eye(len(x)) - weights / weights.sum()) ** 2 @ variances)
    np.testing.assert_allclose(model.doe_[["u_d", "U_d"]], np.outer(u_d, [1, WIDENING * Z]))
    few = RobustMixture(dark_uncertainty=False).fit(x, u, dof=4).doe_.iloc[-1]
    assert few["U_d"] / few["u_d"] == pytest.approx(WIDENING * stats.t.ppf(0.975, 4), rel=0.01)


@ignore_caveats
@pytest.mark.parametrize("x", [[0, 0.1, 100], [0, 0.1, -0.1, 10, 10.1]])
def test_without_a_clear_majority_the_closest_results_do_not_fail(x):
    model = RobustMixture().fit(x, 0.1)
    assert model.tau_ > 0.8 * abs(model.kcrv_ - x[0])
    assert (model.doe_["en"][:2].abs() < 1).all()


def test_an_excluded_laboratory_is_predicted_from_the_others():
    x, u = CASES["pcb"]
    table = pd.DataFrame({"value": [*x, 41.0], "u": [*u, 0.3], "include": [True] * 6 + [False]})
    model, grid = RobustMixture().fit(table), Grid(x, u)
    d, sd = grid.mu - model.kcrv_, np.sqrt(0.3**2 + grid.tau2)

    def excess(width):
        return grid.mean(stats.norm.sf((width - d) / sd) + stats.norm.sf((width + d) / sd)) - 0.05

    # Given τ, the product takes μ as Gaussian.
    expanded = optimize.brentq(excess, 1, 20, rtol=1e-4)
    assert model.doe_["U_d"].iloc[-1] == pytest.approx(WIDENING * expanded, rel=5e-3)
    sound, wild = map(grid.mean, grid.densities(41.0, 0.3))
    assert model.wild_probability_.iloc[-1] == pytest.approx(wild / (sound + wild), abs=0.01)
    assert model.score([41.0], [0.3]) == pytest.approx(np.log(sound + wild), abs=0.02)


def facts(model):
    lines = (line.partition("  ") for line in model.summary().splitlines())
    return {name: words.strip() for name, _, words in lines}


@ignore_caveats
def test_the_summary_names_wild_results_and_two_modes():
    plain = facts(RobustMixture().fit(pcb()))
    assert plain["Probably wild"] == "none"
    assert not any("modes" in name for name in plain)
    # Either precise result may be the sound one, or both may be, with a large τ.
    modes = facts(RobustMixture().fit(*TWO_PRECISE))["Several modes of the value"]
    assert re.findall(r"near (-?0\.\d)", modes) == ["-0.6", "0.0", "0.6"]
    split = facts(RobustMixture().fit([0.0, 0.1, -0.1, 10.0, 10.1], 0.1))
    assert split["Two modes of the value"].startswith("near 0.0 (probability 0.1")
    doubtful = facts(RobustMixture().fit([0.0, 0.1, -0.1, 0.05, 2.5], 0.1))
    assert doubtful["Probably wild"].startswith("5 (probability 0.9")
    assert "Two modes of τ" in doubtful


@pytest.mark.thorough
def test_the_diagnosis_spans_the_scatter_of_the_sound_results():
    model = RobustMixture().fit(lead_in_wine())
    found = diagnose(model, n_trials=200)
    assert found.coverage["tau"].min() < model.tau_ < found.coverage["tau"].max() < 0.2
    assert not found.worries


def test_derivatives_and_correlations_are_refused():
    with jax.enable_x64(True), pytest.raises(ValueError, match="RobustMixture cannot be differ"):
        jax.grad(lambda x: RobustMixture().to_jax()(x, ONE_WILD[1]).kcrv)(ONE_WILD[0])
    with pytest.raises(ValueError, match="cannot use correlations"):
        RobustMixture().fit(*ONE_WILD, correlation={(1, 2): 0.5})


@pytest.mark.parametrize("tau", [0.0, 1.0, 4.0])
@pytest.mark.parametrize("precise", [1.0, 0.1])
@pytest.mark.thorough
def test_the_interval_covers_with_and_without_a_wild_result(tau, precise):
    u = np.array([precise, *[1.0] * 7])
    x = np.random.default_rng(27).normal(0, np.hypot(u, tau), (4000, 8))
    for shift in (20, 4, 0):
        values = x + shift * np.hypot(1, tau) * (np.arange(8) == 0)
        low, high = fit_batch(RobustMixture(), values, u).interval.T
        assert np.mean((low < 0) & (high > 0)) > 0.94
    assert (
        np.mean(high - low) < 1.1 * np.diff(fit_batch(REML(calibrated=True), x, u).interval).mean()
    )


@pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")
def test_the_median_of_symmetric_results_is_their_centre():
    """It lies on the edge of a panel, where the probability within that panel is 0."""
    for spread in np.linspace(0, 3, 40):
        for u in (0.3, 1.0, 1.7):
            model = RobustMixture().fit(spread * np.array([-2.0, -1, 0, 1, 2]), u)
            assert abs(model.kcrv_) < 1e-3 * model.u_kcrv_ < 1
