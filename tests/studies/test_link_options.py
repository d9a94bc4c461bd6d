"""A link to a published table, by a ratio, and with other covariances."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from kcjax import (
    AssignedValue,
    ConsensusWarning,
    DerSimonianLaird,
    GraybillDeal,
    LeastSquares,
    link,
)
from kcjax._cli.app import app

U, V, R = np.array([0.2, 0.5, 0.3, 0.4, 0.6]), np.array([0.25, 0.4, 0.3, 0.7]), 0.6
FIRST = pd.DataFrame({"value": [100.1, 99.7, 100.3, 99.8, 100.6], "u": U}, list("ABCDE"))
WIDE = FIRST.assign(value=[100.1, 99.0, 101.3, 99.3, 100.9])
REGIONAL = pd.DataFrame({"value": [50.2, 49.9, 50.6, 47.0], "u": V}, ["A", "B", "R1", "R2"])
S2 = U[:2] ** 2 + V[:2] ** 2 - 2 * R * U[:2] * V[:2]


def _same(one, other):
    assert (one.offset, one.u_offset) == pytest.approx((other.offset, other.u_offset), rel=1e-11)
    pd.testing.assert_frame_equal(one.doe, other.doe, rtol=1e-11)
    assert one.consistency == pytest.approx(other.consistency, rel=1e-9)


@pytest.mark.parametrize("doe", ["mra", "independent"])
def test_a_weighted_mean_is_linked_from_its_table_as_from_its_fit(doe):
    fit = GraybillDeal().fit(FIRST.assign(include=[True] * 4 + [False]))
    given = {"correlation": R, "u_transfer": 0.1, "doe": doe}
    plain = fit.doe_[["d", "u_d", "included"]].set_axis(["value", "u", "include"], axis=1)
    for table in (fit.doe_, plain):
        published = link(table, REGIONAL, u_reference=fit.u_kcrv_, **given)
        _same(published, link(fit, REGIONAL, **given))
    _same(pickle.loads(pickle.dumps(published)), published)
    assert "not fitted" in published.summary()


def test_an_excluded_laboratory_and_type_b_parts_are_recovered():
    fit = GraybillDeal().fit(FIRST.assign(include=[True, False, True, True, True], type_b=0.9 * U))
    regional, via = REGIONAL.assign(type_b=0.5 * V), ["A", "B"]
    with pytest.warns(ConsensusWarning, match="excluded 'B'"):
        found = (
            link(fit.doe_.assign(type_b=0.9 * U), regional, u_reference=fit.u_kcrv_, via=via),
            link(fit, regional, via=via),
        )
    _same(*found)


def test_a_table_that_is_no_weighted_mean_is_taken_as_it_stands():
    with pytest.warns(ConsensusWarning, match="no weighted mean"):
        found = link(FIRST.assign(value=0.0), REGIONAL, u_reference=0.5, correlation=R)
    assert found.u_offset**2 == pytest.approx(1 / np.sum(1 / S2) + 0.25)


@pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")
@pytest.mark.parametrize("doe", ["mra", "independent"])
@pytest.mark.parametrize("kind", [DerSimonianLaird, LeastSquares])
def test_new_dark_effects_and_independence_follow_their_formulas(kind, doe):
    fit = DerSimonianLaird().fit(WIDE)
    t2, omega = fit.tau_**2, fit.weights_.to_numpy()
    s2 = S2 + 2 * t2
    g = 1 / s2 / np.sum(1 / s2)
    last = 2 * np.sum(g * omega[:2] * (U[:2] ** 2 + t2 - R * U[:2] * V[:2])) * (doe == "mra")
    variance = g**2 @ s2 + omega**2 @ (U**2 + t2) - last
    first = fit if kind is DerSimonianLaird else LeastSquares(tau=fit.tau_).fit(WIDE)
    found = link(first, REGIONAL, correlation=R, tau_persists=False, doe=doe)
    assert found.weights.to_numpy() == pytest.approx(g)
    assert found.doe["u_d"].to_numpy() ** 2 == pytest.approx(V[2:] ** 2 + t2 + variance)
    _same(pickle.loads(pickle.dumps(found)), found)


@pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")
@pytest.mark.parametrize("persists", [True, False])
@pytest.mark.parametrize("ratio", [True, False])
def test_each_laboratorys_uncertainty_is_the_simulated_scatter(ratio, persists):
    fit, count, factor = DerSimonianLaird().fit(WIDE), 200_000, 4.0 if ratio else 1.0
    truth = np.array([100.0, 100.0, 101.0, 60.0])
    regional = REGIONAL.assign(value=truth / factor, u=V / factor)
    given = {"ratio": ratio, "tau_persists": persists, "u_transfer": 0.2 / factor}
    found = link(fit, regional, correlation=R, **given)
    z, dark, own, new, moved = np.random.default_rng(0).standard_normal((5, count, 5))
    own[:, :2] = R * z[:, :2] + np.sqrt(1 - R**2) * own[:, :2]
    new[:, :2] = dark[:, :2] if persists else new[:, :2]
    x = 100 + U * z + fit.tau_ * dark
    y = (truth + V * own[:, :4] + fit.tau_ * new[:, :4] + 0.2 * moved[:, :4]) / factor
    g, mu = found.weights.to_numpy(), (x @ fit.weights_.to_numpy())[:, None]
    if ratio:
        d = np.exp(np.log(x[:, :2] / y[:, :2]) @ g)[:, None] * y[:, 2:] - mu
    else:
        d = y[:, 2:] + ((x[:, :2] - y[:, :2]) @ g)[:, None] - mu
    assert found.doe["u_d"].to_numpy() == pytest.approx(d.std(axis=0), rel=0.006)


def test_a_ratio_is_the_weighted_geometric_mean():
    fit = GraybillDeal().fit(FIRST)
    x, y = FIRST["value"].to_numpy()[:2], REGIONAL["value"].to_numpy()
    a, b = U[:2] / x, V[:2] / y[:2]
    w = 1 / (a**2 + b**2 - 2 * R * a * b)
    factor = np.prod((x / y[:2]) ** (w / w.sum()))
    for first in (fit, LeastSquares().fit(FIRST)):
        found = link(first, REGIONAL, correlation=R, ratio=True)
        assert (found.factor, found.u_factor) == pytest.approx((factor, factor / w.sum() ** 0.5))
        assert found.doe["d"].to_numpy() == pytest.approx(factor * y[2:] - fit.kcrv_)
        assert found.consistency.q == pytest.approx(w @ np.log(x / y[:2] / factor) ** 2)
    assert "Factor" in pickle.loads(pickle.dumps(found)).summary()


def test_cylinders_link_by_their_differences():
    first = FIRST.assign(reference=[100, 99.5, 100.2, 100, 100.4], u_reference=0.1)
    regional = REGIONAL.assign(reference=[50, 49.8, 50, 47.5], u_reference=0.2)
    found = link(AssignedValue().fit(first), regional, correlation=R)
    w = 1 / (S2 + 0.1**2 + 0.2**2)
    offset = np.average([0.1 - 0.2, 0.2 - 0.1], weights=w)
    assert found.doe["d"].to_numpy() == pytest.approx(np.array([0.6, -0.5]) + offset)
    assert found.doe["u_d"].to_numpy() ** 2 == pytest.approx(V[2:] ** 2 + 0.2**2 + 1 / w.sum())


@pytest.mark.parametrize(
    ("published", "given", "words"),
    [
        (True, {"u_reference": 0.14, "ratio": True}, "single reference value"),
        (True, {"u_reference": 0.14, "tau_persists": False}, "no dark uncertainty"),
        (True, {"u_reference": -1}, "u_reference"),
        (True, {}, "needs u_reference"),
        (False, {"u_reference": 0.14}, "has its own uncertainty"),
        (False, {"coverage_factor": 2}, "first comparison's method"),
        (False, {"doe": "leave_one_out"}, "independent"),
    ],
)
def test_what_cannot_be_used_is_refused(published, given, words):
    fit = GraybillDeal().fit(FIRST)
    with pytest.raises((TypeError, ValueError), match=words):
        link(fit.doe_ if published else fit, REGIONAL, correlation=R, **given)


def test_the_advice_on_a_published_table_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit = GraybillDeal(coverage_factor=2).fit(FIRST)
    fit.doe_[["d", "U_d"]].set_axis(["D", "U(D) (k=2)"], axis=1).to_csv("doe.csv")
    REGIONAL.to_csv("regional.csv", index_label="Lab")

    def run(*words):
        return CliRunner().invoke(app, list(words))

    assert "--u-reference" in run("fit", "doe.csv").stderr
    words = ["link", "doe.csv", "regional.csv", "--correlation", str(R), "--coverage-factor", "2"]
    words += ["--u-reference", repr(fit.u_kcrv_)]
    assert run(*words, "--save", "e.toml").exit_code == 0
    record = json.loads(run("fit", "e.toml", "--json").stdout)
    assert (record["method"], record["warnings"]) == (None, [])
    expected = link(fit, REGIONAL, correlation=R).doe["U_d"].tolist()
    assert [row["U_d"] for row in record["doe"]] == pytest.approx(expected)
    assert "does not use Median" in " ".join(run(*words, "--method", "median").stderr.split())
    run(*words, "-o", "r.html")
    assert "simonian" not in (tmp_path / "r.html").read_text("utf-8").lower()


def test_the_options_reach_the_file_and_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WIDE.to_csv("first.csv", index_label="Lab")
    REGIONAL.to_csv("regional.csv", index_label="Lab")
    flags = ["--ratio", "--doe", "independent", "--no-tau-persists"]
    words = ["link", "first.csv", "regional.csv", "--correlation", str(R), *flags]
    CliRunner().invoke(app, [*words, "-o", "r.html", "--save", "e.toml"])
    assert " ".join(flags) in (tmp_path / "r.html").read_text("utf-8")
    said = json.loads(CliRunner().invoke(app, ["fit", "e.toml", "--json"]).stdout)["parameters"]
    assert (said["ratio"], said["doe"], said["tau_persists"]) == (True, "independent", False)


def test_a_kind_without_a_reference_value_is_refused(tmp_path):
    FIRST.to_csv(first := tmp_path / "first.csv", index_label="Lab")
    words = ["link", str(first), str(first), "--method", "proficiency-test"]
    found = CliRunner().invoke(app, words)
    assert found.exit_code == 2
    assert "no degrees of equivalence to link to" in " ".join(found.stderr.split())
