"""The NIST Decision Tree, which lets three tests choose among four methods."""

import copy
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.coverage import doe_columns
from kcjax._analysis.method import hooks
from kcjax._analysis.posterior import Floats, Posterior
from kcjax._analysis.scores import left_out_scores
from kcjax._analysis.tree import Path
from kcjax._estimators.base import Consensus
from kcjax._estimators.configured import estimator
from kcjax._estimators.hierarchical import HierarchicalBayes
from kcjax._estimators.integrated import MOST_LABORATORIES, MOST_SKEWED, refuse_too_many
from kcjax._estimators.moments import DerSimonianLaird
from kcjax._estimators.robust import WeightedMedian
from kcjax._inputs import parameters
from kcjax._inputs.checks import Checker
from kcjax._inputs.comparison import Comparison
from kcjax._kernels.contract import Fit, Kernel, kernel
from kcjax._kernels.labs import Labs
from kcjax._kernels.tasks import Deviations, Headline
from kcjax._notices import Notice, Remedy, as_notice

_SHARED = ("coverage", "coverage_factor", "doe", "dark_uncertainty")


@kernel
class _Undecided(Kernel):
    """The tree before it has seen results. After that, its kernel is its leaf's."""

    heavy = True

    def fit(self, labs: Labs) -> Fit:
        raise TypeError("NISTDecisionTree has no kernel of its own: fit it through an Analysis")


def _tree_of(analysis: Analysis) -> "NISTDecisionTree":
    assert isinstance(analysis.method, NISTDecisionTree)
    return analysis.method


def _as_leaf(analysis: Analysis) -> Analysis:
    """Return the same fit as one of the method that the tree chose."""

    def view() -> Analysis:
        twin, tree = copy.copy(analysis), _tree_of(analysis)
        twin.method = tree._method_at(tree._path.leaf)
        return twin

    return analysis.once("leaf", view)


