"""What methods, parameters and options are called on the command line and in plain words."""

import json
import re
from collections.abc import Mapping
from typing import Any

DEFAULT_METHOD = "dersimonian-laird"

# The names that do not say what they are. The rest are parted into words.
_METHODS = {
    "AlgorithmA": "Algorithm A",
    "BOB": "BOB (Type B on bias)",
    "BayesianBOB": "Bayesian BOB",
    "BirgeMean": "Weighted mean with Birge's factor",
    "CutoffMean": "Weighted mean with a cut-off",
    "DerSimonianLaird": "DerSimonian-Laird",
    "GraybillDeal": "Weighted mean (Graybill-Deal)",
    "HierarchicalBayes": "Hierarchical Bayes",
    "Homogeneity": "Homogeneity study",
    "MandelPaule": "Mandel-Paule",
    "MonteCarloMedian": "Monte Carlo median",
    "NISTDecisionTree": "NIST Decision Tree",
    "PowerModeratedMean": "Power-moderated mean",
    "Precision": "Precision study",
    "REML": "Restricted maximum likelihood (REML)",
    "SchillerEberhardt": "Schiller-Eberhardt",
    "Stability": "Stability study",
    "SupraBayes": "Supra-Bayes",
}
_PARAMETERS = {
    "a": "Spread a of the factor",
    "alpha_homogeneity": "Level for homogeneity",
    "alpha_normality": "Level for normality",
    "alpha_symmetry": "Level for symmetry",
    "assigned": "Assigned value",
    "c": "Uncertainty factor c",
    "censored": "Censored results",
    "center": "Centre",
    "coverage": "Coverage probability",
    "dark_uncertainty": "Count τ in U(d)",
    "ddof": "Divisor's correction (ddof)",
    "doe": "Degrees of equivalence",
    "dof": "Degrees of freedom",
    "dof_material": "Material's degrees of freedom",
    "dof_method": "Rule for the degrees of freedom",
    "floor": "Count what the repeatability could hide",
    "k": "Clipping point k",
    "mu_prior": "Prior on the reference value",
    "n_draws": "Number of draws",
    "other": "Further uncertainties",
    "random_state": "Seed",
    "ratio": "Link by a ratio",
    "sigma_prior": "Prior on σ",
    "sigma_pt": "Standard deviation for scores, σ_pt",
    "stop": "End of Algorithm A",
    "tau": "Dark uncertainty τ",
    "tau_persists": "Dark effects persist",
    "tau_prior": "Prior on τ",
    "tau_scale": "Scale of the prior on τ",
    "u": "Standard uncertainty",
    "u_assigned": "Assigned value's standard uncertainty",
    "u_material": "Material's uncertainty",
    "u_reference": "Published reference value's u",
    "u_transfer": "Transfer uncertainty",
    "use_type_b": "Use the Type B parts",
    "via": "Linking laboratories",
    "within": "Stated uncertainties",
}
_VALUES = {
    "algorithm_a": "Algorithm A",
    "anova": "analysis of variance",
    "horwitz": "Horwitz's formula",
    "inf": "infinite",
    "median_made": "median and MADe",
    "median_niqr": "median and nIQR",
    "q_hampel": "Q/Hampel",
    "z_prime": "z′",
}
_REPEATED = ("columns", "keep_rows", "exclude_rows", "drop_rows")
_BETWEEN_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def method_name(class_name: str) -> str:
    """Return a method's name on the command line and in an evaluation's file."""
    # DerSimonian is one person's name.
    return _BETWEEN_WORDS.sub("-", class_name.replace("DerSimonian", "Dersimonian")).lower()


def method_label(class_name: str, parameters: Mapping[str, Any] | None = None) -> str:
    """Name a method, and any of its parameters, in plain words."""
    label = _METHODS.get(class_name) or _BETWEEN_WORDS.sub(" ", class_name).capitalize()
    return f"{label} [{settings_label(parameters)}]" if parameters else label


def parameter_label(name: str) -> str:
    """Name a parameter in plain words."""
    return _PARAMETERS.get(name, name.replace("_", " ").capitalize())


def value_label(value: Any) -> str:
    """Write a parameter's value in plain words."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {value_label(entry)}" for key, entry in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(value_label, value))
    return "not set" if value is None else _VALUES.get(str(value), str(value).replace("_", " "))


def settings_label(parameters: Mapping[str, Any]) -> str:
    """Write parameters and their values in plain words."""
    return "; ".join(f"{parameter_label(k)}: {value_label(v)}" for k, v in parameters.items())


def setting_text(value: Any) -> str:
    """Write a parameter's value as ``--set`` takes it."""
    return (
        json.dumps(value, ensure_ascii=False) if isinstance(value, Mapping | list) else str(value)
    )


def flag(name: str, prefix: str = "") -> str:
    """Return the flag of a keyword. ``prefix`` says which of several files it is for."""
    name = name.removesuffix("s") if name in _REPEATED else name
    return "--" + "-".join(filter(None, [prefix, name])).replace("_", "-")


def as_flags(options: Mapping[str, Any], prefix: str = "") -> list[str]:
    """Return the words that give these keywords. A list repeats its flag."""
    words: list[str] = []
    for name, value in options.items():
        if isinstance(value, Mapping):
            value = [f"{key}={entry}" for key, entry in value.items()]
        for item in value if isinstance(value, list | tuple) else [value]:
            if item is True:
                words.append(flag(name, prefix))
            elif item is not None and item is not False:
                text = str(item).removesuffix(".0") if isinstance(item, float) else str(item)
                words += [flag(name, prefix), text]
    return words
