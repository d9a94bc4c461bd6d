"""The warnings that a fit of the hierarchical model deserves, mostly about its priors."""

from collections.abc import Iterator

import numpy as np

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import NO_VARIANCE, excess_scatter
from kcjax._analysis.posterior import in_chunks
from kcjax._engine.compiler import call
from kcjax._inputs.checks import listed
from kcjax._kernels.bayes import hierarchical
from kcjax._kernels.labs import degrees_of_freedom
from kcjax._notices import Notice, Remedy
from kcjax._numerics import distribution

# The share of the posterior in the top tenth of a uniform prior at which its bound matters.
_CROWDED = 0.01
# The default scale has collapsed if it is under this fraction of the median u, and the results
# scatter enough for that to matter: Cochran's test rejects at this level.
_COLLAPSED, _SCATTERED = 0.05, 0.05
# The Student prior dominates if it alone is narrower than this fraction of what the u allow.
_NARROW = 0.1


def _missing_moments(analysis: Analysis) -> Iterator[str]:
    fit, count = analysis.fit, int(analysis.labs.mask.sum())
    if np.isinf(fit.u_kcrv):
        yield f"With these priors and {count} laboratories {NO_VARIANCE} So does each U(d)."
    if (unbounded := np.isinf(fit.own_variance[: len(analysis.data)])).any():
        yield (
            f"The degrees of freedom of {listed(analysis.data.labels[unbounded])} are too few "
            "for σ² to have a posterior mean, so u(d) and the bilateral uncertainties are "
            "infinite there. The unilateral U(d) still holds, unless its factor is fixed."
        )


def _uniform_bound(analysis: Analysis) -> Iterator[str]:
    details, count = analysis.fit.details, int(analysis.labs.mask.sum())
    bound, why = details.model.priors.tau_scale, f"With only {count} laboratories"
    if count > 4:
        shape = call(hierarchical.tau_posterior, details.mesh)
        if 1 - in_chunks(distribution.densities, shape, np.array([0.9 * bound]))[1][0] <= _CROWDED:
            return
        why = "With τ so near it,"
    yield Notice(
        f"{why} the result depends on the bound of the uniform prior on τ, which is "
        f"{analysis.labs.scale * bound:.3g}. That bound needs a justification.",
        parameter="tau_scale",
        remedies=[Remedy("Use the half-Cauchy prior", parameters={"tau_prior": "half_cauchy"})],
    )


def _collapsed_scale(analysis: Analysis) -> Iterator[str]:
    priors, unit = analysis.fit.details.model.priors, analysis.labs.scale
    scale, typical = unit * priors.tau_scale, unit * priors.typical_u
    if scale < _COLLAPSED * typical and analysis.consistency.p_value < _SCATTERED:
        plausible = float(f"{typical:.3g}")
        label = f"Give the prior a plausible scale, such as {plausible:g}"
        yield Notice(
            "Over half of the results nearly coincide, so the default scale of the prior on τ "
            f"has collapsed to {scale:.2g}, against a median u of {typical:.3g}. The prior then "
            "holds τ down although the results disagree, and the uncertainty may be too small.",
            remedies=[Remedy(label, parameters={"tau_scale": plausible})],
        )


def _narrow_student(analysis: Analysis) -> Iterator[str]:
    labs, scale = analysis.labs, analysis.fit.details.model.priors.mu_scale
    allowed = np.sum(labs.u[labs.mask] ** -2.0) ** -0.5
    if np.sqrt(3) * scale < _NARROW * allowed:
        yield Notice(
            "The values agree so closely that the prior built from them, and not the stated "
            "uncertainties, sets the uncertainty of the reference value: the weighted mean has "
            f"{labs.scale * allowed:.2g}.",
            remedies=[Remedy("Use the flat prior", parameters={"mu_prior": "flat"})],
        )


def _unused_dof(analysis: Analysis, feature: str) -> Iterator[str]:
    labs, data = analysis.labs, analysis.data
    m = degrees_of_freedom(labs.u, labs.b, labs.n, labs.dof, np)[1]
    if (unused := np.isfinite(m[: len(data)])).any():
        yield (
            f"With {feature}, this method takes each u as known, so the degrees of "
            f"freedom of {listed(data.labels[unused])} are not used. If they are few, the "
            f"interval is somewhat too narrow: compare with a fit without the {feature}."
        )


def _outside(analysis: Analysis) -> Iterator[str]:
    value = analysis.data.results.value[analysis.data.results.include]
    margin = 0.01 * (analysis.interval[1] - analysis.interval[0])
    if not value.min() - margin <= analysis.headline.kcrv <= value.max() + margin:
        yield (
            "The correlations put the reference value outside the results. That is right if they "
            "are: check them, or exclude the less precise result of a closely correlated pair."
        )


def all_of(analysis: Analysis, *, skewed: bool, default_scale: bool) -> Iterator[str]:
    """Yield each warning that applies."""
    model = analysis.fit.details.model
    yield from _missing_moments(analysis)
    if not model.has_tau:
        cure = Remedy("Let τ be estimated", parameters={"tau_scale": None})
        yield from excess_scatter(analysis, cure=cure)
    elif model.priors.uniform:
        yield from _uniform_bound(analysis)
    elif default_scale:
        yield from _collapsed_scale(analysis)
    yield from _narrow_student(analysis)
    if model.tied is not None:
        yield from _unused_dof(analysis, "correlations")
        yield from _outside(analysis)
    if skewed:
        yield from _unused_dof(analysis, "skew effects")
