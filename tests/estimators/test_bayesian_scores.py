"""The quick leave-one-out scores must be those of a refit and ``score``."""

import numpy as np
import pandas as pd
import pytest
from support import ignore_caveats, sample

from kcjax import BayesianBOB, HierarchicalBayes, SupraBayes
from kcjax._estimators.base import analysis_of

pytestmark = ignore_caveats
TABLES = {
    "five of six": sample().assign(include=np.arange(6) != 2),
    "a wild result": sample().assign(value=[10.25, 9.5, 11.125, 10.0, 900, 8.75]),
    "one tiny u": sample().assign(u=[0.25, 1e-8, 0.375, 0.1875, 0.75, 0.625], n=np.nan),
    "two clusters": pd.DataFrame({"value": [0, 0.01, 30, 30.02], "u": 0.03, "dof": 3}),
}


def quick_scores(model, table):
    analysis = analysis_of(model.fit(table))
    return analysis.method._left_out_scores(analysis)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (HierarchicalBayes(), 2e-5),
        (HierarchicalBayes(effects="laplace", mu_prior="student", sigma_prior="jeffreys"), 1e-4),
        (HierarchicalBayes(tau_prior="uniform"), 2e-5),
        (SupraBayes(c=1.5), 1e-7),
        (BayesianBOB(n_draws=2500), 1e-7),
    ],
    ids=lambda given: getattr(given, "_title", str)(),
)
@pytest.mark.thorough
def test_they_are_those_of_refits(model, tolerance, name):
    table = TABLES[name]
    kept = table[table["include"]] if "include" in table else table
    expected = [model.fit(kept.drop(lab)).score(kept.loc[[lab]]) for lab in kept.index]
    assert quick_scores(model, table) == pytest.approx(expected, abs=tolerance, rel=1e-9)


@pytest.mark.parametrize("method", [HierarchicalBayes, SupraBayes])
def test_sound_results_need_no_refit_and_a_refit_agrees(method):
    rng = np.random.default_rng(0)
    u = rng.uniform(0.5, 1.5, 15)
    analysis = analysis_of(method().fit(rng.normal(0, np.hypot(u, 0.5)), u, dof=8))
    scores, errors = analysis.method._reweighed(analysis)
    assert errors[:15].max() < 1e-3
    # Without the most precise laboratory the kernel works in another unit.
    for position in (int(np.argmin(u)), 0):
        refitted = analysis.method._refitted(analysis, position)[0]
        assert refitted == pytest.approx(scores[position], abs=1e-5)
