"""Tables as final reports and public data sets have them."""

import io
import json
import math
import zipfile

import pytest

from kcjax import ReadError

LABS = ["Tarn", "Holm", "Wyke", "Ness"]
X, U, D = [5.31, 5.52, 5.2, 5.56], [0.08, 0.14, 0.1, 0.2], [-0.03, 0.18, -0.14, 0.22]
TWICE, GRAVIMETRIC = [2 * u for u in U], [5.3, 5.6, 5.1, 5.5]


def sheet(header, *columns):
    columns = [column if isinstance(column, list) else [column] * 4 for column in columns]
    rows = ("\t".join(map(str, row)) for row in zip(LABS, *columns, strict=True))
    return "\n".join(["Lab\t" + header.replace("|", "\t"), *rows])


@pytest.mark.parametrize(
    "text",
    [
        sheet("x_mg|u_mg", X, U),
        sheet("x_mg_per_kg|U_mg_kg|k", X, TWICE, 2),
        sheet("x|y|u(y)", GRAVIMETRIC, X, U),
        sheet("x_i|u_i|D_i|U_i (k=2)", X, U, D, [0.11, 0.26, 0.15, 0.2]),
        sheet("x|u(x)|D|U(D)", X, U, D, 0.5),
        sheet("m|u(m)|DoE|U(DoE)", X, U, D, 0.5),
        sheet("Value|U (k=2)|D|u(D)", X, TWICE, D, 0.5),
        sheet("Value|u|Reference value", X, U, 5.34),
        sheet("Value|u|Ref.", X, U, [12, 14, 15, 31]),
        sheet("Value|u", X, U).replace("\nTarn", "\n=====\t=====\t==\nTarn"),
        sheet("Value|u", X, U).replace("\t", "  ").replace("\nTarn", "\n-----------\nTarn"),
    ],
)
def test_sound_tables_are_read_in_silence(judge, text):
    outcome = judge(text)
    assert (outcome.said, outcome.column("value"), outcome.column("u")) == ([], X, U)
    assert list(outcome.table) == ["value", "u"]


@pytest.mark.parametrize(
    "text",
    [
        sheet("Reference value (g)|u ref (g)|Result (g)|U (g)|k", GRAVIMETRIC, 0.05, X, TWICE, 2),
        sheet("x_i|u(x_i)|x_i,ref|u(x_i,ref)", X, U, GRAVIMETRIC, 0.05),
        sheet("x_grav|U_grav (k=2)|x_lab|u_lab", GRAVIMETRIC, 0.1, X, U),
        sheet("Assigned value|u|Value|u", GRAVIMETRIC, 0.05, X, U),
        sheet("Result||Reference|\n|Value|u|Value|u", X, U, GRAVIMETRIC, 0.05),
        sheet("value|u|reference|u_reference", X, U, GRAVIMETRIC, 0.05),
    ],
)
def test_a_reference_value_for_each_result(judge, text):
    outcome = judge(text)
    assert not outcome.said
    expected = {"value": X, "u": U, "reference": GRAVIMETRIC, "u_reference": [0.05] * 4}
    assert outcome.table.to_dict("list") == expected


def test_a_relative_uncertainty_of_the_reference_is_a_part_of_the_reference(read):
    table = read(sheet("x (g)|u (g)|x_ref (g)|u_ref (%)", X, U, GRAVIMETRIC, 1))
    assert table["u_reference"].tolist() == pytest.approx([0.053, 0.056, 0.051, 0.055])


@pytest.mark.parametrize(
    ("header", "message"), [("x_ref (g)|U_ref (g)", "needs its k"), ("x_ref (mg)|u_ref", "unit")]
)
def test_references_that_cannot_be_used_are_named(judge, header, message):
    outcome = judge(sheet(f"x (g)|u (g)|{header}", X, U, GRAVIMETRIC, 0.1))
    assert outcome.says(f"Did not use the reference values.*{message}")
    assert list(outcome.table) == ["value", "u"]


