import io
import itertools
import runpy
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from sklearn.exceptions import NotFittedError
from support import ignore_caveats

from kcjax import ConsensusWarning, DerSimonianLaird, GraybillDeal, Willink, plot

Z = 1.959963984540054
AWKWARD = ["<script>", "=1+1", "$x_1$", r"[red] $\oops$"]


def new_axes():
    return Figure(layout="constrained").add_subplot()


def drawn(ax, label):
    (artist,) = [a for a in ax.get_children() if str(a.get_label()).startswith(label)]
    return artist


def spans(ax, label):
    return np.array([segment[:, 0] for segment in drawn(ax, label).get_segments()])


def band(ax, label):
    patch = drawn(ax, label)
    return patch.get_x(), patch.get_x() + patch.get_width()


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.fixture
def pyplot():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


@pytest.fixture(scope="module")
def model():
    # Q = 50 and c = 1, so τ = 7; the mean is 5 with u = 5.
    return DerSimonianLaird(coverage_factor=2).fit(
        [0.0, 10.0, 40.0], 1.0, labels=list("ABC"), include=[True, True, False]
    )


def test_results_show_both_bars_both_bands_and_who_is_excluded(model):
    given = new_axes()
    assert plot.results(model, ax=given) is given
    value = np.array([[0.0], [10.0], [40.0]])
    assert spans(given, "Result") == pytest.approx(value + np.array([-1, 1]))
    assert spans(given, "With dark") == pytest.approx(value + 50**0.5 * np.array([-1, 1]))
    assert band(given, "Its standard") == pytest.approx((0, 10), abs=1e-12)
    assert band(given, "Its interval (k = 2)") == pytest.approx((-5, 15))
    assert drawn(given, "Excluded").get_xydata().tolist() == [[40, 3]]
    assert names(given) == ["A", "B", "C"]
    assert given.yaxis_inverted()


def test_doe_marks_the_bar_that_misses_zero(model):
    ax = plot.doe(model, ax=new_axes())
    wide = 2 * (50 + 25) ** 0.5
    assert spans(ax, "d ±") == pytest.approx(np.array([[-15, 5], [-5, 15], [35 - wide, 35 + wide]]))
    marker = drawn(ax, "Excluded, |d| > U(d)")
    assert (marker.get_marker(), marker.get_markerfacecolor()) == ("s", "white")
    assert marker.get_xydata() == pytest.approx(np.array([[35, 3]]))


@ignore_caveats
def test_matrix_is_row_minus_column_and_darkens_with_disagreement():
    # Each U is 2·√(0.5 + 0.5) = 2.
    model = GraybillDeal(coverage_factor=2).fit([0.0, 1.0, 4.6], 0.5**0.5)
    ax = plot.bilateral_doe(model, ax=new_axes())
    cells = {text.get_position(): text.get_text() for text in ax.texts}
    assert [cells[column, 3] for column in (1, 2)] == ["2.3", "1.8"]
    assert [cells[column, 1] for column in (2, 3)] == ["−0.5", "−2.3"]
    image = ax.images[0]
    grey = image.to_rgba(image.get_array())[..., :3] @ [0.299, 0.587, 0.114]
    assert grey[0, 1] - 0.2 > grey[1, 2] > grey[0, 2] + 0.2


def test_methods_cope_with_infinite_uncertainty_and_a_method_that_does_not_apply():
    rows = {"A": [1, 0.5, 0, 2], "B": [2, np.inf, -3, 7], "C": [np.nan] * 4}
    table = pd.DataFrame(rows, ["kcrv", "u_kcrv", "low", "high"]).T
    ax = plot.methods(table, ax=new_axes())
    ax.figure.savefig(io.BytesIO())
    assert [s[:, 0].tolist() for s in drawn(ax, "Interval").get_segments()[:2]] == [[0, 2], [-3, 7]]
    assert ax.get_xlim() == pytest.approx((-3.5, 7.5))
    assert [(t.get_text(), t.get_position()[1]) for t in ax.texts] == [("not applicable", 3)]


