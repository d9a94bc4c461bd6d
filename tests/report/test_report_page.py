import base64
import hashlib
import html
import re
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from scipy import stats
from support import ignore_caveats

import kcjax
from kcjax import ConsensusWarning, DerSimonianLaird, GraybillDeal, Willink, read_results
from kcjax._estimators import METHODS
from kcjax._evaluation.methods import families
from kcjax._evaluation.statement import describe
from kcjax._kernels.tasks import Deviations
from kcjax._report import html as renderer

NAMES = ["<script>", "=1+1", "$x_1$", "[red]", "{{ 7 * 7 }}", "计量院"]


def written(model, folder, **options):
    model.report(folder / "report.html", **{"methods": [], **options})
    return (folder / "report.html").read_text(encoding="utf-8")


def words(markup):
    body = re.sub(r"</?(bdi|code|strong|a)\b[^>]*>", "", markup.partition("<body>")[2])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def pictures(markup):
    """Return the texts in each picture, by its title."""
    found = re.findall(r'<img alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', markup)
    return {
        title: {text.text for text in ElementTree.fromstring(base64.b64decode(svg)).iter()}
        for title, svg in found
    }


@pytest.fixture
def undrawn(monkeypatch):
    """Spare the drawing, for tests of the words."""
    monkeypatch.setattr(renderer, "image_address", lambda figure: "")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Two laboratories, for which τ = 7 and the mean is 5 with u = 5, and a third excluded."""
    folder = tmp_path_factory.mktemp("page")
    content = b"Lab,Value (g),u,include\nA,0,1,yes\nB,10,1,yes\nC,40,1,no\nD,n.d.,1,yes\n"
    (folder / "mass.csv").write_bytes(content)
    table = read_results(folder / "mass.csv", skip_unreadable=True)
    model = DerSimonianLaird(coverage_factor=2, random_state=4711).fit(table)
    methods = ["graybill-deal", "maximum-likelihood"]
    return written(model, folder, methods=methods), hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize(
    "expected",
    [
        "Reference value 5.0 g Standard uncertainty 5.0 g Expanded uncertainty (k = 2) 10 g",
        "Interval (k = 2) -5.0 to 15.0 g",
        "Dark uncertainty τ 7.0 g",
        "2 of 3 laboratories (excluded: C)",
        "exceeds its expanded uncertainty for C.",
        "more than their stated uncertainties explain",
        "Q = 50.0 (1 dof), p = 1.5e-12, Birge ratio 7.07",
        "I² = 98 %",
        "A 0 1 yes B 10 1 yes C 40 1 no",
        "A 0.0 1.0 -5 5.0 10 -0.50 50.0 %",
        "C 40.0 1.0 35 8.7 17 2.02 0.0 % excluded, |En| > 1",
        "A -10 20 -40 20 B 10 20 -30 20 C 40 20 30 20",
        "DerSimonian-Laird (this report) 5.0 5.0 -5.0 15.0 7.0",
        "Weighted mean (Graybill-Deal) 5.00 0.71 3.59 6.41 0",
        "needs a column with the replicates",
        "n.d.",
        "excess of Cochran's Q",
        "DerSimonian and Laird (1986)",
        "Coverage factor 2. A fixed k",
        "Seed 4711",
        "value column 'Value (g)'",
        f"kcjax {kcjax.__version__}",
    ],
)
def test_the_page_says(report, expected):
    assert expected in words(report[0])


def test_the_page_has_its_plots_and_digest_and_needs_nothing_else(report):
    markup, digest = report
    assert f"SHA-256 of the file {digest}" in words(markup)
    assert len(pictures(markup)) == 4
    assert {"Weighted mean (Graybill-Deal)", "not applicable"} <= pictures(markup)[
        "Methods side by side"
    ]
    assert all(a.startswith(("data:", "#")) for a in re.findall(r'(?:src|href)="([^"]*)', markup))
    assert not re.search(r"url\(|@import|<link|<script", markup)


@ignore_caveats
def test_text_stays_text_whatever_the_users_matplotlib_settings(tmp_path):
    labels = [*NAMES, "esc\x1b\uffff\u202e\udc80"]
    model = GraybillDeal().fit(np.arange(7.0), 1.0, labels=labels)
    markup = written(model, tmp_path)
    shown = {*NAMES, r"esc\x1b\uffff\u202e\udc80"}
    assert "<script" not in markup
    assert all(name in words(markup) for name in shown)
    assert set(NAMES) <= pictures(markup)["Results and reference value"]
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        assert written(model, tmp_path) == markup
        assert mpl.rcParams["font.size"] == 30


def test_with_a_warning_the_opening_is_no_clean_bill(tmp_path, undrawn):
    with pytest.warns(ConsensusWarning, match="spacings"):
        model = GraybillDeal().fit([429228004229873.25, 429228004229873.5], 0.2)
    opening = words(
        "<body>" + written(model, tmp_path).partition('class="headline"')[2].split("</table>")[1]
    )
    assert opening.startswith("Do not rely on these figures")
    assert not re.search("No degree of equivalence exceeds|no warning", opening)


def test_an_assumed_tau_and_independent_differences_are_said_to_be(tmp_path, undrawn):
    text = words(written(GraybillDeal(doe="independent").fit([1.0, 2.0], 1.0), tmp_path))
    assert "Dark uncertainty τ assumed to be 0" in text
    assert "taken as independent of the reference value" in text
    text = words(written(DerSimonianLaird().fit([1.0, 2.0], 1.0), tmp_path))
    assert not re.search("assume[ds] (that there|to be)|taken as independent of the", text)


def test_a_likelihood_gets_its_profile(tmp_path):
    markup = written(Willink().fit([0.0, 10.0], [3.0, 3.0]), tmp_path)
    assert "Estimate of τ" in pictures(markup)["Profile likelihood of the dark uncertainty"]


class Vague(GraybillDeal):
    """A method with no variance, which says so late."""

    posterior_ = stats.cauchy(1.5)

    def _headline(self, analysis, found):
        return found._replace(u_kcrv=np.inf, bounds=self.posterior_.interval(0.95))

    def _deviations(self, analysis):
        analysis.warn("The variance of d does not exist.")
        return Deviations(np.array([-0.5, 0.5]), np.full(2, np.inf), None)


def test_a_new_method_needs_nothing_but_its_class(tmp_path):
    model = Vague().fit([1.0, 2.0], 1.0)
    with pytest.warns(ConsensusWarning, match="does not exist"):
        markup = written(model, tmp_path)
    assert "Warnings The variance of d does not exist." in words(markup)
    assert "Standard uncertainty ∞" in words(markup)
    assert "A method with no variance, which says so late." in words(markup)
    assert "Posterior density of the measurand" in pictures(markup)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_states_itself_its_source_and_its_parameters(method):
    statement = describe(method)
    assert method.__doc__.strip().startswith(statement.paragraphs[0][:30])
    unpublished = "no publication behind it" in " ".join(statement.paragraphs)
    assert unpublished or re.search(r"\(\d{4}\)", " ".join(statement.references))
    explained = {name for name, meaning in statement.meanings.items() if meaning}
    assert explained >= set(method().get_params())


def test_the_report_is_of_the_fit_as_it_was_made(tmp_path, undrawn):
    with pytest.warns(ConsensusWarning, match="spacings"):
        model = GraybillDeal(random_state=None).fit([429228004229873.25, 429228004229873.5], 0.2)
    text = words(written(model.set_params(coverage=0.5), tmp_path))
    assert "Coverage probability 0.95" in text
    assert re.search(r"Seed \d+", text)
    assert "floating-point spacings" in text
    assert "2 429228004229873.5 0.2" in text


@pytest.mark.filterwarnings("ignore:The results agree so much better")
@pytest.mark.parametrize(("second", "given"), [(0.001, False), (10.0, True)])
@ignore_caveats
def test_an_empty_interval_for_tau_is_not_printed(tmp_path, undrawn, second, given):
    markup = written(DerSimonianLaird().fit([0.0, second], 1.0), tmp_path)
    assert ("Interval for τ" in markup) == given


@ignore_caveats
def test_a_power_of_ten_does_not_run_on_from_a_number(tmp_path, undrawn):
    text = words(written(DerSimonianLaird().fit(kcjax.datasets.load("gravitation_1998")), tmp_path))
    assert "6.6796 × 1e-11" in text
    assert not re.search(r"\d 1e-11", text)


def test_data_from_no_file_have_a_digest_of_their_own(tmp_path, undrawn):
    text = words(written(GraybillDeal().fit([1.0, 2.5], 0.5, labels=["A", "B"]), tmp_path))
    data = b'[{"include": [true, true], "lab": ["A", "B"], "u": [0.5, 0.5], "value": [1.0, 2.5]}]'
    assert f"SHA-256 of the data {hashlib.sha256(data).hexdigest()}" in text
    assert "of the file" not in text


@ignore_caveats
def test_a_wide_bilateral_table_is_cut_into_blocks_that_hold_every_pair(tmp_path, undrawn):
    labels = [f"Institute number {row}" for row in range(1, 21)]
    markup = written(GraybillDeal().fit(np.arange(20.0), 1.0, labels=labels), tmp_path)
    blocks = re.findall(r'<table class="figures matrix">.*?</table>', markup, re.DOTALL)
    assert len(blocks) > 1
    assert re.findall(r'colspan="2">\[(\d+)]', markup) == [str(row) for row in range(1, 21)]
    first_row = "".join(re.findall(r"\[1] Institute number 1</td>(.*)", "".join(blocks)))
    assert re.findall(r">(-[\d.]+)<", first_row) == [f"-{d}.0" for d in range(1, 20)]


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        (1, "too few results to test"),
        (60, "The 1,770 pairs are too many to print"),
        (2001, "left out, since there are more than 300 laboratories"),
    ],
)
@ignore_caveats
def test_no_bilateral_table_for_one_laboratory_or_too_many(tmp_path, undrawn, count, expected):
    markup = written(GraybillDeal().fit(np.arange(float(count)), 1.0), tmp_path)
    assert expected in words(markup)
    assert "figures matrix" not in markup


@pytest.mark.parametrize("method", [method for kind in families().values() for method in kind])
def test_no_method_states_itself_in_code(method):
    statement = describe(method)
    text = " ".join([*statement.paragraphs, *statement.references, *statement.meanings.values()])
    assert re.findall(r"``.*?``|\b(?:True|False)\b|\w+_\b", text) == []


def test_a_report_on_a_wild_result_holds_no_code_before_its_last_section(tmp_path, undrawn):
    with pytest.warns(ConsensusWarning, match="include=False"):
        model = DerSimonianLaird().fit([10.0, 10.1, 9.9, 10.05, 104.0], 0.1)
    text = words(written(model, tmp_path, methods=["graybill-deal", "fairweather"]))
    assert "Exclude" in text
    assert not re.findall(r"\w=\w|\w_\b|--\w|[a-z][A-Z]\w+Laird", text.partition("Reproducing")[0])


@ignore_caveats
def test_what_looks_contradictory_is_explained(tmp_path, undrawn):
    # The moment estimate follows the two precise results, and the interval the scattered rest.
    model = DerSimonianLaird().fit([0.0, 0.0, 30, -30, 25, -25], [0.1, 0.1, 5, 5, 5, 5])
    assert model.tau_ < model.tau_interval_[0]
    assert "τ lies outside it" in words(written(model, tmp_path))
    model = DerSimonianLaird(calibrated=True).fit(
        [-9.0, 9.0, *np.linspace(-1, 1, 12)], [0.1, 0.1, *[1] * 12]
    )
    assert model.U_kcrv_ < 1.96 * model.u_kcrv_
    assert "less than 1.96 times u" in model.summary()
