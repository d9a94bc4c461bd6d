import html
import json
import os
import re

import pandas as pd
import pytest
from support import pcb, run_python
from typer.testing import CliRunner

from kcjax import DerSimonianLaird, MandelPaule
from kcjax._cli.app import app
from kcjax._estimators import FAMILIES, METHODS, find_method
from kcjax._names import method_name


def run(*arguments, status=0, **options):
    result = CliRunner().invoke(app, list(map(str, arguments)), **options)
    assert result.exit_code == status, result.output
    return result


def strict_json(*arguments):
    return json.loads(run(*arguments, "--json").stdout, parse_constant=pytest.fail)


@pytest.fixture
def write(tmp_path):
    def write(text):
        (path := tmp_path / "results.csv").write_text(text, encoding="utf-8")
        return path

    return write


def test_the_main_job():
    text = run("fit", "ccqm_k25_pcb28").stdout
    for words in ("33.60 ng/g", "0.74 ng/g", "1.7 ng/g", *pcb().index):
        assert words in text


def test_json_keeps_every_digit(write):
    found = strict_json(
        "fit", write(pcb().to_csv()), "--method", "mandel-paule", "--exclude", "NRC",
        "--set", "variant=modified", "--set", "coverage=0.9", "--set", "dark_uncertainty=false",
    )  # fmt: skip
    model = MandelPaule(variant="modified", coverage=0.9, dark_uncertainty=False)
    model.fit(pcb(), include=pcb().index != "NRC")
    assert found["method"] == "mandel-paule"
    figures = [found["kcrv"], found["u_kcrv"], found["tau"], *found["interval"]]
    assert figures == [model.kcrv_, model.u_kcrv_, model.tau_, *model.interval_]
    assert found["doe"] == model.doe_.reset_index().to_dict("records")


def test_json_has_null_for_what_is_not_finite(write):
    found = strict_json("fit", write("lab,value,u\nA,1.5,0.5\n"), "--method", "graybill-deal")
    assert (found["dof"], found["doe"][0]["en"]) == (None, None)


def test_standard_input_and_names_as_typed():
    text = run("fit", "-", input="lab,value,u\n[red],1,1\n007,2,1\nNA,3,1\n").stdout
    for words in ("[red] ", "007 ", "NA ", "Read as:"):
        assert words in text


def test_many_measurands(write):
    path = write("measurand,lab,value,u\nPb,A,1,1\nPb,B,3,1\nCd,A,5,1\nCd,B,9,1\n")
    found = {part["measurand"]: part["kcrv"] for part in strict_json("fit", path)["measurands"]}
    assert found == pytest.approx({"Pb": 2, "Cd": 7})
    assert "Cd: DerSimonianLaird" in run("fit", path).stdout
    assert "measurand 'Pb': too few" in run("fit", path, "--exclude", "A", status=2).stderr


def test_an_excluded_laboratory_can_be_brought_back(write):
    path = write("lab,value,u,include\nA,1,1,yes\nB,2,1,yes\nC,4,1,no\nD,9,1,no\n")
    assert strict_json("fit", path, "--include", "C", "--exclude", "A")["kcrv"] == pytest.approx(3)
    assert "both" in run("fit", path, "--include", "A", "--exclude", "A", status=2).stderr


def test_warnings_go_to_standard_error():
    result = run("fit", "gravitation_1998", "--method", "mandel-paule", "--set", "variant=newton")
    assert "Warning: The single newton step overshot" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.csv"], "no file 'nowhere.csv'"),
        (["."], "is a folder"),
        (["ccqm_k25_pcb28", "--method", "best"], "no method 'best'"),
        (["ccqm_k25_pcb28", "--set", "tau"], "NAME=VALUE"),
        (["ccqm_k25_pcb28", "--set", "tau=1"], "no parameter 'tau'"),
        (["ccqm_k25_pcb28", "--set", "coverage=high"], "coverage must be"),
        (["ccqm_k25_pcb28", "--exclude", "PTB"], "no laboratory 'PTB'"),
        (["ccqm_k25_pcb28", "--k", "2"], "is a data set"),
        (["ccqm_k41_h2s", "--method", "fairweather"], "needs a column with the replicates"),
        (["ccqm_k88_lead", "--method", "assigned-value"], "needs --set value=NUMBER --set u="),
    ],
)
def test_bad_input_gets_a_short_message(arguments, message):
    result = run("fit", *arguments, status=2)
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert not result.stdout


def test_reading_options_reach_the_reader(write):
    path = write("lab;Zahl;U\nA;1,5;2\nB;n.d.;2\nC;2,5;2\n")
    options = ["--column", "value=Zahl", "--k", "2", "--decimal", ",", "--skip-unreadable"]
    found = strict_json("fit", path, *options)
    assert (found["kcrv"], found["u_kcrv"]) == pytest.approx((2, 0.5**0.5))
    assert "n.d." in " ".join(found["input"]["notes"])


def test_compare():
    arguments = [
        "compare",
        "ccqm_k25_pcb28",
        "--method",
        "fairweather",
        "--method",
        "dersimonian-laird",
    ]
    text = run(*arguments).stdout
    assert "33.60" in text
    assert "Not applicable" in text
    unfit, fitted = strict_json(*arguments)["methods"]
    assert (unfit["method"], unfit["kcrv"]) == ("fairweather", None)
    assert fitted["kcrv"] == DerSimonianLaird().fit(pcb()).kcrv_


