"""The commands on rounds and on reference materials, and the reports that they write."""

import html
import io
import json
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from typer.testing import CliRunner

from kcjax._cli.app import app
from kcjax._evaluation import participants
from kcjax._evaluation.reports import report_on
from kcjax._evaluation.saving import open_evaluation
from kcjax._evaluation.settings import with_remedy
from kcjax._notices import Remedy

LABS = ["Arden", "Brill", "Corva", "Dunmore"]
FILES = {
    "round.csv": "Lab,Pb,Cd\nArden,10.1,10.40008\nBrill,9.5,<10\nCorva,10.6,9.9\nDunmore,9.9,10\n",
    # The weighted means are 11.8 ± 2.4 and a tenth of that.
    "first.csv": "Measurand,Lab,Value,u\nPb,Arden,10,3\nPb,Brill,15,4\n"
    "Cd,Arden,1,0.3\nCd,Brill,1.5,0.4\n",
    # The mean is 100, and s_bb² = (32 − 2)/2.
    "units.csv": "Measurand,Bottle,Value\n"
    + "".join(f"Pb,{unit},{x + d}\n" for unit, x in enumerate((96, 100, 104), 1) for d in (-1, 1)),
    # The mean is 100, and u(slope)² = (4/2)/5.
    "times.csv": "Measurand,Month,Value\nPb,0,101\nPb,1,99\nPb,2,99\nPb,3,101\nZn,0,1\n",
}
ROUND = "round.csv --method proficiency-test --set assigned=10 --set u_assigned=0 --set sigma_pt=.2"
CERTIFY = "certify first.csv --method graybill-deal --homogeneity units.csv"
WHOLE = f"{CERTIFY} --stability times.csv --shelf-life 5 --other transport=10% --coverage-factor 3"
U = 3 * np.sqrt(2.4**2 + 0.118**2 * (15 + 25 * 0.4 + 100))


def run(words, status=0):
    result = CliRunner().invoke(app, shlex.split(words))
    assert result.exit_code == status, result.output
    return result


def words_of(path):
    markup = Path(path).read_text("utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_each_measurand_is_certified_from_its_namesakes():
    result = run(f"{WHOLE} --json --save material.toml")
    lead, cadmium = json.loads(result.stdout)["measurands"]
    assert (lead["value"], lead["U"]) == pytest.approx((11.8, U))
    assert cadmium["U"] == pytest.approx(3 * np.hypot(0.24, 0.118))
    assert "'Cd': The homogeneity study has no measurand of this name" in result.stderr
    assert "The stability study of 'Zn' is not used" in result.stderr
    assert json.loads(run("fit material.toml --json").stdout)["measurands"] == [lead, cadmium]


def test_codes_change_no_term_of_a_budget():
    run(f"{WHOLE} --codes -o material.xlsx")
    book = openpyxl.load_workbook("material.xlsx")
    summary = dict(zip(*list(book["Summary"].values)[:2], strict=True))
    assert summary["U"] == pytest.approx(U)
    assert "Arden" not in str([list(sheet.values) for sheet in book])
    assert len(Path("material-key.txt").read_text("utf-8-sig").splitlines()) == 3


def test_a_report_of_a_certified_value_says_what_repeats_it():
    run(f"{WHOLE} -o material.html")
    command = re.search(r"kcjax (certify .*?) --output", words_of("material.html"))[1]
    assert json.loads(run(f"{command} --json").stdout)["measurands"][0]["U"] == pytest.approx(U)


def test_a_remedy_of_a_study_is_a_setting_of_the_certification():
    Path("units.csv").write_text("Measurand,Bottle,Value\nPb,1,9\nPb,1,11\nPb,2,11\nPb,2,9\n")
    assert "Take the larger of the two (--floor)" in run(f"{CERTIFY} --save m.toml").stderr
    assert "larger of the two" not in run(f"{CERTIFY} --floor").stderr
    settings = with_remedy(open_evaluation("m.toml").settings, Remedy("", sequel={"floor": True}))
    assert settings["certify"] == {"floor": True}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("certify first.csv", "needs a further file"),
        (f"{CERTIFY} --stability times.csv", "the stability study needs --shelf-life"),
        (f"{CERTIFY} --shelf-life 2", "--shelf-life needs the stability study"),
        (f"{CERTIFY} --other 0.2", "--other takes NAME=U"),
        (f"certify {ROUND} --homogeneity units.csv", "cannot be certified"),
        ("certify ccqm_k25_pcb28 --stability times.csv --shelf-life 1", "no measurand in common"),
        ("certify first.csv --homogeneity times.csv", "In the homogeneity study: there are no rep"),
        ("report first.csv --no-appendix --participants -o r.html", "only a proficiency test"),
    ],
)
def test_refusals(words, cause):
    assert cause in run(words, 2).stderr
    assert not Path("r.html").exists()


