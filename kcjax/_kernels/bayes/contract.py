"""What a kernel with a posterior distribution provides."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from kcjax._kernels.contract import Fit, Kernel, kernel
from kcjax._kernels.labs import Labs
from kcjax._numerics.cubature import one_by_one
from kcjax._numerics.distribution import Distribution, quantile

_K = TypeVar("_K", bound=Kernel)


@kernel
class Bayesian(Kernel):
    """A method with a posterior distribution. A subclass writes ``fit`` and ``posterior``."""

    coverage: float

    def posterior(self, labs: Labs, fit: Fit) -> Distribution:
        """Return the distribution of the reference value."""
        raise NotImplementedError

    def equal_tailed(self, distribution: Distribution) -> tuple[Array, Array]:
        """Return the coverage interval."""
        levels = 0.5 + jnp.array([-0.5, 0.5]) * self.coverage
        low, high = jax.lax.map(lambda level: quantile(distribution, level), levels)
        return low, high


def posterior(kernel: Bayesian, labs: Labs, fit: Fit) -> Distribution:
    """Return the distribution of the reference value."""
    return kernel.posterior(labs, fit)


def without_derivatives(fit: Callable[[_K, Labs], Fit]) -> Callable[[_K, Labs], Fit]:
    """Make a fit whose quadrature adapts run row by row in a batch, and refuse derivatives."""
    guarded = jax.custom_jvp(one_by_one(fit))

    @guarded.defjvp
    def refuse(primals: Any, tangents: Any) -> NoReturn:
        raise ValueError(
            f"{type(primals[0]).__name__} cannot be differentiated, since its quadrature adapts "
            "to the data: use finite differences, or a method that has sensitivities_"
        )

    return guarded
