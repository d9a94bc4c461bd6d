"""Levenson et al. (2000), section 4 and appendix B: mercury from two laboratories."""

import numpy as np
import pytest

from kcjax import BOB, BayesianBOB, GraybillDeal, datasets

MERCURY = datasets.load("mercury_two_labs")


def test_step_1_each_laboratory():
    alone = [GraybillDeal().fit(MERCURY.loc[[lab]]) for lab in MERCURY.index]
    assert [round(model.u_kcrv_, 4) for model in alone] == [0.0081, 0.0019]
    assert [round(model.dof_, 1) for model in alone] == [14.4, 19]


def test_step_2_between_methods():
    between = BOB().fit(MERCURY).budget_.loc["between"]
    assert (round(between["u"], 4), round(between["dof"], 1)) == (0.0167, 24.0)


def test_step_3_combining():
    model = BOB().fit(MERCURY)
    within = model.budget_.loc["within"]
    assert (round(within["u"], 4), round(within["dof"], 1)) == (0.0042, 16.0)
    assert (round(model.kcrv_, 3), round(model.u_kcrv_, 3)) == (0.339, 0.017)
    assert round(model.dof_, 1) == 27.0
    # The paper prints 0.036, the product of its rounded 2.1 and 0.017.
    assert round((model.interval_[1] - model.kcrv_) / model.u_kcrv_, 1) == 2.1


def test_the_bayesian_model_matches_the_papers_simulation():
    model = BayesianBOB().fit(MERCURY)
    assert (round(model.kcrv_, 3), round(model.u_kcrv_, 3)) == (0.339, 0.018)


def test_the_bayesian_model_has_the_exact_variance_of_equation_26():
    x, s, n = np.array([0.368, 0.310]), np.array([0.011, 0.0086]), np.array([4, 20])
    exact = (x[0] - x[1]) ** 2 / 12 + np.sum((n - 1) / (n - 3) * s**2 / n) / 3
    assert BayesianBOB().fit(x, s / np.sqrt(n), n=n).u_kcrv_ ** 2 == pytest.approx(exact, rel=1e-10)
