"""Degrees of equivalence for methods that leave the scatter between laboratories to u(μ)."""

import jax
import jax.numpy as jnp
from jax import Array

from kcjax._kernels.contract import Fit, Kernel
from kcjax._kernels.labs import Labs


def propagated_u_d(g: Array, own: Array, u_kcrv: Array) -> Array:
    """Return √((1 − 2g)V + u²), but no less than the laboratory's own |1 − g|√V."""
    return jnp.sqrt(jnp.maximum((1 - 2 * g) * own + u_kcrv**2, (1 - g) ** 2 * own))


def slopes(kernel: Kernel, labs: Labs) -> Array:
    """Return g, the derivatives of the reference value with respect to the values."""
    return jnp.where(labs.mask, jax.grad(lambda x: kernel.kcrv(labs._replace(x=x)))(labs.x), 0.0)


class Propagated(Kernel):
    """A method whose estimate covaries with each value by its derivative g."""

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, None]:
        """Return u_d, with g by automatic differentiation."""
        return propagated_u_d(slopes(self, labs), fit.own_variance, fit.u_kcrv), None
