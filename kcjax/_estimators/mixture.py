"""The mixture of sound and wild results."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.modes import Mode, modes
from kcjax._analysis.phrases import unit_suffix
from kcjax._analysis.posterior import Floats
from kcjax._analysis.scores import left_out_scores
from kcjax._analysis.screens import judged_wild
from kcjax._estimators.configured import estimator
from kcjax._estimators.integrated import refuse_too_many
from kcjax._estimators.posterior import WithPosterior
from kcjax._inputs.checks import Checker
from kcjax._kernels.bayes import mixture
from kcjax._kernels.contract import Kernel
from kcjax._text.rounding import matched, two_digits

# Each score is a refit, whose work grows faster than the number of laboratories.
_MOST_SCORED = 64
_MOST_NAMED = 20


def _probability(number: float) -> str:
    return "probability over 0.99" if number > 0.99 else f"probability {number:.2f}"


def _wild_words(analysis: Analysis) -> str:
    """Name the included results that are more likely wild than sound."""
    wild, places = analysis.fit.details.wild, np.flatnonzero(judged_wild(analysis)).tolist()
    words = [f"{analysis.data.labels[at]} ({_probability(wild[at])})" for at in places]
    if len(words) > _MOST_NAMED:
        words[_MOST_NAMED:] = [f"and {len(words) - _MOST_NAMED} more"]
    return ", ".join(words) or "none"


def _mode_facts(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Say where the reference value, or τ, has more than one mode."""
    details, unit = analysis.fit.details, unit_suffix(analysis)

    def fact(name: str, found: list[Mode], write: Callable[[float], str]) -> tuple[str, str]:
        near = (f"near {write(place)}{unit} ({_probability(share)})" for place, share in found)
        count = "Two" if len(found) == 2 else "Several"
        return (
            f"{count} modes of {name}",
            f"{' or '.join(near)}, depending on which results are wild",
        )

    used = np.flatnonzero(details.weights)
    used = used[np.argsort(details.points[used])]
    masses, guide = details.mu.masses.ravel()[used], float(analysis.headline.u_kcrv)
    if len(found := modes(details.points[used], masses / details.weights[used], masses)) > 1:
        yield fact("the value", found, lambda place: matched(analysis.to_unit(place), guide))
    # The nodes are evenly spaced in about log τ. The first holds the probability of τ = 0.
    tau = analysis.labs.scale * np.sqrt(details.tau2)
    if len(found := modes(tau, np.append(0.0, details.shares[1:]), details.shares)) > 1:
        yield fact("τ", found, two_digits)


@estimator
class RobustMixture(WithPosterior):
    """Random effects that allow for wild results, so that none need be excluded.

    Each result is either sound, and then Gaussian with variance u² + τ², or with a prior
    probability of 5 % wild, and then from a wide Cauchy distribution. The reference value is the
    posterior median. The equal-tailed interval and each U(d) are widened by 8 %, to hold their
    stated probability in simulations. U(d) is what a sound laboratory would show, so a wild one
    fails. This is kcjax's own procedure, with no publication behind it. It can tell a wild result
    from about five laboratories, and takes up to 2,000.

    Parameters
    ----------
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    wild_probability_ : Series
        The probability that each laboratory's result is wild.
    posterior_ : distribution
        Of the reference value, not widened, with ``pdf``, ``cdf``, ``ppf`` and ``rvs``.
    quadrature_error_ : float
        The estimated error of any probability in that distribution.

    Examples
    --------
    >>> from kcjax import RobustMixture
    >>> model = RobustMixture().fit([10.1, 9.9, 10.0, 10.2, 9.8, 10.0, 25.0], 0.1)
    >>> print(f"{model.kcrv_:.2f} {model.u_kcrv_:.2f}")
    10.00 0.09
    >>> model.wild_probability_.round(1).tolist()
    [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
    """

    def _kernel(self) -> Kernel:
        return mixture.RobustMixture(coverage=float(self.coverage))

    def _check(self, checker: Checker) -> None:
        super()._check(checker)
        refuse_too_many(self, checker)

    def _dominated(self, analysis: Analysis) -> Iterator[str]:
        # Averaging over τ is what lets the interval hold beside a dominant laboratory.
        return iter(())

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        yield "Probably wild", _wild_words(analysis)
        yield from _mode_facts(analysis)

    def _left_out_scores(self, analysis: Analysis) -> Floats:
        if (count := len(analysis.data)) > _MOST_SCORED:
            raise ValueError(
                f"each needs a refit, which limits them to {_MOST_SCORED} laboratories; there "
                f"are {count:,}"
            )
        return left_out_scores(analysis)

    @property
    def wild_probability_(self) -> "pd.Series[float]":
        """The probability that each result is wild. An excluded one is judged by the others."""
        analysis = self._analysis
        return analysis.frame(wild_probability=analysis.fit.details.wild)["wild_probability"]

    @property
    def quadrature_error_(self) -> float:
        """A cautious estimate of the error of integration in any probability of ``posterior_``."""
        return float(self._analysis.fit.details.mu.error)
