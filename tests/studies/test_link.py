"""link against its formulas, and against the scatter of simulated comparisons."""

import pickle

import numpy as np
import pandas as pd
import pytest
from circulations import regional, two_loops
from numpy.testing import assert_allclose
from scipy import stats
from support import ignore_caveats, sample

from kcjax import (
    BOB,
    ArithmeticMean,
    AssignedValue,
    BirgeMean,
    ConsensusWarning,
    DerSimonianLaird,
    GraybillDeal,
    Huber,
    LaplaceMarginal,
    LargestConsistentSubset,
    LeastSquares,
    Median,
    link,
)

FIRST, REGIONAL = sample()[["value", "u", "type_b"]], regional()
LINKS, OTHERS = ["A", "B"], ["R", "S", "T"]


def by_the_formulas(model, omega, u_model, c, u_transfer=0.0, tau=0.0):
    (x, u), (y, v) = (table.loc[LINKS, ["value", "u"]].to_numpy().T for table in (FIRST, REGIONAL))
    s2 = u**2 + v**2 + u_transfer**2 - 2 * c
    g = 1 / s2 / np.sum(1 / s2)
    variance = g**2 @ s2 + u_model**2 - 2 * np.sum(g * omega * (u**2 - c))
    u_d = np.sqrt(REGIONAL.loc[OTHERS, "u"] ** 2 + u_transfer**2 + tau**2 + variance)
    q = np.sum((x - y - g @ (x - y)) ** 2 / s2)
    return g, g @ (x - y) - model.kcrv_, np.sqrt(variance), u_d, q


def assert_follows(result, g, offset, u_offset, u_d, q):
    assert result.weights.to_dict() == pytest.approx(dict(zip(LINKS, g, strict=True)))
    assert (result.offset, result.u_offset) == pytest.approx((offset, u_offset))
    assert_allclose(result.doe["d"], REGIONAL.loc[OTHERS, "value"] + offset)
    assert_allclose(result.doe["u_d"], u_d)
    assert result.consistency[:3] == pytest.approx((q, 1, stats.chi2.sf(q, 1)))


@ignore_caveats
@pytest.mark.parametrize("dark", [True, False])
@pytest.mark.parametrize(
    ("correlation", "c"),
    [
        (0.6, [0.6 * 0.25 * 0.6, 0.6 * 0.5 * 0.5]),
        (None, [0.125 * 0.4, 0.0]),
        ({"B": -0.2}, [0.125 * 0.4, -0.2 * 0.5 * 0.5]),
    ],
)
def test_a_weighted_mean_follows_the_formulas(correlation, c, dark):
    model = DerSimonianLaird(dark_uncertainty=dark, coverage_factor=2).fit(FIRST)
    result = link(model, REGIONAL, correlation=correlation, u_transfer=0.1)
    omega, tau = model.weights_[LINKS], model.tau_ * dark
    assert_follows(result, *by_the_formulas(model, omega, model.u_kcrv_, np.array(c), 0.1, tau))
    assert list(result.doe.index) == OTHERS
    assert list(result.doe.columns) == list(model.doe_.columns)
    assert_allclose(result.doe["U_d"], 2 * result.doe["u_d"])


@ignore_caveats
def test_other_reference_values():
    assigned, bob = AssignedValue(value=10.0, u=0.2).fit(FIRST), BOB().fit(FIRST)
    for model, omega in ((assigned, 0.0), (bob, 1 / 6)):
        result = link(model, REGIONAL, correlation=0)
        assert_follows(result, *by_the_formulas(model, omega, model.u_kcrv_, 0.0))
        assert "independent of the linking" not in result.summary()


@ignore_caveats
@pytest.mark.thorough
def test_a_smooth_reference_value_links_by_its_sensitivities():
    smooth = LaplaceMarginal(dark_uncertainty=False).fit(FIRST)
    expected = by_the_formulas(smooth, smooth.sensitivities_["d_value"][LINKS], smooth.u_kcrv_, 0)
    assert_follows(link(smooth, REGIONAL, correlation=0), *expected)


@ignore_caveats
@pytest.mark.parametrize("model", [Huber(), ArithmeticMean(), BirgeMean(factor=0.5)], ids=repr)
def test_a_small_scatter_takes_nothing_from_the_stated_uncertainties(model):
    model.fit(FIRST.assign(value=FIRST["value"] / 10))
    a = np.eye(6)[0] - model.weights_
    expected = np.sqrt(a**2 @ FIRST["u"] ** 2 + 0.6**2)
    assert link(model, REGIONAL, correlation=0, via="A").u_offset == pytest.approx(expected)


@ignore_caveats
def test_a_median_counts_as_independent_with_a_warning():
    model = Median().fit(FIRST)
    with pytest.warns(ConsensusWarning, match="no weighted mean"):
        result = link(model, REGIONAL, correlation=0)
    assert_follows(result, *by_the_formulas(model, 0.0, model.u_kcrv_, 0.0, tau=model.tau_))


