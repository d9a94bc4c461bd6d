"""Means that clip the far results: Huber's, and Algorithm A of ISO 13528.

Both are defined by an iteration. Once it shows which results are clipped, its limit has a closed
form, which gives the last digits and the derivatives.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from kcjax._kernels.contract import Fit, Newcomer, kernel
from kcjax._kernels.labs import Labs, Results, standardise
from kcjax._kernels.medians import Robust, plain_median
from kcjax._kernels.propagated import Propagated, slopes
from kcjax._kernels.weighted import precisions, weighted_mean
from kcjax._numerics.masked import others, positive_part, ratio, safe_sqrt, total

# The constants are rounded as their sources print them.
_NORMAL_MAD = 0.6745
MAD_TO_SD = 1.483
_CLIPPED_TO_SD = 1.134
INEFFICIENCY = 1.25
REACH = 1.5
"""Algorithm A clips at this many robust standard deviations."""

_TOLERANCE = 1e-11
_ROUNDING = 1e-15
# After so many of Huber's own steps, Newton's take over.
_PLAIN_STEPS = 200
# With about a third of the results far away, Algorithm A can need thousands of steps.
_MOST_STEPS = 200_000
# It has only one limit, so the first steps may leap to where a nearby one would be. Leaps alone
# could circle.
_LEAPS = 8


class Clipping(NamedTuple):
    """The robust scale, the results that it clips, and whether the values gave no scale."""

    scale: Array
    clipped: Array
    scaleless: Array


class _Middle(NamedTuple):
    """The median and the MAD. If that is 0, more than half the values are ``common``."""

    median: Array
    mad: Array
    common: Array


def _middle(labs: Labs) -> _Middle:
    x = jax.lax.stop_gradient(labs.x)
    median = plain_median(x, labs.mask)
    return _Middle(median, plain_median(jnp.abs(x - median), labs.mask), labs.mask & (x == median))


class _Piece(NamedTuple):
    """A range of μ in which Huber's equation, Σψ/u = 0, is linear."""

    side: Array
    """−1 or 1 for a result that is clipped, else 0."""
    middle: Array
    """The coefficients of r/u that give s."""


class _Search(NamedTuple):
    mu: Array
    low: Array
    high: Array
    piece: _Piece
    steps: Array
    done: Array


@kernel
class Huber(Robust):
    """Huber's M-estimate of r/u, with the scale from their median size."""

    k: float

    def coefficients(self, labs: Labs, piece: _Piece) -> Array:
        """Return the c for which the equation on this piece is Σc(x − μ) = 0."""
        inside = labs.mask & (piece.side == 0)
        pull = jnp.where(jnp.any(inside), self.k * jnp.sum(piece.side / labs.u), 0.0)
        return jnp.where(inside, 1 / labs.u**2, 0.0) + pull * piece.middle / labs.u

    def weights(self, labs: Labs, z: Array, s: Array) -> Array:
        """Return min(1, ks/|z|)/u², for z = r/u."""
        far = jnp.abs(z) > self.k * s
        kept = jnp.where(far, self.k * s / jnp.where(far, jnp.abs(z), 1.0), 1.0)
        return kept * precisions(labs, labs.u**2)

    def search(self, labs: Labs, done: Array) -> _Search:
        """Reweigh from the weighted mean. A bracket keeps the steps from circling."""

        def step(state: _Search) -> _Search:
            mu = state.mu
            z = (labs.x - mu) / labs.u
            median, middle = jax.value_and_grad(plain_median)(jnp.abs(z), labs.mask)
            s = median / _NORMAL_MAD
            side = jnp.where(labs.mask & (jnp.abs(z) > self.k * s), jnp.sign(z), 0.0)
            piece = _Piece(side, middle * jnp.sign(z) / _NORMAL_MAD)
            weights, slope = self.weights(labs, z, s), jnp.sum(self.coefficients(labs, piece))
            excess = jnp.sum(weights * (labs.x - mu))
            low, high = jnp.where(excess > 0, mu, state.low), jnp.where(excess > 0, state.high, mu)
            new = mu + ratio(excess, jnp.where(state.steps < _PLAIN_STEPS, jnp.sum(weights), slope))
            new = jnp.where((low < new) & (new < high), new, (low + high) / 2)
            enough = _TOLERANCE * s * jnp.abs(slope) / jnp.sqrt(jnp.sum(weights))
            noise = _ROUNDING * jnp.sum(weights * (jnp.abs(labs.x) + jnp.abs(mu)))
            done = ~(jnp.abs(excess) > enough + noise) | (new == low) | (new == high)
            return _Search(jnp.where(done, mu, new), low, high, piece, state.steps + 1, done)

        mean, zeros = weighted_mean(labs.x, precisions(labs, labs.u**2)), jnp.zeros_like(labs.x)
        reach = total(jnp.abs(labs.x), labs.mask)
        start = _Search(mean, -reach, reach, _Piece(zeros, zeros), jnp.array(0), done)
        return jax.lax.while_loop(lambda at: ~at.done & (at.steps < 2 * _PLAIN_STEPS), step, start)

    def fit(self, labs: Labs) -> Fit:
        """Find the limit, or without a scale take the weighted mean of the equal values."""
        median, mad, common = _middle(labs)
        scaleless = mad == 0
        found = self.search(jax.lax.stop_gradient(labs), scaleless)
        stated = precisions(labs._replace(mask=common), labs.u**2)
        c = jnp.where(scaleless, stated, self.coefficients(labs, found.piece))
        near = jnp.where(scaleless, median, found.mu)
        kcrv = near + ratio(jnp.sum(c * (labs.x - near)), jnp.sum(c))

        z, p, clipped = (labs.x - kcrv) / labs.u, labs.p, found.piece.side != 0
        s = jnp.where(scaleless, 1.0, jnp.sum(found.piece.middle * z))
        psi2 = total(jnp.where(clipped, self.k * s, z) ** 2, labs.mask)
        m = 1 - jnp.sum(clipped) / p
        # ψ′ is 0 or 1, so its variance on p − 1 is p·m(1 − m)/(p − 1).
        kappa_over_m = ratio(m + (1 - m) / (p - 1), m**2, jnp.inf)
        variance = psi2 / ((p - 1) * jnp.sum(precisions(labs, labs.u**2)))
        u = jnp.where(
            scaleless, safe_sqrt(ratio(1.0, jnp.sum(stated))), safe_sqrt(variance) * kappa_over_m
        )
        weights = jnp.where(scaleless, stated, self.weights(labs, z, s))
        return Fit(
            kcrv=kcrv,
            u_kcrv=u,
            u_model=u,
            tau=jnp.zeros(()),
            dof=jnp.where(scaleless, jnp.inf, p - 1),
            converged=found.done,
            own_variance=(jnp.maximum(s, 1.0) * labs.u) ** 2,
            dark_variance=jnp.zeros(()),
            weights=weights / jnp.sum(weights),
            details=Clipping(s, jnp.where(scaleless, labs.mask & ~common, clipped), scaleless),
        )

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, None]:
        """Propagate every V through the derivatives g of the estimate.

        u(μ) will not do: it comes from the scatter, and can be far below a precise result's share.
        """
        g, own = slopes(self, labs), fit.own_variance
        return jnp.sqrt(others(g) ** 2 * own + others(g**2 * own)), None

    def log_predictive(self, labs: Labs, fit: Fit, new: Newcomer) -> Array:
        """Multiply a new laboratory's uncertainty like the others."""
        factor = jnp.maximum(fit.details.scale, 1.0)
        return super().log_predictive(labs, fit, new._replace(u=factor * new.u))


