"""What `kcjax fit` leaves unloaded, so that it starts quickly."""

import subprocess
import sys
from pathlib import Path

FIT = """
import sys
sys.path.insert(0, sys.argv[1])
from kcjax._cli.app import app
app(["fit", "ccqm_k25_pcb28"], standalone_mode=False)
slow = {"scipy.stats", "scipy.optimize", "matplotlib", "docx", "openpyxl", "flask", "jinja2"}
assert not slow & set(sys.modules), slow & set(sys.modules)

import scipy
assert scipy.stats.norm.cdf(0) == 0.5
"""


def test_fit_loads_no_slow_module_and_leaves_scipy_whole():
    command = [sys.executable, "-c", FIT, str(Path(__file__).parents[2])]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stderr
    assert "33.60" in done.stdout