@estimator
class NISTDecisionTree(Consensus):
    """The method that tests of homogeneity, symmetry and normality choose, as in NIST's tool.

    Homogeneous results get the DerSimonian-Laird mean if they are normal, and else the median
    weighted by 1/u². Others get the hierarchical Bayesian model with a Student prior on the
    reference value: with Gaussian effects if they are symmetric and normal, and else with Laplace
    effects. For asymmetric results NIST's tool fits a skew Student model instead, which is an
    option here. The uncertainty does not allow for the choice. From 3 to 2,000 laboratories.

    Parameters
    ----------
    alpha_homogeneity : float, default=0.10
        The level of Cochran's test. A test fails when its p-value is below its level.
    alpha_symmetry : float, default=0.01
        The level of the test of Miao, Gel and Gastwirth.
    alpha_normality : float, default=0.05
        The level of the Shapiro-Wilk test on each distance from the median over its u.
    skew : {"laplace", "student"}, default="laplace"
        The effects for results that are neither homogeneous nor symmetric: Laplace, with a warning,
        or skew Student, which is slower and takes up to 200 laboratories.
    n_draws : int, default=10000
        Draws for the test of symmetry above 16 laboratories, and for the weighted median's
        degrees of equivalence.
    random_state : int, Generator or None, default=0
        Seed of those draws. None takes a fresh one, which the summary states.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    leaf_ : str
        ``"adaptive_weighted_average"``, ``"weighted_median"``, ``"gauss"``, ``"laplace"`` or
        ``"skew_student"``.
    tests_ : DataFrame
        ``statistic`` and ``p_value`` of ``homogeneity``, ``symmetry`` and ``normality``.
    estimator_ : estimator
        The method that was chosen, fitted.
    posterior_ : distribution
        That method's, if it is Bayesian.
    tau_interval_ : tuple of float
        That method's, unless it is the weighted median.

    References
    ----------
    The user's manual of the NIST Decision Tree (2024).

    Examples
    --------
    >>> from kcjax import NISTDecisionTree, datasets
    >>> model = NISTDecisionTree().fit(datasets.load("ccqm_k25_pcb28"))
    >>> print(f"{model.leaf_} {model.kcrv_:.2f} {model.u_kcrv_:.2f}")
    gauss 33.62 0.55
    """

    alpha_homogeneity: float = 0.10
    alpha_symmetry: float = 0.01
    alpha_normality: float = 0.05
    skew: str = "laplace"
    n_draws: int = 10_000
    random_state: Any = 0

    # The choice.

    def _levels(self) -> dict[str, float]:
        return {
            test: parameters.number(f"alpha_{test}", getattr(self, f"alpha_{test}"), 0, 1)
            for test in ("homogeneity", "symmetry", "normality")
        }

    def _walk(self, data: Comparison, include: NDArray[np.bool_]) -> Path:
        x, u = data.results.value[include], data.results.u[include]
        return Path(x, u, self._levels(), self.n_draws, self.random_state)

    def _settled(self, data: Comparison) -> Self:
        settled = self._with_parameters(self._parameters())
        settled.__dict__["_walked"] = self._walk(data, data.results.include)
        return settled

    @property
    def _path(self) -> Path:
        path: Path = vars(self)["_walked"]
        return path

    def _method_at(self, leaf: str, *, plain: bool = False) -> Consensus:
        """Build a leaf's method, with the tree's shared parameters unless it is to be ``plain``."""
        shared = {} if plain else {name: getattr(self, name) for name in _SHARED}
        if leaf == "adaptive_weighted_average":
            return DerSimonianLaird(**shared)
        if leaf == "weighted_median":
            draws = {} if plain else {"n_draws": self.n_draws, "random_state": self.random_state}
            return WeightedMedian(power=2, **draws, **shared)
        return HierarchicalBayes(effects=self._stand_in(leaf), mu_prior="student", **shared)

    def _stand_in(self, leaf: str) -> str:
        """Return the leaf whose method is fitted at this one."""
        return "laplace" if leaf == "skew_student" and self.skew == "laplace" else leaf

    def _without_each(self, analysis: Analysis) -> Iterator[tuple[NDArray[np.bool_], Analysis]]:
        """Yield the laboratories without which the tree comes to one method, and its whole fit."""
        data, own = analysis.data, self._path.leaf
        include = data.results.include
        leaves = [
            self._walk(data, include & ~alone).leaf if alone @ include else own
            for alone in np.eye(len(data), dtype=bool)
        ]
        *fitted, own = map(self._stand_in, (*leaves, own))
        for leaf in dict.fromkeys(fitted):
            rows = np.array(fitted) == leaf
            if leaf == own:
                yield rows, _as_leaf(analysis)
            else:
                yield rows, Analysis(self._method_at(leaf), data, emit=analysis.warn)

    # The answers to an analysis, which are mostly the leaf's.

    def _frozen(self) -> Self:
        self._levels()
        parameters.choice("skew", self.skew, ("laplace", "student"))
        parameters.whole_number("n_draws", self.n_draws, 100)
        method = super()._frozen()
        method.random_state = parameters.seed(self.random_state)
        return method

    def _kernel(self) -> Kernel:
        if "_walked" not in vars(self):
            return _Undecided()
        return self._method_at(self._path.leaf)._kernel()

    def _fewest(self) -> int:
        return 3

    def _check(self, checker: Checker) -> None:
        super()._check(checker)
        refuse_too_many(self, checker, MOST_SKEWED if self.skew == "student" else MOST_LABORATORIES)

    def _resamples(self) -> bool:
        # No one kernel makes the fit, so batches and refits must choose anew for each comparison.
        return True

    def _assumes_no_tau(self) -> bool:
        return "_walked" in vars(self) and self._method_at(self._path.leaf)._assumes_no_tau()

    def _headline(self, analysis: Analysis, found: Headline) -> Headline:
        return _as_leaf(analysis).headline

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        leaf = self._path.leaf
        title = self._method_at(leaf, plain=True)._title()
        return self._path.facts(title, replaced=self._stand_in(leaf) != leaf)

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        if self._stand_in(self._path.leaf) != self._path.leaf:
            cure = Remedy("Fit the skew Student model", parameters={"skew": "student"})
            yield Notice(
                "The results are neither homogeneous nor symmetric. NIST's tool then fits a skew "
                "Student model. These figures are from the Laplace model, and will differ from "
                "NIST's.",
                remedies=[cure] if len(analysis.data) <= MOST_SKEWED else [],
            )
        leaf = _as_leaf(analysis)
        yield from map(self._from_leaf, hooks(leaf.method).caveats(leaf))

    def _dominated(self, analysis: Analysis) -> Iterator[str]:
        leaf = _as_leaf(analysis)
        return map(self._from_leaf, hooks(leaf.method).dominated(leaf))

    def _from_leaf(self, note: str) -> Notice:
        """Pass a warning on. The tree lacks the leaf's settings, so a remedy names that method."""
        notice, chosen = as_notice(note), self._method_at(self._path.leaf, plain=True)
        cures = []
        for cure in notice.remedies:
            if cure.parameters and not cure.method:
                settings = {**chosen._changed(), **cure.parameters}
                cure = cure._replace(method=type(chosen).__name__, parameters=settings)
            cures.append(cure)
        cause = *notice.parts, " The tree chose ", chosen._title(), "."
        return Notice(*cause, labs=notice.labs, remedies=cures)

    def _deviations(self, analysis: Analysis) -> Deviations:
        if self.doe != "leave_one_out":
            return _as_leaf(analysis).deviations
        found = np.empty((3, len(analysis.data)))
        for rows, leaf in self._without_each(analysis):
            columns = doe_columns(self, leaf.deviations)
            found[:, rows] = [columns[name][: len(rows)][rows] for name in Deviations._fields]
        return Deviations(*found)

    def _left_out_scores(self, analysis: Analysis) -> Floats:
        def by_leaf() -> Floats:
            found, include = np.full(len(analysis.data), np.nan), analysis.included
            for rows, leaf in self._without_each(analysis):
                if isinstance(leaf.method, HierarchicalBayes):
                    found[rows] = leaf.method._scores_of(leaf, rows & include)[rows]
                else:
                    found[rows & include] = left_out_scores(leaf)[rows[include]]
            return found

        return left_out_scores(analysis, by_leaf)

    def to_jax(self) -> Callable[..., NoReturn]:
        """Refuse, since the tests that choose the method run outside JAX.

        Raises
        ------
        ValueError
            Always. ``estimator_.to_jax()`` gives the function of the method that was chosen.
        """
        raise ValueError(
            "NISTDecisionTree chooses its method outside JAX, so it has no pure function: fit it, "
            "and use estimator_.to_jax() for the method that it chose"
        )

    # Results.

    @property
    def leaf_(self) -> str:
        """The name of the leaf that the tests led to."""
        return _tree_of(self._analysis)._path.leaf

    @property
    def tests_(self) -> pd.DataFrame:
        """The ``statistic`` and ``p_value`` of each of the three tests."""
        outcomes = _tree_of(self._analysis)._path.outcomes
        return pd.DataFrame(list(outcomes.values()), pd.Index(list(outcomes), name="test"))

    @property
    def estimator_(self) -> Any:
        """The method that was chosen, fitted."""
        tree = _tree_of(self._analysis)
        return tree._method_at(tree._path.leaf)._hold(_as_leaf(self._analysis))

    @property
    def posterior_(self) -> Posterior:
        """The distribution of the reference value, if the chosen method is Bayesian."""
        found: Posterior = self.estimator_.posterior_
        return found

    @property
    def tau_interval_(self) -> tuple[float, float]:
        """The chosen method's interval for τ. The weighted median has none."""
        found: tuple[float, float] = self.estimator_.tau_interval_
        return found
