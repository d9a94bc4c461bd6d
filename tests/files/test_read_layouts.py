"""Other ways to give an uncertainty. Expected numbers are worked by hand."""

import math
import statistics

import pytest

from kcjax import ConsensusWarning
from kcjax._files import ReadError
from kcjax._files.conversions import reduce_replicates


@pytest.mark.parametrize(
    ("header", "cells", "k", "expected"),
    [
        ("U", "1", 2, {}),
        ("U", "0.5", 1, {}),
        ("U;k", "1.5;3", None, {}),
        ("U;k", "1;", 2, {}),
        ("U (k=2)", "1", None, {}),
        ("U (g, k = 2,5)", "1.25", None, {}),
        ("U (k=2, 95 %)", "1", 2, {}),
        ("U95", "1", 2, {}),
        ("u (k=2)", "1", None, {}),
        ("Expanded uncertainty U;Coverage factor k", "1;2", None, {}),
        ("Uncertainty (2σ)", "± 1", None, {}),
        ("u;U", "0.5;1", None, {}),
        ("U;k;u", "1;2;0.5", None, {}),
        ("Std. unc.;k", "0.5;2", None, {}),
        ("u (%)", "1", None, {}),
        ("u", "1 %", None, {}),
        ("u_rel", "0.01", None, {}),
        ("u(x)/x", "0.01", None, {}),
        ("u_r / 10⁻⁶", "10000", None, {}),
        ("Rel. std. unc. (ppm)", "10000", None, {}),
        ("U_rel (%) (k=2)", "2", None, {}),
        ("u (%);u", "1;0.5", None, {}),
        ("type_a;type_b", "0.3;0.4", None, {"type_b": 0.4}),
        ("uA (%);Type B uncertainty (%)", "0.6;0.8", None, {"type_b": 0.4}),
        ("u;type_a", "0.5;0.3", None, {"type_b": 0.4}),
        ("u;type_b;n", "0.5;0.4;3", None, {"type_b": 0.4, "n": 3}),
        ("sd;n", "1.5;9", None, {"n": 9}),
        ("RSD (%);n", "3;9", None, {"n": 9}),
        ("Std. dev.;N;u_B", "0.6;4;0.4", None, {"type_b": 0.4, "n": 4}),
    ],
)
def test_layouts_give_the_same_u(read, header, cells, k, expected):
    row = read(f"lab;x (g);{header}\nA;-50;{cells}", k=k).loc["A"].to_dict()
    assert row == pytest.approx({"value": -50, "u": 0.5, **expected}, rel=1e-15, abs=0)


@pytest.mark.parametrize(("header", "u"), [("x ± u", 1), ("x ± U (k=2)", 0.5)])
def test_header_settles_plus_minus(read, header, u):
    assert read(f"lab;{header}\nA;5 ± 1")["u"].item() == u


@pytest.mark.parametrize(
    "text",
    ["x;U\n5;1", "X;U(X)\n5;1", "x;U (95 %)\n5;1", "x;Uncertainty\n5;1", "x\n5 ± 1"],
)
def test_expanded_needs_k(read, text):
    with pytest.raises(ReadError, match=r"give k=2.*give k=1"):
        read(text)


@pytest.mark.parametrize(
    ("text", "k", "message"),
    [
        ("x;u\n5;1", 2, "no expanded uncertainty"),
        ("x;U (k=3)\n5;1", 2, "k = 3"),
        ("x;U;k\n5;1;3", 2, "has 3"),
        ("x;U;k\n5;1;", None, "column 'k'.*empty"),
        ("x;U;k\n5;-1;-2", None, "positive coverage factor"),
        ("x;Std. unc. (k=2)\n5;1", None, "says k = 2"),
        ("x;type_a;type_b\n5;-3;4", None, "negative"),
        ("x;type_a;type_b\n5;3;-4", None, "negative"),
        ("x;u;type_a\n5;3;4", None, "above the combined"),
        ("x;sd\n5;1", None, "needs a column 'n'"),
        ("x;sd;n\n5;1;2.5", None, "whole number"),
        ("x;u_rel\n5;3", None, "hardly plain fractions"),
        ("x\n5(1)\n6", None, "has no uncertainty"),
        ("x\n5(1)\n6 ± 1", 2, "mixes"),
        ("lab;x;MU\nA;5;1\nB;6;1", None, "no column of uncertainties.*'MU'"),
        ("lab;x\nA;5\nA;6\nB;7", None, "'B' has one replicate"),
        ("lab;x;type_b\nA;5;1\nA;6;2", None, "different values of type_b"),
        ("lab;level;x\nA;low;5\nA;high;60", None, "'level' is not understood"),
        ("lab;x;MU\nA;5;1\nA;6;1", None, "'MU' is not understood"),
        ("lab;run;x\nA;1;5\nA;1;60", None, "Row 3 repeats"),
        ("lab;n;x\nA;1;5\nA;2;6", None, "'replicate': 'n'"),
        ("lab;x;include\nA;5;1\nA;6;0", None, "differ in include"),
    ],
)
def test_contradictions(read, text, k, message):
    with pytest.raises(ReadError, match=message):
        read(text, k=k)


