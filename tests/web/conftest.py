import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright
from web.browsing import CHROMIUM, NO_BROWSER

from kcjax._web.address import listen
from kcjax._web.server import Server


@contextmanager
def _serving(first=None):
    address = listen(0)
    server = Server(address, first)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield address
    finally:
        server.close()
        thread.join(10)


@pytest.fixture(scope="session")
def served():
    """One server for the tests, in this process, so that it shares their compiled programs."""
    with _serving() as address:
        yield address


@pytest.fixture
def serving():
    """For the test that starts from a file and then stops the server."""
    return _serving


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.fail(NO_BROWSER)
    expect.set_options(timeout=90_000)  # A method's first use compiles it.
    with sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        yield started.new_context(viewport={"width": 1024, "height": 768})
        started.close()


@pytest.fixture
def open_page(browser, served, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faults = []

    def new(address=served):
        page = browser.new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: faults.append(error))
        # A breach of the content security policy shows here too.
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("request", lambda r: r.url.startswith(address.url) or faults.append(r.url))
        page.goto(address.url)
        return page

    yield new
    for page in browser.pages:
        page.close()
    assert faults == []


@pytest.fixture
def page(open_page):
    return open_page()
