"""Formatting that changes what a workbook's cells mean, also as LibreOffice saves it."""

import datetime
import io
import shutil
import subprocess
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from kcjax import ReadError

ROWS = [["Lab", "Value", "u"], ["Tarn", 531, 8], ["Holm", 552, 14], ["Wyke", 520, 10]]


def struck(sheet, style):
    sheet.write_row(2, 0, ROWS[2], style(font_strikeout=True))


def corrected(sheet, style):
    sheet.write_rich_string(2, 1, style(font_strikeout=True), "525", style(bold=True), " 552")


def hidden(sheet, style):
    sheet.set_row(2, options={"hidden": True})


def superscript(sheet, style):
    sheet.write_rich_string(2, 1, "552", style(font_script=1), "1")
    sheet.write(5, 0, "1) revised in May")


def power(sheet, style):
    sheet.write_rich_string(2, 1, "5.52 × 10", style(font_script=1), "2")


def merged(sheet, style):
    sheet.write(0, 3, "dof")
    sheet.merge_range(1, 3, 3, 3, 9, style())


def two_rows(sheet, style):
    sheet.merge_range(0, 0, 1, 0, "Lab", style())
    sheet.merge_range(0, 1, 1, 1, "Value", style())
    sheet.merge_range(0, 2, 0, 3, "Standard uncertainty", style())
    sheet.write_row(1, 2, ["Type A", "Type B"])
    sheet.write_row(2, 2, [3, 4])
    sheet.write_row(3, 2, [6, 8])


def percent(sheet, style):
    sheet.write_column(1, 2, [1, 2, 5], style(num_format='0.0" %"'))


def percent_first(sheet, style):
    sheet.write_column(1, 2, [1, 2, 5], style(num_format='"% "0.0'))


def general(sheet, style):
    sheet.write_column(1, 2, [1, 2, 5], style(num_format='General" %"'))


def limit(sheet, style):
    sheet.write(2, 1, 552, style(num_format='"<"0'))


def letter(sheet, style):
    sheet.write_rich_string(2, 0, "Holm", style(font_script=1), "x")


def noted(sheet, style):
    sheet.write_comment(2, 1, "withdrawn in May")


def noted_header(sheet, style):
    sheet.write_comment(0, 2, "expanded, k = 2")


def half_percent(sheet, style):
    sheet.write_column(1, 1, [0.531, 0.552, 0.52], style(num_format="0.0%"))


def code(sheet, style):
    sheet.write(1, 0, 7, style(num_format="000"))
    sheet.write_comment(1, 1, "a remark, 99")


def error(sheet, style):
    sheet.write(0, 3, "dof")
    sheet.write_formula(2, 3, "=1/0", None, "#DIV/0!")


def dated(sheet, style):
    sheet.write(0, 3, "Date")
    for row, form in enumerate(["mm/dd/yy", "d-mmm", "dd.mm.yyyy hh:mm"], 1):
        sheet.write_datetime(row, 3, datetime.datetime(2021, row, 4), style(num_format=form))


def shown_as(form, name):
    def change(sheet, style):
        for position, row in enumerate(ROWS[1:], 1):
            sheet.write_row(position, 1, [100 * row[1], row[2]], style(num_format=form))

    change.__name__ = name
    return change


UNITS = {
    "thousands": ('0.00," kΩ"', "Ω"),
    "millions": ('#,##0.0,,\\ "kg"', "mg"),
    "condition": ('[<0.001]0.0000" mg";0.00" g"', "g"),
    "engineering": ('[>=1000000]0.0,," MHz";[>=1000]0.0," kHz";0" Hz"', "Hz"),
    "grouped": ('#,##0" kg"', "kg"),
}


def ruled(sheet, style):
    rule = {"type": "cell", "criteria": ">", "value": 1, "format": style(num_format='0," kg"')}
    sheet.conditional_format("B2:B4", rule)


def far(sheet, style):
    sheet.write(1048575, 16383, "x")
    sheet.write_row(1, 3, [None] * 16381, style(bg_color="yellow"))


CHANGES = [struck, corrected, hidden, superscript, power, merged, two_rows, percent, half_percent]
CHANGES += [code, error, dated, percent_first, general, limit, letter, noted, noted_header]
CHANGES += [shown_as(form, name) for name, (form, _) in UNITS.items()] + [shown_as("0.0,", "bare")]


def workbook(*changes):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for change in changes:
            sheet = book.add_worksheet(change.__name__)
            for position, row in enumerate(ROWS):
                sheet.write_row(position, 0, row)
            change(sheet, lambda **properties: book.add_format(properties))
    return file.getvalue()


@pytest.fixture(scope="module", params=["XlsxWriter", "ods", "xlsx"])
def book(request, tmp_path_factory):
    """One sheet for each change, as it was written or as LibreOffice saves it again."""
    if request.param == "XlsxWriter":
        return workbook(*CHANGES)
    if not (program := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("office")
    (folder / "book.xlsx").write_bytes(workbook(*CHANGES))
    profile = f"-env:UserInstallation={(folder.parent / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", request.param, "--outdir", "saved", "book.xlsx"]
    subprocess.run([program, profile, *convert], cwd=folder, check=True, capture_output=True)
    return (folder / "saved" / f"book.{request.param}").read_bytes()


