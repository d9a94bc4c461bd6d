"""LeastSquares against its formulas in plain NumPy, and against the simpler estimators."""

import pickle

import jax
import numpy as np
import pandas as pd
import pytest
from circulations import lowest, operators, reml_objective, spread, two_loops
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support import central_differences, hard_problems, ignore_caveats, sample

from kcjax import REML, CutoffMean, GraybillDeal, LeastSquares

pytestmark = ignore_caveats
WEIGHTS = [None, "equal", "inverse_variance", "cutoff", {"P": 0, "A": 2.5}]


def quickly(function):
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


def awkward():
    """With a common source, one of the pilot's rows excluded, and all of B's."""
    table = two_loops()
    include = (table.index != "B") & (np.arange(len(table)) != 3)
    shared = table.index.map({"P": 0.2, "A": -0.3, "E": 0.4, "B": 0.1})
    return table.assign(include=include, shared_scale=shared.astype(float))


@pytest.mark.parametrize("weights", WEIGHTS, ids=str)
@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("table", [two_loops(), awkward()], ids=["plain", "awkward"])
def test_every_result_follows_the_formulas(table, drift, weights):
    settings = {"drift": drift, "weights": weights, "tau": 0.35, "u_transfer": 0.1}
    model = LeastSquares(epoch=0 if drift else None, **settings).fit(table)
    (v, k, residuals, d), y = operators(table, **settings), table["value"].to_numpy()
    found = model.artefacts_
    for columns, expected in ((["value", "slope"], k @ y), (["u", "u_slope"], spread(k, v))):
        assert_allclose(found[columns[: 1 + drift]].T.to_numpy().ravel(), expected, atol=1e-11)
    pairs = np.array([d[i] - d[j] for i in range(7) for j in range(7) if i != j])
    tables = (model.residuals_, residuals), (model.doe_, d), (model.bilateral_doe_, pairs)
    for made, rows in tables:
        assert_allclose(made["d"], rows @ y, atol=1e-11)
        assert_allclose(made["u_d"], spread(rows, v), atol=1e-11)
        assert_allclose(made["U_d"], 1.959964 * made["u_d"], rtol=1e-6)
    assert list(model.doe_.index) == list("PABCDEF")
    assert (model.kcrv_, model.u_kcrv_) == tuple(found.loc["X", ["value", "u"]])

    used = table[table["include"]] if "include" in table else table
    v, _, residuals, _ = operators(used, drift, u_transfer=0.1)
    r = residuals @ used["value"].to_numpy()
    assert model.consistency_.q == pytest.approx(r @ np.linalg.solve(v, r))
    assert model.consistency_.dof == len(used) - 2 * (1 + drift)


def test_the_weights_constrain_the_laboratories():
    model = LeastSquares(weights={"P": 0, "A": 3}).fit(two_loops())
    assert model.weights_.tolist() == pytest.approx(np.array([0, 3, 1, 1, 1, 1, 1]) / 8)
    assert model.weights_ @ model.doe_["d"] == pytest.approx(0, abs=1e-12)
    assert model.doe_["included"].tolist() == [False] + [True] * 6


def test_the_default_epoch_is_where_each_value_is_best_known():
    best = LeastSquares(drift=True).fit(two_loops()).artefacts_
    v, k, *_ = operators(two_loops(), drift=True)
    c = k @ v @ k.T
    assert_allclose(best["epoch"], [-c[0, 2] / c[2, 2], -c[1, 3] / c[3, 3]])
    again = LeastSquares(drift=True, epoch=best.loc["Y", "epoch"]).fit(two_loops()).artefacts_
    assert_allclose(again.loc["Y"], best.loc["Y"])
    assert again.loc["X", "u"] > best.loc["X", "u"]


