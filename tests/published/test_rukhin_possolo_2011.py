"""Rukhin and Possolo (2011), Table 1, which divides by p."""

import pytest
from support import pcb

from kcjax import GraybillDeal, LaplaceRandomEffects


def test_laplace_random_effects():
    model = LaplaceRandomEffects(ddof=0).fit(pcb())
    assert (model.kcrv_, model.u_kcrv_, model.beta_) == pytest.approx((33.6, 0.74, 1.23), abs=0.006)


def test_weighted_average():
    model = GraybillDeal().fit(pcb())
    assert (round(model.kcrv_, 1), round(model.u_kcrv_, 2)) == (33.3, 0.18)
