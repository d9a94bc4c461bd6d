import os

import jax
import numpy as np
import pandas as pd
import pytest
from support import every_method, hard_problems, ignore_caveats, pcb, run_python, sample

from kcjax import (
    REML,
    AssignedValue,
    ConsensusWarning,
    DerSimonianLaird,
    Fairweather,
    GraybillDeal,
    Median,
    NISTDecisionTree,
    fit_batch,
    fit_groups,
)
from kcjax._engine import chunks
from kcjax._kernels import tasks
from kcjax._kernels.labs import Results


def test_many_chunks_keep_their_order(capsys):
    x, u = hard_problems(40_001, seed=0, labs=7)
    x[::5, 3] = np.nan
    found = fit_batch(GraybillDeal(), x, u, progress=True)
    weights = np.where(np.isnan(x), 0, u**-2)
    np.testing.assert_allclose(found.kcrv, np.nansum(weights * x, 1) / weights.sum(1), atol=1e-13)
    np.testing.assert_allclose(found.u_kcrv, weights.sum(1) ** -0.5)
    assert "100%" in capsys.readouterr().err


def test_small_rows_give_nan_and_one_warning():
    x = [[1, 2, 3], [1, np.nan, np.nan], [np.nan] * 3, [4, 5, 6]]
    with pytest.warns(ConsensusWarning, match="Too few laboratories in 2 of the rows") as caught:
        found = fit_batch(DerSimonianLaird(), x, 1.0)
    assert len(caught) == 1
    np.testing.assert_allclose(found.kcrv, [2, np.nan, np.nan, 5])
    assert np.isnan(found.interval[1:3]).all()
    assert list(found.converged) == [True, False, False, True]


def test_an_empty_batch():
    assert fit_batch(REML(), np.empty((0, 5)), 1.0).interval.shape == (0, 2)


@pytest.mark.parametrize(
    ("field", "number", "message"),
    [
        ("values", np.inf, "value is inf"),
        ("uncertainties", 0, "u is 0.0"),
        ("uncertainties", np.nan, "u is nan"),
        ("type_b", 9, "type_b is 9.0"),
        ("dof", 2, "dof is 2.0, but Fairweather"),
        ("include", 2, "include is 2.0"),
    ],
)
def test_bad_input_names_the_row(field, number, message):
    given = {"values": 0.0, "uncertainties": 1.0, "type_b": 0.0, "dof": 9.0, "include": 1.0}
    given = {name: np.full((50_000, 3), fill) for name, fill in given.items()}
    given[field][49_000, 1] = number
    with pytest.raises(ValueError, match=f"row 49000, column 1: {message}"):
        fit_batch(Fairweather(), **given)


def test_bad_shapes_and_estimators():
    with pytest.raises(ValueError, match=r"shape \(comparisons, laboratories\)"):
        fit_batch(REML(), [1, 2, 3], 1.0)
    with pytest.raises(ValueError, match="does not broadcast"):
        fit_batch(REML(), np.ones((4, 3)), np.ones(4))
    with pytest.raises(ValueError, match="row 1: Fairweather needs n or dof"):
        fit_batch(Fairweather(), np.ones((2, 3)), 1.0, dof=[[5], [np.nan]])
    with pytest.raises(TypeError, match="expected an estimator"):
        fit_batch(REML, np.ones((4, 3)), 1.0)


def test_frames_are_matched_by_label():
    x = pd.DataFrame([[10.0, 15.0], [0.0, 5.0]], ["Pb", "Cd"], ["A", "B"])
    u = pd.DataFrame([[3.0, 4.0], [1.0, 1.0]], x.index, x.columns)
    frame = fit_batch(GraybillDeal(), x, u.iloc[::-1, ::-1]).to_frame()
    assert frame["kcrv"].to_dict() == pytest.approx({"Pb": 11.8, "Cd": 2.5})
    assert list(frame) == ["kcrv", "u_kcrv", "tau", "low", "high", "converged"]
    assert fit_batch(GraybillDeal(), x, u.iloc[0, ::-1]).kcrv == pytest.approx([11.8, 1.8])


