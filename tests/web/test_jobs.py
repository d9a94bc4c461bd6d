import threading

import numpy as np

from kcjax._engine.compiler import call
from kcjax._engine.threads import on_threads
from kcjax._files.source import Source
from kcjax._numerics.masked import others
from kcjax._studies.progress import progress_bar, shown_by
from kcjax._web.jobs import Job
from kcjax._web.tabs import MOST_TABS, Tab, Tabs


def started(tab, serial, topic, work):
    tab.start("result", job := Job(serial, topic), work)
    return job


def test_progress_is_reported_and_an_abandoned_job_ends_at_its_next_step():
    reached, go, steps = threading.Event(), threading.Event(), []

    def work(job):
        with shown_by(job.bar), progress_bar("Comparing", 5, False) as advance:
            for step in range(5):
                advance(1)
                steps.append(step)
                if step == 1:
                    reached.set()
                    go.wait(10)

    job = started(Tab(), 1, "", work)
    assert reached.wait(10)
    assert job.reply(0) == {"progress": {"title": "Comparing", "total": 5, "done": 2}}
    job.abandon()
    go.set()
    assert "stopped" in job.reply(10)["answer"]["error"]
    assert steps == [0, 1]


def test_ticks_queue_behind_a_slow_fit_and_only_the_last_is_computed():
    tab, reached, go, done = Tab(), threading.Event(), threading.Event(), []
    started(tab, 1, "slow", lambda _: (reached.set(), go.wait(10)))
    assert reached.wait(10)
    jobs = [started(tab, n, "slow", lambda job: done.append(job.serial)) for n in (2, 3, 4)]
    go.set()
    assert jobs[-1].finished.wait(10)
    assert done == [4]


def test_another_method_overtakes_a_slow_one():
    tab, go = Tab(), threading.Event()
    started(tab, 1, "slow", lambda _: go.wait(10))
    assert started(tab, 2, "quick", lambda _: {"n": 2}).reply(5) == {"answer": {"n": 2}}
    go.set()


def test_a_request_that_arrives_late_does_not_replace_a_newer_one():
    tab = Tab()
    newer, older = (started(tab, n, "", lambda job: {"n": job.serial}) for n in (2, 1))
    assert newer.reply(10) == {"answer": {"n": 2}}
    assert "error" in older.reply(10)["answer"]
    assert tab.job("result", 2) is newer


def test_a_fault_of_the_program_is_reported_and_logged(caplog):
    error = started(Tab(), 1, "", lambda _: 1 / 0).reply(10)["answer"]["error"]
    assert "kcjax itself failed (ZeroDivisionError" in error
    assert "Traceback" in caplog.text


def test_only_the_tabs_last_in_use_are_kept():
    tabs = Tabs()
    for name in ("old", "busy"):
        tabs[name].keep(1, Source(name, b""))
    for number in range(MOST_TABS):
        assert tabs["busy"].files
        assert not tabs[str(number)].files
    assert not tabs["old"].files


def test_an_abandoned_job_ends_at_its_next_kernel_though_it_shows_no_progress():
    reached, go, calls = threading.Event(), threading.Event(), []

    def refit(_):
        reached.set()
        go.wait(10)
        calls.append(call(others, np.ones(3)))

    job = started(Tab(), 1, "", lambda _: {"n": len(on_threads(refit, range(4), 2))})
    assert reached.wait(10)
    job.abandon()
    go.set()
    assert "stopped" in job.reply(60)["answer"]["error"]
    assert calls == []
