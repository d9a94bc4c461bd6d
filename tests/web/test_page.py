"""The page as a user meets it, in Chromium."""

import json
import re
import threading

import openpyxl
import pytest
from playwright.sync_api import expect
from support import add_the_manuals_kind_and_format
from web.browsing import (
    EXPANDED,
    LABS,
    VALUES,
    cells,
    fetched,
    needs_browser,
    paste,
    press,
    reference,
    run,
    settled,
    tick,
)

from kcjax._evaluation import studies
from kcjax._evaluation.dossier import Dossier
from kcjax._files.source import Source
from kcjax._studies.progress import progress_bar

pytestmark = needs_browser


def test_from_pasted_cells_to_a_downloaded_report(page):
    paste(page, cells("U"))
    expect(page.get_by_role("alert")).to_contain_text("no coverage factor")
    assert "--" not in page.get_by_role("alert").inner_text()
    expect(page.locator("td.faulty")).to_have_text(["U", *map(str, EXPANDED)])
    expect(page.get_by_label("Meaning of column U")).to_have_value("U")
    expect(page.locator("#analysis")).to_be_hidden()

    press(page, "k = 2")
    expect(reference(page)).to_have_text("33.60 ng/g")
    settled(page)
    plot = page.get_by_alt_text("Results and reference value")
    before = plot.get_attribute("src")

    tick(page, "NRC").uncheck()
    expect(page.locator("#result")).to_contain_text("5 of 6 laboratories (excluded: NRC)")
    settled(page)
    assert plot.get_attribute("src") != before
    assert plot.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0

    page.get_by_text("Parameters", exact=True).click()
    page.get_by_label("Coverage factor", exact=True).fill("2")
    page.get_by_label("Method", exact=True).select_option(label="Weighted mean (Graybill-Deal)")
    expect(page.locator("#about")).to_contain_text("weighted by 1/u²")
    expect(page.locator("#result h2")).to_contain_text("Graybill-Deal")
    expect(page.locator("#result")).to_contain_text("Interval (k = 2)")
    weights = [U**-2 for U in EXPANDED[:-1]]
    mean = sum(w * x for w, x in zip(weights, VALUES, strict=False)) / sum(weights)
    expect(reference(page)).to_have_text(f"{mean:.2f} ng/g")
    rows = page.locator("#result table:has(th:text-is('En')) tbody tr").all_inner_texts()

    page.get_by_role("tab", name="Download").click()
    fetched(page, "Save the pasted cells")
    line = "kcjax fit pasted.txt --k 2 --exclude NRC --method graybill-deal --set coverage_factor=2"
    expect(page.locator("#command")).to_have_text(line)
    record = json.loads(run(f"{line} --json"))
    assert record["kcrv"] == pytest.approx(mean, rel=1e-14)
    assert json.loads(fetched(page, "Download the JSON").read_bytes()) == record
    for row, doe in zip(rows, record["doe"], strict=True):
        lab, *numbers = row.split("\t")[:7]
        assert lab == doe["lab"]
        for text, key in zip(numbers, ("value", "u", "d", "u_d", "U_d", "en"), strict=True):
            assert text == f"{doe[key]:.{len(text.partition('.')[2])}f}"

    page.get_by_label("the other methods").uncheck()
    settled(page)
    report = fetched(page, "Download the report").read_text("utf-8")
    run(re.search(r"kcjax report [^<]*", report)[0])
    with open("pasted-report.html", encoding="utf-8") as written:
        assert written.read() == report
    fetched(page, "Download the workbook")
    assert record["kcrv"] in [
        c.value for row in openpyxl.load_workbook("pasted-report.xlsx")["Summary"] for c in row
    ]


def test_another_k_and_taking_an_answer_back(page):
    paste(page, cells("U"))
    page.get_by_label("Another k").fill("2,5")
    page.keyboard.press("Enter")
    expect(page.locator("#command")).to_contain_text("--k 2.5")
    press(page, "Undo")
    expect(page.get_by_role("alert")).to_contain_text("no coverage factor")
    expect(page.locator("#brief")).to_have_text("No result yet")
    page.get_by_label("Meaning of column U").select_option(label="Standard uncertainty")
    expect(page.locator("#command")).to_contain_text("--column u=U")


