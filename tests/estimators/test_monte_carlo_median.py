"""MonteCarloMedian against closed forms, and against the exact distribution of a median."""

import numpy as np
import pytest
from scipy import stats
from support import cobalt, ignore_caveats

from kcjax import ConsensusWarning, MonteCarloMedian


def exact_cdf(points, x, u):
    """The chance that over half of an odd number of independent results lie below each point."""
    counts = np.zeros((len(x) + 1, len(points)))
    counts[0] = 1
    for below in stats.norm.cdf(points, np.c_[x], np.c_[u]):
        counts = counts * (1 - below) + np.roll(counts, 1, axis=0) * below
    return counts[len(x) // 2 + 1 :].sum(axis=0)


@pytest.mark.parametrize("coverage", [0.95, 0.8])
def test_the_moments_and_the_shortest_interval_are_those_of_the_exact_distribution(coverage):
    # The median is seldom below the two precise results, so its distribution is skewed.
    x, u = [0.0, 0.05, 0.8, 1.0, 1.4], [0.1, 0.1, 1.0, 1.0, 1.0]
    model = MonteCarloMedian(coverage=coverage).fit(x, u)
    points = np.linspace(-3, 5, 8001)
    below = exact_cdf(points, x, u)
    middles, masses = (points[1:] + points[:-1]) / 2, np.diff(below)
    mean = masses @ middles
    sd = np.sqrt(masses @ (middles - mean) ** 2)
    assert model.kcrv_ == pytest.approx(mean, abs=4 * sd / 100_000**0.5)
    assert model.u_kcrv_ == pytest.approx(sd, rel=0.01)
    starts = np.linspace(1e-6, 1 - coverage - 1e-6, 500)
    widths = np.interp(starts + coverage, below, points) - np.interp(starts, below, points)
    assert widths.min() < 0.95 * widths[250]
    assert np.ptp(model.interval_) == pytest.approx(widths.min(), rel=0.01)
    assert np.ptp(exact_cdf(model.interval_, x, u)) == pytest.approx(coverage, abs=0.004)
    assert model.tau_ == 0


@ignore_caveats
def test_cobalt_60_agrees_with_a_separate_simulation():
    # From 400,000 draws in NumPy.
    model = MonteCarloMedian().fit(cobalt())
    assert (model.kcrv_, model.u_kcrv_) == pytest.approx((7060.562, 5.1905), abs=0.052)
    u_d = [9.361, 25.202, 10.213, 21.506, 17.609, 6.004, 12.116, 20.381, 9.509, 45.404]
    np.testing.assert_allclose(model.doe_["u_d"][:10], u_d, rtol=0.01)


def test_correlations_reach_the_included_and_the_excluded():
    # The median of two is their mean, so everything is Gaussian.
    u, r = np.array([3.0, 1.0, 2.0]), np.array([[1, 0.6, -0.3], [0.6, 1, 0.4], [-0.3, 0.4, 1]])
    model = MonteCarloMedian().fit([1.0, 2.0, 3.0], u, correlation=r, include=[True, False, True])
    covariance, weights = r * np.outer(u, u), np.array([0.5, 0, 0.5])
    assert model.u_kcrv_ == pytest.approx(np.sqrt(weights @ covariance @ weights), rel=0.01)
    contrasts = np.eye(3) - weights
    u_d = np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))
    np.testing.assert_allclose(model.doe_[["u_d", "U_d"]], np.outer(u_d, [1, 1.96]), rtol=0.01)


def test_excess_scatter_is_warned_of():
    with pytest.warns(ConsensusWarning, match="assumes that there is no dark uncertainty"):
        MonteCarloMedian(n_draws=1000).fit([1.0, 2.0, 3.0, 4.0, 5.0], 0.2)


def test_the_seed_decides_the_draws():
    fits = [MonteCarloMedian(n_draws=500, random_state=s).fit([1, 2, 3], 1.0) for s in (0, 0, 1)]
    assert fits[0].interval_ == fits[1].interval_ != fits[2].interval_


def test_what_cannot_be_done_is_refused():
    with pytest.raises(ValueError, match="n_draws"):
        MonteCarloMedian(n_draws=10).fit([1, 2, 3], 1.0)
    with pytest.raises(ValueError, match="draws in all"):
        MonteCarloMedian().fit(np.arange(600.0), 1000.0)
    with pytest.raises(ValueError, match="outside JAX"):
        MonteCarloMedian().to_jax()
