"""Correlated laboratories, against dense linear algebra in NumPy and mpmath."""

import os
import pickle

import jax
import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn import config_context
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.pipeline import make_pipeline
from support import (
    assert_sensitivities_match_refits,
    central_differences,
    hard_problems,
    ignore_caveats,
    run_python,
)

from kcjax import (
    REML,
    ConsensusWarning,
    DerSimonianLaird,
    GraybillDeal,
    MandelPaule,
    Willink,
    compare,
    fit_batch,
    fit_groups,
)

pytestmark = ignore_caveats
METHODS = [GraybillDeal, DerSimonianLaird, MandelPaule, Willink, REML]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)

SHARED = pd.DataFrame(
    {
        "value": [10.25, 9.5, 11.125, 10.0, 12.5, 8.75],
        "u": [0.25, 0.5, 0.375, 0.1875, 0.75, 0.625],
        "shared_scale": [0.15, 0.3, np.nan, 0.0, 0.0, 0.4],
        "shared_density": [0.0, -0.2, 0.25, 0.1, 0.0, 0.0],
    },
    index=list("ABCDEF"),
)
TABLE = SHARED[["value", "u"]]
X, U = TABLE.to_numpy().T
PARTS = SHARED.filter(like="shared_").fillna(0).to_numpy()
C = PARTS @ PARTS.T * (1 - np.eye(6)) + np.diag(U**2)
R = pd.DataFrame(C / np.outer(U, U), TABLE.index, TABLE.index)


def gls(x, c, tau2):
    """Return the weights, Q and the two objectives."""
    sigma = c + tau2 * np.eye(len(x))
    w = np.linalg.solve(sigma, np.ones(len(x)))
    r = x - w @ x / w.sum()
    q = r @ np.linalg.solve(sigma, r)
    plain = 0.5 * (q + np.linalg.slogdet(sigma)[1])
    return {"w": w / w.sum(), "q": q, Willink: plain, REML: plain + 0.5 * np.log(w.sum())}


def expected_tau2(method, x, c):
    if method is GraybillDeal:
        return 0.0
    if method is DerSimonianLaird:
        inverse = np.linalg.inv(c)
        trace = np.trace(inverse) - np.sum(inverse.sum(0) ** 2) / inverse.sum()
        return (gls(x, c, 0)["q"] - len(x) + 1) / trace
    if method is MandelPaule:
        return optimize.brentq(lambda t: gls(x, c, t)["q"] - len(x) + 1, 0, 100, xtol=1e-14)
    options = {"bounds": (0, 20), "options": {"xatol": 1e-11}}
    return optimize.minimize_scalar(lambda t: gls(x, c, t)[method], **options).x


def figures(model):
    return [model.kcrv_, model.u_kcrv_, model.tau_, *model.doe_["u_d"]]


@each_method
@pytest.mark.parametrize("dark", [True, False])
def test_a_fit_with_an_excluded_laboratory(method, dark):
    include = np.arange(6) != 1
    model = method(dark_uncertainty=dark).fit(SHARED, include=include)
    inner = X[include], C[np.ix_(include, include)]
    tau2, w = expected_tau2(method, *inner), np.zeros(6)
    w[include], sigma = gls(*inner, tau2)["w"], C + tau2 * np.eye(6)
    own = sigma if dark else C
    u_d = np.sqrt(np.diag(own) + w @ sigma @ w - 2 * own @ w)
    assert figures(model) == pytest.approx([w @ X, (w @ sigma @ w) ** 0.5, tau2**0.5, *u_d], 1e-6)
    assert model.consistency_.q == pytest.approx(gls(*inner, 0)["q"])
    pair = own[0, 0] + own[1, 1] - 2 * own[0, 1]
    assert model.bilateral_doe_.loc[("A", "B"), "u_d"] == pytest.approx(pair**0.5, rel=1e-6)


def test_every_form_gives_the_same():
    expected = figures(REML().fit(SHARED))
    pairs = {(a, b): R.loc[a, b] for a in R for b in R if a < b and R.loc[a, b]}
    triangle = R.where(np.tri(6, k=-1, dtype=bool))
    for form in (
        R.to_numpy(),
        R.iloc[::-1, [2, 0, 1, 5, 4, 3]],
        R.drop("E").drop(columns="E"),
        triangle,
        pairs,
        pd.Series(pairs),
    ):
        assert figures(REML().fit(TABLE, correlation=form)) == pytest.approx(expected, rel=1e-10)


