"""Tables that are not one header over a row for each laboratory."""

import pytest

from kcjax import ReadError

PLAIN = {"value": [5.31, 5.52], "u": [0.1, 0.25]}


@pytest.mark.parametrize(
    "text",
    [
        "Lab,Tarn,Holm\nValue,5.31,5.52\nu,0.1,0.25",
        "Lead in wine\n,Tarn,Holm\nResult (g),5.31,5.52\nU,0.2,0.75\nk,2,3\nChecked twice",
        "Labor;Tarn;Holm;Mittelwert\nWert;5,31;5,52;5,4\nu;0,1;0,25;0,1",
        "Lab,Unit,Tarn,Holm\nx,g,5.31,5.52\nu,g,0.1,0.25",
        "Lab,Tarn,Holm\nValue,5.31(10),5.52(25)",
        "Lab,Value,u\nEinheit,g,g\nTarn,5.31,0.1\nHolm,5.52,0.25",
        "Lab,Value,u\n,-,-\nTarn,5.31,0.1\nHolm,5.52,0.25",
        "Lab,Value,U\n,g,k=2\nTarn,5.31,0.2\nHolm,5.52,0.5",
        "Lab,Measured,Expanded\n,value,uncertainty (k=2)\nTarn,5.31,0.2\nHolm,5.52,0.5",
        ",,Expanded (k=2)\nLab,Value,Uncertainty\nTarn,5.31,0.2\nHolm,5.52,0.5",
        "Lab,Result,Uncertainty,\n,,standard,expanded\nTarn,5.31,0.1,0.2\nHolm,5.52,0.25,0.5",
        "Lab,Value,u\nTarn,5.31 mg/kg,0.1 mg/kg\nHolm,5.52mg/kg,0.25 mg kg⁻¹",
        "Lab,x ± u\nTarn,5.31 ± 0.1 °C\nHolm,5.52 °C ± 0.25 °C",
        '"","lab","value","u"\n"1","Tarn",5.31,0.1\n"3","Holm",5.52,0.25',
        '"","value","u"\n"Tarn",5.31,0.1\n"Holm",5.52,0.25',
        "# lab value u\nTarn 5.31 0.1\nHolm 5.52 0.25",
        "lablabels=Tarn, Holm,\nmean=5.31, 5.52,\nse=0.1, 0.25\ndf=,\n",
    ],
)
def test_shapes_give_the_plain_table(judge, text):
    outcome = judge(text)
    assert (outcome.column("lab"), outcome.said) == (["Tarn", "Holm"], [])
    assert outcome.table.to_dict("list") == PLAIN


def test_a_fault_in_a_turned_table_says_what_a_row_is(judge):
    outcome = judge("Lab,A,B,C\nValue,5.31,n.d.,5.2\nu,0.1,0.25,0.2")
    assert outcome.says(r"row 2 is column B.*row 3 \(B\)")


def test_a_heading_over_type_a_and_type_b(read):
    table = read("Lab,Result,Uncertainty (%),\n,(g),Type A,Type B\nTarn,50,3,4")
    assert table.loc["Tarn"].to_dict() == {"value": 50, "u": 2.5, "type_b": 2}
    assert table.attrs["unit"] == "g"


@pytest.mark.parametrize(
    "header",
    [
        ",K,,Na,\nLab,Value,u,Value,u",
        "Lab,K,,Na,\n,x,u,x,u",
        "Lab,K,K,Na,Na\n,Value,u,Value,u\n,g,g,g,g",
        "Lab,K,u(K),Na,u(Na)",
        "Lab,K value,K u,Na value,Na u",
        "Lab,value_K,u_K,value_Na,u_Na",
    ],
)
def test_a_pair_of_columns_for_each_measurand(judge, header):
    outcome = judge(f"{header}\nTarn,5.31,0.1,1.3,0.2\nHolm,5.52,0.25,,\nWyke,5.9,0.3,1.4,0.4")
    assert outcome.table.to_dict("list") == {
        "value": [5.31, 5.52, 5.9, 1.3, 1.4],
        "u": [0.1, 0.25, 0.3, 0.2, 0.4],
        "measurand": ["K", "K", "K", "Na", "Na"],
    }
    assert not outcome.said
    assert "no result for 'Na' in row" in " ".join(outcome.table.attrs["notes"])


def test_samples_named_by_a_letter_are_no_subscripts(read):
    table = read(",A,,R,\nLab,x,u,x,u\nTarn,5.5,0.1,7.5,0.2")
    assert table[["measurand", "u"]].to_numpy().tolist() == [["A", 0.1], ["R", 0.2]]


