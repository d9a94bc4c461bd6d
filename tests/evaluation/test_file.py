"""The evaluation's file. With 10 ± 3 and 15 ± 4 the weighted mean is 11.8 ± 2.4."""

import json
import pickle
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, ignore_caveats
from typer.testing import CliRunner

from kcjax import ConsensusWarning, Evaluation
from kcjax._cli.app import app
from kcjax._evaluation import file
from kcjax._evaluation.decisions import for_saving
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.results import evaluate
from kcjax._files import source
from kcjax._files.source import Source

STORED = ROOT / "tests" / "stored" / "evaluations" / "format-1.toml"
DATA = "Measurand,Lab,Value,u\nPb,A,10,3\nPb,B,15,4\nPb,C,30,4\nCd,A,1,3\nCd,B,6,4\nCd,C,2,4\n"
WRITTEN = """\
title = "Metals"  # as the protocol has it

[data]
file = "metals.csv"

# Agreed in March.
[method]
name = "graybill-deal"

[measurand.Pb.exclude]
C = "Contaminated"

[measurand.Cd.method]
name = "median"
"""


def run(words, status=0, **options):
    result = CliRunner().invoke(app, shlex.split(words), **options)
    assert result.exit_code == status, result.output
    return result


def values(words):
    found = json.loads(run(f"{words} --json").stdout)
    return {each["measurand"]: each["kcrv"] for each in found["measurands"]}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("metals.csv").write_text(DATA)
    Path("e.toml").write_text(WRITTEN)


@ignore_caveats
def test_format_1_opens_whole():
    evaluation = Evaluation.load(STORED)
    for each in (evaluation, pickle.loads(pickle.dumps(evaluation))):
        found = each.fit()
        # With u = 1 and 2 and r = 1/4, the weights are 7/8 and 1/8.
        assert [model.kcrv_ for model in found.values()] == pytest.approx([11.8, 10.5, 9.81])
        assert [model.coverage_factor for model in found.values()] == [2, 2, None]
    evaluation.report("out.html")
    page = Path("out.html").read_text("utf-8")
    wanted = ["Greenhouse gases in air", "Draft A", "Leak in the", "kcjax report format-1.toml"]
    assert all(words in page for words in wanted)


def test_each_measurand_has_its_own_method_and_exclusions():
    found = json.loads(run("fit e.toml --json").stdout)["measurands"]
    assert [(each["method"], each["kcrv"]) for each in found] == [
        ("graybill-deal", pytest.approx(11.8)),
        ("median", 2),
    ]
    assert found[0]["decisions"] == [{"lab": "C", "decision": "exclude", "reason": "Contaminated"}]
    assert re.search(r"C +excluded +Contaminated", run("fit e.toml").stdout)


def test_measurands_side_by_side_are_decided_apart():
    Path("metals.csv").write_text("Lab,Pb,u(Pb),Cd,u(Cd)\nA,10,3,1,3\nB,15,4,6,4\nC,30,4,2,4\n")
    assert values("fit e.toml") == pytest.approx({"Pb": 11.8, "Cd": 2})


@pytest.mark.parametrize("command", ["compare --method median", "diagnose --trials 0"])
def test_every_command_takes_the_file(command):
    found = json.loads(run(f"{command} e.toml --json").stdout)["measurands"]
    assert [each["measurand"] for each in found] == ["Pb", "Cd"]


def test_flags_add_to_it_and_are_recorded():
    assert values("fit e.toml --exclude B") == pytest.approx({"Pb": 10, "Cd": 1.5})
    result = run("report e.toml --method arithmetic-mean --compare none -o out.xlsx")
    assert "do not apply to 'Cd'" in result.stderr
    book = pd.read_excel("out.xlsx", None, engine="calamine")
    assert book["Summary"]["Reference value"].tolist() == pytest.approx([12.5, 2])
    command = dict(book["About"].to_numpy())["Command"]
    assert (
        command == "kcjax report e.toml --method arithmetic-mean --compare none --output out.xlsx"
    )


def test_saving_keeps_comments_and_reasons():
    run("fit e.toml --exclude B --save e.toml")
    text = Path("e.toml").read_text("utf-8")
    kept = ("# as the protocol has it", "# Agreed in March.", "Contaminated", "format = 1")
    assert all(words in text for words in kept)
    assert values("fit e.toml") == pytest.approx({"Pb": 10, "Cd": 1.5})


def test_decisions_survive_inserted_and_sorted_rows():
    run("fit metals.csv --method graybill-deal --exclude-row 4 --save rows.toml")
    assert "C | Pb" in Path("rows.toml").read_text("utf-8")
    header, *rows = DATA.splitlines()
    Path("metals.csv").write_text("\n".join([header, "Cd,Late,3,4", *reversed(rows)]))
    assert values("fit rows.toml")["Pb"] == pytest.approx(11.8)


def test_a_recorded_command_names_no_row():
    run("report metals.csv --exclude-row 4 --compare none -o out.xlsx")
    about = dict(pd.read_excel("out.xlsx", "About", engine="calamine").to_numpy())
    assert '--exclude-row "C | Pb"' in about["Command"]


