"""Work that should share a program does, and gives the answers of a program of its own."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from support import ignore_caveats, pcb

from kcjax import (
    REML,
    DerSimonianLaird,
    GraybillDeal,
    LargestConsistentSubset,
    compare,
    fit_batch,
    fit_groups,
)
from kcjax._engine import compiler, refits
from kcjax._estimators import named_methods
from kcjax._inputs.comparison import read_comparison
from kcjax._studies.compare import compare_many
from kcjax._studies.progress import shown_by

pytestmark = ignore_caveats


def table(count, **columns):
    rng = np.random.default_rng(count)
    u = rng.uniform(0.5, 2, count)
    return pd.DataFrame({"value": rng.normal(size=count) * np.hypot(u, 1), "u": u, **columns})


def test_small_tables_and_their_refits_need_nothing_more_compiled(monkeypatch):
    monkeypatch.setattr(compiler, "_programs", {})
    methods = [GraybillDeal, DerSimonianLaird, REML]
    compare(table(4, n=6), methods=methods)
    assert len(compiler._programs) == len(methods) + 1
    for count in (2, 6, 10, 32):
        assert compare(table(count, dof=7.0), methods=methods)["kcrv"].notna().all()
    assert len(compiler._programs) == len(methods) + 1


def test_mapped_refits_agree_with_single_ones(monkeypatch):
    tables = [table(5), table(2), table(7, include=np.arange(7) != 3), table(1), table(40)]
    datas, methods = list(map(read_comparison, tables)), named_methods(DerSimonianLaird)
    expected = [compare(each, methods=methods) for each in tables]
    doe = DerSimonianLaird(doe="leave_one_out").fit(tables[2]).doe_
    monkeypatch.setattr(refits, "_WORTH_MAPPING", 0)
    for found, alone in zip(compare_many(datas, methods), expected, strict=True):
        pd.testing.assert_frame_equal(found, alone, rtol=1e-12)
    found = DerSimonianLaird(doe="leave_one_out").fit(tables[2]).doe_
    pd.testing.assert_frame_equal(found, doe, rtol=1e-12)


def test_jobs_alongside_run_and_count_towards_the_progress():
    done, steps = [], []
    jobs = [lambda k=k: done.append(k) for k in range(3)]
    datas, methods = [read_comparison(pcb())] * 2, named_methods([GraybillDeal, DerSimonianLaird])
    with shown_by(lambda _, total: steps.append(-total) or nullcontext(steps.append)):
        compare_many(datas, methods, alongside=jobs)
    assert sorted(done) == [0, 1, 2]
    assert steps == [-7] + [1] * 7
    with pytest.raises(ZeroDivisionError):
        compare_many(datas, methods, alongside=[lambda: 1 / 0])


def test_every_study_says_which_laboratories_a_rule_dropped():
    wild = pd.DataFrame({"value": [0.0, 0.5, 30.0, -0.5], "u": 1.0}, index=list("ABCD"))
    rule, kept = LargestConsistentSubset(), [True, True, False, True]
    notes = compare(wild, methods=[rule, DerSimonianLaird])["note"]
    assert notes.iloc[0].startswith("Left out by the rule")
    assert "C" in notes.iloc[0].partition(", because")[0]
    assert "Left out" not in notes.iloc[1]
    found = fit_batch(rule, [wild["value"], [np.nan] * 4], 1.0)
    assert found.included.tolist() == [kept, [False] * 4]
    reference_values, doe = fit_groups(rule, wild.assign(measurand="Pb"))
    assert list(doe["included"]) == kept
    assert "Left out by the rule" in reference_values.attrs["facts"]["Pb"]
