import jax
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from sklearn.exceptions import ConvergenceWarning
from support import ignore_caveats, pcb, sample

from kcjax import ConsensusWarning, HierarchicalBayes
from kcjax._kernels.convolution import EFFECTS


def legendre(edges, order=8):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (np.asarray(edges)[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


class KnownErrors:
    """With every u exact, μ given τ is Gaussian, and one integral is left."""

    def __init__(self, x, u):
        self.x, self.u = x, u = np.array(x, float), np.array(u, float)
        self.scale = 1.4826 * np.median(np.abs(x - np.median(x))) or np.median(u)
        self.tau, weights = legendre([0, *np.geomspace(u.min() / 100, 1e12, 400)])
        logs, self.mean, self.variance = self.given(self.tau)
        self.mass = special.softmax(logs + np.log(weights))
        self.log_whole = special.logsumexp(logs + np.log(weights))
        self.kcrv = self.mass @ self.mean
        self.u_kcrv = np.sqrt(self.mass @ (self.variance + (self.mean - self.kcrv) ** 2))

    def given(self, tau):
        w = 1 / (self.u**2 + tau[:, None] ** 2)
        mean = w @ self.x / w.sum(1)
        logs = np.sum(np.log(w) - w * (self.x - mean[:, None]) ** 2, 1) - np.log(w.sum(1))
        return logs / 2 - np.log1p((tau / self.scale) ** 2), mean, 1 / w.sum(1)

    def tau_pdf(self, tau):
        return np.exp(self.given(np.array([tau]))[0][0] - self.log_whole)

    def mix(self, function, point, added=0.0):
        return self.mass @ function(point, self.mean, np.sqrt(self.variance + added))

    def expanded(self, added):
        def inside(d):
            ends = [self.mix(stats.norm.cdf, self.kcrv + sign * d, added) for sign in (1, -1)]
            return ends[0] - ends[1] - 0.95

        return optimize.brentq(inside, 0, 1e4)


HARD = {
    "three laboratories": ([0, 1, 5], [1, 0.5, 2]),
    "three decades": ([0, 0.3, 20, -2, 1], [0.03, 1, 30, 3, 0.1]),
    "an outlier": ([0.2, -1, 0.7, 0, 1.1, -0.4, 100], [1] * 7),
    "two clusters": ([0, 0.4, -0.3, 50, 50.5, 49.9], [1] * 6),
    "most values equal": ([2, 2, 2, 2, 9, -1], [0.1, 1] * 3),
    "one tiny u": ([0, 1, 5, 2], [1, 1e-8, 2, 1]),
}


@pytest.mark.parametrize("case", HARD)
@ignore_caveats
def test_hard_data_match_a_one_dimensional_integral(case):
    model, exact = HierarchicalBayes().fit(*HARD[case]), KnownErrors(*HARD[case])
    found = np.array([model.kcrv_, model.u_kcrv_, model.tau_])
    error = np.abs(found - [exact.kcrv, exact.u_kcrv, exact.mass @ exact.tau]).max() / exact.u_kcrv
    assert error < model.quadrature_error_ < 0.003
    below = [exact.mix(stats.norm.cdf, end) for end in model.interval_]
    assert below == pytest.approx([0.025, 0.975], abs=1e-5)


@pytest.mark.parametrize("dark", [True, False])
def test_degrees_of_equivalence_are_predictive_even_for_a_precise_excluded_result(dark):
    x, u = HARD["three decades"]
    model = HierarchicalBayes(dark_uncertainty=dark)
    doe = model.fit([*x, 7], [*u, 1e-9], include=[True] * 5 + [False]).doe_
    exact = KnownErrors(x, u)
    added = [own**2 + dark * exact.tau**2 for own in doe["u"]]
    u_d = [np.sqrt(exact.u_kcrv**2 + exact.mass @ variance) for variance in added]
    np.testing.assert_allclose(doe["u_d"], u_d, rtol=1e-4)
    np.testing.assert_allclose(doe["U_d"], [exact.expanded(v) for v in added], rtol=1e-4)


def test_the_score_is_right_far_in_the_tail():
    x, u = HARD["three decades"]
    model, exact = HierarchicalBayes().fit(x, u), KnownErrors(x, u)
    for new in (0.5, 30, 1e5):
        expected = np.log(exact.mix(stats.norm.pdf, new, exact.tau**2 + 0.25))
        assert model.score([new], [0.5]) == pytest.approx(expected, abs=1e-4)


def test_the_posterior_is_a_distribution_in_the_users_unit():
    x, u = 1e3 * np.array(HARD["three laboratories"])
    posterior, exact = HierarchicalBayes().fit(x, u).posterior_, KnownErrors(x, u)
    points = np.linspace(-4e3, 7e3, 20).reshape(4, 5)
    pdf, cdf = (
        np.vectorize(lambda point, f=f: exact.mix(f, point))(points)
        for f in (stats.norm.pdf, stats.norm.cdf)
    )
    np.testing.assert_allclose(posterior.pdf(points), pdf, atol=1e-4 * pdf.max())
    np.testing.assert_allclose(posterior.cdf(points), cdf, atol=1e-5)
    np.testing.assert_allclose(posterior.ppf(posterior.cdf(points)), points, rtol=1e-9)
    np.testing.assert_array_equal(posterior.ppf([0, 1, 2]), [-np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(posterior.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan])
    draws = posterior.rvs(2000, random_state=1)
    assert stats.kstest(draws, posterior.cdf).pvalue > 0.01
    assert posterior.rvs(random_state=1) == draws[0]


def test_the_interval_for_tau_has_equal_densities_at_its_ends():
    exact = KnownErrors(*HARD["two clusters"])
    low, high = HierarchicalBayes().fit(*HARD["two clusters"]).tau_interval_
    assert integrate.quad(exact.tau_pdf, low, high)[0] == pytest.approx(0.95, abs=1e-5)
    assert exact.tau_pdf(low) == pytest.approx(exact.tau_pdf(high), rel=2e-3)


@pytest.mark.parametrize("prior", ["half_cauchy", "jeffreys"])
def test_unknown_variances_match_a_plain_grid(prior):
    table = sample().assign(n=[4, 9, 12, 5, 7, 20])
    model = HierarchicalBayes(sigma_prior=prior).fit(table)
    x, u, b, n = (column[:, None, None, None] for column in table.to_numpy().T)
    s, z = np.sqrt(u**2 - b**2), np.linspace(-6, 6, 81)
    mu, tau = 10 + 0.3 * np.sinh(z)[:, None, None], np.exp(np.linspace(-12, 5, 69))[:, None]
    sigma = s * np.exp(np.linspace(-1.6, 5, 56))
    terms = stats.chi2.pdf((n - 1) * s**2 / sigma**2, n - 1) / sigma**2
    if prior == "half_cauchy":
        terms *= sigma * stats.halfcauchy.pdf(sigma, scale=np.median(s))
    spread = np.sqrt(tau**2 + sigma**2 + b**2)
    terms = terms * stats.norm.pdf(x, mu, spread) + 1e-300
    mass = terms.sum(-1, keepdims=True).prod(0) * np.cosh(z)[:, None, None] * tau
    mass *= stats.halfcauchy.pdf(tau, scale=1.4826 * stats.median_abs_deviation(x, None))
    mass /= mass.sum()
    joint = mass * terms / terms.sum(-1, keepdims=True)

    mean = np.sum(mass * mu)
    expected = mean, np.sqrt(np.sum(mass * (mu - mean) ** 2)), np.sum(mass * tau)
    assert (model.kcrv_, model.u_kcrv_, model.tau_) == pytest.approx(expected, abs=2e-5)
    u_d = np.sqrt(expected[1] ** 2 + np.sum(joint * spread**2, axis=(1, 2, 3)))
    np.testing.assert_allclose(model.doe_["u_d"], u_d, rtol=1e-4)
    reach = model.doe_["U_d"].to_numpy()[:, None, None, None]
    inside = special.ndtr((mean + reach - mu) / spread) - special.ndtr((mean - reach - mu) / spread)
    np.testing.assert_allclose(np.sum(joint * inside, axis=(1, 2, 3)), 0.95, atol=1e-5)


@ignore_caveats
def test_laplace_effects_match_a_plain_grid():
    x, u = np.array(HARD["an outlier"], float)
    z, tau = np.linspace(-8, 8, 401), np.exp(np.linspace(0, 9, 60))[:, None]
    mu, rate = np.sinh(z), np.sqrt(2) / tau
    # Each half of a Laplace effect, plus the error, is an exponentially modified Gaussian.
    halves = [stats.exponnorm.pdf(sign * (x[:, None, None] - mu), 1 / rate) for sign in (1, -1)]
    mass = np.prod(sum(halves), axis=0) * np.cosh(z) * tau
    mass *= stats.halfcauchy.pdf(tau, scale=1.4826 * stats.median_abs_deviation(x))
    mass /= mass.sum()
    mean = np.sum(mass * mu)
    expected = mean, np.sqrt(np.sum(mass * (mu - mean) ** 2)), np.sum(mass * tau)
    model = HierarchicalBayes(effects="laplace").fit(x, u)
    assert (model.kcrv_, model.u_kcrv_, model.tau_) == pytest.approx(expected, abs=1e-4)


def test_the_laplace_sum_holds_from_no_effect_to_a_dominant_one():
    d, tau = (grid.ravel() for grid in np.meshgrid([-7, 0, 0.3, 5], [0, 1e-4, 0.05, 1, 30]))
    laplace = EFFECTS["laplace"]
    with jax.enable_x64(True):
        both = jax.jit(lambda *at: (*laplace.density(*at), laplace.survival(*at)))
        exponent, factor, survival = map(np.asarray, both(d, tau, 4.0))
    size, weights = legendre(np.linspace(0, 40, 1001))
    effect = tau[:, None] / np.sqrt(2) * np.append(size, -size)
    weights = np.tile(weights * np.exp(-size) / 2, 2)
    error = stats.norm(effect, 2)
    np.testing.assert_allclose(
        factor * np.exp(exponent), error.pdf(d[:, None]) @ weights, rtol=1e-10
    )
    np.testing.assert_allclose(survival, error.sf(d[:, None]) @ weights, rtol=1e-10)


@ignore_caveats
def test_the_common_mean_under_jeffreys_prior_is_a_product_of_t_with_every_narrow_mode():
    x, u, dof = np.array([0, 30, 12]), np.array([1e-5, 2e-5, 3]), np.array([1, 1, 2])
    model = HierarchicalBayes(tau_scale=0, sigma_prior="jeffreys").fit(x, u, dof=dof)
    steps = np.geomspace(1e-7, 1e6, 120)
    mu, mass = legendre(np.unique(x[:, None] + [*steps, *-steps]))
    mass *= stats.t.pdf(mu[:, None], dof, x, u).prod(1)
    mean = np.average(mu, weights=mass)
    expected = mean, np.sqrt(np.average((mu - mean) ** 2, weights=mass)), 0
    assert (model.kcrv_, model.u_kcrv_, model.tau_) == pytest.approx(expected, rel=1e-5)
    assert model.tau_interval_ == (0, 0)


@ignore_caveats
def test_what_the_quadrature_cannot_reach_is_not_called_converged():
    with pytest.warns(ConvergenceWarning):
        model = HierarchicalBayes(tau_scale=0).fit([0, 1e9], [1, 1])
    assert model.quadrature_error_ > 0.003
    assert not model.converged_


def test_moments_that_do_not_exist_are_infinite_and_the_rest_is_given():
    x, u = HARD["three laboratories"]
    with pytest.warns(ConsensusWarning, match="no variance"):
        two = HierarchicalBayes().fit(x[:2], u[:2])
    exact = KnownErrors(x[:2], u[:2])
    assert two.u_kcrv_ == np.inf == two.doe_["u_d"].min()
    assert (two.kcrv_, two.tau_) == pytest.approx((exact.kcrv, exact.mass @ exact.tau), rel=1e-4)
    assert two.doe_["U_d"].iloc[0] == pytest.approx(exact.expanded(1 + exact.tau**2), rel=1e-4)

    with pytest.warns(ConsensusWarning, match="Against the others"):
        doe = HierarchicalBayes(doe="leave_one_out").fit(x, u).doe_
    assert np.isinf(doe["u_d"]).all()
    assert doe["U_d"].iloc[2] == pytest.approx(exact.expanded(4 + exact.tau**2), rel=1e-4)

    with pytest.warns(ConsensusWarning, match="freedom of '2' are too few"):
        doe = HierarchicalBayes(sigma_prior="jeffreys").fit(x, u, dof=[2, 1, 5]).doe_
    assert list(np.isinf(doe["u_d"])) == [False, True, False]
    assert np.isfinite(doe["U_d"]).all()


@pytest.mark.parametrize(
    ("effects", "expected"), [("gauss", (33.617, 0.549)), ("laplace", (33.499, 0.592))]
)
def test_the_student_prior_matches_jags(effects, expected):
    # The NIST Decision Tree's models in JAGS 4.3.1, whose own error is about 0.003.
    model = HierarchicalBayes(effects=effects, mu_prior="student").fit(pcb())
    assert (model.kcrv_, model.u_kcrv_) == pytest.approx(expected, abs=0.006)


def test_the_student_prior_gives_two_laboratories_a_variance():
    x, u = np.array([0.0, 3.0]), np.array([1.0, 0.5])
    z, tau = np.linspace(-9, 9, 361), np.exp(np.linspace(-14, 22, 181))[:, None]
    mu = 1.5 + np.sinh(z)
    mass = stats.norm.pdf(x[:, None, None], mu, np.hypot(u[:, None, None], tau)).prod(0)
    mass *= stats.t.pdf(mu, 3, 1.5, 1.5**0.5) * np.cosh(z) * tau / (tau**2 + (1.4826 * 1.5) ** 2)
    mass /= mass.sum()
    mean = np.sum(mass * mu)
    variance = np.sum(mass * (mu - mean) ** 2)
    model = HierarchicalBayes(mu_prior="student").fit(x, u)
    expected = mean, variance**0.5, np.sqrt(variance + np.sum(mass * tau**2) + 1)
    found = model.kcrv_, model.u_kcrv_, model.doe_["u_d"].iloc[0]
    assert found == pytest.approx(expected, rel=1e-5)


@ignore_caveats
def test_a_student_prior_that_overrules_the_uncertainties_is_named():
    with pytest.warns(ConsensusWarning, match="mu_prior='flat'"):
        HierarchicalBayes(mu_prior="student").fit([10, 10.01, 9.99], 1.0)


def test_a_collapsed_prior_scale_is_named_and_its_cure_works():
    with pytest.warns(ConsensusWarning, match=r"collapsed to 0\.0015.*tau_scale=0\.5\)"):
        assert HierarchicalBayes().fit([10, 10.001, 12.5], 0.5).u_kcrv_ < 0.6
    cured = HierarchicalBayes(tau_scale=0.5).fit([10, 10.001, 12.5], 0.5)
    assert cured.u_kcrv_ == pytest.approx(KnownErrors([10, 10, 12.5], [0.5] * 3).u_kcrv, rel=1e-3)
    # Results that agree leave no τ for the prior to hide.
    assert "Warning" not in HierarchicalBayes().fit([10, 10.001, 10.6], 0.5).summary()


def test_the_common_mean_says_that_tau_is_assumed():
    with pytest.warns(ConsensusWarning, match="assumes that there is no dark.*tau_scale"):
        assert "assumed to be 0" in HierarchicalBayes(tau_scale=0).fit(pcb()).summary()


def test_derivatives_are_refused():
    function, (x, u) = HierarchicalBayes().to_jax(), np.array(HARD["three decades"], float)
    with jax.enable_x64(True), pytest.raises(ValueError, match="cannot be differentiated"):
        jax.grad(lambda x: function(x, u).kcrv)(x)


@pytest.mark.parametrize(
    "settings",
    [
        {"effects": "t"},
        {"tau_prior": "flat"},
        {"sigma_prior": None},
        {"mu_prior": "normal"},
        {"tau_scale": -1},
        {"tau_scale": 1e200},
    ],
    ids=str,
)
def test_bad_parameters_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        HierarchicalBayes(**settings).fit(sample())


def test_too_many_laboratories_are_refused_at_once():
    with pytest.raises(ValueError, match="limited to 2,000"):
        HierarchicalBayes().fit(np.arange(2001.0), 1.0)


def test_a_score_that_the_quadrature_cannot_reach_says_so():
    model = HierarchicalBayes(tau_scale=0).fit([0, 0.3], [1, 1])
    with pytest.warns(ConvergenceWarning, match="predictive density of 'far'"):
        assert np.isnan(model.score([0.1, 1e9], [1, 1], labels=["near", "far"]))
