"""Running the page: Waitress, and the work that starts in the background."""

import logging
import sys
import threading
import warnings
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from kcjax._files.source import MAX_BYTES, Source
from kcjax._warnings import warn
from kcjax._web.address import Address
from kcjax._web.app import create_app, load_answers
from kcjax._web.tabs import Tabs


class Server:
    """The page, on a socket that is already listening."""

    def __init__(self, address: Address, first: Source | str | None = None) -> None:
        self.tabs = Tabs()
        self._channels: dict[int, Any] = {}
        self._waitress: Any = create_server(
            create_app(address, self.tabs, first),
            map=self._channels,
            sockets=[address.listener],
            threads=8,
            ident="kcjax",
            max_request_body_size=MAX_BYTES + 1,
            # Beyond these sizes, Waitress would move a request or a response to a file.
            inbuf_overflow=sys.maxsize,
            outbuf_overflow=sys.maxsize,
        )

    def run(self) -> None:
        """Answer requests until Ctrl+C, or until ``close``."""
        self._waitress.run()

    def close(self) -> None:
        """End ``run``, from another thread."""
        self._waitress.task_dispatcher.shutdown()
        self._waitress.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))


def warm_up(tabs: Tabs) -> None:
    """Load JAX and compile the common methods, giving way to whatever a tab asks for."""
    answers = load_answers()
    for method in answers.COMMON_METHODS:
        tabs.wait_until_idle()
        answers.rehearse(method)


def forward_warnings() -> None:
    """Put the numerical libraries' warnings beside the result, as the command line does."""
    show, inside = warnings.showwarning, threading.local()

    def forward(message: Warning | str, category: type[Warning], *where: Any) -> None:
        # Outside a job, warn() comes back here.
        if vars(inside).get("busy") or not issubclass(category, RuntimeWarning | UserWarning):
            return show(message, category, *where)
        inside.busy = True
        try:
            warn(str(message), category)
        finally:
            inside.busy = False

    warnings.showwarning = forward  # type: ignore[assignment]
    warnings.simplefilter("always", UserWarning)
    warnings.simplefilter("always", RuntimeWarning)


def serve(address: Address, first: Source | str | None) -> None:
    """Give this process over to the page."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    forward_warnings()
    server = Server(address, first)
    threading.Thread(target=warm_up, args=(server.tabs,), daemon=True).start()
    server.run()
