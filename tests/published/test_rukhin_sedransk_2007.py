"""Rukhin and Sedransk (2007), Table 1, for n = 3."""

import numpy as np
import pytest

from kcjax import designs, simulate

METHODS = ["arithmetic-mean", "median", "graybill-deal", "dersimonian-laird"]


@pytest.mark.parametrize(
    ("tau2", "published"),
    [(0, [1.18, 1.35, 0.79, 0.81]), (2, [1.37, 1.68, 1.09, 1.06]), (4, [1.56, 2.03, 1.39, 1.31])],
)
def test_mean_squared_errors(tau2, published):
    found = simulate(METHODS, designs.RukhinSedransk(tau=tau2**0.5), n_trials=50_000)
    np.testing.assert_allclose(found["mse"], published, rtol=0.03)