@each_method
def test_vanishing_correlations_give_the_independent_results(method):
    expected = figures(method().fit(TABLE))
    assert figures(method().fit(TABLE, correlation=np.eye(6))) == expected
    faint = method().fit(TABLE, correlation={("A", "B"): 1e-30})
    assert figures(faint) == pytest.approx(expected, rel=1e-10)


def extreme(seed):
    """Uncertainties over eight decades, and a pair with r = 0.999."""
    rng = np.random.default_rng(seed)
    u = rng.permutation(2.0 ** np.linspace(-13.3, 13.3, 7))
    r = np.eye(7)
    r[0, 1] = r[1, 0] = 0.999
    r[2:5, 2:5] = 0.6 + 0.4 * np.eye(3)
    x = np.round(2**24 * rng.choice([0.5, 3]) * u * (np.linalg.cholesky(r) @ rng.normal(size=7)))
    table = pd.DataFrame({"value": x / 2**24, "u": u}, index=list("ABCDEFG"))
    return table, pd.DataFrame(r, table.index, table.index)


@each_method
@pytest.mark.parametrize("seed", range(4))
def test_shift_scale_order_and_exclusion(method, seed):
    table, r = extreme(seed)
    model = method().fit(table, correlation=r)

    def assert_same(found, expected=model, shift=0.0, scale=1.0):
        assert found.converged_
        assert found.kcrv_ / scale - shift == pytest.approx(
            expected.kcrv_, abs=1e-6 * expected.u_kcrv_
        )
        widths = [found.u_kcrv_, found.tau_, *found.doe_.loc[expected.doe_.index, "u_d"]]
        np.testing.assert_allclose(np.divide(widths, scale), figures(expected)[1:], rtol=1e-6)

    assert_same(method().fit(table.assign(value=table["value"] + 64), correlation=r), shift=64)
    for scale in (1e-30, 3e25):
        assert_same(method().fit(table * scale, correlation=r), scale=scale)
    assert_same(method().fit(table[::-1], correlation=r))
    fewer = method().fit(table.drop("C"), correlation=r.drop("C").drop(columns="C"))
    assert_same(method().fit(table, correlation=r, include=table.index != "C"), fewer)


@pytest.mark.parametrize("seed", range(4))
def test_eight_decades_against_sixty_digits(seed):
    table, r = extreme(seed)
    model = REML().fit(table, correlation=r)
    with mpmath.workdps(60):
        u, x = mpmath.diag(table["u"].tolist()), mpmath.matrix(table["value"].tolist())
        c, ones = u * mpmath.matrix(r.to_numpy().tolist()) * u, mpmath.ones(7, 1)

        def objective(tau2):
            sigma = c + tau2 * mpmath.eye(7)
            inverse = sigma**-1
            precision = (ones.T * inverse * ones)[0]
            mu = (ones.T * inverse * x)[0] / precision
            q = ((x - mu).T * inverse * (x - mu))[0]
            return q + mpmath.log(mpmath.det(sigma) * precision), mu

        best, mu = objective(mpmath.mpf(model.tau_) ** 2)
        rivals = [0, *np.logspace(-12, 9, 43), *(model.tau_**2 * np.array([0.9999, 1.0001]))]
        assert all(objective(float(tau2))[0] >= best - 1e-13 for tau2 in rivals)
    assert model.kcrv_ == pytest.approx(float(mu), abs=1e-8 * model.u_kcrv_)


@pytest.mark.parametrize("method", [Willink, REML])
@pytest.mark.thorough
def test_never_worse_than_a_dense_grid(method):
    x, u = hard_problems(500, seed=5)
    loadings = np.random.default_rng(5).normal(size=(500, 8, 2)) * [1, 3]
    joint = loadings @ loadings.mT + 0.05 * np.eye(8)
    sd = np.sqrt(np.diagonal(joint, axis1=1, axis2=2))
    r = joint / sd[:, None] / sd[:, :, None]
    found = fit_batch(method(), x, u, correlation=r)
    values, vectors = np.linalg.eigh(r * u[:, None] * u[:, :, None])
    y, e = (np.einsum("nij,ni->nj", vectors, column)[:, None] for column in (x, np.ones_like(x)))

    def objective(tau2):
        w = 1 / (values[:, None] + tau2[..., None])
        precision = np.sum(w * e**2, -1)
        mu = np.sum(w * e * y, -1) / precision
        plain = np.sum(w * (y - mu[..., None] * e) ** 2 - np.log(w), -1)
        return plain + (method is REML) * np.log(precision)

    grid = np.append(0, np.logspace(-8, 5, 1500))[None]
    assert found.converged.all()
    assert np.all(objective(found.tau[:, None] ** 2)[:, 0] <= objective(grid).min(axis=1) + 1e-8)
    assert found.kcrv[7] == pytest.approx(method().fit(x[7], u[7], correlation=r[7]).kcrv_)


