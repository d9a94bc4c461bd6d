import numpy as np
import pytest
from scipy import stats
from support import pcb

from kcjax import BirgeMean, ConsensusWarning

X, U = pcb()["value"].to_numpy(), pcb()["u"].to_numpy()
CORRELATION = np.eye(6)
CORRELATION[[0, 2, 3, 4], [2, 0, 4, 3]] = 0.4, 0.4, -0.3, -0.3


@pytest.mark.parametrize("correlation", [None, CORRELATION], ids=["independent", "correlated"])
@pytest.mark.parametrize("factor", [None, 4.5])
def test_it_is_least_squares_with_every_u_multiplied(factor, correlation):
    covariance = np.outer(U, U) * (np.eye(6) if correlation is None else correlation)
    inverse = np.linalg.inv(covariance)
    mean = inverse.sum(axis=0) @ X / inverse.sum()
    f = factor or np.sqrt((X - mean) @ inverse @ (X - mean) / 5)
    model = BirgeMean(factor=factor).fit(X, U, correlation=correlation)
    found = [model.factor_, model.kcrv_, model.u_kcrv_, model.tau_, model.dof_]
    assert found == pytest.approx([f, mean, f / inverse.sum() ** 0.5, 0, np.inf if factor else 5])
    np.testing.assert_allclose(model.doe_["u_d"], f * np.sqrt(U**2 - 1 / inverse.sum()))
    pair = f * np.sqrt(U[0] ** 2 + U[2] ** 2 - 2 * covariance[0, 2])
    assert model.bilateral_doe_.loc[(1, 3), "u_d"] == pytest.approx(pair)


def test_results_that_agree_keep_their_uncertainties():
    model = BirgeMean().fit([10.0, 11.0], [3.0, 4.0])
    assert [model.factor_, model.u_kcrv_, model.dof_] == pytest.approx([1, 2.4, np.inf])
    assert "1, since the Birge ratio is no larger" in model.summary()


def test_a_new_laboratory_is_scored_with_the_factor():
    model = BirgeMean(factor=2).fit([10.0], [0.2])
    assert model.score([11.0], [0.15]) == pytest.approx(stats.norm.logpdf(11, 10, 0.5))


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="factor must be"):
        BirgeMean(factor=0).fit(pcb())
    with pytest.raises(ValueError, match="needs at least 2"):
        BirgeMean().fit([10.0], [0.2])


def test_a_factor_that_is_too_small_is_named():
    with pytest.warns(ConsensusWarning, match="too small. Take the factor from the Birge"):
        BirgeMean(factor=1.5).fit(X, U)
