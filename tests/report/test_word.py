"""The Word report, as LibreOffice Writer reads it."""

import io
import os
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import docx
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from support import ignore_caveats
from typer.testing import CliRunner

from kcjax import GraybillDeal
from kcjax._cli.app import app

# With 10 ± 3 and 15 ± 4 the weighted mean is 11.8 ± 2.4. C lies 28.2 away, with u(d) = 2.6, and
# would agree with u = √(14.1² − 2.4²) = 13.9.
RESULTS = "Lead in wine\nLab,Value (g),U,k\nA,10.00,6.3,2.1\nB,15.0,8,2\nC,40,2.0,2\n"
OPTIONS = "--method graybill-deal --set coverage_factor=2 --compare none"


def run(words, status=0):
    result = CliRunner().invoke(app, shlex.split(words))
    assert result.exit_code == status, result.output
    return result


def writer(path, suffix):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        assert not os.environ.get("KCJAX_REQUIRE_BROWSER"), "LibreOffice or Poppler is missing"
        pytest.skip("needs LibreOffice Writer and Poppler")
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", "saved", path]
    subprocess.run(command, check=True, capture_output=True)
    return Path("saved", path).with_suffix(f".{suffix}")


def printed(path):
    if not (chromium := shutil.which("chromium")) or not shutil.which("pdftotext"):
        pytest.skip("needs Chromium and Poppler")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(Path(path).resolve().as_uri())
        page.pdf(path="printed.pdf", format="Letter")
    return "printed.pdf"


def pages(path):
    pdf = printed(path) if path.endswith(".html") else writer(path, "pdf")
    command = ["pdftotext", "-layout", pdf, "-"]
    text = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.csv").write_text(RESULTS)


def test_writer_shows_the_right_numbers():
    run(f"report r.csv {OPTIONS} --exclude C --stage 'Draft B' --pilot A -o r.docx")
    found = pages("r.docx")
    for expected in (
        "Lead in wine Stage: Draft B Pilot: A",
        "Weighted mean (Graybill-Deal)",
        "Reference value 11.8 g Standard uncertainty 2.4 g Expanded uncertainty (k = 2) 4.8 g",
        "Table 1. Results as reported",
        "A 10.00 6.3 2.1 3 yes B 15.0 8 2 4 yes C 40 2.0 2 1 no",
        "B 15.0 4.0 3.2 3.2 6.4 0.50 36.0 %",
        "C 1.0 14 |En| > 1",
        "Figure 2. Unilateral degrees of equivalence",
        "Appendix",
    ):
        assert expected in " ".join(found)
    assert all(f"{k}/{len(found)}" in page.replace(" ", "") for k, page in enumerate(found, 1))


def test_it_has_styles_repeating_headers_and_fine_pictures():
    run(f"report r.csv {OPTIONS} -o r.docx")
    made = docx.Document("r.docx")
    styles = {paragraph.style.name for paragraph in made.paragraphs}
    assert {"Title", "Heading 1", "Heading 2", "Caption"} <= styles
    headed = [table for table in made.tables if table.cell(0, 0).text == "Laboratory"]
    assert len(headed) > 1
    assert all(table.rows[0]._tr.xpath(".//w:tblHeader") for table in headed)
    assert len(made.element.xpath('//w:fldSimple[starts-with(@w:instr, "SEQ Figure")]')) == 3
    for shape in made.inline_shapes:
        name = shape._inline.graphic.graphicData.pic.blipFill.blip.embed
        picture = Image.open(io.BytesIO(made.part.related_parts[name].blob))
        assert picture.width / shape.width.inches >= 299.5


@ignore_caveats
def test_names_stay_text():
    names = ["<w:p/>", "=1+1", "a & b", "``x``", "$x_1$", "bell\a\uffff"]
    GraybillDeal().fit(np.arange(6.0), 1.0, labels=names).report("r.docx", methods=[], title="<\0>")
    made = docx.Document("r.docx")
    assert made.paragraphs[0].text == r"<\x00>"
    shown = [row.cells[0].text for row in made.tables[1].rows[1:]]
    assert shown == [*names[:-1], r"bell\x07\uffff"]


@pytest.mark.parametrize("name", ["r.docx", "r.html"])
@pytest.mark.thorough
def test_eight_measurands_take_at_most_twenty_pages(name):
    rng = np.random.default_rng(1)
    rows = [
        f"M{m},LAB{lab},{100 + rng.normal(0, 1.5):.2f},{rng.uniform(1, 3):.2f},2\n"
        for m in range(8)
        for lab in range(12)
    ]
    Path("r.csv").write_text("Measurand,Lab,Value,U,k\n" + "".join(rows))
    run(f"report r.csv --no-appendix -o {name}")
    found = pages(name)
    assert len(found) <= 20
    assert "En by laboratory and measurand" in found[0]
    assert not re.search("Appendix|Bilateral", " ".join(found))


def test_an_edited_report_is_kept():
    for _ in range(2):
        run(f"report r.csv {OPTIONS} -o r.docx")
    writer("r.docx", "docx")
    before = Path("saved/r.docx").read_bytes()
    assert "another program" in run(f"report r.csv {OPTIONS} -o saved/r.docx", 2).stderr
    docx.Document().save("letter.docx")
    assert "did not write" in run(f"report r.csv {OPTIONS} -o letter.docx", 2).stderr
    assert Path("saved/r.docx").read_bytes() == before
    run(f"report r.csv {OPTIONS} -o saved/r.docx --force")
    assert zipfile.ZipFile("saved/r.docx").read("docProps/core.xml").count(b"kcjax-sha256") == 1