def test_every_output_says_that_the_data_have_changed():
    run("fit e.toml --save e.toml")
    Path("metals.csv").write_text(DATA.replace("15", "16"))
    words = "have changed since"
    assert words in run("fit e.toml").stderr
    for command in ("fit", "compare --method median", "diagnose --trials 0"):
        assert words in json.loads(run(f"{command} e.toml --json").stdout)["warnings"][0]
    for name in ("out.html", "out.xlsx"):
        run(f"report e.toml --compare none -o {name}")
    assert words in Path("out.html").read_text("utf-8")
    assert words in pd.read_excel("out.xlsx", "Notes", engine="calamine")["Text"][0]
    evaluation = Evaluation.load("e.toml")
    for _ in range(2):
        with pytest.warns(ConsensusWarning, match=words):
            evaluation.fit()
    evaluation.save("e.toml")
    assert words not in run("fit e.toml").stderr


def test_the_file_moves_with_its_data():
    Path("a/b").mkdir(parents=True)
    shutil.move("metals.csv", "a")
    run("fit a/metals.csv --method graybill-deal --exclude C --save a/b/e.toml")
    shutil.move("a", "moved")
    assert values("fit moved/b/e.toml")["Pb"] == pytest.approx(11.8)


def test_standard_input_is_embedded_and_a_data_set_named():
    run("fit - --method graybill-deal --exclude C --save in.toml", input=DATA)
    assert values("fit in.toml")["Pb"] == pytest.approx(11.8)
    run("fit ccqm_k25_pcb28 --save set.toml")
    assert "33.60" in run("fit set.toml").stdout


@ignore_caveats
def test_a_link_is_saved_too():
    Path("regional.csv").write_text("Measurand,Lab,Value,U\nPb,A,20,6\nPb,R,25,8\nCd,B,7,8\n")
    said = run("link e.toml regional.csv --regional-k 2 --correlation 0.5 --json --save l.toml")
    for command in ("link", "fit"):
        assert run(f"{command} l.toml --json").stdout == said.stdout
    assert Evaluation.load("l.toml").fit()["Pb"].offset == pytest.approx(-21.8)
    assert "needs a further file" in run("link e.toml", 2).stderr


def test_other_work_is_never_replaced_unasked():
    assert "--force" in run("fit metals.csv --save e.toml", 2).stderr
    evaluation = Evaluation.load("e.toml")
    Path("e.toml").write_text(edited := WRITTEN + "# Later.\n")
    with pytest.raises(ValueError, match="overwrite=True"):
        evaluation.save("e.toml")
    run("fit e.toml --exclude Nobody --save e.toml", 2)
    assert "must end in .toml" in run("fit e.toml --save metals.csv --force", 2).stderr
    assert (Path("e.toml").read_text(), Path("metals.csv").read_text()) == (edited, DATA)
    run("fit metals.csv --save e.toml --force")
    assert "Contaminated" not in Path("e.toml").read_text()


def test_a_sheet_for_each_measurand():
    with pd.ExcelWriter("book.xlsx") as book:
        lead = pd.DataFrame({"Lab": list("ABC"), "Value (g)": [10, 15, 30], "u": [3, 4, 4]})
        lead.to_excel(book, sheet_name="Pb", index=False)
        cadmium = pd.DataFrame({"Lab": list("AB"), "Value (mg)": [1, 6], "U": [6, 8]})
        cadmium.to_excel(book, sheet_name="Cd", index=False)
    assert "--sheet Pb --sheet Cd" in run("fit book.xlsx", 2).stderr
    assert "In the sheet 'Cd'" in run("fit book.xlsx --sheet Pb --sheet Cd", 2).stderr
    text = WRITTEN.replace('"metals.csv"', '"book.xlsx"\nsheet = ["Pb", "Cd"]')
    Path("e.toml").write_text(text + "[measurand.Cd.data]\nk = 2\n")
    found = json.loads(run("fit e.toml --json").stdout)["measurands"]
    assert [(each["kcrv"], each["unit"]) for each in found] == [
        (pytest.approx(11.8), "g"),
        (3.5, "mg"),
    ]
    assert [row["u"] for row in found[1]["doe"]] == [3, 4]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("title", "titel", "key titel is not known. Is it 'title'"),
        ("Pb.exclude", "Pb.exlude", "measurand.Pb.exlude is not known"),
        ("Pb.exclude", "Lead.exclude", "decisions on 'Lead'"),
        ('C = "', 'D = "', "no laboratory 'D' to exclude in 'Pb'"),
        ('"Contaminated"', "true", "measurand.Pb.exclude.C must be text"),
        ('"median"', '"medain"', r"\[measurand.Cd.method]: there is no method 'medain'"),
        ('name = "median"', "coverage = 0.9", "measurand.Cd.method.name is missing"),
        ('"graybill-deal"', '"graybill-deal"\ncovrage = 0.9', r"\[method]: .*'covrage'"),
        ('"graybill-deal"', "graybill-deal", "not valid TOML.*line 8"),
        ("title", "format = 2\ntitle", "later kcjax"),
        ('"metals.csv"', '"gone.csv"', "no file .*gone.csv"),
        ('file = "metals.csv"', "k = 2", "data.file is missing"),
        ('.csv"', '.csv"\nskip_unreadable = "no"', "must be true or false"),
        ('.csv"', '.csv"\nexclude_rows = [4]', "data.exclude_rows must be a list of names"),
        ('.csv"', '.csv"\nexclude_rows = ["Z"]', "'Z'"),
        ('.csv"', '.csv"\n[link]\nvia = ["A"]', r"\[link] needs a file"),
        ('.csv"', '.csv"\n[measurand.Pb.data]\nk = 2', "not read from a sheet"),
        ('.csv"', '.csv"\n[embedded.data]\nbase64 = "?"', "embedded.data.base64 is damaged"),
    ],
)
def test_bad_input_names_its_key_or_line(old, new, message):
    Path("e.toml").write_text(WRITTEN.replace(old, new))
    result = run("fit e.toml --skip-unfittable", 2)
    assert re.search(message, result.stderr)
    assert not result.stdout


