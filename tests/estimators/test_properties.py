"""What must hold for every estimator, written once."""

import pickle

import numpy as np
import pandas as pd
import pytest
import support
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support import every_method, ignore_caveats, sample

from kcjax import ConsensusWarning, fit_batch

pytestmark = [every_method, ignore_caveats]
quick = settings(max_examples=6)


@st.composite
def tables(draw):
    """Values are multiples of 1/1024, so that shifting them is exact."""
    count = draw(st.integers(5, 8))

    def column(low, high, unique=False):
        numbers = st.lists(st.integers(low, high), min_size=count, max_size=count, unique=unique)
        return np.array(draw(numbers), dtype=float)

    u = column(100, 3000, unique=True) / 1000
    columns = {
        "value": column(-5000, 5000, unique=True) / 1024,
        "u": u,
        "type_b": u * column(0, 8) / 10,
        "n": column(5, 20),
    }
    return pd.DataFrame(columns, index=list("ABCDEFGH")[:count])


def build(method, **parameters):
    model = support.build(method, **parameters)
    return model.set_params(n_draws=200) if "n_draws" in model.get_params() else model


def assert_same(found, expected, *, shift=0.0, scale=1.0):
    """Compare two fits, to a millionth of the uncertainty."""
    size = 1e-6 * (expected.u_kcrv_ + expected.doe_["u"].min())
    positions = np.array([found.kcrv_, *found.interval_]) / scale - shift
    np.testing.assert_allclose(positions, [expected.kcrv_, *expected.interval_], rtol=0, atol=size)
    widths = np.array([found.u_kcrv_, found.tau_]) / scale
    np.testing.assert_allclose(widths, [expected.u_kcrv_, expected.tau_], rtol=1e-6, atol=size)
    columns, labs = ["d", "u_d", "U_d"], expected.doe_.index
    doe = found.doe_.loc[labs, columns] / scale
    np.testing.assert_allclose(doe, expected.doe_[columns], rtol=1e-6, atol=size)
    assert found.consistency_ == pytest.approx(expected.consistency_, rel=1e-8)
    assert found.converged_


@quick
@given(table=tables(), shift=st.integers(-(10**6), 10**6))
def test_shifting_moves_only_the_reference_value(method, table, shift):
    shifted = table.assign(value=table["value"] + shift)
    found = build(method, assigned=(10.0 + shift, 0.25)).fit(shifted)
    assert_same(found, build(method).fit(table), shift=shift)


@quick
@given(table=tables(), exponent=st.sampled_from([-30, 30]) | st.floats(-30, 30))
def test_scaling_scales_every_result(method, table, exponent):
    scale = 10.0**exponent
    scaled = table.assign(**{name: table[name] * scale for name in ("value", "u", "type_b")})
    found = build(method, assigned=(10.0 * scale, 0.25 * scale)).fit(scaled)
    expected = build(method).fit(table)
    assert_same(found, expected, scale=scale)
    assert found.score(scaled) + np.log(scale) == pytest.approx(expected.score(table), rel=1e-6)


@quick
@given(table=tables(), data=st.data())
def test_order_does_not_matter(method, table, data):
    shuffled = table.loc[data.draw(st.permutations(list(table.index)))]
    found = build(method).fit(shuffled)
    assert list(found.doe_.index) == list(shuffled.index)
    assert_same(found, build(method).fit(table))


@quick
@given(table=tables(), lab=st.sampled_from("ABCDE"))
def test_excluding_equals_leaving_out(method, table, lab):
    found = build(method).fit(table, include=table.index != lab)
    assert_same(found, build(method).fit(table.drop(lab)))
    row = found.doe_.loc[lab]
    assert not row["included"]
    assert row["d"] == pytest.approx(table.loc[lab, "value"] - found.kcrv_, abs=1e-12)
    assert 0 < row["u_d"] < row["U_d"] < np.inf


def test_leave_one_out_equals_excluding_each(method):
    table = sample()
    found = build(method, doe="leave_one_out").fit(table).doe_
    for lab in table.index:
        expected = build(method).fit(table, include=table.index != lab).doe_
        columns = ["d", "u_d", "U_d"]
        np.testing.assert_allclose(
            found.loc[lab, columns].astype(float),
            expected.loc[lab, columns].astype(float),
            rtol=1e-7,
        )


def model_variances(model, included, *, dark):
    """Each value's variance under the method's model, from the fit's public figures."""
    name, u2, tau2 = type(model).__name__, model.doe_["u"] ** 2, dark * model.tau_**2
    if name in ("WeightedMedian", "LaplaceRandomEffects", "LaplaceMarginal"):
        return 2 * u2 + tau2
    if name in ("BOB", "BayesianBOB", "SchillerEberhardt", "LinearPool", "SupraBayes"):
        return u2
    if name == "PowerModeratedMean":  # its rule leaves τ out
        return u2
    if name == "BirgeMean":
        return u2 * max(1, model.consistency_.birge_ratio) ** 2
    if name == "Huber":
        z = (model.doe_["d"] / model.doe_["u"])[included]
        return u2 * max(1, np.median(abs(z)) / 0.6745) ** 2
    if name == "MaximumLikelihood":
        return model.sigma_**2 + sample()["type_b"] ** 2 + tau2
    if name in ("HierarchicalBayes", "NISTDecisionTree"):
        # Posterior means, which only the pairs show: row i of them sums to (p − 2)Vᵢ + ΣV.
        pairs = (model.bilateral_doe_["u_d"] ** 2).groupby(level=0).sum()
        return (pairs - pairs.sum() / (2 * len(u2) - 2)) / (len(u2) - 2)
    return u2 + tau2