@pytest.mark.parametrize("drift", [False, True])
def test_reml_with_loops(drift):
    table = awkward()
    model = LeastSquares(drift=drift, tau="reml", weights="cutoff").fit(table)
    expected = lowest(reml_objective(table[table["include"]], drift))
    assert model.tau_ == pytest.approx(expected, rel=1e-6)
    assert model.tau_ > 0.1
    assert model.dof_ == 5
    fixed = LeastSquares(drift=drift, tau=model.tau_, weights="cutoff").fit(table)
    pd.testing.assert_frame_equal(model.doe_, fixed.doe_)


def test_reml_agrees_with_metafor():
    """metafor 3.8.1: rma.mv(y, V, mods = ~ 0 + artefact + artefact:date, random = ~ 1 | lab)."""
    model = LeastSquares(drift=True, epoch=0, tau="reml").fit(two_loops())
    expected = [
        [5.160382581, 0.330481479, 1.071659443, 0.199790874],
        [-1.703162981, 0.333223127, -0.751031487, 0.152223392],
    ]
    assert_allclose(model.artefacts_.drop(columns="epoch"), expected, rtol=1e-6)
    assert (model.tau_, model.consistency_.q) == pytest.approx((0.639605205, 17.477677852))


def test_reml_finds_the_global_optimum():
    table = two_loops()
    for x, u in zip(*hard_problems(25, seed=4, labs=7), strict=True):
        at = pd.factorize(table.index)[0]
        hard = table.assign(value=x[at] + 0.1 * u[at] * table["value"], u=u[at], type_b=0.9 * u[at])
        found = LeastSquares(tau="reml").fit(hard).tau_
        objective = reml_objective(hard, drift=False)
        assert objective(found) <= objective(lowest(objective)) + 1e-6


@pytest.mark.parametrize(
    ("settings", "simple"),
    [
        ({}, GraybillDeal()),
        ({"tau": "reml"}, REML()),
        ({"tau": "reml", "dark_uncertainty": False}, REML(dark_uncertainty=False)),
        ({"weights": "inverse_variance", "coverage_factor": 2}, GraybillDeal(coverage_factor=2)),
    ],
    ids=str,
)
def test_one_row_each_is_a_weighted_mean(settings, simple):
    table = sample().assign(include=[True] * 5 + [False])
    model, simple = LeastSquares(**settings).fit(table), simple.fit(table)
    for name in ("kcrv_", "u_kcrv_", "tau_", "dof_", "interval_", "consistency_", "weights_"):
        assert_allclose(getattr(model, name), getattr(simple, name), rtol=1e-9)
    pd.testing.assert_frame_equal(model.doe_, simple.doe_, rtol=1e-9)
    if model.dark_uncertainty:
        pd.testing.assert_frame_equal(model.bilateral_doe_, simple.bilateral_doe_, rtol=1e-9)


def test_the_cut_off_is_that_of_cutoff_mean():
    model, simple = LeastSquares(weights="cutoff").fit(sample()), CutoffMean().fit(sample())
    pd.testing.assert_frame_equal(model.doe_, simple.doe_, rtol=1e-9)


def test_uncertainties_far_apart_keep_their_digits():
    x, u = [3e4, 1.0, -2e4, 2e-7], [2e4, 1e-1, 3e4, 1e4]
    model, simple = LeastSquares().fit(x, u), GraybillDeal().fit(x, u)
    assert_allclose(model.doe_["u_d"], simple.doe_["u_d"], rtol=1e-6)
    assert model.u_kcrv_ == pytest.approx(simple.u_kcrv_, rel=1e-12)
    # A dark uncertainty that dwarfs every u leaves the plain mean.
    far = LeastSquares(tau="reml").fit([1e7, 3e7, 8e7], [1.0, 2.0, 3.0])
    assert (far.kcrv_, far.tau_) == pytest.approx((4e7, np.sqrt(13) * 1e7), rel=1e-7)


