"""Data and independent calculations that several test files share."""

import re
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

from kcjax import AssignedValue, datasets
from kcjax._estimators import METHODS, OTHER_KINDS
from kcjax._report.target import FORMATS, Format

ROOT = Path(__file__).parents[1]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)
ignore_caveats = pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")


def build(method, *, assigned=(10.0, 0.25), **parameters):
    """Any method, ready to fit ``sample()``. ``assigned`` is for the one that needs a value."""
    required = dict(zip(("value", "u"), assigned, strict=False))
    required = required if issubclass(method, AssignedValue) else {}
    return method(**required | parameters)


def pcb():
    return datasets.load("ccqm_k25_pcb28")


def lead_in_wine():
    """All eleven results of CCQM-K30, in mg/kg. The first and the last are wild."""
    value = [1.62, 2.893, 2.936, 2.94, 2.96, 2.98, 3.0, 3.001, 3.07, 3.13, 7.71]
    u = [0.044, 0.0206572769953, 0.0125, 0.0165, 1 / 30, 0.100502512563, 0.05, 0.068, 0.085]
    return pd.DataFrame({"value": value, "u": [*u, 0.06, 0.99]})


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


def add_the_manuals_kind_and_format(monkeypatch):
    """List the examples of the page on architecture, as it says to."""
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    module = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    for code in re.findall(
        r"^```python\n(.*?)^```", page.partition("## Adding a kind")[2], re.M | re.S
    ):
        exec(code, vars(module))
    monkeypatch.setitem(OTHER_KINDS, "Examples", (module.Range,))
    monkeypatch.setitem(FORMATS, ".txt", Format("example", "the text", "Plain text."))


def run_python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_far_is_as_good_as_near(estimator):
    """Move each of nine laboratories a hundred and a million uncertainties, either way."""
    rng = np.random.default_rng(9)
    u = rng.uniform(0.5, 2, 9)
    x = 50 + u * rng.normal(size=9)

    def figures(lab, steps):
        moved = np.arange(9) == lab
        model = estimator.fit(x + moved * steps * u, u)
        assert model.converged_
        return [model.kcrv_, model.u_kcrv_, *model.doe_["U_d"][~moved]]

    for lab in range(9):
        for sign in (-1, 1):
            np.testing.assert_allclose(
                figures(lab, sign * 1e6), figures(lab, sign * 100), rtol=1e-12
            )


def propagated_u_d(estimator, table, variances):
    """Return √((1 − 2g)V + u²), at least |1 − g|√V, with g from refits."""
    g = central_differences(
        lambda x: estimator.fit(table.assign(value=x)).kcrv_, table["value"], 1e-5
    )
    whole = (1 - 2 * g) * variances + estimator.fit(table).u_kcrv_ ** 2
    return np.sqrt(np.maximum(whole, (1 - g) ** 2 * variances))


def replicated(groups):
    """A row for each measurement, from a list of results for each of L1, L2, L3, …."""
    labels = [f"L{number}" for number, group in enumerate(groups, 1) for _ in group]
    return pd.DataFrame({"value": np.concatenate(groups).astype(float)}, index=labels)


def cobalt():
    """Nineteen results for the activity of cobalt-60, which lean towards high values."""
    value = [77, 65, 56, 47, 51, 60, 90, 53, 37, 99, 57, 98, 50, 40, 50, 39, 101, 83, 57]
    u = [8, 26, 10, 22, 18, 4, 11, 21, 8, 46, 16, 16, 15, 40, 8, 17, 24, 14, 17]
    return pd.DataFrame({"value": 7000.0 + np.array(value), "u": np.array(u, float)})
