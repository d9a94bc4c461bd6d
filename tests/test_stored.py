"""Whatever a release returned must, once stored, open in every later one."""

import importlib.machinery
import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import jax
import pandas as pd
import pytest
from sklearn.base import clone
from stored import write
from support import ignore_caveats, sample

import kcjax
from kcjax import GraybillDeal, _former
from kcjax._estimators.base import analysis_of
from kcjax._estimators.least_squares import circulation_of
from kcjax._estimators.linked import link_of
from kcjax._notices import Notice, Remedy

# GraybillDeal(coverage_factor=2) fitted to 10(3) and 15(4), in format 1. Never rewrite this.
FORMAT_1 = (
    b"ckcjax._estimators.fixed_weights\nGraybillDeal\n)R"
    b"(Vcoverage\nF0.95\nVcoverage_factor\nI2\nVdoe\nVmra\nVdark_uncertainty\nI01\n"
    b"Vuncertainty\nVmodel\nVn_draws\nI10000\nVrandom_state\nI0\nVuse_type_b\nI01\n"
    b"Vkcrv_\nF11.8\nVu_kcrv_\nF2.4\nVinterval_\n(F7.0\nF16.6\ntVdof_\nFinf\nVtau_\nF0.0\n"
    b"Vconverged_\nI01\n"
    b"V_stored\n(Vformat\nI1\n"
    b"Vparameters\n(Vcoverage\nF0.95\nVcoverage_factor\nI2\nVdoe\nVmra\nVdark_uncertainty\nI01\n"
    b"Vuncertainty\nVmodel\nVn_draws\nI10000\nVrandom_state\nI0\nVuse_type_b\nI01\nd"
    b"Vdata\n(Vcolumns\n(Vvalue\n(F10.0\nF15.0\nlVu\n(F3.0\nF4.0\nlVinclude\n(I01\nI01\nld"
    b"Vlabels\n(VPTB\nVNPL\nlVattrs\n(ddVnotes\n(lddb."
)


def test_format_1_opens():
    model = pickle.loads(FORMAT_1)
    assert model.kcrv_ == 11.8
    assert model.doe_["U_d"].to_dict() == pytest.approx({"PTB": 3.6, "NPL": 6.4})


def test_format_4_only_adds_to_format_1():
    model = GraybillDeal(coverage_factor=2).fit([10, 15], [3, 4], labels=["PTB", "NPL"])
    written, stored = model.__getstate__(), vars(pickle.loads(FORMAT_1))
    assert written.keys() >= stored.keys()
    parameters = written["_stored"]["parameters"]
    assert parameters.items() >= stored["_stored"]["parameters"].items()
    assert written["_stored"] == stored["_stored"] | {"format": 4, "parameters": parameters}


def test_a_later_format_is_refused():
    model = pickle.loads(FORMAT_1.replace(b"Vformat\nI1", b"Vformat\nI99"))
    with pytest.raises(ValueError, match="stored by a later kcjax"):
        model.summary()


# The release wrote these files, and results.json with what it found. Never rewrite them.
STORED = Path(__file__).parent / "stored"
RESULTS = json.loads((STORED / "results.json").read_text("utf-8"))


def opened(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", [name for name in RESULTS if name != "Median-mad"])
def test_every_estimator_opens_whole(name):
    model, then = opened(name), RESULTS[name]
    assert model.get_params().items() >= then["parameters"].items()
    assert (model.kcrv_, model.u_kcrv_, model.tau_) == (then["kcrv"], then["u_kcrv"], then["tau"])
    assert model.doe_["U_d"].tolist() == pytest.approx(then["U_d"], rel=1e-4)
    assert model.doe_["included"].to_dict() == {lab: lab != "F" for lab in "ABCDEF"}
    assert all(words in model.summary() for words in ("mg/kg", *then["notes"]))
    assert clone(model).get_params() == model.get_params()
    assert pickle.loads(pickle.dumps(model)).kcrv_ == then["kcrv"]


def test_a_median_gets_its_corrected_tau():
    model, then = opened("Median-mad"), RESULTS["Median-mad"]
    assert (model.kcrv_, model.u_kcrv_) == (then["kcrv"], then["u_kcrv"])
    # The MAD is 0.75, and the median u is 0.375.
    assert model.tau_ == pytest.approx(((1.4826 * 0.75) ** 2 - 0.375**2) ** 0.5)
    assert "was stored with τ = 1.1" in model.summary()


@ignore_caveats
def test_an_unfitted_estimator_opens_and_fits():
    model = opened("REML-unfitted")
    assert model.uncertainty == "delta"
    assert model.fit(sample()[:5]).kcrv_ == pytest.approx(RESULTS["REML"]["kcrv"], rel=1e-12)


def test_the_transformers_open():
    expanded = pd.DataFrame({"value": [1.0, 2.0], "U": [0.4, 0.6]}, index=["A", "B"])
    assert opened("FromExpanded").transform(expanded)["u"].tolist() == [0.2, 0.3]
    replicates = pd.DataFrame({"value": [1.0, 3.0, 4.0, 8.0]}, index=list("AABB"))
    assert opened("FromReplicates").transform(replicates)["u"].tolist() == pytest.approx([1, 2])


# Each release wrote its archive with stored/write.py.
def _examples():
    for path in sorted(STORED.glob("*.zip")):
        with zipfile.ZipFile(path) as archive:
            for name, then in json.loads(archive.read("results.json")).items():
                yield f"{path.stem}-{name}", (archive.read(f"{name}.pickle"), then)


EXAMPLES = dict(_examples())


def assert_shows(now, then):
    """Later releases may add keys. What is computed again may differ by rounding."""
    if isinstance(then, dict):
        for key, entry in then.items():
            assert_shows(now[key], entry)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_shows(*pair)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-9, nan_ok=True)
    else:
        assert now == then


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("kcjax"):
            assert "._" not in module
            assert name in importlib.import_module(module).__all__
        return super().find_class(module, name)


