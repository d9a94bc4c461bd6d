"""ISO 5725-2:2019, annex C, as unilker/uncertainty transcribes it, and other precision studies."""

import numpy as np
import pytest
from support import ignore_caveats, replicated

from kcjax import Precision

pytestmark = ignore_caveats

SULFUR_2 = [
    [1.2, 1.18, 1.23, 1.21], [1.22, 1.21, 1.22], [1.28, 1.31, 1.3], [1.23, 1.18, 1.2],
    [1.31, 1.22, 1.22, 1.24], [1.39, 1.36, 1.37], [1.2, 1.26, 1.26], [1.24, 1.22, 1.3],
]  # fmt: skip
SULFUR_4 = [
    [3.26, 3.26, 3.2, 3.24], [3.2, 3.2, 3.2], [3.37, 3.36, 3.38], [3.16, 3.22, 3.23],
    [3.2, 3.19, 3.18, 3.27, 3.24], [3.27, 3.31, 3.29], [3.27, 3.24, 3.23], [3.25, 3.26, 3.26],
]  # fmt: skip
PITCH_1 = [
    [91, 89.6], [89.7, 89.8], [88, 87.5], [89.2, 88.5], [89, 90], [88.5, 90.5], [88.9, 88.2],
    [90.1, 88.4], [86, 85.8], [87.6, 84.4], [88.2, 87.4], [91, 90.4], [87.5, 87.8], [87.5, 87.6],
    [88.8, 85],
]  # fmt: skip
GLUCOSE_3 = [
    [132.66, 133.83, 133.1], [132.92, 136.9, 136.4], [132.61, 135.8, 135.36],
    [138.5, 148.3, 135.69], [131.9, 134.14, 133.76], [137.21, 135.14, 137.5],
    [130.97, 131.59, 134.92], [135.46, 135.14, 133.63],
]  # fmt: skip
GLUCOSE_H = [
    -0.732790085403, 0.0993055285935, -0.208180784271, 2.14126565525, -0.706434115729,
    0.554887290103, -0.997604828319, -0.150448660223,
]  # fmt: skip
GLUCOSE_K = [
    0.215029528309, 0.788851665396, 0.629044572356, 2.40879440397, 0.436172788113, 0.468303321829,
    0.772956904996, 0.355627217796,
]  # fmt: skip
SILICON = [
    [196.3052, 196.124, 196.189, 196.2569, 196.3403],
    [196.3042, 196.3825, 196.1669, 196.3257, 196.0422],
    [196.1303, 196.2005, 196.2889, 196.0343, 196.1811],
    [196.2795, 196.1748, 196.1494, 196.1485, 195.9885],
    [196.2119, 196.1051, 196.185, 196.0052, 196.209],
]  # fmt: skip


@pytest.mark.parametrize(
    ("results", "method", "expected"),
    [
        (SULFUR_2, "anova", (1.252, 0.029, 0.061)),
        (SULFUR_4, "anova", (3.250, 0.026, 0.058)),
        (SULFUR_2, "reml", (1.254, 0.029, 0.062)),
        (SULFUR_4, "reml", (3.253, 0.026, 0.060)),
    ],
)
def test_sulfur_in_coal_of_tables_c5_and_c6(results, method, expected):
    model = Precision(method=method).fit(replicated(results))
    found = model.mean_, model.repeatability_, model.reproducibility_
    assert found == pytest.approx(expected, abs=5e-4)


def test_softening_point_of_pitch_of_example_c2():
    model = Precision().fit(replicated(PITCH_1))
    assert (model.repeatability_, model.reproducibility_) == pytest.approx((1.109, 1.670), abs=5e-4)
    statistics = list(map(round, model.tests_["statistic"], (3, 2, 2, 3, 3)))
    assert statistics == [0.391, 1.69, 1.56, 0.546, 0.662]
    assert set(model.tests_["verdict"]) == {"none"}


def test_glucose_of_astm_e691_as_the_r_package_metrology_has_it():
    model = Precision().fit(replicated(GLUCOSE_3))
    np.testing.assert_allclose(model.labs_["h"], GLUCOSE_H, atol=1e-9)
    np.testing.assert_allclose(model.labs_["k"], GLUCOSE_K, atol=1e-9)


def test_certified_values_of_nist_sirstv():
    found = Precision().fit(replicated(SILICON)).anova_
    assert found[:3] == pytest.approx((0.0127865654, 0.010831828, 1.18046237440255), rel=1e-11)


def test_certified_values_of_nist_smls04_with_seven_constant_digits():
    tenths = [[mean, *[mean - 1, mean + 1] * 10] for mean in [4, *[3, 5] * 4]]
    found = Precision().fit(replicated((10_000_000 + np.array(tenths)) / 10)).anova_
    assert found[:3] == pytest.approx((0.21, 0.01, 21), rel=1e-9)
