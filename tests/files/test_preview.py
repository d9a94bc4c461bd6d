"""A reading laid open for the page."""

import json
import pickle
import re

import pytest

from kcjax._files.preview import MEANINGS, preview, with_answer, with_meaning
from kcjax._names import as_flags
from kcjax._notices import Notice, as_notice

FILE = b"Lead\nLab,Value,U,Town\nA,1.5,0.2,Bern\n-B,2.5,0.4,Oslo\nMean,2,0.5\n\nChecked twice\n"


def laid_open(data, **options):
    return json.loads(json.dumps(preview(data, "lead.csv", **options).to_plain()))


def test_a_failed_reading_still_shows_its_grid_and_asks():
    seen = laid_open(FILE)
    assert [column["meaning"] for column in seen["columns"]] == ["lab", "value", "U", ""]
    assert [(row["number"], row["role"]) for row in seen["rows"]] == [
        *[(1, "note"), (2, "header"), (3, "result"), (4, "result"), (5, "summary"), (7, "note")]
    ]
    assert seen["rows"][4]["cells"] == ["Mean", "2", "0.5", ""]
    assert seen["error"]["columns"] == [3]
    assert "--" not in seen["error"]["message"]
    assert [answer["options"] for answer in seen["error"]["answers"]] == [{"k": 2}, {"k": 1}]


def test_a_reading_with_a_doubt():
    seen = laid_open(FILE, k=2)
    assert (seen["error"], seen["table_rows"], seen["rows"][3]["role"]) == (
        None,
        [3, 4],
        "excluded",
    )
    [doubt] = seen["doubts"]
    assert (doubt["rows"], doubt["answers"][1]["flags"]) == ([4], ["--keep-row", "-B"])


def test_replicates_list_all_their_rows():
    assert laid_open(b"lab,x\nA,1\nB,2\nA,3\nB,5")["table_row_groups"] == [[2, 4], [3, 5]]


@pytest.mark.parametrize("data", [b"", b"\x00\x01", b"PK\x03\x04", b"hello"])
def test_whatever_cannot_be_read_is_an_error_to_show(data):
    seen = preview(data, "x")
    assert seen.table is None
    assert pickle.loads(pickle.dumps(seen.error)).doubt.to_plain() == seen.to_plain()["error"]


def test_selectors_settle_a_table_without_a_header():
    data, options = b"7;A;1.5;0.1;4\n8;B;2.5;0.2;9", {}
    for column, meaning in zip(
        laid_open(data)["columns"], ["", "lab", "value", "u", "dof"], strict=True
    ):
        options = with_meaning(options, column["key"], meaning)
    assert preview(data, "x", **options).table.loc["B"].tolist() == [2.5, 0.2, 9]


@pytest.mark.parametrize("meaning", MEANINGS)
def test_a_selector_shows_what_was_chosen(meaning):
    seen = laid_open(b"Lab,Value,u,Z\nA,1.5,0.2,1\nB,2.5,0.4,1", **with_meaning({}, "Z", meaning))
    assert seen["columns"][3]["meaning"] == meaning + "_Z" * (meaning == "shared")


def test_an_answer_takes_back_what_it_contradicts():
    options = {"columns": {"u": "A", "lab": "B"}, "ignore": ["C"], "drop_rows": [3, 4], "k": 2}
    merged = with_answer(options, {"columns": {"U": "C"}, "keep_rows": [3], "k": None})
    assert merged == {"columns": {"lab": "B", "U": "C"}, "drop_rows": [4], "keep_rows": [3]}
    assert as_flags(merged) == [
        "--column",
        "lab=B",
        "--column",
        "U=C",
        "--drop-row",
        "4",
        "--keep-row",
        "3",
    ]


@pytest.mark.parametrize(
    ("options", "flags"), [({}, "give --regional-k 2."), ({"k": -1}, "--regional-k must be")]
)
def test_each_medium_spells_a_refusal_itself(options, flags):
    error = preview(FILE, "x", **options).error
    notice = Notice(as_notice(error), source="regional")
    assert flags in notice.spelled("terminal")
    # Python names the flags too, but only as an aside after its own keywords.
    python = re.sub(r"(?<==\d) \(--regional-k \d in a command\)", "", notice.spelled("python"))
    assert "--" not in python + notice.spelled("plain")


def test_a_cell_that_looks_like_a_flag_is_left_alone():
    error = preview(b"Lab,Value,u\nA,--draft,1\nB,2,1", "x").error
    said = Notice(as_notice(error), source="regional").spelled("terminal")
    assert "'--draft'" in said
    assert "--regional-skip-unreadable" in said
