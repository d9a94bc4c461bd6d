"""The shared part of the estimators that have a posterior distribution."""

from kcjax._analysis.posterior import Posterior
from kcjax._analysis.posterior import draw_pieces as draw_pieces  # as old pickles name it
from kcjax._engine.compiler import call
from kcjax._estimators.base import Consensus
from kcjax._kernels.bayes.contract import posterior


class WithPosterior(Consensus):
    """For methods whose kernel is ``Bayesian``."""

    @property
    def posterior_(self) -> Posterior:
        """The distribution of the reference value, with ``pdf``, ``cdf``, ``ppf`` and ``rvs``."""
        analysis = self._analysis
        labs = analysis.labs

        def build() -> Posterior:
            shape = call(posterior, analysis.kernel, labs, analysis.fit)
            return Posterior(shape, float(labs.centre), float(labs.scale))

        return analysis.once("posterior", build)
