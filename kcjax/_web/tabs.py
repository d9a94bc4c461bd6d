"""What the server holds for each tab of the browser, in memory only.

A tab keeps its own files and choices, and sends again whatever the server lacks. So anything
here may be forgotten at any time.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

from kcjax._files.source import Source
from kcjax._web.jobs import Answer, Job

MOST_TABS = 16
MOST_FILES = 12  # for each tab: more than one request can name
_T = TypeVar("_T")


class Tab:
    """One tab's files by their number, its newest job of each kind, and its last results."""

    def __init__(self) -> None:
        self.files: dict[int, Source] = {}
        self._jobs: dict[str, Job] = {}
        self._kept: dict[str, tuple[Any, Any]] = {}
        self._lock = threading.Lock()

    def keep(self, number: int, source: Source) -> None:
        """Hold a file, in place of the oldest if there are too many."""
        with self._lock:
            self.files = dict([*self.files.items(), (number, source)][-MOST_FILES:])

    def start(self, kind: str, job: Job, work: Callable[[Job], Answer]) -> None:
        """Start a job in place of the last of its kind, unless a newer one has overtaken it."""
        with self._lock:
            last = self._jobs.get(kind)
            if last is not None and last.serial > job.serial:
                job.abandon()
                last = None
            else:
                self._jobs[kind] = job
        if last is not None:
            last.abandon()
        # Ticks queue behind a method that is compiling, but another method goes ahead.
        job.start(work, last if last is not None and last.topic == job.topic else None)

    def job(self, kind: str, serial: int) -> Job | None:
        """Return a job, if it is still the newest of its kind."""
        job = self._jobs.get(kind)
        return job if job is not None and job.serial == serial else None

    def jobs(self) -> list[Job]:
        """List the newest job of each kind."""
        with self._lock:
            return list(self._jobs.values())

    def once(self, name: str, key: Any, make: Callable[[], _T]) -> _T:
        """Return what was last made under this name if its key is the same, or else make it."""
        kept = self._kept.get(name)
        if kept is None or kept[0] != key:
            kept = self._kept[name] = key, make()
        found: _T = kept[1]
        return found


class Tabs:
    """The tabs that were last in use, by the random name that each gives itself."""

    def __init__(self) -> None:
        self._tabs: OrderedDict[str, Tab] = OrderedDict()
        self._lock = threading.Lock()

    def __getitem__(self, name: str) -> Tab:
        with self._lock:
            tab = self._tabs.setdefault(name, Tab())
            self._tabs.move_to_end(name)
            stale = list(self._tabs)[:-MOST_TABS]
        for other in stale:
            self.forget(other)
        return tab

    def forget(self, name: str) -> None:
        """Drop a tab's data, and stop its jobs."""
        with self._lock:
            tab = self._tabs.pop(name, None)
        for job in tab.jobs() if tab else ():
            job.abandon()

    def wait_until_idle(self) -> None:
        """Return when the jobs that are now running have ended."""
        with self._lock:
            tabs = list(self._tabs.values())
        for job in [job for tab in tabs for job in tab.jobs()]:
            job.finished.wait()
