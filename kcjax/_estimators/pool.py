"""The linear opinion pool."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.posterior import draw_mixture
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.configured import estimator
from kcjax._estimators.posterior import WithPosterior
from kcjax._inputs import parameters
from kcjax._inputs.by_label import ByLabel, as_mapping, by_label
from kcjax._inputs.comparison import Comparison
from kcjax._kernels.bayes import pool
from kcjax._kernels.contract import Kernel
from kcjax._notices import Notice, parameter

_draw = draw_mixture  # as old pickles name it


@estimator
class LinearPool(WithPosterior, Weighted, Smooth):
    """The mixture of the laboratories' own distributions.

    It treats each laboratory as measuring its own quantity, so its uncertainty is as wide as the
    results and does not shrink with their number.

    Parameters
    ----------
    weights : mapping, optional
        Relative weights by label, each 0 or more. A laboratory that is not listed has weight 1.
    components : {"gauss", "student"}, default="gauss"
        "student" uses t distributions with max(ν, 3) degrees of freedom and standard deviation u.
        That changes the interval, but not the reference value or its uncertainty.
    {shared_parameters}

    Attributes
    ----------
    {shared_attributes}
    {mean_attributes}
    posterior_ : distribution
        The mixture, with ``pdf``, ``cdf``, ``ppf`` and ``rvs``.

    References
    ----------
    Toman (2005), "Bayesian approach to assessing uncertainty and calculating a reference value
    in key comparison experiments", equations 17 to 19.

    Examples
    --------
    >>> from kcjax import LinearPool
    >>> model = LinearPool().fit([6.0, 14.0], [3.0, 3.0])
    >>> round(model.kcrv_, 6), round(model.u_kcrv_, 6)
    (10.0, 5.0)
    """

    weights: Any = None
    components: str = "gauss"

    def _weights(self) -> ByLabel:
        check = partial(parameters.number, low=0, ends="[)")
        return by_label("weights", as_mapping("weights", self.weights), 1.0, check)

    def _kernel(self) -> Kernel:
        self._weights()
        components = parameters.choice("components", self.components, ("gauss", "student"))
        return pool.LinearPool(coverage=float(self.coverage), components=components)

    def _extra(self, names: "pd.Index[Any] | None", count: int) -> tuple[Any, ...]:
        return (self._weights().numbers(names, count),)

    def _check_comparison(self, data: Comparison) -> None:
        super()._check_comparison(data)
        counted = np.count_nonzero(self._extra(data.names, len(data))[0] * data.results.include)
        if counted < (fewest := 1 + (self.doe == "leave_one_out")):
            rule = f" must be positive for at least {fewest} of the included laboratories"
            cause = parameter("weights"), f"{rule}, and are for {counted}"
            raise ValueError(Notice(*cause, parameter="weights"))

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        return self._weights().caveats(analysis.data.names)
