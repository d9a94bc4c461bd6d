import pytest

from kcjax._evaluation import studies


@pytest.fixture(autouse=True)
def _undiagnosed(monkeypatch):
    """Spare a program to compile for each method and size. The command's tests cover diagnoses."""
    monkeypatch.setattr(studies, "add_diagnosis", lambda *_, **__: None)
