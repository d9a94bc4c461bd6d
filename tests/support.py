"""Data and independent calculations that several test files share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kcjax import datasets
from kcjax._estimators import METHODS

ROOT = Path(__file__).parents[1]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)
ignore_caveats = pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")


def pcb():
    return datasets.load("ccqm_k25_pcb28")


def sample():
    """Six discrepant laboratories that every method accepts."""
    columns = {
        "value": [10.25, 9.5, 11.125, 10.0, 12.5, 8.75],
        "u": [0.25, 0.5, 0.375, 0.1875, 0.75, 0.625],
        "type_b": [0.125, 0.0, 0.25, 0.0625, 0.5, 0.0],
        "n": [6, 9, 12, 5, 7, 20],
    }
    return pd.DataFrame(columns, index=list("ABCDEF"))


def hard_problems(count, seed, labs=8):
    """Uncertainties over 2.5 decades, Student t(3) scatter, and τ² of 0, 0.1 or 1."""
    rng = np.random.default_rng(seed)
    u = 10 ** rng.uniform(-1.5, 1, (count, labs))
    tau2 = rng.choice([0, 0.1, 1], (count, 1))
    return rng.standard_t(3, u.shape) * np.sqrt(u**2 + tau2), u


def central_differences(function, point, step):
    point = np.asarray(point, dtype=float)
    shifts = step * np.eye(len(point))
    return np.array([function(point + s) - function(point - s) for s in shifts]) / (2 * step)


def assert_sensitivities_match_refits(estimator, table, step=1e-5):
    found = estimator.fit(table).sensitivities_
    for name in ("value", "u"):

        def refit(column, name=name):
            return estimator.fit(table.assign(**{name: column})).kcrv_

        expected = central_differences(refit, table[name], step)
        np.testing.assert_allclose(found[f"d_{name}"], expected, atol=2e-7)


def run_python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
