"""With τ = 0 and each u exact, no single laboratory fails in over 8 % of trials unwarned."""

import numpy as np
import pytest
from scipy.stats import qmc
from support import build, every_method

from kcjax import AlgorithmA, ArithmeticMean, AssignedValue, Huber, Median
from kcjax._warnings import held

# In the first a laboratory is precise, but not enough for the warning of dominance.
DESIGNS = [
    [0.15] + [1] * 7,
    [0.1] + [1] * 7,
    [0.3, 1, 1, 1],
    [0.15, 0.15, 1, 1, 1, 1],
    [1, 1, 1],
    [5, 1, 1, 1, 1],
    np.geomspace(0.3, 3, 8),
]
SLOW = ("HierarchicalBayes", "LaplaceMarginal", "SupraBayes", "NISTDecisionTree", "BayesianBOB")


def worst_share(model, u, trials, *, excuse_warned=True):
    """Quasi-random errors give each laboratory's share closely in a few trials."""
    errors = qmc.MultivariateNormalQMC(np.zeros(len(u) + 1), seed=1).random(trials)
    failed = np.zeros(len(u))
    for *own, assigned in errors:
        if isinstance(model, AssignedValue):
            model.set_params(value=assigned * model.u)
        with held() as warned:
            model.fit(np.multiply(own, u), u, dof=np.inf)
            if not (warned and excuse_warned):
                failed += np.abs(model.doe_["en"].to_numpy()) > 1
    return failed.max() / trials


@every_method
@pytest.mark.thorough(partly=True)
def test_every_method(method, request):
    thorough, model = request.config.getoption("--thorough"), build(method)
    slow = method.__name__ in SLOW
    if slow and not thorough:
        pytest.skip("slow: runs with --thorough")
    if "n_draws" in model.get_params():
        model.set_params(n_draws=1000)
    for u in DESIGNS if thorough else DESIGNS[:1]:
        assert worst_share(model, u, 512 if thorough and not slow else 128) <= 0.08


def test_huber_needs_no_warning_to_excuse_it():
    assert worst_share(Huber(), DESIGNS[1], 128, excuse_warned=False) <= 0.08


@pytest.mark.parametrize(
    "model", [ArithmeticMean(), Median(), Median(uncertainty="mad"), AlgorithmA()], ids=repr
)
@pytest.mark.thorough(partly=True)
def test_against_the_scatter_of_the_others(model, request):
    model.set_params(doe="leave_one_out")
    for u in DESIGNS if request.config.getoption("--thorough") else DESIGNS[2:3]:
        assert worst_share(model, u, 256) <= 0.08
