"""Certifying a reference material from two to four methods."""

from collections.abc import Hashable, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis, refuse_quadratic
from kcjax._analysis.caveats import NO_VARIANCE
from kcjax._analysis.posterior import Floats, draw_uniforms
from kcjax._analysis.remedies import setting, tau_remedies
from kcjax._analysis.scores import left_out_scores
from kcjax._engine.compiler import call
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.configured import estimator
from kcjax._estimators.posterior import WithPosterior
from kcjax._inputs import parameters
from kcjax._inputs.by_label import ByLabel, as_mapping
from kcjax._inputs.checks import listed
from kcjax._kernels import bob, schiller_eberhardt
from kcjax._kernels.bayes import bob as bayesian_bob
from kcjax._kernels.contract import Kernel
from kcjax._kernels.labs import degrees_of_freedom
from kcjax._kernels.tasks import Headline
from kcjax._notices import Notice, Remedy, parameter

_MOST_METHODS = 5


@estimator
class BOB(Weighted, Smooth):
    """The plain mean of a few methods, with a Type B uncertainty for its bias from their range.

    It is meant for two to four methods, and warns above five.

    Parameters
    ----------
    bias : {"rectangular", "normal"}, default="rectangular"
        The distribution of the bias: its uncertainty is the range over 2√3, or over 4.
    bounds : {"values", "expanded"}, default="values"
        Take the range of the values, or of the intervals value ± 2u.
    dof_method : {"approximate", "folded_normal"}, default="approximate"
        How the variance of the range, and so its degrees of freedom, is evaluated.
    groups : mapping, optional
        The name of a family of related methods, by label. Each family is first combined into one
        result. A laboratory that is not listed stands alone. Up to 2,000 laboratories.
    pretest : float, optional
        Leave the bias out when a test of equal means has a p-value above this; 0.5 is recommended.
    pretest_method : {"cochran", "welch"}, default="cochran"
        That test: Cochran's χ², which takes each u as known, or the paper's t test for two methods
        and F test for more, in Welch's form, which allows for the degrees of freedom.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    budget_ : DataFrame
        The components ``within`` and ``between`` methods: ``u``, ``dof`` and ``share``.

    References
    ----------
    Levenson et al. (2000), "An approach to combining results from multiple methods motivated by
    the ISO GUM", Journal of Research of NIST 105, 571.

    Examples
    --------
    >>> from kcjax import BOB, datasets
    >>> model = BOB().fit(datasets.load("mercury_two_labs"))
    >>> print(f"{model.kcrv_:.3f} {model.u_kcrv_:.3f} {model.dof_:.1f}")
    0.339 0.017 27.0
    """

    bias: str = "rectangular"
    bounds: str = "values"
    dof_method: str = "approximate"
    groups: Any = None
    pretest: float | None = None
    pretest_method: str = "cochran"

    def _families(self) -> ByLabel:
        """Give each family a number."""
        numbers: dict[Any, float] = {}
        entries = {}
        for label, family in as_mapping("groups", self.groups).items():
            if not isinstance(family, Hashable) or pd.Series([family]).hasnans:
                rule = f" must give {label!r} the name of a family, not {family!r}"
                raise ValueError(Notice(parameter("groups"), rule, parameter="groups"))
            entries[label] = numbers.setdefault(family, float(len(numbers)))
        # NaN equals nothing, so a laboratory that is not listed has no relatives.
        return ByLabel("groups", entries, np.nan)

    def _kernel(self) -> Kernel:
        self._families()
        bias = parameters.choice("bias", self.bias, bob.RANGE_DIVISORS)
        bounds = parameters.choice("bounds", self.bounds, ("values", "expanded"))
        rule = parameters.choice("dof_method", self.dof_method, ("approximate", "folded_normal"))
        level = None if self.pretest is None else parameters.number("pretest", self.pretest, 0, 1)
        test = parameters.choice("pretest_method", self.pretest_method, ("cochran", "welch"))
        if level is None and test != "cochran":
            cure = Remedy("Test at the level 0.5", parameters={"pretest": 0.5})
            cause = setting("pretest_method", test), " needs a level"
            raise ValueError(Notice(*cause, parameter="pretest", remedies=[cure]))
        return bob.BOB(
            range_divisor=bob.RANGE_DIVISORS[bias],
            expanded=bounds == "expanded",
            folded=rule == "folded_normal",
            pretest=level,
            welch=test == "welch",
            grouped=bool(self._families().entries),
        )

    def _extra(self, names: "pd.Index[Any] | None", count: int) -> tuple[Any, ...]:
        if not (families := self._families()).entries:
            return ()
        refuse_quadratic("BOB with groups", count)
        return (families.numbers(names, count),)

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from self._families().caveats(analysis.data.names)
        if (count := int(analysis.fit.details.methods)) > _MOST_METHODS:
            yield Notice(
                f"BOB is meant for two to four methods, and there are {count}: its uncertainty "
                "follows their range, which only grows with their number.",
                remedies=tau_remedies(analysis),
            )

    @property
    def budget_(self) -> pd.DataFrame:
        """The components of ``u_kcrv_``: ``u``, ``dof`` and ``share`` of the variance."""
        variances, dofs, _ = self._analysis.fit.details
        u = self._analysis.labs.scale * np.sqrt(variances)
        columns = {"u": u, "dof": dofs, "share": variances / variances.sum()}
        return pd.DataFrame(columns, pd.Index(["within", "between"], name="component"))


