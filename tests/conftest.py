import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Compiling takes most of the time, so workers and subprocesses share what each has compiled.
    if "KCJAX_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["KCJAX_CACHE_DIR"] = folder.name


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run the slow sweeps too")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        for item in items:
            if (mark := item.get_closest_marker("thorough")) and not mark.kwargs.get("partly"):
                item.add_marker(pytest.mark.skip("slow: runs with --thorough"))
