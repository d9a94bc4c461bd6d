"""A chart as a PNG image, for Word.

This traces the chart's SVG with Matplotlib's bare rasteriser. So every format shows the same
picture, no style that the user has set can reach it, and threads share no figure or setting.
"""

import io
import re
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.image import imsave
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from kcjax._charts.marks import Chart, Matrix
from kcjax._charts.svg import as_svg
from kcjax.plot._text import fallbacks

DPI = 300
_FONT = "DejaVu Sans"  # It comes with Matplotlib.
_PLAIN: dict[str, Any] = {"variant": "normal", "weight": "normal", "stretch": "normal"}
_CAPS = {"butt": "butt", "round": "round", "square": "projecting"}
_BEFORE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}


def _path(element: Element) -> Path:
    """Read the few commands that our SVG uses. Only filled paths have Z, and a fill closes them."""
    x, y, points, codes = 0.0, 0.0, [], []
    for command, numbers in re.findall(r"([MLHVmlhv])([-\d. ]+)", element.attrib["d"]):
        given = [float(number) for number in numbers.split()]
        from_x, from_y = (x, y) if command.islower() else (0.0, 0.0)
        if command not in "Vv":
            x = from_x + given[0]
        if command not in "Hh":
            y = from_y + given[-1]
        points.append((x, y))
        codes.append(Path.MOVETO if command in "Mm" else Path.LINETO)
    path = Path(np.reshape(points, (-1, 2)), codes)
    path.should_simplify = False
    return path


def _shape(renderer: Any, pen: Any, element: Element, to_pixels: Affine2D) -> None:
    style = element.attrib
    pen.set_linewidth(float(style.get("stroke-width", 0)))
    pen.set_foreground(style.get("stroke", "none"))
    pen.set_capstyle(_CAPS[style.get("stroke-linecap", "butt")])
    if (dashes := style.get("stroke-dasharray", "none")) != "none":
        pen.set_dashes(0, [float(length) for length in dashes.split()])
    face = None if style["fill"] == "none" else to_rgba(style["fill"])
    renderer.draw_path(pen, _path(element), to_pixels, face)


def _text(renderer: Any, pen: Any, element: Element, families: Sequence[str]) -> None:
    style: dict[str, Any] = element.attrib
    slant, words = style.get("font-style", "normal"), element.text or ""
    font = FontProperties(
        family=list(families), style=slant, size=float(style["font-size"]), **_PLAIN
    )
    width = renderer.get_text_width_height_descent(words, font, False)[0]
    x, y = (float(style[name]) * DPI / 72 for name in "xy")
    x, angle = x - width * _BEFORE_ANCHOR[style["text-anchor"]], 0
    if "transform" in style:  # A quarter turn about a point.
        about_x, about_y = (float(n) * DPI / 72 for n in style["transform"][:-1].split()[1:])
        x, y, angle = about_x + y - about_y, about_y - x + about_x, 90
    pen.set_foreground(style.get("fill", "black"))
    renderer.draw_text(pen, x, y, words, font, angle)


def as_png(chart: Chart | Matrix) -> bytes:
    """Return a chart as a PNG image of ``chart.size`` inches."""
    root = fromstring(as_svg(chart))
    width, height = (round(DPI * inches) for inches in chart.size)
    renderer: Any = RendererAgg(width, height, DPI)  # type: ignore[no-untyped-call]
    to_pixels = Affine2D().scale(DPI / 72, -DPI / 72).translate(0, height)
    main = FontProperties(family=[_FONT], style="normal", **_PLAIN)
    families, frame = [_FONT, *fallbacks(root.itertext(), main)], None
    for element in root:
        kind = element.tag.rpartition("}")[2]
        if kind == "clipPath":
            frame = _path(element[0]).get_extents(to_pixels)
            continue
        for part in element if kind == "g" else [element]:
            pen = renderer.new_gc()
            pen.set_snap(False)
            pen.set_clip_rectangle(frame if kind == "g" else None)
            if "d" in part.attrib:
                _shape(renderer, pen, part, to_pixels)
            elif part.text:
                _text(renderer, pen, part, families)
    image, pixels = io.BytesIO(), np.asarray(renderer.buffer_rgba())
    options = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}}
    imsave(image, pixels, format="png", origin="upper", dpi=DPI, **options)  # type: ignore[arg-type]
    return image.getvalue()
