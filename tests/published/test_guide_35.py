"""Studies of reference materials, with the source of each named in its test."""

import pytest
from support import ignore_caveats, replicated

from kcjax import Homogeneity, Stability

pytestmark = ignore_caveats

CHROMIUM = [
    [121.3, 128.74, 119.91], [120.87, 121.32, 119.24], [122.44, 122.96, 123.45],
    [117.6, 119.66, 118.96], [110.65, 112.34, 110.29], [117.29, 120.79, 121.42],
    [115.27, 121.45, 117.48], [118.96, 123.78, 123.29], [118.67, 116.67, 114.58],
    [126.24, 123.51, 126.2], [128.65, 122.02, 121.93], [126.84, 124.72, 123.14],
    [122.61, 128.48, 126.2], [118.95, 123.82, 118.11], [118.74, 118.23, 117.38],
    [119.74, 121.78, 121.01], [121.21, 123.28, 116.38], [129.3, 124.1, 122.02],
    [136.81, 129.8, 128.47], [127.81, 117.66, 122.9],
]  # fmt: skip
NITROGEN = [
    [0.424577, 0.425167, 0.425379, 0.424522, 0.424805],
    [0.425572, 0.425411, 0.423638, 0.425301, 0.424527],
    [0.424152, 0.425517, 0.425638, 0.424207, 0.425135],
    [0.42632, 0.424672, 0.425211, 0.425533, 0.425864],
    [0.424855, 0.425079, 0.425413, 0.424729, 0.424725],
    [0.425104, 0.424773, 0.426424, 0.424266, 0.424632],
    [0.42575, 0.424917, 0.424779, 0.425086, 0.425318],
    [0.425547, 0.426483, 0.424631, 0.425968, 0.42462],
    [0.426326, 0.424646, 0.425205, 0.426302, 0.42502],
    [0.425968, 0.424069, 0.425988, 0.425489, 0.423936],
]  # fmt: skip
NORRIS_X = [
    0.2, 337.4, 118.2, 884.6, 10.1, 226.5, 666.3, 996.3, 448.6, 777, 558.2, 0.4, 0.6, 775.5,
    666.9, 338, 447.5, 11.6, 556, 228.1, 995.8, 887.6, 120.2, 0.3, 0.3, 556.8, 339.1, 887.2, 999,
    779, 11.1, 118.3, 229.2, 669.1, 448.9, 0.5,
]  # fmt: skip
NORRIS_Y = [
    0.1, 338.8, 118.1, 888, 9.2, 228.1, 668.5, 998.5, 449.1, 778.9, 559.2, 0.3, 0.1, 778.1, 668.8,
    339.3, 448.9, 10.8, 557.7, 228.3, 998, 888.8, 119.6, 0.3, 0.6, 557.6, 339.3, 888, 998.5,
    778.9, 10.2, 117.6, 228.9, 668.4, 449.2, 0.2,
]  # fmt: skip
STORED = [
    [8284950, 7185968, 8851656, 7714553, 8185957], [8056576, 7429507, 7449864, 7955255, 7928033],
    [7871614, 8256972, 8592471, 7908815, 7815714], [7786698, 7121157, 8220056, 8091090, 8380135],
    [8580755, 8692658, 8464278, 8381999, 8265121], [8043323, 6749343, 7792517, 7855322, 7985023],
    [8207479, 7375245, 8565380, 8741398, 8137091], [6164325, 7917094, 6682291, 8031833, 7479165],
]  # fmt: skip


def test_chromium_in_soil_of_iso_guide_35_as_possolo_and_bodnar_reprint_it():
    model = Homogeneity().fit(replicated(CHROMIUM))
    found = model.mean_, model.s_bb_, model.repeatability_
    assert found == pytest.approx((121.62, 3.93, 2.87), abs=0.005)


def test_nitrogen_of_gum_5_example_12():
    model = Homogeneity(floor=True).fit(replicated(NITROGEN))
    assert (model.s_bb_, model.anova_.ms_between) == pytest.approx((0, 3.25e-7), abs=5e-10)
    # This figure is unilker/uncertainty's, which transcribes the example.
    assert model.u_bb_ == model.u_bb_star_ == pytest.approx(0.000148089, abs=5e-10)


def test_certified_values_of_nist_norris():
    model = Stability().fit(NORRIS_Y, date=NORRIS_X)
    expected = 1.00211681802045, 0.000429796848199937
    assert (model.slope_, model.u_slope_) == pytest.approx(expected, rel=1e-10)


def test_unit_effects_of_kamitoth_lts_example_1_as_nlme_fits_them():
    table = replicated(STORED).assign(date=[date for date in (0, 2, 4, 6) for _ in range(10)])
    model = Stability().fit(table)
    assert (model.slope_, model.u_slope_) == pytest.approx((-22287.185, 62481.395), rel=1e-5)