def _sides(labs: Labs, mu: Array, s: Array) -> Array:
    """Return −1 or 1 for a value that Algorithm A clips, else 0."""
    r = labs.x - mu
    return jnp.where(labs.mask & (jnp.abs(r) > REACH * s), jnp.sign(r), 0.0)


def _room(labs: Labs, side: Array) -> Array:
    """Return the part of Σ(r/s*)² that these clipped values leave to the others."""
    count, tilt = jnp.sum(labs.mask & (side == 0), dtype=float), jnp.sum(side)
    return (labs.p - 1) / _CLIPPED_TO_SD**2 - REACH**2 * (labs.p - count + tilt**2 / count)


def _limit(labs: Labs, side: Array) -> tuple[Array, Array]:
    """Return the x* and s* that repeat themselves if these values are clipped; s* = 0 if none."""
    inside = labs.mask & (side == 0)
    count, tilt = jnp.sum(inside, dtype=float), jnp.sum(side)
    mean = total(labs.x, inside) / count
    s = safe_sqrt(ratio(jnp.sum(jnp.where(inside, labs.x - mean, 0.0) ** 2), _room(labs, side)))
    return mean + REACH * s * tilt / count, s


class _Estimate(NamedTuple):
    mu: Array
    s: Array
    side: Array
    steps: Array
    done: Array


def _update(labs: Labs, mu: Array, s: Array) -> tuple[Array, Array]:
    """Take one of the standard's steps: return the change in x*, and the new s*."""
    r = jnp.clip(labs.x - mu, -REACH * s, REACH * s)
    move = total(r, labs.mask) / labs.p
    return move, _CLIPPED_TO_SD * jnp.sqrt(total((r - move) ** 2, labs.mask) / (labs.p - 1))


