"""Time the page of `kcjax serve` in Chromium: from a tick to the new numbers, and the new plots.

Needs the `dev` extra, and chromium on PATH. The clock is the page's own, and stops at the first
frame that is painted with the change.
"""

import re
import shutil
import subprocess
import sys
import time

import numpy as np
from playwright.sync_api import expect, sync_playwright

TICKS = 20
CASES = [
    (6, "dersimonian-laird"),
    (12, "reml"),
    (30, "dersimonian-laird"),
    (12, "hierarchical-bayes"),
]

TICK = """async (box) => {
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const until = (met) => new Promise((done) => {
        const observer = new MutationObserver(() => met() && (observer.disconnect(), done()));
        observer.observe(document.body, {subtree: true, childList: true, attributes: true});
    });
    const result = document.querySelector("#result");
    const before = result.textContent;
    const changed = () => result.textContent !== before;
    const numbers = until(changed).then(painted).then(() => performance.now());
    const plots = until(() => changed() && !result.querySelector("img.stale"))
        .then(() => Promise.all([...result.querySelectorAll("img")].map((image) => image.decode())))
        .then(painted).then(() => performance.now());
    const started = performance.now();
    box.click();
    return [await numbers - started, await plots - started];
}"""


def cells(labs):
    rng = np.random.default_rng(0)
    u = rng.uniform(0.5, 2, labs)
    x = 100 + rng.standard_normal(labs) * np.hypot(u, 1)
    return "Lab\tValue\tu\n" + "".join(f"L{i}\t{x[i]:.2f}\t{u[i]:.2f}\n" for i in range(labs))


def ticks(page, labs, method):
    """Return the milliseconds to the numbers and to the plots, for each tick."""
    page.locator("#cells").fill(cells(labs))
    page.get_by_role("button", name="Read the cells").click()
    page.get_by_label("Method", exact=True).select_option(method)
    expect(page.locator("#command")).to_contain_text(method)
    expect(page.locator("#analysis[aria-busy=false]:not(:has(img.stale))")).to_be_visible()
    boxes = page.locator("#ticks input")
    # Out and in again, one laboratory after another. The first pair only warms up.
    return np.array([boxes.nth(i // 2 % labs).evaluate(TICK) for i in range(TICKS + 2)])[2:]


def measure(browser, address, started):
    def fresh():
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(300_000)
        page.goto(address)
        return page

    page = fresh()
    print(f"The page is open after {time.perf_counter() - started:.1f} s.")
    page.get_by_role("button", name="ccqm_k25_pcb28").click()
    expect(page.locator("#result .headline")).to_be_visible()
    print(f"The first result is there after {time.perf_counter() - started:.1f} s.")
    # This method is the last to be compiled in the background.
    page.get_by_label("Method", exact=True).select_option("hierarchical-bayes")
    expect(page.locator("#command")).to_contain_text("hierarchical-bayes")
    page.wait_for_timeout(15_000)
    page.close()

    print(f"\nMedian (and slowest) of {TICKS} ticks\n")
    print("| Laboratories | Method | Numbers | Plots |\n|--:|---|--:|--:|")
    for labs, method in CASES:
        found = ticks(page := fresh(), labs, method)
        times = [f"{np.median(each):.0f} ms ({each.max():.0f})" for each in found.T]
        print(f"| {labs} | `{method}` | {' | '.join(times)} |", flush=True)
        page.close()


def main():
    if not (chromium := shutil.which("chromium")):
        raise SystemExit("There is no chromium on PATH.")
    expect.set_options(timeout=300_000)
    command = [sys.executable, "-m", "kcjax", "serve", "--port", "0", "--no-browser"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = re.search(r"http\S+", server.stdout.readline())[0]
                print(f"The address is printed after {time.perf_counter() - started:.2f} s.")
                measure(browser, address, started)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