def test_a_type_b_part_is_one_estimate_for_all_repeats():
    table = pd.DataFrame(
        {"value": [1.0, 1.1, 0.9, 1.0], "u": 1.0, "type_b": 0.999}, index=["P"] * 4
    )
    assert LeastSquares().fit(table.assign(dof=8)).dof_ == pytest.approx(8)
    repeats = table.assign(type_b=0.0, n=6)
    assert LeastSquares().fit(repeats).dof_ == pytest.approx(20)


@pytest.mark.parametrize("weights", [None, "cutoff"])
def test_the_stated_uncertainties_match_the_scatter(weights):
    table, rng, trials = two_loops(), np.random.default_rng(1), 20_000
    settings = {"drift": True, "epoch": 0.5, "weights": weights, "tau": 0.3, "u_transfer": 0.1}
    lab, u, b = pd.factorize(table.index)[0], table["u"].to_numpy(), table["type_b"].to_numpy()
    lasting, dark = rng.normal(size=(2, trials, 7))[:, :, lab]
    errors = b * lasting + 0.3 * dark + rng.normal(0, np.sqrt(u**2 - b**2 + 0.01), (trials, 13))

    def figures(values):
        model = LeastSquares(**settings).fit(table.assign(value=values))
        return np.r_[model.artefacts_["value"], model.artefacts_["slope"], model.doe_["d"]]

    # With τ given the fit is linear, so its response to each row gives every trial's result.
    scatter = (errors @ [figures(row) for row in np.eye(13)]).std(axis=0)
    model = LeastSquares(**settings).fit(table)
    stated = np.r_[model.artefacts_["u"], model.artefacts_["u_slope"], model.doe_["u_d"]]
    assert_allclose(stated, scatter, rtol=0.03)


@pytest.mark.parametrize("weights", [None, "cutoff"])
@pytest.mark.parametrize(("factor", "shift"), [(1e-200, 0.0), (1e180, 0.0), (1.0, 2.0**30)])
def test_unit_origin_and_order_do_not_matter(weights, factor, shift):
    table, estimator = awkward(), LeastSquares(drift=True, tau="reml", weights=weights)
    model = clone(estimator).fit(table)
    moved = table.assign(date=table["date"] + 2460000.0, value=factor * table["value"] + shift)
    moved[["u", "type_b", "shared_scale"]] *= factor
    other = estimator.fit(moved.iloc[np.random.default_rng(2).permutation(13)])
    for name, columns in (("doe_", ["d", "u_d"]), ("artefacts_", ["u", "slope", "u_slope"])):
        expected = getattr(model, name)[columns]
        found = getattr(other, name).loc[expected.index, columns]
        assert_allclose(found / factor, expected, rtol=1e-6, atol=1e-6)
    assert_allclose(
        other.artefacts_.loc[["X", "Y"], "epoch"] - 2460000, model.artefacts_["epoch"], 1e-6
    )
    assert other.tau_ / factor == pytest.approx(model.tau_, rel=1e-6)


@pytest.mark.parametrize("form", ["stamps", "dates", "text", "zoned"])
def test_calendar_dates_give_slopes_per_year(form):
    days = np.rint(two_loops()["date"] * 400)
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")
    forms = {"stamps": stamps, "dates": stamps.dt.date, "text": stamps.astype(str)}
    forms["zoned"] = stamps.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    found = LeastSquares(drift=True, epoch="2024-01-01").fit(two_loops().assign(date=forms[form]))
    plain = LeastSquares(drift=True, epoch=0).fit(two_loops().assign(date=days / 365.25))
    assert (found.artefacts_["epoch"] == pd.Timestamp("2024-01-01")).all()
    assert_allclose(*(m.artefacts_.drop(columns="epoch") for m in (found, plain)), rtol=1e-10)


