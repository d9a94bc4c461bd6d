"""Headers, and numbers as they are written."""

import math

import pytest

from kcjax._files import ReadError


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Laboratory;Result;Std. unc.", None),
        ("NMI;x;u(x)", None),
        ("Participant;x_i;u(x_i)", None),
        ("Lab i;xi;ui", None),
        ("Institute;Mean;Combined standard uncertainty", None),
        ("Lab;Result, x;Standard uncertainty, u", None),
        ("Lab;Value;Uncertainty (u)", None),
        ("Lab;Value;Uncertainty (k=1)", None),
        ("Lab;Value;u_c", None),
        ("Lab;R;u(R)", None),
        ("Lab;Value (ng/g);u", "ng/g"),
        ("Lab;Value [µg/L];u [μg / L]", "µg/L"),
        ("Lab;w / mg/kg;u(w) / (mg/kg)", "mg/kg"),
        ("Lab;x (mg/kg);u (mg kg⁻¹)", "mg/kg"),
        ("Lab;m (g);u(m) (g)", "g"),
        ("Lab;Value （g）;Std err", "g"),
        ("Lab;Value (m);u (m)", "m"),
        ("Lab;Value (%);u (%)", "%"),
        ("Lab;Value in mK;u in mK", "mK"),
        ("Lab;Value (J/(kg K));u", "J/(kg K)"),
        ("Lab;x;u\n;nm;nm", "nm"),
    ],
)
def test_usual_headers(read, assert_clean, header, unit):
    table = read(f"{header}\nNA;34.3;1.03\n007;-2.9;0.69\nMétro;1034.53;0.5")
    assert_clean(table)
    assert table.attrs.get("unit") == unit


@pytest.mark.parametrize("header", ["ν", "df", "DoF", "ν_eff", "d.f.", "Degrees of freedom (ν)"])
def test_degrees_of_freedom(read, header):
    table = read(f"x;u;{header}\n1;1;4,5\n1;1;Inf\n1;1;∞\n1;1;\n1;1")
    assert table["dof"].tolist() == [4.5] + [math.inf] * 4


def test_a_frequency_is_not_degrees_of_freedom(read):
    assert "dof" not in read("x;u;ν / Hz\n1;1;50")


def test_include_and_exclude(read):
    rows = "".join(f"1,1,{word}\n" for word in ["yes", "No", "TRUE", "0"])
    assert read("x,u,include\n" + rows)["include"].tolist() == [True, False, True, False]
    assert read("x,u,excluded\n1,1,yes\n1,1,")["include"].tolist() == [False, True]


def test_mapped_columns_take_precedence(read):
    columns = {"lab": "Ort", "value": "messwert", "U": "MU"}
    table = read("Ort;value;Messwert (g);u;MU\nA;9;1,5;9;0,2", columns=columns, k=2)
    assert table.loc["A"].tolist() == [1.5, 0.1]
    assert table.attrs["unit"] == "g"


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("6.674 30", 6.67430),
        ("6.674\u2009301\u202f5", 6.6743015),
        ("429 228 004 229 873.13", 429228004229873.13),
        ("−2.5", -2.5),
        ("+.5", 0.5),
        ("1,2E-05", 1.2e-5),
        ("6.674 × 10⁻¹¹", 6.674e-11),
        ("6.674x10^-11", 6.674e-11),
        ("1,234.5", 1234.5),
        ("1.234.567", 1234567),
        ("7'077.5", 7077.5),
        ("0,123", 0.123),
        ("9007199254740993.000000000000000000001", 2.0**53 + 2),
    ],
)
def test_numbers(read, text, number):
    assert read(f"x\tu\n{text}\t1")["value"].item() == number


