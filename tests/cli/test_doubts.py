"""A doubt about the file reaches every output, once, and ahead of the results."""

import html
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from kcjax import ConsensusWarning, DerSimonianLaird, read_results
from kcjax._cli.app import app
from kcjax._notices import as_notice


def run(*words):
    result = CliRunner().invoke(app, list(words))
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture
def doubt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "A,10.13,0.2\nB,9.81,0.2\nC,10.37,0.2\nD,9.86,0.2\nBest,10.0425,0.1\n"
    Path("r.csv").write_text(f"lab,value,u\n{rows}")
    with pytest.warns(ConsensusWarning) as caught:
        table = read_results("r.csv")
    DerSimonianLaird().fit(table).report("python.html", methods=[])
    return as_notice(caught.pop().message)


def test_in_the_terminal_and_json(doubt):
    result, doubt = run("fit", "r.csv"), doubt.spelled("terminal")
    assert result.output.startswith(f"Warning: {doubt}")
    assert result.output.count(doubt) == 1
    assert "may have been misread" in result.stdout.splitlines()[-1]
    for command in ("fit", "compare"):
        found = json.loads(run(command, "r.csv", "--method", "graybill-deal", "--json").stdout)
        assert found["warnings"][0] == doubt


def test_in_the_reports(doubt):
    for name in ("out.html", "out.xlsx"):
        said = run("report", "r.csv", "-o", name, "--compare", "none").stderr
        assert said.count(doubt.spelled("terminal")) == 1
    doubt = doubt.cause()
    for name in ("out.html", "python.html"):
        page = html.unescape(Path(name).read_text("utf-8"))
        assert page.index(doubt) < page.index("<h2>Result")
        assert re.search(r"<strong>Do not rely", page)
        assert "no warning" not in page
    book = pd.read_excel("out.xlsx", None, engine="calamine")
    assert book["Notes"].loc[0].tolist() == ["Warning", doubt]
    assert book["Summary"].loc[0, "Warnings"] == 1


@pytest.mark.parametrize(
    ("flag", "included"),
    [
        ("--keep-row", [True] * 5),
        ("--exclude-row", [True] * 4 + [False]),
        ("--drop-row", [True] * 4),
    ],
)
def test_an_answer_settles_it_and_is_recorded(doubt, flag, included):
    found = json.loads(run("fit", "r.csv", flag, "6", "--json").stdout)
    assert ([row["included"] for row in found["doe"]], found["warnings"]) == (included, [])
    run("report", "r.csv", flag, "6", "-o", "out.html", "--compare", "none")
    assert f"kcjax report r.csv {flag} Best " in Path("out.html").read_text("utf-8")
