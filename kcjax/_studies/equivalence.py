"""Rukhin and Sedransk's test of each laboratory's equivalence."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from kcjax._analysis.method import hooks
from kcjax._analysis.resampling import Recipe, draw
from kcjax._engine.chunks import map_rows
from kcjax._engine.compiler import call
from kcjax._estimators.base import Consensus, analysis_of
from kcjax._inputs import parameters
from kcjax._kernels.weighted import WeightedMean, equivalence_statistic
from kcjax._notices import Notice, Term


def equivalence_test(
    model: Consensus, *, n_draws: int = 10_000, random_state: Any = 0
) -> pd.DataFrame:
    """Test whether each laboratory deviates by more than the scatter of the others explains.

    The statistic lies between 0 and 1. Its p-value comes from the beta distribution that has the
    mean and variance of the statistic simulated under the fitted model. The p-values are not
    adjusted for there being several.

    Parameters
    ----------
    model : estimator
        A fitted weighted mean, with at least three laboratories included.
    n_draws : int, default=10000
        Simulated comparisons.
    random_state : int, Generator or None, default=0
        Their seed.

    Returns
    -------
    DataFrame
        By laboratory: ``u_d``, the square root of the estimated E(d²) that the scatter implies;
        ``statistic``; and ``p_value``.

    References
    ----------
    Rukhin and Sedransk (2007), "Statistics in metrology: international key comparisons and
    interlaboratory studies", section 4.

    Examples
    --------
    >>> from kcjax import ArithmeticMean, equivalence_test
    >>> model = ArithmeticMean().fit([1.0, 1.1, 0.9, 1.0, 1.05, 1.4], 0.1)
    >>> int(equivalence_test(model)["p_value"].idxmin())
    6
    """
    analysis = analysis_of(model)
    kernel = analysis.kernel
    if not isinstance(kernel, WeightedMean):
        only = "the equivalence test is for weighted means, and "
        raise ValueError(Notice(only, hooks(model).title(), " is none"))
    if analysis.data.results.correlation is not None:
        cause = "the equivalence test cannot use correlations. The degrees of equivalence "
        raise ValueError(Notice(cause, Term("in doe_ can, with doe='leave_one_out' too", "can")))
    if analysis.labs.mask.sum() < 3:
        raise ValueError(
            "too few laboratories: the equivalence test needs at least 3 included, since with "
            "two the statistic depends on the weights alone"
        )
    n_draws = parameters.whole_number("n_draws", n_draws, 2)
    count = len(analysis.data)
    statistic, u_d = call(equivalence_statistic, kernel, analysis.results)

    draws = draw(analysis, Recipe(vary_u=True), n_draws, parameters.seed(random_state))
    simulated = map_rows(equivalence_statistic, (kernel,), draws.results, analysis.footprint)[0]
    simulated_by_lab = np.asarray(simulated)[:, np.argsort(draws.order)]
    mean, variance = simulated_by_lab.mean(axis=0), simulated_by_lab.var(axis=0)
    size = mean * (1 - mean) / variance - 1
    p_value = special.betaincc(mean * size, (1 - mean) * size, statistic[:count])
    return analysis.frame(u_d=u_d, statistic=statistic, p_value=p_value)