@pytest.mark.parametrize("method", [DerSimonianLaird, MandelPaule, Willink, REML])
@pytest.mark.thorough
def test_derivatives_match_refits(method):
    assert_sensitivities_match_refits(method(), SHARED)
    # Equal uncertainties and correlations give repeated eigenvalues.
    r, u = 0.7 * np.eye(6) + 0.3, np.full(6, 0.5)
    found = method().fit(X, u, correlation=r).sensitivities_
    d_u = central_differences(lambda u: method().fit(X, u, correlation=r).kcrv_, u, 1e-5)
    np.testing.assert_allclose(found["d_u"], d_u, atol=2e-7)
    np.testing.assert_allclose(found["d_value"], 1 / 6, atol=1e-9)


def test_the_other_uncertainties():
    model = REML(uncertainty="fisher").fit(SHARED)
    tau2 = model.tau_**2
    sigma = C + tau2 * np.eye(6)

    def objective(point):
        inverse, r = np.linalg.inv(C + point[1] * np.eye(6)), X - point[0]
        return 0.5 * (r @ inverse @ r - np.linalg.slogdet(inverse)[1] + np.log(inverse.sum()))

    hessian = central_differences(
        lambda at: central_differences(objective, at, 1e-4), [model.kcrv_, tau2], 1e-4
    )
    assert model.u_kcrv_**2 == pytest.approx(np.linalg.inv(hessian)[0, 0], rel=1e-5)
    ends = [gls(X, C, end**2)[REML] - gls(X, C, tau2)[REML] for end in model.tau_interval_]
    assert ends == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2)

    model = DerSimonianLaird(uncertainty="delta").fit(SHARED)
    sigma = C + model.tau_**2 * np.eye(6)
    g = central_differences(lambda x: DerSimonianLaird().fit(SHARED.assign(value=x)).kcrv_, X, 1e-5)
    assert model.u_kcrv_**2 == pytest.approx(g @ sigma @ g, rel=1e-6)
    ends = [gls(X, C, end**2)["q"] for end in model.tau_interval_]
    assert ends == pytest.approx(stats.chi2.ppf([0.975, 0.025], 5))

    external = GraybillDeal(uncertainty="external").fit(SHARED).u_kcrv_ ** 2
    assert external == pytest.approx(gls(X, C, 0)["q"] / 5 / np.linalg.inv(C).sum())


def test_laboratory_effects_are_the_best_linear_predictions():
    model = DerSimonianLaird().fit(SHARED)
    tau2, inverse = model.tau_**2, np.linalg.inv(C + model.tau_**2 * np.eye(6))
    p = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    expected = np.transpose([tau2 * p @ X, np.sqrt(tau2 - tau2**2 * np.diag(p))])
    np.testing.assert_allclose(model.lab_effects_, expected, rtol=1e-8)


def test_degrees_of_freedom_follow_the_change_in_variance():
    dof, w = np.arange(4.0, 10.0), gls(X, C, 0)["w"]
    for arguments, shares in (({}, (w * U) ** 2), ({"correlation": R}, w * (C @ w))):
        model = GraybillDeal().fit(TABLE if arguments else SHARED, dof=dof, **arguments)
        assert model.dof_ == pytest.approx((w @ C @ w) ** 2 / np.sum(shares**2 / dof))


def test_the_bootstrap_draws_correlated_errors():
    exact, simulated = (GraybillDeal(uncertainty=u).fit(SHARED) for u in ("model", "bootstrap"))
    assert figures(simulated) == pytest.approx(figures(exact), rel=0.025)
    rows = fit_batch(GraybillDeal(uncertainty="bootstrap"), [X], U, correlation=R.to_numpy())
    assert rows.u_kcrv[0] == pytest.approx(simulated.u_kcrv_)


