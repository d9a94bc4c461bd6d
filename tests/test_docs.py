"""The code in the README, the manual and the examples runs, and prints what they say."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from support import ROOT, ignore_caveats
from typer.testing import CliRunner

from kcjax._cli.app import app

pytestmark = ignore_caveats
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/tutorials/*")),
]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_data(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run_commands(block):
    for line in block.splitlines():
        result = CliRunner().invoke(app, shlex.split(line.removeprefix("$ kcjax ")))
        assert result.exit_code == 0, result.output
        print(result.output)


def words(text):
    return " ".join(text.split())


@each_page
def test_code(page, capsys):
    """Follow a page from top to bottom, as its reader does."""
    names, printed = {"__name__": __name__}, ""
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if kind == "python":
            exec(compile(block, page.name, "exec"), names)
        elif kind == "console":
            run_commands(block)
        elif named := re.match(r"# (\S+\.toml)\n", block):
            Path(named[1]).write_text(block, "utf-8")
        elif kind == "text":
            printed = capsys.readouterr().out or printed
            for part in block.split("...\n"):  # which stands for lines that the page leaves out
                assert words(part) in words(printed), printed


@each_page
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("key_comparison.py", "33.60 ng/g"),
        ("shared_correction.py", "33.59 ng/g"),
        ("correlated_gravitation.py", "6.674300 ± 0.000148"),
        ("grid_search.py", "Reference value"),
        ("studies/rukhin_sedransk_2007.py --trials 60 --methods Mean Median DL", "(1.18)"),
        ("studies/rukhin_2009.py --trials 60 --labs 5 12 --methods GD DL", "published about 0.95"),
        ("studies/rukhin_possolo_2011.py --trials 60", "(0.66)"),
        ("studies/wild_results.py --trials 60 --labs 5 --methods REML --cases one-wild", "`REML`"),
        ("studies/coverage_table.py --trials 60 --labs 5 --methods GraybillDeal", "`GraybillDeal`"),
    ],
)
def test_example(command, expected, capsys, monkeypatch):
    name, *arguments = command.split()
    script = ROOT / "examples" / name
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(script), run_name="__main__")
    assert expected in capsys.readouterr().out
