"""Artefacts, dates and shared parts."""

import pandas as pd
import pytest

from kcjax import ReadError


def circulation(dates, header="Lab;Loop;Date;x;u"):
    rows = zip("PAP", dates, ["1.15", "1.25", "1.45"], strict=True)
    return "\n".join([header, *(f"{lab};S1;{date};{x};0.1" for lab, date, x in rows)])


@pytest.mark.parametrize(
    "header", ["Loop", "Petal", "Standard", "Serial no.", "S/N", "Travelling standard", "Schleife"]
)
def test_names_for_the_artefact(read, header):
    table = read(circulation([0, 0.5, 1], f"Lab;{header};Date;x;u"))
    assert list(table.index) == ["P", "A", "P"]
    assert table.to_dict("list") == {
        "value": [1.15, 1.25, 1.45],
        "u": [0.1] * 3,
        "artefact": ["S1"] * 3,
        "date": [0, 0.5, 1],
    }


def test_a_lone_artefact_column_also_means_measurands(read):
    text = "Lab,Artefact,x,u\nA,1 kg,1.5,0.1\nA,2 kg,2.5,0.1"
    assert read(text)["measurand"].tolist() == read(text)["artefact"].tolist() == ["1 kg", "2 kg"]
    assert list(read(text, circulation=True)) == ["value", "u", "artefact"]
    both = read("Lab,Artefact,Quantity,x,u\nA,S1,mass,1.5,0.1").loc["A"]
    assert (both["artefact"], both["measurand"]) == ("S1", "mass")


@pytest.mark.parametrize("header", ["Serial no.", "Standard"])
def test_a_serial_number_of_the_rows_is_no_artefact(read, header):
    assert list(read(f"{header},Lab,x,u\n1,A,1.5,0.1\n2,B,2.5,0.1")) == ["value", "u"]


@pytest.mark.parametrize(
    "dates",
    [
        ("2021-03-04", "2021/5/6", "2021-07-25T00:00:00Z"),
        ("04/03/2021", "06/05/2021", "25/07/2021"),
        ("3/4/21", "5/6/21", "7/25/21 12:00 AM"),
        ("04.03.2021", "6. 5. 2021", "25.07.21"),
        ("04-Mar-21", "6th May 2021", "Sunday, July 25, 2021"),
        ("4. März 2021", "6 de mayo de 2021", "25 juillet 2021"),
        ("20210304", "20210506", "20210725"),
        ("2021年3月4日", "2021년 5월 6일", "25 июля 2021 г."),
        ("2021-03-01 to 2021-03-07", "4-8 May 2021", "24/07/2021 – 26/07/2021"),
    ],
)
def test_spellings_of_dates(read, dates):
    found = read(circulation(dates))["date"]
    assert found.tolist() == list(pd.to_datetime(["2021-03-04", "2021-05-06", "2021-07-25"]))


def test_a_month_is_its_first_day(read):
    found = read(circulation(["Mar-21", "2021-05", "07/2021"]))["date"]
    assert found.tolist() == list(pd.to_datetime(["2021-03-01", "2021-05-01", "2021-07-01"]))


def test_day_first_or_month_first_is_asked(judge, read):
    text = circulation(["04/03/2021", "06/05/2021", "01/07/2021"])
    outcome = judge(text)
    assert outcome.table is None
    assert outcome.says("'04/03/2021'.*--date-order dmy.*--date-order mdy")
    assert read(text, date_order="dmy")["date"].dt.month.tolist() == [3, 5, 7]
    assert read(text, date_order="mdy")["date"].dt.month.tolist() == [4, 6, 1]
    with_points = judge(text.replace("/", "."))
    assert with_points.table["date"].dt.month.tolist() == [3, 5, 7]
    assert with_points.says("day first")


def test_a_short_year_may_come_first(judge):
    assert judge(circulation(["21-03-04", "21-05-16", "21-07-25"])).says("--date-order ymd")


@pytest.mark.parametrize("date", ["31/02/2021", "", "soon", "07/25/2021", "44000"])
def test_a_date_that_cannot_be_read(judge, date):
    outcome = judge(circulation(["14/03/2021", date, "26/07/2021"]))
    assert outcome.table is None
    assert outcome.says(r"row 3 \(A\), column 'Date'")


def test_dates_wait_until_a_method_needs_them(read):
    text = "Lab,Date,x,u\nA,04/03/2021,1.5,0.1\nB,06/05/2021,2.5,0.1"
    table = read(text)
    assert "date" not in table
    assert "date_order=" in table.attrs["unread_date"]
    with pytest.raises(ReadError, match="day or the month"):
        read(text, circulation=True)


def test_one_of_several_dates_is_taken_with_a_warning(judge):
    dates = [f"2021-0{month}-01;2021-0{month}-20" for month in (3, 5, 7)]
    outcome = judge(circulation(dates, "Lab;Loop;Start;End;x;u"))
    assert outcome.table["date"].dt.day.tolist() == [1, 1, 1]
    assert outcome.says("date=End")


def test_two_spellings_of_the_pilot(judge):
    outcome = judge("Lab,Loop,x,u\nPTB,1,1.5,0.1\nNPL,1,1.7,0.1\nptb,1,1.4,0.1")
    assert outcome.says("row 4 .'ptb'.*spelling")


def test_replicates_are_averaged_for_each_visit(read):
    text = "Lab,Date,x\nP,0,1.5\nP,0,3.5\nP,9,5.5\nP,9,9.5"
    assert read(text, circulation=True).to_numpy().tolist() == [[2.5, 1, 2, 0], [7.5, 2, 2, 9]]


def test_shared_parts_are_signed_standard_and_absolute(read):
    header = "Lab,x,U (k=2),shared_NIST,Shared PTB (%),shared_gas (k=2),Shared with"
    table = read(f"{header}\nA,-50,4,0.5,,1,me\nB,50,4,-0.5,2,NA,you")
    assert table.iloc[:, 2:].to_dict("list") == {
        "shared_NIST": [0.5, -0.5],
        "shared_PTB": [0, 1],
        "shared_gas": [0.5, 0],
    }
    assert read("x,u,Ref\n5,1,0.5", columns={"shared_a": "Ref"})["shared_a"].item() == 0.5


def test_a_shared_part_follows_a_relative_u(judge):
    outcome = judge("Lab,x,u (%),shared_a\nA,50,4,-2")
    assert outcome.column("shared_a") == [-1]
    assert outcome.says("'shared_a' to be relative")


def test_shared_parts_of_replicates(read):
    text = "Lab,x,type_b,shared_a\nA,1.5,4,-3\nA,7.5,,\nB,1.5,4,\nB,7.5,4,"
    assert read(text)[["u", "shared_a"]].to_numpy().tolist() == [[5, -3], [5, 0]]
    with pytest.raises(ReadError, match="'A' differ in shared_a"):
        read(text.replace("7.5,,", "7.5,,2"))


def test_a_drift_between_visits_is_no_second_sample(judge):
    rows = [f"{lab},{visit}" for lab in "PQ" for visit in ("0,1.1", "0,1.2", "9,5.5", "9,5.6")]
    assert judge("\n".join(["Lab,Date,x", *rows]), circulation=True).said == []
