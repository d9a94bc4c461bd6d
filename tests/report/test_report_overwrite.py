"""Which workbooks a report may replace."""

import shutil
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from typer.testing import CliRunner

from kcjax import GraybillDeal
from kcjax._cli.app import app
from kcjax._evaluation import reports

RELEASED = Path(__file__).with_name("report-0.1.0.xlsx")  # as that version wrote it
MACRO = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1"
 script:language="StarBasic">
Function Setting(key, entry)
  Dim made As New com.sun.star.beans.PropertyValue
  made.Name = key : made.Value = entry : Setting = made
End Function
Sub Main
  On Error GoTo Done
  folder = "FOLDER/" : xlsx = Setting("FilterName", "Calc MS Excel 2007 XML")
  Dim secret(1) As New com.sun.star.beans.NamedValue
  secret(0).Name = "OOXMLPassword" : secret(0).Value = "pilot"
  secret(1).Name = "CryptoType" : secret(1).Value = "Standard"
  locked = Setting("EncryptionData", secret)
  hidden = Array(Setting("Hidden", True))
  For Each stem In Array("released", "current")
    book = StarDesktop.loadComponentFromURL(folder + stem + ".xlsx", "_blank", 0, hidden)
    book.storeToURL(folder + stem + "-locked.xlsx", Array(xlsx, locked))
    book.Sheets(0).getCellRangeByName("A5").String = "Agreed in March"
    book.storeToURL(folder + stem + "-edited.xlsx", Array(xlsx))
    book.close(True)
  Next
  book = StarDesktop.loadComponentFromURL("private:factory/scalc", "_blank", 0, hidden)
  book.storeToURL(folder + "blank.xlsx", Array(xlsx))
  book.close(True)
Done:
End Sub
</script:module>"""


@pytest.fixture(scope="module")
def model():
    return GraybillDeal().fit([7.0, 7.5, 6.5], 1.0)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbooks")
    shutil.copy(RELEASED, folder / "released.xlsx")
    GraybillDeal().fit([1.0, 2.0], 0.5).report(folder / "current.xlsx", methods=[])
    return folder


@pytest.fixture(scope="module")
def libreoffice(originals):
    """Have LibreOffice edit each report, and lock it with a password."""
    if not (program := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    start = [program, f"-env:UserInstallation={(originals / 'profile').as_uri()}", "--headless"]
    subprocess.run([*start, "--terminate_after_init"], check=True, timeout=60)
    module = originals / "profile/user/basic/Standard/Module1.xba"
    module.write_text(MACRO.replace("FOLDER", originals.as_uri()))
    subprocess.run([*start, "macro:///Standard.Module1.Main"], check=True, timeout=60)
    return originals


def assert_replaced(model, target, **options):
    model.report(target, methods=[], **options)
    assert pd.read_excel(target, engine="calamine").loc[0, "Reference value"] == 7


def assert_kept_until_forced(model, target, cause):
    before = target.read_bytes()
    with pytest.raises(ValueError, match=f"{cause}.*overwrite=True"):
        model.report(target, methods=[])
    assert target.read_bytes() == before
    assert_replaced(model, target, overwrite=True)


def copied(source, folder):
    return Path(shutil.copy(source, folder))


each_version = pytest.mark.parametrize("version", ["released", "current"])


@each_version
def test_an_untouched_report_is_replaced(model, originals, tmp_path, version):
    assert_replaced(model, copied(originals / f"{version}.xlsx", tmp_path))


@each_version
def test_a_report_edited_in_libreoffice_is_kept(model, libreoffice, tmp_path, version):
    target = copied(libreoffice / f"{version}-edited.xlsx", tmp_path)
    book = openpyxl.load_workbook(target)
    assert (book.properties.creator, book["Summary"]["A5"].value) == (
        "kcjax report",
        "Agreed in March",
    )
    assert_kept_until_forced(model, target, "saved by another program")


def test_a_workbook_with_a_password_is_kept(model, libreoffice, tmp_path):
    target = copied(libreoffice / "current-locked.xlsx", tmp_path)
    assert "EncryptedPackage".encode("utf-16-le") in target.read_bytes()
    assert_kept_until_forced(model, target, "password")


@each_version
@pytest.mark.parametrize("edit", ["number", "colour", "sheet"])
def test_a_report_edited_by_a_script_is_kept(model, originals, tmp_path, version, edit):
    book = openpyxl.load_workbook(originals / f"{version}.xlsx")
    if edit == "number":
        book["Summary"]["D2"] = 1.25
    elif edit == "colour":
        book["Data"].sheet_properties.tabColor = "FF0000"
    else:
        book.create_sheet("Mine").append(["remark"])
    book.save(tmp_path / "edited.xlsx")
    assert_kept_until_forced(model, tmp_path / "edited.xlsx", "saved by another program")


def test_one_changed_digit_breaks_the_seal(model, originals, tmp_path):
    target = tmp_path / "edited.xlsx"
    with zipfile.ZipFile(originals / "current.xlsx") as old, zipfile.ZipFile(target, "w") as new:
        for entry in old.infolist():
            new.writestr(entry, old.read(entry).replace(b"<v>1.5</v>", b"<v>1.6</v>"))
    assert_kept_until_forced(model, target, "saved by another program")


def test_what_is_empty_is_replaced(model, libreoffice, tmp_path):
    (tmp_path / "nothing.xlsx").touch()
    assert_replaced(model, tmp_path / "nothing.xlsx")
    assert_replaced(model, copied(libreoffice / "blank.xlsx", tmp_path))


def test_a_workbook_without_cells_may_still_hold_work(model, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "memo.xlsx") as book:
        book.add_worksheet().insert_textbox("B2", "Minutes of the meeting")
    assert_kept_until_forced(model, tmp_path / "memo.xlsx", "kcjax did not write")


@pytest.mark.parametrize("content", [b"lab,value,u\n", RELEASED.read_bytes()[:5000]], ids=len)
def test_a_damaged_or_misnamed_file_is_kept(model, tmp_path, content):
    (tmp_path / "odd.xlsx").write_bytes(content)
    assert_kept_until_forced(model, tmp_path / "odd.xlsx", "cannot be looked into")


def test_edits_saved_while_the_report_is_computed_are_kept(model, tmp_path, monkeypatch):
    target = copied(RELEASED, tmp_path)
    monkeypatch.setattr(
        reports, "study", lambda *_, **__: openpyxl.load_workbook(target).save(target)
    )
    with pytest.raises(ValueError, match="saved by another program"):
        model.report(target, methods=[])


def test_force_replaces_anything_but_the_input(tmp_path):
    source, target = tmp_path / "results.xlsx", tmp_path / "mine.xlsx"
    pd.DataFrame({"lab": ["A", "B"], "value": [6.0, 8.0], "u": 1.0}).to_excel(source, index=False)
    target.write_text("mine")

    def run(output, *more):
        words = ["report", source, "-o", output, "--method", "graybill-deal", "--compare", "none"]
        return CliRunner().invoke(app, [*map(str, words), *more])

    assert "--force" in run(target).stderr
    assert run(target, "--force").exit_code == 0
    assert pd.read_excel(target, engine="calamine").loc[0, "Reference value"] == 7
    assert "is the input file" in run(source, "--force").stderr