@pytest.mark.parametrize(
    ("text", "k", "value", "u"),
    [
        ("6.67430(15)", None, 6.67430, 0.00015),
        ("6.674 30(15) × 10^-11", None, 6.67430e-11, 1.5e-15),
        ("6,67430(15)e-11", None, 6.67430e-11, 1.5e-15),
        ("34.3(1.2)", None, 34.3, 1.2),
        ("7077(8)", None, 7077, 8),
        ("34.3(12)", 2, 34.3, 0.6),
        ("34.3 ± 1.0", 2, 34.3, 0.5),
        ("-34.3+/-1.0", 1, -34.3, 1),
        ("(3.4 ± 0.1)e-3", 1, 3.4e-3, 1e-4),
        ("3.4e-3 ± 1e-4", 1, 3.4e-3, 1e-4),
        ("-50 ± 4 %", 2, -50, 1),
    ],
)
def test_uncertainty_beside_the_value(read, text, k, value, u):
    assert read(f"lab;x\nA;{text}", k=k).loc["A"].tolist() == [value, u]


@pytest.mark.parametrize(
    "text",
    [
        *["<0.5", "n.d.", "#DIV/0!", "nan", "inf", "34.3²", "34.3*", "1 2", "1_000", "1.2.3"],
        *["2024-01-02", "1e999", "1e-999", "3 mg", "6.6 ± 0.1e-11", "6.6e-11 ± 0.1", "5 ± -1"],
    ],
)
def test_unreadable_cells_are_named_or_skipped(read, text):
    file = f"lab;Result;u\nA;1.5;0.1\nB;{text};0.1\nC;2.5;0.1"
    place = f"row 3 (B), column 'Result': {text!r}"
    with pytest.raises(ReadError, match="skip_unreadable=True") as caught:
        read(file)
    assert place in str(caught.value)
    table = read(file, skip_unreadable=True)
    assert list(table.index) == ["A", "C"]
    assert place in table.attrs["notes"][0]


def test_notes_stay_small(read):
    table = read("x,u\n" + "<1,1\n" * 3000 + "1,1", skip_unreadable=True)
    assert list(table.index) == ["3001"]
    assert "2900 more" in table.attrs["notes"][-1]
    assert len(str(table.attrs)) < 20_000


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("x;u\n1,234;0,5", {}, 1.234),
        ("x;u\n1,234;0.5", {}, 1234),
        ("x;u\n1.234;0,5", {}, 1234),
        ("x,u\n1.234,5", {}, 1.234),
        ("x;u\n1,234;5", {"decimal": ","}, 1.234),
        ("x;u\n1,234;5", {"decimal": "."}, 1234),
    ],
)
def test_decimal_mark_is_settled(read, text, options, value):
    assert read(text, **options)["value"].item() == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;u\n1,234;5", "'1,234'.*row 2.*decimal="),
        ('x,u\n"1,234",5', "decimal="),
        ("x;u\n1.234;5", "decimal="),
        ("x;u\n1.5;0,5", "mixes decimal marks"),
        ("x;u\n1,234;0,5\n1.235;0,5", "mixes decimal marks"),
        ("x (mg);u (µg)\n1;1", "units differ"),
        ("x (mΩ);u (MΩ)\n1;1", "units differ"),
        ("x;u (mK)\n1;1", "units differ"),
        ("x;u;unit\n1;1;g\n1;1;kg", "units differ"),
        ("x (g);u;unit\n1;1;kg", "units differ"),
        ("x;u\n1;1%\n1;1", "units differ"),
        ("x (µmol/mol);u (ppm)\n1;1", "relative or absolute"),
        ("Value;Result;u\n1;2;3", "could both be value"),
        ("Value;Mean;u\n1;2;3", "could both be value"),
        ("x;u;include\n1;1;maybe", "neither yes nor no"),
        ("x;u;include\n1;1;", "empty"),
        ("x;u;dof\n1;1;#DIV/0!", "#DIV/0!"),
        ("lab;x;u\n;1;1", "column 'lab'.*empty"),
    ],
)
def test_never_guesses(read, text, message):
    with pytest.raises(ReadError, match=message):
        read(text)
