"""The public plots of a circulation and of a link."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kcjax._charts.circulation import circulation as circulation_chart
from kcjax._charts.linked import linked as linked_chart
from kcjax._charts.marks import WIDTH
from kcjax._estimators.least_squares import LeastSquares, circulation_of
from kcjax._estimators.linked import Link, link_of
from kcjax._inputs.checks import listed
from kcjax.plot._canvas import axes, legend
from kcjax.plot._paint import Orientation, draw, paint

_MOST_PANELS = 24


def _panels(given: Any, count: int) -> list[Axes]:
    """Return the user's axes, or a new figure's, with one for each artefact."""
    size = WIDTH, 0.6 + 2.4 * count
    if given is None:
        if count > _MOST_PANELS:
            raise ValueError(f"{count} artefacts are too many for one figure: choose an artefact")
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
        return list(figure.subplots(count, squeeze=False).flat)
    panels = [axes(each, size) for each in np.ravel(np.asarray(given, object))]
    if len(panels) not in (1, count):
        raise ValueError(f"ax must be one Axes, or one for each of the {count} artefacts")
    return panels


def circulation(
    model: LeastSquares, *, artefact: Hashable = None, ax: Axes | Sequence[Axes] | None = None
) -> Axes:
    """Plot each artefact's results against time, with the fitted line and its band.

    A bar spans the stated ±u, and the band the line's standard uncertainty. A laboratory's
    repeated results on one artefact, such as the pilot's, are diamonds joined by a dotted line.
    An open marker is an excluded result. Without dates, results are in the order of the table.

    Parameters
    ----------
    model : LeastSquares
        A fitted estimator.
    artefact : label, optional
        The one artefact to plot. Default: all.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw: one for each artefact, or one for all together. Default: a new figure, with
        a panel for each artefact.

    Returns
    -------
    matplotlib.axes.Axes
        The first panel. Its ``figure`` holds the others.
    """
    fit = circulation_of(model)
    names = fit.data.artefacts.names
    chosen = [name for name in names if artefact is None or name == artefact]
    if not chosen:
        raise ValueError(f"there is no artefact {artefact!r}; there are {listed(names, 30)}")
    panels, keys = _panels(ax, len(chosen)), dict[str, Any]()
    parts = [chosen] if len(panels) == 1 else [[name] for name in chosen]
    for panel, part in zip(panels, parts, strict=True):
        keys |= draw(circulation_chart(fit, *part), panel)
    legend(panels[0], list(keys.values()))
    return panels[0]


def linked(
    result: Link,
    *,
    ax: Axes | None = None,
    orientation: Orientation = "horizontal",
    sort: bool = False,
) -> Axes:
    """Plot the degrees of equivalence of two linked comparisons on one axis.

    The first comparison's laboratories come first, and the linking ones are marked. The other
    markers are those of ``doe``.

    Parameters
    ----------
    result : Link
        The result of ``kcjax.link``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure, sized for the number of laboratories.
    orientation : {"horizontal", "vertical"}, default "horizontal"
        The direction of the bars. With "vertical", the names stand along the horizontal axis.
    sort : bool, default False
        Whether to put the laboratories of each comparison in order of d.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return paint(linked_chart(link_of(result)), ax, orientation, sort)
