import numpy as np
import oracles
import pytest
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning
from support import (
    assert_sensitivities_match_refits,
    central_differences,
    ignore_caveats,
    pcb,
    sample,
)

from kcjax import REML, ConsensusWarning, MaximumLikelihood, Willink, datasets, fit_batch
from kcjax._engine import compiler
from kcjax._numerics import solvers

LEVEL = stats.chi2.ppf(0.95, 1) / 2
interior_and_boundary = pytest.mark.parametrize("shrink", [1, 0.05], ids=["interior", "boundary"])


def shrunk(shrink):
    return sample().assign(value=lambda table: shrink * table["value"])


def test_maximum_likelihood_agrees_with_metrology():
    # R's metRology 0.9-29-2, vr.mle.
    model = MaximumLikelihood().fit(pcb())
    expected = (33.58031, 1.333159, 0.5996784)
    assert (model.kcrv_, model.tau_, model.u_kcrv_) == pytest.approx(expected, abs=1e-5)


def test_equal_uncertainties_have_closed_forms():
    x = np.array([1.0, 4.0, 2.5, 7.0])
    assert Willink().fit(x, 0.5).tau_ ** 2 == pytest.approx(x.var() - 0.25, rel=1e-12)
    assert REML().fit(x, 0.5).tau_ ** 2 == pytest.approx(x.var(ddof=1) - 0.25, rel=1e-12)


@pytest.mark.parametrize("within", ["known", "estimated"])
@pytest.mark.parametrize(("gap", "tau2"), [(0.5, 0.0), (3.0, 4.0)])
def test_reml_with_one_tiny_uncertainty(within, gap, tau2):
    # With two laboratories τ² = max(0, (gap² − u₁² − u₂²)/2).
    model = REML(within=within).fit([0, gap], [1e-8, 1], dof=[5, np.inf])
    assert model.tau_**2 == pytest.approx(tau2, rel=1e-10, abs=0)


@interior_and_boundary
@pytest.mark.parametrize(
    "estimator", [REML(), MaximumLikelihood(), REML(within="estimated")], ids=repr
)
@pytest.mark.thorough
def test_sensitivities(estimator, shrink):
    assert_sensitivities_match_refits(estimator, shrunk(shrink))
    assert (estimator.tau_ == 0) == (shrink < 1)


@interior_and_boundary
@pytest.mark.parametrize("within", ["known", "estimated"])
@pytest.mark.thorough
def test_information_is_the_hessian(within, shrink):
    table = shrunk(shrink)
    x, u, b, n = table.to_numpy().T
    model = REML(within=within, uncertainty="fisher").fit(table)
    sigma2 = model.sigma_.to_numpy() ** 2 if within == "estimated" else np.array([])

    def objective(point):
        own = point[2:] if within == "estimated" else u**2 - b**2
        return oracles.full(x, u, b, n, point[1], own, True, point[0])

    optimum = np.concatenate([[model.kcrv_, model.tau_**2], sigma2])
    hessian = central_differences(lambda p: central_differences(objective, p, 2e-5), optimum, 2e-5)
    free = np.flatnonzero(optimum)
    expected = hessian[np.ix_(free, free)]
    names = ["mu", "tau2", *(f"sigma2[{lab}]" for lab in table.index)]
    assert list(model.information_) == [names[k] for k in free]
    np.testing.assert_allclose(model.information_, expected, rtol=1e-4, atol=1e-4)
    assert model.u_kcrv_**2 == pytest.approx(np.linalg.inv(model.information_)[0, 0], rel=1e-9)


