"""CCAUV.V-K1 at 40 Hz, in Toman (2005), Table 2."""

from kcjax import GraybillDeal, datasets


def test_common_mean():
    assert round(GraybillDeal().fit(datasets.load("ccauv_v_k1_40hz")).u_kcrv_, 6) == 0.000128
