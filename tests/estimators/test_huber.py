import numpy as np
import pytest
from support import (
    assert_far_is_as_good_as_near,
    assert_sensitivities_match_refits,
    central_differences,
    hard_problems,
    ignore_caveats,
    lead_in_wine,
    pcb,
    sample,
)

from kcjax import ConsensusWarning, Huber, fit_batch


def by_hand(x, u, k=1.345):
    """Repeat the plain steps on every row; return μ, u(μ) and whether they came to rest."""
    p, w = x.shape[1], u**-2.0
    mu = np.average(x, axis=1, weights=w, keepdims=True)
    for _ in range(3000):
        s = np.median(abs(x - mu) / u, axis=1, keepdims=True) / 0.6745
        z, last = (x - mu) / (s * u), mu
        mu = np.average(x, axis=1, weights=w * k / np.maximum(abs(z), k), keepdims=True)
    slope = abs(z) <= k
    m = slope.mean(axis=1)
    kappa = 1 + slope.var(axis=1, ddof=1) / (p * m**2)
    scatter = np.sqrt(np.sum(z.clip(-k, k) ** 2, axis=1) / (p - 1))
    u_mu = s[:, 0] * scatter * kappa / (m * np.sqrt(w.sum(axis=1)))
    return mu[:, 0], u_mu, abs(mu - last)[:, 0] < 1e-13


@pytest.mark.parametrize(("count", "k"), [(2, 1.345), (5, 1.345), (8, 1.345), (7, 0.8)])
def test_hard_problems_reach_the_limit_of_the_plain_steps(count, k):
    x, u = hard_problems(200, seed=count, labs=count)
    found, (mu, u_mu, rested) = fit_batch(Huber(k=k), x, u), by_hand(x, u, k)
    assert found.converged.all()
    assert rested.mean() > 0.97
    np.testing.assert_allclose(found.kcrv[rested], mu[rested], rtol=0, atol=1e-9)
    np.testing.assert_allclose(found.u_kcrv[rested], u_mu[rested], rtol=1e-7)


def test_pcb_28_matches_metrology():
    model = Huber().fit(pcb())  # metRology 0.9-29
    assert [model.kcrv_, model.u_kcrv_] == pytest.approx([32.9730647818, 0.564588917683], abs=1e-9)
    assert (model.dof_, model.tau_) == (5, 0)
    assert model.weights_ @ pcb()["value"] == pytest.approx(model.kcrv_)
    assert "NRC, for lying more than 1.345·s·u" in model.summary()


@ignore_caveats
def test_lead_in_wine_matches_metrology():
    model = Huber().fit(lead_in_wine())
    assert [model.kcrv_, model.u_kcrv_] == pytest.approx([2.93494002362, 0.020314741397], abs=1e-9)


@ignore_caveats
def test_a_million_uncertainties_away_is_no_worse_than_a_hundred():
    assert_far_is_as_good_as_near(Huber())


@ignore_caveats
@pytest.mark.parametrize("shrink", [1, 0.1], ids=["s above 1", "s below 1"])
def test_degrees_of_equivalence_and_sensitivities(shrink):
    table = pcb().assign(value=shrink * pcb()["value"], include=[False] + [True] * 5)
    model = Huber().fit(table)
    s = np.median(abs(model.doe_["d"] / table["u"])[table["include"]]) / 0.6745
    assert model.scale_ == pytest.approx(s)
    g = central_differences(
        lambda x: Huber().fit(table.assign(value=x)).kcrv_, table["value"], 1e-5
    )
    variances = (max(1, s) * table["u"]) ** 2
    expected = np.sqrt((1 - 2 * g) * variances + g**2 @ variances)
    np.testing.assert_allclose(model.doe_["u_d"], expected, rtol=1e-7)
    assert_sensitivities_match_refits(Huber(), sample())


def test_without_a_scale_the_equal_results_give_the_value_and_its_uncertainty():
    with pytest.warns(ConsensusWarning, match="More than half the values are equal"):
        model = Huber().fit([5.1, 5.1, 9.0], [0.3, 0.4, 2.0])
    assert (model.kcrv_, model.dof_) == (5.1, np.inf)
    assert model.u_kcrv_ == pytest.approx(0.24)
    assert model.doe_["u_d"].tolist() == pytest.approx([0.18, 0.32, np.hypot(2, 0.24)])


def test_a_precise_result_that_carries_the_value_away_is_named():
    with pytest.warns(ConsensusWarning) as caught:
        Huber().fit([10.0, 10.2, 9.9, 10.1, 15.0], [0.2, 0.2, 0.2, 0.2, 0.01], labels=list("ABCDE"))
    assert any("uncertainty of E has pulled" in str(each.message) for each in caught)


def test_a_k_that_clips_everything_says_so():
    with pytest.warns(ConsensusWarning, match="clips every result"):
        model = Huber(k=0.1).fit([1.0, 2.0, 4.0, 5.0], 1.0)
    assert (model.kcrv_, model.u_kcrv_) == (3, np.inf)
    with pytest.raises(ValueError, match="k must be"):
        Huber(k=0).fit(pcb())


def test_a_scatter_far_below_the_stated_uncertainties_is_named():
    with pytest.warns(ConsensusWarning, match="comes from the scatter of the values alone"):
        Huber().fit([10.0, 10.1, 9.9, 10.05, 9.95, 10.15, 9.85, 10.2], 1.0)