def test_a_consensus_method_gives_the_assigned_value_by_its_name():
    words = "--method proficiency-test --set assigned=graybill-deal --set sigma_pt=50%"
    run(f"fit first.csv {words} --save r.toml")
    lead = json.loads(run("fit r.toml --json").stdout)["measurands"][0]
    assert (lead["assigned"], lead["u_assigned"]) == pytest.approx((11.8, 2.4))
    assert "(Weighted mean (Graybill-Deal))" in run("fit r.toml").stdout


def test_one_number_for_several_analytes_is_questioned():
    assert "sigma_pt is the same number for all 2" in run(f"fit {ROUND}").stderr
    relative = run("fit round.csv --method proficiency-test --set sigma_pt=2%")
    assert "same number" not in relative.stderr


def test_an_assigned_value_may_be_spelt_with_a_hyphen():
    fit = "fit round.csv --method proficiency-test --json"
    assert run(f"{fit} --set assigned=algorithm-a").stdout == run(fit).stdout


@pytest.mark.parametrize("codes", ["", "--codes"])
def test_each_participant_reads_its_own_scores_and_no_other_name(codes):
    run(f"report {ROUND} {codes} --participants -o r.html")
    texts = {lab: words_of(f"r-participants/{lab}.html") for lab in LABS}
    for lab, text in texts.items():
        assert [name for name in LABS if name in text] == [lab]
    assert re.search(r"Pb 10\.6 .* 3\.00 action Cd 9\.9 .* -0\.50 none", texts["Corva"])
    assert "2.0004 warning" in texts["Arden"]
    assert re.search("Cd <10 .* not scored", texts["Brill"])
    general = words_of("r.html")
    assert "Signals by participant" in general
    assert general.count("2.0004") == 2
    if codes:
        code = re.search(r"(\w+)\tCorva", Path("r-key.txt").read_text("utf-8-sig"))[1]
        assert f"Your code: {code}" in texts["Corva"]
        assert not [name for name in LABS if name in general]


def test_a_participants_report_is_not_written_over_other_work():
    Path("r-participants").mkdir()
    Path("r-participants/Corva.xlsx").write_text("my notes")
    Path("r-participants/Gone.xlsx").write_text("an earlier report")
    assert "--force" in run(f"report {ROUND} --participants -o r.xlsx", 2).stderr
    assert not Path("r.xlsx").exists()
    assert "'Gone.xlsx'" in run(f"report {ROUND} --participants -o r.xlsx --force").stderr
    book = openpyxl.load_workbook("r-participants/Corva.xlsx")
    assert "action" in str(list(book["Summary"].values))


def test_the_page_gets_one_archive():
    run(f"report {ROUND} --participants -o r.html --save r.toml")
    dossier = open_evaluation("r.toml")
    with pytest.warns(UserWarning, match="the same number"):
        outcome = report_on(dossier, "r.html")[1]
    name, content = participants.bundled(dossier, outcome, "r.html", b"the report")
    archive = zipfile.ZipFile(io.BytesIO(content))
    assert name == "reports.zip"
    assert archive.namelist() == ["r.html", *(f"r-participants/{lab}.html" for lab in LABS)]
    assert (
        archive.read("r-participants/Brill.html") == Path("r-participants/Brill.html").read_bytes()
    )


def test_file_names_suit_windows():
    labels = ["A/B", "a:b", "con", "NUL.x", "Lab. ", "..", "Ås 2", "x" * 99, "Console"]
    expected = ["A_B", "a_b (2)", "_con", "_NUL.x", "Lab", "_", "Ås 2", "x" * 60, "Console"]
    assert list(participants.file_names(labels)) == expected


def test_diff_shows_a_corrected_result_and_its_signal():
    run(f"fit {ROUND} --save old.toml")
    Path("new.csv").write_text(FILES["round.csv"].replace("9.5", "9.3"))
    run(f"fit {ROUND.replace('round', 'new')} --save new.toml")
    found = json.loads(run("diff old.toml new.toml --json").stdout)
    assert [(row["laboratory"], row["new"]) for row in found["results"]] == [("Brill", 9.3)]
    (row,) = found["verdicts"]
    assert (row["old"], row["new"]) == ("z = -2.50: warning signal", "z = -3.50: action signal")
