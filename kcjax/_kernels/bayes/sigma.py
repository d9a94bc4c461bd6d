"""Integrating out one laboratory's unknown Type A standard deviation σ.

The rule is the trapezoidal one in t = log(σ/s), which converges exponentially here. Its step
follows from the degrees of freedom and its length from how far away the value lies. Where the
integrand has become a power of σ, the rest of the sum is a geometric series.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

_PAGE = 16
_MOST_NODES = 4096
# The integrand is followed until it has fallen by exp(−15), which is 3e-7.
_DEPTH = 15.0
# The integrand is a power of σ once σ is this many times every other length.
_ASYMPTOTE = 30.0
# Beyond this many degrees of freedom, σ differs from s by less than the rule's own error.
_AS_IF_EXACT = 1e14


class Errors(NamedTuple):
    """What is known of a laboratory's error, or of each laboratory's."""

    s2: Array
    b2: Array
    m: Array
    prior_scale: Array
    """The median of the half-Cauchy prior on σ; infinite for Jeffreys' prior."""

    @property
    def exact(self) -> Array:
        """Whether σ is s."""
        return self.m > _AS_IF_EXACT

    @property
    def tail(self) -> Array:
        """The power at which the probability of a large σ falls, before the value is seen."""
        return jnp.where(self.exact, jnp.inf, self.m + jnp.isfinite(self.prior_scale))


class Rule(NamedTuple):
    """Evenly spaced nodes in t."""

    first: Array
    step: Array
    length: Array

    @property
    def cut_short(self) -> Array:
        """Whether the rule has more nodes than will be used."""
        return self.length > _MOST_NODES


def rule(errors: Errors, distance: Array, other: Array, gain: Array, growth: float = 0.0) -> Rule:
    """Place the nodes for a value up to ``distance`` away, beside other errors up to ``other``.

    A larger σ can raise the log likelihood by at most ``gain``. The quantity to be averaged
    grows as σ to the power ``growth``.
    """
    m, s2 = jnp.where(errors.exact, 1.0, errors.m), jnp.where(errors.exact, 1.0, errors.s2)
    proper = jnp.isfinite(errors.prior_scale)
    step = jnp.pi / jnp.sqrt(14 * m + 110)
    drop = 2 * _DEPTH / (m + 2)
    first = -0.5 * (jnp.log1p(2 / m) + jnp.log1p(drop + jnp.sqrt(2 * drop)))

    decay = jnp.maximum(m - proper - growth, 1e-9)

    def faded(squares: Array, depth: Array | float) -> Array:
        drop = 2 * depth / decay
        return 0.5 * (jnp.log(squares / decay) + drop + jnp.sqrt(2 * drop))

    longest = jnp.maximum(distance, other) ** 2 + errors.b2 + (1 + m) * s2
    longest += jnp.where(proper, errors.prior_scale**2, 0.0)
    last = jnp.minimum(faded(m + distance**2 / s2, _DEPTH), faded(m, _DEPTH + gain))
    last = jnp.minimum(last, 0.5 * jnp.log(_ASYMPTOTE**2 * longest / s2))
    length = _PAGE * jnp.ceil(((last - first) / step + 1) / _PAGE)
    return Rule(first, step, jnp.where(errors.exact, 0.0, length))


def integrate(
    errors: Errors,
    nodes: Rule,
    likelihood: Callable[[Array], tuple[Array, Array]],
    falls: Array | float = 1.0,
    quantity: Callable[[Array], Array] | None = None,
    growth: float = 0.0,
) -> tuple[Array, Array]:
    """Return the log of the likelihood's integral over σ, and the mean of a quantity under it.

    Both functions broadcast the error variances σ² + b² along their last axis. At large σ the
    likelihood falls as σ to the power ``falls``. The integral omits a factor that depends on
    ``errors`` alone.
    """
    length = jnp.minimum(nodes.length, _MOST_NODES)
    rate = errors.tail + falls

    def series(index: Array, rate: Array) -> Array:
        return jnp.where(index == length - 1, -1 / jnp.expm1(-rate * nodes.step), 1.0)

    def add(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        done, level, whole, moment = state
        index = done + jnp.arange(_PAGE)
        t = nodes.first + nodes.step * index
        sigma2 = errors.s2 * jnp.exp(2 * t)
        half_cauchy = t - jnp.log1p(sigma2 / errors.prior_scale**2)
        prior = jnp.where(jnp.isfinite(errors.prior_scale), half_cauchy, 0.0)
        exponent, factor = likelihood(sigma2 + errors.b2)
        exponent += prior - 0.5 * errors.m * (jnp.expm1(-2 * t) + 2 * t)
        # The sums are kept relative to the highest exponent so far.
        raised = jnp.maximum(level, jnp.max(exponent, axis=-1))
        terms, kept = factor * jnp.exp(exponent - raised[..., None]), jnp.exp(level - raised)
        whole = kept * whole + jnp.sum(terms * series(index, rate), axis=-1)
        if quantity is not None:
            terms *= quantity(sigma2 + errors.b2) * series(index, rate - growth)
            moment = kept * moment + jnp.sum(terms, axis=-1)
        return done + _PAGE, raised, whole, moment

    # A known σ is the only term, and its rule is empty.
    stated = (errors.s2 + errors.b2)[None]
    exponent, factor = (part[..., 0] for part in jnp.broadcast_arrays(*likelihood(stated)))
    level, whole = jnp.where(errors.exact, exponent, -jnp.inf), errors.exact * factor
    moment = whole if quantity is None else whole * quantity(stated)[..., 0]
    start = jnp.zeros(()), level, whole, moment
    _, level, whole, moment = jax.lax.while_loop(lambda state: state[0] < length, add, start)
    return level + jnp.log(whole), moment / whole
