"""The hierarchical Bayesian model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis, refuse_refits
from kcjax._analysis.posterior import Floats, in_chunks
from kcjax._analysis.remedies import setting
from kcjax._engine import single
from kcjax._engine.compiler import call
from kcjax._engine.padding import stack
from kcjax._estimators import hierarchical_caveats
from kcjax._estimators.configured import estimator
from kcjax._estimators.integrated import MOST_SKEWED, Integrated, refuse_too_many
from kcjax._inputs import parameters
from kcjax._inputs.checks import Checker, listed
from kcjax._kernels.bayes import hierarchical, priors
from kcjax._kernels.contract import Kernel
from kcjax._kernels.tasks import Deviations
from kcjax._notices import Notice, Remedy
from kcjax._numerics import distribution

_WIDEST_RATIO = 1e30
# Leaving out one of some numbers gives their median at most three values.
_MEDIANS = 3


def _repeats(analysis: Analysis, wanted: NDArray[np.bool_]) -> Deviations:
    """Return the degrees of equivalence, right for the laboratories that are wanted."""
    labs, dark = analysis.labs, bool(analysis.method.dark_uncertainty)
    padded = np.pad(wanted, (0, len(labs.x) - len(wanted)))
    found = call(hierarchical.repeats, analysis.kernel, analysis.fit, dark, padded)
    return Deviations(*(labs.scale * column for column in (labs.x - analysis.fit.kcrv, *found)))


def _evidence(found: Any) -> float:
    """Return the log evidence of an analysis or a solution, in the user's unit."""
    details, labs = found.fit.details, found.labs
    dimensions = 1 + details.model.has_tau - labs.mask.sum()
    return float(details.mesh.log_evidence + dimensions * np.log(labs.scale))


def _shortest_interval(analysis: Analysis) -> tuple[float, float]:
    """Search for the probability below the interval for τ that makes the interval shortest."""
    mesh, coverage = analysis.fit.details.mesh, analysis.method.coverage
    shape, top = call(hierarchical.tau_posterior, mesh), float(mesh.domain.tau_reach)
    first, last = 0.0, 1 - coverage
    for _ in range(5):
        below = np.linspace(first, last, 16)
        ends = in_chunks(distribution.quantiles, shape, np.append(below, below + coverage))
        low, high = ends.clip(0, top).reshape(2, -1)
        best = int(np.argmin(high - low))
        first, last = below[max(best - 1, 0)], below[min(best + 1, len(below) - 1)]
    return float(analysis.labs.scale * low[best]), float(analysis.labs.scale * high[best])


