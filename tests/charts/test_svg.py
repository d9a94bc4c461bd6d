"""The report's pictures, read back as a reader would: against their own axis."""

import re
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from kcjax import DerSimonianLaird, GraybillDeal, Willink
from kcjax._charts import curves, intervals, matrix
from kcjax._charts.arrange import for_report, sorted_by_value, upright
from kcjax._charts.bars import bar_chart
from kcjax._charts.marks import ALARM, BAND, CALM, INK, PALE, Rule
from kcjax._charts.svg import as_svg
from kcjax._charts.svg_parts import date_ticks, ticks
from kcjax._estimators.base import analysis_of
from kcjax._estimators.likelihood import profile_deviance

pytestmark = pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")


class Picture:
    def __init__(self, chart):
        self.root = ElementTree.fromstring(as_svg(chart))
        self.texts = list(self.root.iterfind(".//{*}text"))

    def axis(self, anchor, coordinate, rise=0.0):
        """Return the function from a position to the number that the ticks give it."""
        found = [
            (float(text.get(coordinate)) - rise, float(text.text.replace("−", "-")))
            for text in self.texts
            if text.get("text-anchor") == anchor and re.fullmatch(r"[−\d.e]+", text.text)
        ]
        return np.poly1d(np.polyfit(*np.transpose(found), 1))

    def path(self, **style):
        """Return the numbers of each piece of the first path in a style."""
        wanted = {name.replace("_", "-"): entry for name, entry in style.items()}.items()
        first = next(p for p in self.root.iterfind(".//{*}path") if wanted <= p.attrib.items())
        pieces = first.get("d").split("M")[1:]
        return np.array([re.findall(r"-?\d*\.\d+", piece) for piece in pieces], float)


@pytest.mark.parametrize("unit", [1.0, 1e-14, 1e12])
def test_bars_and_bands_lie_where_the_axis_says(unit):
    # Q = 50 and c = 1, so τ = 7; the mean is 5 with u = 5.
    value = np.array([0.0, 10.0, 40.0])
    model = DerSimonianLaird(coverage_factor=2)
    model.fit(unit * value, unit, labels=list("ABC"), include=[True, True, False])
    picture = Picture(intervals.results(analysis_of(model)))
    x = picture.axis("middle", "x") / unit
    thick, thin = (picture.path(stroke=INK, stroke_width=width) for width in ("3.20", "1.00"))
    assert x(thick[:, ::2]) == pytest.approx(value[:, None] + [-1, 1], abs=0.01)
    assert x(thin[:, ::2]) == pytest.approx(value[:, None] + [-(50**0.5), 50**0.5], abs=0.01)
    assert x(picture.path(fill=BAND)[0, [0, 2]]) == pytest.approx([0, 10], abs=0.01)
    assert x(picture.path(fill=PALE)[0, [0, 2]]) == pytest.approx([-5, 15], abs=0.01)
    assert x(picture.path(stroke="white")[:, 0]) == pytest.approx([40], abs=0.01)
    names = [float(text.get("y")) for text in picture.texts if text.text in "ABC"]
    assert names == sorted(names) == pytest.approx(thick[:, 1], abs=4)


def test_the_profile_is_the_deviance():
    model = Willink().fit([0.0, 10.0], [3.0, 3.0])
    analysis = analysis_of(model)
    chart = curves.profile(analysis, model.tau_interval_, partial(profile_deviance, analysis))
    picture = Picture(chart)
    across, up = picture.path(stroke_linejoin="round").reshape(-1, 2).T
    variance = 9 + picture.axis("middle", "x")(across) ** 2
    deviance = picture.axis("end", "y", rise=0.35 * 9)(up)
    assert deviance == pytest.approx(50 / variance + 2 * np.log(variance / 25) - 2, abs=0.01)


def test_the_matrix_shades_the_cells_whose_figures_it_shows():
    # Each U is 2·√(0.5 + 0.5) = 2.
    model = GraybillDeal(coverage_factor=2).fit([0.0, 1.0, 4.6], 0.5**0.5, labels=list("ABC"))
    chart = matrix.pairs_chart(model.doe_.index, model.bilateral_doe_)
    picture = Picture(chart)

    def within(color):
        return [
            text.text
            for left, top, right, bottom, _ in picture.path(fill=color)
            for text in picture.texts
            if left < float(text.get("x")) < right and top < float(text.get("y")) < bottom
        ]

    expected = [["−0.5", "0.5"], ["−1.8", "1.8"], ["−2.3", "2.3"]]
    assert [within(color) for color in chart.classes.values()] == expected


