"""The page spells a notice in its own terms, and offers its remedies as buttons."""

import re

import pytest
from web.asking import PLAIN, asked, buttons, method, typed, words

from kcjax._notices import Notice, Remedy
from kcjax._web.markup import PageMarkup

CODE = re.compile(r"\w=\S|[a-z]_[a-z]|--|``|[a-z](?<!Der)[A-Z][a-z]|\binf\b|mapping|\bNone\b")
APART = PLAIN.replace("10.9", "12.9")


@pytest.mark.parametrize(
    ("name", "field", "text", "message"),
    [
        ("reml", "coverage", "95", "“Coverage probability” must be a number above 0 and below 1"),
        ("reml", "coverage_factor", "two", "“Coverage factor” must be a number above 0, not 'two'"),
        ("assigned-value", "value", "1,234", "not '1,234'. That comma could mean thousands"),
        ("assigned-value", "u", "", "needs “Value” and “Standard uncertainty”"),
        ("linear-pool", "weights", "A 2", "“Weights” must be"),
    ],
)
def test_a_bad_parameter_is_named_by_its_label(name, field, text, message):
    refused = asked("result", method(name), *typed(**{field: text}))["refusal"]
    assert message in words(refused)
    assert f'data-parameter="{field if text else "value"}"' in refused


@pytest.mark.parametrize(
    ("edits", "texts"),
    [
        ([method("median")], {"correlation": "A,B,0.5\n"}),
        ([], {"correlation": "A,Z,0.5\n"}),
        ([], {"data": f"{PLAIN}A,10.2,0.1\n"}),
        ([method("fairweather")], {}),
        ([method("least-squares"), *typed(drift="True")], {}),
        ([method("least-squares")], {"data": APART}),
        (typed("link", correlation="0"), {"regional": "Lab,Value,u\nA,1,0.1\nB,9,0.1\nX,2,1\n"}),
    ],
)
def test_refusals_and_warnings_hold_no_code(edits, texts):
    found = asked("result", *edits, **texts)
    said = found.get("refusal") or re.search("(?s)<li>.*</li>", found["boxes"]["result"])[0]
    assert not CODE.search(words(said))


def test_a_remedy_is_a_button_that_ends_its_notice():
    repeated = f"{PLAIN}A,10.2,0.1\n"
    offered = buttons(asked("result", data=repeated)["refusal"])
    assert offered
    for edit in offered.values():
        assert "error" not in asked("result", edit, data=repeated)


def test_no_method_is_offered_as_the_remedy_for_a_further_file():
    remedies = [Remedy("Change it", method="LeastSquares"), Remedy("Exclude A", exclude=("A",))]
    for source, offered in ("data", ["Change it", "Exclude A"]), ("regional", ["Exclude A"]):
        shown = PageMarkup("result").notice(Notice("Odd.", remedies=remedies, source=source))
        assert list(buttons(shown)) == offered


def test_the_note_on_a_repeated_laboratory_names_no_flag():
    shown = words(asked("tables", data=f"{PLAIN}A,10.2,0.1\n")["boxes"]["readings"])
    assert "'A'" in shown
    assert "--" not in shown


def test_a_name_that_looks_like_code_is_left_as_it_is():
    shown = asked("tables", data=PLAIN.replace("10.4", "--draft u_d"))["boxes"]["readings"]
    assert "'--draft u_d'" in words(shown)


def test_the_bar_names_the_measurand():
    rows = [f"{name},{row}" for name in ("Pb", "Cd") for row in PLAIN.split()[1:]]
    found = asked("result", data="\n".join(["Measurand,Lab,Value,u", *rows]))
    assert found["brief"].startswith("Pb: Reference value")


def test_the_page_simulates_no_more_than_the_report_does():
    rows = [f"{name},{row}" for name in "PQRS" for row in PLAIN.split()[1:]]
    slow = {"method": {"name": "dersimonian-laird", "uncertainty": "bootstrap", "n_draws": 200}}
    found = asked("diagnose", settings=slow, data="\n".join(["Measurand,Lab,Value,u", *rows]))
    assert "too slow to simulate" in found["boxes"]["diagnose"]


def test_a_published_table_has_no_method():
    published = "Lab,D,u(D)\nA,0.1,0.1\nB,-0.2,0.2\nC,0,0.1\n"
    boxes = asked("tables", *typed("link", u_reference="0.05"), data=published, regional=PLAIN)
    assert "no method is used" in boxes["boxes"]["about"]
    assert not boxes["boxes"]["parameters"]
