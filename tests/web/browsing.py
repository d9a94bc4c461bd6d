"""What a user does on the page."""

import os
import shlex
import shutil

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from kcjax._cli.app import app

NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
NO_BROWSER = "The page was not tested: there is no chromium on PATH."
needs_browser = pytest.mark.skipif(  # One note, not one for each test.
    not (CHROMIUM or os.environ.get("KCJAX_REQUIRE_BROWSER")), reason=NO_BROWSER
)

# CCQM-K25, PCB 28, with the uncertainties doubled. The Consensus Builder's manual gives 33.6.
LABS = ["IRMM", "KRISS", "NARL", "NIST", "NMIJ", "NRC"]
VALUES = [34.30, 32.90, 34.53, 32.42, 31.90, 35.80]
EXPANDED = [2.06, 1.38, 1.66, 0.58, 0.80, 0.76]


def cells(header="U (k=2)", labs=LABS):
    rows = zip(labs, VALUES, EXPANDED, strict=True)
    return f"Lab\tValue (ng/g)\t{header}\n" + "".join(f"{a}\t{x}\t{U}\n" for a, x, U in rows)


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def paste(page, text):
    page.get_by_label("Paste cells from a spreadsheet").fill(text)
    press(page, "Read the cells")


def settled(page):
    expect(page.locator("#analysis[aria-busy=false]")).to_be_visible()
    expect(page.locator("img.stale")).to_have_count(0)


def reference(page):
    return page.locator("#result .headline td").first


def fetched(page, name):
    with page.expect_download() as caught:
        press(page, name)
    caught.value.save_as(caught.value.suggested_filename)
    return caught.value.path()


def run(line):
    result = CliRunner().invoke(app, shlex.split(line)[1:])
    assert result.exit_code == 0, result.output
    return result.stdout


def tick(page, lab):
    return page.get_by_label(lab, exact=True)


def choose(page, selector, label):
    page.get_by_label(selector, exact=True).select_option(label=label)


def give(page, path):
    page.locator("#file").set_input_files(path)