def _algorithm_a(labs: Labs, middle: _Middle) -> _Estimate:
    """Follow the standard's steps until they clip the same values as their limit does."""

    def step(state: _Estimate) -> _Estimate:
        side = _sides(labs, state.mu, state.s)
        limit = _limit(labs, side)
        move, s = _update(labs, state.mu, state.s)
        # A value that lies exactly on a limit may fall on either side of it for ever.
        still = ~(jnp.abs(move) + jnp.abs(s - state.s) > _TOLERANCE * s)
        done = still | ((limit[1] > 0) & jnp.all(_sides(labs, *limit) == side))
        leap = (state.steps < _LEAPS) & (s / 2 < limit[1]) & (limit[1] < 2 * s)
        mu, s = jnp.where(leap, limit[0], state.mu + move), jnp.where(leap, limit[1], s)
        return _Estimate(mu, s, side, state.steps + 1, done)

    side = jnp.where(middle.common, 0.0, labs.mask.astype(float))
    start = _Estimate(middle.median, MAD_TO_SD * middle.mad, side, jnp.array(0), middle.mad == 0)
    return jax.lax.while_loop(lambda at: ~at.done & (at.steps < _MOST_STEPS), step, start)


def _start(labs: Labs) -> _Middle:
    """Replace a MAD of 0 by the standard deviation, unless s* would shrink to 0 from there."""
    middle = _middle(labs)
    mean = total(labs.x, labs.mask) / labs.p
    sd = jnp.sqrt(total((labs.x - mean) ** 2, labs.mask) / (labs.p - 1))
    recovers = (middle.mad == 0) & (_room(labs, _sides(labs, middle.median, middle.mad)) < 0)
    return middle._replace(mad=jnp.where(recovers, sd / MAD_TO_SD, middle.mad))


def _same_figures(old: Array, new: Array) -> Array:
    """Say whether two numbers agree when each is rounded to three significant figures."""
    both = jnp.stack([old, new])
    place = 10 ** (jnp.floor(jnp.log10(jnp.abs(both))) - 2)
    old, new = jnp.round(both / place) * place
    return jnp.isclose(old, new, atol=0)


def _until_figures_repeat(labs: Labs, middle: _Middle) -> tuple[Array, Array]:
    """Stop as the standard's examples do: when a later step than the first repeats both."""

    def step(state: _Estimate) -> _Estimate:
        move, s = _update(labs, state.mu, state.s)
        old = labs.centre + state.mu
        # The figures of an x* that is 0 are only rounding, and need never repeat.
        settled = _same_figures(old, old + move) | (jnp.abs(move) <= _TOLERANCE * s)
        done = (state.steps > 0) & settled & _same_figures(state.s, s)
        return _Estimate(state.mu + move, s, state.side, state.steps + 1, done)

    start = _Estimate(middle.median, MAD_TO_SD * middle.mad, labs.x, jnp.array(0), middle.mad == 0)
    found = jax.lax.while_loop(lambda at: ~at.done & (at.steps < _MOST_STEPS), step, start)
    return found.mu, found.s


def robust_mean(value: Array, early: Array) -> tuple[Array, Array]:
    """Return x* and s* of values that have no uncertainties. NaN marks one that is absent."""
    labs = standardise(Results(value, jnp.ones_like(value)), Robust().anchor)
    middle = _start(labs)

    def converged() -> tuple[Array, Array]:
        found = _algorithm_a(labs, middle)
        offset, s = _limit(labs._replace(x=labs.x - found.mu), found.side)
        return found.mu + offset, s

    mu, s = jax.lax.cond(early, lambda: _until_figures_repeat(labs, middle), converged)
    return labs.centre + mu, s


@kernel
class AlgorithmA(Propagated, Robust):
    """The mean and standard deviation of the values, clipped at 1.5 of the latter."""

    def fit(self, labs: Labs) -> Fit:
        """Find the limit, or without a scale take the common value and the typical u."""
        middle = _middle(labs)
        scaleless = middle.mad == 0
        found = _algorithm_a(jax.lax.stop_gradient(labs), middle)
        # About a point near the limit, so that equal values give exactly that value.
        offset, s = _limit(labs._replace(x=labs.x - found.mu), found.side)
        kcrv, clipped = found.mu + offset, found.side != 0
        weights = jnp.where(clipped, ratio(REACH * s, jnp.abs(labs.x - kcrv)), labs.mask)

        typical = plain_median(labs.u**2, labs.mask)
        tau2 = positive_part(s**2 - typical)
        s = jnp.where(scaleless, jnp.sqrt(typical), s)
        u = INEFFICIENCY * s / jnp.sqrt(labs.p)
        return Fit(
            kcrv=kcrv,
            u_kcrv=u,
            u_model=u,
            tau=safe_sqrt(tau2),
            dof=jnp.where(scaleless, jnp.inf, labs.p - 1),
            converged=found.done,
            own_variance=labs.u**2,
            dark_variance=tau2,
            weights=weights / jnp.sum(weights),
            details=Clipping(s, clipped, scaleless),
        )

    def equivalence(self, labs: Labs, fit: Fit, dark: Array) -> tuple[Array, None]:
        """Propagate each laboratory's variance under the model, its dark part too."""
        own = fit.own_variance + jnp.where(dark, fit.dark_variance, 0.0)
        return super().equivalence(labs, fit._replace(own_variance=own), dark)

    def footprint(self, width: int) -> int:
        """Ask for short blocks, since every row in one takes as many steps as its slowest."""
        return 2 * width
