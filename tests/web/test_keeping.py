"""An evaluation on the page: its decisions, its corrections, and saving and reopening it."""

import json
import threading
import tomllib
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect
from web.browsing import (
    cells,
    choose,
    fetched,
    give,
    needs_browser,
    paste,
    press,
    reference,
    run,
    settled,
    tick,
)

from kcjax._cli.serve import _first
from kcjax._web import answers

pytestmark = needs_browser
MEAN = "Weighted mean (Graybill-Deal)"
PB = [("Arden", 10.1, 0.1), ("Brill", 10.9, 0.2), ("Corva", 9.9, 0.1), ("Dunmore", 10.2, 0.2)]
CD = [("Arden", 5.1, 0.1), ("Brill", 5.2, 0.1), ("Corva", 4.1, 0.1), ("Dunmore", 5.0, 0.1)]


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in [("Lab", "Value", "u"), *rows]:
            sheet.append(row)
    book.save(name)
    return name


def exclude(page, lab, reason):
    tick(page, lab).uncheck()
    page.get_by_label(f"Why is {lab} excluded?").fill(reason)
    page.keyboard.press("Enter")
    expect(page.locator("#result")).to_contain_text(reason)


def saved(page):
    return fetched(page, "Save").read_text("utf-8")


def would_ask(page):
    return not page.evaluate("dispatchEvent(new Event('beforeunload', {cancelable: true}))")


def test_decisions_survive_saving_a_restart_and_corrected_data(open_page, serving):
    with serving() as address:
        give(page := open_page(address), workbook("metals.xlsx", Pb=PB, Cd=CD))
        press(page, "Each sheet is a measurand")
        exclude(page, "Brill", "Leak in the regulator")
        choose(page, "Method", MEAN)
        expect(page.get_by_text("for Pb only, or for all 2 measurands?")).to_be_visible()
        press(page, "For Pb only")
        choose(page, "Measurand", "Cd")
        expect(page.locator("#result h2")).to_contain_text("Cd: DerSimonian-Laird, 4")
        exclude(page, "Corva", "Wrong blank")
        assert would_ask(page)
        saved(page)
        assert not would_ask(page)
        page.close()

    # A late participant comes first, the rest are sorted anew, and Arden corrects its lead.
    lead = [("Early", 10.0, 0.1), *PB[:0:-1], ("Arden", 10.3, 0.1)]
    workbook("corrected.xlsx", Pb=lead, Cd=[("Early", 5.1, 0.1), *CD[::-1]])
    Path("metals.xlsx").unlink()
    with serving() as address:
        give(page := open_page(address), "metals.toml")
        expect(reference(page)).to_have_text("10.022")
        assert not would_ask(page)
        give(page, "corrected.xlsx")
        changes = page.locator("#changes tbody tr")
        expect(changes).to_have_text(["PbEarlyadded10", "PbArdenvalue10.110.3", "CdEarlyadded5.1"])
        expect(page.locator("#result")).to_contain_text("changed since this evaluation was saved")
        text = saved(page)
        expect(page.locator("#result")).not_to_contain_text("changed since")
        records = json.loads(run("kcjax fit metals.toml --json"))["measurands"]
        # The weights are 4, 4, 4 and 1 for lead, and equal for cadmium, whose τ is 0.
        assert [each["kcrv"] for each in records] == pytest.approx([131 / 13, 5.1], rel=1e-14)
        for record, method, lab, reason in zip(
            records,
            ("graybill-deal", "dersimonian-laird"),
            ("Brill", "Corva"),
            ("Leak in the regulator", "Wrong blank"),
            strict=True,
        ):
            choose(page, "Measurand", record["measurand"])
            expect(reference(page)).to_have_text(f"{record['kcrv']:.3f}")
            expect(page.locator("#method")).to_have_value(method)
            expect(page.locator("#ticks label:has(:not(:checked):is(input))")).to_have_text([lab])
            expect(page.get_by_label(f"Why is {lab} excluded?")).to_have_value(reason)
            assert tomllib.loads(text)["measurand"][record["measurand"]]["exclude"] == {lab: reason}
        page.get_by_role("tab", name="Download").click()
        shown = json.loads(run(f"{page.locator('#command').inner_text()} --json"))
        assert json.loads(fetched(page, "Download the JSON").read_bytes()) == shown
        assert shown["measurands"] == records
        page.close()


