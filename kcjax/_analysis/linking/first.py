"""The first comparison as a link sees it: linear in its rows, whatever its method."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.circulation.fit import Circulated
from kcjax._analysis.linking.published import Published
from kcjax._inputs.circulation import are_row_numbers

Floats = NDArray[np.float64]


class First(NamedTuple):
    """Covariances are in units of ``scale``, and all else in the user's unit."""

    analysis: Analysis | Circulated | Published
    labels: "pd.Index[Any]"
    named: bool
    excluded: NDArray[np.bool_]
    """The laboratories whose results were set aside. A weight of 0 casts no such doubt."""
    scale: float
    kcrv: float
    """NaN if there is no single one, or it is not known."""
    d: Floats
    """Each laboratory's result minus what it is compared with."""
    lab: NDArray[np.intp]
    """The number of each row's laboratory."""
    means: Floats
    """Laboratories by rows: the weights in each laboratory's result."""
    references: Floats
    """The same, for what that result is compared with."""
    stated: Floats
    """The covariance of the rows, as the laboratories stated it."""
    transfer: Any
    """What the method, or a row's own reference value, adds to each row's variance."""
    effects: Floats
    """The loadings of ``references`` on the dark effects, where these are not in ``rest``."""
    rest: float
    """The variance of the reference value that nothing above accounts for."""
    tau: float
    type_b: Floats | None
    parts: dict[str, Floats]
    numbers: tuple[Any, ...] = ()
    """The uncertain numbers that the results came as."""


def from_consensus(analysis: Analysis, omega: Floats) -> First:
    """Describe a consensus fit, whose reference value moves with each result by ``omega``."""
    data, labs, fit = analysis.stated, analysis.labs, analysis.fit
    count, scale, results = len(data), float(labs.scale), data.results
    u = results.u / scale
    tied = np.eye(count) if results.correlation is None else results.correlation.matrix
    stated = tied * np.outer(u, u)
    own = analysis.references["u_reference"] if analysis.own_references else 0.0
    return First(
        analysis=analysis,
        labels=data.labels,
        named=not are_row_numbers(data.names, data.attrs),
        excluded=~analysis.included,
        scale=scale,
        kcrv=float(analysis.headline.kcrv),
        d=scale * np.asarray(labs.x - fit.kcrv)[:count],
        lab=np.arange(count),
        means=np.eye(count),
        references=np.broadcast_to(omega, (count, count)),
        stated=stated,
        transfer=(own / scale) ** 2,
        effects=np.zeros((count, 0)),
        # An uncertainty from the scatter can be less than the stated ones alone bring in.
        rest=max(float(fit.u_model**2 - omega @ stated @ omega), 0.0),
        tau=scale * float(np.sqrt(fit.dark_variance)),
        type_b=results.type_b,
        parts=data.ties.parts,
        numbers=data.ties.numbers,
    )


def from_published(published: Published) -> First:
    """Describe a published table by the uncertainties and weights that were recovered from it."""
    data, omega, count = published.data, published.omega, len(published.data)
    scale = float(2 ** np.floor(np.log2(published.u.max() or 1.0)))
    variances = (published.u / scale) ** 2
    return First(
        analysis=published,
        labels=data.labels,
        named=not are_row_numbers(data.names, data.attrs),
        excluded=~data.results.include,
        scale=scale,
        kcrv=np.nan,
        d=data.results.value,
        lab=np.arange(count),
        means=np.eye(count),
        references=np.broadcast_to(omega, (count, count)),
        stated=np.diag(variances),
        transfer=0.0,
        effects=np.zeros((count, 0)),
        # It is a little below 0 where rounding has made the weights sum to more than 1.
        rest=float((published.u_reference / scale) ** 2 - omega**2 @ variances),
        tau=0.0,
        type_b=data.results.type_b,
        parts={},
    )


def from_circulation(fit: Circulated) -> First:
    """Describe a least-squares fit. A laboratory's result is the weighted mean of its rows."""
    data, tau, references = fit.data, float(fit.found.tau), fit.references
    return First(
        analysis=fit,
        labels=fit.labels,
        named=data.named,
        excluded=data.labs.count(data.results.include) == 0,
        scale=fit.scale,
        kcrv=float(fit.found.value[0]),
        d=fit.found.d[: len(fit.labels)],
        lab=data.labs.codes,
        means=fit.means,
        references=references,
        stated=fit.stated_covariance,
        transfer=(fit.method.u_transfer / fit.scale) ** 2,
        effects=tau / fit.scale * np.array([data.labs.count(row) for row in references]),
        rest=0.0,
        tau=tau,
        type_b=data.results.type_b,
        parts=data.parts,
    )
