"""The other methods' screens, applied to a circulation's rows and laboratories."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kcjax._analysis import caveats, screens
from kcjax._analysis.analysis import Consistency, chi_squared
from kcjax._analysis.circulation.fit import Circulated, Floats
from kcjax._analysis.phrases import consistency_words
from kcjax._analysis.remedies import excluding
from kcjax._inputs.circulation import Rows
from kcjax._inputs.design import check_design
from kcjax._notices import Notice, Remedy, parameter


def _refit(fit: Circulated, data: Rows, **settings: Any) -> Circulated | None:
    """Try a remedy before it is offered. None means that the results cannot take it."""
    vars(method := copy.copy(fit.method)).update(settings)
    try:
        check_design(data, drift=method.drift, constrained=method.weights is not None)
        return Circulated(method, data)
    except ValueError:
        return None


def _robust_residuals(fit: Circulated) -> Floats:
    """Return the included rows' least absolute residuals: for one artefact, about the median."""
    from scipy.optimize import linprog  # slow to import

    rows = np.flatnonzero(fit.data.results.include)
    design, y = np.asarray(fit.found.operators.design)[rows], fit.found.residual[rows] / fit.scale
    # The dual problem has a constraint for each coefficient, which is then its multiplier.
    size = np.abs(y).max()
    found = linprog(-y / size, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=(-1, 1))
    return np.asarray(y + size * design @ found.eqlin.marginals)


def _scatter_test(fit: Circulated) -> tuple[Consistency, float]:
    """Test the fit at its τ, which cannot explain what differs within one laboratory.

    The second p-value allows for each u's degrees of freedom.
    """
    test = chi_squared(float(fit.found.q_dark), fit.consistency.dof)
    results, nu = fit.data.results, fit.data.checker.nu()
    if not test.p_value < caveats.LEVEL or np.isinf(nu).all():
        return test, test.p_value
    rows = np.flatnonzero(results.include)
    u = np.sqrt(fit.covariance.diagonal() + (fit.found.tau / fit.scale) ** 2)[rows]
    nu = nu[rows] * (u * fit.scale / results.u[rows]) ** 4
    fitted = fit.found.residual[rows] / fit.scale
    left = screens.allowance(fitted / u, _robust_residuals(fit) / u, nu)
    return test, chi_squared(test.q * left, test.dof).p_value


def _wild_rows(fit: Circulated) -> NDArray[np.intp] | None:
    if not screens.may_be_wild(fit.consistency):
        return None
    rows, x = np.flatnonzero(fit.data.results.include), _robust_residuals(fit)
    lab, by_size = fit.data.labs.codes[rows], np.argsort(np.abs(x))
    # The fit passes through a row for each coefficient. One of those stands for a median's own.
    free = by_size[len(rows) - fit.consistency.dof - 1 :][::-1]
    # A laboratory's repeats would pass for agreement, so its farthest row speaks for it.
    farthest = free[np.unique(lab[free], return_index=True)[1]]
    given = 0.0 if fit.method.tau == "reml" else fit.found.tau / fit.scale
    covariance = fit.covariance[np.ix_(rows, rows)] + given**2 * np.eye(len(rows))
    sample = screens.Sample.of(x, covariance).part(farthest)
    if (wild := screens.wild_results(sample, among=len(rows))) is None:
        return None
    distance = np.abs(x - np.median(x[farthest]))
    far = [(lab == lab[k]) & (distance > distance[k] / 2) for k in wild.positions]
    return np.asarray(rows[np.any(far, axis=0)])


def _wild(fit: Circulated, rows: NDArray[np.intp]) -> Notice:
    data, include = fit.data, fit.data.results.include
    labs = data.labs.by_row[rows].unique()
    theirs = include & data.labs.by_row.isin(labs)
    others = replace(data, results=data.results._replace(include=include & ~theirs))
    # A laboratory is excluded as a whole, which must not cost its sound results.
    curable = np.count_nonzero(theirs) == len(rows) and _refit(fit, others)
    who = ", ".join(data.checker.locate((row,)) for row in rows)
    cause = caveats.lies_far(who, rows, "That spoils the fit and every degree of equivalence.")
    return Notice(cause, labs=labs, remedies=[excluding(labs)] if curable else [])


def _scatter_cures(fit: Circulated) -> Iterator[Remedy]:
    """Yield whichever of drift and τ explains the scatter, or else both if together they do."""

    def explained(trial: Circulated | None) -> bool:
        return trial is not None and not _scatter_test(trial)[1] < caveats.LEVEL

    def with_tau(trial: Circulated | None) -> Circulated | None:
        if trial is None or fit.method.tau == "reml":
            return None
        # The scatter of the laboratories stands in for the estimate, which is slow to compile.
        d = trial.found.d[: len(fit.labels)][fit.data.labs.count(fit.data.results.include) > 0]
        return _refit(trial, fit.data, tau=float(np.ptp(d)) / 2)

    drifting = None if fit.method.drift else _refit(fit, fit.data, drift=True)
    if by_drift := explained(drifting):
        yield Remedy("Let the artefacts drift", parameters={"drift": True})
    if explained(with_tau(fit)):
        yield Remedy("Estimate τ", parameters={"tau": "reml"})
    elif not by_drift and explained(with_tau(drifting)):
        both = {"drift": True, "tau": "reml"}
        yield Remedy("Let the artefacts drift, and estimate τ", parameters=both)


def disagreement(fit: Circulated) -> Iterator[str]:
    """Name wild results. Only without them can a drift or a τ be the cure for a large scatter."""
    if (rows := _wild_rows(fit)) is not None:
        yield _wild(fit, rows)
        return
    yield from caveats.absurd(fit.consistency)
    test, p_value = _scatter_test(fit)
    if p_value < caveats.LEVEL:
        allowed = "their uncertainties and τ" if fit.found.tau else "their uncertainties"
        yield Notice(
            f"The results scatter more than {allowed} explain: {consistency_words(test)}. The "
            "uncertainties of the fit are then too small. Look at the residuals, and give ",
            parameter("u_transfer"),
            " if the artefacts are unstable.",
            remedies=_scatter_cures(fit),
        )


def dominant(fit: Circulated) -> Iterator[str]:
    """Warn where precise laboratories carry the fit, and the rest cannot measure τ."""
    means, tau = fit.means, float(fit.found.tau) / fit.scale
    sample = screens.Sample.of(np.zeros(len(means)), means @ fit.covariance @ means.T)
    if (found := screens.dominance(sample.part(np.flatnonzero(fit.included)), tau)) is None:
        return
    weights = fit.method.weights
    by_precision = weights is None or (isinstance(weights, str) and weights == "inverse_variance")
    as_reml = by_precision and fit.method.tau == "reml"
    if as_reml or found.spoils(
        np.asarray(fit.weights, float), tau, float(fit.found.u[0]) / fit.scale
    ):
        cure = Remedy("Weigh the laboratories equally", parameters={"weights": "equal"})
        cures = [cure] if _refit(fit, fit.data, weights="equal") else []
        yield caveats.rests_on(fit, fit.labels[found.positions], fit.scale * found.tau, cures)
