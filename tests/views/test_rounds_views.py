"""What rounds and materials show."""

import json
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from support import ignore_caveats, replicated

from kcjax import Homogeneity, Precision, ProficiencyTest, Stability
from kcjax._charts.svg import as_svg
from kcjax._text.blocks import Facts, Figure, Paragraph, Shown, Table

pytestmark = ignore_caveats

RESULTS = replicated(np.random.default_rng(0).normal(10, 1, (9, 2)).round(1))
EQUAL = RESULTS.assign(value=10.0)
AWKWARD = RESULTS.assign(
    value=[1e9, np.nan, np.nan, np.nan, *RESULTS["value"][4:]],
    u=[0.5] + [np.nan] * 17,
    censored=[""] * 16 + ["<"] * 2,
)


def said(blocks):
    """Return every word of the blocks and their graphs."""
    words = []
    for block in blocks:
        if isinstance(block, Table):
            assert len({len(column.values) for column in block.columns}) == 1
            words += [cell for column in block.columns for cell in column.cells()]
        elif isinstance(block, Facts):
            words += [text for _, text in block.pairs]
        elif isinstance(block, Figure):
            svg = as_svg(block.chart())
            assert "nan" not in svg.replace("dominant", "")
            words += ET.fromstring(svg).itertext()
        elif isinstance(block, Paragraph):
            words.append(block.text)
    return words


@pytest.mark.parametrize(
    ("model", "table"),
    [
        *[(ProficiencyTest(assigned="q_hampel"), table) for table in (RESULTS, EQUAL, AWKWARD)],
        (ProficiencyTest(assigned=10, u_assigned=0, sigma_pt="5%"), RESULTS[:1]),
        *[(Precision(method="reml"), table) for table in (RESULTS, EQUAL, RESULTS[:3])],
        *[(Homogeneity(sigma_pt=2), table) for table in (RESULTS, EQUAL)],
        *[
            (Stability(shelf_life=30, sigma_pt=2), t.assign(date=range(18)))
            for t in (RESULTS, EQUAL)
        ],
        (Stability(), RESULTS.assign(date=pd.date_range("2024-01-01", periods=18))),
    ],
)
def test_sound_and_degenerate_data_show_no_stray_figure(model, table):
    view = model.fit(table)._view()
    words = said([*view.blocks(True), *view.appendix(), view.overview()])
    assert not {"nan", "n/a", "None", "inf"} & set(" ".join(words).split())
    assert json.loads(json.dumps(view.record()))["parameters"] == model.get_params()
    assert json.loads(json.dumps(view.fitted()))["lab"] == list(table.index)


def test_no_printed_score_contradicts_its_signal():
    model = ProficiencyTest(assigned=10, u_assigned=0, sigma_pt=0.2)
    view = model.fit([10.4, 10.6, 10.40008, 9.4008, 10.123])._view()
    table = next(block for block in view.blocks(True) if isinstance(block, Table))
    cells = {column.heading: column.cells() for column in table.columns}
    assert cells["z"][:4] == ["2.00", "3.00", "2.0004", "-2.996"]
    assert cells["Signal"] == ["none", "action", "warning", "warning", "none"]


def test_a_participant_is_shown_no_other_name():
    view = ProficiencyTest(assigned="q_hampel").fit(AWKWARD)._view()
    for label, blocks in view.for_participants({None: view}).items():
        text = " ".join(said(blocks))
        assert not [name for name in AWKWARD.index.unique() if name in text]
        assert view.made.scores.loc[label, "signal"] in said(blocks)


def test_a_participant_is_told_of_a_limit_that_misses_the_assigned_value():
    table = pd.DataFrame({"value": [9.4, 9.5, 10.6], "censored": [*"<<>"]}, index=[*"ABC"])
    view = ProficiencyTest(assigned=10, u_assigned=0, sigma_pt=0.2).fit(table)._view()
    told = view.for_participants({None: view})
    assert ["wrong limit" in said(blocks) for blocks in told.values()] == [True, False, True]


def test_a_long_table_is_left_to_the_workbook():
    view = ProficiencyTest(assigned="mean").fit(np.sin(np.arange(501)))._view()
    tables = [block for block in (*view.blocks(True), *view.appendix()) if isinstance(block, Table)]
    assert len(tables) == 2
    assert all(Shown.WORKBOOK in each.shown and Shown.DOCUMENT not in each.shown for each in tables)


def test_labels_spelt_alike_are_questioned():
    with pytest.warns(UserWarning, match="'Lab 1'.*'lab-1' count as different"):
        ProficiencyTest(sigma_pt=1).fit([1, 2, 3, 2], labels=["Lab 1", "lab-1", "Lab 11", "B"])