def test_methods_are_set_apart_by_family():
    table = pd.DataFrame([[1, 0.5, 0, 2]] * 3, list("ABC"), ["kcrv", "u_kcrv", "low", "high"])
    table.attrs["families"] = {"A": "Means", "B": "Means", "C": "Medians"}
    ax = plot.methods(table, ax=new_axes())
    assert [(t.get_text(), t.get_position()[1]) for t in ax.texts] == [("Means", 1), ("Medians", 3)]
    assert names(ax) == ["A", "B", "C"]


def test_profile_is_the_deviance():
    ax = plot.profile(Willink().fit([0.0, 10.0], [3.0, 3.0]), ax=new_axes())
    tau, deviance = ax.lines[0].get_data()
    variance = 9 + tau**2
    assert deviance == pytest.approx(50 / variance + 2 * np.log(variance / 25) - 2, abs=1e-9)
    assert drawn(ax, "χ² limit").get_ydata()[0] == pytest.approx(Z**2)


def test_posterior_draws_any_density_with_the_interval():
    model = GraybillDeal().fit([10.0, 15.0], [3.0, 4.0])
    model.posterior_ = stats.norm(11.8, 2.4)
    ax = plot.posterior(model, ax=new_axes())
    x, height = ax.lines[0].get_data()
    assert height == pytest.approx(stats.norm.pdf(x, 11.8, 2.4))
    shaded = drawn(ax, "Interval").get_paths()[0].vertices[:, 0]
    assert (shaded.min(), shaded.max()) == pytest.approx((11.8 - Z * 2.4, 11.8 + Z * 2.4))


def test_posterior_reaches_a_small_second_mode():
    class Mixture:
        def pdf(self, x):
            return 0.99 * stats.norm.pdf(x) + 0.01 * stats.norm.pdf(x, 30)

        def ppf(self, q):
            return stats.norm.ppf(q / 0.99)

    model = GraybillDeal().fit([0.0, 30.0], [1.0, 100.0])
    model.posterior_ = Mixture()
    assert plot.posterior(model, ax=new_axes()).get_xlim()[1] > 33


def test_an_infinite_uncertainty_is_not_shown_as_agreement():
    model = GraybillDeal().fit([0.0, 1.0, 2.0], 1.0)
    model._analysis.bilateral_doe.loc[[(1, 2), (2, 1)], ["U_d", "en"]] = np.inf, 0.0
    ax = plot.bilateral_doe(model, ax=new_axes())
    assert {t.get_position() for t in ax.texts if t.get_text() == "U = ∞"} == {(1, 2), (2, 1)}
    assert ax.images[0].get_array().mask[0].tolist() == [True, True, False]


def test_a_clock_frequency_is_drawn_from_a_nominal_value():
    with pytest.warns(ConsensusWarning, match="spacings"):
        model = GraybillDeal().fit(429228004229870 + np.array([0.25, 0.75]), 0.2)
    ax = plot.results(model, ax=new_axes())
    assert ax.get_xlabel().startswith("Value − 42922800422987")
    shift = int(ax.get_xlabel().split()[-1]) - 429228004229870
    assert spans(ax, "Result") + shift == pytest.approx(np.array([[0.05, 0.45], [0.55, 0.95]]))
    assert np.ptp(ax.get_xlim()) < 1.1


@pytest.mark.parametrize("function", [plot.results, plot.doe, plot.bilateral_doe])
def test_names_and_units_are_not_read_as_mathematics(function):
    table = pd.DataFrame({"value": [1.0, 2, 3, 4, 5], "u": 1.0}, [*AWKWARD, "bell\a"])
    table.attrs["unit"] = r"$\oops$"
    ax, picture = function(GraybillDeal().fit(table), ax=new_axes()), io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    for text in ("&lt;script&gt;", *AWKWARD[1:], r"bell\x07"):
        assert f">{text}" in picture.getvalue()


def test_a_character_that_the_main_font_lacks_comes_from_another():
    # Of Matplotlib's own fonts, STIX has this letter and DejaVu Sans does not.
    ax = plot.doe(GraybillDeal().fit([1.0, 2.0], 1.0, labels=["\u210a", "B"]), ax=new_axes())
    ax.figure.savefig(io.BytesIO())
    assert len(ax.get_yticklabels()[0].get_fontfamily()) == 2


