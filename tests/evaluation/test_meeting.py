"""Where an evaluation's features meet. With 10 ± 3 and 15 ± 4 the weighted mean is 11.8."""

import html
import json
import shlex
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from kcjax._cli.app import app

DATA = """\
Measurand,Lab,Value,u
Pb,Arden,10,3
Pb,Brill,15,4
Pb,Corva,12,4
Cd,Arden,1,3
Cd,Brill,6,4
Cd,Corva,2,4
"""
HEAD = """\
data.file = "d.csv"
diagnosis.trials = 0
report.compare = []
method.name = "graybill-deal"
"""
REGIONAL = "Measurand,Lab,Value,u\nPb,Arden,20,3\nPb,Brill,22,3\nPb,Dunmor,25,4\n"
LINKED = 'regional = {file = "r.csv", exclude.Brill = "Came late"}\nlink.correlation = 0.5\n'
SCORED = """\
[measurand.Cd.method]
name = "proficiency-test"
assigned = 2
u_assigned = 0
sigma_pt = 1
"""


def write(name, text):
    Path(name).write_text(text, "utf-8")


def run(words, status=0):
    result = CliRunner().invoke(app, shlex.split(words))
    assert result.exit_code == status, result.output
    return result


def records(words):
    return json.loads(run(f"{words} --json").stdout)["measurands"]


def book(words):
    run(f"{words} -o out.xlsx")
    return pd.read_excel("out.xlsx", None, engine="calamine")


def coded(words="report e.toml"):
    """All the text of a coded workbook."""
    run(f"{words} --codes -o out.xlsx")
    with zipfile.ZipFile("out.xlsx") as archive:
        return html.unescape(" ".join(archive.read(name).decode() for name in archive.namelist()))


def sheets(**tables):
    with pd.ExcelWriter("d.xlsx") as writer:
        for name, text in tables.items():
            header, *rows = (line.split(",") for line in text.splitlines())
            pd.DataFrame(rows, columns=header).to_excel(writer, sheet_name=name, index=False)
    return HEAD.replace('"d.csv"', f'"d.xlsx"\ndata.sheet = {json.dumps(list(tables))}')


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("d.csv", DATA)
    write("r.csv", REGIONAL)
    write("e.toml", HEAD)


# Flags that are added to a file.


def test_a_flag_that_a_measurand_overrules_is_named():
    write("e.toml", HEAD + 'measurand.Pb.exclude.Corva = "Leak"')
    assert "--include 'Corva' does not apply to 'Pb'" in run("fit e.toml --include Corva").stderr
    assert not run("fit e.toml --exclude Corva").stderr


def test_a_corrected_regional_file_keeps_its_decisions():
    write("e.toml", HEAD + LINKED)
    write("later.csv", REGIONAL.replace("25", "26"))
    run("link e.toml later.csv --save e.toml")
    assert all(words in Path("e.toml").read_text() for words in ("later.csv", "Came late"))


def test_a_further_term_joins_those_of_the_file():
    write("h.csv", "Measurand,Bottle,Value\nPb,1,10\nPb,1,11\nPb,2,10\nPb,2,12\nPb,3,9\nPb,3,11\n")
    write("e.toml", HEAD + 'homogeneity.file = "h.csv"\ncertify.other.transport = "1%"\n')
    run("certify e.toml --other drying=2% --skip-unfittable --save e.toml")
    assert all(term in Path("e.toml").read_text() for term in ("transport", "drying"))


def test_the_recorded_command_has_the_flags_of_the_link():
    write("e.toml", HEAD + LINKED)
    about = dict(book("link e.toml --u-transfer 1")["About"].to_numpy())
    assert about["Command"] == "kcjax link e.toml --u-transfer 1 --output out.xlsx"


def test_the_reasons_for_the_regional_file_are_reported():
    write("e.toml", HEAD + LINKED)
    assert book("link e.toml")["Decisions"].iloc[0].tolist() == [
        "Pb",
        "Brill",
        "excluded in the regional file",
        "Came late",
    ]
    assert records("link e.toml")[0]["decisions"] == [
        {"lab": "Brill", "decision": "exclude", "reason": "Came late", "file": "regional"}
    ]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("link e.toml --codes", "--codes is for a report"),
        ("report e.toml --compare median -o out.xlsx", "No methods were compared"),
        ("compare e.toml --method graybill-deal", "on the first file alone"),
    ],
)
def test_what_is_not_used_is_named(command, words):
    write("e.toml", HEAD + LINKED)
    assert words in run(command).stderr


