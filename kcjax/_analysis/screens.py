"""Closed-form tests of whether results suit a method. ``caveats`` puts them into words.

Every fit runs them, so each begins with a few cheap operations that most data do not get past.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kcjax._analysis.analysis import Analysis, Consistency
from kcjax._kernels.bayes import mixture
from kcjax._kernels.labs import Results, degrees_of_freedom
from kcjax._kernels.medians import MAD_TO_SD
from kcjax._numerics.student import normal_score

Floats = NDArray[np.float64]

# The chance that Gaussian results are found to hold a wild one.
_WILD_LEVEL = 0.008
# A suspect lies this many robust standard deviations from the median.
_SUSPECT = 4.0
# A laboratory dominates if a modest τ would make the true error this many times the stated one.
_UNDERSTATED = 4.3
# A mean leans on a laboratory that has this many times an equal share of the weight.
_LEANING = 1.4


class Sample(NamedTuple):
    """Some of the laboratories, in the kernel's unit."""

    positions: NDArray[np.intp]
    x: Floats
    u: Floats
    correlation: Floats | None

    @classmethod
    def of(cls, x: Floats, covariance: Floats) -> "Sample":
        """Describe values by their covariance."""
        u = np.sqrt(covariance.diagonal())
        independent = np.count_nonzero(covariance) == len(u)
        return cls(np.arange(len(u)), x, u, None if independent else covariance / np.outer(u, u))

    def part(self, which: NDArray[np.intp]) -> "Sample":
        """Select by place in this sample."""
        tied = None if self.correlation is None else self.correlation[np.ix_(which, which)]
        return Sample(self.positions[which], self.x[which], self.u[which], tied)

    def covariance_with(self, weights: Floats) -> Floats:
        """Return the covariance of each value with their weighted sum."""
        scaled = self.u * weights
        return self.u * (scaled if self.correlation is None else self.correlation @ scaled)

    def solve(self, right: Floats) -> Floats:
        """Multiply by the inverse of the covariance."""
        scaled = right / self.u
        if self.correlation is not None:
            scaled = np.asarray(np.linalg.solve(self.correlation, scaled), float)
        return scaled / self.u

    def residuals(self) -> Floats:
        """Return the values less their generalised least-squares mean."""
        weights = self.solve(np.ones(len(self.x)))
        return np.asarray(self.x - weights @ self.x / weights.sum())

    def q(self, tau: float = 0.0) -> float:
        """Return Cochran's Q with a dark uncertainty. In NumPy, it needs no compiling."""
        u, tied = np.hypot(self.u, tau), self.correlation
        if tied is not None:
            tied = tied * np.outer(self.u / u, self.u / u) + np.diag((tau / u) ** 2)
        widened = self._replace(u=u, correlation=tied)
        residuals = widened.residuals()
        return max(float(residuals @ widened.solve(residuals)), 0.0)


def sample_of(analysis: Analysis, chosen: NDArray[np.bool_]) -> Sample:
    """Return the laboratories that a mask marks."""
    labs, tied = analysis.labs, analysis.data.results.correlation
    which = chosen.nonzero()[0]
    matrix = None if tied is None else tied.matrix[np.ix_(which, which)]
    return Sample(which, np.asarray(labs.x)[which], np.asarray(labs.u)[which], matrix)


def judged_wild(analysis: Analysis) -> NDArray[np.bool_]:
    """Mark the included results that the method itself finds more likely wild than sound."""
    details, include = analysis.fit.details, analysis.data.results.include
    if not isinstance(details, mixture.Details):
        return np.zeros(len(include), bool)
    return np.asarray(include & (details.wild[: len(include)] > 0.5))


class Wild(NamedTuple):
    """Results far from the rest, and the standard deviations of a typical one of the rest."""

    positions: NDArray[np.intp]
    of_value: float
    of_deviation: float


def _median(numbers: Floats) -> float:
    """Return the median, in a tenth of the time that NumPy takes over a few numbers."""
    ordered, middle = numbers.copy(), len(numbers) // 2
    ordered.sort()
    return float(ordered[middle] / 2 + ordered[~middle] / 2)


def _set_apart(
    sample: Sample, order: NDArray[np.intp], count: int, spread: float, among: int
) -> Wild | None:
    """Test the first few in ``order`` against the rest, by Student's t and Bonferroni's bound."""
    suspects, others = order[:count], order[count:]
    weights = np.zeros(len(order))
    weights[others] = 1 / (sample.u[others] ** 2 + spread**2)
    weights /= weights.sum()
    d, across = sample.x - weights @ sample.x, sample.covariance_with(weights)
    stated = sample.u**2 - 2 * across + weights @ across
    dark = 1 - 2 * weights + weights @ weights
    # The scatter of the rest is matched to its expectation.
    tau2 = max(0.0, float(weights @ (d**2 - stated))) / (weights @ dark)
    least = np.min(d[suspects] ** 2 / (stated + tau2 * dark)[suspects])
    chance = 2 * special.stdtr(len(others) - 1, -np.sqrt(least))
    if not chance * math.comb(among, min(count, 2)) < _WILD_LEVEL:
        return None
    typical = np.sqrt(tau2 + np.median([sample.u[others] ** 2, stated[others]], axis=1))
    return Wild(np.sort(sample.positions[suspects]), *np.maximum(typical, spread))