@ignore_caveats
def test_least_squares_on_one_row_each_links_as_a_weighted_mean():
    simple = DerSimonianLaird().fit(FIRST)
    model = LeastSquares(tau=simple.tau_).fit(FIRST)
    for correlation in (None, 0.7):
        found, expected = (link(m, REGIONAL, correlation=correlation) for m in (model, simple))
        pd.testing.assert_frame_equal(found.doe, expected.doe)
        assert found.consistency == pytest.approx(expected.consistency)


def simulate(first, second, tau, rng, trials=20_000):
    """Draw errors from their sources: Type B parts and dark effects last, and so does a scale."""
    both = pd.concat([first, second]).fillna({"shared_scale": 0.0, "shared_local": 0.0})
    lab, shared = pd.factorize(both.index)[0], both.filter(like="shared_").to_numpy()
    own = np.sqrt(both["type_b"] ** 2 - (shared**2).sum(axis=1)).to_numpy()
    lasting, dark = rng.normal(size=(2, trials, lab.max() + 1))[:, :, lab]
    fresh = rng.normal(0, np.sqrt(both["u"] ** 2 - both["type_b"] ** 2), (trials, len(both)))
    return (
        own * lasting + tau * dark + fresh + rng.normal(size=(trials, shared.shape[1])) @ shared.T
    )


def with_sources(table):
    """A and R take most of their Type B parts from one scale."""
    return table.assign(shared_scale=np.where(table.index.isin([*"ACR"]), 0.9 * table["type_b"], 0))


CORRELATED = with_sources(FIRST.assign(type_b=0.8 * FIRST["u"]))
LOCAL = with_sources(REGIONAL).assign(shared_local=[0, 0, 0, 0.5, -0.15])


@ignore_caveats
@pytest.mark.parametrize(
    ("estimator", "first", "second"),
    [
        (GraybillDeal(), FIRST, REGIONAL),
        (GraybillDeal(), CORRELATED, LOCAL),
        (LeastSquares(drift=True, tau=0.4), with_sources(two_loops()), LOCAL),
        (
            LeastSquares(drift=True, tau=0.4, weights="equal"),
            two_loops(),
            REGIONAL.rename({"T": "P"}),
        ),
    ],
    ids=["independent", "correlated", "loops", "pilot links"],
)
def test_the_stated_uncertainties_match_the_scatter(estimator, first, second):
    errors = simulate(first, second, getattr(estimator, "tau", 0.0), np.random.default_rng(5))

    def linked(values):
        model = estimator.fit(first.assign(value=values[: len(first)]))
        return link(model, second.assign(value=values[len(first) :]))

    # The link is linear, so its response to each result gives every trial's figures.
    responses = [[(r := linked(row)).offset, *r.doe["d"]] for row in np.eye(errors.shape[1])]
    result = linked(errors[0])
    assert_allclose([result.u_offset, *result.doe["u_d"]], (errors @ responses).std(axis=0), 0.03)
    # Q is a quadratic form, so its mean is its sum over any root of the errors' covariance.
    root = np.linalg.cholesky(np.cov(errors.T))
    mean_q = sum(linked(column).consistency.q for column in root.T)
    assert mean_q == pytest.approx(result.consistency.dof, rel=0.03)


@ignore_caveats
def test_unit_and_order_do_not_matter():
    expected = link(GraybillDeal().fit(CORRELATED), LOCAL).doe
    found = link(GraybillDeal().fit(1e-200 * CORRELATED[::-1]), 1e-200 * LOCAL[::-1]).doe
    assert list(found.index) == OTHERS[::-1]
    assert_allclose(found.loc[OTHERS, ["d", "u_d"]] * 1e200, expected[["d", "u_d"]])


@pytest.fixture(scope="module")
def fitted():
    return DerSimonianLaird().fit(FIRST)


def test_via_and_include_choose_the_links(fitted):
    chosen = link(fitted, REGIONAL, via="B")
    excluded = link(fitted, REGIONAL.assign(include=REGIONAL.index != "A"))
    pd.testing.assert_frame_equal(chosen.doe, excluded.doe)
    assert list(chosen.doe.index) == ["A", *OTHERS]
    assert chosen.offset == pytest.approx(9.5 - fitted.kcrv_ - 19.7)
    assert "In both, not linking" in chosen.summary()


@ignore_caveats
@pytest.mark.parametrize("model", [DerSimonianLaird(), LeastSquares(), None], ids=repr)
def test_a_blunder_that_the_first_comparison_excluded_is_not_passed_on(model):
    blunder = FIRST.assign(value=[110.0, 9.9, 10.1, 10.0, 10.2, 9.8])
    if model is None:
        model = LargestConsistentSubset().fit(blunder)
    else:
        model.fit(blunder.assign(include=FIRST.index != "A"))
    with pytest.warns(ConsensusWarning, match="excluded 'A' .* leaves such a result out"):
        assert link(model, REGIONAL).offset == pytest.approx(9.9 - model.kcrv_ - 19.7)
    for table, via in ((REGIONAL, "A"), (REGIONAL.drop("B"), None)):
        with pytest.warns(ConsensusWarning, match="excluded 'A' .* passes any error"):
            assert link(model, table, via=via).offset == pytest.approx(110 - model.kcrv_ - 20.9)