def test_pairs_keep_their_own_units_and_one_can_be_chosen(read):
    text = "Lab,Pb (g),U (k=2),Cd (mg),U (k=2)\nTarn,5.31,0.2,1.3,0.4"
    assert read(text)[["measurand", "unit", "u"]].to_numpy().tolist() == [
        ["Pb", "g", 0.1],
        ["Cd", "mg", 0.2],
    ]
    assert read(text, columns={"value": "Cd"}).loc["Tarn"].to_dict() == {"value": 1.3, "u": 0.2}


def test_each_pair_has_its_own_factor_and_flag(judge):
    rows = "\nA,5.5,0.5,2,1,1.5,0.75,3,0\nB,5.25,0.5,2,0,1.25,0.75,3,1\nC,5,1,2,1,1,1.5,3,1"
    outcome = judge(",Pb,,,,Cd,,,\nLab" + ",x,U,k,KCRV" * 2 + rows)
    assert outcome.column("u") == [0.25, 0.25, 0.5] * 2
    assert outcome.column("include") == [True, False, True, False, True, True]


def test_a_choice_holds_for_every_pair(read):
    text = "Lab,Pb,u(Pb),Cd,u(Cd)\nTarn,5.31,0.2,1.3,0.4"
    assert read(text, columns={"U": "u(Pb)"}, k=2)["u"].tolist() == [0.1, 0.2]


def test_an_unreadable_pair_costs_only_its_own_measurand(read):
    text = "Lab,Pb,u,Cd,u\nTarn,5.31,0.2,<1,0.4\nHolm,5.52,0.2,1.3,0.4"
    assert read(text, skip_unreadable=True)["value"].tolist() == [5.31, 5.52, 1.3]


def test_replicates_with_a_column_for_each_analyte(judge):
    text = "Lab,Run,Pb,Cd\nA,1,1.5,7.5\nA,2,3.5,8.5\nB,1,2.5,NA\nB,2,4.5,6.5\nB,3,,9.5"
    outcome = judge(text)
    assert outcome.table[["measurand", "value", "u"]].to_numpy().tolist() == [
        ["Pb", 2.5, 1],
        ["Pb", 3.5, 1],
        ["Cd", 8, 0.5],
        ["Cd", 8, 1.5],
    ]
    assert outcome.says("'Pb', 'Cd'")
    one = judge(text, columns={"value": "Cd"})
    assert (one.column("value"), one.said) == ([8, 8], [])


@pytest.mark.parametrize(
    "text",
    [
        "Lab,Run 1,Run 2,Run 3\nA,1.5,3.5,\nB,2.5,2.5,5.5",
        "Lab,A,B\nx1,1.5,2.5\nx2,3.5,2.5\nx3,,5.5",
    ],
)
def test_replicates_side_by_side(read, text):
    table = read(text)
    assert table.to_numpy().tolist() == [[2.5, 1, 2], [3.5, 1, 3]]


@pytest.mark.parametrize(("far", "means"), [("5", [1.2, 51.25] * 2), ("", [1.225] * 2)])
def test_replicates_are_not_pooled_across_samples_in_silence(judge, far, means):
    rows = f"#,1,a,1.1\n#,2,a,1.3\n#,3,b,{far}1.2\n#,4,b,{far}1.3\n"
    outcome = judge("Lab,Run,Näyte,Value\n" + rows.replace("#", "A") + rows.replace("#", "B"))
    assert outcome.column("value") == pytest.approx(means)
    assert outcome.says("'Näyte'.*measurand=Näyte")


def test_levels_under_an_unknown_name_are_measurands(judge):
    outcome = judge("Lab,Taso,x,u\nA,lo,1.1,0.1\nB,lo,1.2,0.1\nA,hi,51.1,1\nB,hi,52.0,1")
    assert outcome.column("measurand") == ["lo", "lo", "hi", "hi"]
    assert outcome.says("'Taso'")


def test_a_name_written_once_for_its_group(read):
    table = read("Analyte,Lab,x,u\nPb,A,1.1,0.1\n,B,1.2,0.1\nCd,A,5.1,1\n,B,5.2,1")
    assert table["measurand"].tolist() == ["Pb", "Pb", "Cd", "Cd"]


def test_missing_results_from_r(judge):
    outcome = judge('"","lab","x","u","dof"\n"1","A",1.5,0.1,NA\n"2","B",NA,NA,NA')
    assert outcome.table.to_dict("list") == {"value": [1.5], "u": [0.1], "dof": [float("inf")]}
    assert outcome.says("row 3 .'B'")


@pytest.mark.parametrize(
    "rows", ["A,1.5 mg,0.1 µg\nB,1.6 mg,0.1 µg", "A,1.5 mg,0.1 mg\nB,1.6 g,0.1 g"]
)
def test_units_in_cells_are_not_converted(read, rows):
    with pytest.raises(ReadError, match="units differ"):
        read("Lab,x,u\n" + rows)