@pytest.mark.parametrize(
    ("sheet", "field", "expected", "message"),
    [
        ("struck", "include", [True, False, True], "'Holm'.*struck through"),
        ("hidden", "include", [True, False, True], "'Holm'.*hidden"),
        ("superscript", "value", [531, 552, 520], "'Holm'.*revised in May"),
        ("corrected", "value", [531, 552, 520], None),
        ("power", "value", [531, 552, 520], None),
        ("merged", "dof", [9, 9, 9], None),
        ("two_rows", "u", [5, 10], None),
        ("percent", "u", [5.31, 11.04, 26], None),
        ("percent_first", "u", [5.31, 11.04, 26], None),
        ("general", "u", [5.31, 11.04, 26], None),
        ("letter", "value", [531, 552, 520], "row 3 .*marked"),
        ("noted", "value", [531, 552, 520], "'Holm'.*withdrawn in May"),
        ("noted_header", "u", [4, 7, 5], "k = 2"),
        ("code", "lab", ["007", "Holm", "Wyke"], None),
        ("dated", "date", [pd.Timestamp(2021, month, 4) for month in (1, 2, 3)], None),
    ],
)
def test_formatting_is_understood(judge, book, sheet, field, expected, message):
    outcome = judge(book, sheet=sheet)
    assert outcome.column(field) == expected
    assert outcome.says(message) if message else not outcome.said


@pytest.mark.parametrize(
    ("sheet", "message"),
    [("error", "Holm.*#DIV/0!"), ("half_percent", "fraction or a percentage"), ("limit", "<552")],
)
def test_formatting_is_asked_about(judge, book, sheet, message):
    outcome = judge(book, sheet=sheet)
    assert outcome.table is None
    assert outcome.says(message)


@pytest.mark.parametrize("sheet", UNITS)
def test_the_unit_is_that_of_the_stored_number(read, book, sheet):
    table = read(book, sheet=sheet)
    assert table["value"].tolist() == [53100, 55200, 52000]
    assert table["u"].tolist() == [8, 14, 10]
    assert table.attrs["unit"] == UNITS[sheet][1]


def test_a_number_that_is_shown_as_another_is_questioned(judge, book):
    assert judge(book, sheet="bare").says("'Value' as it is stored, such as '53100'")


def test_a_unit_from_a_conditional_format_is_questioned(judge):
    assert judge(workbook(ruled)).says("'Value' as it is stored")


def test_a_far_cell_and_shading_to_the_last_column(read):
    assert read(workbook(far))["u"].tolist() == [8, 14, 10]


def test_the_zero_of_a_formula_that_was_never_calculated(read):
    def formula(sheet, style):
        sheet.write_formula(2, 1, "=500+52")
        sheet.write_formula(3, 1, "=500+20", None, 520)

    with pytest.raises(ReadError, match=r"Cannot read row 3 \(Holm\)[^;]*no saved result[^;]*$"):
        read(workbook(formula))


def test_formulas_that_libreoffice_saved_without_calculating(judge):
    def sheet(value, flag):
        plain = "<table-cell><p>{}</p></table-cell>".format
        rows = [[*map(plain, ROWS[0]), plain("KCRV")]]
        rows += [[plain(lab), value or plain(x), plain(u), flag] for lab, x, u in ROWS[1:]]
        return bare_ods("".join(f"<table-row>{''.join(row)}</table-row>" for row in rows))

    zero = '<table-cell formula="of:=1+1" value-type="float" value="0"><p>0</p></table-cell>'
    assert judge(sheet(zero, "")).says("Read 0 in rows 2 .*recalculate")
    assert judge(sheet("", zero)).says("'KCRV', whose formulas")
    assert not judge(sheet(zero, zero.replace("0", "1"))).says("recalculate")


def test_a_filter_on_the_measurand_excludes_nobody(judge):
    def filtered(sheet, style):
        sheet.write_column(0, 3, ["Analyte", "Pb", "Cd", "Pb"])
        hidden(sheet, style)

    outcome = judge(workbook(filtered))
    assert "include" not in outcome.table
    assert outcome.says("although it is hidden")


def bare_ods(rows):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("content.xml", f'<table name="Big">{rows}</table>')
    return file.getvalue()


def test_a_cell_repeated_over_a_whole_sheet_is_refused(read):
    cell = '<table-cell number-columns-repeated="16384"><p>x</p></table-cell>'
    with pytest.raises(ReadError, match="Sheet 'Big' repeats 'x'"):
        read(bare_ods(f'<table-row number-rows-repeated="1048576">{cell}</table-row>'))


def test_empty_cells_repeated_over_a_whole_sheet_cost_nothing(read):
    rows = "".join(
        "<table-row>"
        + "".join(f"<table-cell><p>{c}</p></table-cell>" for c in row)
        + "</table-row>"
        for row in ROWS
    )
    empty = '<table-cell number-columns-repeated="16383"/>'
    rows += f'<table-row number-rows-repeated="1048570">{empty}</table-row>'
    rows += f"<table-row>{empty}<table-cell><p>x</p></table-cell></table-row>"
    table = read(bare_ods(rows))
    assert table["u"].tolist() == [8, 14, 10]
    assert "row 1048575" in table.attrs["notes"][0]
