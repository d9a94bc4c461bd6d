"""A coded report names no laboratory, anywhere."""

import base64
import io
import json
import re
import shlex
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from kcjax._charts import svg
from kcjax._cli.app import app

NAMES = ("Arden", "Brill", "Corva", "Dunmor", "Elstow", "Fenwick")
DATA = """\
Round of Arden
Measurand,Lab,Value,U,shared_Arden,Remark
Pb,Arden,10,2,0.5,
Pb,Brill,11,2,0.5,as Corva
Pb,Corva,9.5,2,,
Pb,Dunmor,1000,2,,
Pb,Elstow,n.d.,2,,
Brill's blend,Arden,1,6,,
Brill's blend,Brill,6,8,,
Brill's blend,Corva,2,8,,
Cd,Arden,1,1,,
"""
EVALUATION = """\
pilot = "Arden"
skip_unfittable = true
data = {file = "arden_results.csv", k = 2, skip_unreadable = true}
report = {compare = ["median"]}
[measurand."Brill's blend"]
exclude.Corva = "Same regulator as FENWICK and dunmor"
method = {name = "least-squares", weights = {Arden = 3, Brill = 1}}
"""
LINK = "link e.toml brill.csv --correlation Arden=0.5 --via Arden --method graybill-deal"


def run(words, status=0):
    result = CliRunner().invoke(app, shlex.split(words))
    assert result.exit_code == status, result.output
    return result


def key(path="out-key.txt"):
    lines = Path(path).read_text("utf-8-sig").splitlines()[1:]
    return dict(reversed(line.split("\t")) for line in lines)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("arden_results.csv").write_text(DATA)
    Path("brill.csv").write_text("Measurand,Lab,Value,u\nPb,Arden,20,1\nPb,Fenwick,21,1\n")
    Path("e.toml").write_text(EVALUATION)


@pytest.mark.parametrize("suffix", ["html", "xlsx", "docx"])
@pytest.mark.parametrize("command", ["report e.toml", LINK])
def test_no_part_of_any_format_holds_a_name(command, suffix, monkeypatch):
    if command != LINK:
        Path("e.toml").write_text(EVALUATION.replace("FENWICK and ", ""))
    drawn, picture = [], svg.svg.picture
    monkeypatch.setattr(svg.svg, "picture", lambda *a: drawn.append(picture(*a)) or drawn[-1])
    run(f"{command} --codes -o out.{suffix}")
    content = Path(f"out.{suffix}").read_bytes()
    if suffix == "html":
        parts = [content, *map(base64.b64decode, re.findall(rb'base64,([^"]*)', content))]
    else:
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = [name.encode() + archive.read(name) for name in archive.namelist()]
    whole = b" ".join(parts).decode("latin-1") + " ".join(drawn)
    assert re.findall("|".join(NAMES), whole, re.IGNORECASE) == []
    assert key()["Arden"] in whole
    assert bool(drawn) == (suffix != "xlsx")


def test_the_numbers_are_those_of_the_named_report_in_the_order_of_the_codes():
    run("report e.toml --codes -o out.xlsx")
    named = json.loads(run("fit e.toml --json").stdout)["measurands"]
    sheet, codes = pd.read_excel("out.xlsx", "Unilateral", engine="calamine"), key()
    for (_, rows), each in zip(sheet.groupby("Measurand", sort=False), named, strict=True):
        assert rows["Laboratory"].is_monotonic_increasing
        found = dict(zip(rows["Laboratory"], rows["En"], strict=True))
        assert found == pytest.approx({codes[row["lab"]]: row["en"] for row in each["doe"]})


def test_codes_outlast_corrected_data():
    run("report e.toml --codes -o out.xlsx --save e.toml")
    before = key()
    Path("arden_results.csv").write_text(DATA.replace("9.5", "9.6") + "Pb,Aaron,10,2,,\n")
    run("report e.toml -o other.xlsx")
    run(
        "report arden_results.csv --k 2 --skip-unreadable --skip-unfittable --codes "
        "--compare none -o out.xlsx"
    )
    for after in (key(), key("other-key.txt")):
        assert after == before | {"Aaron": "L05"}


def test_another_key_is_not_replaced_unasked():
    Path("out-key.txt").write_text("My own notes")
    assert "out-key.txt holds something other" in run("report e.toml --codes -o out.xlsx", 2).stderr
    assert not Path("out.xlsx").exists()
    assert Path("out-key.txt").read_text() == "My own notes"
