import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from support import ignore_caveats, replicated, sample

from kcjax import REML, ConsensusWarning, DerSimonianLaird, GraybillDeal, ProficiencyTest
from kcjax._analysis.rounds.proficiency import OWN
from kcjax._notices import as_notice
from kcjax._warnings import held

SOUND = np.round(np.random.default_rng(0).normal(50, 2, 25), 1)


def notices(model, *arguments, **options):
    with held() as said:
        model.fit(*arguments, **options)
    return list(map(as_notice, said))


def in_unit(unit):
    table = pd.DataFrame({"value": [1.0]})
    table.attrs["unit"] = unit
    return table


def algorithm_a_by_steps(x):
    mu = np.median(x)
    s = 1.483 * np.median(np.abs(x - mu)) or np.std(x, ddof=1)
    for _ in range(3000):
        clipped = np.clip(x, mu - 1.5 * s, mu + 1.5 * s)
        mu, s = clipped.mean(), 1.134 * clipped.std(ddof=1)
    return mu, s


@ignore_caveats
@pytest.mark.parametrize(
    "x",
    [
        SOUND,
        [5, 5, 5, 5, 5, 5, 4, 6, 7, 3],
        [5] * 6 + [6, 7, 9, 1e9],
        [5] * 8 + [4, 7],
        [0] * 7 + [1] * 3,
    ],
)
def test_algorithm_a_ends_where_its_steps_do(x):
    model = ProficiencyTest().fit(x)
    expected = algorithm_a_by_steps(np.array(x, float))
    assert (model.assigned_, model.scale_) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("assigned", OWN)
def test_a_sound_round_is_quiet_in_any_unit_and_ignores_the_excluded(assigned):
    model = ProficiencyTest(assigned=assigned).fit(SOUND)
    for offset, factor in ((0, 1e-12), (1e6, 1), (0, -1e15)):
        values = offset + factor * np.append(SOUND, 900)
        moved = clone(model).fit(values, include=[True] * 25 + [False])
        np.testing.assert_allclose(
            moved.scores_["z"][:25] * np.sign(factor), model.scores_["z"], atol=1e-8
        )
        assert moved.scores_["signal"].iloc[-1] == "action"


def test_replicates_missing_results_and_partial_uncertainties():
    table = pd.DataFrame(
        {
            "value": [10.0, 13, 11, np.nan, 9, 99, 8, 4],
            "u": [0.4, np.nan, np.nan, np.nan, 1.2, 1.2, np.nan, np.nan],
            "k": [3, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan],
            "include": [True] * 5 + [False, False, False],
        },
        index=list("BABCDDEE"),
    )
    scores = ProficiencyTest(assigned=10, u_assigned=0.3, sigma_pt=2).fit(table).scores_
    assert list(scores.index) == list("BACDE")
    np.testing.assert_allclose(scores["z"], [0.25, 1.5, np.nan, -0.5, -2])
    np.testing.assert_allclose(scores["zeta"], [1, np.nan, np.nan, -(1.53**-0.5), np.nan])
    assert scores.loc["B", "en"] == pytest.approx(0.5 / np.hypot(1.2, 0.6))
    assert scores["signal"].tolist() == ["none", "none", "not scored", "none", "none"]
    assert scores["included"].tolist() == [True, True, False, True, False]


@pytest.mark.parametrize("level", [10, 10**7])
def test_a_score_on_a_limit_is_classed_as_in_decimals(level):
    values = [float(f"{level + d:.4f}") for d in (0.4, 0.6, -0.4, -0.6, 0.4001, 0.5999)]
    scores = ProficiencyTest(assigned=level, u_assigned=0.06, sigma_pt=0.2).fit(values).scores_
    assert scores["z"].tolist()[:4] == [2, 3, -2, -3]
    assert scores["signal"].tolist() == ["none", "action"] * 2 + ["warning"] * 2


