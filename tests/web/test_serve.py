"""The command itself."""

import re
import signal
import subprocess
import sys
import urllib.request
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from kcjax import DerSimonianLaird
from kcjax._cli.app import app
from kcjax._engine import compiler
from kcjax._evaluation.methods import find_kind
from kcjax._evaluation.results import result_of
from kcjax._warnings import held
from kcjax._web import answers
from kcjax._web.server import forward_warnings, warm_up
from kcjax._web.tabs import Tabs

# JAX never finishes loading here, so whatever works does not wait for it.
WITHOUT_JAX = """
import signal, sys, threading, webbrowser
from importlib.machinery import ModuleSpec

class Never:
    def find_spec(self, name, *_):
        return ModuleSpec(name, self) if name in ("jax", "pandas", "sklearn") else None

    # Waiting in find_spec would hold the lock on all imports, which a slow import does not.
    def create_module(self, _):
        threading.Event().wait()

    exec_module = create_module

sys.meta_path.insert(0, Never())
signal.signal(signal.SIGINT, signal.default_int_handler)
webbrowser.open = lambda address: print("opened", address, flush=True)
from kcjax._cli.app import main
main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl+C cannot be sent to one process")
def test_the_page_opens_before_jax_has_loaded_and_ctrl_c_ends_it(tmp_path):
    (file := tmp_path / "mine.csv").write_bytes(cells := b"Lab,Value,u\nA,1,0.1\nB,2,0.1\n")
    command = [sys.executable, "-c", WITHOUT_JAX, "serve", file, "--port", "0"]
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            lines = [process.stdout.readline().decode() for _ in range(3)]
            address = re.search(r"http://127\.0\.0\.1:\d+/\S+/", lines[0])[0]
            assert lines[2].split() == ["opened", address]
            with fetch(address, timeout=60) as page, fetch(f"{address}first") as first:
                assert b'data-file="mine.csv"' in page.read()
                assert first.read() == cells
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
            assert process.stderr.read() == b""
        finally:
            process.kill()


def test_the_common_methods_are_rehearsed_so_that_a_first_fit_compiles_nothing(monkeypatch):
    assert all(map(find_kind, answers.COMMON_METHODS))
    monkeypatch.setattr(answers, "COMMON_METHODS", answers.COMMON_METHODS[:1])
    monkeypatch.setattr(compiler, "_programs", {})
    warm_up(Tabs())
    ready = set(compiler._programs)
    result_of(None, lambda: DerSimonianLaird().fit([1.0, 2.0, 1.5, 1.2], [0.4] * 4), full=True)
    assert ready
    assert set(compiler._programs) == ready


def test_a_librarys_warning_goes_to_the_job_that_raised_it_and_to_no_other():
    def job():
        with held() as caught:
            warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        return caught

    with warnings.catch_warnings(record=True) as outside, ThreadPoolExecutor(1) as other:
        forward_warnings()
        with held() as mine:
            assert other.submit(job).result() == {"overflow": RuntimeWarning}
        warnings.warn("in no job", RuntimeWarning, stacklevel=1)
    assert mine == {}
    assert [str(each.message) for each in outside] == ["in no job"]


@pytest.mark.parametrize(
    ("word", "message"), [("absent.csv", "there is no file 'absent.csv'"), (".", "is a folder")]
)
def test_a_bad_file_is_refused_before_anything_starts(word, message):
    result = CliRunner().invoke(app, ["serve", word, "--no-browser"])
    assert result.exit_code == 2
    assert message in result.output
    assert "http" not in result.output
