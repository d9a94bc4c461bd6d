"""Toman (2005), Table 2: CCAUV.V-K1 at 40 Hz. The figures there come from MCMC."""

import pytest

from kcjax import ConsensusWarning, HierarchicalBayes, LinearPool, datasets

TABLE = datasets.load("ccauv_v_k1_40hz")


def test_laboratory_effects_model():
    model = HierarchicalBayes(tau_prior="uniform").fit(TABLE)
    found = model.kcrv_, model.u_kcrv_, model.tau_
    assert found == pytest.approx((0.12894, 0.000167, 0.000194), abs=1.5e-5)
    assert model.tau_interval_[0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("rows", "bound", "why"), [(4, None, "only 4 laboratories"), (12, 2e-4, "τ so near it")]
)
def test_a_uniform_prior_warns_when_its_bound_matters(rows, bound, why):
    include = [position < rows for position in range(12)]
    with pytest.warns(ConsensusWarning, match=f"{why}.*depends on the bound"):
        HierarchicalBayes(tau_prior="uniform", tau_scale=bound).fit(TABLE, include=include)


def test_linear_pool():
    model = LinearPool().fit(TABLE)
    assert (model.kcrv_, model.u_kcrv_) == pytest.approx((0.12893, 0.000791), abs=7e-6)