def may_be_wild(test: Consistency) -> bool:
    """Say whether the scatter is large enough for ``wild_results`` to find anything."""
    return test.dof >= 2 and test.q >= test.dof + 10


def wild_results(sample: Sample, among: int = 0) -> Wild | None:
    """Find a minority that lies further out than its uncertainties and the others explain.

    ``among`` is the number of results that the sample was picked from, if there were more.
    """
    distances, u = np.abs(sample.x - _median(sample.x)), sample.u
    spread = MAD_TO_SD * _median(distances)
    if sample.correlation is not None:
        # A shared error moves results together, so only the rest of u explains a distance.
        u = u / np.sqrt(np.diag(np.linalg.inv(sample.correlation)))
    scale = np.hypot(u, spread)
    if not (suspects := np.count_nonzero(distances >= _SUSPECT * scale)):
        return None
    order, most = np.argsort(-distances / scale), min(int(suspects), (len(u) - 1) // 2)
    # Several at once come first, since each would hide the others.
    for count in sorted({most, *range(1, min(most, 5))}, reverse=True):
        with np.errstate(all="ignore"):
            found = _set_apart(sample, order, count, spread, among or len(u))
        if found is not None:
            return found
    return None


def allowance(fitted: Floats, robust: Floats, nu: Floats) -> float:
    """Return the share of Q that is left once each u may be too small by chance.

    Such a u also drags the fit, so both its residuals and robust ones are tried, each over its u.
    """
    scores = normal_score(np.array([fitted, robust]), 1 / nu, np)
    return float(np.min(np.sum(scores**2, axis=1)) / np.sum(fitted**2))


class Scatter(NamedTuple):
    """Cochran's test, and the laboratory that lies most uncertainties away."""

    birge_ratio: float
    p_value: float
    farthest: int


def scatter_test(analysis: Analysis, sample: Sample) -> Scatter:
    """Make Cochran's test, allowing for uncertainties that are too small by chance."""
    column, dof = analysis.data.checker.column, len(sample.x) - 1
    given = column("type_b", 0.0), column("n", np.nan), column("dof", np.nan)
    nu = degrees_of_freedom(analysis.data.results.u, *given, np)[0][sample.positions]
    q = allowed = sample.q()
    t = (sample.x - np.median(sample.x)) / sample.u
    if q > 0 and np.isfinite(nu).any():
        allowed *= allowance(sample.residuals() / sample.u, t, nu)
    farthest = sample.positions[np.argmax(np.abs(t))]
    return Scatter(math.sqrt(q / dof), float(special.chdtrc(dof, allowed)), int(farthest))


class Dominance(NamedTuple):
    """One or two precise laboratories, and a τ that the others are too rough to reveal."""

    positions: NDArray[np.intp]
    tau: float

    def spoils(self, weights: Floats, tau: float, u: float) -> bool:
        """Say whether a mean leans on these, and its u has no room for their dark effects."""
        leans = weights[self.positions].max() * np.count_nonzero(weights) > _LEANING
        return bool(leans and (self.tau**2 - tau**2) * (weights @ weights) > 2 * u**2)


def may_dominate(results: Results) -> bool:
    """Say whether the uncertainties differ enough for ``dominance`` to find anything."""
    u = results.u[results.include].tolist()
    return results.correlation is not None or max(u) >= 7 * min(u)


def dominance(sample: Sample, tau: float) -> Dominance | None:
    """Find whether the uncertainty hangs on a τ that the comparison cannot measure."""
    if (count := len(sample.u)) < 3:
        return None
    weights = sample.solve(np.ones(count))
    omega, precisions = weights / weights.sum(), sample.u**-2.0
    if sample.correlation is not None:
        precisions *= np.diag(np.linalg.inv(sample.correlation))
    order = np.argsort(-np.abs(omega))
    rough = float(np.mean(precisions[order[min(2, count - 2) :]])) ** -0.5
    factor = math.sqrt(1 + (rough / 2) ** 2 * (omega @ omega) * weights.sum())
    if factor < _UNDERSTATED or tau >= rough:
        return None
    heavy = order[:2][np.abs(omega[order[:2]]) > 0.2 * np.abs(omega[order[0]])]
    return Dominance(np.sort(sample.positions[heavy]), rough / 2)
