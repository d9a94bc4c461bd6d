"""A level, or a line in time, with a random effect for each group: restricted likelihood.

γ is the variance between groups over that within them. All else is profiled out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcjax._kernels.rounds.anova import Cells, Floats, cells

_STEP = 0.25  # of the scan, in log(1 + nγ)
# Equal replicates would make γ infinite. This share of all scatter gives the limit to every digit.
_LEAST_WITHIN = 1e-30


class Dates(NamedTuple):
    """Each group's mean date, and the regression within the groups."""

    mean: Floats
    squares: float
    slope: float


class Line(NamedTuple):
    """The generalised least-squares fit at one γ. Without dates it has a level only."""

    gamma: float
    centre: float
    """The date at which the level is stated, and is independent of the slope."""
    level: float
    u_level: float
    slope: float
    u_slope: float
    variance: float
    """Within the groups."""
    share_within: float
    """The part of the information on the slope that comes from within the groups."""
    deviance: float
    gradient: float


def dated(codes: NDArray[np.intp], value: Floats, time: Floats) -> tuple[Cells, Dates]:
    """Gather results by group. Their sums of squares are about the common slope within groups."""
    groups, when = cells(codes, value), cells(codes, time)
    t, y = time - when.mean[codes], value - groups.mean[codes]
    squares = float(when.squares.sum())
    slope = float(t @ y / squares) if squares else 0.0
    residual = np.bincount(codes, (y - slope * t) ** 2)
    return groups._replace(squares=residual), Dates(when.mean, squares, slope)


def line(groups: Cells, dates: Dates | None, gamma: float = 0.0) -> Line:
    """Fit at a given γ. At 0 this is ordinary regression."""
    w = groups.n / (1 + groups.n * gamma)
    weight, dof, q = w.sum(), groups.n.sum() - 1, groups.squares.sum()
    level = w @ groups.mean / weight
    residual, leverage = groups.mean - level, 1 / weight
    centre, slope, information, share = 0.0, 0.0, 1.0, 0.0
    if dates is not None:
        centre = w @ dates.mean / weight
        t = dates.mean - centre
        information = dates.squares + w @ t**2
        slope = (dates.squares * dates.slope + w @ (t * residual)) / information
        residual, leverage = residual - slope * t, leverage + t**2 / information
        q += dates.squares * (slope - dates.slope) ** 2
        dof, share = dof - 1, dates.squares / information
    q += w @ residual**2
    with np.errstate(divide="ignore", invalid="ignore"):  # Results may lie exactly on the line.
        deviance = dof * np.log(q) + np.log1p(groups.n * gamma).sum() + np.log(weight * information)
        gradient = weight - w**2 @ (leverage + dof * residual**2 / q)
    u_level, u_slope = np.sqrt(q / dof / weight), np.sqrt(q / dof / information)
    found = gamma, centre, level, u_level, slope, u_slope, q / dof, share, deviance, gradient
    return Line(*map(float, found))


def reml(groups: Cells, dates: Dates | None = None) -> Line:
    """Fit at the best γ. Unequal groups can give several modes, so scan, then polish."""
    from scipy.optimize import brentq  # slow to import

    plain = line(groups, dates)
    if not (scatter := plain.variance * groups.n.sum()):
        return plain
    within = max(groups.squares.sum(), _LEAST_WITHIN * scatter)
    groups = groups._replace(squares=np.array([within]))
    # Beyond this γ the deviance only rises. A slope within groups can part their means widely.
    tilt = 0.0 if dates is None else np.ptp(dates.mean) * dates.slope
    top = 100 * groups.n.sum() ** 2 * (np.ptp(groups.mean) ** 2 + tilt**2) / within
    most = groups.n.max()
    gammas = np.expm1(np.arange(0, np.log1p(most * top) + 2 * _STEP, _STEP)) / most

    def gradient(gamma: float) -> float:
        return line(groups, dates, gamma).gradient

    falling = np.array([gradient(gamma) < 0 for gamma in gammas])
    turns = np.flatnonzero(falling[:-1] & ~falling[1:])
    dips = [brentq(gradient, gammas[k], gammas[k + 1], xtol=1e-14) for k in turns]
    return min((line(groups, dates, gamma) for gamma in (0.0, *dips)), key=lambda at: at.deviance)
