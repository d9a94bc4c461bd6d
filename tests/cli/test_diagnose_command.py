"""Three results agree and one is wild, which by default nobody's En shows."""

import html
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from kcjax import DerSimonianLaird, diagnose, read_results
from kcjax._cli.app import app
from kcjax._notices import spell

pytestmark = pytest.mark.filterwarnings("ignore::kcjax.ConsensusWarning")


def run(words, status=0):
    result = CliRunner().invoke(app, shlex.split(words))
    assert result.exit_code == status, result.output
    return result


def findings(diagnosis, voice):
    return [spell(text, voice) for text in (diagnosis.verdict, *diagnosis.worries)]


@pytest.fixture
def expected(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.csv").write_text("lab,value,u\nA,10,0.1\nWild,1000,0.1\nB,10.1,0.1\nC,9.9,0.1\n")
    return diagnose(DerSimonianLaird().fit(read_results("r.csv")))


def test_text_and_json(expected):
    text = " ".join(run("diagnose r.csv").stdout.split())
    assert all(words in text for words in (*findings(expected, "terminal"), "False alarms"))
    found = json.loads(run("diagnose r.csv --json").stdout)
    assert found["coverage"] == expected.coverage.to_dict("records")
    assert (found["influence"][1]["lab"], found["influence"][1]["kcrv"]) == (
        "Wild",
        pytest.approx(10),
    )
    assert "Wild" in " ".join(found["warnings"])


def test_trials_and_seed_are_obeyed(expected):
    found = json.loads(run("diagnose r.csv --trials 0 --seed 7 --json").stdout)
    assert (found["coverage"], found["n_trials"], found["seed"]) == ([], 0, 7)
    assert "--trials" in run("diagnose r.csv --trials 1", 2).stderr
    assert "cannot be diagnosed" in run("diagnose r.csv --method least-squares", 2).stderr


@pytest.mark.parametrize("others", ["none", "graybill-deal"])
def test_both_reports_hold_it_and_give_no_clean_bill(expected, others):
    for name in ("out.html", "out.xlsx"):
        run(f"report r.csv --compare {others} -o {name}")
    page = html.unescape(Path("out.html").read_text("utf-8"))
    assert all(words in page for words in (*findings(expected, "plain"), "Do not rely"))
    assert "No degree of equivalence exceeds" not in page
    book = pd.read_excel("out.xlsx", None, engine="calamine")
    assert book["Coverage"].to_numpy()[:, :5] == pytest.approx(expected.coverage.to_numpy())
    assert book["Influence"].loc[1, "Reference value"] == pytest.approx(10)
    assert expected.verdict in book["Notes"]["Text"].tolist()


def test_a_slow_method_is_not_simulated_for_many_measurands(expected):
    rows = "".join(
        f"{name},{lab},{x},1\n" for name in "PQRS" for lab, x in zip("ABC", (1, 2, 4), strict=True)
    )
    Path("many.csv").write_text(f"measurand,lab,value,u\n{rows}")
    run("report many.csv --set uncertainty=bootstrap --set n_draws=200 --compare none -o out.xlsx")
    book = pd.read_excel("out.xlsx", None, engine="calamine")
    assert ("Coverage" in book, len(book["Influence"])) == (False, 12)
    assert book["Notes"]["Text"].str.contains("too slow to simulate").sum() == 4