def test_signs_reach_the_estimators(read):
    assert read("x;U (%)\n-50;-2", k=2)["u"].item() == -0.5


def test_read_as_and_a_disagreement_between_u_and_expanded(read):
    assert read("x;U (k=2)\n5;1").attrs["read_as"]["u"] == "column 'U (k=2)' divided by 2"
    with pytest.warns(ConsensusWarning, match="Check row 3:"):
        table = read("x;u;U;k\n5;1;2;2\n5;1;3;2\n5;1;;")
    assert table["u"].tolist() == [1, 1, 1]


def test_replicates_keep_the_digits_of_the_text(read):
    rows = [("B", ".11"), ("A", ".0"), ("B", ".12"), ("A", ".6"), ("B", ".13")]
    table = read("lab,x\n" + "".join(f"{lab},429228004229873{end}\n" for lab, end in rows))
    assert list(table.index) == ["B", "A"]
    assert table["value"].tolist() == [429228004229873.12, 429228004229873.3]
    assert table["u"].tolist() == pytest.approx([0.01 / math.sqrt(3), 0.3], rel=1e-14)
    assert table["n"].tolist() == [3, 2]


def test_replicates_with_other_columns(read):
    text = "lab,Country,Vial,Date,x\nA,CH,a,2024-01-02,1\nA,CH,b,2024-01-03,7\n"
    assert read(text, columns={"replicate": "Vial"}).loc["A"].tolist() == [4, 3, 2]
    assert read(text.replace("Vial", "Run")).loc["A"].tolist() == [4, 3, 2]


def test_replicates_of_several_measurands(read):
    table = read("analyte,lab,x,type_b\nPb,A,1,4\nCd,A,0,3\nPb,A,7,\nCd,A,8,3\n")
    assert table.to_dict("list") == {
        "value": [4, 4],
        "u": [5, 5],
        "type_b": [4, 3],
        "n": [2, 2],
        "measurand": ["Pb", "Cd"],
    }


def test_long_table_with_units(read):
    text = "measurand,lab,x,u,unit\nPb,A,1,2,g\nPb,B,3,4,g\nCd,A,5,6,kg\n"
    table = read(text)
    assert list(table.index) == ["A", "B", "A"]
    assert table["unit"].tolist() == ["g", "g", "kg"]
    assert "unit" not in table.attrs
    same = read(text.replace("kg", "g"))
    assert (same.attrs["unit"], "unit" in same) == ("g", False)


@pytest.mark.parametrize(("origin", "step"), [(4.29e14, 0.0625), (0, 1e-200), (0, 1e200)])
def test_reduce_replicates_against_exact_arithmetic(origin, step):
    values = [origin + step * i for i in (1, 4, 2, 9, 3)]
    row = reduce_replicates(["A"] * 5, values).loc["A"]
    assert row["value"] == pytest.approx(statistics.mean(values), rel=3e-16, abs=0)
    assert row["u"] == pytest.approx(statistics.stdev(values) / math.sqrt(5), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reduce_replicates(["A", "A"], [1, math.nan]), "'A'.*not finite"),
        (lambda: reduce_replicates(["A", None], [1, 2]), "no laboratory"),
        (lambda: reduce_replicates(["A"], [1, 2]), "one label"),
        (lambda: reduce_replicates(["A", "A"], [1, 2], -1), "negative"),
    ],
)
def test_conversions_refuse_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
