"""Figures, tables and reports, taken from the page into other programs."""

import io
import shutil
import struct
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import docx
import openpyxl
import pytest
from PIL import Image
from playwright.sync_api import expect
from web.browsing import LABS, VALUES, cells, fetched, needs_browser, paste, press, settled

pytestmark = needs_browser
NAMES = ["007", "1-2", "=1+1", "<b>Ås", "3E5", "MAR1"]


def copied(page):
    paste(page, cells(labs=NAMES))
    settled(page)
    page.evaluate(
        """addEventListener("copy", ({clipboardData}) => {
            window.copied = ["text/html", "text/plain"].map((type) => clipboardData.getData(type));
        })"""
    )
    press(page, "Copy the table Degrees of equivalence")
    return page.evaluate("copied")


def test_a_figure_is_saved_as_shown_and_at_300_dots_per_inch(page):
    press(page, "ccqm_k25_pcb28")
    settled(page)
    drawing = ElementTree.parse(fetched(page, "Save as SVG the figure Results"))
    assert "KRISS" in "".join(drawing.getroot().itertext())
    picture = fetched(page, "Save as PNG the figure Results").read_bytes()
    assert picture.startswith(b"\x89PNG")
    inches = page.get_by_alt_text("Results and reference").evaluate("i => i.naturalWidth") / 96
    assert struct.unpack(">I", picture[16:20])[0] == pytest.approx(300 * inches, abs=1)
    with Image.open(io.BytesIO(picture)) as image:
        image.load()
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def test_a_copied_table_keeps_names_as_text_and_figures_as_numbers(page, tmp_path):
    html, plain = copied(page)
    assert [line.split("\t")[0] for line in plain.splitlines()[1:4]] == ["007", "1-2", "'=1+1"]
    if not (program := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    Path("copied.html").write_text(html, "utf-8")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["--infilter=HTML (StarCalc)", "--convert-to", "xlsx", "copied.html"]
    subprocess.run([program, profile, "--headless", *convert], check=True, capture_output=True)
    _, *rows = openpyxl.load_workbook("copied.xlsx").active
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in NAMES]
    assert [row[1].value for row in rows] == pytest.approx(VALUES, abs=0.05)


def test_a_coded_report_has_its_head_and_no_name_and_its_key_survives_a_correction(page):
    def key():
        lines = fetched(page, "Download the key").read_text("utf-8-sig").splitlines()[1:]
        return dict(line.split("\t")[::-1] for line in lines)

    paste(page, cells())
    page.get_by_role("tab", name="Download").click()
    expect(page.get_by_role("button", name="Download the key")).to_be_hidden()
    for label, text in {"Title": "PCB 28 in sediment", "Stage": "Draft B"}.items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_label("with the appendix").uncheck()
    page.get_by_label("codes in place of").check()
    first = key()
    assert sorted(first) == LABS

    press(page, "Change the data")
    paste(page, cells().replace("32.42", "32.52") + "Late\t33\t1\n")
    page.get_by_role("tab", name="Download").click()
    assert key() == first | {"Late": "L07"}
    report = docx.Document(fetched(page, "Download the Word report"))
    text = " ".join(each.text for each in report.paragraphs)
    rows = [[cell.text for cell in row.cells] for table in report.tables for row in table.rows]
    assert "PCB 28 in sediment" in text
    assert "Draft B" in text
    assert "Appendix" not in text
    assert [first["NIST"], "32.52"] in [row[:2] for row in rows]
    assert not any(lab in f"{text} {rows}" for lab in LABS)
