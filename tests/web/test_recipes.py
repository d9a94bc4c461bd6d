"""The command and the Python lines that the page shows give the numbers that it downloads."""

import base64
import json
import re
import shlex

import pytest
from support import ignore_caveats
from typer.testing import CliRunner
from web.asking import PLAIN, asked, method, option, sources, tick, typed, words

from kcjax._cli.app import app

pytestmark = ignore_caveats
LONG = (
    "Measurand,Lab,Value,u,Unit\n"
    "Pb,A,10.1,0.1,mg\nPb,B,10.4,0.2,mg\nPb,C,9.9,0.1,mg\nPb,E,9.7,0.1,mg\n"
    "Cd,A,5.1,0.1,ng\nCd,B,5.6,0.2,ng\nCd,C,4.9,0.1,ng\nCd,D,5.3,0.1,ng\n"
)
REPLICATES = "Lab,Replicate,Value\n" + "".join(
    f"{lab},{n},{10 + i * 0.3 + n * 0.1 * (i + 1):.1f}\n"
    for i, lab in enumerate("ABC")
    for n in (1, 2, 3)
)
REGIONAL = "Lab,Value,U\nA,20.2,0.2\nB,20.3,0.4\nC,20.1,0.4\nX,20.6,0.4\nY,19.8,0.6\n"
LONG_REGIONAL = (
    "Measurand,Lab,Value,u,Unit\nPb,A,20.1,0.1,mg\nPb,E,19.9,0.2,mg\nPb,X,20.4,0.1,mg\n"
    "Cd,A,7.1,0.1,ng\nCd,D,7.2,0.2,ng\nCd,X,6.9,0.1,ng\n"
)


def column(key, meaning):
    return {"do": "column", "purpose": "data", "key": key, "value": meaning}


# Each case has the edits, each file's text, and words that its command must hold.
CASES = {
    "columns and rows": (
        [
            *map(column, ("Wer", "Zweite", "Erste", "Breite"), ("lab", "value", "", "U")),
            option("k", 2),
            option("drop_rows", [6]),
            tick("A's & Co"),
            *typed(coverage_factor="2", dark_uncertainty="False"),
        ],
        {
            "data": "Wer;Erste;Zweite;Breite\nA's & Co;1,0;10,1;0,2\nB;2,0;10,4;0,4\n"
            "C;3,0;9,9;0,2\nD;4,0;10,9;0,6\nZ;5,0;11,0;0,6\n"
        },
        '--exclude "A\'s & Co"',
    ),
    "ticked in against the file": (
        [tick("B", True), tick("C")],
        {"data": "Lab,Value,u,Include\nA,1,1,yes\nB,2,2,no\nC,3,1,yes\nD,2,3,no\nE,1,2,yes"},
        "--exclude C --include B",
    ),
    "a data set": ([tick("NRC")], {"data": "ccqm_k25_pcb28"}, "--exclude NRC"),
    "another measurand that cannot be fitted": (
        [],
        {"data": f"{LONG}Zn,A,1.0,0.1,mg\n"},
        "--skip-unfittable",
    ),
    "a list by laboratory, with decimal commas": (
        [method("linear-pool"), *typed(weights="A: 0,5; D: 2", coverage="0,9")],
        {},
        "--set coverage=0.9",
    ),
    "one measurand's laboratory and method": (
        [tick("B", measurand="Cd"), method("graybill-deal", measurand="Pb")],
        {"data": LONG},
        "kcjax fit data.toml",
    ),
    "one of a laboratory's results": (
        [tick("A", rows=[6])],
        {"data": f"{PLAIN}A,10.2,0.1\n"},
        '--exclude-row "A | ',
    ),
    "replicates": ([tick("B")], {"data": REPLICATES}, "--exclude B"),
    "correlations": (
        [],
        {"data": LONG, "correlation": "A,B,0.4\nA,E,0.2\n"},
        "--correlation correlation.csv",
    ),
    "a link": (
        [
            tick("D"),
            option("k", 2, "regional"),
            {"do": "member", "section": "link", "name": "via", "lab": "C", "value": False},
            *typed("link", correlation="A: 0,5; B: 0.2", u_transfer="0.05"),
        ],
        {"regional": REGIONAL},
        "--via A --via B",
    ),
    "a link where only one table names the measurand": (
        typed("link", correlation="0.5"),
        {"regional": "Measurand,Lab,Value,u\nPb,A,20.1,0.1\nPb,X,20.4,0.1\n"},
        "--correlation 0.5",
    ),
    "a link of two measurands": (
        typed("link", correlation="A: 0.5; D: 0.5; E: 0.2"),
        {"data": LONG, "regional": LONG_REGIONAL},
        "--correlation E=0.2",
    ),
}


@pytest.mark.parametrize(("edits", "texts", "flags"), CASES.values(), ids=CASES)
def test_all_three_agree(edits, texts, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for source in sources(**texts).values():
        if not isinstance(source, str):
            (tmp_path / source.name).write_bytes(source.data)
    shown = asked("result", *edits, measurand="Cd", **texts)["boxes"]["recipes"]
    line, python = map(words, re.findall("(?s)<pre.*?</pre>", shown))
    file = asked("download", *edits, suffix=".json", **texts)["base64"]
    downloaded = json.loads(base64.b64decode(file))

    saved = asked("save", *edits, **texts)
    (tmp_path / saved["name"]).write_bytes(base64.b64decode(saved["base64"]))

    assert flags in line
    result = CliRunner().invoke(app, [*shlex.split(line)[1:], "--json"])
    assert result.exit_code == 0, result.output
    assert downloaded == json.loads(result.stdout)

    if not downloaded.get("skipped"):
        exec(python, names := {})
        doe = names["model"].doe if "regional" in texts else names["model"].doe_
        last = downloaded.get("measurands", [downloaded])[-1]
        assert doe.reset_index().to_dict("records") == last["doe"]
