"""The kernels of replicated results, against their definitions written out the slow way."""

import itertools
from collections import Counter
from fractions import Fraction

import jax
import numpy as np
import pytest
from scipy import optimize, stats

from kcjax._kernels.rounds import mixed, outliers
from kcjax._kernels.rounds.anova import Cells, cells, one_way
from kcjax._kernels.rounds.density import density, modes
from kcjax._kernels.rounds.q_hampel import hampel, q_scale


def q_by_pairs(codes, decimals):
    n, mass = Counter(codes), Counter()
    for (i, a), (j, b) in itertools.combinations(zip(codes, decimals, strict=True), 2):
        if i != j:
            mass[abs(a - b)] += Fraction(2, len(n) * (len(n) - 1) * n[i] * n[j])
    t = sorted({0, *mass})
    h = list(itertools.accumulate(mass[each] for each in t))
    g = [0, *((a + b) / 2 for a, b in itertools.pairwise(h))]
    distance = np.interp(float((1 + 3 * h[0]) / 4), np.array(g, float), np.array(t, float))
    return distance and distance / (2**0.5 * stats.norm.ppf(0.625 + 0.375 * float(h[0])))


@pytest.mark.parametrize(
    ("offset", "step"), [(0, "0.1"), (10**6, "0.1"), (-70, "1e-4"), (0, "1e-20")]
)
def test_the_q_method_takes_equal_decimal_distances_as_ties(offset, step):
    rng = np.random.default_rng(1)
    for _ in range(40):
        p = rng.integers(3, 10)
        codes = rng.permutation(np.repeat(np.arange(p), rng.integers(1, rng.choice([2, 5]), p)))
        whole = np.rint(rng.standard_t(2, len(codes)) * rng.choice([0.5, 3, 300])).astype(int)
        whole[0] += rng.choice([0, 10**13])
        decimals = [offset + int(k) * Fraction(step) for k in whole]
        expected = q_by_pairs(codes.tolist(), decimals)
        assert q_scale(codes, np.array(decimals, float)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_q_method_keeps_the_last_bits_of_an_optical_frequency():
    sixteenths = np.array([0, 3, 4, 9, -5, 2, 14])
    expected = q_by_pairs(range(7), [Fraction(int(k), 16) for k in sixteenths])
    assert q_scale(np.arange(7), 4.29e14 + sixteenths / 16) == pytest.approx(expected)


def test_hampels_estimate_is_the_root_nearest_the_median():
    def total(mu, x):
        q = x - np.asarray(mu)[..., None]
        return (np.sign(q) * np.interp(np.abs(q), [0, 1.5, 3, 4.5], [0, 1.5, 1.5, 0])).sum(-1)

    rng = np.random.default_rng(2)
    for _ in range(100):
        x = np.append(rng.standard_t(1, rng.integers(3, 12)) * rng.choice([1, 3]), 1e18)
        found, median = hampel(x, 1.0), np.median(x)
        assert total(found, x) == pytest.approx(0, abs=1e-9)
        if found != median:
            nearer = median + (found - median) * np.linspace(-0.999, 0.999, 500)
            assert len(set(np.sign(total(nearer, x)))) == 1


def test_the_analysis_of_variance_batches_in_numpy_and_jax():
    rng = np.random.default_rng(3)
    sizes = np.array([[3, 1, 4, 2], [2, 2, 5, 0]])
    studies = [[rng.normal(size=n) for n in row if n] for row in sizes]
    mean, squares = np.zeros((2, *sizes.shape))
    for row, groups in enumerate(studies):
        found = cells(np.repeat(np.arange(4), sizes[row]), np.concatenate(groups))
        mean[row, : len(groups)], squares[row, : len(groups)] = found[1:]
    batch = Cells(sizes, mean, squares)
    with jax.enable_x64(True):
        mapped = jax.tree.map(np.asarray, jax.jit(jax.vmap(one_way))(batch))
    for found in (one_way(batch), mapped):
        expected = [stats.f_oneway(*groups).statistic for groups in studies]
        np.testing.assert_allclose(found.ms_between / found.ms_within, expected)


def dense_reml(codes, y, design, gamma):
    inverse = np.linalg.inv(np.eye(len(y)) + gamma * (codes[:, None] == codes))
    information = design.T @ inverse @ design
    beta = np.linalg.solve(information, design.T @ inverse @ y)
    q, dof = (y - design @ beta) @ inverse @ (y - design @ beta), len(y) - len(beta)
    deviance = dof * np.log(q) - np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(information)[1]
    return deviance, beta[-1], np.sqrt(q / dof * np.linalg.inv(information)[-1, -1])


@pytest.mark.parametrize("dates", ["none", "by unit", "by row"])
def test_reml_finds_the_best_fit_of_the_full_matrices(dates):
    rng = np.random.default_rng(4)
    for _ in range(15):
        codes = np.repeat(np.arange(5), [1, 2, *rng.integers(1, 12, 3)])
        y = rng.normal(size=len(codes)) + rng.choice([0, 1, 30]) * rng.standard_t(2, 5)[codes]
        time = rng.uniform(0, 9, len(codes))[codes if dates == "by unit" else slice(None)]
        design = np.vander(time, 1 if dates == "none" else 2, increasing=True)
        fit = mixed.reml(*([cells(codes, y)] if dates == "none" else mixed.dated(codes, y, time)))
        deviance, *expected = dense_reml(codes, y, design, fit.gamma)
        found = (fit.level, fit.u_level) if dates == "none" else (fit.slope, fit.u_slope)
        assert found == pytest.approx(expected, rel=1e-7)
        rivals = [0, fit.gamma * 0.999, fit.gamma * 1.001, *np.logspace(-3, 5, 40)]
        assert deviance <= min(dense_reml(codes, y, design, each)[0] for each in rivals) + 1e-8


def test_the_limits_follow_from_t_and_f():
    t, f = stats.t.isf(0.005, 6), stats.f.isf(0.01, 2, 14)
    assert outliers.deviation(0.01, 8) == pytest.approx(7 * t / np.sqrt(8 * (t**2 + 6)))
    assert outliers.variance_share(0.01, 8, 3) == pytest.approx(1 / (1 + 7 / f))


@pytest.mark.parametrize("p", [6, 30])
def test_the_double_grubbs_limit_is_passed_as_often_as_it_says(p):
    x = np.sort(np.random.default_rng(5).normal(size=(40_000, p)))
    share = x[:, 2:].var(axis=1) * (p - 2) / (x.var(axis=1) * p)
    assert np.mean(share < outliers.double_grubbs(0.05, p)) == pytest.approx(0.025, abs=0.004)


def test_the_density_and_its_modes_ignore_how_far_a_blunder_lies():
    x = np.array([0.0, 0.3, 0.9, 1.0, 6.0, 6.4, 1e9])
    position, height = density(x, 0.8)

    def exact(at):
        return stats.norm.pdf(np.asarray(at)[..., None], x, 0.8).mean(-1)

    np.testing.assert_allclose(height, exact(position), atol=0.002 * height.max())
    peaks, counts = modes(x, 0.8)
    assert counts.tolist() == [4, 2, 1]
    first = optimize.minimize_scalar(lambda at: -exact(at), (0, 1)).x
    np.testing.assert_allclose(peaks, [first, 6.2, 1e9], rtol=0, atol=0.05)
