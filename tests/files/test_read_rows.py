"""Rows that are no laboratory's result, or one that does not count."""

import pytest

from kcjax import ReadError

LABS = ["Tarn", "Holm", "Wyke", "Ness", "Firth"]
# The mean is 5.386, with s = 0.151. The weighted mean is 5.331, with u = 0.047.
ROWS = "Tarn,5.31,0.08\nHolm,5.52,0.14\nWyke,5.20,0.10\nNess,5.56,0.20\nFirth,5.34,0.09\n"
FILE = "Lab,Value,u\n" + ROWS
BUT_HOLM = [True, False, True, True, True]


def with_column(header, cells):
    lines = FILE.splitlines()
    return "\n".join(map(",".join, zip(lines, [header, *cells.split("|")], strict=True)))


@pytest.mark.parametrize(
    "label",
    [
        *[
            "Ref. value",
            "KCRV¹",
            "Weighted mean (n=5)",
            "x_ref",
            "Assigned value",
            "ConsensusValue",
        ],
        *[
            "Gewichteter Mittelwert",
            "Moyenne pondérée",
            "Valor de referencia",
            "Среднее",
            "加权平均值",
        ],
    ],
)
def test_a_summary_is_known_by_its_name(judge, label):
    outcome = judge(f"{FILE}{label},5.41,0.11")
    assert (outcome.column("lab"), outcome.said) == (LABS, [])
    assert label in outcome.table.attrs["notes"][0]


@pytest.mark.parametrize("label", ["RV", "Reference", "Mean of 5", "Huber mean", "KCRV 2019"])
def test_a_likely_summary_is_left_out_with_a_warning(judge, label):
    outcome = judge(f"{FILE}{label},5.41,0.11")
    assert outcome.column("lab") == LABS
    assert outcome.says(f"Left out row 7 .'{label}'")


@pytest.mark.parametrize("row", ["5.386,0.150", "5.39,0.07", "5.33,0.05", "5.386,", "5.39,0.3"])
def test_a_summary_is_known_by_its_numbers(judge, row):
    assert judge(f"{FILE}Wastani,{row}").says("row 7 .'Wastani'.*mean of the others")


def test_a_summary_of_the_included_rows_only(judge):
    text = with_column("include", "1|0|1|1|1") + "\nWastani,5.3525,0.075,1"
    assert judge(text).says("row 7 .'Wastani'.*the mean of the others")


def test_statistics_below_a_mean(judge):
    outcome = judge(f"{FILE}Mean,5.386,\nSD,0.150,\nn,5,")
    assert (outcome.column("lab"), outcome.said) == (LABS, [])


@pytest.mark.parametrize(
    "text",
    [
        FILE + "Median Labs Ltd,5.61,0.12",
        FILE + "Summit,5.61,0.12",
        "Lab,Value,u\nA,1,0.5\nB,3,0.5\nC,2,0.5",
        "Lab,Value,u\nPTB,5.31,0.08\nNPL,5.52,0.14\nLNE,5.21,0.10\nVSL,5.35,0.12",
        "Lab,Value,u\n#1,5.31,0.08\n#2,5.52,0.14",
        "Lab,Value,u\nTarn*,5.31,0.08\nHolm,5.52,0.14\n* Pilot laboratory",
        "Lab,Value,u\nNIST (1),5.31,0.08\nNIST (2),5.52,0.14\nLNE-LNHB,5.9,0.1",
    ],
)
def test_laboratories_that_only_resemble_something_else(judge, text):
    outcome = judge(text)
    assert (len(outcome.table), outcome.said) == (text.count(",0."), [])
    assert "include" not in outcome.table


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("KCRV", "1|0|1|1|1"),
        ("In mean", "x||x|x|x"),
        ("Accepted", "✓|✗|✓|✓|✓"),
        ("Outlier", "|x|||"),
        ("Berücksichtigt", "ja|nein|ja|ja|ja"),
        ("Exclu", "FAUX|VRAI|FAUX|FAUX|FAUX"),
        ("Status", "ok|withdrawn|ok|ok|ok"),
    ],
)
def test_a_flag_with_a_plain_sense_is_followed(judge, header, cells):
    outcome = judge(with_column(header, cells))
    assert outcome.column("include") == BUT_HOLM
    assert outcome.says(f"row 3 .'Holm'.*'{header}'")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Mukana", "kyllä|ei|kyllä|kyllä|kyllä"),
        ("Qz", "TRUE|FALSE||TRUE|TRUE"),
        ("Qz", "|E|||"),
        ("Qz", "1|0|#N/A|1|1"),
        ("KCRV", "1|2|1|1|1"),
        ("Flag", "A|R|A|A|A"),
        ("Comment", "late|not used in the KCRV|||"),
    ],
)
def test_any_other_flag_is_questioned(judge, header, cells):
    outcome = judge(with_column(header, cells))
    assert "include" not in outcome.table
    assert outcome.says(f"'{header}'")