def test_bad_input_and_recovery_from_it(page):
    press(page, "Read the cells")
    expect(page.get_by_role("alert")).to_contain_text("no cells yet")
    paste(page, cells().replace("32.42", "32.4x2"))
    expect(page.get_by_role("alert")).to_contain_text("32.4x2")
    expect(page.locator("td.faulty")).to_have_text(["32.4x2"])
    press(page, "Edit the cells")
    expect(page.locator("#cells")).to_have_value(re.compile("32.4x2"))
    paste(page, cells())
    expect(reference(page)).to_have_text("33.60 ng/g")

    for lab in LABS[1:]:
        tick(page, lab).uncheck()
    expect(page.get_by_role("alert")).to_contain_text("too few laboratories")
    expect(reference(page)).to_have_count(0)
    for lab in LABS[1:]:
        tick(page, lab).check()
    expect(reference(page)).to_have_text("33.60 ng/g")

    page.get_by_text("Parameters", exact=True).click()
    for typed, box, words in ("95", "#no-result", "and below 1"), ("0,99", "#result", "99 %"):
        page.get_by_label("Coverage probability").fill(typed)
        page.keyboard.press("Enter")
        expect(page.locator(box)).to_contain_text(words)
        expect(page.locator("[aria-invalid=true]")).to_have_count(int(typed == "95"))
    expect(page.get_by_role("alert")).to_have_count(0)


def test_the_reason_for_no_result_is_in_sight_under_a_long_table(page):
    paste(page, "Lab\tValue\tu\n" + "".join(f"L{i}\t{i + 0.5}\t9\n" for i in range(17)))
    page.set_viewport_size({"width": 1024, "height": 500})
    page.get_by_role("heading", name="The table as read").click()
    page.get_by_label("Method", exact=True).select_option(label="Fairweather")
    expect(page.get_by_role("alert")).to_be_in_viewport(ratio=0.99)
    expect(page.get_by_role("tab")).to_have_count(0)

    page.get_by_label("Method", exact=True).select_option(label="DerSimonian-Laird")
    page.locator("#result table:has(th:text-is('En'))").scroll_into_view_if_needed()
    page.get_by_label("Method", exact=True).select_option(label="Fairweather")
    expect(page.get_by_role("alert")).to_be_in_viewport(ratio=0.99)
    page.get_by_label("Method", exact=True).select_option(label="DerSimonian-Laird")
    settled(page)
    expect(page.get_by_role("heading", name="The table as read")).not_to_be_in_viewport()


def test_a_double_click_gives_one_answer(page):
    paste(page, cells("U"))
    page.get_by_role("button", name="k = 2").dblclick()
    expect(page.locator(".said")).to_have_text(["k is 2×"])


def test_the_arrow_keys_give_a_column_one_meaning(page):
    paste(page, cells("U"))
    page.get_by_label("Meaning of column U").focus()
    for key in ("ArrowUp", "ArrowUp", "ArrowDown"):
        with page.expect_response("**/jobs/tables/*"):
            page.keyboard.press(key)
    page.get_by_label("Meaning of column U").select_option(label="Standard uncertainty")
    expect(page.locator("#command")).to_contain_text("pasted.txt --column u=U --method")
    expect(page.locator(".said")).to_have_text(["column “U” is “Standard uncertainty”×"])
    expect(page.get_by_label("Meaning of column U")).to_be_focused()


def test_a_slow_first_result_is_announced(page, monkeypatch):
    go, model = threading.Event(), Dossier.model
    monkeypatch.setattr(Dossier, "model", lambda *given: go.wait(90) and model(*given))
    press(page, "ccqm_k25_pcb28")
    expect(page.get_by_text("The first result is on its way")).to_be_visible()
    go.set()
    settled(page)
    expect(page.get_by_text("The first result is on its way")).to_be_hidden()


