"""Encodings, separators, and whatever surrounds the table."""

import hashlib
import io
import pickle
import subprocess
import sys

import pytest

from kcjax._files import ReadError, read_results, source

CLEAN = "lab,value,u\nNA,34.3,1.03\n007,-2.9,0.69\nMétro,1034.53,0.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "markdown": "```\n" + CLEAN.replace(",", "|").replace("NA", "|---|---|\nNA") + "```\n",
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "Lab name  Result   Std. unc.\nNA   34.3   1.03\n007  -2.9  0.69\n"
    "Métro  1 034.53  0.5",
    "decimal comma": GERMAN,
    "decimal comma and tabs": GERMAN.replace(";", "\t"),
    "decimal comma and spaces": GERMAN.replace(";", " "),
    "quoted": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "thousands": GERMAN.replace("1034", "1.034"),
    "separator line": "sep=;\n" + GERMAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "padding": CLEAN.replace(",", " \u00a0, "),
    "case": CLEAN.replace("lab,value", " LAB , VALUE "),
    "titles": "Results\nRound 2; final, revised\nDate:,2024\n\n" + CLEAN,
    "title that names columns": "Results, participants\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},,\n" for line in CLEAN.splitlines()),
    "notes": CLEAN + "Note: dry mass, as reported\n\nChecked twice\nDate:,2024\n",
    "comment": CLEAN.replace("007", "# second batch\n007"),
    "summary": CLEAN + "Mean,355.3,340\n",
    "unnamed labels": CLEAN.removeprefix("lab"),
    "header on two lines": CLEAN.replace(",u\n", ',"Standard\nuncertainty"\n'),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_table(read, assert_clean, form):
    assert_clean(read(FORMS[form].encode()))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, assert_clean, encoding):
    assert_clean(read(CLEAN.encode(encoding)))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Всероссийский институт метрологии"),
        ("cp932", "計量標準総合センター"),
        ("cp1251", "ВНИИМ"),
        ("cp1251", "БелГИМ"),
        ("cp936", "中国计量院"),
        ("cp949", "한국표준과학연구원"),
    ],
)
def test_other_scripts_are_detected_and_the_guess_is_noted(read, encoding, name):
    table = read(f"lab,value,u\n{name},1,2\n".encode(encoding))
    assert list(table.index) == [name]
    assert encoding in table.attrs["notes"][0]


@pytest.mark.parametrize("name", ["Köln ±µ°", "Ação «é»"])
def test_western_accents_are_not_taken_for_another_script(read, name):
    assert read(f"lab,x,u\n{name},1,2".encode("cp1252")).index[0] == name


def test_encoding_option(read):
    assert read("lab,x,u\nČMI,1,2".encode("cp1250"), encoding="cp1250").index[0] == "ČMI"


def test_all_that_is_ignored_is_noted(read):
    text = "Lead\nlab,x,u,Town\nA,1,2,Bern\nKCRV,1,2\n\nChecked twice\n"
    notes = " ".join(read(text).attrs["notes"])
    for ignored in ("Lead", "Town", "KCRV", "Checked twice"):
        assert ignored in notes


def test_path_and_provenance(tmp_path, assert_clean):
    file = tmp_path / "round 2.csv"
    file.write_bytes(CLEAN.encode("utf-16"))
    table = pickle.loads(pickle.dumps(read_results(file)))
    assert_clean(table)
    assert table.attrs.pop("reported")
    assert table.attrs == {
        "source": "round 2.csv",
        "sha256": hashlib.sha256(file.read_bytes()).hexdigest(),
        "read_as": {"lab": "column 'lab'", "value": "column 'value'", "u": "column 'u'"},
        "notes": [],
    }


def test_standard_input(monkeypatch, assert_clean):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert_clean(read_results("-"))