def test_the_readers_limit_holds_for_embedded_data(monkeypatch):
    content = STORED.read_bytes()
    monkeypatch.setattr(source, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match=r"embedded\.data is above the limit"):
        file.loads(content, "e.toml")


def test_the_differences_between_two_evaluations():
    header, *rows = DATA.replace("Cd,C,2,", "Cd,C,3,").splitlines()
    Path("later.csv").write_text("\n".join([header, *reversed(rows), "Cd,Late,3,4"]))
    later = WRITTEN.replace("metals.csv", "later.csv").replace('C = "Contaminated"', 'B = "Late"')
    Path("later.toml").write_text(later)
    found = json.loads(run("diff e.toml later.toml --json").stdout)
    assert {(r["laboratory"], r["change"], r["old"], r["new"]) for r in found["results"]} == {
        ("C", "value", 2, 3),
        ("Late", "added", None, 3),
    }
    assert {(row["setting"], row["old"], row["new"]) for row in found["decisions"]} == {
        ("measurand.Pb.exclude.C", "Contaminated", None),
        ("measurand.Pb.exclude.B", None, "Late"),
    }
    # 10 ± 3 and 30 ± 4 give 17.2, and A's difference of 7.2 has u = 1.8.
    assert re.search(
        r"Pb +Reference value +11.8 +17.2 +\+5.4", run("diff e.toml later.toml").stdout
    )
    assert "Expanded uncertainty" in [row["quantity"] for row in found["moved_values"]]
    (verdict,) = found["verdicts"]
    assert (verdict["laboratory"], verdict["new"]) == ("A", "En = -2.04: fails")
    assert "Nothing has changed" in run("diff e.toml e.toml").stdout


NAMES = st.text(st.characters(categories=["L"], include_characters="'\"\\.=[] "), max_size=5)


@st.composite
def evaluations(draw):
    labs = [f"L{k}{draw(NAMES)}x" for k in range(4)]
    measurands = [f"M{k}{draw(NAMES)}x" for k in range(2)]
    rows = [
        (m, lab, draw(st.integers(0, 999)) / 7, 1 + k)
        for m in measurands
        for k, lab in enumerate(labs)
    ]
    table = pd.DataFrame(rows, columns=["measurand", "lab", "value", "u"])
    data = table.to_csv(index=False, lineterminator=draw(st.sampled_from(["\n", "\r\n"])))
    methods = st.fixed_dictionaries(
        {"name": st.sampled_from(["graybill-deal", "dersimonian-laird"])},
        optional={
            "coverage": st.floats(0.5, 0.999),
            "coverage_factor": st.sampled_from([None, 2, 2.5]),
            "dark_uncertainty": st.booleans(),
        },
    )
    own = st.fixed_dictionaries(
        {},
        optional={
            "method": methods,
            "exclude": st.dictionaries(st.just(labs[1]), st.text()),
            "include": st.dictionaries(st.just(labs[0]), st.text()),
        },
    )
    chosen = {
        "title": draw(st.text()),
        "data": {"file": "r.csv"},
        "method": draw(methods),
        "exclude": draw(st.dictionaries(st.just(labs[0]), st.text())),
        "measurand": draw(st.dictionaries(st.sampled_from(measurands), own)),
    }
    return chosen, {
        "data": Source("r.csv", data.encode(draw(st.sampled_from(["utf-8", "utf-16"]))))
    }


@ignore_caveats
@settings(max_examples=25)
@given(evaluations(), st.sampled_from(["", WRITTEN, STORED.read_text("utf-8")]))
def test_saving_and_loading_changes_no_result(evaluation, previous):
    def results(dossier):
        found = evaluate(dossier).results
        return [(each.view.record(), each.decisions, each.warnings) for each in found]

    before = Dossier(*evaluation)
    saved = file.loads(file.dumps(for_saving(before), before.sources, previous), "e.toml")
    assert saved.embedded == before.sources
    assert saved.settings["title"] == before.settings["title"]
    assert results(Dossier(saved.settings, saved.embedded)) == results(before)
