"""Controls make settings that name their measurand and laboratory."""

from web.asking import PLAIN, asked, decided, method, tick, typed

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