@pytest.mark.parametrize(
    "text",
    [
        "Osallistuja,Tarn,Holm\nPitoisuus,5.31,5.52\nu,0.1,0.25",
        "Quantity,Tarn,Holm\nValue,5.31,5.52\nu,0.1,0.25",
        "Run,Tarn,Holm\n1,5.21,5.27\n2,5.41,5.77",
        "Lab,Messung 1,Messung 2\nTarn,5.21,5.41\nHolm,5.27,5.77",
        '"lab" "value" "u"\n"1" "Tarn" 5.31 0.1\n"2" "Holm" 5.52 0.25',
        "value\tu\nTarn\t5.31\t0.1\nHolm\t5.52\t0.25",
        "Lab,Value,u\nTarn,5.31 мг/кг,0.1 мг/кг\nHolm,5.52 мг/кг,0.25 мг/кг",
    ],
)
def test_further_shapes_of_one_measurand(judge, text):
    outcome = judge(text)
    assert outcome.column("lab") == ["Tarn", "Holm"]
    for field, expected in PLAIN.items():
        assert outcome.column(field) == pytest.approx(expected)


PAIRS = "\nTarn,5.31,0.1,1.2,0.3\nHolm,5.52,0.25,1.4,0.2"
REPEATS = "\nTarn,1,5.21,0.9\nTarn,2,5.41,1.5\nHolm,1,5.27,1.2\nHolm,2,5.77,1.6"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Lab,x1,u1,x2,u2" + PAIRS, "1 2"),
        ("Lab,CO2,uCO2,CH4,uCH4" + PAIRS, "CO2 CH4"),
        ("Lab,N,u,K,u" + PAIRS, "N K"),
        ("Probe,Pb,,Cd,\nLab,Value,u,Value,u" + PAIRS, "Pb Cd"),
        ("Lab,Wine,,Beer,\n,x,u(x),x,u(x)\n,g,g,g,g" + PAIRS, "Wine Beer"),
        ("Lab,Value,,u,\n,Pb,Cd,Pb,Cd\nTarn,5.31,1.2,0.1,0.3\nHolm,5.52,1.4,0.25,0.2", "Pb Cd"),
        ("Analyte,Tarn,Holm\nPb,5.31(10),5.52(25)\nCd,1.2(3),1.4(2)", "Pb Cd"),
        ("Lab,Toisto,Moisture,Ash" + REPEATS, "Moisture Ash"),
        ("Lab,Run,N,P" + REPEATS, "N P"),
        ("Lab,Run,Se,Zn" + REPEATS, "Se Zn"),
        ("Lab,Run,W,Mo" + REPEATS, "W Mo"),
    ],
)
def test_further_shapes_of_two_measurands(judge, text, names):
    outcome = judge(text)
    assert outcome.column("lab") == ["Tarn", "Holm"] * 2
    assert outcome.column("measurand")[::2] == names.split()
    assert outcome.column("value") == pytest.approx([5.31, 5.52, 1.2, 1.4])
    assert outcome.column("u") == pytest.approx([0.1, 0.25, 0.3, 0.2])


def test_a_mark_on_one_laboratory_in_columns(judge):
    text = "Lab,Tarn,Holm,Wyke,Ness\nValue,5.3,5.5,5.2,6.1\nu,0.1,0.2,0.1,0.1\nOutlier,,,,x"
    assert judge(text).column("include") == [True, True, True, False]


def test_laboratories_in_pairs_of_columns_are_not_taken_for_measurands(read):
    with pytest.raises(ReadError, match="'Tarn', 'Holm' seem to be laboratories"):
        read("Analyte,Tarn,u(Tarn),Holm,u(Holm)\nPb,5.31,0.1,5.52,0.25\nCd,1.2,0.3,1.4,0.2")


@pytest.mark.parametrize("header", ["Lab,Value,Day", "Lab,Value,Comment", "Lab,Value"])
def test_two_samples_are_not_pooled_in_silence(judge, header):
    cells = [("10.1", "7"), ("10.3", "7"), ("50.2", "9"), ("50.0", "9")]
    rows = [[lab, *pair][: header.count(",") + 1] for lab in ("Tarn", "Holm") for pair in cells]
    assert judge("\n".join([header, *map(",".join, rows)])).says("near both 10.2 and 50.1")


def test_each_laboratory_s_own_mean_among_its_replicates(judge):
    rows = "A,1.1\nA,1.3\nA,1.2\nB,1.2\nB,1.6\nB,1.4\nC,1.0\nC,1.2\nC,1.1"
    assert judge("Lab,Value\n" + rows).says(r'--drop-row "A \| value=1.2" --drop-row "B')
    outcome = judge("Lab,Value\n" + rows, drop_rows=[4, 7, 10])
    assert outcome.column("u") == pytest.approx([0.1, 0.2, 0.1])
