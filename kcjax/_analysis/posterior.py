"""The posterior distribution of the reference value, as users see it."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from kcjax._engine.compiler import call
from kcjax._kernels.bayes.bob import Uniforms
from kcjax._kernels.bayes.pool import Mixture
from kcjax._numerics import distribution, pieces
from kcjax._numerics.distribution import Distribution

Floats = NDArray[np.float64]
Sampler = Callable[[Any, np.random.Generator, int], Floats]

# Rows in one call: few enough to cost little for one point, and always one compiled program.
_POINTS = 16
_DRAWS = 1024
# Farther out than this every density is 0, and squares would overflow.
_FAR = 1e120


def in_chunks(function: Callable[..., Any], shared: Any, rows: Floats, size: int = _POINTS) -> Any:
    """Apply a kernel function to any number of rows, a fixed number at a time."""
    filled = np.resize(rows, (max(-(-len(rows) // size), 1), size, *rows.shape[1:]))
    parts = [call(function, shared, chunk, tuned=True) for chunk in filled]
    return jax.tree.map(lambda *columns: np.concatenate(columns)[: len(rows)], *parts)


def draw_pieces(shape: pieces.Pieces, generator: np.random.Generator, count: int) -> Floats:
    """Draw from a piecewise polynomial density."""
    return np.asarray(in_chunks(pieces.draw, shape, generator.random((count, 2)), _DRAWS))


def draw_mixture(mixture: Mixture, generator: np.random.Generator, count: int) -> Floats:
    """Draw from a mixture of Gaussian or Student t components."""
    weights, centres, scales = map(np.asarray, mixture[:3])
    chosen = generator.choice(len(weights), count, p=weights)
    if mixture.dof is None:
        return generator.normal(centres[chosen], scales[chosen])
    # NumPy's t needs finite degrees of freedom.
    dof = np.minimum(mixture.dof, 1e20)[chosen]
    return np.asarray(centres[chosen] + scales[chosen] * generator.standard_t(dof))


def draw_uniforms(shape: Uniforms, generator: np.random.Generator, count: int) -> Floats:
    """Draw from an equal mixture of uniform distributions."""
    low, width = np.ravel(shape.low), np.ravel(shape.width)
    chosen = generator.integers(len(low), size=count)
    return np.asarray(low[chosen] + width[chosen] * generator.random(count))


_SAMPLERS: dict[type, Sampler] = {
    pieces.Pieces: draw_pieces,
    Mixture: draw_mixture,
    Uniforms: draw_uniforms,
}
# What a pickle calls each tuple of arrays. These words and the tuples' fields must stay.
_SHAPES = {"pieces": pieces.Pieces, "axis": pieces.Axis, "mixture": Mixture, "uniforms": Uniforms}


def _to_plain(part: Any) -> Any:
    if not isinstance(part, tuple):
        return np.asarray(part).tolist()
    name = next(name for name, shape in _SHAPES.items() if isinstance(part, shape))
    return name, *map(_to_plain, part)


def _from_plain(part: Any) -> Any:
    if not isinstance(part, tuple):
        return None if part is None else np.array(part)
    if part[0] not in _SHAPES:
        raise ValueError("this posterior was stored by a later kcjax: upgrade to use it")
    return _SHAPES[part[0]](*map(_from_plain, part[1:]))


class Posterior:
    """The distribution of the reference value, in the unit of the values.

    Its methods take a number or an array, as those of a frozen SciPy distribution do.
    """

    __module__ = "kcjax"

    def __init__(self, shape: Distribution, centre: float, scale: float) -> None:
        """Place a kernel's distribution on the user's axis."""
        self._shape, self._centre, self._scale = shape, centre, scale

    def __getstate__(self) -> dict[str, Any]:
        return {"shape": _to_plain(self._shape), "_centre": self._centre, "_scale": self._scale}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases stored the shape itself.
        self._shape = state["_shape"] if "_shape" in state else _from_plain(state["shape"])
        self._centre, self._scale = state["_centre"], state["_scale"]

    def _evaluate(self, x: Any, which: int) -> Any:
        with np.errstate(over="ignore"):
            points = (np.asarray(x, dtype=float) - self._centre) / self._scale
        found = in_chunks(distribution.densities, self._shape, points.clip(-_FAR, _FAR).ravel())
        inside = found[which].reshape(points.shape)
        limit = np.where(np.isnan(points), np.nan, which * (points > 0))
        return np.where(np.abs(points) < _FAR, inside, limit)[()]

    def pdf(self, x: Any) -> Any:
        """Return the probability density.

        Parameters
        ----------
        x : float or array-like

        Returns
        -------
        float or ndarray
        """
        return self._evaluate(x, 0) / self._scale

    def cdf(self, x: Any) -> Any:
        """Return the probability that the measurand is at most ``x``.

        Parameters
        ----------
        x : float or array-like

        Returns
        -------
        float or ndarray
        """
        return self._evaluate(x, 1)

    def ppf(self, q: Any) -> Any:
        """Return quantiles: the inverse of ``cdf``.

        Parameters
        ----------
        q : float or array-like
            Probabilities. Outside 0 to 1 the result is NaN.

        Returns
        -------
        float or ndarray
        """
        q = np.asarray(q, dtype=float)
        found = in_chunks(distribution.quantiles, self._shape, q.ravel()).reshape(q.shape)
        inside = self._centre + self._scale * found
        return np.select([q == 0, q == 1, (q > 0) & (q < 1)], [-np.inf, np.inf, inside], np.nan)[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw from the distribution.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. Default: one number.
        random_state : int, Generator or None, default=None
            Seed of the draws. None takes a fresh one.

        Returns
        -------
        float or ndarray
        """
        if isinstance(random_state, np.random.RandomState):
            random_state = random_state.randint(2**32, dtype=np.int64)
        like = np.empty(() if size is None else size)
        sampler = _SAMPLERS[type(self._shape)]
        draws = sampler(self._shape, np.random.default_rng(random_state), like.size)
        return (self._centre + self._scale * draws).reshape(like.shape)[()]