def stored_again(thing):
    return PublicOnly(io.BytesIO(pickle.dumps(thing))).load()


@ignore_caveats
@pytest.mark.parametrize("name", EXAMPLES)
def test_all_that_a_release_returned_opens_whole_and_is_stored_under_public_names(name):
    content, then = EXAMPLES[name]
    with jax.enable_x64(True):  # for JAX's own arrays, which the releases stored
        thing = pickle.loads(content)
    assert then["type"] in [kind.__name__ for kind in type(thing).__mro__]
    if "BayesianBOB" in name and "doe_" in then["shown"]:
        # Its table is simulated again, and the releases differ in their random numbers.
        del then["shown"]["doe_"]["data"]
    assert_shows(write.shown(thing), then["shown"])
    if isinstance(again := stored_again(thing), Exception):
        # Its remedies are spelled afresh.
        assert str(again).split(". ")[0] == str(thing).split(". ")[0]
    else:
        assert_shows(write.shown(again), then["shown"])


@ignore_caveats
def test_what_is_returned_today_names_nothing_private():
    # The opened examples above stand for every estimator, whose fits are slow to make.
    for _, thing in (*write.studies(), *write.inputs()):
        then = json.loads(json.dumps(write.shown(thing)))
        assert_shows(write.shown(stored_again(thing)), then)


def test_every_public_class_pickles_under_its_public_name():
    classes = [found for name in kcjax.__all__ if isinstance(found := getattr(kcjax, name), type)]
    assert stored_again(classes) == classes


def test_a_former_module_opens_before_anything_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).dof)"
    content = EXAMPLES["9842d37-GraybillDeal.consistency_"][0]
    assert int(subprocess.check_output([sys.executable, "-c", code], input=content)) == 4


def test_no_former_module_hides_a_real_one():
    for name in _former._MOVED:
        folder = Path(kcjax.__file__).parent.parent.joinpath(*name.split(".")[:-1])
        assert importlib.machinery.PathFinder.find_spec(name, [str(folder)]) is None


def test_the_axes_of_a_stored_figure_find_their_ticks():
    assert hasattr(pickle.loads(b"ckcjax.plot._scale\n_Ticks\n."), "tick_values")


def test_an_estimate_keeps_its_digits_in_single_precision():
    with jax.enable_x64(True):
        found = GraybillDeal().to_jax()(jax.numpy.full(6, 0.1), 1.0)
    assert float(stored_again(found).kcrv) == 0.1


@ignore_caveats
def test_a_stored_warning_keeps_its_remedies():
    notice = Notice("It is far out.", labs=["A"], remedies=[Remedy("Exclude it", exclude=("A",))])
    mean = GraybillDeal().fit(write.TABLE)
    linked = kcjax.link(mean, write.PLAIN.rename({"C": "X"}), correlation=0)
    circulation = kcjax.LeastSquares().fit(write.ROUND)
    for thing, held in ((mean, analysis_of), (linked, link_of), (circulation, circulation_of)):
        held(thing).notes.append(notice)
        assert held(stored_again(thing)).notes[-1].remedies == notice.remedies


def test_a_fitted_tree_lists_its_attributes():
    assert "leaf_" in dir(pickle.loads(EXAMPLES["7d6b06c-NISTDecisionTree"][0]))
