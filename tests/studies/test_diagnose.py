import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support import build, every_method, ignore_caveats, pcb, sample

from kcjax import (
    ArithmeticMean,
    AssignedValue,
    DerSimonianLaird,
    GraybillDeal,
    HierarchicalBayes,
    LeastSquares,
    Median,
    SupraBayes,
    designs,
    diagnose,
    simulate,
)
from kcjax._estimators.base import analysis_of
from kcjax._studies.diagnose import _plan

pytestmark = ignore_caveats


def assert_near(table, name, expected):
    assert (np.abs(table[name] - expected) <= 3.5 * table[f"{name}_se"] + 1e-3).all()


@pytest.mark.parametrize("doe", ["mra", "leave_one_out", "independent"])
@pytest.mark.parametrize("r", [0.0, 0.7])
def test_the_simulation_matches_the_exact_figures_of_a_linear_method(doe, r):
    x, u, correlation = [0, 1, -1, 0.5], np.array([0.5, 0.7, 1, 1]), np.eye(4)
    correlation[2, 3] = correlation[3, 2] = r
    model = GraybillDeal(doe=doe).fit(x, u, correlation=correlation)
    found = diagnose(model)
    table, stated = found.coverage, correlation * np.outer(u, u)

    def weights(kept):
        found = np.zeros(4)
        found[kept] = np.linalg.solve(stated[np.ix_(kept, kept)], np.ones(kept.sum()))
        return found / found.sum()

    def beyond(row, limit):
        return 2 * stats.norm.sf(
            limit / np.sqrt(row @ stated @ row + table["tau"] ** 2 * (row @ row))
        )

    everyone = np.ones(4, bool)
    assert_near(table, "coverage", 1 - beyond(weights(everyone), 1.959964 * model.u_kcrv_))
    rows = [own - weights(own == 0 if doe == "leave_one_out" else everyone) for own in np.eye(4)]
    exact = np.array([*map(beyond, rows, model.doe_["U_d"])])
    assert_near(table, "false_alarms", exact.mean(axis=0))
    error = np.sqrt(exact * (1 - exact) / (500 if doe == "leave_one_out" else 2000))
    assert (np.abs(found.false_alarms_by_lab.to_numpy() - exact) <= 3.5 * error + 1e-3).all()


@pytest.mark.parametrize("scale", [0.3475, 0.3481])
def test_close_agreement_does_not_make_a_dark_uncertainty_of_0_certain(scale):
    u = np.array([0.1, 1, 1, 1, 1])
    found = diagnose(GraybillDeal().fit(scale * np.array([0, -1, -1, 1, 1]), u))
    weights = u**-2 / np.sum(u**-2)
    spread = np.sqrt(weights**2 @ (u**2 + 0.5**2))
    exact = 1 - 2 * stats.norm.sf(1.959964 * np.sum(u**-2) ** -0.5 / spread)
    assert found.coverage["tau"].iloc[-1] == pytest.approx(0.5)
    assert_near(found.coverage[-1:], "coverage", exact)
    assert "too narrow" in found.worries[0]


def test_a_sound_fit():
    model = DerSimonianLaird().fit(pcb())
    found = diagnose(model)
    taus = found.coverage["tau"]
    assert (taus.iloc[0], taus.iloc[-1]) == pytest.approx(model.tau_interval_)
    assert model.tau_ in taus.tolist()
    # A plain NumPy simulation of the published formulas gives this laboratory 11 % at τ = 3.6.
    assert [worry.labs for worry in found.worries] == [("IRMM",)]
    assert (
        "nothing to worry about" in diagnose(DerSimonianLaird(calibrated=True).fit(pcb())).verdict
    )
    assert found.coverage.equals(diagnose(model).coverage)
    assert not found.coverage.equals(diagnose(model, random_state=1).coverage)
    others = DerSimonianLaird(doe="leave_one_out").fit(pcb()).doe_["en"]
    np.testing.assert_allclose(found.influence["en"], others)
    for lab, row in found.influence.iterrows():
        refit = DerSimonianLaird().fit(pcb().drop(lab))
        assert (row["kcrv"], row["tau"]) == pytest.approx((refit.kcrv_, refit.tau_))


def test_a_dominant_laboratory_is_a_worry_until_it_is_calibrated():
    x, u = [0, 0.5, -0.8, 1.2, -0.3], [0.1, 1, 1, 1, 1]
    found = diagnose(DerSimonianLaird().fit(x, u))
    assert found.coverage["coverage"].min() < 0.82
    assert "too narrow" in found.worries[0]
    assert "calibrated=True" in found.worries[0]
    cured = diagnose(DerSimonianLaird(calibrated=True).fit(x, u), n_trials=500)
    assert not any("too narrow" in worry for worry in cured.worries)


