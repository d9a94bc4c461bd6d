"""Remedies that several warnings share. Each is offered only where the results can take it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from kcjax._analysis.analysis import QUADRATIC_LIMIT, Analysis
from kcjax._analysis.method import Method, hooks
from kcjax._kernels.bayes.mixture import RobustMixture
from kcjax._names import settings_label
from kcjax._notices import Remedy, Term


def setting(name: str, value: Any) -> Term:
    """Name a parameter with its value."""
    return Term(f"{name}={value!r}", f"“{settings_label({name: value})}”", f"{name}={value}")


def calibration(method: Method, label: str, other: str = "") -> Remedy:
    """Turn calibration on, here or in an ``other`` method, and undo what it cannot honour."""
    settings: dict[str, Any] = {"calibrated": True}
    if method.coverage_factor is not None:
        settings["coverage_factor"] = None
        label += ", without the fixed coverage factor"
    if method.doe == "independent":
        settings["doe"] = "mra"
        label += ", with the usual degrees of equivalence"
    return Remedy(label, method=other, parameters=settings)


def estimate_tau(method: Method) -> Remedy:
    """Choose a method that holds its coverage whatever τ and the uncertainties are."""
    label = "Use the calibrated DerSimonian-Laird mean, which estimates τ"
    return calibration(method, label, "DerSimonianLaird")


def tau_remedies(analysis: Analysis) -> list[Remedy]:
    """Offer ``estimate_tau``, if there are laboratories enough."""
    leaving = analysis.method.doe == "leave_one_out"
    return [estimate_tau(analysis.method)] if analysis.consistency.dof > leaving else []


def excluding(labels: Iterable[object]) -> Remedy:
    """Exclude these laboratories."""
    names = tuple(map(str, labels))
    return Remedy(f"Exclude {', '.join(names)}", exclude=names)


def exclusion(analysis: Analysis, positions: Any) -> list[Remedy]:
    """Exclude some laboratories, if enough are left."""
    method, data = analysis.method, analysis.data
    left = np.count_nonzero(data.results.include) - len(positions)
    enough = left >= hooks(method).fewest() + (method.doe == "leave_one_out")
    return [excluding(data.labels[positions])] if enough else []


def resist(analysis: Analysis, positions: Any) -> list[Remedy]:
    """Exclude wild results, or choose a method that they cannot move."""
    found = exclusion(analysis, positions)
    if analysis.data.results.correlation is None:
        # The mixture needs a clear majority: five results for one that is wild, and eight for two.
        majority = analysis.consistency.dof + 1 >= 3 * len(positions) + 2
        is_new = not isinstance(analysis.kernel, RobustMixture)
        if majority and is_new and len(analysis.data) <= QUADRATIC_LIMIT:
            label = "Use the robust mixture, which needs no exclusion"
            found.append(Remedy(label, method="RobustMixture"))
        label = "Use the median, with its uncertainty from the median absolute deviation"
        found.append(Remedy(label, method="Median", parameters={"uncertainty": "mad"}))
    return found
