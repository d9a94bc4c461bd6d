"""Controls make settings that name their measurand and laboratory."""

import base64
import io
import zipfile

from web.asking import PLAIN, asked, buttons, decided, method, option, tick, typed, words

MARKED = "Lab,Value,u,Include\nA,1,1,yes\nB,2,2,no\nC,3,1,yes\n"
WIDE = "Lab,Pb,u(Pb),Cd,u(Cd)\nA,10.1,0.1,5.1,0.1\nB,10.4,0.2,5.6,0.2\nC,9.9,0.1,4.9,0.1\n"


def test_a_tick_is_recorded_only_while_it_differs_from_the_file():
    turned = tick("A"), tick("B", True)
    assert decided(*turned, data=MARKED) == {"exclude": {"A": ""}, "include": {"B": ""}}
    assert decided(*turned, tick("A", True), tick("B"), data=MARKED) == {}


def test_measurands_side_by_side_have_their_own_ticks():
    settings = decided(tick("B", measurand="Cd"), data=WIDE)
    assert settings == {"measurand": {"Cd": {"exclude": {"B": ""}}}}
    for name, ticked in ("Pb", True), ("Cd", False):
        shown = asked("tables", settings=settings, measurand=name, data=WIDE)
        assert shown["values"]["lab-1"] is ticked


def test_a_tick_overrules_a_common_exclusion_for_its_own_measurand_only():
    common = {"exclude": {"B": "Withdrew"}}
    found = decided(tick("B", True), settings=common, measurand="Cd", data=WIDE)
    assert found == common | {"measurand": {"Cd": {"include": {"B": ""}}}}


def test_one_result_of_an_excluded_laboratory_can_be_ticked_alone():
    given = {"settings": {"exclude": {"A": ""}}, "data": f"{PLAIN}A,10.2,0.1\n"}
    values = asked("tables", tick("A", True, [6]), **given)["values"]
    assert [values[f"lab-{place}"] for place in range(5)] == [False, True, True, True, True]


def test_a_parameter_at_its_default_is_no_decision():
    edits = method("median"), *typed(coverage="0,9", uncertainty="mad")
    assert decided(*edits) == {"method": {"name": "median", "coverage": 0.9, "uncertainty": "mad"}}
    assert decided(*edits, *typed(coverage="0.95", uncertainty="")) == {
        "method": {"name": "median"}
    }


def test_an_exclusion_takes_its_reason_to_all_measurands_and_back():
    def everywhere(value, measurand):
        return {"do": "everywhere", "lab": "B", "value": value, "measurand": measurand}

    edits = [tick("B"), {"do": "reason", "lab": "B", "value": " Leak "}, everywhere(True, "Pb")]
    assert decided(*edits, data=WIDE) == {"exclude": {"B": "Leak"}}
    back = decided(*edits, everywhere(False, "Cd"), data=WIDE)
    assert back == {"measurand": {"Cd": {"exclude": {"B": "Leak"}}}}


def test_a_method_is_for_one_measurand_until_it_is_shared():
    edits = method("median"), *typed(coverage="0.9")
    choice = {"method": {"name": "median", "coverage": 0.9}}
    assert decided(*edits, data=WIDE) == {"measurand": {"Pb": choice}}
    other = method("reml", measurand="Cd")
    assert decided(other, *edits, {"do": "share", "everywhere": True}, data=WIDE) == choice


def test_parameters_survive_a_look_at_another_method():
    own = method("median"), *typed(uncertainty="mad", coverage="0.9", n_draws="500")
    look = method("least-squares"), *typed(coverage="0.99"), method("median")
    kept = {"name": "median", "uncertainty": "mad", "coverage": 0.99, "n_draws": 500}
    assert decided(*own, *look) == {"method": kept}


def test_a_row_is_known_by_what_it_says_after_others_are_inserted():
    settings = decided(option("drop_rows", [3]))
    assert settings == {"data": {"drop_rows": ["B"]}}
    shown = asked("tables", settings=settings, data=PLAIN.replace("A,", "New,10,0.1\nA,"))
    assert words(shown["boxes"]["labs"]).split()[1:] == ["New", "A", "C", "D"]


def test_a_decision_that_matches_nothing_withholds_the_result_until_it_is_forgotten():
    given = {"settings": {"exclude": {"Z": "Late", "A": ""}}}
    shown = asked("tables", **given)
    assert not shown["ready"]
    assert "'Z'" in asked("download", suffix=".json", **given)["error"]
    forget = buttons(shown["boxes"]["readings"])["Forget the decision on Z"]
    assert decided(forget, **given) == {"exclude": {"A": ""}}


def test_what_could_not_be_opened_again_is_not_saved():
    assert "Coverage probability" in asked("save", *typed(coverage="95"))["error"]


def test_an_excluded_laboratory_links_only_if_it_is_ticked():
    def via(lab, value):
        return {"do": "member", "section": "link", "name": "via", "lab": lab, "value": value}

    values = asked("tables", tick("B"), regional=PLAIN)["values"]
    assert [values[f"link-via-{place}"] for place in range(4)] == [True, False, True, True]
    assert decided(tick("B"), via("A", False), regional=PLAIN)["link"] == {"via": ["C", "D"]}
    assert decided(tick("B"), via("B", True), regional=PLAIN)["link"] == {"via": list("ABCD")}


def test_a_laboratory_with_several_results_can_be_excluded_by_its_name():
    repeated = f"{PLAIN}A,10.2,0.1\n"
    assert decided(tick("A"), data=repeated) == {"exclude": {"A": ""}}
    assert asked("tables", tick("A"), data=repeated)["values"]["whole-0"] is False
    one = tick("A", rows=[6])
    assert decided(one, tick("A"), tick("A", True), data=repeated) == decided(one, data=repeated)


def test_a_round_is_downloaded_with_a_report_for_each_participant():
    results = "Lab,Value\n" + "".join(f"P{n},{10 + n / 10}\n" for n in range(8))
    each = {"do": "put", "path": ["report", "participants"], "value": True}
    file = asked("download", method("proficiency-test"), each, suffix=".html", data=results)
    names = zipfile.ZipFile(io.BytesIO(base64.b64decode(file["base64"]))).namelist()
    assert names == ["data-report.html", *(f"data-report-participants/P{n}.html" for n in range(8))]
