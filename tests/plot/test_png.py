"""The pictures for Word."""

import io
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image, ImageColor

from kcjax._charts.arrange import upright
from kcjax._charts.bars import bar_chart
from kcjax._charts.marks import ALARM, CALM
from kcjax.plot._png import as_png

CLASSES = {"": CALM, " ": ALARM}
CHART = bar_chart(["<A>", "$\\oops$\a"], [1.0, 3.0], "Score", classes=CLASSES, kinds=[0, 1])


def test_bars_have_their_heights_at_300_dots_to_the_inch():
    image = Image.open(io.BytesIO(as_png(upright(CHART))))
    assert image.size == (2100, 720)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    pixels = np.asarray(image.convert("RGB"))
    low, high = ((pixels == ImageColor.getrgb(c)).all(axis=2).sum(axis=0) for c in (CALM, ALARM))
    assert low.argmax() < high.argmax()
    assert np.median(high[high > 0]) / low.max() == pytest.approx(3, rel=0.03)
    # The axis's label is turned, so its ink is taller than it is wide.
    rows, columns = np.nonzero(pixels[:, :65].max(axis=2) < 100)
    assert np.ptp(rows) > 2 * np.ptp(columns) > 0


def test_neither_threads_nor_the_users_style_change_the_picture():
    expected = as_png(CHART)
    style = {"font.family": "serif", "font.weight": "bold", "text.usetex": True, "text.color": "r"}
    with mpl.rc_context(style), ThreadPoolExecutor(3) as pool:
        assert set(pool.map(as_png, [CHART] * 3)) == {expected}
