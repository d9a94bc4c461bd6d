"""Medians, plain and weighted."""

import jax
import jax.numpy as jnp
from jax import Array

from kcjax._kernels.contract import Fit, Kernel, independent_variance, kernel, static
from kcjax._kernels.labs import Labs
from kcjax._kernels.weighted import excess_variance, weighted_mean
from kcjax._numerics.masked import positive_part, ratio, safe_sqrt, smallest, total
from kcjax._numerics.sorting import ascending

MAD_TO_SD = 1.4826
# Weights that split this evenly are taken to split exactly in half.
_TIE = 1e-12
# Up to this many laboratories, comparing every pair is faster than sorting.
_PAIRWISE = 32


def weighted_median(x: Array, weights: Array) -> Array:
    """Return the weighted median, or the midpoint where the weights split in half."""
    if len(x) <= _PAIRWISE:

        def add(up_to: Array, one: tuple[Array, Array]) -> tuple[Array, None]:
            return up_to + jnp.where(one[0] <= x, one[1], 0.0), None

        # As a loop this is vectorised. Fused into the minima below, it branches and is slow.
        up_to = jax.lax.scan(add, jnp.zeros_like(x), jax.lax.stop_gradient((x, weights)))[0]
    else:
        order = jnp.argsort(x)
        x, weights = x[order], weights[order]
        up_to = jnp.cumsum(weights)
    half, counts = jnp.sum(weights) / 2, weights > 0
    low = smallest(x, counts & (up_to >= half * (1 - _TIE)))
    high = smallest(x, counts & (up_to > half * (1 + _TIE)))
    return (low + high) / 2


def _middle_two(x: Array, mask: Array) -> tuple[Array, Array]:
    ordered, count = ascending(jnp.where(mask, x, jnp.inf)), jnp.sum(mask)
    return ordered[(count - 1) // 2], ordered[count // 2]


@jax.custom_jvp
def plain_median(x: Array, mask: Array) -> Array:
    """Return the median of the values under the mask. Equal values share its derivative."""
    low, high = _middle_two(x, mask)
    return (low + high) / 2


@plain_median.defjvp
def _median_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    x, mask = primals
    equal = [mask & (x == middle) for middle in _middle_two(x, mask)]
    low, high = (ratio(total(tangents[0], each), jnp.sum(each, dtype=float)) for each in equal)
    return plain_median(x, mask), (low + high) / 2


class Robust(Kernel):
    """What the medians and the Laplace models share."""

    def anchor(self, value: Array, u: Array) -> Array:
        """Centre on the value nearest 0, so that a wild one cannot cost the others digits."""
        return jnp.abs(value)

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, Array | None]:
        """Return u_d as it is for excluded laboratories. For the others it is simulated."""
        return jnp.sqrt(independent_variance(fit, dark)), None


def _sheather_variance(labs: Labs) -> Array:
    rank = jnp.arange(len(labs.x))
    counts = rank < labs.p
    ordered = jnp.where(counts, jnp.sort(jnp.where(labs.mask, labs.x, jnp.inf)), 0.0)
    q = jnp.where(counts, (rank + 0.5) / labs.p, 0.5)
    weights = jnp.where(counts, (4 * q * (1 - q)) ** ((labs.p - 1) / 2), 0.0)
    return weighted_mean((ordered - weighted_mean(ordered, weights)) ** 2, weights)


@kernel
class Median(Robust):
    """The median, whose uncertainty comes from the scatter alone."""

    uncertainty: str = static()

    def fit(self, labs: Labs) -> Fit:
        """Take the median."""
        kcrv = plain_median(labs.x, labs.mask)
        if self.uncertainty == "sheather":
            u, tau2 = safe_sqrt(_sheather_variance(labs)), excess_variance(labs)
        else:
            mad = plain_median(jnp.abs(labs.x - kcrv), labs.mask)
            u = jnp.sqrt(jnp.pi / (2 * labs.p)) * MAD_TO_SD * mad
            tau2 = positive_part((MAD_TO_SD * mad) ** 2 - plain_median(labs.u**2, labs.mask))
        return Fit(
            kcrv=kcrv,
            u_kcrv=u,
            u_model=u,
            tau=safe_sqrt(tau2),
            dof=labs.p - 1,
            converged=jnp.array(True),
            own_variance=labs.u**2,
            dark_variance=tau2,
            weights=labs.mask / labs.p,
        )