def test_one_laboratory_that_fails_too_often_is_not_lost_in_the_mean():
    x, u = [0, 0.5, -0.8, 1.2, -0.3, 0.4, -0.6, 0.9], [0.1] + [1] * 7
    found = diagnose(ArithmeticMean().fit(x, u))
    assert found.coverage["false_alarms"].max() < 0.05
    assert found.false_alarms_by_lab.loc[1].max() > 0.1
    (worry,) = found.worries
    assert worry.labs == ("1",)
    (remedy,) = worry.remedies
    assert remedy.method == "DerSimonianLaird"
    assert not diagnose(DerSimonianLaird(**remedy.parameters).fit(x, u)).worries


@pytest.mark.parametrize(
    ("model", "last", "words"),
    [
        (DerSimonianLaird(dark_uncertainty=False), 11.0, "price of leaving τ out"),
        (DerSimonianLaird(), 1000.0, "No laboratory can fail"),
        (DerSimonianLaird(), 1000.0, "hides its own deviation"),
    ],
)
def test_the_remedy_of_a_worry_ends_it(model, last, words):
    def worries(method, exclude=()):
        include = [lab not in exclude for lab in "ABCD"]
        method.fit([10, 10.1, 9.9, last], 0.1, labels=list("ABCD"), include=include)
        return [worry for worry in diagnose(method, n_trials=500).worries if words in worry]

    (worry,) = worries(model)
    assert "=" not in worry.spelled("plain")
    (remedy,) = worry.remedies
    assert not worries(clone(model).set_params(**remedy.parameters), remedy.exclude)


def test_a_wild_result_among_four():
    model = DerSimonianLaird().fit([10, 10.1, 9.9, 1000], 0.1, labels=["A", "B", "C", "<D>"])
    before, summary = model.summary(), diagnose(model).summary()
    for words in ("No laboratory can fail", "'<D>' hides its own deviation", "Warning: "):
        assert words in summary
    assert "<D>" not in summary._repr_html_()
    assert model.summary() == before


def test_an_assigned_value_has_an_error_of_its_own():
    model = AssignedValue(value=10.0, u=0.5, dof=4).fit(sample()[["value", "u"]])
    assert_near(diagnose(model).coverage, "coverage", 0.95)


def test_simulated_degrees_of_equivalence_get_fewer_trials():
    found = diagnose(Median(n_draws=400).fit(sample()), n_trials=200)
    assert "counted in 10 trials" in found.summary()
    assert found.coverage.notna().all(axis=None)


def test_slow_methods_get_fewer_trials_but_some():
    found = diagnose(HierarchicalBayes().fit(np.linspace(0, 4, 25), 1.0))
    assert found.n_trials == 100
    assert "counted in 4 trials" in found.summary()
    assert found.coverage.notna().all(axis=None)
    analysis = analysis_of(SupraBayes().fit(pcb()))
    assert _plan(analysis, analysis.method, None).n_trials == 100


def test_too_little_to_test():
    found = diagnose(DerSimonianLaird().fit([1, 2], 1.0), n_trials=0)
    assert found.coverage.empty
    assert found.influence.isna().all(axis=None)
    assert all(words in found.summary() for words in ("Nothing was simulated", "too few"))
    assert "nothing to worry" not in found.verdict
    assert diagnose(GraybillDeal().fit([1.0], [1.0])).coverage["tau"].tolist() == [0]


def test_refusals():
    with pytest.raises(NotFittedError):
        diagnose(DerSimonianLaird())
    with pytest.raises(TypeError, match="one result for each laboratory"):
        diagnose(LeastSquares())
    with pytest.raises(ValueError, match="n_trials"):
        diagnose(DerSimonianLaird().fit(pcb()), n_trials=1)


def test_a_design_keeps_its_correlations():
    table = pd.DataFrame({"value": 0.0, "u": [1.0] * 4})
    for design in (
        designs.LikeTable(table, correlation=0.64 + 0.36 * np.eye(4)),
        designs.LikeTable(table.assign(shared_standard=0.8, dof=30)),
    ):
        found = simulate(GraybillDeal(), design, n_trials=2000).iloc[0]
        assert found["mse"] == pytest.approx(0.64 + 0.36 / 4, abs=3.5 * found["mse_se"])
        assert found["variance"] == pytest.approx(0.64 + 0.36 / 4, rel=0.01)
        with pytest.raises(ValueError, match="cannot use correlations"):
            simulate(Median(), design, n_trials=10)


@every_method
@pytest.mark.thorough(partly=True)
def test_every_method(method, request):
    if method is not SupraBayes and not request.config.getoption("--thorough"):
        pytest.skip("slow to compile: run with --thorough")
    found = diagnose(build(method).fit(sample()), n_trials=8)
    assert found.coverage.notna().all(axis=None)
    assert found.influence.notna().all(axis=None)
