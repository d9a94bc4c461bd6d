"""A row for each measurement, as proficiency tests and studies of materials have it."""

import math

import pandas as pd
import pytest

from kcjax import ReadError
from kcjax._notices import as_notice

nan = math.nan


def same(table, **columns):
    expected = pd.DataFrame(columns).set_index("lab")
    pd.testing.assert_frame_equal(table, expected, check_dtype=False)


@pytest.fixture
def raw(judge):
    def raw(text, **options):
        outcome = judge(text, raw=True, **options)
        assert not outcome.said
        return outcome.table

    return raw


def test_replicates_are_not_averaged(raw):
    table = raw("Lab,Run,Result\nA,1,5.1\nA,2,5.1\nB,1,5.4")
    same(table, lab=["A", "A", "B"], value=[5.1, 5.1, 5.4])


def test_limits_and_missing_results(raw):
    cells = ["<0,5", "12", "", "≥ 20", "n.d.", "<LOQ", "not reported", "NA", "-"]
    table = raw("Participant;Result\n" + "".join(f"P{i};{c}\n" for i, c in enumerate(cells)))
    same(
        table,
        lab=[f"P{i}" for i in range(9)],
        value=[0.5, 12, nan, 20, *[nan] * 5],
        censored=["<", "", "", ">", "<", "<", "", "", ""],
    )


def test_other_text_is_still_an_error(read):
    with pytest.raises(ReadError, match=r"row 3 \(B\).*'1O'"):
        read("Lab,Result\nA,1\nB,1O", raw=True)


def test_uncertainties_from_some(raw, judge):
    text = "Lab,Value,U,k\nA,5.1,0.6,3\nB,5.2,,\nC,5.3,-,2\nD,5.4,0.2,{}"
    expected = {"lab": list("ABCD"), "value": [5.1, 5.2, 5.3, 5.4], "u": [0.2, nan, nan, 0.1]}
    same(raw(text.format(2)), **expected, k=[3, nan, nan, 2])
    same(raw(text.format(""), k=2), **expected, k=[3, nan, nan, 2])
    assert judge(text.format(""), raw=True).says(r"row 5 \(D\), column 'k'")


def test_uncertainties_beside_some_values(raw):
    table = raw("Lab,Value\nA,5.1 ± 0.4\nB,5.2\nC,<3", k=2)
    assert table["u"].tolist() == pytest.approx([0.2, nan, nan], nan_ok=True)


def test_sd_and_n_are_kept_as_they_are(raw):
    table = raw("Lab,Mean,SD,n\nA,5.1,0.2,4\nB,5.2,0,3")
    same(table, lab=["A", "B"], value=[5.1, 5.2], sd=[0.2, 0], n=[4, 3])


@pytest.mark.parametrize(
    "names", [("Fat", "Moisture", "Ash"), ("Pb", "Cd", "U"), ("S", "Zn", "Cu")]
)
def test_a_column_for_each_analyte(raw, names):
    table = raw(f"Lab,{' (%),'.join(names)} (%)\n1,1.5,<2,3.5\n2,1.6,<2,\n3,1.7,2.4,3.6")
    assert list(table["measurand"]) == [names[0]] * 3 + [names[1]] * 3 + [names[2]] * 2
    assert list(table["value"]) == [1.5, 1.6, 1.7, 2, 2, 2.4, 3.5, 3.6]
    assert list(table["censored"]) == ["", "", "", "<", "<", "", "", ""]
    assert list(table.index) == list("12312313")
    assert table.attrs["unit"] == "%"


def test_uncertainties_for_one_analyte(raw):
    table = raw("Lab,Pb,u(Pb),Cd\nA,1.5,0.1,3.5\nB,1.6,,3.6")
    assert list(table["measurand"]) == ["Pb", "Pb", "Cd", "Cd"]
    assert table["u"].tolist() == pytest.approx([0.1, nan, nan, nan], nan_ok=True)


@pytest.mark.parametrize(("header", "more"), [("", ""), (",Mean,SD", ",5.2,0.1")])
def test_a_column_for_each_replicate(raw, header, more):
    table = raw(f"Lab,Rep 1,Rep 2{header}\nA,5.1,5.3{more}\nB,5.2,{more}")
    same(table, lab=["A", "A", "B"], value=[5.1, 5.3, 5.2])


@pytest.mark.parametrize("label", ["Unit", "Bottle no.", "Sample", "Item", "Participant no."])
def test_the_units_of_a_batch(raw, label):
    table = raw(f"{label},Result\n7,5.1\n7,5.3\n12,5.2\n12,5.4")
    same(table, lab=["7", "7", "12", "12"], value=[5.1, 5.3, 5.2, 5.4])
    assert "unit" not in table.attrs


@pytest.mark.parametrize("time", ["Months", "Time (weeks)", "Day"])
def test_the_times_of_a_study(raw, time):
    table = raw(f"{time},Value\n0,5.1\n0,5.3\n6,5.2\n12,5.4")
    assert table["date"].tolist() == [0, 0, 6, 12]


def test_calendar_dates(raw):
    table = raw("Vial,Date,Value\n1,2024-01-05,5.1\n1,2024-07-05,5.3")
    assert table["date"].tolist() == [pd.Timestamp(2024, 1, 5), pd.Timestamp(2024, 7, 5)]


def test_statistics_below_the_participants(raw):
    table = raw("Lab,Result\nP1,5.1\nP2,5.3\nP3,5.5\nMean,5.3\nSD,0.2\nn,3\nCV (%),3.8")
    assert list(table.index) == ["P1", "P2", "P3"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Lab,Sample,Result\n1,A,5.1\n1,B,5.2\n2,A,5.3\n2,B,5.1", "replicates.*'Sample'"),
        ("Lab,Sample,Result\n1,A,5.1\n1,B,52\n2,A,5.3\n2,B,51", "'Sample' for the measurand"),
        ("Month,Temp,Value\n0,4,5.1\n0,40,5.2\n6,4,5.3\n6,40,5.0", "replicates.*'Temp'"),
        ("Lab,Result,Corrected result\nA,5.1,5.2\nB,5.3,5.5", "'Corrected result'"),
        ("Lab,Result,MU\nA,5.1,0.2\nB,5.3,", "'MU'"),
    ],
)
def test_what_could_alter_a_score_is_questioned(judge, text, message):
    assert judge(text, raw=True).says(message)


@pytest.mark.parametrize(
    "text", ["Lab,Value\nA,1\nB,2", "Lab,Pb,Cd\nA,1.5,2.5\nB,2.5,3.5", "Month,Value\n0,1.5\n6,1.4"]
)
def test_without_uncertainties_the_methods_that_need_none_are_offered(read, text):
    with pytest.raises(ReadError, match="raw=True") as caught:
        read(text)
    said = as_notice(caught.value).spelled("terminal")
    for name in ("proficiency-test", "precision", "homogeneity", "stability"):
        assert f"--method {name}" in said
