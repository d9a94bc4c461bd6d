"""The parts of the estimators' docstrings that they all share."""

import textwrap

_PARTS = {
    "shared_parameters": """\
coverage : float, default=0.95
    Probability of the interval and of the expanded uncertainties.
coverage_factor : float, optional
    A fixed k, in place of the one from the distribution.
doe : {"mra", "leave_one_out", "independent"}, default="mra"
    Compare each laboratory with the reference value, with that of the others, or with the
    reference value as though the laboratory had no part in it.
dark_uncertainty : bool, default=True
    Whether τ counts in a laboratory's own share of its degree of equivalence.""",
    "uncertainty_parameter": """\
uncertainty : str, default="model"
    How the reference value's uncertainty is evaluated. From the model: "model", or "delta",
    which allows for the weights being estimated. From the scatter: "hhd", "sandwich",
    "external" or "conservative". "knapp_hartung" is the larger of "model" and "external".
    "bootstrap" simulates, for the degrees of equivalence too.""",
    "calibrated_parameter": """\
calibrated : bool, default=False
    Adjust the interval and U(d) so that they hold their stated probability, which the
    published formulas do not where one laboratory dominates or degrees of freedom are few.
    It cannot be combined with a coverage factor, the bootstrap or independent degrees of
    equivalence.""",
    "simulation_parameters": """\
n_draws : int, default=10000
    Draws for whatever is simulated.
random_state : int, Generator or None, default=0
    Seed of those draws. If it is not set, a fresh one is taken, which the summary states.""",
    "shared_attributes": """\
kcrv_, u_kcrv_ : float
    The reference value and its standard uncertainty.
U_kcrv_ : float
    Its expanded uncertainty: half the width of ``interval_``, which need not be symmetric.
interval_ : tuple of float
    The coverage interval, ``(low, high)``.
dof_ : float
    The degrees of freedom behind the interval.
tau_ : float
    The between-laboratory standard deviation, or dark uncertainty.
doe_ : DataFrame
    By laboratory: ``value``, ``u``, ``included``, ``d``, ``u_d``, ``U_d`` and ``en``.
bilateral_doe_ : DataFrame
    By ordered pair of laboratories: ``d``, ``u_d``, ``U_d`` and ``en``.
supported_u_ : Series
    The smallest standard uncertainty that each laboratory's result supports.
consistency_ : tuple
    Cochran's test: ``q``, ``dof``, ``p_value``, ``birge_ratio`` and ``i2``.
converged_ : bool
    False comes with a ``ConvergenceWarning``.""",
    "mean_attributes": """\
weights_ : Series
    Normalised weights.
sensitivities_ : DataFrame
    Derivatives of ``kcrv_``: ``d_value``, ``d_u`` and ``contribution``.""",
    "random_effects_attributes": """\
lab_effects_ : DataFrame
    Predicted laboratory effects: ``effect`` and ``u_effect``.
tau_interval_ : tuple of float
    A ``coverage`` interval for τ.""",
    "laplace_attributes": """\
beta_ : float
    The Laplace scale of the laboratory effects.
lab_effects_, bilateral_lab_effects_ : DataFrame
    Posterior effects and their differences: ``mean``, ``median``, ``mode``, ``u_mean`` and
    ``u_median``.""",
    "likelihood_attributes": """\
log_likelihood_ : float
    The maximised log density.
information_ : DataFrame
    The observed information, labelled by parameter.""",
}


def fill_docstring(cls: type) -> None:
    """Replace each line ``{name}`` of a class's docstring by the shared part of that name."""
    if cls.__doc__ is None:
        return
    lines = []
    for line in cls.__doc__.splitlines():
        part = _PARTS.get(line.strip().strip("{}")) if line.endswith("}") else None
        lines.append(line if part is None else textwrap.indent(part, line[: line.index("{")]))
    cls.__doc__ = "\n".join(lines)
