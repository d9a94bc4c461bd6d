"""The scikit-learn classes: each checks its input, calls a kernel and labels the result."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from kcjax._estimators.assigned import AssignedValue
from kcjax._estimators.base import Consensus
from kcjax._estimators.clipped import AlgorithmA, Huber
from kcjax._estimators.committee import BirgeMean, CutoffMean, PowerModeratedMean
from kcjax._estimators.decision_tree import NISTDecisionTree
from kcjax._estimators.few_methods import BOB, BayesianBOB, SchillerEberhardt
from kcjax._estimators.fixed_weights import ArithmeticMean, Fairweather, GraybillDeal
from kcjax._estimators.hierarchical import HierarchicalBayes
from kcjax._estimators.kind import Kind
from kcjax._estimators.least_squares import LeastSquares
from kcjax._estimators.likelihood import REML, MaximumLikelihood, Willink
from kcjax._estimators.material import Homogeneity, Stability
from kcjax._estimators.mixture import RobustMixture
from kcjax._estimators.moments import DerSimonianLaird, MandelPaule
from kcjax._estimators.monte_carlo import MonteCarloMedian
from kcjax._estimators.pool import LinearPool
from kcjax._estimators.precision import Precision
from kcjax._estimators.proficiency import ProficiencyTest
from kcjax._estimators.robust import LaplaceMarginal, LaplaceRandomEffects, Median, WeightedMedian
from kcjax._estimators.subset import LargestConsistentSubset
from kcjax._estimators.supra import SupraBayes
from kcjax._names import method_name

_K = TypeVar("_K", bound=Kind)

FAMILIES: dict[str, tuple[type[Consensus], ...]] = {
    "Weighted means": (ArithmeticMean, GraybillDeal, Fairweather, DerSimonianLaird, MandelPaule),
    "Maximum likelihood": (Willink, REML, MaximumLikelihood),
    "Medians and Laplace models": (Median, WeightedMedian, LaplaceRandomEffects, LaplaceMarginal),
    "Reference materials": (BOB, BayesianBOB, SchillerEberhardt),
    "Bayesian methods": (RobustMixture, HierarchicalBayes, SupraBayes, LinearPool),
    "Committee rules": (
        AssignedValue,
        PowerModeratedMean,
        CutoffMean,
        BirgeMean,
        LargestConsistentSubset,
        MonteCarloMedian,
        Huber,
        AlgorithmA,
        NISTDecisionTree,
    ),
}
"""The methods under the headings, and in the order, of every list that a user sees."""

METHODS = tuple(method for family in FAMILIES.values() for method in family)
"""Every method. The command line, the page and the shared tests all read this list."""

COMPARED = tuple(method for method in METHODS if method is not MonteCarloMedian)
"""The methods that are compared by default. The scores of any other take too long."""

OTHER_KINDS: dict[str, tuple[type[Kind], ...]] = {
    "Several artefacts, repeats and drift": (LeastSquares,),
    "Proficiency tests and other studies": (ProficiencyTest, Precision, Homogeneity, Stability),
}
"""The kinds of analysis that are no consensus methods, under the headings that follow those."""


def family_of(method: type[Any]) -> str:
    """Name the family of an estimator's class. A user's subclass has that of its parent."""
    families = {member: name for name, members in FAMILIES.items() for member in members}
    return next((families[each] for each in method.__mro__ if each in families), "Other methods")


def frozen(estimator: object) -> Consensus:
    """Return a checked, unfitted copy of one of the package's estimators."""
    if not isinstance(estimator, Consensus):
        raise TypeError(f"expected an estimator such as DerSimonianLaird(), not {estimator!r}")
    return estimator._frozen()


def named_methods(methods: Any) -> dict[str, Consensus]:
    """Name and freeze estimators, their classes or their names: one, a sequence or a mapping."""

    def build(method: Any) -> Consensus:
        method = find_method(method, METHODS) if isinstance(method, str) else method
        return frozen(method() if isinstance(method, type) else method)

    if isinstance(methods, Mapping):
        named = {name: build(method) for name, method in methods.items()}
    else:
        single = isinstance(methods, str | type) or not isinstance(methods, Iterable)
        built = [build(method) for method in ([methods] if single else methods)]
        named = {method._title(): method for method in built}
        if len(named) < len(built):
            raise ValueError("methods lists the same method twice")
    if not named:
        raise ValueError("methods is empty")
    return named


def find_method(name: str, among: Collection[type[_K]]) -> type[_K]:
    """Find a method by name, whatever its letter case and hyphens."""
    for method in among:
        if method.__name__.lower() == re.sub(r"[-_ ]", "", name).lower():
            return method
    known = ", ".join(method_name(method.__name__) for method in among)
    raise ValueError(f"there is no method {name!r}; choose from {known}")
