"""The smallest uncertainty that a result supports, against the reference value of the others."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis, refuse_quadratic, refuse_refits
from kcjax._analysis.circulation.fit import Circulated
from kcjax._analysis.coverage import doe_columns
from kcjax._analysis.method import Covering, hooks
from kcjax._inputs.checks import without_zeros
from kcjax._inputs.design import check_design
from kcjax._kernels.tasks import Deviations

Floats = NDArray[np.float64]


def supported(method: Covering, u: Any, d: Any, u_reference: Any) -> Floats:
    """Return max(u, √(d²/k² − u²_reference)), for a reference value that owes nothing to u."""
    u = without_zeros(np.asarray(u))
    in_u = np.abs(doe_columns(method, Deviations(d / u, np.ones_like(u), None))["en"])
    return np.asarray(u * np.sqrt(np.maximum(1.0, in_u**2 - (u_reference / u) ** 2)))


def _without_result(analysis: Analysis, position: int) -> tuple[float, float]:
    if analysis.given:
        u, d, u_d = analysis.doe[["u", "d", "u_d"]].iloc[position]
        return d, u_d * np.sqrt(max(1 - (u / u_d) ** 2, 0.0))
    include = analysis.data.results.include
    if include[position]:
        if np.count_nonzero(include) <= hooks(analysis.method).fewest():
            return np.nan, np.nan
        analysis = analysis.without(position)
    d = analysis.labs.scale * (analysis.labs.x[position] - analysis.fit.kcrv)
    return float(d), float(analysis.headline.u_kcrv)


def _without_laboratory(fit: Circulated, position: int) -> tuple[float, float]:
    data, method = fit.data, fit.method
    include = data.results.include & (data.labs.codes != position)
    others = replace(data, results=data.results._replace(include=include))
    try:
        check_design(others, drift=method.drift, constrained=method.weights is not None)
        refit = Circulated(method, others)
    except ValueError:  # The others do not determine every artefact.
        return np.nan, np.nan
    weights = refit.references[position]
    stated = refit.scale * np.sqrt(weights @ refit.covariance @ weights)
    dark = float(refit.found.tau) * np.linalg.norm(data.labs.count(weights))
    return float(refit.found.d[position]), float(np.hypot(stated, dark))


def supported_by(fit: Analysis | Circulated, positions: NDArray[np.intp]) -> Floats:
    """Refit without each of some laboratories. NaN where the others are too few."""
    if isinstance(fit, Circulated):
        found = [_without_laboratory(fit, position) for position in positions.tolist()]
    else:
        refuse_quadratic("leaving each one out", len(positions))
        refuse_refits("leaving each one out", fit.data)
        found = [_without_result(fit, position) for position in positions.tolist()]
    d, u_reference = np.reshape(found, (-1, 2)).T
    return supported(fit.method, fit.doe["u"].to_numpy()[positions], d, u_reference)
