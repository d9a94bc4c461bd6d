"""Precision, homogeneity and stability studies, and the certified value."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError
from support import ignore_caveats, replicated

from kcjax import (
    ArithmeticMean,
    ConsensusWarning,
    GraybillDeal,
    Homogeneity,
    Precision,
    Stability,
    certify,
)

# The means are 10, 10.4, 9.7 and 10.3, so MS_b = 0.2 and MS_w = 0.02.
UNITS = replicated([[9.9, 10.1], [10.3, 10.5], [9.6, 9.8], [10.2, 10.4]])
DATED = pd.DataFrame({"value": [20.2, 19.8, 20.4, 20.0], "date": [0, 6, 12, 18]})


@pytest.mark.parametrize("method", ["anova", "reml"])
def test_precision_from_rows_or_from_summaries(method):
    summaries = UNITS.groupby(level=0)["value"].agg(value="mean", sd="std", n="count")
    for table in (UNITS, summaries):
        model = Precision(method=method).fit(table)
        found = model.mean_, model.repeatability_**2, model.s_between_**2, model.reproducibility_**2
        assert found == pytest.approx((10.1, 0.02, 0.09, 0.11))
        assert model.anova_ == pytest.approx((0.2, 0.02, 10, stats.f.sf(10, 3, 4)))
        assert model.reproducibility_limit_ == pytest.approx(2.8 * 0.11**0.5)


@pytest.mark.parametrize("method", ["anova", "reml"])
def test_equal_replicates_leave_the_scatter_of_the_means(method):
    with pytest.warns(ConsensusWarning, match="All replicates are equal"):
        model = Precision(method=method).fit(replicated([[1, 1], [2, 2], [6, 6]]))
    assert (model.repeatability_, model.s_between_) == (0, pytest.approx(7**0.5))


def test_means_that_differ_only_in_floating_point_are_not_outliers():
    model = Precision().fit(replicated([[0.1, 0.2], [0.12, 0.18], [0.11, 0.19], [0.13, 0.17]]))
    assert model.labs_["h"].isna().all()
    assert model.tests_["verdict"].tolist() == ["none", *["not tested"] * 4]


def test_an_outlier_is_named_once_and_kept():
    table = pd.concat([UNITS, pd.DataFrame({"value": [20.0]}, ["far"])])
    with pytest.warns(ConsensusWarning, match="highest mean finds an outlier: 'far'") as caught:
        model = Precision().fit(table)
    assert len(caught) == 1
    assert model.mean_ == pytest.approx(table["value"].mean())
    assert model.repeatability_**2 == pytest.approx(0.02)
    assert model.tests_.loc["grubbs_high", ["labs", "verdict"]].tolist() == [("far",), "outlier"]
    assert Precision().fit(table, include=table.index != "far").mean_ == pytest.approx(10.1)


def test_homogeneity_and_its_two_criteria():
    f1, f2 = stats.chi2.ppf(0.95, 3) / 3, (stats.f.ppf(0.95, 3, 4) - 1) / 2
    edge = np.sqrt((0.09 - f2 * 0.02) / f1) / 0.3
    model = Homogeneity(sigma_pt=1).fit(UNITS)
    assert (model.u_bb_, model.u_bb_star_) == pytest.approx((0.3, 0.1 * 0.5**0.25))
    assert model.homogeneous_ is True
    model.set_params(sigma_pt=1.001 * edge).fit(UNITS)
    assert (model.homogeneous_, model.homogeneous_expanded_) == (False, True)
    with pytest.warns(ConsensusWarning, match="fails even the expanded criterion"):
        model.set_params(sigma_pt=0.999 * edge).fit(UNITS)


def test_a_larger_hidden_inhomogeneity_is_warned_of():
    table = replicated([[9, 11], [11, 9.2], [9.1, 10.8]])
    with pytest.warns(ConsensusWarning, match="could hide .*floor=True"):
        assert Homogeneity().fit(table).u_bb_ == 0
    model = Homogeneity(floor=True).fit(table)
    assert model.u_bb_ == model.u_bb_star_ > 0


def test_stability_by_numbers_or_by_the_calendar():
    expected = stats.linregress(DATED["date"], DATED["value"] + [0, 0, 0, 0.3])
    table = DATED.assign(value=DATED["value"] + [0, 0, 0, 0.3])
    model = Stability(shelf_life=24, sigma_pt="5%").fit(table)
    found = model.slope_, model.u_lts_, model.p_value_
    assert found == pytest.approx((expected.slope, 24 * expected.stderr, expected.pvalue))
    assert model.stable_ is True
    days = table.assign(date=pd.Timestamp("2024-01-31") + pd.to_timedelta(table["date"], "D"))
    assert Stability(shelf_life=24 / 365.25).fit(days).u_lts_ == pytest.approx(model.u_lts_)
    with pytest.warns(ConsensusWarning, match="shelf_life is in years"):
        Stability(shelf_life=24).fit(days)


def test_a_significant_slope_is_warned_of_in_the_study_and_in_the_certificate():
    table = DATED.assign(value=[20, 19.1, 17.9, 17])
    with pytest.warns(ConsensusWarning, match="slope is significant"):
        study = Stability(shelf_life=24).fit(table)
    with pytest.warns(ConsensusWarning, match="U does not allow for that"):
        certify(GraybillDeal().fit([10.0, 10.2], 0.2), stability=study)


def test_units_that_have_a_date_each_count_as_their_means():
    table = UNITS.assign(date=np.repeat([0, 1, 2, 5], 2))
    expected = stats.linregress([0, 1, 2, 5], [10, 10.4, 9.7, 10.3])
    model = Stability().fit(table)
    assert (model.u_slope_, model.p_value_) == pytest.approx((expected.stderr, expected.pvalue))


def test_two_units_on_a_date_each_cannot_have_an_effect():
    with pytest.warns(ConsensusWarning, match="too few units"):
        Stability().fit(UNITS[:4], date=[0, 0, 1, 1])


@pytest.mark.parametrize(
    ("model", "table", "words"),
    [
        (Precision(), UNITS[:2], "too few laboratories"),
        (Homogeneity(), UNITS[:2], "too few units"),
        (Precision(), UNITS[::2], "no replicates"),
        (Precision(), UNITS.assign(sd=0.1), "needs a column 'n'"),
        (Precision(), UNITS.assign(sd=np.nan, n=3), "sd is nan, but n is more than 1"),
        (Precision(method="ml"), UNITS, "method must be one of"),
        (Homogeneity(), UNITS.assign(censored=["<"] + [""] * 7), "'L1' has censored results"),
        (Homogeneity(sigma_pt="horwitz"), UNITS, "unit of mass fraction"),
        (Stability(), UNITS, "needs a column 'date'"),
        (Stability(), DATED.assign(date=3), "one date only"),
        (Stability(), DATED.assign(date=[0, 1, np.nan, 3]), "row 3 .* date is nan"),
        (Stability(), DATED[:2], "at least 3"),
        (Stability(shelf_life=0), DATED, "shelf_life must be"),
    ],
)
def test_bad_input_is_refused_by_name(model, table, words):
    with pytest.raises(ValueError, match=words):
        model.fit(table)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (UNITS.assign(u=0.1), "no use for 'u'"),
        (pd.concat([UNITS, pd.DataFrame({"value": [np.nan]}, ["L2"])]), "'L2' are missing"),
    ],
)
def test_what_is_not_used_is_named(table, words):
    with pytest.warns(ConsensusWarning, match=words):
        assert Precision().fit(table).mean_ == pytest.approx(10.1)


def certified(**more):
    model = GraybillDeal().fit([5.0, 5.1], 0.1 * 2**0.5)
    studies = {
        "homogeneity": Homogeneity().fit(UNITS),
        "stability": Stability(shelf_life=24).fit(DATED),
    }
    return certify(model, **studies | more)


def test_the_budget_scales_each_study_to_the_value():
    result = certified(other={"transport": 0.05}, k=3)
    u_lts = 24 * stats.linregress(DATED["date"], DATED["value"]).stderr
    terms = np.array([0.1, 0.3 * 5.05 / 10.1, u_lts * 5.05 / 20.1, 0.05])
    assert list(result.budget.index) == [
        "characterisation",
        "homogeneity",
        "stability",
        "transport",
    ]
    np.testing.assert_allclose(result.budget["u"], terms)
    np.testing.assert_allclose(result.budget["share"], terms**2 / (terms @ terms))
    assert (result.value, result.U) == pytest.approx((5.05, 3 * np.linalg.norm(terms)))


def test_few_degrees_of_freedom_are_warned_of():
    with pytest.warns(ConsensusWarning, match="about 2 degrees of freedom, so k = 2 covers 82 %"):
        certify(ArithmeticMean().fit([9.9, 10.0, 10.2], 0.1))


@ignore_caveats
@pytest.mark.parametrize(
    ("more", "error", "words"),
    [
        ({"homogeneity": Homogeneity()}, NotFittedError, "Homogeneity is not fitted"),
        ({"homogeneity": 0.1}, TypeError, "must be a fitted Homogeneity"),
        ({"stability": Stability().fit(DATED)}, ValueError, "without shelf_life"),
        ({"homogeneity": Homogeneity().fit(-UNITS)}, ValueError, "cannot be scaled"),
        ({"other": {"stability": 0.1}}, ValueError, "already has a term"),
        ({"other": {"transport": -1}}, ValueError, "'transport' must be a number"),
        ({"k": 0}, ValueError, "k must be"),
    ],
)
def test_certify_refuses(more, error, words):
    with pytest.raises(error, match=words):
        certified(**more)


def test_pickles_name_only_public_classes_and_outlive_a_refit():
    study = Homogeneity().fit(UNITS)
    result, precision = certified(homogeneity=study), Precision().fit(UNITS)
    study.fit(UNITS**2)
    stored = pickle.dumps((result, precision, precision.anova_))
    assert not any(name in stored for name in (b"kcjax._", b"pandas", b"numpy"))
    twin, other, anova = pickle.loads(stored)
    pd.testing.assert_frame_equal(twin.budget, result.budget)
    assert other.anova_ == anova
