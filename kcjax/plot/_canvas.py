"""What the plots share: their axes and legend."""

import math
from collections.abc import Sequence
from typing import Any, cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from kcjax._charts.marks import Size, legend_columns


def axes(given: Axes | None, size: Size) -> Axes:
    """Return the user's axes, or new ones. Only the latter needs pyplot."""
    if given is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(given, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(given).__name__}")
    return given


def legend(ax: Axes, handles: Sequence[Artist], flat: bool = False) -> None:
    """Put the legend above the frame, where it can hide no result."""
    if not handles:
        return
    columns = legend_columns(len(handles), flat)
    key = ax.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        fontsize="small",
        frameon=False,
        borderaxespad=0.2,
        columnspacing=1.4,
        handlelength=1.6,
    )
    # Matplotlib lifts a title above inset axes but not above a legend, so add a hidden one as tall.
    rows = math.ceil(len(handles) / columns)
    inches = (1 + 1.5 * rows) * key.prop.get_size_in_points() / 72
    above = ax.figure.dpi_scale_trans + ScaledTranslation(0, 1, cast(Any, ax.transAxes))
    ax.inset_axes((0, 0, inches, inches), transform=above, visible=False)
