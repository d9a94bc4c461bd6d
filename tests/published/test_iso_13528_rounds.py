"""ISO 13528:2022, annex E, as the tests of the package pt13528 transcribe it."""

import numpy as np
import pandas as pd
import pytest
from support import ignore_caveats, replicated

from kcjax import Homogeneity, ProficiencyTest

pytestmark = ignore_caveats

CENSORED = [
    10, 10, 12, 19, 20, 20, 23, 23, 25, 25, 26, 28, 28, 30, 28, 29, 30, 30, 31, 32, 32, 45, 50,
]  # fmt: skip
BELOW = (0, 1, 4, 13, 22)
ARSENIC = [
    [0.185, 0.194], [0.187, 0.189], [0.182, 0.186], [0.188, 0.196], [0.191, 0.181], [0.188, 0.18],
    [0.187, 0.196], [0.177, 0.186], [0.179, 0.187], [0.188, 0.196],
]  # fmt: skip
ATRAZINE = [
    0.04, 0.055, 0.178, 0.202, 0.206, 0.227, 0.228, 0.23, 0.23, 0.235, 0.236, 0.237, 0.243, 0.244,
    0.245, 0.2555, 0.26, 0.264, 0.267, 0.27, 0.273, 0.274, 0.274, 0.278, 0.2811, 0.287, 0.287,
    0.288, 0.289, 0.295, 0.296, 0.311, 0.331, 0.4246,
]  # fmt: skip
MERCURY = [
    0.013, 0.013, 0.0135, 0.014, 0.014, 0.016, 0.017, 0.019, 0.0239, 0.037, 0.039, 0.04, 0.04,
    0.04, 0.0424, 0.044, 0.045, 0.045, 0.046, 0.049, 0.053,
]  # fmt: skip
MERCURY_U = [
    0.003, 0.007, 0.00108, 0.004, 0.0005, 0.003, 0.008, 0.003, 0.0036, 0.013, 0.007, 0.008, 0.03,
    0.01, 0.008, 0.007, 0.007, 0.005, 0.007, 0.0072, 0.007,
]  # fmt: skip
MERCURY_K = [
    2, 2, 1.732, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
]  # fmt: skip
D_PERCENT = [
    -70.5, -70.5, -69.3, -68.2, -68.2, -63.6, -61.4, -56.8, -45.7, -15.9, -11.4, -9.1, -9.1, -9.1,
    -3.6, 0, 2.3, 2.3, 4.5, 11.4, 20.5,
]  # fmt: skip
Z = [
    -4.7, -4.7, -4.62, -4.55, -4.55, -4.24, -4.09, -3.79, -3.05, -1.06, -0.76, -0.61, -0.61,
    -0.61, -0.24, 0, 0.15, 0.15, 0.3, 0.76, 1.36,
]  # fmt: skip
Z_PRIME = [
    -3.99, -3.99, -3.93, -3.86, -3.86, -3.6, -3.47, -3.22, -2.59, -0.9, -0.64, -0.51, -0.51,
    -0.51, -0.21, 0, 0.13, 0.13, 0.26, 0.64, 1.16,
]  # fmt: skip
ZETA = [
    -7.1, -5.75, -7.35, -6.58, -7.3, -6.41, -4.71, -5.73, -4.49, -0.91, -0.93, -0.7, -0.26, -0.62,
    -0.28, 0, 0.19, 0.21, 0.37, 0.92, 1.67,
]  # fmt: skip
EN = [
    -3.55, -2.88, -3.69, -3.29, -3.65, -3.21, -2.36, -2.86, -2.24, -0.46, -0.46, -0.35, -0.13,
    -0.31, -0.14, 0, 0.09, 0.1, 0.19, 0.46, 0.83,
]  # fmt: skip


@pytest.mark.parametrize(
    ("censored", "stop", "expected"),
    [
        ("limit", "iso", (26.01, 7.23)),
        ("drop", "iso", (26.81, 5.29)),
        ("half", "converge", (23.95, 8.6)),
    ],
)
def test_censored_results_of_table_e1(censored, stop, expected):
    signs = ["<" if row in BELOW else "" for row in range(len(CENSORED))]
    table = pd.DataFrame({"value": CENSORED, "censored": signs})
    model = ProficiencyTest(censored=censored, stop=stop).fit(table)
    # The printed x* of the last column is 0.01 short of the limit, and its s* is at the limit.
    assert model.assigned_ == pytest.approx(expected[0], abs=0.005 if stop == "iso" else 0.01)
    assert model.scale_ == pytest.approx(expected[1], abs=0.005)
    assert tuple(np.flatnonzero(model.scores_["z"].isna())) == BELOW


def test_homogeneity_of_example_e2():
    model = Homogeneity(sigma_pt="15%").fit(replicated(ARSENIC))
    assert (model.repeatability_, model.s_bb_) == pytest.approx((0.00556, 0.0006), abs=5e-6)
    assert model.homogeneous_ is True


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"stop": "iso"}, (0.2570, 0.0395, 0.0085)),
        ({"assigned": "median_niqr"}, (0.2620, 0.0402, 0.0086)),
        ({"assigned": "q_hampel"}, (0.2600, 0.0426, 0.0091)),
        ({"assigned": "mean"}, (0.2588, 0.0337, 0.0061)),
    ],
)
def test_assigned_values_of_table_e5(parameters, expected):
    include = np.ones(len(ATRAZINE), bool)
    if parameters == {"assigned": "mean"}:
        include[[0, 1, 33]] = False
    model = ProficiencyTest(**parameters).fit(ATRAZINE, include=include)
    assert (model.assigned_, model.scale_, model.u_assigned_) == pytest.approx(expected, abs=5e-5)


def test_scores_of_table_e7():
    table = pd.DataFrame({"value": MERCURY, "u": np.divide(MERCURY_U, MERCURY_K), "k": MERCURY_K})
    scores = ProficiencyTest(assigned=0.044, u_assigned=0.0041, sigma_pt=0.0066).fit(table).scores_
    np.testing.assert_allclose(scores["d_percent"], D_PERCENT, atol=0.05)
    for name, expected in {"z": Z, "z_prime": Z_PRIME, "zeta": ZETA, "en": EN}.items():
        np.testing.assert_allclose(scores[name], expected, atol=0.005)