def long_table():
    parts = {
        "Pb": sample(),
        "Cd": sample()[2:] * [-2, 1, 1, 1],
        "Hg": pd.concat([sample(), sample().rename(str.lower)]),
    }
    table = pd.concat([part.assign(measurand=name) for name, part in parts.items()])
    return table.sample(frac=1, random_state=0).assign(include=lambda table: table.index != "D")


@pytest.mark.parametrize(
    "estimator",
    [DerSimonianLaird(), DerSimonianLaird(doe="leave_one_out"), Median(n_draws=200)],
    ids=repr,
)
def test_groups_match_fit(estimator):
    table = long_table()
    references, doe = fit_groups(estimator, table)
    assert list(references.index) == list(table["measurand"].unique())
    np.testing.assert_array_equal(doe["value"], table["value"])
    for name, part in table.groupby("measurand"):
        model = estimator.fit(part)
        expected = [model.kcrv_, model.u_kcrv_, model.tau_, *model.interval_, True]
        assert list(references.loc[name]) == pytest.approx(expected)
        pd.testing.assert_frame_equal(doe.xs(name), model.doe_)


def test_groups_name_their_faults():
    table = pd.DataFrame({"gas": ["CO", "CO", "NO"], "lab": list("ABA"), "value": [1.0, 2.0, 1.0]})
    table["u"] = 1.0
    with pytest.warns(ConsensusWarning, match="1 of the groups .'NO'"):
        references, doe = fit_groups(DerSimonianLaird(), table.set_index(["gas", "lab"]), by="gas")
    assert np.isnan([references.loc["NO", "kcrv"], doe.loc[("NO", "A"), "d"]]).all()
    with pytest.raises(ValueError, match="gas 'NO', laboratory 'A': u is 0"):
        fit_groups(GraybillDeal(), table.assign(u=[1, 1, 0]), by="gas")
    with pytest.raises(ValueError, match="gas 'CO': the label 'A' is repeated"):
        fit_groups(GraybillDeal(), table.assign(lab="A"), by="gas")
    with pytest.raises(ValueError, match="no column 'measurand'"):
        fit_groups(GraybillDeal(), pcb())


@every_method
@ignore_caveats
def test_kernels_lower_for_cuda_and_call_nothing_on_the_host(method):
    # The tree has no kernel but that of the method that it chooses.
    estimator = method().fit(pcb()).estimator_ if method is NISTDecisionTree else method()
    block = np.ones((1, 8, 2))
    extra = tuple(block for _ in estimator._extra(None, 8))
    rows = Results(block, block, block, block, block, block > 0, extra)
    mapped = chunks._mapped(tasks.headline, tuple(jax.local_devices()[:1]))
    with jax.enable_x64(True):
        exported = jax.export.export(jax.jit(mapped), platforms=["cuda"])(
            (estimator._kernel(),), rows
        )
    assert exported.platforms == ("cuda",)
    assert "custom_call" not in exported.mlir_module()


def test_four_devices_give_the_results_of_one():
    script = (
        "import jax, kcjax, numpy as np\n"
        "x = np.random.default_rng(0).normal(size=(300, 6))\n"
        "u = np.linspace(0.2, 1, 6)\n"
        "resampled = kcjax.DerSimonianLaird(uncertainty='bootstrap', n_draws=500).fit(x[0], u)\n"
        "found = [*kcjax.fit_batch(kcjax.REML(), x, u).tau, *resampled.doe_['U_d']]\n"
    )
    environment = os.environ | {"XLA_FLAGS": "--xla_force_host_platform_device_count=4"}
    printed = run_python("-c", script + "print(jax.device_count(), *found)", env=environment)
    exec(script, here := {})
    assert list(map(float, printed.split())) == pytest.approx([4, *here["found"]], rel=1e-10)


def test_one_assigned_value_for_several_groups_is_named_once():
    table = pd.DataFrame({"measurand": ["Pb", "Pb", "Cd"], "value": [1, 2, 3], "u": 1}, list("ABA"))
    with pytest.warns(ConsensusWarning, match="used for all 2 measurands") as caught:
        fit_groups(AssignedValue(value=1.0, u=0.1), table)
    assert len(caught) == 1
    assert fit_groups(AssignedValue(value=1.0, u=0.1), table[:2]).doe["d"].tolist() == [0, 1]
