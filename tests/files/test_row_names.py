"""Decisions about rows and columns name what they say, and never where they stand."""

import random

import pytest

from kcjax import ReadError
from kcjax._files.preview import preview, with_answer

HEADER = "No.,Lab,Analyte,Value,u,Traceable to"
ROWS = ["PTB,Pb,1.51,0.1,own", "-NPL,Pb,1.62,0.2,PTB", "3,Pb,1.45,0.3,own"]
ROWS += ["PTB,Cd,3,0.1,own", "NPL,Cd,3.3,0.2,PTB", "3,Cd,2.9,0.3,own"]


def numbered(rows):
    return "\n".join([HEADER, *(f"{i},{row}" for i, row in enumerate(rows, 1))])


def left_out(table):
    return sorted(table[~table["include"]].reset_index()[["lab", "measurand"]].to_numpy().tolist())


@pytest.mark.parametrize("seed", range(3))
def test_names_survive_sorting_insertion_and_correction(read, seed):
    names = preview(numbered(ROWS).encode(), "x").account.name_rows([3, 4, 5])
    assert names == ["-NPL | Pb", "lab=3 | Pb", "PTB | Cd"]
    rows = [row.replace("1.45", "1.54") for row in (*ROWS, "LNE,Cd,3.1,0.2,PTB")]
    random.Random(seed).shuffle(rows)
    table = read("A new title\n" + numbered(rows), exclude_rows=names)
    assert left_out(table) == [["3", "Pb"], ["NPL", "Pb"], ["PTB", "Cd"]]


def test_an_answer_names_its_row():
    [doubt] = preview(numbered(ROWS).encode(), "x").table.attrs["doubts"]
    assert doubt["answers"][0]["options"] == {"exclude_rows": ["-NPL | Pb"]}
    assert doubt["rows"] == [3]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("LNE", "No row of the file is 'LNE'"),
        ("own", "No row of the file is 'own'"),
        ("PTB | Zn", r"No row of the file is 'PTB \| Zn'"),
        ("PTB", r"'PTB' could be any of 2 rows.*'PTB \| Pb', 'PTB \| Cd'"),
        ("", "must be a row's name"),
    ],
)
def test_a_name_must_mean_one_row(read, name, message):
    with pytest.raises(ReadError, match=message):
        read(numbered(ROWS), drop_rows=name)


@pytest.mark.parametrize("name", ["LNE | Pb", "PTB"])
def test_a_decision_that_no_longer_matches_can_be_taken_back(name):
    options = {"exclude_rows": ["NPL | Cd", name], "k": 1}
    [answer] = preview(numbered(ROWS).encode(), "x", **options).error.doubt.answers
    assert with_answer(options, answer.options) == {"exclude_rows": ["NPL | Cd"], "k": 1}


def test_a_dropped_row_keeps_its_name():
    seen = preview(numbered(ROWS).encode(), "x", drop_rows="PTB | Cd")
    assert seen.account.name_rows([5]) == ["PTB | Cd"]


def test_a_name_and_a_number_cannot_contradict(read):
    with pytest.raises(ReadError, match="only one of these"):
        read(numbered(ROWS), drop_rows="PTB | Pb", keep_rows=2)


@pytest.mark.parametrize(
    ("text", "rows", "names"),
    [
        ("Lab,Run,x\n1,2,5.1\n1,1,5.3\n2,1,5.2\n2,2,5.5", [2], ["lab=1 | replicate=2"]),
        (
            "Lab,x\nA,5.1\nA,5.3\nA,5.3\nB,1\nB,2",
            [2, 4],
            ["A | value=5.1", "A | value=5.3 | copy=2"],
        ),
        ("Lab,x\nA,5.1\nA,5.3\nB,1\nB,2", [2, 3], ["A | *"]),
        ("Lab,Method,x,u\nA,IDMS,5.1,1\nA,NAA,5.3,1\nB,NAA,5,1", [3], ["A | method=NAA"]),
        ("Analyte,Lab,x,u\nPb,A,1,1\n,B,2,1\nCd,A,3,1\n,B,4,1", [5], ["B | Cd"]),
        ("Lab,A,B,C\nValue,1,2,4\nu,1,1,1", [3], ["B"]),
        ("x,u\n1.5,1\n2.5,1", [3], ["value=2.5"]),
        ("Lab;x;u\nA|$B;1;1\nC;2;1", [2], ["A__B"]),
        ("lablabels=A,B\nmean=1,2\nse=1,1", [2], ["B"]),
    ],
)
def test_a_name_means_the_same_as_its_number(text, rows, names):
    assert preview(text.encode(), "x").account.name_rows(rows) == names
    by_name, by_number = (preview(text.encode(), "x", drop_rows=each) for each in (names, rows))
    assert by_name.account.roles == by_number.account.roles
    assert {by_name.account.roles[row] for row in rows} == {"dropped"}


def test_a_repeated_header_is_named_without_its_place(read):
    error = preview(b"Lab,x,u,u\nA,1,2,3", "x").error
    options = error.doubt.answers[1].options
    assert options == {"columns": {"u": "u no. 2"}}
    assert read("Country,Lab,x,u,u\nCH,A,1,2,3", **options)["u"].item() == 3


def test_a_header_under_a_measurand_is_named_with_it(read):
    text = "Lab,Pb,,Cd,\n,Value,u,Value,u\nA,1.5,0.1,2.5,0.2"
    assert preview(text.encode(), "x").to_plain()["columns"][3]["key"] == "Cd / Value"
    assert read(text, columns={"value": "Cd / Value"}).loc["A"].tolist() == [2.5, 0.2]
