"""A reference value for each result."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import kcjax
from kcjax import AssignedValue, ConsensusWarning, GraybillDeal, LeastSquares
from kcjax._cli.app import app

D = np.array([0.1, -0.2, 0.15, 1.3])
U, U_REF = np.array([0.3, 0.12, 0.4, 0.15]), np.array([0.04, 0.05, 0.09, 0.08])
U_D = np.sqrt(U**2 + U_REF**2)


@pytest.fixture
def cylinders():
    reference = np.array([380.0, 391.5, 372.25, 402.0])
    columns = {"value": reference + D, "u": U, "reference": reference, "u_reference": U_REF}
    return pd.DataFrame(columns, pd.Index(list("ABCD"), name="lab"))


@pytest.mark.parametrize("doe", ["mra", "independent", "leave_one_out"])
def test_each_result_is_compared_with_its_own(cylinders, doe):
    model = AssignedValue(doe=doe, coverage_factor=2).fit(cylinders)
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert each.doe_["d"].to_numpy() == pytest.approx(D)
        assert each.doe_["U_d"].to_numpy() == pytest.approx(2 * U_D)
        assert each.doe_[list(cylinders)].equals(cylinders)
        assert np.isnan([each.kcrv_, each.u_kcrv_, each.U_kcrv_, *each.interval_]).all()
        assert "each result has its own" in each.summary()
        assert "n/a" not in each.summary()
    least = np.sqrt(1.3**2 / 4 - 0.08**2)
    assert model.supported_u_.to_numpy() == pytest.approx([*U[:3], least])
    mean = np.average(D, weights=U_D**-2)
    assert model.consistency_.q == pytest.approx(np.sum(((D - mean) / U_D) ** 2))


def test_a_pair_has_four_variances_and_only_the_results_are_correlated(cylinders):
    model = AssignedValue().fit(cylinders, correlation={("A", "B"): 0.5})
    pairs = model.bilateral_doe_
    assert pairs.loc[("A", "B"), "d"] == pytest.approx(0.3)
    assert pairs.loc[("A", "B"), "u_d"] ** 2 == pytest.approx(U_D[:2] @ U_D[:2] - U[0] * U[1])
    assert pairs.loc[("C", "D"), "u_d"] ** 2 == pytest.approx(U_D[2:] @ U_D[2:])
    assert model.doe_["u_d"].to_numpy() == pytest.approx(U_D)


def test_new_results_are_scored_against_their_own(cylinders):
    model = AssignedValue().fit(cylinders[:2])
    assert model.score(cylinders[2:]) == pytest.approx(stats.norm.logpdf(D, 0, U_D)[2:].mean())
    with pytest.raises(ValueError, match="columns reference and u_reference"):
        model.score(cylinders[["value", "u"]])


def test_rows_that_are_alike_give_each_measurand_its_value(cylinders):
    plain = cylinders.assign(value=5 + D, reference=5.0, u_reference=0.1)
    model = AssignedValue().fit(plain)
    assert (model.kcrv_, model.u_kcrv_, model.value) == (5.0, 0.1, None)
    assert pickle.loads(pickle.dumps(model)).doe_.equals(model.doe_)
    both = pd.concat([plain.assign(measurand="Pb"), cylinders.assign(measurand="CO2")])
    values, doe = kcjax.fit_groups(AssignedValue(), both)
    assert values["kcrv"].tolist() == pytest.approx([5.0, np.nan], nan_ok=True)
    assert list(values.attrs["facts"]) == ["CO2"]
    assert doe["u_d"].to_numpy() == pytest.approx([*np.hypot(U, 0.1), *U_D])
    assert doe["reference"].tolist() == both["reference"].tolist()


@pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")
@pytest.mark.parametrize("method", [GraybillDeal(), LeastSquares(), AssignedValue(value=380, u=1)])
def test_whatever_does_not_use_the_columns_says_so(cylinders, method):
    with pytest.warns(ConsensusWarning, match="The table('s| gives a) reference value"):
        method.fit(cylinders)


def test_citations_are_no_reference_values(cylinders):
    table = cylinders.assign(value=D / 10, reference="Smith (2020)")
    assert GraybillDeal().fit(table).kcrv_ == pytest.approx(np.average(D / 10, weights=U**-2))


def test_what_is_missing_or_doubled_is_refused(cylinders):
    bare = cylinders.drop(columns="u_reference")
    assert AssignedValue(u=0).fit(bare).doe_["u_d"].to_numpy() == pytest.approx(U)
    for method, table, words in [
        (AssignedValue(), bare, "have no uncertainty"),
        (AssignedValue(u=0.1), cylinders, "given twice"),
        (AssignedValue(), cylinders.assign(reference=[1, np.nan, 2, 3]), "'B': reference is nan"),
        (AssignedValue(), cylinders.assign(u_reference=-U), "'A': u_reference is -0.3"),
    ]:
        with pytest.raises(ValueError, match=words):
            method.fit(table)
    with pytest.raises(ValueError, match="each result has its own"):
        kcjax.diagnose(AssignedValue().fit(cylinders))


def test_the_commands_say_why_there_is_no_reference_value(cylinders, tmp_path):
    plain = cylinders.assign(value=5 + D, reference=5.0, u_reference=0.1, measurand="Pb")
    pd.concat([plain, cylinders.assign(measurand="CO2")]).to_csv(file := tmp_path / "gas.csv")
    words = [str(file), "--method", "assigned-value"]
    lead, gas = json.loads(CliRunner().invoke(app, ["fit", *words, "--json"]).stdout)["measurands"]
    assert (lead["kcrv"], lead["warnings"], gas["kcrv"], gas["warnings"]) == (5.0, [], None, [])
    assert "each result has its own" in gas["facts"][0]["text"]
    page = tmp_path / "gas.html"
    CliRunner().invoke(app, ["report", *words, "--compare", "none", "-o", str(page)])
    assert "one for each result" in (text := page.read_text("utf-8"))
    assert "n/a" not in text
    diagnosis = ["diagnose", *words, "--trials", "0", "--skip-unfittable", "--json"]
    (skipped,) = json.loads(CliRunner().invoke(app, diagnosis).stdout)["skipped"]
    assert skipped["measurand"] == "CO2"