def test_a_doubt_stands_beside_its_row_until_it_is_answered(page):
    paste(page, cells().replace("NIST", "Reference\t33.6\t1.5\nNIST"))
    doubt = page.locator("tr:has(td.doubted) + tr")
    expect(doubt).to_contain_text("row 5 ('Reference')")
    expect(page.locator("#result")).to_contain_text("Do not rely on these figures")
    doubt.get_by_role("button", name="is a laboratory").first.click()
    expect(page.locator("#result")).not_to_contain_text("about the data")
    expect(page.locator("#result")).to_contain_text("rests on 7 laboratories")
    expect(page.locator("td.doubted")).to_have_count(0)
    expect(page.locator(".grid")).to_be_hidden()
    page.get_by_role("heading", name="The table as read").click()
    press(page, "Do not read row 5")
    expect(reference(page)).to_have_text("33.60 ng/g")


def test_names_stay_text(page):
    names = ["<script>", "<script>alert(1)</script>", "<img src=x onerror=alert(1)>", "{{ 7 }}'&"]
    page.get_by_label("Choose a file").set_input_files(
        {
            "name": "<b>.txt",
            "mimeType": "text/plain",
            "buffer": cells("U (k=2)\t<i>", [*names, "A", "B"]).encode(),
        }
    )
    page.get_by_label("<script>", exact=True).uncheck()
    expect(page.locator("#result")).to_contain_text("(excluded: <script>)")
    settled(page)
    expect(page.locator("#ticks label")).to_have_text([*names, "A", "B"])
    expect(page.locator("#data-name")).to_have_text("<b>.txt")
    expect(page.locator("#command")).to_contain_text('--exclude "<script>"')
    expect(page.locator("main script, main b, main i, img[src=x]")).to_have_count(0)
    for image in page.locator("#result img").all():
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    page.get_by_role("tab", name="Download").click()
    page.get_by_label("the other methods").uncheck()
    settled(page)
    report = fetched(page, "Download the report").read_text("utf-8")
    assert "&lt;script&gt;" in report
    assert "<script" not in report


def test_a_dropped_workbook_with_sheets_and_measurands(page):
    book = openpyxl.Workbook()
    for sheet, shift in (book.active, 0), (book.create_sheet("Final"), 100):
        sheet.append(["Measurand", "Lab", "Value", "u"])
        for name, centre in ("Pb", 10), ("Cd", 20):
            for lab, step in zip("ABC", (-1, 0, 1), strict=True):
                sheet.append([name, lab, shift + centre + step, 2])
    book.save("book.xlsx")
    with open("book.xlsx", "rb") as file:
        page.evaluate(
            """bytes => {
                const dataTransfer = new DataTransfer();
                dataTransfer.items.add(new File([Uint8Array.from(bytes)], "book.xlsx"));
                dispatchEvent(new DragEvent("drop", {dataTransfer, cancelable: true}));
            }""",
            list(file.read()),
        )
    page.get_by_label("Sheet", exact=True).select_option(label="Final")
    expect(reference(page)).to_have_text("110.0")
    page.get_by_label("A", exact=True).uncheck()
    expect(reference(page)).to_have_text("110.5")
    page.get_by_label("Measurand", exact=True).select_option(label="Cd")
    expect(reference(page)).to_have_text("120.0")
    expect(page.get_by_label("A", exact=True)).to_be_checked()
    page.get_by_label("Measurand", exact=True).select_option(label="Pb")
    expect(page.get_by_label("A", exact=True)).not_to_be_checked()


