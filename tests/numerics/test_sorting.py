import jax
import numpy as np
import pytest

from kcjax._kernels.medians import plain_median
from kcjax._numerics.sorting import ascending


@pytest.mark.parametrize("count", [1, 2, 11, 32, 600])
def test_rows_are_sorted_as_numpy_sorts_them(count):
    x = np.random.default_rng(count).normal(size=(3, 40, count)).round(1)
    x[0, :, 0], x[1, :, -1] = np.inf, -np.inf
    with jax.enable_x64(True):
        found = jax.jit(jax.vmap(jax.vmap(ascending), in_axes=1, out_axes=1))(x)
    np.testing.assert_array_equal(found, np.sort(x))


def test_equal_values_share_the_derivative_of_the_median():
    x = np.array([[5.0, 2.0, 2.0, 1.0, 3.0, 9.0, 2.0]] * 2)
    mask = np.array([[1, 1, 1, 1, 1, 1, 0], [0, 1, 1, 1, 0, 0, 0]], bool)
    with jax.enable_x64(True):
        median, slopes = jax.jit(jax.vmap(jax.value_and_grad(plain_median)))(x, mask)
    assert median.tolist() == [2.5, 2.0]
    assert slopes.tolist() == [[0, 0.25, 0.25, 0, 0.5, 0, 0], [0, 0.5, 0.5, 0, 0, 0, 0]]
