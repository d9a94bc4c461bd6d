"""The manual's new kind of analysis and new format reach every output, which knows neither."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from support import add_the_manuals_kind_and_format
from typer.testing import CliRunner

from kcjax._cli.app import app


def run(words):
    result = CliRunner().invoke(app, [*words.split(), "r.csv", "--method", "range"])
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(autouse=True)
def _example(tmp_path, monkeypatch):
    add_the_manuals_kind_and_format(monkeypatch)
    monkeypatch.chdir(tmp_path)
    rows = "Pb,A,10.001,0.3\nPb,B,11,1\nPb,C,13,0.4\nCd,A,2,3\nCd,B,1,4\n"
    Path("r.csv").write_text(f"measurand,lab,value,u\n{rows}")


def test_text_and_json():
    assert "Pb: Range of the results\n\nRange  3.00" in run("fit")
    lead, cadmium = json.loads(run("fit --json"))["measurands"]
    assert (lead["range"], lead["u"], cadmium["u"]) == pytest.approx((2.999, 0.5, 5))


def test_html():
    run("report -o out.html")
    words = " ".join(re.sub(r"<[^>]*>", " ", Path("out.html").read_text("utf-8")).split())
    assert "Pb 3.00 0.50 0 Cd 1.0 5.0 0" in words
    assert "The extreme results Laboratory Value A 10.00 C 13.00" in words
    assert "The highest result minus the lowest." in words


def test_the_workbook():
    run("report -o out.xlsx")
    book = pd.read_excel("out.xlsx", None, engine="calamine")
    assert book["Summary"]["Range"].tolist() == pytest.approx([2.999, 1])
    assert book["Extremes"].iloc[0].tolist() == ["Pb", "A", 10.001]


def test_the_new_format():
    run("report -o out.txt")
    assert "Range  3.00" in Path("out.txt").read_text("utf-8")