def test_a_corrected_file_beside_embedded_data_is_pointed_out():
    write("e.toml", f"{HEAD}[embedded.data]\ntext = '''\n{DATA}'''\n")
    Path("d.csv").write_bytes(DATA.encode())
    assert not run("fit e.toml").stderr
    write("d.csv", DATA.replace("15", "16"))
    assert "not the d.csv beside it" in run("fit e.toml").stderr


@pytest.mark.parametrize(
    "line", ["data.encoding = 4", "data.ignore = 3", "data.k = true", "diagnosis.seed = -1"]
)
def test_a_value_of_the_wrong_kind_names_its_key(line):
    write("e.toml", f"{HEAD}{line}\n")
    assert f"{line.split()[0]} must be" in run("fit e.toml", 2).stderr


def test_any_text_can_be_saved():
    run("report e.toml --title 'a\x1b\x00\x7f\\e' -o out.xlsx --save e.toml")
    assert book("report e.toml")["Overview"]["Quantity"].str.contains(r"a\x1b", regex=False).any()


# A measurand whose own method reads the file otherwise.


def test_a_laboratory_that_only_the_own_method_reads_can_be_decided_on_and_coded():
    write("d.csv", DATA + "Cd,Dunmor,<1,\nCd,Elstow,3,\n")
    text = HEAD + 'data.skip_unreadable = true\nexclude.Elstow = "Late"\n' + SCORED
    write("e.toml", text)
    assert [len(each["decisions"]) for each in records("fit e.toml")] == [0, 1]
    assert not any(name in coded() for name in ("Dunmor", "Elstow"))
    write("later.csv", Path("d.csv").read_text().replace("Elstow,3", "Elstow,4"))
    write("later.toml", text.replace("d.csv", "later.csv"))
    (change,) = json.loads(run("diff e.toml later.toml --json").stdout)["results"]
    assert (change["laboratory"], change["old"], change["new"]) == ("Elstow", 3, 4)


def test_the_refusal_of_an_own_reading_gives_no_name_away():
    write("d.csv", DATA + "Cd,Dunmor,3,\n")
    own = 'measurand.Pb.method.name = "graybill-deal"\nskip_unfittable = true\n'
    common = SCORED.replace("measurand.Cd.", "")
    write("e.toml", HEAD.replace('method.name = "graybill-deal"\n', own) + common)
    assert "Dunmor" in run("fit e.toml").stderr
    assert "Dunmor" not in coded()


def test_one_of_a_sheets_measurands_is_read_as_its_own_method_needs():
    head = sheets(One=DATA + "Cd,Dunmor,3,", Two="Lab,Value,u\nArden,10,3\nBrill,15,4")
    write("e.toml", head + "data.skip_unreadable = true\n" + SCORED.replace("Cd", '"One Cd"'))
    found = {each["measurand"]: json.dumps(each) for each in records("fit e.toml")}
    assert '"lab": "Dunmor"' in found["One Cd"]


def test_two_measurands_of_one_name_are_refused():
    write("e.toml", sheets(**{"One": DATA, "One Pb": "Lab,Value,u\nArden,10,3\nBrill,15,4"}))
    assert "two sheets give a measurand 'One Pb'" in run("fit e.toml", 2).stderr


def test_equal_results_keep_their_own_coverage_factors():
    rows = ["Pb,Arden,10,6,2", "Pb,Brill,15,8,2", "Cd,Arden,10,9,3", "Cd,Brill,15,12,3"]
    write("d.csv", "\n".join(["Measurand,Lab,Value,U,k", *rows]))
    assert book("report e.toml")["Data as reported"]["U"].tolist() == [6, 8, 9, 12]


# Codes.


def test_short_labels_leave_the_measurands_and_the_head_alone():
    rows = [f"{name},{lab},{10 + k},3" for name in ("Sample 2", "C") for k, lab in enumerate("A2C")]
    write("d.csv", "\n".join(["Measurand,Lab,Value,u", *rows]))
    write("e.toml", HEAD + 'stage = "Draft A"\npilot = "A"\nexclude.C = "Traceable to A"\n')
    found = book("report e.toml --codes")
    assert found["Summary"]["Measurand"].tolist() == ["Sample 2", "C"]
    assert {"Stage: Draft A", "Pilot: [withheld]"} <= set(found["Overview"]["Quantity"])
    assert set(found["Decisions"]["Reason"]) == {"Traceable to [withheld]"}