def test_z_prime_takes_over_when_the_assigned_value_is_uncertain():
    model = ProficiencyTest(assigned=0, u_assigned=0.75, sigma_pt=1)
    assert model.fit([3.5]).scores_["signal"].item() == "warning"
    assert model.set_params(score="z").fit([3.5]).scores_["signal"].item() == "action"


@pytest.mark.parametrize(
    ("unit", "level", "sigma"),
    [
        ("µg/kg", 100, 22),
        ("ug/kg", 120, 2e7 * 1.2e-7**0.8495),
        *[(unit, 1, 0.15997) for unit in ("mg/kg", "mg kg⁻¹", "μg/g dry mass", "g/t", "ppm w/w")],
        *[(unit, 25, 0.5) for unit in ("g/100 g", "% m/m", "wt%")],
    ],
)
def test_horwitz(unit, level, sigma):
    model = ProficiencyTest(assigned=level, u_assigned=0, sigma_pt="horwitz").fit(in_unit(unit))
    assert model.sigma_pt_ == pytest.approx(sigma, rel=1e-4)


@pytest.mark.parametrize("unit", ["", "mg/L", "%", "ppm", "% w/v", "mmol/mol", "mg/kg/d", "mg kg"])
def test_horwitz_guesses_no_unit(unit):
    with pytest.raises(ValueError, match="needs a unit of mass fraction"):
        ProficiencyTest(assigned=1, u_assigned=0, sigma_pt="horwitz").fit(in_unit(unit))


@ignore_caveats
@pytest.mark.parametrize("assigned", [DerSimonianLaird(), "dersimonian-laird"])
def test_a_consensus_method_takes_those_who_state_an_uncertainty(assigned):
    table = pd.concat([sample(), pd.DataFrame({"value": [30.0]}, ["G"])])
    model, expected = (
        ProficiencyTest(assigned=assigned, sigma_pt=1),
        DerSimonianLaird().fit(sample()),
    )
    assert notices(model, table)[0].labs == ("G",)
    assert (model.assigned_, model.u_assigned_) == (expected.kcrv_, expected.u_kcrv_)
    assert not hasattr(assigned, "kcrv_")


def test_an_estimator_that_held_another_fit_is_not_refitted_in_silence():
    experts = GraybillDeal().fit([10.0, 10.2], 0.2)
    model = ProficiencyTest(assigned=experts, sigma_pt=1)
    (notice,) = notices(model, [11.0, 11.1, 10.9], 0.2)
    assert model.assigned_ == pytest.approx(11)
    assert model.set_params(**notice.remedies[0].parameters).assigned == pytest.approx(10.1)


@pytest.mark.parametrize(
    ("parameters", "values", "words"),
    [
        ({}, [0, 1, -1, 1000], "only 4 results, so blunders can inflate"),
        ({"assigned": "mean"}, SOUND[:11], "no result among them can earn an action signal"),
        ({"assigned": "median_made"}, SOUND[:5], "sound results then earn action signals"),
        ({}, [5] * 16 + [4, 4, 6, 7], "there are no z scores"),
        ({"sigma_pt": 1}, [5] * 8 + [4, 6], "so is the assigned value's uncertainty"),
        ({"sigma_pt": 2}, [*SOUND, *SOUND[:20] + 30], "second mode: there are 25 near 50, and 20"),
        ({}, [*SOUND, *SOUND + 100], "second mode"),
        ({"assigned": "mean"}, 4.29e14 + SOUND, "Subtract a nominal value"),
        ({"assigned": 52, "u_assigned": 0.1}, SOUND, "differs from the participants' robust mean"),
    ],
)
def test_a_trap_earns_its_warning_and_no_other(parameters, values, words):
    with pytest.warns(ConsensusWarning, match=words) as caught:
        ProficiencyTest(**parameters).fit(values)
    assert len(caught) == 1


def test_a_narrow_sigma_pt_seldom_makes_groups_of_sound_results():
    rounds = np.random.default_rng(7).normal(10, 1, (50, 20))
    assert sum(len(notices(ProficiencyTest(sigma_pt=0.5), values)) for values in rounds) <= 2