def in_unit(table, unit):
    table = table.copy()
    table.attrs["unit"] = unit
    return table


@pytest.mark.parametrize(
    ("table", "keywords", "words"),
    [
        (REGIONAL.loc[OTHERS], {}, "no linking laboratory: none has the same name"),
        (REGIONAL.assign(include=False), {}, "results of 'A', 'B' are excluded"),
        (REGIONAL.reset_index(drop=True), {}, "only row numbers"),
        (REGIONAL, {"via": []}, "via is empty"),
        (REGIONAL, {"via": ["A", "R"]}, "via names 'R', but the first comparison"),
        (REGIONAL, {"via": ["C"]}, "via names 'C', but the regional comparison"),
        (REGIONAL.drop(columns="type_b"), {}, "needs the correlation .* of 'A', 'B'"),
        (REGIONAL.drop(columns="type_b"), {"correlation": {"A": 0.5}}, "two results of 'B'"),
        (REGIONAL, {"correlation": 1}, "results of 'B' have the correlation 1"),
        (REGIONAL, {"correlation": 1.2}, "correlation must be a number from -1 to 1"),
        (REGIONAL, {"correlation": {("A", "B"): 0.2}}, "its own two results"),
        (REGIONAL, {"u_transfer": -1}, "u_transfer must be"),
        (REGIONAL.assign(u=0.0), {}, "in the regional comparison, laboratory 'A': u"),
        (REGIONAL.assign(artefact=[*"XXYYY"]), {}, "the artefacts 'X', 'Y'"),
        (REGIONAL.rename({"R": "A"}), {}, "several results from 'A'"),
    ],
    ids=lambda item: item[:40] if isinstance(item, str) else "",
)
def test_errors_name_their_cause(fitted, table, keywords, words):
    with pytest.raises(ValueError, match=words):
        link(fitted, table, **keywords)


def test_uncertain_numbers_that_span_both_comparisons_are_refused():
    number = pytest.importorskip("uncertainties").ufloat
    scale = number(0, 0.1)
    model = GraybillDeal().fit([number(1, 0.2) + scale, number(1.3, 0.2)], labels=["A", "B"])
    second = pd.DataFrame({"value": [number(5, 0.2), number(5, 0.2) + scale]}, index=["A", "R"])
    with pytest.raises(ValueError, match="correlated with each other"):
        link(model, second, correlation=0)


def test_units_must_agree():
    with pytest.raises(ValueError, match="in 'mg' and the regional one in 'g'"):
        link(DerSimonianLaird().fit(in_unit(FIRST, "mg")), in_unit(REGIONAL, "g"))


@ignore_caveats
def test_a_correlation_on_one_side_is_propagated_with_a_warning_or_refused():
    model = GraybillDeal().fit(FIRST, correlation={("A", "C"): 0.7})
    c = np.outer(FIRST["u"], FIRST["u"]) * np.eye(6)
    c[0, 2] = c[2, 0] = 0.7 * 0.25 * 0.375
    with pytest.warns(ConsensusWarning, match="'A' with other laboratories .* one comparison only"):
        result = link(model, REGIONAL, correlation=0.5, via="A")
    a = np.eye(6)[0] - model.weights_.to_numpy()
    assert result.u_offset**2 == pytest.approx(a @ c @ a + 0.36 - 2 * a[0] * 0.5 * 0.25 * 0.6)
    with pytest.raises(ValueError, match="contradict"):
        link(model, REGIONAL, correlation=0.9, via="A")


@pytest.mark.parametrize(
    ("table", "keywords", "words"),
    [
        (
            REGIONAL.assign(value=[23.9, 21.4, 19.7, 20.2, 22.0]),
            {},
            "linking laboratories disagree",
        ),
        (REGIONAL.rename({"A": "a "}), {}, "'A' in the first comparison and 'a '"),
        (REGIONAL, {"correlation": {"Z": 0.5}}, "correlation lists 'Z'"),
    ],
)
def test_warnings_name_their_cause(fitted, table, keywords, words):
    with pytest.warns(ConsensusWarning, match=words):
        assert link(fitted, table, **keywords).summary().count("Warning:") == 1


def test_a_calibrated_reference_is_named():
    with pytest.warns(ConsensusWarning, match="Calibration applies to the first"):
        link(DerSimonianLaird(calibrated=True).fit(FIRST), REGIONAL)


def test_a_link_keeps_the_fit_that_it_was_made_from():
    model = DerSimonianLaird().fit(FIRST)
    result = link(model, REGIONAL, correlation={"A": 0.3})
    before = result.summary()
    model.set_params(coverage=0.5).fit(FIRST.assign(value=FIRST["value"] + [1, 0, 0, 0, 0, 0]))
    stored = pickle.dumps(result)
    assert b"_analysis" not in stored
    assert pickle.loads(stored).summary() == result.summary() == before