def test_compare_groups_by_family_and_takes_settings():
    chosen = ["median", "graybill-deal", "dersimonian-laird uncertainty='hhd' doe=mra"]
    words = ["compare", "ccqm_k25_pcb28", *(f"--method={method}" for method in chosen)]
    lines = [line for line in run(*words).stdout.splitlines() if line]
    starts = ["Weighted means:", "GraybillDeal", "DerSimonianLaird(", "Medians and", "Median "]
    assert all(map(str.startswith, lines[2:], starts))
    assert " 0* " in lines[3]
    fixed, chosen, _ = strict_json(*words)["methods"]
    assert (fixed["family"], fixed["tau_assumed"]) == ("Weighted means", True)
    assert chosen["high"] == DerSimonianLaird(uncertainty="hhd").fit(pcb()).interval_[1]


def test_methods_that_fail_for_one_reason_share_a_footnote():
    chosen = [f"--method={method}" for method in ("median", "huber", "graybill-deal")]
    text = run("compare", "gravitation_2022", *chosen).stdout
    assert text.count("cannot use correlations") == 1


def test_an_assigned_value_can_be_compared_by_following_the_advice():
    text = run("compare", "ccqm_k88_lead", "--method", "assigned-value").stdout
    assert "Not applicable" in text
    advice = re.search(r'--method "(.*)"', text)[1].replace("X", "197.2").replace("U", "0.45")
    (row,) = strict_json("compare", "ccqm_k88_lead", "--method", advice)["methods"]
    assert (row["kcrv"], row["u_kcrv"]) == pytest.approx((197.2, 0.45))
    assert "one coverage" in run("compare", "x", "--method", "reml coverage=0.9", status=2).stderr
    assert "cannot be" in run("compare", "x", "--method", "least-squares", status=2).stderr


def test_one_assigned_value_for_several_measurands_is_questioned(write):
    path = write("measurand,lab,value,u\nPb,A,1,1\nCd,A,2,1\n")
    found = strict_json("fit", path, "--method=assigned-value", "--set=value=1", "--set=u=1")
    assert "for all 2 measurands" in found["measurands"][1]["warnings"][-1]


def test_a_laboratory_that_a_rule_drops_is_named_in_every_output(write, tmp_path):
    path = write("lab,value,u\nA,1,1\nB,2,1\nC,3,1\nWild,9,1\n")
    words = [path, "--method", "largest-consistent-subset"]
    found = strict_json("fit", *words)
    assert [row["included"] for row in found["doe"]] == [True, True, True, False]
    (reason,) = [fact["text"] for fact in found["facts"] if "Wild" in fact["text"]]
    assert reason in run("fit", *words).stdout
    assert "Wild" in strict_json("compare", *words)["methods"][0]["note"]
    for name in ("r.html", "r.xlsx"):
        run("report", *words, "--compare", "none", "-o", tmp_path / name)
    page = html.unescape((tmp_path / "r.html").read_text("utf-8"))
    assert all(text in page for text in (reason, "rests on 3 of 4", "left out by the method"))
    assert reason in pd.read_excel(tmp_path / "r.xlsx", "Notes", engine="calamine")["Text"].tolist()


def test_methods_are_listed_under_their_families():
    _, *parts = re.split(r"^(.*)\n=+$", run("methods").stdout, flags=re.M)
    listed = dict(zip(parts[::2], parts[1::2], strict=True))
    for family, methods in FAMILIES.items():
        assert re.findall(r"^[a-z-]+$", listed[family], re.M) == [
            method_name(m.__name__) for m in methods
        ]


def test_methods_are_listed_by_name():
    lines = run("methods").stdout.splitlines()
    assert {"dersimonian-laird", "reml", "laplace-random-effects"} <= set(lines)
    assert [find_method(method_name(method.__name__), METHODS) for method in METHODS] == list(
        METHODS
    )


@pytest.mark.parametrize(
    "command", [[], ["fit"], ["compare"], ["diagnose"], ["report"], ["methods"]], ids=str
)
def test_help_gives_a_flag_no_type(command):
    text = run(*command, "--help").stdout
    assert "--help" in text
    assert "bool" not in text.lower()


def test_measurands_that_cannot_be_fitted_are_listed_on_request(write):
    path = write("measurand,lab,value,u\nHg,A,1,1\nPb,A,1,1\nPb,B,3,1\nCd,A,5,1\n")
    refusal = run("fit", path, status=2).stderr
    assert all(words in refusal for words in ("'Hg': too few", "'Cd'", "--skip-unfittable"))
    found = strict_json("fit", path, "--skip-unfittable")
    assert [(part["measurand"], part["kcrv"]) for part in found["measurands"]] == [("Pb", 2)]
    assert [part["measurand"] for part in found["skipped"]] == ["Hg", "Cd"]
    result = run("fit", path, "--skip-unfittable")
    assert "Cd: not fitted: too few" in result.stdout
    assert "Warning: measurand 'Cd': left out" in result.stderr
    nothing_left = run("fit", path, "--skip-unfittable", "--exclude", "B", status=2)
    assert "--skip-unfittable" not in nothing_left.stderr


def test_help_does_not_import_jax():
    script = (
        "import sys; from kcjax._cli.app import app\n"
        "for words in (['--help'], ['fit', '--help']): app(words, standalone_mode=False)\n"
        "assert not {'jax', 'pandas', 'sklearn'} & set(sys.modules)"
    )
    assert "--exclude" in run_python("-c", script, env=os.environ | {"TERM": "dumb"})