@estimator
class HierarchicalBayes(Integrated):
    """Random effects with priors on τ and on the laboratories' own variances.

    The posterior is integrated, not sampled, so the same data always give the same digits. The
    defaults are the model of the NIST Consensus Builder. The reference value and τ are posterior
    means, and the interval is equal-tailed. With Gaussian effects it takes correlations. With
    those, or with skew effects, it takes every u as known. Up to 2,000 laboratories, or 200 with
    skew effects.

    Parameters
    ----------
    effects : {"gauss", "laplace", "skew_student"}, default="gauss"
        The distribution of the laboratory effects, whose mean is 0 and whose standard deviation
        is τ. The skewness and the tails of the skew Student distribution are estimated too.
    tau_prior : {"half_cauchy", "uniform"}, default="half_cauchy"
        The prior on τ.
    tau_scale : float, optional
        The median of the half-Cauchy prior (default 1.4826 MAD of the values, or the median u if
        that is 0), or the bound of the uniform one (default ten times the range of the values
        plus the largest u). 0 gives the common-mean model.
    sigma_prior : {"half_cauchy", "jeffreys"}, default="half_cauchy"
        The prior on each Type A standard deviation that has finite degrees of freedom.
    mu_prior : {"flat", "student"}, default="flat"
        The prior on the reference value. "student" is the NIST Decision Tree's: a t on 3
        degrees of freedom with the mean and standard deviation of the values. It uses them twice,
        and so narrows the uncertainty.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    posterior_ : distribution
        Of the reference value, with ``pdf``, ``cdf``, ``ppf`` and ``rvs``.
    tau_interval_ : tuple of float
        The shortest interval that holds τ with probability ``coverage``.
    quadrature_error_ : float
        The estimated error as a fraction of ``u_kcrv_``. Above 0.003, ``converged_`` is False.

    References
    ----------
    Toman (2005), "Bayesian approach to assessing uncertainty and calculating a reference value
    in key comparison experiments". Rukhin and Possolo (2011), "Laplace random effects models for
    interlaboratory studies", section 4.

    Examples
    --------
    >>> from kcjax import HierarchicalBayes, datasets
    >>> model = HierarchicalBayes().fit(datasets.load("ccqm_k25_pcb28"))
    >>> print(f"{model.kcrv_:.1f} {model.u_kcrv_:.2f} {model.tau_:.2f}")
    33.6 0.79 1.68
    """

    effects: str = "gauss"
    tau_prior: str = "half_cauchy"
    tau_scale: float | None = None
    sigma_prior: str = "half_cauchy"
    mu_prior: str = "flat"

    def _kernel(self) -> Kernel:
        effects = parameters.choice("effects", self.effects, ("gauss", "laplace", "skew_student"))
        prior = parameters.choice("tau_prior", self.tau_prior, ("half_cauchy", "uniform"))
        of_sigma = parameters.choice("sigma_prior", self.sigma_prior, ("half_cauchy", "jeffreys"))
        of_mu = parameters.choice("mu_prior", self.mu_prior, ("flat", "student"))
        if effects == "skew_student" and of_sigma == "jeffreys":
            raise self._needs_no_prior(" has skew effects")
        scale = np.nan
        if self.tau_scale is not None:
            scale = parameters.number("tau_scale", self.tau_scale, 0, ends="[)")
        return hierarchical.HierarchicalBayes(
            coverage=float(self.coverage),
            choices=priors.Choices(
                scale, prior == "uniform", of_sigma == "jeffreys", of_mu == "student"
            ),
            laplace=effects == "laplace",
            skewed=effects == "skew_student",
            has_tau=scale != 0,
        )

    def _needs_no_prior(self, cause: str) -> ValueError:
        why = ", with which each u is taken as known and needs no prior"
        cure = Remedy("Leave the prior on σ alone", parameters={"sigma_prior": "half_cauchy"})
        return ValueError(
            Notice(self._title(), cause, why, parameter="sigma_prior", remedies=[cure])
        )

    def _takes_correlation(self) -> bool:
        return self.effects == "gauss" and self.sigma_prior == "half_cauchy"

    def _check_correlation(self, correlation: object) -> None:
        if correlation is not None and self.effects == "gauss" and self.sigma_prior == "jeffreys":
            raise self._needs_no_prior(" cannot use correlations")
        super()._check_correlation(correlation)

    def _assumes_no_tau(self) -> bool:
        return self.tau_scale == 0

    def _check(self, checker: Checker) -> None:
        if self.effects == "skew_student":
            refuse_too_many(self, checker, MOST_SKEWED)
        super()._check(checker)
        if self.tau_scale:
            u, scale = checker.results.u, float(self.tau_scale)
            apart = (u > _WIDEST_RATIO * scale) | (u < scale / _WIDEST_RATIO)
            far = f"over {_WIDEST_RATIO:g} times larger or smaller than "
            rule = Notice(far, setting("tau_scale", scale), parameter="tau_scale")
            checker.refuse(checker.included & apart, "u", u, rule)

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        skewed, default_scale = self.effects == "skew_student", self.tau_scale is None
        return hierarchical_caveats.all_of(analysis, skewed=skewed, default_scale=default_scale)

    def _reweighed(self, analysis: Analysis) -> tuple[Floats, Floats]:
        kernel, labs = analysis.kernel, analysis.labs
        assert isinstance(kernel, hierarchical.HierarchicalBayes)
        if labs.correlation is not None:
            refuse_refits("leaving each one out", analysis.data)
            return np.full(len(labs.x), np.nan), np.full(len(labs.x), np.inf)
        each = call(priors.without_each, kernel.choices, labs)
        scales = np.resize(np.unique(each.sigma_scale[labs.mask]), _MEDIANS)
        scores, errors = call(hierarchical.left_out, kernel, analysis.fit, each, scales)
        return np.asarray(scores - np.log(labs.scale)), np.asarray(errors)

    def _refitted(self, analysis: Analysis, position: int) -> tuple[float, float]:
        assert isinstance(analysis.kernel, hierarchical.HierarchicalBayes)
        kernel, others = replace(analysis.kernel, newcomer=position), analysis.without(position)
        rows = stack(analysis.data.results, ())
        joined = single.solve(kernel, rows, analysis.results.correlation)
        error = np.maximum(joined.fit.details.error, others.fit.details.error)
        return _evidence(joined) - _evidence(others), float(error)

    def _deviations(self, analysis: Analysis) -> Deviations:
        include = analysis.data.results.include
        if self.doe == "mra":
            return analysis.once("deviations", lambda: _repeats(analysis, np.ones_like(include)))
        refuse_refits("leaving each one out", analysis.data)
        rows, converged = [], np.ones_like(include)
        for position, alone in enumerate(np.eye(len(include), dtype=bool)):
            others = analysis.without(position) if include[position] else analysis
            rows.append([column[position] for column in _repeats(others, alone)])
            converged[position] = others.headline.converged
        analysis.check_refits(np.arange(len(include)), converged)
        found = Deviations(*np.transpose(rows))
        if (unbounded := np.isinf(found.u_d)).any():
            analysis.warn(
                f"Against the others, u(d) of {listed(analysis.data.labels[unbounded])} is "
                "infinite: there are too few laboratories or degrees of freedom for the prediction "
                "to have a variance. U(d) still holds, if there is no fixed coverage factor."
            )
        return found

    @property
    def tau_interval_(self) -> tuple[float, float]:
        """The shortest interval that holds τ with probability ``coverage``."""
        analysis = self._analysis
        if not analysis.fit.details.model.has_tau:
            return 0.0, 0.0
        return analysis.once("tau_interval", lambda: _shortest_interval(analysis))