@pytest.mark.parametrize("header", ["DoE|U(DoE) (k=2)", "D_i (mg)|U_i (mg) (k=2)", "d|U(d) (k=2)"])
def test_degrees_of_equivalence_are_not_results(judge, read, header):
    text = sheet(header, D, TWICE)
    assert judge(text).says("degrees of equivalence.*kcjax link")
    assert read(text, equivalence=True).to_dict("list") == {"value": D, "u": U}


@pytest.mark.parametrize("last", ["U_i (k=2)", "U(D_i) (k=2)"])
def test_a_link_takes_the_degrees_of_equivalence_beside_the_results(read, last):
    text = sheet(f"x_i|u_i|dof|D_i|{last}", X, 0.3, 9, D, TWICE)
    assert read(text, equivalence=True).to_dict("list") == {"value": D, "u": U}


def test_a_diameter_is_no_degree_of_equivalence(judge):
    assert not judge(sheet("D|u(D)", X, U)).said


@pytest.mark.parametrize(("header", "said"), [("Level", False), ("Taso", True)])
def test_a_measurand_over_two_columns(judge, header, said):
    sizes = {"CO,low": 1, "CO,high": 8, "NO,low": 2, "NO,high": 9}
    rows = [
        f"{lab},{n},{x + d},0.2" for n, x in sizes.items() for lab, d in zip(LABS, D, strict=True)
    ]
    outcome = judge("\n".join([f"Lab,Analyte,{header},Value,u", *rows]))
    assert outcome.column("measurand")[::4] == ["CO low", "CO high", "NO low", "NO high"]
    assert bool(outcome.said) == said
    assert not outcome.table.attrs["notes"]


def test_a_length_above_a_pair_of_columns_is_no_unit(judge):
    text = sheet("10 mm||100 mm|\n|Deviation (nm)|u (nm)|Deviation (nm)|u (nm)", X, U, X, TWICE)
    table = judge(text).table
    assert list(table["measurand"]) == ["10 mm"] * 4 + ["100 mm"] * 4
    assert (list(table["u"]), table.attrs["unit"]) == (U + TWICE, "nm")


def test_a_row_of_units_takes_no_text_from_the_header(read):
    table = read(sheet("Value|U, upper\n|nm|nm", X, TWICE), k=2)
    assert list(table["u"]) == U


def test_every_column_that_could_be_the_values_is_offered(judge):
    outcome = judge(sheet("Zinc|Gehalt|Difference|Mass|Taso|u", X, X, D, X, X, U))
    assert all(outcome.says(f"value={name}") for name in ("Zinc", "Difference", "Mass", "Taso"))


@pytest.mark.parametrize("header", ["Stat. error|Syst. error", "u(stat)|u(sys)", "stat|syst"])
def test_statistical_and_systematic(read, header):
    table = read(sheet(f"Value|{header}", X, 0.3, 0.4))
    assert (list(table["u"]), list(table["type_b"])) == ([0.5] * 4, [0.4] * 4)


def test_two_parts_are_offered_together(judge):
    outcome = judge(sheet("Value|Repeatability unc.|Instrument unc.", X, 0.3, 0.4))
    assert outcome.says('"type_a=Repeatability unc." --column "type_b=Instrument unc."')
    assert not outcome.says('"[uU]=')


def test_r_gives_the_type_b_part(judge):
    text = "Lab,Loop,x,u,r\nA,1,5.1,0.2,\nB,1,5.2,0.5,0.64\nB,2,7.1,0.25,{}\nC,2,7.3,0.2,"
    for again in ("0.64", ""):
        outcome = judge(text.format(again), circulation=True)
        assert outcome.column("type_b") == pytest.approx([0, 0.4, 0.2, 0])
    assert judge(text.format(-0.3), circulation=True).says("'-0.3' is not a correlation")


@pytest.mark.parametrize(("k", "said"), [(95, True), (0.95, True), (12.71, False)])
def test_a_factor_that_no_distribution_gives(judge, k, said):
    assert judge(sheet("x|U|k", X, TWICE, [2, k, 2, 2])).says(f"k = {k} in row 3") == said
    assert judge(sheet("x|U", X, TWICE), k=k).says(f"k = {k}") == said


