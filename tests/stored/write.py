"""Store an example of all that the public interface returns, with what each example shows.

Run this once with each release on the path, as ``python write.py RELEASE.zip``. Never rewrite the
file of an earlier release.
"""

import dataclasses
import io
import json
import pickle
import sys
import warnings
import zipfile

import jax
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import kcjax
from kcjax import designs

TABLE = pd.DataFrame(
    {
        "value": [10.1, 9.4, 10.9, 11.6, 9.9, 14.0],
        "u": [0.3, 0.4, 0.35, 0.5, 0.25, 0.6],
        "type_b": 0.1,
        "n": [5, 6, 8, 7, 9, 5],
        "include": [True] * 5 + [False],
    },
    index=list("ABCDEF"),
)
TABLE.attrs["unit"] = "mg/kg"
PLAIN = TABLE[["value", "u"]]
ROUND = pd.DataFrame(
    {"date": [0, 1, 2, 3], "value": [10.0, 11.3, 11.1, 12.0], "u": 0.5, "type_b": 0.4},
    index=["A", "B", "C", "A"],
)
PARAMETERS = {"AssignedValue": {"value": 10.0, "u": 0.1}, "BayesianBOB": {"n_draws": 1000}}


def raised(function, *arguments):
    try:
        function(*arguments)
    except ValueError as error:
        return error
    raise AssertionError("nothing was raised")


def estimators():
    for name in kcjax.__all__:
        kind = getattr(kcjax, name)
        if not (isinstance(kind, type) and issubclass(kind, BaseEstimator)):
            continue
        yield f"{name}-unfitted", kind(**PARAMETERS.get(name, {}))
        if name.startswith("From"):
            continue
        model = kind(**PARAMETERS.get(name, {})).fit(ROUND if name == "LeastSquares" else TABLE)
        yield name, model
        if name in ("DerSimonianLaird", "LeastSquares"):
            yield f"{name}.summary", model.summary()
        for attribute in dir(kind):
            # Every method's degrees of equivalence are a table of the same kind.
            common = hasattr(kcjax.GraybillDeal, attribute) and name != "GraybillDeal"
            if attribute[0] != "_" == attribute[-1] and not common:
                found = getattr(model, attribute, None)
                if not isinstance(found, float | None):
                    yield f"{name}.{attribute}", found


def studies():
    mean = kcjax.GraybillDeal()
    with jax.enable_x64(True):
        yield "to_jax", mean.to_jax()(PLAIN["value"].to_numpy(), PLAIN["u"].to_numpy())
    yield "fit_batch", kcjax.fit_batch(mean, PLAIN[["value"]].T, PLAIN["u"])
    long = pd.concat([TABLE.assign(measurand="Pb"), TABLE[:4].assign(measurand="Cd")])
    yield "fit_groups", kcjax.fit_groups(mean, long)
    yield "compare", kcjax.compare(TABLE, methods=[mean, kcjax.DerSimonianLaird()])
    yield "simulate", kcjax.simulate([mean], designs.Rukhin(p=5), n_trials=20)
    yield "equivalence_test", kcjax.equivalence_test(mean.fit(TABLE), n_draws=20)
    for name in ("Rukhin", "RukhinPossolo", "RukhinSedransk"):
        yield name, getattr(designs, name)(p=4, tau=1.0)
    yield "LikeTable", designs.LikeTable(TABLE, tau=0.5)
    yield "LikeTable-plain", designs.LikeTable(PLAIN.to_numpy())
    # A design that was used has kept more.
    (used := designs.LikeTable(TABLE)).draw(1, np.random.default_rng(0))
    yield "LikeTable-used", used
    if not hasattr(kcjax, "link"):
        return
    tied = {("A", "B"): 0.5}
    yield "LikeTable-correlated", designs.LikeTable(PLAIN, correlation=tied)
    yield "LikeTable-shared", designs.LikeTable(PLAIN.assign(shared_scale=0.1))
    yield "GraybillDeal-correlated", kcjax.GraybillDeal().fit(PLAIN, correlation=tied)
    yield "SupraBayes-correlated", kcjax.SupraBayes(a=1).fit(PLAIN, correlation=tied).posterior_
    yield "fit_groups-rule", kcjax.fit_groups(kcjax.LargestConsistentSubset(), long)
    found = kcjax.diagnose(mean.fit(TABLE), n_trials=50)
    yield from {"diagnose": found, "diagnose.summary": found.summary()}.items()
    regional = pd.DataFrame({"value": [1.0, 0.4, 1.5], "u": 0.4}, index=["A", "B", "X"])
    linked = kcjax.link(mean, regional, correlation=0.3)
    yield from {"link": linked, "link.summary": linked.summary()}.items()
    yield "link-circulation", kcjax.link(kcjax.LeastSquares().fit(ROUND), regional, correlation=0)
    with jax.enable_x64(True):
        yield "LeastSquares.to_jax", kcjax.LeastSquares().to_jax()(np.array([1.0, 2.0]), 0.5)
    pairs = io.StringIO("lab,A,B\nA,1,0.5\nB,0.5,1\n")
    yield "read_correlation", kcjax.read_correlation(pairs)


