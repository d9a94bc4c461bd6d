import numpy as np
import pytest
from scipy import optimize, stats
from support import assert_sensitivities_match_refits, hard_problems, ignore_caveats, pcb, sample

from kcjax import PowerModeratedMean

pytestmark = ignore_caveats


def by_hand(x, u, alpha=None):
    """Return the weights, u and τ."""
    p = len(x)

    def excess(tau2):
        w = 1 / (u**2 + tau2)
        return np.sum(w * (x - np.average(x, weights=w)) ** 2) - (p - 1)

    tau2 = optimize.brentq(excess, 0, 2 * x.var(ddof=1), xtol=1e-15) if excess(0) > 0 else 0
    alpha, v = 2 - 3 / p if alpha is None else alpha, u**2 + tau2
    s = np.sqrt(max(x.var(ddof=1), p / np.sum(1 / v)))
    g = 1 / (v ** (alpha / 2) * s ** (2 - alpha))
    return g / g.sum(), g.sum() ** -0.5, tau2**0.5


@pytest.mark.parametrize("alpha", [None, 0, 1, 2])
def test_hard_problems_match_the_formulas(alpha):
    include = np.arange(8) < 7
    for x, u in zip(*hard_problems(15, seed=1), strict=True):
        model = PowerModeratedMean(alpha=alpha).fit(x, u, include=include)
        omega, u_kcrv, tau = by_hand(x[:7], u[:7], alpha)
        found = [model.kcrv_, model.u_kcrv_, model.tau_, model.dof_]
        assert found == pytest.approx([omega @ x[:7], u_kcrv, tau, 6], rel=1e-9)
        u_d = np.sqrt((1 - 2 * np.append(omega, 0)) * u**2 + u_kcrv**2)
        np.testing.assert_allclose(model.doe_["u_d"], u_d, rtol=1e-8)
        assert model.alpha_ == pytest.approx(2 - 3 / 7 if alpha is None else alpha)


def test_tau_is_in_the_score_but_in_no_degree_of_equivalence():
    model = PowerModeratedMean().fit(pcb())
    assert model.bilateral_doe_.loc[("NIST", "NRC"), "u_d"] == pytest.approx(np.hypot(0.29, 0.38))
    width = np.sqrt(0.5**2 + model.tau_**2 + model.u_kcrv_**2)
    assert model.score([35.0], [0.5]) == pytest.approx(stats.norm.logpdf(35, model.kcrv_, width))
    assert "τ is not in U(d)" in model.summary()


def test_a_dominant_laboratory_keeps_the_digits_of_its_u_d():
    model = PowerModeratedMean(alpha=2).fit([0.0, 0.5], [1e-8, 1.0])
    assert model.doe_["u_d"].iloc[0] == pytest.approx(1e-16, rel=1e-9, abs=0)


def test_sensitivities():
    assert_sensitivities_match_refits(PowerModeratedMean(), sample())
    model = PowerModeratedMean().fit(sample()[["value", "u"]])
    found = model.sensitivities_
    expected = abs(found["d_value"]) * np.hypot(sample()["u"], model.tau_)
    np.testing.assert_allclose(found["contribution"], expected)


def test_a_power_outside_0_to_2_is_refused():
    with pytest.raises(ValueError, match="alpha must be a number from 0 to 2"):
        PowerModeratedMean(alpha=2.5).fit(pcb())