@pytest.mark.parametrize(
    "text",
    [
        "Lab,x\nA,1\nA,2\nA,3\nB,4\nB,4\nC,1\nC,5",
        f"Lab,x,sd,n\nA,2,1,3\nB,4,0,2\nC,3,{math.sqrt(8)},2",
    ],
)
def test_equal_replicates(judge, text):
    assert judge(text).says("replicates of 'B' are all equal.*--pool-replicates.*--exclude-row")
    # The sums of squares are 2, 0 and 8, on 2 + 1 + 1 degrees of freedom.
    pooled = judge(text, pool_replicates=True)
    assert pooled.column("u") == pytest.approx([math.sqrt(2.5 / n) for n in (3, 2, 2)])
    assert pooled.column("dof") == pytest.approx([4] * 3)


def test_stated_uncertainties_cannot_be_pooled(read):
    with pytest.raises(ReadError, match="none can be pooled"):
        read(sheet("x|u", X, U), pool_replicates=True)


def test_an_excluded_laboratory_does_not_stop_the_reading(judge):
    outcome = judge(sheet("x|u|Include", X, [0.1, "", 0.1, 0.1], ["yes", "no", "yes", "yes"]))
    assert outcome.column("lab") == ["Tarn", "Wyke", "Ness"]
    assert outcome.says(r"excluded and cannot be read: row 3 \(Holm\)")
    assert judge("Lab,x\nA,1\nA,2\nB,4\nC,1\nC,5", exclude_rows="B").column("lab") == ["A", "C"]


def test_a_precise_last_laboratory_is_no_summary(judge):
    assert not judge(sheet("x|u", X, U) + "\nFirth\t5.36\t0.06").said


def test_a_number_in_a_preamble_is_no_laboratory(judge):
    text = "{}\nLab,x,u\n1,5.1,0.1\n2,5.5,0.1\n3,5.2,0.1"
    assert not judge(text.format("To load: skip 3")).said
    assert judge(text.format("Lab 3 withdrew")).says("row 5")


def test_a_column_that_gave_k_is_not_listed_as_ignored(judge):
    table = judge(sheet("x|U|Remark|Town", X, TWICE, "k = 2", "Bern")).table
    assert "Ignored columns: 'Town'." in table.attrs["notes"]


def archive(**parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as packed:
        for name, text in parts.items():
            packed.writestr(name, text)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b'<?xml version="1.0"?>\n<a>1</a>', "an XML file"),
        (b'[{"lab": "A", "value": 1, "u": 2}]', "a JSON file"),
        (b"%PDF-1.7\n\xe2\xe3\xcf\xd3", "a PDF file"),
        (archive(**{"word/document.xml": ""}), "a Word"),
        (archive(mimetype="application/vnd.oasis.opendocument.text"), "a Word or Writer"),
        (b"<!DOCTYPE html>\n<table></table>", "a web page"),
        (b'<!doctype html>\n<meta name="generator" content="kcjax">', "a report that kcjax"),
        (archive(**{"docProps/core.xml": "<dc:creator>kcjax report<"}), "a report that kcjax"),
        (b'{\n "kcrv": 1,\n "input": {},\n "version": "1"\n}\n', "a result that kcjax"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_other_files_are_named_for_what_they_are(read, data, kind):
    with pytest.raises(ReadError, match=f"This is {kind}"):
        read(data)


def test_results_as_reported(read):
    table = read("Lead, round 2\nAnalyte;Lab;x (g);U (%);k\nPb;A;10,10;1,50;2\nPb;B;9,9;3;2,5")
    first, second = json.loads(table.attrs["reported"])
    assert first["text"] == {"value": "10.10", "U": "1.50 %", "k": "2"}
    assert (second["measurand"], second["lab"], second["u"]) == ("Pb", "B", table["u"].iloc[1])
    [concise] = json.loads(read("Lab,x\nA,6.67430(15)").attrs["reported"])
    assert concise["text"] == {"value": "6.67430", "u": "0.00015"}


@pytest.mark.parametrize(
    ("above", "title"),
    [("# Lead, round 2\nDraft", "Lead, round 2"), ("All with k = 1", None), ("", None)],
)
def test_a_title(read, above, title):
    assert read(f"{above}\nLab,x,u\nA,1.5,0.1").attrs.get("title") == title