@pytest.mark.parametrize("count", [1, 101, 600])
def test_any_number_of_rows_gives_a_sound_picture(count):
    model = GraybillDeal().fit(np.linspace(0, 1, count), 1.0)
    for chart in (intervals.results(analysis_of(model)), intervals.doe_chart(model.doe_, "", "")):
        assert not re.search(r"nan|inf", as_svg(chart))
        words = {text.text for text in Picture(chart).texts}
        assert ("Row of the table" in words) == (count > 100)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (-0.31, 0.12, ["−0.3", "−0.2", "−0.1", "0.0", "0.1"]),
        (-10.0, 240.0, ["0", "50", "100", "150", "200"]),
        (6.671e-11, 6.679e-11, ["6.672e−11", "6.674e−11", "6.676e−11", "6.678e−11"]),
        (0.0, 0.0, []),
    ],
)
def test_ticks_are_round_and_exact(low, high, expected):
    assert [words for _, words in ticks(low, high, 5)] == expected


def test_dates_are_round_and_lie_at_their_own_time():
    # 1 January 2024 is day 19723 since 1970.
    found = date_ticks(19700 / 365.25, 20000 / 365.25, 5)
    assert [words for _, words in found] == ["2024-01", "2024-03", "2024-05", "2024-07", "2024-09"]
    assert [365.25 * at for at, _ in found[:2]] == pytest.approx([19723, 19783])


def differences(names, d):
    table = pd.DataFrame({"d": d, "U_d": 1 + np.arange(len(names)), "included": True}, names)
    return intervals.doe_chart(table, "k = 2", "")


def test_an_upright_sorted_chart_keeps_each_bar_over_its_name():
    picture = Picture(for_report(differences(list("ABC"), [3.0, -5.0, 0.5]), sort=True))
    bars, y = picture.path(stroke=INK, stroke_width="1.50"), picture.axis("end", "y", 0.35 * 9)
    across = {text.text: float(text.get("x")) for text in picture.texts}
    assert across["B"] < across["C"] < across["A"]
    assert bars[:, 0] == pytest.approx([across[name] for name in "ABC"])
    assert y(bars[:, 1::2]) == pytest.approx(np.array([[2, 4], [-7, -3], [-2.5, 3.5]]), abs=0.01)


@pytest.mark.parametrize(
    ("count", "name", "turned"),
    [
        (3, "中国计量科学研究院", False),
        (12, "NMI", False),
        (12, "Metrologie", True),
        (40, "N", True),
    ],
)
def test_names_are_turned_only_when_they_do_not_fit(count, name, turned):
    names = [f"{name}{k}" for k in range(count)]
    picture = Picture(for_report(differences(names, 0.0)))
    written = [text for text in picture.texts if text.text in names]
    assert [text.text for text in written] == names
    assert {"transform" in text.attrib for text in written} == {turned}
    assert min(float(text.get("font-size")) for text in written) >= 7


def test_a_report_has_compact_columns_for_40_laboratories_and_rows_for_more():
    few, many = (for_report(differences(range(count), 0.0)) for count in (40, 41))
    assert (few.upright, few.size[1], many.upright) == (True, 2.4, False)


def test_filled_bars_start_at_zero_and_a_blunder_leaves_the_axis():
    options = {"classes": {"Sound": CALM, "Action": ALARM}, "kinds": [0, 0, 1, 0], "reach": 5}
    chart = bar_chart("ABCD", [1.5, np.nan, 900, -2], "z", limits=[Rule(3, line="--")], **options)
    picture = Picture(chart)
    x = picture.axis("middle", "x")
    expected = np.array([[0, 1.5], [-2, 0]])
    assert x(picture.path(fill=CALM)[:, [0, 2]]) == pytest.approx(expected, abs=0.01)
    assert x(picture.path(stroke_dasharray="3.7 1.6")[0, 0]) == pytest.approx(3, abs=0.01)
    assert chart.scale.high < 6
    assert "Beyond the axis" in {text.text for text in picture.texts}
    assert sorted_by_value(chart).other.names == list("DACB")


def test_one_tall_bar_among_20000_stays_visible():
    values = np.where(np.arange(1, 20001) == 15000, 4.0, -1.0)
    picture = Picture(upright(bar_chart(range(20000), values, "z")))
    boxes = picture.path(fill=CALM)
    tops = picture.axis("end", "y", 0.35 * 9)(boxes[:, 3])
    assert len(boxes) <= 400
    assert tops.max() == pytest.approx(4, abs=0.01)
    assert picture.axis("middle", "x")(boxes[tops.argmax(), 0]) == pytest.approx(15000, abs=51)


def test_a_matrix_of_thousands_keeps_its_worst_rows_and_says_so():
    cells = np.zeros((5000, 3))
    cells[:200, 0], cells[4321, 2] = 1, 2
    classes = {"None": PALE, "Warning": BAND, "Action": ALARM}
    picture = Picture(matrix.classes_chart([f"P{k}" for k in range(5000)], "XYZ", classes, cells))
    texts = {text.text: text for text in picture.texts}
    ((left, top, right, bottom, _),) = picture.path(fill=ALARM)
    assert left < float(texts["Z"].get("x")) < right
    assert top < float(texts["P4321"].get("y")) < bottom
    assert "Only the 80 worst rows of 5000 are shown" in texts
