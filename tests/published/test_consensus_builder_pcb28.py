"""The NIST Consensus Builder user's manual (2020), Exhibit 7: PCB 28 by MCMC."""

import pytest
from support import pcb

from kcjax import HierarchicalBayes


def test_hierarchical_bayes():
    model = HierarchicalBayes().fit(pcb())
    assert (model.kcrv_, model.u_kcrv_, model.tau_) == pytest.approx((33.6, 0.79, 1.68), abs=0.015)