@pytest.mark.parametrize("dark", [True, False])
def test_independent_degrees_of_equivalence_add_the_two_variances(method, dark):
    table = sample().assign(include=[True] * 5 + [False])
    model = build(method, doe="independent", dark_uncertainty=dark).fit(table)
    usual = build(method).fit(table)
    assert (model.kcrv_, model.interval_) == (usual.kcrv_, usual.interval_)
    variances = model_variances(model, table["include"], dark=dark)
    u_d = np.sqrt(variances + model.u_kcrv_**2)
    expected = np.column_stack([table["value"] - model.kcrv_, u_d, 1.959963984540054 * u_d])
    np.testing.assert_allclose(model.doe_[["d", "u_d", "U_d"]], expected, rtol=1e-9, atol=1e-12)


def test_the_fewest_laboratories_give_a_value_between_them(method):
    estimator = build(method, assigned=(1.5, 0.25))
    count = 3 if type(estimator).__name__ == "NISTDecisionTree" else 2
    model = estimator.fit([1.0, 2.0, 1.25][:count], [0.2, 0.3, 0.25][:count], n=10)
    assert model.interval_[0] < model.kcrv_ < model.interval_[1]
    assert 1 <= model.kcrv_ <= 2
    assert np.isfinite(model.doe_["U_d"]).all()


def test_equal_values_give_that_value(method):
    model = build(method, assigned=(7.3, 0.25)).fit(sample().assign(value=7.3))
    assert model.kcrv_ == pytest.approx(7.3, abs=1e-9)
    assert model.consistency_.q == 0
    assert np.isfinite(model.doe_[["d", "u_d", "U_d"]].to_numpy()).all()
    assert model.converged_


def test_one_tiny_uncertainty_gives_finite_results(method):
    table = sample()
    table.loc["B", "u"] = 1e-8
    model = build(method).fit(table)
    assert table["value"].min() < model.kcrv_ < table["value"].max()
    assert np.isfinite(model.doe_[["d", "u_d", "U_d"]].to_numpy()).all()
    assert model.converged_


@pytest.mark.parametrize("dof", [1e9, 1e30, 1e300])
def test_a_huge_dof_is_as_good_as_infinite(method, dof):
    table = sample().drop(columns="n")
    assert_same(build(method).fit(table, dof=dof), build(method).fit(table, dof=np.inf))


def test_an_optical_frequency_loses_no_digits(method):
    table, nominal = sample(), 4.29e14
    found = build(method, assigned=(10.0 + nominal, 0.25))
    with pytest.warns(ConsensusWarning, match="Subtract a nominal value"):
        found.fit(table.assign(value=table["value"] + nominal))
    expected = build(method).fit(table)
    assert abs(found.kcrv_ - nominal - expected.kcrv_) <= np.spacing(nominal) / 2
    assert found.u_kcrv_ == pytest.approx(expected.u_kcrv_, rel=1e-9)
    np.testing.assert_allclose(found.doe_["d"], expected.doe_["d"], atol=1e-9)


def test_a_coverage_factor_expands_the_degrees_of_equivalence(method):
    model = build(method, coverage_factor=2).fit(sample())
    for doe in (model.doe_, model.bilateral_doe_):
        np.testing.assert_array_equal(doe["U_d"], 2 * doe["u_d"])
        np.testing.assert_array_equal(doe["en"], doe["d"] / doe["U_d"])


@pytest.mark.thorough
def test_a_batch_matches_fit_row_by_row(method):
    table = sample()
    rng = np.random.default_rng(0)
    values = table["value"].to_numpy() + rng.normal(size=(4, 6))
    values[1, 2] = values[2, 0] = np.nan
    include = np.ones((4, 6), bool)
    include[2:, 4] = False
    columns = {name: table[name].to_numpy() for name in ("type_b", "n")}
    batch = fit_batch(build(method), values, table["u"].to_numpy(), include=include, **columns)
    for row, (value, included) in enumerate(zip(values, include, strict=True)):
        model = build(method).fit(table.assign(value=value, include=included).dropna())
        found = [batch.kcrv[row], batch.u_kcrv[row], batch.tau[row], *batch.interval[row]]
        expected = [model.kcrv_, model.u_kcrv_, model.tau_, *model.interval_]
        np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert batch.converged.all()


def test_clones_and_pickles(method):
    model = build(method, coverage=0.9)
    assert pickle.loads(pickle.dumps(model)).get_params() == model.get_params()
    model.fit(sample())
    restored = pickle.loads(pickle.dumps(model))
    assert restored.interval_ == model.interval_
    pd.testing.assert_frame_equal(restored.doe_, model.doe_)
    assert restored.summary() == model.summary()
    with pytest.raises(NotFittedError):
        clone(model).summary()


def test_results_are_those_of_the_fit_as_it_was_made(method):
    table = sample()
    model, expected = build(method).fit(table), build(method).fit(sample())
    model.set_params(coverage=0.5, dark_uncertainty=False)
    table.iloc[:, :2] = 1.0
    edited = model.doe_
    edited["d"] = 0.0
    pd.testing.assert_frame_equal(model.doe_, expected.doe_)
    assert {type(x) for x in (model.kcrv_, model.u_kcrv_, model.tau_, *model.interval_)} == {float}


def test_the_score_is_a_density(method):
    model = build(method).fit(sample())
    # Wide enough for heavy tails, and dense where the mass is. The rule converges fast.
    axis = np.linspace(-6, 6, 81)
    values = model.kcrv_ + np.sinh(axis)
    densities = np.exp([model.score([value], [0.4]) for value in values])
    assert np.trapezoid(densities * np.cosh(axis), axis) == pytest.approx(1, abs=1e-3)
