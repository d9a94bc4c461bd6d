"""Workbooks, written by libraries other than those that read them."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
from odf import opendocument, table, text

from kcjax._files import ReadError, source
from kcjax._files.formats import sheets

CLEAN = [
    ["Round 2"],
    [],
    [None, "lab", "value", "u"],
    [None, "NA", 34.3, 1.03],
    [None, "007", "−2,9", 0.69],
    [None, "Métro", 1034.53, 0.5],
]


def xlsx(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    if cell == "#DIV/0!":
                        sheet.write_formula(i, j, "=1/0", None, cell)
                    elif isinstance(cell, tuple):
                        sheet.write(i, j, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(i, j, cell)
    return file.getvalue()


def ods_cell(content):
    if content is None:
        return table.TableCell()
    if isinstance(content, tuple):
        return table.TableCell(valuetype="percentage", value=content[0])
    if not isinstance(content, str):
        return table.TableCell(valuetype="float", value=content)
    cell = table.TableCell(valuetype="string")
    if content == "#DIV/0!":  # As LibreOffice saves it.
        cell.setAttribute("stringvalue", "")
        calc = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
        cell.setAttrNS(calc, "value-type", "error")
    cell.addElement(text.P(text=content))
    return cell


def ods(**sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for content in row or [None]:
                line.addElement(ods_cell(content))
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    file = io.BytesIO()
    book.write(file)
    return file.getvalue()


both = pytest.mark.parametrize("write", [xlsx, ods])


@both
def test_the_only_sheet_with_results_is_found(read, assert_clean, write):
    results = read(
        write(
            About=[["Results"], ["See the next sheet"]],
            Lead=CLEAN,
            Budget=[["Lab", "Type A", "Type B"], ["NA", 1, 2]],
        )
    )
    assert_clean(results)
    assert "'Lead'" in results.attrs["notes"][0]


@both
def test_choice_of_sheet(read, assert_clean, write):
    book = write(Draft=[["x", "u"], [1, 2]], Final=CLEAN)
    assert_clean(read(book, sheet="final"))
    with pytest.raises(ReadError, match=r"'Draft', 'Final'.*sheet="):
        read(book)
    with pytest.raises(ReadError, match="no sheet named 'Other'"):
        read(book, sheet="Other")


@both
def test_an_error_cell_is_not_a_blank(read, write):
    with pytest.raises(ReadError, match="row 3, column 'dof': '#DIV/0!'"):
        read(write(A=[[], ["x", "u", "dof"], [1, 2, "#DIV/0!"]]))


@both
@pytest.mark.parametrize("header", ["u", "u (%)", "u_rel"])
def test_percent_format(read, write, header):
    book = write(A=[["x", header], [200, (0.015, "0.0%")]])
    assert read(book, decimal=",")["u"].item() == 3


@both
def test_stored_numbers_have_no_decimal_mark(read, write):
    book = write(A=[["lab", "x", "u"], [12, 1.234, "0,5"]])
    assert read(book).loc["12"].tolist() == [1.234, 0.5]


def test_formats_that_only_decorate(read):
    book = xlsx(A=[["lab", "x", "u", "include"], [(7, "000"), 200, (1.5, '"±"0.0'), False]])
    assert read(book).loc["007"].tolist() == [200, 1.5, False]


def test_a_date_is_not_a_number(read):
    with pytest.raises(ReadError, match="2024-03-01"):
        read(xlsx(A=[["x", "u"], [(datetime.date(2024, 3, 1), "d-mmm"), 1]]))


def test_a_formula_never_calculated_is_not_a_blank(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["x", "u", "dof"])
    book.active.append([1, 2, "=5-1"])
    book.save(file)
    with pytest.raises(ReadError, match="formula with no saved result"):
        read(file.getvalue())


def test_unpacked_size_limit(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 50_000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 60_000)
    with pytest.raises(ReadError, match="unpacked workbook is above"):
        read(file.getvalue())


@both
def test_the_limit_on_cells_holds_for_all_sheets_together(read, write, monkeypatch):
    monkeypatch.setattr(sheets, "_MOST_CELLS", 3000)
    wide = [["x", "u"], [1, 2], [*[None] * 999, "note"]]
    assert len(read(write(A=wide))) == 1
    with pytest.raises(ReadError, match="million cells"):
        read(write(A=wide, B=wide, C=wide))


@pytest.mark.parametrize(
    "other", [[[f"text {i}"] for i in range(1000)], [["long " * 2000]] * 20], ids=["many", "long"]
)
def test_shared_strings_count_against_the_limit(read, monkeypatch, other):
    monkeypatch.setattr(sheets, "_MOST_CELLS", 3000)
    sheet = "A" if len(other) > 20 else "B"
    with pytest.raises(ReadError, match="million cells"):
        read(xlsx(A=CLEAN, B=other), sheet=sheet)


@both
def test_damaged_and_old_workbooks(read, write):
    with pytest.raises(ReadError, match="not a readable"):
        read(write(A=CLEAN)[:-100])
    with pytest.raises(ReadError, match=r"old \.xls"):
        read(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
