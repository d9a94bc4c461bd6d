"""The medians of results drawn about their stated values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcjax._analysis.resampling import Floats, refuse_too_many, stream
from kcjax._inputs.comparison import Comparison


class Drawn(NamedTuple):
    """Draws about the median of the included values, in units of ``scale``."""

    scale: float
    order: NDArray[np.intp]
    values: Floats
    """A row for each laboratory in ``order``."""
    medians: Floats

    def shortest(self, coverage: float) -> tuple[float, float]:
        """Return the shortest interval that holds this share of the medians."""
        ordered = np.sort(self.medians)
        span = min(int(np.ceil(coverage * len(ordered))), len(ordered) - 1)
        best = np.argmin(ordered[span:] - ordered[:-span])
        return float(self.scale * ordered[best]), float(self.scale * ordered[best + span])

    def spreads(self, coverage: float) -> tuple[Floats, Floats]:
        """Return each x* − m*'s standard deviation, and the half-width that holds the coverage."""
        d, back = self.values - self.medians, np.argsort(self.order)
        d -= d.mean(axis=1, keepdims=True)
        u_d, expanded = d.std(axis=1, ddof=1), np.quantile(np.abs(d), coverage, axis=1)
        return self.scale * u_d[back], self.scale * expanded[back]


def draw(data: Comparison, n_draws: int, seed: int) -> Drawn:
    """Draw every result. Streams go by rank, so the order of the rows and exclusions are moot."""
    results = data.results
    refuse_too_many(len(data), n_draws)
    order = np.lexsort((results.value, results.u, ~results.include))
    value, u, count = results.value[order], results.u[order], np.count_nonzero(results.include)
    # Subtracting one of the values is exact, which subtracting a midpoint may not be.
    x, scale = value - np.sort(value[:count])[count // 2], float(u[0])
    x -= np.median(x[:count])
    # Errors come in opposite pairs, so that the draws add no bias to symmetric results.
    errors = stream(seed, 2).randn(len(data), -(-n_draws // 2))
    values = np.hstack([errors, -errors])[:, :n_draws]
    if results.correlation is not None:
        values = np.linalg.cholesky(results.correlation.matrix[np.ix_(order, order)]) @ values
    values *= u[:, None] / scale
    values += x[:, None] / scale
    return Drawn(scale, order, values, np.median(values[:count], axis=0))
