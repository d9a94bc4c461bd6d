"""Skew Student effects, against other quadratures and against importance sampling."""

import functools

import numpy as np
import pytest
from scipy import optimize, special, stats
from sklearn.model_selection import LeaveOneOut, cross_val_score
from support import cobalt, ignore_caveats

from kcjax import ConsensusWarning, HierarchicalBayes, NISTDecisionTree, compare

SKEWED = functools.partial(HierarchicalBayes, effects="skew_student")
# The last is excluded, and far more precise than the reference value.
X, U = (
    np.array([0.0, 0.3, -0.2, 0.6, 1.4, 3.9, 1.0]),
    np.array([0.3, 0.5, 0.4, 0.6, 0.4, 0.5, 0.01]),
)
INCLUDE = np.arange(7) < 6


class Sampled:
    """Weighted quasi-random draws of the parameters, and of each laboratory's gamma variable."""

    def __init__(self, x, u, power=18):
        uniform = iter(stats.qmc.Sobol(len(x) + 7, seed=0).random_base2(power).T)
        proposal = stats.t(2, x.mean(), x.std() / 2)
        self.mu = proposal.ppf(next(uniform))
        self.tau = stats.halfcauchy.ppf(next(uniform), scale=1.4826 * stats.median_abs_deviation(x))
        alpha, prior = 4 * special.ndtri(next(uniform)), stats.gamma(3, scale=4)
        self.nu = nu = prior.isf(next(uniform) * prior.sf(3))
        self.delta = alpha / np.hypot(1, alpha)
        b = np.sqrt(nu / np.pi) * np.exp(special.gammaln((nu - 1) / 2) - special.gammaln(nu / 2))
        self.omega = self.tau / np.sqrt(nu / (nu - 2) - (b * self.delta) ** 2)
        self.xi = self.mu - self.omega * b * self.delta
        weights = 1 / proposal.pdf(self.mu)
        for value, own in zip(x, u, strict=True):
            weights *= self.density(value, own, self.scale(next(uniform)))
        self.weights, self.new_scale = weights / weights.sum(), self.scale(next(uniform))
        w, e = special.ndtri([next(uniform), next(uniform)])
        skew_normal = self.delta * np.abs(w) + np.sqrt(1 - self.delta**2) * e
        self.with_effect = self.xi + self.new_scale * skew_normal

    def scale(self, uniform):
        return self.omega * np.sqrt(self.nu / 2 / special.gammaincinv(self.nu / 2, uniform))

    def density(self, value, u, s):
        t = np.hypot(s, u)
        z, a = (value - self.xi) / t, self.delta * s / np.sqrt(t**2 - (self.delta * s) ** 2)
        return 2 * stats.norm.pdf(z) * special.ndtr(a * z) / t

    def expanded(self, centres, u):
        d = centres - self.weights @ self.mu

        def excess(width):
            return self.weights @ special.ndtr([(d - width) / u, (-d - width) / u]).sum(0) - 0.05

        return optimize.brentq(excess, 0.1, 30, rtol=1e-4)


@pytest.fixture(scope="module")
def sampled():
    return Sampled(X[INCLUDE], U[INCLUDE])


@ignore_caveats
def test_the_mean_and_its_uncertainty_agree_with_a_grid_in_four_dimensions():
    # From a product grid in NumPy, which agrees with JAGS on cobalt-60.
    x = [32.12, 32.82, 31.08, 30.34, 30.57, 29.92, 31.98, 31.76, 30.31, 31.29]
    u = [0.68, 0.84, 0.77, 0.44, 0.48, 0.82, 0.3, 0.79, 0.78, 0.58]
    for model, kcrv, u_kcrv in (
        (SKEWED().fit(cobalt()), 7062.07576, 4.80644),
        (SKEWED().fit(x, u), 31.220015, 0.327604),
    ):
        assert model.quadrature_error_ < 1e-3
        allowed = model.quadrature_error_ * u_kcrv
        assert (model.kcrv_, model.u_kcrv_) == pytest.approx((kcrv, u_kcrv), abs=allowed)


@ignore_caveats
@pytest.mark.parametrize("dark", [True, False])
def test_the_interval_and_the_degrees_of_equivalence_agree_with_sampling(sampled, dark):
    model, weights = SKEWED(dark_uncertainty=dark).fit(X, U, include=INCLUDE), sampled.weights
    assert model.kcrv_ == pytest.approx(weights @ sampled.mu, abs=0.01 * model.u_kcrv_)
    assert model.tau_ == pytest.approx(weights @ sampled.tau, rel=0.01)
    below = [weights @ (sampled.mu < end) for end in model.interval_]
    np.testing.assert_allclose(below, [0.025, 0.975], atol=0.001)
    low, high = model.tau_interval_
    assert weights @ ((low < sampled.tau) & (sampled.tau < high)) == pytest.approx(0.95, abs=0.002)
    variance = weights @ ((sampled.mu - model.kcrv_) ** 2 + dark * sampled.tau**2)
    np.testing.assert_allclose(model.doe_["u_d"], np.sqrt(variance + U**2), rtol=0.015)
    centres = sampled.with_effect if dark else sampled.mu
    expanded = [sampled.expanded(centres, u) for u in U[-2:]]
    np.testing.assert_allclose(model.doe_["U_d"][-2:], expanded, rtol=0.015)


@ignore_caveats
def test_mirrored_results_give_the_mirrored_fit():
    model, mirrored = SKEWED().fit(X, U), SKEWED().fit(-X, U)
    np.testing.assert_allclose(model.interval_, -np.array(mirrored.interval_)[::-1], atol=1e-4)


@ignore_caveats
@pytest.mark.thorough
def test_scores_are_predictive_densities(sampled):
    x, u = X[INCLUDE], U[INCLUDE]
    expected = np.log(sampled.weights @ sampled.density(2.5, 0.7, sampled.new_scale))
    assert SKEWED().fit(x, u).score([2.5], [0.7]) == pytest.approx(expected, abs=0.01)
    refitted = cross_val_score(SKEWED(), x, u, cv=LeaveOneOut()).mean()
    assert compare(x, u, SKEWED())["loo_score"].item() == pytest.approx(refitted, abs=1e-3)


def test_what_the_model_cannot_use_is_named_or_refused():
    x, u = X[:5], U[:5]
    with pytest.warns(ConsensusWarning, match="degrees of freedom of .* are not used"):
        assert SKEWED().fit(x, u, dof=4).kcrv_ == SKEWED().fit(x, u).kcrv_
    with pytest.raises(ValueError, match="needs no prior"):
        SKEWED(sigma_prior="jeffreys").fit(x, u)
    with pytest.raises(ValueError, match="cannot use correlations"):
        SKEWED().fit(x, u, correlation={(1, 2): 0.5})
    with pytest.raises(ValueError, match="limited to 200 laboratories"):
        SKEWED().fit(np.arange(201.0), 1.0)


@ignore_caveats
def test_the_tree_fits_the_skew_model_when_asked():
    x = stats.expon.ppf(np.linspace(0.02, 0.98, 30)) ** 1.5
    model = NISTDecisionTree(skew="student").fit(x, 0.3)
    expected = SKEWED(mu_prior="student").fit(x, 0.3)
    assert (model.leaf_, model.estimator_.effects) == ("skew_student", "skew_student")
    assert model.interval_ == expected.interval_
    assert model.doe_.equals(expected.doe_)
    assert "the skew Student model, fitted as" in model.summary()
    assert "Laplace" not in model.summary()
    with pytest.raises(ValueError, match="skew"):
        NISTDecisionTree(skew="gauss").fit(x, 0.3)