def test_log_likelihood_is_the_log_density():
    x, u, b, n = sample().to_numpy().T
    model = Willink().fit(sample())
    expected = stats.norm.logpdf(x, model.kcrv_, np.hypot(u, model.tau_)).sum()
    assert model.log_likelihood_ == pytest.approx(expected)

    model = MaximumLikelihood().fit(sample())
    sigma2 = model.sigma_.to_numpy() ** 2
    expected = stats.norm.logpdf(x, model.kcrv_, np.sqrt(model.tau_**2 + b**2 + sigma2)).sum()
    expected += stats.chi2.logpdf(u**2 - b**2, n - 1, scale=sigma2 / (n - 1)).sum()
    assert model.log_likelihood_ == pytest.approx(expected)


def test_profile_interval():
    x, u, _ = pcb().to_numpy().T
    model = REML().fit(x, u)
    best, *ends = (
        oracles.gaussian(x, u**2 + t**2, True) for t in (model.tau_, *model.tau_interval_)
    )
    assert model.tau_interval_[0] < model.tau_ < model.tau_interval_[1]
    assert np.subtract(ends, best) == pytest.approx([LEVEL, LEVEL])
    assert REML().fit(shrunk(0.05)).tau_interval_[0] == 0


def test_profile_interval_of_the_full_likelihood():
    x, u, b, n = sample().to_numpy().T
    model = MaximumLikelihood().fit(sample())

    def profile(tau):
        def objective(logs):
            return oracles.full(x, u, b, n, tau**2, np.exp(logs), False)

        starts = [np.log(u**2 - b**2 + (x - mu) ** 2 / n) for mu in x]
        return min(optimize.minimize(objective, start).fun for start in starts)

    low, high = model.tau_interval_
    assert profile(high) - profile(model.tau_) == pytest.approx(LEVEL, abs=1e-6)
    assert profile(0) - profile(model.tau_) < LEVEL
    assert low == 0


def test_sigma_is_as_stated_where_it_is_known():
    model = MaximumLikelihood().fit(
        [0, 5, 9, 2], [1, 1, 1, 1], n=[np.inf, 4, 4, 4], type_b=[0.6, 1, 0, 0], include=[1, 1, 1, 0]
    )
    assert model.sigma_[[1, 2, 4]].tolist() == pytest.approx([0.8, 0, 1])
    assert not hasattr(REML().fit(pcb()), "sigma_")


def test_a_competing_mode_is_reported_with_both_answers():
    with pytest.warns(ConsensusWarning, match=r"second mode.* 0\.338 .* 0\.310 with τ = 0\."):
        MaximumLikelihood().fit(datasets.load("mercury_two_labs"))
    # One mode has τ = 0 and follows the precise laboratory; the other has τ above 1.
    with pytest.warns(ConsensusWarning, match="second mode"):
        Willink().fit([0.0, 3.0, 3.5], [0.1, 1.4, 1.4])


@ignore_caveats
@pytest.mark.thorough
def test_a_thousand_laboratories():
    rng = np.random.default_rng(0)
    sigma, n, b = rng.uniform(0.5, 2, 1000), np.full(1000, 5), np.zeros(1000)
    x, u = rng.normal(0, np.hypot(sigma, 1)), sigma * np.sqrt(rng.chisquare(4, 1000) / 4)
    model = MaximumLikelihood().fit(x, u, n=n)
    optimum = np.append(model.tau_**2, model.sigma_**2)
    slopes = central_differences(
        lambda p: oracles.full(x, u, b, n, p[0], p[1:], False), optimum, 1e-6
    )
    np.testing.assert_allclose(slopes * optimum, 0, atol=1e-5)
    assert model.tau_ == pytest.approx(1, abs=0.2)


def test_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(solvers, "MAX_ITERATIONS", 2)
    monkeypatch.setattr(compiler, "_programs", {})
    monkeypatch.setenv("KCJAX_CACHE_DIR", "")
    # Widths that no other test uses, so that nothing traced here is met again.
    x = np.linspace(0, 9, 300)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not Willink().fit(x, 1 + x / 9).converged_
    with pytest.warns(ConvergenceWarning, match="1 of the rows did not converge"):
        assert list(fit_batch(Willink(), [x, x / 100], 1 + x / 9).converged) == [False, True]
