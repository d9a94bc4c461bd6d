import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import ignore_caveats

from kcjax import GraybillDeal, read_results
from kcjax._report import workbook


def sheets(model, folder, methods=()):
    """Write with openpyxl, and read with another library."""
    model.report(folder / "report.xlsx", methods=methods)
    return pd.read_excel(folder / "report.xlsx", None, engine="calamine", dtype=object)


def test_the_tables_are_numbers(tmp_path):
    model = GraybillDeal(coverage_factor=2).fit([10.0, 15.0], [3.0, 4.0], labels=["A", "B"])
    book = sheets(model, tmp_path, ["graybill-deal", "dersimonian-laird"])
    figures = ["Reference value", "Standard uncertainty", "Interval low", "Interval high", "Q"]
    assert book["Summary"].loc[0, figures].tolist() == pytest.approx([11.8, 2.4, 7, 16.6, 1])
    row = book["Unilateral"].loc[1, ["Laboratory", "d", "u(d)", "U(d)", "En", "Weight"]]
    assert row.tolist() == pytest.approx(["B", 3.2, 3.2, 6.4, 0.5, 0.36])
    assert book["Bilateral"].loc[0].tolist() == pytest.approx(["A", "B", -5, 5, 10, -0.5])
    assert book["Methods"]["Method"].tolist() == ["GraybillDeal (this report)", "DerSimonianLaird"]
    about = dict(book["About"].to_numpy())
    assert (about["Seed"], about["Parameter coverage_factor"]) == ("0", "2")


@ignore_caveats
def test_the_data_come_back_to_the_last_bit(tmp_path):
    value, u, dof = [0.1 + 0.2, 1 / 3, 2**0.5], [1.1 * 1.1, 0.7 / 3, 1e-3], [4, np.inf, 2.5]
    GraybillDeal().fit(value, u, dof=dof).report(tmp_path / "report.xlsx", methods=[])
    table = read_results(tmp_path / "report.xlsx", sheet="Data")
    assert [table[name].tolist() for name in ("value", "u", "dof")] == [value, u, dof]


@ignore_caveats
def test_names_stay_text(tmp_path):
    names = ["=1+1", "#N/A", "007", "<script>", "_x0041_", "@A1"]
    sheets(GraybillDeal().fit(np.arange(7.0), 1.0, labels=[*names, "bell\a"]), tmp_path)
    path = tmp_path / "report.xlsx"
    data = pd.read_excel(path, "Data", engine="calamine", dtype=object, keep_default_na=False)
    assert data["Laboratory"].tolist() == [*names, r"bell\x07"]
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}


@ignore_caveats
def test_headings_stay_text(tmp_path):
    shared = {"shared_bell\a": 0.5, "shared__x0041_": 0.5}
    table = pd.DataFrame({"value": [1.0, 2.0, 3.0], "u": 1.0, **shared})
    headings = " ".join(sheets(GraybillDeal().fit(table), tmp_path)["Data"])
    assert r"bell\x07" in headings
    assert "_x0041_" in headings


@ignore_caveats
def test_a_bilateral_table_that_is_too_large_is_left_out_and_said_to_be(tmp_path, monkeypatch):
    book = sheets(GraybillDeal().fit(np.arange(301.0), 1.0), tmp_path)
    assert "Bilateral" not in book
    assert "more than 300 laboratories" in " ".join(book["Notes"]["Text"])
    monkeypatch.setattr(workbook, "_MOST_ROWS", 40)
    book = sheets(GraybillDeal().fit(np.arange(7.0), 1.0), tmp_path)
    assert "Bilateral" not in book
    assert "than a sheet holds" in " ".join(book["Notes"]["Text"])


def test_it_reads_well_and_keeps_every_digit(tmp_path):
    model = GraybillDeal(coverage_factor=2).fit([1 / 3, 16 / 3], [3.0, 4.0], labels=["A", "B"])
    book = sheets(model, tmp_path)
    overview = book["Overview"].set_index("Quantity")["Result"]
    assert overview["Expanded uncertainty"] == pytest.approx(4.8)
    assert book["Results"].iloc[1].to_dict() == pytest.approx(
        {"Laboratory": "B", "x": 16 / 3, "u": 4, "D": 3.2, "U": 6.4}
    )
    matrix = book["Bilateral matrix"].set_index("Laboratory")
    assert matrix.loc["A", ["B: d", "B: U"]].tolist() == pytest.approx([-5, 10])
    header, first, _ = openpyxl.load_workbook(tmp_path / "report.xlsx")["Unilateral"].rows
    cells = {
        top.value: (cell.value, cell.number_format) for top, cell in zip(header, first, strict=True)
    }
    assert cells["Value"] == (1 / 3, "0.0")
    assert cells["Weight"] == (pytest.approx(0.64), "0.0%")