def test_unknown_words_that_single_out_an_outlier(judge):
    text = with_column("Imetumika", "ndiyo|hapana|ndiyo|ndiyo|ndiyo")
    assert not judge(text).said
    assert judge(text.replace("5.52", "8.52")).says("'Holm'.*'hapana'")


@pytest.mark.parametrize(
    ("label", "below"),
    [
        ("-Holm", ""),
        ("Holm (withdrawn)", ""),
        ("Holm†", "† ausgeschlossen"),
        ("Holm**", "* late; ** not in the KCRV"),
        ("Holm²", "2) outlier"),
        ("Holm (a)", "(a) excluded by the working group"),
    ],
)
def test_a_mark_that_excludes(judge, label, below):
    outcome = judge(FILE.replace("Holm", label) + below)
    assert (outcome.column("lab"), outcome.column("include")) == (LABS, BUT_HOLM)
    assert outcome.says("row 3")


@pytest.mark.parametrize(
    ("label", "below"),
    [("Holm*", ""), ("Holm*", "* haijatumika"), ("[Holm]", ""), ("Holm", "Holm has withdrawn it")],
)
def test_any_other_mark_is_questioned(judge, label, below):
    outcome = judge(FILE.replace("Holm", label) + below)
    assert "include" not in outcome.table
    assert outcome.says("row 3.*Holm")


def test_a_mark_on_a_number_needs_its_footnote(judge):
    marked = FILE.replace("5.52", "5.52*")
    assert judge(marked).says("'5.52.' has a superscript or a footnote mark")
    outcome = judge(marked + "* an outlier")
    assert (outcome.column("value")[1], outcome.column("include")) == (5.52, BUT_HOLM)


@pytest.mark.parametrize("mark", ["# ", "#", "//"])
def test_a_commented_result(judge, read, mark):
    text = FILE.replace("Holm", mark + "Holm")
    outcome = judge(text)
    assert "Holm" not in "".join(outcome.column("lab"))
    assert outcome.says("row 3.*commented out")
    assert list(read(text, keep_rows=3).index) == LABS


def test_rows_are_kept_excluded_and_dropped(read):
    text = with_column("include", "no|yes|yes|yes|yes") + "\nMedian,5.7,0.1,yes"
    table = read(text, keep_rows=[2, 7], exclude_rows=3, drop_rows=[4])
    assert table["include"].to_dict() == {
        "Tarn": True,
        "Holm": False,
        "Ness": True,
        "Firth": True,
        "Median": True,
    }
    assert "Wyke" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop_rows": 9}, "nothing in row 9"),
        ({"drop_rows": [2.5]}, "its number"),
        ({"keep_rows": 1}, "not below the header"),
        ({"keep_rows": 2, "drop_rows": 2}, "only one"),
        ({"ignore": "Town"}, "no column 'Town' to ignore"),
        ({"ignore": "u", "columns": {"u": "u"}}, "both chosen and ignored"),
    ],
)
def test_an_option_that_misses_is_refused(read, options, message):
    with pytest.raises(ReadError, match=message):
        read(FILE, **options)


def test_a_laboratory_twice_with_one_row_included(judge):
    outcome = judge(with_column("In KCRV", "1|0|1|1|1").replace("Holm", "Tarn"))
    assert (outcome.column("lab")[:2], outcome.column("include")) == (["Tarn"] * 2, BUT_HOLM)
    assert not outcome.said


def test_an_excluded_replicate_leaves_the_mean(read):
    text = "lab,x\nA,1.5\nA,90.5\nA,3.5\nB,1.5\nB,2.5"
    assert read(text, exclude_rows=3).loc["A"].tolist() == [2.5, 1, 2, True]
    assert read(text, exclude_rows=[5, 6])["include"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("Lab,Value,u\n" + ROWS.replace("Ness", "Wastani,5.331,0.047\nNess"), 5),
        (FILE + "Wastani,5.331,0.047\nScar,6.10,0.30\nLode,4.71,0.25", 7),
        (FILE + "Wastani,5.386,0.068\nUzito,5.331,0.047\nKati,5.34,0.09\nNne,5.36,0.08", 7),
        ("Value,u\n5.31,0.08\n5.52,0.14\n5.20,0.10\n5.56,0.20\n5.34,0.09\n5.331,0.047", 7),
        # With equal u, the estimate is the mean, and its uncertainty s / √n = √(10 / 3) / 2.
        ("Lab,Value,u\nPTB,1.00,0.10\nNPL,2.00,0.10\nLNE,4.00,0.10\nVSL,5.00,0.10\nDL,3,0.91", 6),
        (FILE + "Literature value,5.61,0.12", 7),
        (FILE + "V. ref.,5.61,0.12", 7),
        (with_column("Role", "guest|guest|guest|guest|reference value"), 6),
        ("Lab,Run 1,Run 2\nTarn,1.0,1.4\nHolm,1.2,1.3\nWyke,1.7,1.8\nWastani,1.3,1.5", 5),
    ],
)
def test_a_summary_in_any_place_and_layout_is_questioned(judge, text, row):
    assert judge(text).says(rf"rows? {row} \(")