@pytest.mark.parametrize("count", [2, 60])
@pytest.mark.parametrize("function", [plot.results, plot.bilateral_doe])
@ignore_caveats
def test_long_names_stay_distinct_legible_and_inside_the_figure(pyplot, function, count):
    labels = [f"{'Institute of Measurement ' * 3}{i}{' and Testing' * 5}" for i in range(count)]
    ax = function(GraybillDeal().fit(np.arange(float(count)), 1.0, labels=labels))
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(set(names(ax))) == count
    assert not any(above.overlaps(below) for above, below in itertools.pairwise(boxes))
    assert min(box.x0 for box in boxes) >= 0
    assert ax.get_yticklabels()[0].get_fontsize() >= 6
    assert ax.get_position().width > 0.4


def test_wrong_arguments_are_named(model):
    with pytest.raises(NotFittedError):
        plot.results(GraybillDeal())
    with pytest.raises(TypeError, match="fitted estimator"):
        plot.doe(model.doe_)
    with pytest.raises(TypeError, match="one Matplotlib Axes"):
        plot.doe(model, ax=Figure())
    with pytest.raises(TypeError, match=r"kcjax\.compare"):
        plot.methods(model.doe_)
    with pytest.raises(ValueError, match="DerSimonianLaird has no posterior"):
        plot.posterior(model)
    with pytest.raises(ValueError, match="DerSimonianLaird has no likelihood profile"):
        plot.profile(model)
    with pytest.raises(ValueError, match="at least 2"):
        plot.bilateral_doe(GraybillDeal().fit([1.0], [1.0]))


def test_the_example_draws_a_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["plot_results.py", str(tmp_path / "k25.png")])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "plot_results.py"))
    assert (tmp_path / "k25.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("draw", [plot.results, plot.doe, plot.bilateral_doe, plot.profile])
def test_a_title_clears_the_legend(draw):
    ax = draw(Willink().fit([1.0, 2.0, 4.0, 9.0], 0.5, include=[1, 1, 1, 0]), ax=new_axes())
    title = ax.set_title("A title")
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y1 <= title.get_window_extent().y0
    assert title.get_window_extent().y1 <= ax.figure.bbox.y1


def test_vertical_bars_stand_over_their_names():
    model = GraybillDeal(coverage_factor=2).fit([15.0, 10.0], [4.0, 3.0], labels=["A", "B"])
    ax = plot.results(model, ax=new_axes(), orientation="vertical", sort=True)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["B", "A"]
    bars = np.array(drawn(ax, "Result").get_segments())
    assert bars.tolist() == [[[2, 11], [2, 19]], [[1, 7], [1, 13]]]
    assert drawn(ax, "Reference value").get_ydata() == pytest.approx([11.8, 11.8])
    patch = drawn(ax, "Its interval")
    assert (patch.get_y(), patch.get_height()) == pytest.approx((7, 9.6))


def test_sorting_stays_within_families_and_takes_remarks_along():
    rows = [[value, 1, 0, 9] for value in (5, 4, np.nan, 3, 2)]
    table = pd.DataFrame(rows, list("ABCDE"), ["kcrv", "u_kcrv", "low", "high"])
    table.attrs["families"] = dict(zip("ABCDE", "XXYYY", strict=True))
    ax = plot.methods(table, ax=new_axes(), sort=True)
    assert names(ax) == list("BAEDC")
    assert (ax.texts[0].get_text(), ax.texts[0].get_position()[1]) == ("not applicable", 5)


@pytest.mark.parametrize("count", [3, 12, 40])
@pytest.mark.parametrize("name", ["NMI", "Institute of Measurement and Testing "])
@ignore_caveats
def test_names_under_vertical_bars_neither_touch_nor_leave_the_figure(pyplot, name, count):
    labels = [f"{name}{i}" for i in range(count)]
    ax = plot.doe(GraybillDeal().fit(np.arange(count), 1.0, labels=labels), orientation="vertical")
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len({label.get_text() for label in ax.get_xticklabels()}) == count
    assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))
    assert min(box.y0 for box in boxes) >= 0
    assert ax.bbox.height / ax.figure.dpi > 1.5


def test_wrong_options_are_named(model):
    with pytest.raises(ValueError, match="'horizontal' or 'vertical', not 'upright'"):
        plot.doe(model, orientation="upright")
    with pytest.raises(TypeError, match="or False, not 'name'"):
        plot.doe(model, sort="name")