def inputs():
    import openpyxl

    yield "datasets.load", kcjax.datasets.load("ccqm_k25_pcb28")
    rows = [("lab", "value (g)", "u (g)"), ("A", 1.0, 0.1), (7, 1.2, 0.2), ("Mean", 1.1, 0.1)]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    yield "read_results", (table := kcjax.read_results(io.StringIO(text)))
    yield "GraybillDeal-read", kcjax.GraybillDeal().fit(table)
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    yield "read_results-xlsx", kcjax.read_results(io.BytesIO(file.getvalue()))
    yield "ReadError", raised(kcjax.read_results, io.StringIO("lab,value,U\nA,1,1\nB,2,1\n"))
    yield "ValueError", raised(kcjax.GraybillDeal().fit, [1, 2], [1, -1])
    yield "ValueError-choice", raised(kcjax.GraybillDeal(doe="other").fit, TABLE)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", kcjax.ConsensusWarning)
        kcjax.GraybillDeal().fit([1e15, 1e15 + 1], 1.0)
    yield "ConsensusWarning", next(w.message for w in caught if "Consensus" in w.category.__name__)


def examples():
    for source in (estimators, studies, inputs):
        yield from source()


def shown(thing):
    """Use something as its owner would, and return what that shows, in JSON's types."""
    if isinstance(thing, BaseEstimator):
        found = thing.get_params() | {k: v for k, v in vars(thing).items() if k[-1] == "_"}
        if "kcrv_" in found:
            found["doe_"] = thing.doe_[["value", "u", "included", "d"]].to_dict("split")
        return shown(found)
    if isinstance(thing, pd.DataFrame):
        return shown(thing.to_dict("split") | {"attrs": thing.attrs})
    if isinstance(thing, Exception):
        return {"text": str(thing)}
    if hasattr(thing, "ppf"):
        points = thing.ppf([0.1, 0.5, 0.9])
        return shown([points, thing.pdf(points), thing.cdf(points), thing.rvs(3, random_state=0)])
    if hasattr(thing, "draw"):
        drawn = thing.draw(2, np.random.default_rng(0))
        return shown({"repr": repr(thing), "values": np.asarray(drawn["values"])})
    if hasattr(thing, "u_offset"):
        names = ("doe", "offset", "u_offset", "weights", "consistency")
        return shown({name: getattr(thing, name) for name in names})
    if hasattr(thing, "to_frame"):
        return shown(thing.to_frame())
    if dataclasses.is_dataclass(thing):
        return shown({k: v for k, v in vars(thing).items() if k[0] != "_"})
    if hasattr(thing, "_asdict"):
        return shown(thing._asdict())
    if hasattr(thing, "_repr_html_"):
        return [repr(thing), thing._repr_html_()]
    if isinstance(thing, dict):
        return {str(key): shown(entry) for key, entry in thing.items()}
    if isinstance(thing, list | tuple):
        return [shown(entry) for entry in thing]
    return thing.tolist() if hasattr(thing, "tolist") else thing


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with zipfile.ZipFile(sys.argv[1], "x", zipfile.ZIP_DEFLATED) as archive:
        results = {}
        for name, example in examples():
            archive.writestr(f"{name}.pickle", pickle.dumps(example))
            results[name] = {"type": type(example).__name__, "shown": shown(example)}
        archive.writestr("results.json", json.dumps(results))
