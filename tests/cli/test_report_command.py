import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from kcjax._cli.app import app

LONG = """\
Measurand,Lab,Value,U,Unit
<b>Pb,A,10,6,mg/kg
<b>Pb,B,15,8,mg/kg
<b>Pb,[red],99,2,mg/kg
=Cd,A,1,6,ng/g
=Cd,B,6,8,ng/g
"""
OPTIONS = "--k 2 --method graybill-deal --set coverage_factor=2 --exclude [red] --compare none"


def run(words):
    return CliRunner().invoke(app, shlex.split(words))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("metals.csv").write_text(LONG)


def test_many_measurands_get_an_overview_and_a_section_each():
    result = run(f"report metals.csv -o out.html {OPTIONS}")
    assert result.exit_code == 0
    assert "Read as:" in result.stdout
    markup = Path("out.html").read_text(encoding="utf-8")
    overview = " ".join(re.sub(r"<[^>]*>", " ", markup).split())
    assert "&lt;b&gt;Pb mg/kg 2 of 3 11.8 2.4 4.8 0, assumed 0.32 1" in overview
    assert "=Cd ng/g 2 2.8 2.4 4.8 0, assumed 0.32 0" in overview
    assert re.findall(r"<h2>(.*)</h2>", markup)[:3] == ["Summary", "&lt;b&gt;Pb", "=Cd"]
    assert markup.count("<img") == 6


def test_the_recorded_command_makes_the_report_again():
    assert run(f"report {Path('metals.csv').resolve()} -o out.xlsx {OPTIONS}").exit_code == 0
    first = pd.read_excel("out.xlsx", None, engine="calamine")
    assert first["Summary"]["Measurand"].tolist() == ["<b>Pb", "=Cd"]
    assert first["Summary"]["Reference value"].tolist() == pytest.approx([11.8, 2.8])
    assert first["Data"]["Unit"].tolist() == ["mg/kg"] * 3 + ["ng/g"] * 2
    command = dict(first["About"].to_numpy())["Command"]
    assert command.startswith('kcjax report metals.csv --k 2 --exclude "[red]" ')
    Path("out.xlsx").unlink()
    assert run(command.removeprefix("kcjax ")).exit_code == 0
    again = pd.read_excel("out.xlsx", None, engine="calamine")
    assert all(table.equals(again[name]) for name, table in first.items())


def test_a_warning_reaches_the_terminal_once_and_the_report():
    Path("clock.csv").write_text("lab,value,u\nA,429228004229873.25,0.2\nB,429228004229873.5,0.2")
    result = run("report clock.csv -o out.xlsx --compare graybill-deal")
    assert result.stderr.count("floating-point spacings") == 1
    notes = pd.read_excel("out.xlsx", "Notes", engine="calamine")
    assert notes.query("Kind == 'Warning'")["Text"].str.contains("spacings").tolist() == [True]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.csv -o out.pdf", "must end in .docx, .html or .xlsx"),
        ("metals.csv -o metals.csv", "is the input file"),
        ("metals.csv -o absent/out.html", "no such folder"),
        ("metals.csv -o out.html", "--k"),
        ("metals.csv -o out.html --k 2 --compare best", "no method 'best'"),
        ("metals.csv -o out.html --k 2 --exclude B", "measurand '=Cd': too few laboratories"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(words, cause):
    result = run(f"report {words}")
    assert result.exit_code == 2
    assert cause in result.stderr
    assert [path.name for path in Path().iterdir()] == ["metals.csv"]
    assert Path("metals.csv").read_text() == LONG


def test_the_other_measurands_are_reported_on_request():
    options = "--k 2 --exclude A --compare none --skip-unfittable"
    for name in ("out.html", "out.xlsx"):
        assert run(f"report metals.csv -o {name} {options}").exit_code == 0
    markup = Path("out.html").read_text(encoding="utf-8")
    assert re.search(r"=Cd could not be fitted.*\n.*too few laboratories", markup)
    assert re.findall(r"<h2>(.*)</h2>", markup)[:2] == ["Summary", "&lt;b&gt;Pb"]
    book = pd.read_excel("out.xlsx", None, engine="calamine")
    assert book["Summary"]["Measurand"].tolist() == ["<b>Pb"]
    assert book["Notes"].query("Kind == 'Not fitted'")["Measurand"].tolist() == ["=Cd"]
    assert "--skip-unfittable" in dict(book["About"].to_numpy())["Command"]


SETTINGS = """
import sys, warnings
sys.path.insert(0, sys.argv[1])
from kcjax._cli.app import app
app(["report", "--help"], standalone_mode=False)
assert not {"jax", "matplotlib", "jinja2"} & set(sys.modules)

from kcjax import GraybillDeal
model = GraybillDeal().fit([1.0, 2.0], 1.0)
assert not {"matplotlib", "jinja2"} & set(sys.modules)

import jax, matplotlib
def settings():
    return dict(dict.items(matplotlib.rcParams)), list(warnings.filters), dict(jax.config.values)
before = settings()
model.report("out.html", methods=[])
assert settings() == before
assert "matplotlib.figure" not in sys.modules
"""


def test_a_report_loads_late_needs_no_figure_and_changes_no_setting():
    command = [sys.executable, "-c", SETTINGS, str(Path(__file__).parents[2])]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
