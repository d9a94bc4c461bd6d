"""The public plots of a fit and of a comparison of methods."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from kcjax._analysis.phrases import coverage_words
from kcjax._charts import curves, intervals, matrix
from kcjax._estimators.base import Consensus, analysis_of
from kcjax._estimators.least_squares import LeastSquares, circulation_of
from kcjax._estimators.likelihood import GaussianLikelihood, profile_deviance
from kcjax.plot._matrix import paint_matrix
from kcjax.plot._paint import Orientation, paint


def results(
    model: Consensus,
    *,
    ax: Axes | None = None,
    orientation: Orientation = "horizontal",
    sort: bool = False,
) -> Axes:
    """Plot the laboratories' results against the reference value.

    A thick bar spans ±u, and a thin one ±√(u² + τ²), which adds the dark uncertainty. The bands
    are the reference value's standard uncertainty and its interval. An open marker is a
    laboratory excluded from the reference value.

    Parameters
    ----------
    model : estimator
        A fitted estimator.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure, sized for the number of laboratories.
    orientation : {"horizontal", "vertical"}, default "horizontal"
        The direction of the bars. With "vertical", the names stand along the horizontal axis.
    sort : bool, default False
        Whether to put the laboratories in order of value.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from kcjax import DerSimonianLaird, datasets, plot
    >>> model = DerSimonianLaird().fit(datasets.load("ccqm_k25_pcb28"))
    >>> plot.results(model, ax=Figure().add_subplot()).get_xlabel()
    'Value (ng/g)'
    """
    return paint(intervals.results(analysis_of(model)), ax, orientation, sort)


def doe(
    model: Consensus | LeastSquares,
    *,
    ax: Axes | None = None,
    orientation: Orientation = "horizontal",
    sort: bool = False,
) -> Axes:
    """Plot the unilateral degrees of equivalence, d ± U(d).

    A square marks a laboratory whose bar misses zero, and an open marker one that is excluded
    from the reference value. An infinite U(d) runs off both sides.

    Parameters
    ----------
    model : estimator
        A fitted estimator.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure, sized for the number of laboratories.
    orientation : {"horizontal", "vertical"}, default "horizontal"
        The direction of the bars. With "vertical", the names stand along the horizontal axis.
    sort : bool, default False
        Whether to put the laboratories in order of d.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(model, LeastSquares):
        fit = circulation_of(model)
        return paint(
            intervals.doe_chart(fit.doe, coverage_words(fit), fit.unit), ax, orientation, sort
        )
    analysis = analysis_of(model)
    words = coverage_words(analysis), analysis.unit, intervals.compared_with(analysis)
    return paint(intervals.doe_chart(analysis.doe, *words), ax, orientation, sort)


def methods(
    compared: pd.DataFrame,
    *,
    ax: Axes | None = None,
    orientation: Orientation = "horizontal",
    sort: bool = False,
) -> Axes:
    """Plot the reference values of several methods, with their uncertainties and intervals.

    Parameters
    ----------
    compared : DataFrame
        The result of ``kcjax.compare``, or some of its rows.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure, sized for the number of methods.
    orientation : {"horizontal", "vertical"}, default "horizontal"
        The direction of the bars. With "vertical", the names stand along the horizontal axis.
    sort : bool, default False
        Whether to put the methods of each family in order of value.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return paint(intervals.methods(compared), ax, orientation, sort)


def bilateral_doe(model: Consensus | LeastSquares, *, ax: Axes | None = None) -> Axes:
    """Plot which pairs of laboratories agree.

    Each cell is shaded by |En|, where En is the row's value minus the column's, divided by the
    expanded uncertainty of that difference. Where there is room, En is written in the cell.
    A pair whose uncertainty is infinite is not shaded.

    Parameters
    ----------
    model : estimator
        A fitted estimator.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure, sized for the number of laboratories.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(model, LeastSquares):
        fit = circulation_of(model)
        return paint_matrix(matrix.pairs_chart(fit.labels, fit.bilateral_doe), ax)
    analysis = analysis_of(model)
    return paint_matrix(matrix.pairs_chart(analysis.data.labels, analysis.bilateral_doe), ax)


def posterior(model: Consensus, *, ax: Axes | None = None) -> Axes:
    """Plot the posterior density of the measurand, with the reference value and its interval.

    Parameters
    ----------
    model : estimator
        A fitted estimator that has ``posterior_``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    analysis = analysis_of(model)
    if (density := getattr(model, "posterior_", None)) is None:
        raise ValueError(f"{type(model).__name__} has no posterior: it is not a Bayesian method")
    return paint(curves.posterior(analysis, density), ax)


def profile(model: Consensus, *, ax: Axes | None = None) -> Axes:
    """Plot the profile likelihood of the dark uncertainty τ.

    The curve is twice the fall in log-likelihood from its maximum. The interval for τ ends where
    it last crosses the dashed line.

    Parameters
    ----------
    model : estimator
        A fitted estimator that maximises a Gaussian likelihood, such as ``REML``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    analysis = analysis_of(model)
    if not isinstance(model, GaussianLikelihood):
        raise ValueError(
            f"{type(model).__name__} has no likelihood profile: that needs a method that "
            "maximises a Gaussian likelihood, such as REML"
        )
    deviance = partial(profile_deviance, analysis)
    return paint(curves.profile(analysis, model.tau_interval_, deviance), ax)
