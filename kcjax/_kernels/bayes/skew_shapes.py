"""The skew Student distributions of mean 0 and variance 1, each as a sum of the same Gaussians.

A Gaussian effect plus a Gaussian error has a closed form. So the densities of one result under all
the shapes are one row of exponentials times one matrix, which is computed here, once.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

REACH = 1e8
"""The Gaussians end this many standard deviations out."""

# The priors: α ~ N(0, 4²), and ν ~ Gamma(3, rate 0.25) above 3.
_ALPHA_SD, _NU_SHAPE, _NU_RATE, _LEAST_NU = 4.0, 3.0, 0.25, 3.0
_ALPHA_NODES, _NU_NODES = 25, 7
SHAPES = _ALPHA_NODES * _NU_NODES
# The nodes are spread in log(ν − this), since a far result crowds ν against its least value.
_NU_ORIGIN = 2.85
# The Gaussians' spacing near 0, how far it stays so, and its growth at each step beyond.
_SPACING, _CORE, _GROWTH = 0.06, 1.5, 0.2
# Their width in spacings. Narrower ones would ripple, and wider ones ring into the tails.
_OVERLAP = 0.8


class Shapes(NamedTuple):
    """The nodes of a rule in α and ν are the columns, and the Gaussians are the rows."""

    centres: Floats
    widths: Floats
    weights: Floats
    """Of each Gaussian in each shape."""
    masses: Floats
    """The probability about each centre, by the trapezoidal rule."""
    log_prior: Floats
    """Of each shape."""
    signs: Floats
    """1 and −1 for alternate α, which gives the difference from a rule of twice the step."""
    log_peak: Floats
    """The log of each shape's greatest density over that at its mean."""


def _density(z: Floats, alpha: Floats, nu: Floats) -> Floats:
    """Return Azzalini and Capitanio's skew t density, moved to mean 0 and scaled to variance 1."""
    gammas = np.exp(special.gammaln((nu - 1) / 2) - special.gammaln(nu / 2))
    mean = np.sqrt(nu / np.pi) * gammas * alpha / np.hypot(1, alpha)
    sd = np.sqrt(nu / (nu - 2) - mean**2)
    y = mean + sd * z
    student = (1 + y**2 / nu) ** (-(nu + 1) / 2) / (np.sqrt(nu) * special.beta(0.5, nu / 2))
    lean = special.stdtr(nu + 1, alpha * y * np.sqrt((nu + 1) / (nu + y**2)))
    return np.asarray(2 * sd * student * lean)


def _alpha_rule() -> tuple[Floats, Floats]:
    """Return the trapezoidal rule in asinh α, over 4.5 standard deviations of the prior."""
    alpha = np.sinh(np.linspace(-1, 1, _ALPHA_NODES) * np.arcsinh(4.5 * _ALPHA_SD))
    weights = np.exp(-0.5 * (alpha / _ALPHA_SD) ** 2) * np.hypot(1, alpha)
    return alpha, weights / weights.sum()


def _nu_rule() -> tuple[Floats, Floats]:
    """Return Gauss's rule for the prior, by the method of Golub and Welsch."""
    points, weights = np.polynomial.legendre.leggauss(200)
    logs = np.log(_LEAST_NU - _NU_ORIGIN) + 3.5 * (1 + points)
    nu = _NU_ORIGIN + np.exp(logs)
    weights = weights * np.exp(logs) * nu ** (_NU_SHAPE - 1) * np.exp(-_NU_RATE * nu)
    powers = np.polynomial.legendre.legvander(points, _NU_NODES - 1)
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * powers)[0]
    roots, vectors = np.linalg.eigh(basis.T @ (logs[:, None] * basis))
    return _NU_ORIGIN + np.exp(roots), vectors[0] ** 2


@functools.cache
def shapes() -> Shapes:
    """Weigh the Gaussians so that their sum has each shape's density at every centre."""
    knee = _CORE / _SPACING + 1 / _GROWTH
    last = np.ceil(knee + np.log(REACH * _GROWTH / _SPACING) / _GROWTH)
    order, onset = np.arange(-last, last + 1), 2 * np.exp(-_GROWTH * knee)
    centres = _SPACING * (order + onset * np.sinh(_GROWTH * order) / _GROWTH)
    spacings = _SPACING * (1 + onset * np.cosh(_GROWTH * order))
    widths = _OVERLAP * spacings

    (alpha, of_alpha), (nu, of_nu) = _alpha_rule(), _nu_rule()
    heights = _density(centres[:, None], np.repeat(alpha, len(nu)), np.tile(nu, len(alpha)))
    bells = np.exp(-0.5 * ((centres[:, None] - centres) / widths) ** 2)
    weights = np.sqrt(2 * np.pi) * widths[:, None] * np.linalg.solve(bells, heights)
    masses = spacings[:, None] * heights
    return Shapes(
        centres=centres,
        widths=widths,
        weights=weights / weights.sum(axis=0),
        masses=masses / masses.sum(axis=0),
        log_prior=np.log(np.outer(of_alpha, of_nu)).ravel(),
        signs=np.repeat((-1.0) ** np.arange(len(alpha)), len(nu)),
        log_peak=np.log(heights.max(axis=0) / heights[len(centres) // 2]),
    )
