"""The shared part of the estimators that integrate their posterior by adaptive quadrature."""

import numpy as np
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.posterior import Floats
from kcjax._analysis.scores import left_out_scores
from kcjax._estimators.base import Consensus
from kcjax._estimators.posterior import WithPosterior
from kcjax._inputs.checks import Checker
from kcjax._notices import Notice
from kcjax._numerics.cubature import ACCEPTED_ERROR

MOST_LABORATORIES, MOST_SKEWED = 2000, 200
# A score from the fit's own mesh is kept if its estimated error is no more than this.
_REWEIGHED_ERROR = ACCEPTED_ERROR / 3


def refuse_too_many(method: Consensus, checker: Checker, most: int = MOST_LABORATORIES) -> None:
    """Raise at once where the quadrature would take too long."""
    if (count := checker.present.shape[-1]) > most:
        limit = (
            f" is limited to {most:,} laboratories, since each is evaluated at every "
            f"node of its quadrature; there are {count:,}"
        )
        raise ValueError(Notice(method._title(), limit))


class Integrated(WithPosterior):
    """A method whose kernel reports the error of its quadrature in ``details.error``."""

    def _check(self, checker: Checker) -> None:
        super()._check(checker)
        refuse_too_many(self, checker)

    def _reweighed(self, analysis: Analysis) -> tuple[Floats, Floats]:
        """Return the leave-one-out scores that the fit's own mesh gives, and their errors."""
        raise NotImplementedError

    def _refitted(self, analysis: Analysis, position: int) -> tuple[float, float]:
        """Return one such score from new meshes, and its error."""
        raise NotImplementedError

    def _scores_of(self, analysis: Analysis, wanted: NDArray[np.bool_]) -> Floats:
        """Return a score for every row, right for those wanted. NaN marks a failed integral."""
        scores, errors = (np.array(found[: len(wanted)]) for found in self._reweighed(analysis))
        for position in np.flatnonzero(wanted & ~(errors <= _REWEIGHED_ERROR)).tolist():
            score, error = self._refitted(analysis, position)
            scores[position] = score if error <= ACCEPTED_ERROR else np.nan
        return scores

    def _left_out_scores(self, analysis: Analysis) -> Floats:
        return left_out_scores(analysis, lambda: self._scores_of(analysis, analysis.included))

    @property
    def quadrature_error_(self) -> float:
        """A cautious estimate of the error of integration, as a fraction of ``u_kcrv_``."""
        return float(self._analysis.fit.details.error)
