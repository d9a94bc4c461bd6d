"""An excluded laboratory never blocks a fit, although equal replicates gave it u = 0."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import kcjax
from kcjax._cli.app import app
from kcjax._estimators import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")
TABLE = pd.DataFrame(
    {
        "value": [10.1, 9.8, 10.4, 10.0, 9.7, 10.9],
        "u": [0.2, 0.3, 0.25, 0.15, 0.3, 0.0],
        "n": 5,
        "include": [True] * 5 + [False],
    },
    list("ABCDEZ"),
)


@pytest.mark.parametrize("method", [*METHODS, kcjax.LeastSquares])
def test_the_fit_is_that_with_any_other_uncertainty(method):
    given = {"value": 10, "u": 0.1} if method is kcjax.AssignedValue else {}
    model = method(**given).fit(TABLE)
    other = method(**given).fit(TABLE.replace({"u": {0.0: 1e-4}}))
    assert (model.kcrv_, model.u_kcrv_) == pytest.approx((other.kcrv_, other.u_kcrv_), rel=1e-9)
    assert model.doe_.loc["Z", "u"] == 0
    assert model.doe_["U_d"].to_numpy() == pytest.approx(other.doe_["U_d"].to_numpy(), rel=1e-3)


def test_many_fits_take_it_too():
    method, mean = (
        kcjax.GraybillDeal(),
        np.average(TABLE["value"][:5], weights=TABLE["u"][:5] ** -2),
    )
    batch = kcjax.fit_batch(method, [TABLE["value"]], TABLE["u"], include=TABLE["include"])
    values, doe = kcjax.fit_groups(method, TABLE.assign(measurand="Pb"))
    assert [*batch.kcrv, *values["kcrv"]] == pytest.approx([mean, mean])
    assert doe["u_d"].iloc[-1] == pytest.approx(values["u_kcrv"].iloc[0])
    with pytest.raises(ValueError, match="'Z': u is 0"):
        method.fit(TABLE.assign(include=True))


@pytest.mark.parametrize(
    "cure", [["--pool-replicates"], ["--exclude", "Z"], ["--exclude-row", "Z | *"]]
)
def test_pooling_or_exclusion_cures_equal_replicates(tmp_path, cure):
    rows = {"A": (1.0, 1.2, 1.1), "B": (1.3, 1.0, 1.1), "C": (0.9, 1.2, 1.0), "Z": (1.1, 1.1, 1.1)}
    lines = [f"{lab},{x}" for lab, values in rows.items() for x in values]
    (file := tmp_path / "equal.csv").write_text("\n".join(["Lab,Value", *lines]))
    refused = CliRunner().invoke(app, ["fit", str(file)])
    assert refused.exit_code
    assert "replicates of 'Z' are all equal" in " ".join(refused.stderr.split())
    cured = CliRunner().invoke(app, ["fit", str(file), *cure])
    assert cured.exit_code == 0
    # A decision on the laboratory leaves the reader's doubt about its u standing.
    assert bool(cured.stderr) == (cure[0] == "--exclude")