def test_without_names_or_header(read, assert_clean):
    assert list(read("x,u\n1,2\n3,4").index) == ["1", "2"]
    bare = CLEAN.partition("\n")[2]
    assert_clean(read(bare, k=1))
    with pytest.raises(ReadError, match="k=1"):
        read(bare)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("lab,value,u\n", "no results"),
        ("1,5\n1,7\n", "no column of values"),
        ("lab x u\nLab 1 34.3 1.0\n", "4 cells under 3"),
        ("lab,x,u\nA,1,2\n\nB,3.4 mg,0.1 mg\n", "row 4.*'3.4 mg'"),
        ("lab,x,u\nA,1,2\n*B,3.4x,0.1\n", "row 3.*'3.4x'"),
        ("lab,x,u\nA,1,2\nCentral Office of Measures,,\n", "row 3.*empty"),
        ("lab,x,u\nÉté é,1,2\n".encode() + b"B\xe9,1,2", "UTF-8, but row 3"),
        ("Labor;Gehalt\nA;1", "'Gehalt'.*columns="),
        ("lab,value,u\nA,34,3,1,0\n", "row 2.*5 cells under 3"),
        ("lab,value,u,,\nA,34,3,1,0\n", "row 2.*5 cells under 3"),
        ("value\tu\n1\t34.3\t1.0\n", "3 cells under 2"),
        ("lab x u dof\nA 1 2 3\nB 1 3\n", "row 3.*3 cells"),
        ('lab,value,u\n"A,1,2\nB,3,4\nC",5,6\n', "Row 2.*quotation"),
        ("lab,x (g),u\nA,1,2\n\nlab,x (kg),u\nB,1,2\n", "Row 4.*second table"),
        ("lab,value,u\nA,1,2\nB,,\n", r"row 3 \(B\).*empty"),
        ("lab,value,u\nA,1,2\nB\n", r"row 3 \(B\).*empty"),
        ("lab,value,u\nA,1,2\n\nB,n.d.,\n", "row 4.*'n.d.'"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "neither text"),
        (b"\xef\xbb\xbflab\xff", "not valid utf-8"),
    ],
)
def test_bad_files(read, content, message):
    with pytest.raises(ReadError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "positive"),
        ({"k": "2"}, "positive"),
        ({"decimal": ";"}, "decimal must be"),
        ({"sheet": "A"}, "not a workbook"),
        ({"encoding": "klingon"}, "Unknown text encoding"),
        ({"columns": {"Messwert": "value"}}, "Unknown field"),
        ({"columns": {"dof": "FG"}}, "no column 'FG'"),
        ({"columns": {"value": "u", "u": "u"}}, "two fields"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(ReadError, match=message):
        read(CLEAN.encode(), **options)


def test_size_limit(tmp_path, monkeypatch, read):
    file = tmp_path / "large.csv"
    with file.open("wb") as stream:
        stream.truncate(100_000_001)
    with pytest.raises(ReadError, match="100 MB"):
        read_results(file)
    monkeypatch.setattr(source, "MAX_BYTES", 20)
    with pytest.raises(ReadError, match="above the limit"):
        read(CLEAN)


def test_plain_text_needs_no_heavy_import():
    script = (
        "import sys; from kcjax._files import read_results; read_results('-'); "
        "heavy = {'jax', 'sklearn', 'openpyxl', 'python_calamine', 'charset_normalizer'}; "
        "print(sorted(heavy & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script], input=CLEAN.encode(), capture_output=True)
    assert run.stdout.strip() == b"[]", run.stderr


NCB = "NICOB version=1.3\nlablabels=A-1, -B, C\nmean=1.5, -2.25,3\nse=0.1, 0.2, 0.3\n"


def test_consensus_builder(read):
    table = read(NCB + "df=4, Inf, 9\nunits=mg/kg\ncoverage=0.95\n")
    assert list(table.index) == ["A-1", "B", "C"]
    assert table.to_dict("list") == {
        "value": [1.5, -2.25, 3],
        "u": [0.1, 0.2, 0.3],
        "dof": [4, float("inf"), 9],
        "include": [True, False, True],
    }
    assert table.attrs["unit"] == "mg/kg"
    assert "dof" not in read(NCB + "df=\nunits=\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NCB + "df=4, 9", "df has 2"),
        (NCB + "se=1,2,3", "two 'se='"),
        (NCB.replace("se=", "sd="), "'se='"),
        (NCB.replace("0.3", "n.d."), "row 3.*'n.d.'"),
    ],
)
def test_bad_consensus_builder_files(read, text, message):
    with pytest.raises(ReadError, match=message):
        read(text)


def test_consensus_builder_labels_are_all_laboratories(read):
    assert list(read(NCB.replace("C\n", "Median\n")).index) == ["A-1", "B", "Median"]


def test_decision_tree(read):
    table = read("Laboratory,MeasuredValues,StdUnc,DegreesOfFreedom\nLab 1,-1.5,0.25,10\n")
    assert table.loc["Lab 1"].to_dict() == {"value": -1.5, "u": 0.25, "dof": 10}
