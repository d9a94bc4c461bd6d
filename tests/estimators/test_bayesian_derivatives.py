import jax
import numpy as np
import pytest
from support import central_differences

from kcjax import BOB, BayesianBOB, LinearPool, SchillerEberhardt, SupraBayes


@pytest.mark.parametrize(
    "estimator",
    [
        BOB(dof_method="folded_normal", bounds="expanded", pretest=0.5),
        BayesianBOB(n_draws=100),
        SchillerEberhardt(),
        SupraBayes(),
        LinearPool(components="student"),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.thorough
def test_gradients_match_central_differences_beside_an_absent_laboratory(estimator):
    function, point = estimator.to_jax(), np.array([1.0, 2.1, 0.2, np.nan, 0.3, 0.5, 0.4, 1.0])

    def combined(point):
        found = function(point[:4], point[4:], dof=[9, np.inf, 30, 5], type_b=[0.1, 0, 0.2, 0])
        return found.kcrv + 2 * found.u_kcrv + 3 * found.tau

    with jax.enable_x64(True):
        options = {"xla_backend_optimization_level": 0}
        both = jax.jit(jax.value_and_grad(combined), compiler_options=options)
        expected = central_differences(lambda point: float(both(point)[0]), point, 1e-6)
        np.testing.assert_allclose(both(point)[1], expected, atol=1e-6)