def test_leave_one_out_equals_excluding_each():
    found = DerSimonianLaird(doe="leave_one_out").fit(SHARED).doe_
    for lab in SHARED.index:
        expected = DerSimonianLaird().fit(SHARED, include=SHARED.index != lab).doe_
        assert found.loc[lab, "u_d"] == pytest.approx(expected.loc[lab, "u_d"])


def predictions():
    """Kriging: each result given the others, with a flat prior on their common mean."""
    inverse = np.linalg.inv(C)
    p = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    return stats.norm.logpdf(p @ X / np.diag(p), scale=np.diag(p) ** -0.5)


@pytest.mark.parametrize("routing", [False, True])
def test_cross_validation_predicts_from_the_correlated(routing):
    with config_context(enable_metadata_routing=routing):
        by_parts = cross_val_score(make_pipeline(GraybillDeal()), SHARED, cv=LeaveOneOut())
        by_r = cross_val_score(GraybillDeal(), TABLE, cv=LeaveOneOut(), params={"correlation": R})
    np.testing.assert_allclose([by_parts, by_r], [predictions()] * 2)


def test_score_takes_correlations_with_the_fitted():
    model = GraybillDeal().fit(TABLE[:5], correlation=R.iloc[:5, :5])
    for form in (R, R.to_numpy(), {("F", lab): R.loc["F", lab] for lab in "AB"}):
        assert model.score(TABLE[5:], correlation=form) == pytest.approx(predictions()[5])
    with pytest.raises(ValueError, match=r"not positive definite.*'F'"):
        model.score(TABLE[5:], correlation={("F", "A"): 0.9, ("F", "B"): -0.9})


def test_compare_keeps_the_rows_that_cannot():
    found = compare(TABLE, methods=["graybill-deal", "median"], correlation=R)
    assert found.loc["GraybillDeal", "loo_score"] == pytest.approx(predictions().mean())
    assert "cannot use correlations" in found.loc["Median", "note"]


def test_groups_batches_and_pickles_keep_the_correlations():
    model = DerSimonianLaird().fit(SHARED)
    long = pd.concat([SHARED.assign(measurand="tied"), TABLE.assign(measurand="free")])
    found = fit_groups(DerSimonianLaird(), long).reference_values["kcrv"]
    assert found.tolist() == pytest.approx([model.kcrv_, DerSimonianLaird().fit(TABLE).kcrv_])

    values = pd.DataFrame([X, np.where(np.arange(6) == 1, np.nan, X)], columns=TABLE.index)
    batch = fit_batch(DerSimonianLaird(), values, U, correlation=R[::-1])
    assert batch.kcrv == pytest.approx(
        [model.kcrv_, DerSimonianLaird().fit(SHARED.drop("B")).kcrv_]
    )

    for made in (model, DerSimonianLaird().fit(TABLE, correlation=R)):
        opened = pickle.loads(pickle.dumps(made))
        assert vars(opened)["_stored"]["format"] >= 2
        pd.testing.assert_frame_equal(opened.doe_, made.doe_)
        pd.testing.assert_frame_equal(opened.sensitivities_, made.sensitivities_)


def test_to_jax():
    estimate = GraybillDeal().to_jax()
    with jax.enable_x64(True):
        slopes = jax.grad(lambda x: estimate(x, U, correlation=R.to_numpy()).kcrv)(X)
        np.testing.assert_allclose(slopes, gls(X, C, 0)["w"])
        assert np.isnan(estimate(X, U, correlation=np.ones((6, 6))).kcrv)


def test_a_negative_weight_is_explained():
    with pytest.warns(ConsensusWarning, match="'2' a negative weight.*outside the results"):
        model = GraybillDeal().fit([10.0, 11.0], [1.0, 2.0], correlation={(1, 2): 0.9})
    assert model.kcrv_ == pytest.approx(10 - 0.8 / 1.4)


def test_a_stored_kernel_finds_lapack_in_a_new_process():
    expected = GraybillDeal().fit(SHARED).kcrv_
    assert os.environ["KCJAX_CACHE_DIR"]
    arguments = f"{X.tolist()}, {U.tolist()}, correlation={R.to_numpy().tolist()}"
    code = f"import kcjax; print(kcjax.GraybillDeal().fit({arguments}).kcrv_)"
    assert float(run_python("-c", code)) == pytest.approx(expected)