def test_a_name_is_withheld_from_a_script_without_spaces():
    write("d.csv", DATA.replace("Arden", "計量研"))
    write("e.toml", HEAD + 'exclude.Corva = "計量研とBrillの標準を使用"\n')
    text = coded()
    assert "標準" in text
    assert not any(name in text for name in ("計量研", "Brill"))


def test_a_compared_method_has_its_weights_by_code():
    words = """report e.toml --compare 'linear-pool weights={"Arden": 2, "Corva": 0}'"""
    assert "Arden" not in coded(words)
    methods = pd.read_excel("out.xlsx", "Methods", engine="calamine")
    assert methods["Reference value"].iloc[1] == pytest.approx((2 * 10 + 15) / 3)


def test_one_linking_laboratory_is_coded():
    write("e.toml", HEAD + LINKED + 'link.via = "Arden"\n')
    assert "Arden" not in coded("link e.toml")


def test_the_differences_always_have_the_same_keys():
    write("later.toml", HEAD + 'exclude.Corva = "Leak"\n')
    found = json.loads(run("diff e.toml later.toml --json").stdout)
    assert found["decisions"] == [{"setting": "exclude.Corva", "old": None, "new": "Leak"}]


def test_a_frequency_that_moves_in_its_fourteenth_digit_is_listed():
    for name, last in (("d", 15), ("later", 25)):
        write(f"{name}.csv", f"Lab,Value,u\nArden,429228004229810,3\nBrill,4292280042298{last},4\n")
    write("later.toml", HEAD.replace("d.csv", "later.csv"))
    (moved,) = json.loads(run("diff e.toml later.toml --json").stdout)["moved_values"]
    assert moved["change"] == "+3.6"


def test_a_method_is_stated_once_with_each_measurands_values():
    own = '[measurand.{}.method]\nname = "assigned-value"\nvalue = {}\nu = 0.5\n'
    write("e.toml", HEAD + own.format("Pb", 11) + own.format("Cd", 2))
    run("report e.toml -o out.html")
    page = Path("out.html").read_text("utf-8")
    assert page.count(">Method: Assigned value</h") == 1
    assert all(words in page for words in ("11 for Pb; 2 for Cd.", ">infinite. "))


def test_a_late_participant_keeps_its_code_though_nothing_was_saved():
    run("report e.toml --codes -o out.xlsx --save e.toml")
    write("d.csv", DATA + "Pb,Dunmor,11,3\n")
    for _ in range(2):
        run("report e.toml -o out.xlsx")
        assert Path("out-key.txt").read_text("utf-8").endswith("L04\tDunmor\n")


def test_saving_makes_up_no_codes_that_no_report_had():
    write("e.toml", HEAD + "report.codes = true\n")
    run("fit e.toml --save e.toml")
    assert "L01" not in Path("e.toml").read_text()


def test_a_row_number_is_refused_with_several_sheets():
    write("e.toml", sheets(One=DATA, Two=DATA))
    assert "name a row by its laboratory" in run("fit e.toml --exclude-row 3", 2).stderr


def test_the_differences_are_not_buried():
    write("d.csv", DATA.replace("Corva,12", "Corva,40"))
    run("report e.toml --codes -o out.xlsx --save later.toml")
    result = run("diff e.toml later.toml --json")
    assert [row["setting"] for row in json.loads(result.stdout)["decisions"]] == ["report.codes"]
    assert result.stderr.count("no dark uncertainty") == 1
    assert "is no evaluation" in run("diff d.csv e.toml", 2).stderr


def test_including_a_laboratory_does_not_silently_bring_back_an_excluded_row():
    write("d.csv", DATA + "Pb,Arden,40,3\n")
    write("e.toml", HEAD.replace("graybill-deal", "least-squares"))
    assert "brings back all" in run("fit e.toml --exclude-row 8 --include Arden").stderr
    assert "brings back all" not in run("fit e.toml --exclude-row 3 --include Brill").stderr


def test_only_the_sheets_that_were_not_read_are_said_to_be_so():
    write("e.toml", sheets(One=DATA, Two=DATA, Late=DATA).replace(', "Late"', ""))
    notes = json.loads(run("fit e.toml --json").stdout)["input"]["notes"]
    assert notes == ["Read the sheets 'One', 'Two', and not 'Late'."]
