"""All that an analysis asks of a method."""

from collections.abc import Iterator
from typing import Any, Protocol, Self, TypeVar

import pandas as pd

from kcjax._inputs.comparison import Comparison
from kcjax._inputs.references import References
from kcjax._kernels.contract import Kernel
from kcjax._kernels.tasks import Deviations, Headline

_Analysis = TypeVar("_Analysis", contravariant=True)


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


class Method(Covering, Protocol[_Analysis]):
    """A method whose parameters are checked and will not change.

    The estimators meet this protocol. Its underscores keep it out of their public interface.
    """

    doe: str
    dark_uncertainty: bool

    def _title(self) -> str:
        """Write the call that builds the method."""

    def _parameters(self) -> dict[str, Any]:
        """Return the parameters by name."""

    def _settled(self, data: Comparison) -> Self:
        """Return the method as it applies to these results, if it chooses by them."""

    def _as_fitted(self, data: Comparison) -> Comparison:
        """Return the results in the form that the kernel takes."""

    def _references(self, data: Comparison) -> References:
        """Return the columns of reference values, if the method uses them."""

    def _kernel(self) -> Kernel:
        """Build the kernel."""

    def _extra(self, names: "pd.Index[Any] | None", count: int) -> tuple[Any, ...]:
        """Return the parameters that have a number for each laboratory, as arrays."""

    def _fewest(self) -> int:
        """Return the fewest included laboratories that the method can use."""

    def _resamples(self) -> bool:
        """Say whether the uncertainty needs refits beyond one call of the kernel."""

    def _headline(self, analysis: _Analysis, found: Headline) -> Headline:
        """Amend the kernel's main figures."""

    def _interval(self, main: Headline) -> tuple[Any, Any]:
        """Return the coverage interval, for one fit or for arrays of them."""

    def _deviations(self, analysis: _Analysis) -> Deviations:
        """Return the unilateral degrees of equivalence."""

    def _bilateral(self, analysis: _Analysis, found: Deviations) -> Deviations:
        """Amend the bilateral degrees of equivalence, which are square arrays."""

    def _caveats(self, analysis: _Analysis) -> Iterator[str]:
        """Yield the warnings that a fit deserves."""

    def _dominated(self, analysis: _Analysis) -> Iterator[str]:
        """Yield the warning of a dominant laboratory, if the method fails beside one."""

    def _assumes_no_tau(self) -> bool:
        """Say whether the method takes it for granted that there is no dark uncertainty."""

    def _facts(self, analysis: _Analysis) -> Iterator[tuple[str, str]]:
        """Yield what else every account of the fit must say, as a heading and words."""
