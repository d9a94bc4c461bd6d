import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import ignore_caveats, pcb, sample

from kcjax import (
    REML,
    DerSimonianLaird,
    GraybillDeal,
    MandelPaule,
    MaximumLikelihood,
    Willink,
    designs,
    fit_batch,
    simulate,
)

pytestmark = ignore_caveats
X, U = np.array([0.0, 0.5, -0.8, 1.2, 1.5]), np.array([0.1, 1, 1, 1, 1])


def average_over_tau(x, covariance, function):
    """Average function(τ², μ, var μ, Σ⁻¹) as the manual defines it, by adaptive quadrature."""
    p = len(x)

    def terms(tau2):
        inverse = np.linalg.inv(covariance + tau2 * np.eye(p))
        precision, det = inverse.sum(), np.linalg.det(inverse)
        mu = inverse.sum(axis=0) @ x / precision
        likelihood = np.sqrt(det / precision) * np.exp(-(x - mu) @ inverse @ (x - mu) / 2)
        prior = np.sqrt(det ** (1 / p) * precision / p)
        return likelihood * np.array([function(tau2, mu, 1 / precision, inverse), 1]), prior

    omega = np.linalg.solve(covariance, np.ones(p))
    atom = terms(0)[0] * omega.sum() ** 2 / (p * omega @ omega)
    rest = integrate.quad_vec(lambda s: np.exp(s) * np.multiply(*terms(np.exp(s))), -20, 25)[0]
    return np.divide(*(atom + rest))


@pytest.mark.parametrize(("count", "r"), [(5, 0.0), (2, 0.0), (5, 0.6)])
def test_the_interval_is_that_of_the_average_over_tau(count, r):
    x, u, correlation = X[:count], U[:count], np.eye(count)
    correlation[-1, -2] = correlation[-2, -1] = r
    model = DerSimonianLaird(calibrated=True).fit(x, u, correlation=correlation)
    for end, below in zip(model.interval_, (0.025, 0.975), strict=True):
        found = average_over_tau(
            x,
            correlation * np.outer(u, u),
            lambda _, mu, v, __, e=end: stats.norm.cdf(e, mu, v**0.5),
        )
        assert found == pytest.approx(below, abs=5e-5)


@pytest.mark.parametrize("r", [0.0, 0.6])
def test_an_excluded_laboratory_is_predicted_over_tau(r):
    correlation = np.eye(5)
    correlation[3, 4] = correlation[4, 3] = r
    covariance = correlation * np.outer(U, U)
    model = DerSimonianLaird(calibrated=True)
    model.fit(X, U, include=[1, 1, 1, 1, 0], correlation=correlation)
    expanded = model.doe_["U_d"].iloc[4]

    def inside(tau2, mu, v, inverse):
        gain = covariance[4, :4] @ inverse
        sd = np.sqrt(U[4] ** 2 + tau2 - gain @ covariance[4, :4] + (1 - gain.sum()) ** 2 * v)
        d = stats.norm(mu + gain @ (X[:4] - mu) - model.kcrv_, sd)
        return d.cdf(expanded) - d.cdf(-expanded)

    assert average_over_tau(X[:4], covariance[:4, :4], inside) == pytest.approx(0.95, abs=1e-4)
    if r == 0:
        left_out = DerSimonianLaird(calibrated=True, doe="leave_one_out").fit(X, U)
        assert left_out.doe_["U_d"].iloc[4] == pytest.approx(expanded)


