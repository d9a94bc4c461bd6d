import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import central_differences, ignore_caveats, sample

from kcjax import (
    REML,
    DerSimonianLaird,
    Fairweather,
    GraybillDeal,
    LaplaceRandomEffects,
    MaximumLikelihood,
)

X, U, B, N = sample().to_numpy().T


@pytest.fixture
def _double():
    with jax.enable_x64(True):
        yield


double = pytest.mark.usefixtures("_double")


def quick(function):
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


@double
@ignore_caveats
@pytest.mark.parametrize("method", [Fairweather, REML, LaplaceRandomEffects])
def test_matches_fit_under_jit_and_vmap(method):
    function, values = method().to_jax(), np.stack([X, X[::-1]])
    found = quick(jax.vmap(lambda x: function(x, U, n=N, type_b=B, include=X < 12)))(values)
    for row, x in enumerate(values):
        model = method().fit(x, U, n=N, type_b=B, include=X < 12)
        expected = [model.kcrv_, model.u_kcrv_, model.tau_, 1]
        assert [float(field[row]) for field in found] == pytest.approx(expected)


@double
@pytest.mark.parametrize("estimator", [REML(uncertainty="delta"), MaximumLikelihood()], ids=repr)
@pytest.mark.thorough
def test_gradients_of_every_result_match_central_differences(estimator):
    function, dof = estimator.to_jax(), np.array([5, 8, np.inf, 4, np.nan, 9])

    def combined(point):
        found = function(point[:6], point[6:], dof=dof, type_b=B)
        return found.kcrv + 2 * found.u_kcrv + 3 * found.tau

    both = quick(jax.value_and_grad(combined))
    for shrink in (1, 0.05):  # the interior, and τ = 0
        point = np.concatenate([shrink * X, U])
        expected = central_differences(lambda point: float(both(point)[0]), point, 1e-5)
        np.testing.assert_allclose(both(point)[1], expected, atol=1e-6)


@double
def test_bad_numbers_give_nan_and_absent_laboratories_no_gradient():
    function = DerSimonianLaird().to_jax()
    for found in (function(X, -U), function(X * np.array([1] + [np.nan] * 5), U)):
        assert np.isnan(found.kcrv)
        assert not found.converged
    gradient = quick(jax.grad(lambda x: function(x, U).kcrv))(np.append(np.nan, X[1:]))
    assert (gradient[0], gradient.sum()) == pytest.approx((0, 1))


def test_single_precision_is_refused_with_the_remedy():
    function = DerSimonianLaird().to_jax()
    with pytest.raises(ValueError, match="jax_enable_x64"):
        function(X, U)
    with jax.enable_x64(True), pytest.raises(ValueError, match=r"float32.*jax_enable_x64"):
        function(jnp.asarray(X, jnp.float32), U)


@double
def test_what_cannot_be_traced_is_refused():
    with pytest.raises(ValueError, match="no pure function"):
        DerSimonianLaird(uncertainty="bootstrap").to_jax()
    with pytest.raises(ValueError, match="needs n or dof"):
        MaximumLikelihood().to_jax()(X, U)
    with pytest.raises(ValueError, match="unequal lengths"):
        REML().to_jax()(X, U[:3])


@double
def test_many_correlated_comparisons_and_their_derivatives_map():
    """Stacks of this size can deadlock the threads of older versions of jaxlib."""
    rng, correlation = np.random.default_rng(0), 0.5 + 0.5 * np.eye(12)
    x, u = rng.normal(size=(4000, 12)), rng.uniform(0.5, 2, (4000, 12))
    function = GraybillDeal().to_jax()
    both = jax.value_and_grad(lambda x, u: function(x, u, correlation=correlation).kcrv)
    kcrv, slopes = quick(jax.vmap(both))(x, u)
    weights = np.linalg.inv(correlation * u[:, None] * u[:, :, None]).sum(axis=1)
    weights /= weights.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(slopes, weights, atol=1e-12)
    np.testing.assert_allclose(kcrv, np.sum(weights * x, axis=1), atol=1e-12)
