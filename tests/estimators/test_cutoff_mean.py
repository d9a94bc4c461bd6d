import numpy as np
import pytest
from scipy import optimize, stats
from support import assert_sensitivities_match_refits, hard_problems, ignore_caveats, pcb, sample

from kcjax import ConsensusWarning, CutoffMean

pytestmark = ignore_caveats


def by_hand(x, u, cutoff, inflate):
    """Return the weights and τ²."""

    def weights(tau2):
        return 1 / (np.maximum(u, cutoff) ** 2 + tau2)

    def excess(tau2):
        chi2 = np.sum(weights(tau2) * (x - np.average(x, weights=weights(tau2))) ** 2)
        return chi2 - stats.chi2.ppf(0.95, len(x) - 1)

    tau2 = optimize.brentq(excess, 0, x.var(ddof=1), xtol=1e-15) if inflate and excess(0) > 0 else 0
    return weights(tau2) / weights(tau2).sum(), tau2


@pytest.mark.parametrize("inflate", [False, True])
@pytest.mark.parametrize(("cutoff", "count"), [(None, 7), (None, 8), (0.5, 8), (0, 8)])
def test_hard_problems_match_the_formulas(cutoff, count, inflate):
    for x, u in zip(*hard_problems(12, seed=2, labs=count), strict=True):
        model = CutoffMean(cutoff=cutoff, inflate=inflate).fit(x, u)
        least = u[u <= np.median(u)].mean() if cutoff is None else cutoff
        omega, tau2 = by_hand(x, u, least, inflate)
        variance = omega**2 @ (u**2 + tau2)
        found = [model.cutoff_, model.kcrv_, model.u_kcrv_**2, model.tau_**2, model.dof_]
        dof = count - 1 if tau2 else np.inf
        assert found == pytest.approx([least, omega @ x, variance, tau2, dof], rel=1e-9)
        u_d = np.sqrt((1 - 2 * omega) * (u**2 + tau2) + variance)
        np.testing.assert_allclose(model.doe_["u_d"], u_d, rtol=1e-8)


def test_the_summary_names_those_whose_weight_is_limited():
    assert "0.36 ng/g, which limits the weight of NIST\n" in CutoffMean().fit(pcb()).summary()
    assert "limits no weight" in CutoffMean().fit([1.0, 1.1, 0.9], 0.1).summary()


def test_sensitivities():
    assert_sensitivities_match_refits(CutoffMean(inflate=True), sample())


@pytest.mark.parametrize("bad", [{"cutoff": -1}, {"cutoff": np.nan}, {"inflate": "yes"}])
def test_bad_parameters_are_refused(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        CutoffMean(**bad).fit(pcb())


def test_results_that_fail_the_test_are_pointed_to_a_method_that_covers():
    with pytest.warns(ConsensusWarning, match="too small. Use the calibrated"):
        CutoffMean().fit(pcb())
