import numpy as np
import oracles
import pytest
from scipy import integrate, stats
from support import assert_sensitivities_match_refits, central_differences, ignore_caveats, pcb

from kcjax import ConsensusWarning, LaplaceMarginal, LaplaceRandomEffects

X, U, _ = pcb().to_numpy().T
AGREEING = [1.0, 1.2, 0.9, 1.05, 1.1], [0.5, 0.4, 0.45, 0.3, 0.6]


def density(d, u, beta):
    return np.exp(-oracles.laplace(np.array([d]), np.array([u]), 0, beta))


def test_expected_information():
    model = LaplaceMarginal().fit(X, U)
    beta = model.beta_

    def integrand(d, u):
        slope = (np.exp(-d / u) - np.exp(-d / beta)) / (2 * (beta**2 - u**2))
        return 2 * slope**2 / density(d, u, beta)

    information = sum(integrate.quad(integrand, 0, 60, args=(u,))[0] for u in U)
    assert model.u_kcrv_ == pytest.approx(information**-0.5, rel=1e-8)


def test_observed_information():
    model = LaplaceMarginal(uncertainty="fisher").fit(X, U)

    def gradient(point):
        return central_differences(lambda point: oracles.laplace(X, U, *point), point, 1e-3)

    hessian = central_differences(gradient, [model.kcrv_, model.beta_], 1e-3)
    assert model.u_kcrv_**2 == pytest.approx(np.linalg.inv(hessian)[0, 0], rel=1e-4)


@pytest.mark.thorough
def test_sensitivities_and_delta():
    assert_sensitivities_match_refits(LaplaceMarginal(), pcb())
    model = LaplaceMarginal(uncertainty="delta").fit(X, U)
    variance = np.sum(model.sensitivities_["d_value"] ** 2 * 2 * (U**2 + model.beta_**2))
    assert model.u_kcrv_**2 == pytest.approx(variance)


@pytest.mark.parametrize("uncertainty", ["fisher", "delta"])
def test_a_corner_falls_back_to_the_model(uncertainty):
    with pytest.warns(ConsensusWarning, match="corner at β = 0"):
        model = LaplaceMarginal(uncertainty=uncertainty).fit(*AGREEING)
    assert (model.kcrv_, model.beta_) == (1.05, 0)
    assert model.u_kcrv_ == pytest.approx(np.sum(np.power(AGREEING[1], -2.0)) ** -0.5)


def test_sensitivities_at_a_corner():
    assert list(LaplaceMarginal().fit(*AGREEING).sensitivities_["d_value"]) == [0, 0, 0, 1, 0]


@ignore_caveats
def test_the_optimum_between_two_distant_values():
    # The slope is proportional to e^(−d₁/u₁)/(β² − u₁²) − e^(−d₂/u₂)/(β² − u₂²), below 1e-140.
    model = LaplaceMarginal().fit([0.0, 1.0], [0.001, 0.002])
    mu, beta = model.kcrv_, model.beta_
    sides = [
        -d / u - np.log(beta**2 - u**2) + np.log(beta + u)
        for d, u in ((mu, 0.001), (1 - mu, 0.002))
    ]
    assert sides[0] + mu / beta == pytest.approx(sides[1] + (1 - mu) / beta, abs=0.01)
    with pytest.warns(ConsensusWarning, match="flat between two values"):
        LaplaceMarginal(uncertainty="fisher").fit([0.0, 1.0], [0.001, 0.002])


@pytest.mark.parametrize("u", [1e-6, 0.5, 4.0, 4.0001, 100.0])
def test_score_convolves_the_density(u):
    model = LaplaceRandomEffects().fit([0, 2, 8], [1, 2, 5])  # β = 4

    def integrand(mu):
        return density(9 - mu, u, 4.0) * stats.norm.pdf(mu, 2, model.u_kcrv_)

    expected = integrate.quad(integrand, -40, 44, points=[9])[0]
    assert model.score([9], [u]) == pytest.approx(np.log(expected), rel=1e-7)
