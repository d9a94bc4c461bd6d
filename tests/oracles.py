"""The likelihoods and their optima in plain NumPy and SciPy, sharing no code with kcjax."""

import numpy as np
from scipy import optimize


def gaussian(x, variances, restricted, mu=None):
    """The objective, with laboratories on the last axis."""
    w = 1 / variances
    mu = np.sum(w * x, -1, keepdims=True) / np.sum(w, -1, keepdims=True) if mu is None else mu
    value = np.sum(w * (x - mu) ** 2 + np.log(variances), -1)
    return (value + restricted * np.log(np.sum(w, -1))) / 2


def dense_grid(x, u, restricted):
    grid = np.append(0, np.geomspace(1e-4 * u.min() ** 2, 4 * np.ptp(x) ** 2, 3000))
    return gaussian(x, u**2 + grid[:, None], restricted).min()


def full(x, u, b, n, tau2, sigma2, restricted, mu=None):
    within = np.sum((n - 1) * ((u**2 - b**2) / sigma2 + np.log(sigma2))) / 2
    return gaussian(x, tau2 + b**2 + sigma2, restricted, mu) + within


def many_start_full(x, u, b, n, restricted, rng, starts=12):
    s2 = u**2 - b**2

    def objective(point):
        tau2, sigma2 = point[0] ** 2, np.exp(point[1:])
        w = 1 / (tau2 + b**2 + sigma2)
        r = x - np.average(x, weights=w)
        slope = (w - w**2 * (r**2 + restricted / w.sum())) / 2
        gradient = np.append(
            2 * point[0] * slope.sum(), sigma2 * slope + (n - 1) * (1 - s2 / sigma2) / 2
        )
        return full(x, u, b, n, tau2, sigma2, restricted), gradient

    points = [np.append(0, np.log(s2 + (x - mu) ** 2 / n)) for mu in x]
    for _ in range(starts):
        tau = np.ptp(x) * 10 ** rng.uniform(-2.5, 0)
        inflated = rng.random(len(x)) < 0.5
        points.append(np.append(tau, np.log(s2 + inflated * (x - rng.choice(x)) ** 2 / n)))
    bounds = [(None, None)] + [(-40, 40)] * len(x)
    options = {"ftol": 1e-14, "gtol": 1e-9}
    return min(
        optimize.minimize(objective, point, jac=True, bounds=bounds, options=options).fun
        for point in points
    )


def laplace(x, u, mu, beta):
    """Rukhin and Possolo's equation 11, with β kept a little way from each u."""
    a = np.abs(x - mu)
    if beta < 1e-12 * u.min():
        return np.sum(a / u + np.log(2 * u))
    beta = np.where(np.abs(beta / u - 1) < 1e-7, u * (1 + 1e-7), beta)
    large, small = np.maximum(u, beta), np.minimum(u, beta)
    scaled = (large - small * np.exp(a / large - a / small)) / (2 * (large**2 - small**2))
    return np.sum(a / large - np.log(scaled))


def nelder_mead_laplace(x, u, start, **options):
    def objective(point):
        return laplace(x, u, point[0], abs(point[1]))

    return optimize.minimize(objective, start, method="Nelder-Mead", options=options)


def many_start_laplace(x, u):
    starts = [(mu, 0.3 * own) for mu, own in zip(x, u, strict=True)]
    starts += [(np.median(x), beta) for beta in np.geomspace(0.1 * u.min(), np.ptp(x), 6)]
    searched = [nelder_mead_laplace(x, u, start, xatol=1e-8, fatol=1e-10).fun for start in starts]
    return min(*searched, *(laplace(x, u, mu, 0) for mu in x))