def test_correlations_and_a_link(page):
    paste(page, cells())
    press(page, "Add the correlations")
    paste(page, "NIST\tNMIJ\t1.5\n")
    expect(page.get_by_role("alert")).to_contain_text("NMIJ")
    page.locator("#correlation-fold").get_by_role("button", name="Edit the cells").click()
    paste(page, "NIST\tNMIJ\t0.5\n")
    expect(page.locator("#command")).to_contain_text("--correlation pasted-correlation.txt")
    expect(page.locator("#result .headline")).to_contain_text("Correlations")
    press(page, "Remove the correlations")
    expect(page.locator("#result .headline")).not_to_contain_text("Correlations")

    press(page, "Add the results of the regional")
    paste(page, "Lab\tValue (ng/g)\tu\nNIST\t52.42\t0.3\nNew\t53.42\t0.5\n")
    expect(page.get_by_role("alert")).to_contain_text("orrelation")
    page.get_by_label("Correlation", exact=True).fill("0.5")
    page.keyboard.press("Enter")
    # New is 1 above NIST, which is 32.42 - 33.60 from the reference value.
    linked = page.locator("#result table:has(th:text-is('En')) tr:has(td:text-is('New'))")
    expect(linked.locator("td").nth(3)).to_have_text("-0.2")
    settled(page)
    linking = page.get_by_role("group", name="Linking laboratories").get_by_label("NIST")
    linking.uncheck()
    expect(page.get_by_role("alert")).to_contain_text("no linking laboratory")
    linking.check()
    settled(page)
    expect(page.locator("#command")).not_to_contain_text("--via")


def test_repeated_results_lead_to_least_squares(page):
    paste(page, "Lab\tValue\tu\nPilot\t1\t1\nA\t3\t1\nPilot\t2\t1\nB\t6\t1\n")
    expect(page.get_by_role("alert")).to_contain_text("'Pilot' is repeated")
    assert not re.search("--|fit_groups", page.get_by_role("alert").inner_text())
    page.get_by_role("alert").get_by_role("button", name="as a circulation").click()
    expect(reference(page)).to_contain_text("3.00")
    expect(page.get_by_role("tab")).to_have_text(["Result", "Download"])
    page.get_by_label("Pilot, row 4").uncheck()
    expect(reference(page)).to_contain_text("3.33")
    settled(page)


def test_the_studies_never_answer_an_earlier_question(page, monkeypatch):
    every = studies.alternatives
    monkeypatch.setattr(studies, "alternatives", lambda m, _: every(m, ["graybill-deal"]))
    press(page, "ccqm_k25_pcb28")
    page.get_by_role("tab", name="Compare methods").click()
    press(page, "Compare all methods")
    expect(page.locator("#compare tr:has-text('Graybill-Deal')")).to_contain_text("33.30")
    page.get_by_role("tab", name="Diagnosis").click()
    expect(page.locator("#diagnose")).to_contain_text("KRISS")
    tick(page, "NRC").uncheck()
    expect(page.locator("#compare *")).to_have_count(0)
    # Without an excluded laboratory, the fit is the one that is shown.
    expect(page.locator("#diagnose tr:has-text('NRC')")).to_contain_text("32.900.430.730.00")
    page.get_by_role("tab", name="Compare methods").click()
    expect(page.get_by_role("button", name="Compare all methods")).to_be_visible()


def test_the_manuals_new_kind_and_format_need_no_change_to_the_page(open_page, monkeypatch):
    add_the_manuals_kind_and_format(monkeypatch)
    paste(page := open_page(), cells())
    page.get_by_label("Method", exact=True).select_option(label="Range")
    expect(page.locator("#brief")).to_contain_text("Range = 3.90 with u = 0.55")  # NRC - NMIJ
    expect(page.locator("#result")).to_contain_text("The extreme results")
    expect(page.get_by_role("tab")).to_have_text(["Result", "Download"])
    page.get_by_role("tab", name="Download").click()
    assert "Range  3.90" in fetched(page, "Download the text").read_text("utf-8")


def test_a_slow_job_freezes_nothing_and_its_late_answer_is_dropped(page, monkeypatch):
    go, ended, model = threading.Event(), threading.Event(), Dossier.model

    def slow(dossier, name):
        if dossier.settings.get("method") != {"name": "graybill-deal"}:
            return model(dossier, name)
        with progress_bar("Waiting", 4, False) as advance:
            advance(1)
            go.wait(90)
        try:
            return model(dossier, name)
        finally:
            ended.set()

    monkeypatch.setattr(Dossier, "model", slow)
    press(page, "ccqm_k25_pcb28")
    settled(page)
    page.get_by_label("Method", exact=True).select_option("graybill-deal")
    expect(page.locator("#busy")).to_have_text("Waiting: 25 %")
    page.get_by_label("Method", exact=True).select_option("dersimonian-laird")
    tick(page, "NRC").uncheck()
    expect(page.locator("#result")).to_contain_text("excluded: NRC")
    assert not ended.is_set()
    go.set()
    assert ended.wait(90)
    tick(page, "NRC").check()
    expect(reference(page)).to_have_text("33.60 ng/g")