def test_a_random_effects_mean_is_known_by_its_numbers(judge):
    # Q = 100, so tau² = 98 / (225 - 20625 / 225) = 0.735, and the weights are 1 / 0.745, 1 / 0.745
    # and 1 / 0.775. They give 1.987 with u = 0.502.
    text = "Lab,Value,u\nTarn,1.000,0.100\nHolm,2.000,0.100\nWyke,3.000,0.200\nWastani,1.987,0.502"
    assert judge(text).says("row 5 .'Wastani'.*random-effects")


def test_one_match_above_other_rows_drops_nothing(judge):
    assert len(judge(FILE + "Wastani,5.331,0.047\nScar,5.10,0.30").table) == 7


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Započteno", "PRAVDA|NEPRAVDA|PRAVDA|PRAVDA|PRAVDA"),
        ("Tila", "kelpaa|ei kelpaa|kelpaa|kelpaa|kelpaa"),
        ("Tila", "A|R|A|A|A"),
        ("Tila", "pass|fail|pass|pass|pass"),
        ("Tila", "-1|0|-1|-1|-1"),
        ("Primary method", "yes|no|yes|yes|yes"),
        ("Weight", "1|0|1|1|1"),
        ("Weight", "0.39|0|0.25|0.06|0.30"),
        ("Value for KCRV", "5.31||5.20|5.56|5.34"),
        ("Comment", "|Ausreißer nach dem Test von Grubbs|||"),
        ("Comment", "|leak in the line - do not use|||"),
    ],
)
def test_a_column_that_singles_out_a_row_is_questioned(judge, header, cells):
    outcome = judge(with_column(header, cells))
    assert outcome.column("lab") == LABS
    assert outcome.says(f"column '{header}'")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Tekniikka", "NAA|INAA|NAA|NAA|NAA"),
        ("Method", "absolute|relative|absolute|absolute|relative"),
        ("Estimator", "mean|median|mean|mean|mean"),
        ("Comment", "|no outliers were found|||"),
        ("Weight", "0.4|0.1|0.3|0.0|0.3"),
    ],
)
def test_a_column_that_only_describes_a_row_is_not(judge, header, cells):
    assert judge(with_column(header, cells)).said == []


@pytest.mark.parametrize("label", ["Holm※", "Holm^a", "~Holm", "Holm (a)", "Holm (hylätty)"])
def test_any_mark_on_a_name_is_questioned(judge, label):
    assert judge(FILE.replace("Holm", label)).says("Counted row 3")


@pytest.mark.parametrize("label", ["Holm a", "Holm^a", "Holm<sup>a</sup>"])
def test_a_letter_that_leads_to_a_footnote(judge, label):
    outcome = judge(FILE.replace("Holm", label) + "\na) not used for the mean")
    assert (outcome.column("lab"), outcome.column("include")) == (LABS, BUT_HOLM)


@pytest.mark.parametrize(
    "text",
    [
        FILE.replace("Ness", "Results not included in the KCRV\nNess"),
        FILE.replace("Ness", "Excluded:,,\nNess"),
        FILE.replace("Ness", "# withdrawn\nNess"),
        FILE + "\nThe KCRV rests on all results except those of Ness and Firth.",
    ],
)
def test_a_note_that_sets_rows_apart(judge, text):
    assert judge(text).says(r"Counted rows \d \('Ness'\), \d \('Firth'\) in")


@pytest.mark.parametrize("slip", ["LEAD", "Lead.", "Ｌｅａｄ"])
def test_a_measurand_that_is_spelled_in_two_ways_is_questioned(judge, slip):
    outcome = judge(f"Lab,Analyte,Value,u\nA,Lead,1.1,0.1\nB,Lead,1.4,0.2\nC,{slip},1.2,0.1\n")
    assert outcome.says(r"row 4 \('C'\) for another measurand")


def test_measurands_that_one_laboratory_tells_apart_by_case_are_two(judge):
    outcome = judge("Lab,Measurand,Value,u\nA,1 mW,1.1,0.1\nB,1 mW,1.4,0.2\nA,1 MW,1.2,0.1\n")
    assert outcome.column("measurand") == ["1 mW", "1 mW", "1 MW"]
    assert not outcome.said


def test_a_slip_in_one_part_of_a_measurands_name_is_questioned(judge):
    low = "A,Lead,low,1.1,0.1\nB,Lead,low,1.4,0.2\nC,LEAD,low,1.2,0.1\n"
    high = "A,Lead,high,8.1,0.1\nB,Lead,high,8.4,0.2\nC,Lead,high,8.2,0.1\n"
    assert judge("Lab,Analyte,Level,Value,u\n" + low + high).says("row 4 .* another measurand")