def test_equal_results_have_no_score_until_the_remedy_is_taken():
    # The mean of 0.1 and 0.2 is not 0.15 in floating point.
    table = replicated([[0.1, 0.2]] * 6 + [[0.15]] * 6 + [[0.3], [0.05]])
    model = ProficiencyTest(assigned="median_made")
    (notice,) = notices(model, table)
    assert (model.scale_, set(model.scores_["signal"])) == (0, {"not scored"})
    notices(model.set_params(**notice.remedies[0].parameters), table)
    assert model.scores_["z"].notna().all()


def test_censored_results_are_listed_and_never_scored():
    rows = {"value": [*SOUND, 10, 40, 45, 46], "censored": [None] * 25 + ["<", ">", "<", ""]}
    table = pd.DataFrame(rows, [*range(25), "low", "above", "partly", "partly"])
    extra = {"drop": [], "limit": [10, 40, 45.5], "half": [5, 40, 34.25]}
    for rule, values in extra.items():
        model = ProficiencyTest(assigned="mean", censored=rule, sigma_pt=4)
        assert [notice.labs for notice in notices(model, table)] == [("partly",), ("low",)]
        assert model.assigned_ == pytest.approx(np.mean([*SOUND, *values]))
        assert model.scores_.loc[:, "d":"en"].iloc[25:].isna().all(axis=None)


@pytest.mark.parametrize(
    ("parameters", "columns", "words"),
    [
        ({}, {"include": [True, True, False]}, "too few participants"),
        ({}, {"censored": ["<", "", ""]}, "censored='limit'"),
        ({}, {"censored": ["~", "", ""]}, r"participant 'A' \(row 1 .* censored is '~'"),
        ({}, {"value": [1, np.inf, 2]}, "participant 'B' .* must be finite"),
        ({}, {"value": [1, "<2", 2]}, "'<2', but must be a real number"),
        ({}, {"u": [1, -1, np.nan]}, "u is -1.0"),
        ({}, {"measurand": list("xxy")}, "several measurands"),
        (
            {"censored": "half"},
            {"value": [-1, 2, 3], "censored": ["<", "", ""]},
            "cannot be halved",
        ),
        ({"assigned": 2}, {}, "needs u_assigned"),
        ({"assigned": True, "u_assigned": 0}, {}, "assigned must be a finite number"),
        ({"assigned": "hampel"}, {}, "assigned must be .* 'q_hampel'"),
        ({"assigned": REML()}, {}, "no participant states one"),
        ({"u_assigned": 1}, {}, "only an assigned value that is a number"),
        ({"assigned": "mean", "stop": "iso"}, {}, "only Algorithm A"),
        ({"sigma_pt": "0%"}, {}, "sigma_pt must be"),
        ({"sigma_pt": -1}, {}, "sigma_pt must be"),
        ({"assigned": "mean", "sigma_pt": "5%"}, {"value": [-1, 0, 1]}, "of a value that is 0"),
    ],
)
def test_bad_input_is_refused_by_name(parameters, columns, words):
    with pytest.raises(ValueError, match=words):
        ProficiencyTest(**parameters).fit(pd.DataFrame({"value": [1, 2, 4]} | columns, list("ABC")))


@ignore_caveats
def test_a_pickle_names_only_public_classes_and_keeps_the_fit_as_it_was_made():
    model = ProficiencyTest(assigned=DerSimonianLaird(), sigma_pt="5 %").fit(sample())
    stored = pickle.dumps(model.set_params(sigma_pt=3))
    assert not any(name in stored for name in (b"kcjax._", b"pandas", b"numpy"))
    pd.testing.assert_frame_equal(pickle.loads(stored).scores_, model.scores_)


def test_the_largest_round_needs_little_memory():
    values = np.random.default_rng(6).normal(size=20_001)
    tracemalloc.start()
    model = ProficiencyTest(assigned="q_hampel").fit(values[1:])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
    assert (model.assigned_, model.scale_) == pytest.approx((0, 1), abs=0.03)
    with pytest.raises(ValueError, match="the limit is 20,000"):
        model.fit(values)