_draw = draw_uniforms  # as old pickles name it


@estimator
class BayesianBOB(WithPosterior, Weighted, Smooth):
    """A measurand that is uniform about the methods' true mean, over a width of their true range.

    The reference value is exact, and so is its uncertainty for two methods. The rest is simulated.
    With two or fewer Type A degrees of freedom for any method, that uncertainty is infinite.

    Parameters
    ----------
    n_draws : int, default=40000
        Draws of the methods' true values, rounded up to an even number.
    random_state : int, Generator or None, default=0
        Seed of those draws. If it is not set, a fresh one is taken, which the summary states.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    posterior_ : distribution
        Of the reference value, with ``pdf``, ``cdf``, ``ppf`` and ``rvs``.

    References
    ----------
    Levenson et al. (2000), "An approach to combining results from multiple methods motivated by
    the ISO GUM", Journal of Research of NIST 105, 571, appendix B.

    Examples
    --------
    >>> from kcjax import BayesianBOB, datasets
    >>> model = BayesianBOB().fit(datasets.load("mercury_two_labs"))
    >>> print(f"{model.kcrv_:.3f} {model.u_kcrv_:.3f}")
    0.339 0.018
    """

    n_draws: int = 40_000
    random_state: Any = 0

    def _frozen(self) -> Self:
        # The kernel holds the seed, so a generator must be drawn from once only, and before it.
        settled = self._parameters() | {"random_state": parameters.seed(self.random_state)}
        return super(BayesianBOB, self._with_parameters(settled))._frozen()

    def _kernel(self) -> Kernel:
        draws = parameters.whole_number("n_draws", self.n_draws, 100)
        seed: Any = np.random.SeedSequence(self.random_state).generate_state(1, np.uint64)
        return bayesian_bob.BayesianBOB(
            coverage=float(self.coverage), seed=seed, pairs=(draws + 1) // 2
        )

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        labs = analysis.labs
        m = degrees_of_freedom(labs.u, labs.b, labs.n, labs.dof, np)[1]
        if (heavy := (labs.mask & (m <= 2))[: len(analysis.data)]).any():
            labs = analysis.data.labels[heavy]
            cause = f"With two or fewer Type A degrees of freedom for {listed(labs)}, {NO_VARIANCE}"
            yield Notice(cause, labs=labs)

    def _left_out_scores(self, analysis: Analysis) -> Floats:
        def all_at_once() -> Floats:
            found = call(bayesian_bob.left_out, analysis.kernel, analysis.labs)
            return np.asarray(found - np.log(analysis.labs.scale))[: len(analysis.data)]

        return left_out_scores(analysis, all_at_once)


@estimator
class SchillerEberhardt(Weighted, Smooth):
    """The Mandel-Paule value, with an interval that is widened to reach every result.

    The half-width is t(ν)·s plus the bias allowance, where s combines the uncertainty of the
    Graybill-Deal mean with that of the material. The standard uncertainty is the 95 % half-width
    over the 95 % t(ν), whatever the coverage is. A coverage factor takes the place of t(ν) in the
    half-width.

    Parameters
    ----------
    u_material : float, default=0
        The standard uncertainty from the material's inhomogeneity, in the unit of the values.
    dof_material : float, default=inf
        Its degrees of freedom.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    bias_allowance_ : float
        The greatest distance of an included result from ``kcrv_``.

    References
    ----------
    Schiller and Eberhardt (1991), as Levenson et al. (2000) describe it in their section 2.

    Examples
    --------
    >>> from kcjax import SchillerEberhardt
    >>> model = SchillerEberhardt(coverage_factor=2).fit([9.0, 11.0], [2**0.5, 2**0.5])
    >>> round(model.bias_allowance_, 6), [round(end, 6) for end in model.interval_]
    (1.0, [7.0, 13.0])
    """

    u_material: float = 0
    dof_material: float = np.inf

    def _kernel(self) -> Kernel:
        return schiller_eberhardt.SchillerEberhardt(
            u_material=parameters.number("u_material", self.u_material, 0, ends="[)"),
            dof_material=parameters.number("dof_material", self.dof_material, 0, ends="(]"),
            coverage=float(self.coverage),
            coverage_factor=np.nan if self.coverage_factor is None else float(self.coverage_factor),
        )

    def _interval(self, main: Headline) -> tuple[Any, Any]:
        assert main.bounds is not None
        return main.bounds

    @property
    def bias_allowance_(self) -> float:
        """The greatest distance of an included result from ``kcrv_``."""
        return float(self._analysis.labs.scale * self._analysis.fit.details.bias_allowance)
