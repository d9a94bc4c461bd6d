import errno
import os
import stat

import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from support import ignore_caveats

from kcjax import GraybillDeal, read_results

TABLE = pd.DataFrame({"lab": ["A", "B"], "value": [1.0, 2.0], "u": [0.5, 0.5]})


@pytest.fixture(scope="module")
def model():
    return GraybillDeal().fit(TABLE)


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_replaced(tmp_path, monkeypatch, link):
    source = tmp_path / "results.xlsx"
    TABLE.to_excel(source, index=False)
    before = source.read_bytes()
    monkeypatch.chdir(tmp_path)
    fitted = GraybillDeal().fit(read_results("results.xlsx"))
    monkeypatch.chdir(tmp_path.parent)
    target = source if link is None else tmp_path / "other.html"
    if link is not None:
        link(source, target)
    with pytest.raises(ValueError, match="is the input file"):
        fitted.report(target, overwrite=True)
    assert source.read_bytes() == target.read_bytes() == before


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_nor_is_a_workbook_that_another_library_read(tmp_path, engine):
    source = tmp_path / "results.xlsx"
    TABLE.to_excel(source, index=False, engine=engine)
    with pytest.raises(ValueError, match="may be the input"):
        GraybillDeal().fit(pd.read_excel(source, engine="calamine")).report(source)
    assert pd.read_excel(source, engine="calamine").columns.tolist() == ["lab", "value", "u"]


@ignore_caveats
def test_an_earlier_report_is_replaced_through_its_link_and_keeps_its_mode(tmp_path, model):
    real, link = tmp_path / "report.xlsx", tmp_path / "latest.XLSX"
    model.report(real, methods=[])
    real.chmod(0o640)
    link.symlink_to(real)
    GraybillDeal().fit([7.0, 7.0], 1.0).report(link, methods=[])
    assert link.is_symlink()
    assert pd.read_excel(real, engine="calamine").loc[0, "Reference value"] == 7
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_full_disk_leaves_the_earlier_file_and_no_litter(tmp_path, monkeypatch, model):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    target = tmp_path / "report.xlsx"
    target.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*report\.xlsx"):
        model.report(target, methods=[], overwrite=True)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "earlier"


def test_bad_requests_write_nothing(tmp_path, model):
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(ValueError, match=r"must end in \.docx, \.html or \.xlsx"):
        model.report(tmp_path / "report.pdf")
    with pytest.raises(ValueError, match="not an ordinary file"):
        model.report(tmp_path / "folder.html")
    with pytest.raises(FileNotFoundError, match="no such folder"):
        model.report(tmp_path / "absent" / "report.html")
    with pytest.raises(ValueError, match="no method 'best'"):
        model.report(tmp_path / "report.html", methods=["best"])
    with pytest.raises(NotFittedError):
        GraybillDeal().report(tmp_path / "report.html")
    assert [path.name for path in tmp_path.iterdir()] == ["folder.html"]