def test_it_is_a_scikit_learn_estimator():
    table = two_loops()
    with pytest.raises(NotFittedError):
        _ = LeastSquares().doe_
    model = LeastSquares(drift=True, weights={"P": 0}).fit(table)
    pd.testing.assert_frame_equal(table, two_loops())
    assert clone(model).get_params() == model.get_params()
    before = model.doe_, model.summary()
    model.set_params(drift=False).weights["A"] = 9
    pd.testing.assert_frame_equal(model.doe_, before[0])
    assert model.summary() == before[1]
    with pytest.raises(ValueError):
        model.fit(table.assign(u=0.0))
    assert not hasattr(model, "kcrv_")


def test_a_pickle_holds_plain_data():
    table = awkward().assign(date=pd.date_range("2024-01-01", periods=13, freq="17D"), n=5)
    model = LeastSquares(drift=True, weights={"Z": 1}).fit(table)
    stored = pickle.dumps(model)
    assert b"kcjax." not in stored
    assert b"numpy" not in stored
    assert b"pandas" not in stored
    opened = pickle.loads(stored)
    assert opened.summary() == model.summary()
    pd.testing.assert_frame_equal(opened.artefacts_, model.artefacts_)
    pd.testing.assert_frame_equal(opened.residuals_, model.residuals_)
    later = pickle.loads(stored)
    later._stored["format"] = 99
    with pytest.raises(ValueError, match="stored by a later kcjax"):
        later.summary()


@pytest.mark.thorough
def test_to_jax_maps_and_differentiates():
    table, estimator = awkward(), LeastSquares(drift=True, tau="reml")
    given = {name: table[name].to_numpy() for name in ("type_b", "artefact", "date", "include")}
    given |= {"labels": table.index, "shared": {"scale": table["shared_scale"].to_numpy()}}
    function, x, u = estimator.to_jax(), table["value"].to_numpy(), table["u"].to_numpy()

    def figures(x, u):
        found = function(x, u, **given)
        return found.kcrv + found.u_d[0], found

    rows = np.stack([x, x, np.where(table.index == "C", np.nan, x)]), np.stack([u, -u, u])
    with jax.enable_x64(True):
        slopes, found = quickly(jax.vmap(jax.grad(figures, (0, 1), has_aux=True)))(*rows)
    slopes, found = jax.tree.map(np.asarray, (slopes, found))
    model = clone(estimator).fit(table)
    assert_allclose(found.slope[0], model.artefacts_["slope"])
    assert_allclose(found.d[0], model.doe_["d"])
    assert found.converged.tolist() == [True, False, True]
    assert np.isnan(found.kcrv[1])
    assert np.isnan(found.d[2, 3])
    assert found.kcrv[2] == pytest.approx(estimator.fit(table.drop("C")).kcrv_)
    for name, slope in zip(("value", "u"), slopes, strict=True):

        def refit(column, name=name):
            refitted = estimator.fit(table.assign(**{name: column}))
            return refitted.kcrv_ + refitted.doe_["u_d"].iloc[0]

        assert_allclose(slope[0], central_differences(refit, table[name], 1e-6), atol=1e-6)


def test_to_jax_maps_many_circulations_at_once():
    """Stacks of this size once deadlocked jaxlib's threads."""
    table, x = two_loops(), np.random.default_rng(3).normal(size=(2000, 13))
    given = {name: table[name].to_numpy() for name in ("type_b", "artefact", "date")}
    function = LeastSquares(drift=True, tau=0.3).to_jax()
    with jax.enable_x64(True):
        found = quickly(jax.vmap(lambda x: function(x, table["u"], labels=table.index, **given)))(x)
    assert_allclose(found.d, x @ operators(table, drift=True, tau=0.3)[3].T, atol=1e-11)


def test_shared_parts_beyond_type_b_still_join_a_laboratory_s_rows():
    table = two_loops().assign(type_b=0.0, shared_scale=0.2)
    expected = LeastSquares().fit(table.assign(type_b=0.2)).doe_
    pd.testing.assert_frame_equal(LeastSquares().fit(table).doe_, expected)
