"""What a kernel with a posterior distribution provides, and the jobs that evaluate it."""

from typing import Protocol

import jax
import jax.numpy as jnp
from jax import Array

from kcjax._kernels.contract import Fit, Kernel, kernel
from kcjax._kernels.labs import Labs

# The bracket reaches sinh(230) = 1e99 units to either side, and ends narrower than rounding.
_REACH = 230.0
_HALVINGS = 62


class Distribution(Protocol):
    """A distribution on the kernel's axis. Its functions take one point."""

    def pdf(self, point: Array) -> Array:
        """Return the density."""

    def cdf(self, point: Array) -> Array:
        """Return the probability below the point."""


def quantile(distribution: Distribution, probability: Array) -> Array:
    """Invert the distribution function by bisection, which spikes and gaps cannot mislead."""
    fixed, level = jax.lax.stop_gradient((distribution, probability))

    def halve(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        middle, move = state
        return middle + move * jnp.sign(level - fixed.cdf(jnp.sinh(middle))), move / 2

    start = jnp.zeros(()), jnp.full((), _REACH / 2)
    return jnp.sinh(jax.lax.fori_loop(0, _HALVINGS, halve, start)[0])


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


def densities(distribution: Distribution, points: Array) -> tuple[Array, Array]:
    """Return the density and the distribution function at each point."""
    pdf, cdf = jax.lax.map(lambda point: (distribution.pdf(point), distribution.cdf(point)), points)
    return pdf, cdf


def quantiles(distribution: Distribution, probabilities: Array) -> Array:
    """Return the quantile of each probability."""
    return jnp.asarray(jax.lax.map(lambda level: quantile(distribution, level), probabilities))
