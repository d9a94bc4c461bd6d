"""All that the other layers ask of a method."""

from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Any, Protocol, TypeVar, cast

import pandas as pd

from kcjax._inputs.checks import Checker
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.references import References
from kcjax._kernels.tasks import Deviations, Headline
from kcjax._notices import Remedy

_T = TypeVar("_T")
_E = TypeVar("_E", covariant=True)


class Covering(Protocol):
    """A method's rule for expanding an uncertainty."""

    coverage: float
    coverage_factor: float | None


class Described(Protocol):
    """Any result that has a unit and a rule of expansion."""

    @property
    def method(self) -> Covering:
        """The method that made it."""

    @property
    def unit(self) -> str:
        """The unit of the values, or "" if it is not known."""


class Method(Covering, Protocol):
    """A consensus method whose parameters are checked and will not change."""

    doe: str
    dark_uncertainty: bool


class Hooks(Protocol[_E]):
    """What an estimator does for the other layers. Each kind has those that apply to it.

    The estimator spells each with an underscore, which keeps it out of its public interface.
    """

    reading: Mapping[str, Any]
    """The options of ``read_results`` that give the table which it fits."""

    def frozen(self) -> _E:
        """Check the parameters, and return an unfitted copy."""

    def with_parameters(self, parameters: dict[str, Any]) -> _E:
        """Return an unfitted twin with these parameters."""

    def shared_by(self, measurands: int) -> Iterator[str]:
        """Yield the warnings that the parameters deserve if they serve several measurands."""

    def check_comparison(self, data: Comparison) -> None:
        """Raise for whatever in a comparison the method cannot use."""

    def check(self, checker: Checker) -> None:
        """Raise for results that it cannot use."""

    def check_count(self, included: int, *, leaving: bool) -> None:
        """Raise for too few laboratories."""

    def check_correlation(self, correlation: object) -> None:
        """Raise for correlations that it cannot use."""

    def title(self) -> str:
        """Name the method, with the parameters that are not at their defaults."""

    def parameters(self) -> dict[str, Any]:
        """Return the parameters by name."""

    def settled(self, data: Comparison) -> _E:
        """Return the method as it applies to these results, if it chooses by them."""

    def as_fitted(self, data: Comparison) -> Comparison:
        """Return the results in the form that the kernel takes."""

    def references(self, data: Comparison) -> References:
        """Return the columns of reference values, if the method uses them."""

    def kernel(self) -> Any:
        """Build the kernel."""

    def extra(self, names: "pd.Index[Any] | None", count: int) -> tuple[Any, ...]:
        """Return the parameters that have a number for each laboratory, as arrays."""

    def fewest(self) -> int:
        """Return the fewest included laboratories that the method can use."""

    def resamples(self) -> bool:
        """Say whether the uncertainty needs refits beyond one call of the kernel."""

    def headline(self, analysis: Any, found: Headline) -> Headline:
        """Amend the kernel's main figures."""

    def interval(self, main: Headline) -> tuple[Any, Any]:
        """Return the coverage interval, for one fit or for arrays of them."""

    def deviations(self, analysis: Any) -> Deviations:
        """Return the unilateral degrees of equivalence."""

    def bilateral(self, analysis: Any, found: Deviations) -> Deviations:
        """Amend the bilateral degrees of equivalence, which are square arrays."""

    def caveats(self, analysis: Any) -> Iterator[str]:
        """Yield the warnings that a fit deserves."""

    def dominated(self, analysis: Any) -> Iterator[str]:
        """Yield the warning of a dominant laboratory, if the method fails beside one."""

    def assumes_no_tau(self) -> bool:
        """Say whether the method takes it for granted that there is no dark uncertainty."""

    def facts(self, analysis: Any) -> Iterator[tuple[str, str]]:
        """Yield what else every account of the fit must say, as a heading and words."""

    def left_out_scores(self, analysis: Any) -> Any:
        """Return each included laboratory's log density, as the others predict it."""

    def calibration(self) -> Remedy:
        """Return the settings that turn calibration on."""

    def given_weights(self) -> Any:
        """Return a circulation's weights by laboratory, where they are parameters."""

    def consensus_method(self) -> Any:
        """Return the method that gives a round its assigned value, if any."""


class _Hooks:
    __slots__ = ("_estimator",)

    def __init__(self, estimator: object) -> None:
        self._estimator = estimator


# A fit asks for a dozen hooks, and these properties are ten times as quick as ``__getattr__``.
for _name in (*Hooks.__annotations__, *vars(Hooks)):
    if not _name.startswith("_"):
        setattr(_Hooks, _name, property(attrgetter(f"_estimator._{_name}")))


def hooks(estimator: _T) -> Hooks[_T]:
    """Return an estimator's hooks: the one way to them from outside ``_estimators``."""
    return cast("Hooks[_T]", _Hooks(estimator))
