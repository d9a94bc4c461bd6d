"""The expanded uncertainty of the reference value, and the uncertainty that a result supports."""

import numpy as np
import pytest
from scipy import stats
from support import build, every_method, ignore_caveats, pcb, sample

from kcjax import AssignedValue, DerSimonianLaird, GraybillDeal, LeastSquares, LinearPool

pytestmark = ignore_caveats


@every_method
@pytest.mark.thorough
def test_every_method_has_both(method):
    model = build(method).fit(sample())
    assert model.U_kcrv_ == pytest.approx(np.ptp(model.interval_) / 2)
    others = build(method).fit(sample(), include=sample().index != "E")
    least = ((12.5 - others.kcrv_) / stats.norm.ppf(0.975)) ** 2 - others.u_kcrv_**2
    assert model.supported_u_["E"] == pytest.approx(max(0.75**2, least) ** 0.5)


def test_a_far_value_costs_no_digit():
    model = GraybillDeal(coverage_factor=2).fit([429228004229873.25, 429228004229873.5], [0.3, 0.4])
    assert model.U_kcrv_ == pytest.approx(0.48, rel=1e-12)


def test_with_the_supported_uncertainty_a_weighted_mean_just_passes():
    method = GraybillDeal(coverage_factor=2)
    table = pcb()[["value", "u"]]
    supported = method.fit(table).supported_u_
    raised = supported[supported > table["u"]]
    assert len(raised) > 1
    for lab, u in raised.items():
        refit = method.fit(table.assign(u=table["u"].mask(table.index == lab, u)))
        assert abs(refit.doe_.loc[lab, "en"]) == pytest.approx(1)


def test_a_circulation_with_one_result_each_is_a_weighted_mean():
    table = pcb()[["value", "u"]]
    circulated, mean = LeastSquares().fit(table), GraybillDeal().fit(table)
    assert circulated.supported_u_.to_numpy() == pytest.approx(mean.supported_u_.to_numpy())
    assert circulated.U_kcrv_ == pytest.approx(mean.U_kcrv_)


def test_too_few_others_give_no_number():
    assert DerSimonianLaird().fit([1.0, 9.0], 1.0).supported_u_.isna().all()
    alone = AssignedValue(value=0, u=3, coverage_factor=2).fit([10.0], [1.0])
    assert alone.supported_u_.tolist() == pytest.approx([4])


def test_an_interval_that_is_not_symmetric_is_said_to_be():
    assert "not symmetric" in LinearPool().fit([0.0, 0.1, 5.0], 1.0).summary()
    assert "not symmetric" not in GraybillDeal().fit([0.0, 0.1, 5.0], 1.0).summary()
