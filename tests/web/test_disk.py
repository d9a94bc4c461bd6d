"""The page keeps the data off the disk. Python reports every file that any thread opens."""

import io
import json
import os
import sys
import urllib.request
from pathlib import Path

import pytest
import xlsxwriter

from kcjax._engine import store
from kcjax._report.target import FORMATS

ROWS = [["Lab", "Value", "u"], ["Alpha", 1.0, 0.1], ["Beta", 1.2, 0.1], ["Gamma", 1.1, 0.2]]
LARGE = 3_000_000  # bytes, beyond what Waitress and Werkzeug hold in memory unless told to
fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


@pytest.fixture
def written():
    """The files opened for writing, other than compiled methods and Python's own bytecode."""
    paths, listening = [], True

    def hook(event, arguments):
        if listening and event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            if isinstance(arguments[0], int):  # seen already, under its name
                return
            path = Path(os.fsdecode(arguments[0]))
            if path.parent != cache and path.parent.name != "__pycache__":
                paths.append(path)

    cache = store.folder()
    sys.addaudithook(hook)
    yield paths
    listening = False  # A hook cannot be removed.


def ask(address, body=None):
    headers, method = {"Content-Type": "application/json"}, "PUT" if body else "GET"
    with fetch(urllib.request.Request(address, body, headers, method=method), timeout=60) as reply:
        return json.load(reply)


def answer(tab, kind, suffix=""):
    settings = json.dumps({"report": {"compare": []}})
    choices = {"settings": settings, "files": {"data": {"number": 1}}, "suffix": suffix}
    reply = ask(address := f"{tab}/jobs/{kind}/1", json.dumps(choices).encode())
    while "progress" in reply:
        reply = ask(address)
    return reply["answer"]


def test_a_workbook_is_read_and_every_download_is_made_in_memory(served, written):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
    tab = f"{served.url}tabs/disk"
    ask(f"{tab}/files/1?name=a.xlsx", content.getvalue())
    jobs = [(kind, "") for kind in ("menus", "tables", "result", "plots", "diagnose", "save")]
    for kind, suffix in [*jobs, *(("download", suffix) for suffix in (*FORMATS, ".json"))]:
        found = answer(tab, kind, suffix)
        assert found
        assert "error" not in found
        assert written == [], kind


def test_large_requests_and_responses_stay_in_memory(served, written, monkeypatch):
    monkeypatch.setattr("kcjax._web.answers.answer", lambda *_: {"text": "x" * LARGE})
    tab = f"{served.url}tabs/large"
    ask(f"{tab}/files/1?name=a.csv", b" " * LARGE)
    assert len(answer(tab, "tables")["text"]) == LARGE
    assert written == []