def test_an_answer_that_is_delayed_on_its_way_does_not_replace_a_newer_one(page):
    press(page, "ccqm_k25_pcb28")
    settled(page)
    held = []
    page.route("**/jobs/result/*", lambda route: held.append((route, route.fetch())), times=1)
    tick(page, "NRC").uncheck()
    while not held:
        page.wait_for_timeout(10)
    tick(page, "NIST").uncheck()
    expect(page.locator("#result")).to_contain_text("4 of 6")
    settled(page)
    ((route, late),) = held
    with page.expect_event("requestfinished"):
        route.fulfill(response=late)
    page.wait_for_timeout(200)
    assert "4 of 6" in page.locator("#result").inner_text()


def test_two_tabs_share_nothing_and_the_browser_stores_nothing(open_page):
    first = open_page()
    paste(first, cells())
    settled(first)
    second = open_page()
    expect(second.locator("#cells")).to_be_empty()
    paste(second, "Lab\tValue\tu\nP\t1\t1\nQ\t2\t1\nR\t3\t1\n")
    expect(reference(second)).to_have_text("2.00")
    tick(first, "NRC").uncheck()
    expect(first.locator("#result")).to_contain_text("5 of 6")
    assert first.context.storage_state() == {"cookies": [], "origins": []}


def test_each_tab_starts_from_the_commands_file_and_notices_when_it_ends(browser, serving):
    with serving(Source("mine.txt", cells().encode())) as address:
        first, second = browser.new_page(), browser.new_page()
        first.goto(address.url)
        tick(first, "NRC").uncheck()
        expect(first.locator("#command")).to_contain_text("fit mine.txt --exclude NRC")
        first.close()
        second.goto(address.url)
        expect(reference(second)).to_have_text("33.60 ng/g")
        settled(second)
    tick(second, "NRC").uncheck()
    expect(second.get_by_role("alert")).to_contain_text("kcjax no longer answers")
    expect(reference(second)).to_have_count(0)
    second.close()


def test_a_tick_leaves_the_page_where_it_was(page):
    press(page, "ccqm_k25_pcb28")
    settled(page)
    expect(page.locator("#result .pending")).to_have_count(0)
    heading = page.locator("#result table:has(th:text-is('En'))")
    heading.evaluate("heading => heading.scrollIntoView()")
    before = heading.bounding_box()["y"]
    tick(page, "NRC").uncheck()
    expect(page.locator("#result")).to_contain_text("excluded: NRC")
    settled(page)
    assert heading.bounding_box()["y"] == pytest.approx(before, abs=2)
    expect(page.locator("#result .pending")).to_have_count(0)
    assert heading.bounding_box()["y"] == pytest.approx(before, abs=2)


def test_it_works_by_keyboard_with_labelled_controls_at_1024_pixels(page):
    def reach(name):
        for _ in range(80):
            if page.locator(":focus").and_(name).count():
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {name}")

    def check():
        unnamed = page.evaluate(
            """[...document.querySelectorAll("input, select, textarea, button, img")]
                .filter(e => !(e.labels?.length || e.ariaLabel || e.matches("img[alt]")
                               || (e.matches("button") && e.textContent.trim())))
                .map(e => e.outerHTML)"""
        )
        assert unnamed == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 1024

    expect(page.locator("#cells")).to_be_focused()
    page.keyboard.insert_text(cells("U"))
    check()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_be_visible()
    check()
    reach(page.get_by_role("button", name="k = 2"))
    page.keyboard.press("Enter")
    settled(page)
    reach(page.get_by_role("tab", name="Result"))
    page.keyboard.press("End")
    expect(page.get_by_role("button", name="Download the report")).to_be_visible()
    reach(tick(page, "NRC"))
    page.keyboard.press("Space")
    expect(page.locator("#command")).to_contain_text("--exclude NRC")
    expect(tick(page, "NRC")).to_be_focused()
    check()