def test_an_exclusion_survives_edited_cells_and_undo_covers_a_wrong_file(page):
    paste(page, cells())
    exclude(page, "NRC", "Late")
    press(page, "Change the data")
    paste(page, cells().replace("32.42", "32.52"))
    expect(page.locator("#changes tbody tr")).to_have_text(["NISTvalue32.4232.52"])
    expect(page.locator("#result")).to_contain_text("excluded: NRC")
    before = reference(page).inner_text()

    give(page, workbook("wrong.xlsx", Pb=PB))
    expect(page.get_by_role("alert")).to_contain_text("no laboratory 'NRC' to exclude")
    expect(page.locator("#brief")).to_have_text("No result yet")
    press(page, "Undo")
    expect(reference(page)).to_have_text(before)
    expect(page.get_by_label("Why is NRC excluded?")).to_have_value("Late")

    give(page, "wrong.xlsx")
    press(page, "start afresh")
    expect(page.locator("#result")).to_contain_text("rests on 4 laboratories")
    expect(page.locator("#changes")).to_be_empty()


def test_an_exclusion_survives_a_look_at_another_sheet(page):
    give(page, workbook("drafts.xlsx", First=PB, Final=[*PB[:3], ("Dunmore", 10.4, 0.2)]))
    choose(page, "Sheet", "First")
    exclude(page, "Brill", "Late")
    choose(page, "Sheet", "Final")
    expect(page.locator("#changes tbody tr")).to_have_text(["Dunmorevalue10.210.4"])
    expect(page.locator("#result")).to_contain_text("excluded: Brill")


def test_a_file_that_only_names_its_data_asks_for_them_and_keeps_its_comments(open_page, serving):
    Path("k25.txt").write_text(cells(), "utf-8")
    Path("a.toml").write_text('[data]\nfile = "k25.txt"\n[exclude]\nNRC = "Late" # minute 4\n')
    Path("bad.toml").write_text('data.file = "k25.txt"\ntitel = "K25"\n')
    give(page := open_page(), "bad.toml")
    expect(page.get_by_role("alert")).to_contain_text("the key titel is not known")
    give(page, "a.toml")
    press(page, "Give k25.txt")
    give(page, "k25.txt")
    expect(page.locator("#result")).to_contain_text("excluded: NRC")
    page.close()

    with serving(_first("a.toml")) as address:  # The command does read the path.
        expect((page := open_page(address)).locator("#result")).to_contain_text("excluded: NRC")
        page.get_by_role("tab", name="Download").click()
        page.get_by_label("Stage").fill("Draft A")
        text = saved(page)  # without leaving the field first
        page.close()
    assert "# minute 4" in text
    assert tomllib.loads(text)["stage"] == "Draft A"
    assert tomllib.loads(text)["embedded"]["data"]["text"].splitlines() == cells().splitlines()


def test_the_page_gives_no_all_clear_before_the_diagnosis_and_then_says_what_a_report_does(
    page, monkeypatch
):
    go, diagnose = threading.Event(), answers.add_diagnosis
    monkeypatch.setattr(answers, "add_diagnosis", lambda result: go.wait(90) and diagnose(result))
    paste(page, "Lab\tValue\tu\nA\t10\t0.1\nB\t10.3\t0.5\nC\t9.6\t0.5\nD\t10.4\t0.6\nE\t9.9\t0.5\n")
    settled(page)
    expect(page.locator("#result")).to_contain_text("The diagnosis is still running")
    assert "no warning" not in page.locator("#result").inner_text()
    go.set()
    expect(page.locator("#result .pending")).to_have_count(0)
    caution = page.locator("#result .caution").inner_text().strip()
    assert caution.endswith("before you have read the diagnosis.")
    expect(page.locator("#brief")).to_contain_text("warning")
    settled(page)
    page.get_by_role("tab", name="Download").click()
    page.get_by_label("the other methods").uncheck()
    assert caution in fetched(page, "Download the report").read_text("utf-8")


@pytest.mark.parametrize("name", ["L", "National laboratory "])
def test_the_result_and_the_ticks_of_fourteen_laboratories_are_in_sight(page, name):
    page.set_viewport_size({"width": 1280, "height": 800})
    paste(page, "Lab\tValue\tu\n" + "".join(f"{name}{i}\t{10 + i / 7:.2f}\t1\n" for i in range(14)))
    settled(page)
    expect(page.locator("#count")).to_have_text("14 of 14")
    ticks = page.locator("#ticks input").all() if name == "L" else []
    for part in (page.locator("#result .headline"), page.locator("#count"), *ticks):
        expect(part).to_be_in_viewport(ratio=1)
