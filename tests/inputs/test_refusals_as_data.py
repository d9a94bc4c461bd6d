"""What the command line and the page can provoke is said without code, and its remedies cure it."""

import re

import numpy as np
import pandas as pd
import pytest
from support import ignore_caveats

import kcjax
from kcjax import DerSimonianLaird, GraybillDeal, LeastSquares, LinearPool
from kcjax._estimators.base import analysis_of
from kcjax._notices import as_notice

pytestmark = ignore_caveats
CODE = re.compile(r"\w=|[a-z]_|--|[a-z][A-Z][a-z]+\(|GraybillDeal|LeastSquares|inf\)|mapping")
TABLE = pd.DataFrame({"value": [1.0, 2.0, 1.5, 1.2], "u": 0.5}, list("ABCD"))
AGAIN = TABLE.set_axis(list("ABCA"))


def refusal(model, table, **keywords):
    with pytest.raises(ValueError) as caught:
        model.fit(table, **keywords)
    return as_notice(caught.value)


@pytest.mark.parametrize(
    ("model", "table"),
    [
        (GraybillDeal(), AGAIN),
        (LeastSquares(drift=True), AGAIN),
        (LeastSquares(drift=True), AGAIN.assign(date=1)),
        (LeastSquares(drift=True), AGAIN.assign(date=[0, 1, np.nan, 3])),
        (LeastSquares(drift=True, epoch="2024-03-31"), AGAIN.assign(date=range(4))),
        (LeastSquares(drift=True, weights="equal"), TABLE.assign(date=range(4))),
        (LeastSquares(weights="equal"), TABLE.assign(artefact=list("xxyy"))),
    ],
)
def test_the_remedy_of_a_refusal_gives_a_fit(model, table):
    notice = refusal(model, table)
    assert not CODE.search(notice.spelled("plain"))
    (remedy,) = notice.remedies
    cured = getattr(kcjax, remedy.method)() if remedy.method else model
    assert np.isfinite(cured.set_params(**remedy.parameters).fit(table).kcrv_)


@pytest.mark.parametrize(
    ("model", "parameter", "words"),
    [
        (GraybillDeal(coverage=95), "coverage", "must be a number above 0 and below 1, not 95"),
        (GraybillDeal(coverage_factor="1,960"), "coverage_factor", "thousands or decimals"),
        (GraybillDeal(dark_uncertainty=3), "dark_uncertainty", "must be yes or no"),
        (LinearPool(weights={"A": -1}), "weights", "for 'A' must be a number of at least 0"),
        (LinearPool(weights=[1]), "weights", "Lab A: 1"),
        (LeastSquares(epoch="soon"), "epoch", "a number or a date"),
    ],
)
def test_a_refusal_says_which_parameter_is_at_fault(model, parameter, words):
    notice = refusal(model, TABLE)
    assert notice.parameter == parameter
    assert words in notice.cause()
    assert not CODE.search(notice.cause())


def test_bad_results_are_named_without_code():
    for table in (TABLE.assign(type_b=0.7), TABLE.assign(n=1)):
        notice = refusal(GraybillDeal(), table)
        assert notice.labs == ("A",)
        assert not CODE.search(notice.cause())
    for table in (TABLE, TABLE.assign(shared_scale=0.1)):
        notice = refusal(GraybillDeal(), table, correlation={("A", "Z"): 0.5})
        assert not CODE.search(notice.cause())
        assert "--correlation" in notice.spelled("terminal")


def test_several_artefacts_point_to_a_circulation():
    (note,) = analysis_of(DerSimonianLaird().fit(TABLE.assign(artefact=list("xxyy")))).notes
    assert [remedy.method for remedy in note.remedies] == ["LeastSquares"]


def test_a_comparison_of_methods_keeps_its_notices():
    attrs = kcjax.compare(TABLE, methods=[GraybillDeal(), kcjax.Fairweather()]).copy().attrs
    assert attrs["verdict"].cause() == "Only Weighted mean (Graybill-Deal) has a score."
    assert attrs["titles"]["GraybillDeal"].cause() == "Weighted mean (Graybill-Deal)"
    assert attrs["notices"]["Fairweather"][0].cause().startswith("Not applicable: ")