@pytest.mark.parametrize("count", [3, 8, 1000])
@pytest.mark.parametrize("coverage", [0.68, 0.99])
def test_a_large_tau_gives_students_interval(count, coverage):
    x = np.random.default_rng(count).normal(size=count)
    model = DerSimonianLaird(calibrated=True, coverage=coverage).fit(x, 1e-7)
    expected = stats.t.interval(coverage, count - 1, x.mean(), stats.sem(x))
    assert model.interval_ == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "method", [GraybillDeal, DerSimonianLaird, MandelPaule, Willink, REML, MaximumLikelihood]
)
@pytest.mark.thorough(partly=True)
def test_only_the_expanded_figures_change(method, request):
    if method in (MaximumLikelihood, Willink) and not request.config.getoption("--thorough"):
        pytest.skip("slow to compile: run with --thorough")
    plain, model = method().fit(sample()), method(calibrated=True).fit(sample())
    for name in ("kcrv_", "u_kcrv_", "tau_"):
        assert getattr(model, name) == pytest.approx(getattr(plain, name), rel=1e-12)
    assert model.interval_ != pytest.approx(plain.interval_)
    assert model.interval_[0] < model.kcrv_ < model.interval_[1]
    for name in ("doe_", "bilateral_doe_") if method is DerSimonianLaird else ("doe_",):
        ours, published = getattr(model, name), getattr(plain, name)
        np.testing.assert_allclose(ours[["d", "u_d"]], published[["d", "u_d"]], rtol=1e-10)
        assert (ours["U_d"] > published["U_d"]).all()
    assert "Calibrated" in model.summary()
    assert pickle.loads(pickle.dumps(model)).doe_.equals(model.doe_)


def test_graybill_deal_allows_for_degrees_of_freedom_alone():
    plain, model = GraybillDeal().fit(X, U), GraybillDeal(calibrated=True).fit(X, U)
    assert model.interval_ == pytest.approx(plain.interval_)
    np.testing.assert_allclose(model.doe_["U_d"], plain.doe_["U_d"])
    for dof in (3, 10, 100):
        t = stats.t.ppf(0.975, dof)
        assert model.fit([0.0], [1.0], dof=dof).interval_ == pytest.approx((-t, t), rel=0.013)
        doe = model.fit(X, U, dof=dof).doe_
        np.testing.assert_allclose(doe["U_d"], t * doe["u_d"], rtol=0.013)


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("count", [8, 25])
def test_graybill_deal_holds_with_two_or_three_replicates(count, n):
    replicates = np.random.default_rng(n).normal(size=(4000, count, n))
    x, u = replicates.mean(axis=2), stats.sem(replicates, axis=2)
    low, high = fit_batch(GraybillDeal(calibrated=True), x, u, n=n).interval.T
    assert 0.94 < np.mean((low < 0) & (high > 0)) < 0.985


def test_no_dependence_on_unit_or_order():
    table = pcb()
    model = DerSimonianLaird(calibrated=True).fit(table)
    other = table.assign(value=(table["value"] + 50) * 3e-30, u=table["u"] * 3e-30)[::-1]
    moved = DerSimonianLaird(calibrated=True).fit(other)
    assert np.array(moved.interval_) / 3e-30 - 50 == pytest.approx(model.interval_, rel=1e-9)
    np.testing.assert_allclose(moved.doe_["U_d"][::-1] / 3e-30, model.doe_["U_d"], rtol=1e-9)


def test_a_dominant_laboratory_no_longer_spoils_the_coverage():
    design = designs.LikeTable(pd.DataFrame({"value": X, "u": U}), tau=0.5)
    methods = {"plain": DerSimonianLaird(), "calibrated": DerSimonianLaird(calibrated=True)}
    coverage = simulate(methods, design, n_trials=2000)["coverage"]
    assert coverage["plain"] < 0.80
    assert coverage["calibrated"] > 0.94
    drawn = design.draw(2000, np.random.default_rng(0))
    first = methods["calibrated"].fit(drawn["values"].iloc[0], U)
    assert fit_batch(methods["calibrated"], **drawn).interval[0] == pytest.approx(first.interval_)


@pytest.mark.parametrize(
    "setting",
    [
        {"coverage_factor": 2},
        {"uncertainty": "bootstrap"},
        {"doe": "independent"},
        {"use_type_b": False},
    ],
)
def test_what_cannot_be_honoured_is_refused(setting):
    with pytest.raises(ValueError, match=f"cannot be combined with {next(iter(setting))}"):
        GraybillDeal(calibrated=True, **setting).fit(X, U)
