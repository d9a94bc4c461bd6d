import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from support import pcb

from kcjax import AssignedValue, ConsensusWarning, compare, fit_batch, fit_groups


def test_no_result_enters_the_value_or_its_uncertainty():
    model = AssignedValue(value=33.1, u=0.4, dof=7).fit(pcb(), include=pcb().index != "NRC")
    assert (model.kcrv_, model.u_kcrv_, model.tau_, model.dof_) == (33.1, 0.4, 0, 7)
    assert model.interval_ == pytest.approx(stats.t.interval(0.95, 7, 33.1, 0.4))
    np.testing.assert_allclose(model.doe_["d"], pcb()["value"] - 33.1)
    np.testing.assert_allclose(model.doe_["u_d"], np.hypot(pcb()["u"], 0.4))
    assert "given from outside" in model.summary()
    assert model.score([34.0], [0.3]) == pytest.approx(stats.norm.logpdf(34, 33.1, 0.5))


def test_one_laboratory_is_enough_and_the_value_keeps_every_bit():
    model = AssignedValue(value=0.1, u=0).fit([0.7], [0.3])
    assert (model.kcrv_, model.interval_) == (0.1, (0.1, 0.1))
    assert model.doe_[["d", "u_d"]].iloc[0].tolist() == pytest.approx([0.6, 0.3])


def test_correlations_change_only_what_compares_laboratories():
    model = AssignedValue(value=1.0, u=0.4).fit([1.0, 1.3], 0.3, correlation={(1, 2): 0.5})
    assert model.doe_["u_d"].tolist() == pytest.approx([0.5, 0.5])
    assert model.bilateral_doe_["u_d"].tolist() == pytest.approx([0.3, 0.3])
    assert model.consistency_.q == pytest.approx(1)


def test_without_a_value_it_can_be_listed_but_never_fitted():
    bare = clone(AssignedValue())
    row = compare(pcb(), methods=[bare]).iloc[0]
    assert np.isnan(row["kcrv"])
    assert "AssignedValue needs value and u" in row["note"]
    with pytest.raises(ValueError, match="needs u:"):
        AssignedValue(value=1.0).fit(pcb())
    with pytest.raises(ValueError, match="needs value and u"):
        fit_batch(bare, [[1.0, 2.0]], 0.1)
    with pytest.raises(ValueError, match="needs value and u"):
        fit_groups(bare, pcb().assign(measurand="PCB 28"))
    with jax.enable_x64(True), pytest.raises(ValueError, match="needs value and u"):
        bare.to_jax()(np.ones(2), np.ones(2))


@pytest.mark.parametrize("bad", [{"value": np.inf}, {"value": np.nan}, {"u": -1}, {"dof": 0}])
def test_bad_parameters_are_refused(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be a (finite )?number"):
        AssignedValue(**{"value": 33.0, "u": 0.4} | bad).fit(pcb())


def test_a_value_that_belongs_to_another_measurand_is_noticed():
    table = pd.DataFrame({"value": [1.0, 1.1, 0.9, 7.0, 7.1, 6.9], "u": 0.1}, index=list("ABCABC"))
    with pytest.warns(ConsensusWarning) as caught:
        fit_groups(AssignedValue(value=1.0, u=0.1), table.assign(measurand=["Pb"] * 3 + ["Cd"] * 3))
    shared, far = (str(each.message) for each in caught)
    assert "used for all 2 measurands" in shared
    assert "'Cd': Every result is more than 5" in far


def test_a_wild_result_is_not_said_to_inflate_the_assigned_uncertainty():
    model = AssignedValue(value=10.0, u=1.0).fit([10.0, 10.1, 9.9, 10.05, 9.95, 100.0], 0.1)
    assert "Warning" not in model.summary()
