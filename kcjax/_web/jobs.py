"""Work on a thread of its own, which the page can watch and abandon."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

from kcjax._engine.threads import Abandoned, checkpoint, stopped_by

Answer = dict[str, Any]
_log = logging.getLogger(__name__)


@dataclass
class _Bar:
    title: str
    total: int
    done: int = 0


class Job:
    """One answer in the making. Jobs with the same ``topic`` would compile the same programs."""

    def __init__(self, serial: int, topic: str) -> None:
        self.serial, self.topic = serial, topic
        self.finished = threading.Event()
        self._stop = threading.Event()
        self._bars: list[_Bar] = []
        self._answer: Answer = {}

    def start(self, work: Callable[["Job"], Answer], after: "Job | None" = None) -> None:
        """Run the work, once the job ``after`` has ended."""
        threading.Thread(target=self._run, args=(work, after), daemon=True).start()

    def _run(self, work: Callable[["Job"], Answer], after: "Job | None") -> None:
        try:
            if after is not None:
                after.finished.wait()
            with stopped_by(self._stop):
                checkpoint()
                self._answer = work(self)
        except Abandoned:
            self._answer = {"error": "This was stopped before it was finished."}
        except Exception as error:
            _log.exception("kcjax failed on a request from the page")
            self._answer = {
                "error": f"kcjax itself failed ({type(error).__name__}: {error}). The details "
                "are in the window where it was started."
            }
        finally:
            self.finished.set()

    def abandon(self) -> None:
        """Make the job end at its next step of progress or call of a kernel."""
        self._stop.set()

    @contextmanager
    def bar(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        """Stand in for the terminal's progress bar."""
        own = _Bar(title, total)

        def advance(done: int) -> None:
            own.done += done
            checkpoint()

        checkpoint()
        self._bars.append(own)
        try:
            yield advance
        finally:
            self._bars = [bar for bar in self._bars if bar is not own]

    def reply(self, patience: float) -> Answer:
        """Return the answer if it comes within so many seconds, or else the progress."""
        if self.finished.wait(patience):
            return {"answer": self._answer}
        outermost = next((bar for bar in self._bars if bar.total > 1), None)
        return {"progress": asdict(outermost) if outermost else {}}
