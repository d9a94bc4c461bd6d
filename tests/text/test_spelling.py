import pytest

from kcjax._text.blocks import Column, Facts, Shown, Table
from kcjax._text.plain import as_text
from kcjax._text.spelling import spelled, spelling_for


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("√(u² + τ²) ≤ ∞", "ascii", "sqrt(u^2 + tau^2) <= inf"),
        ("χ² and Δ", "ascii", "chi^2 and Delta"),
        ("μ in μg kg⁻¹ or μΩ", "ascii", "mu in ug kg^-1 or uohm"),
        ("τ² × µg", "cp1252", "tau² × µg"),
        ("Łódź", "cp1252", r"\u0141ód\u017a"),
        ("ΕΙΜ", "ascii", r"\u0395\u0399\u039c"),
        ("τ Ł \udc80", "utf-8", r"τ Ł \udc80"),
    ],
)
def test_only_what_the_encoding_lacks_is_spelled(text, encoding, expected):
    with spelling_for(encoding):
        assert spelled(text) == expected
    assert spelled(text) == text


def test_columns_are_measured_as_they_will_be_printed():
    columns = [Column("Lab", ["Ł", "B"]), Column("τ", ["∞", "1"])]
    with spelling_for("ascii"):
        table = as_text([Table("", columns, shown=Shown.ALL)], "python").lstrip()
        pairs = as_text([Facts([("τ", "1"), ("u", "2")])], "python")
    assert table.splitlines() == ["Lab     tau", r"\u0141  inf", "B         1"]
    assert pairs.splitlines() == ["tau  1", "u    2"]
