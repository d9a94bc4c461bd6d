"""What LeastSquares accepts, refuses and warns of."""

import numpy as np
import pandas as pd
import pytest
from circulations import two_loops
from support import ignore_caveats

from kcjax import ConsensusWarning, LeastSquares

LOOPS = two_loops()
SOUND = {"drift": True, "tau": 0.5}


def changed(column, row, entry):
    entries = LOOPS[column].tolist()
    entries[row] = entry
    return LOOPS.assign(**{column: entries})


def apart():
    """The second loop has a pilot of its own, and B is in the first alone."""
    return LOOPS.set_axis(list("PABPCPQDEQGFQ"))


@pytest.mark.parametrize(
    ("settings", "table", "words"),
    [
        ({}, changed("u", 3, -1.0), r"laboratory 'P' \(row 4 of the results\): u is -1.0"),
        ({}, changed("value", 2, "n/a"), r"'B' \(row 3 .*value is 'n/a'"),
        ({}, changed("type_b", 1, 0.6), "'A'.*type_b is 0.6, which exceeds u"),
        ({}, changed("u", 1, 1e9), "'A'.*times the smallest uncertainty"),
        ({}, changed("artefact", 4, None), "row 5 of the results has no artefact"),
        ({}, LOOPS.set_axis([*"PABPCPPDEPBF", " "]), "row 13 of the results has no laboratory"),
        ({}, LOOPS.assign(shared_x=0.35), "'P'.*shared parts.*exceeds u"),
        ({}, LOOPS.assign(type_b=LOOPS["u"]), "type_b equals u in several rows of 'P', 'B'"),
        ({}, LOOPS.assign(measurand=[*"abcabcabcabca"]), "several measurands"),
        ({}, LOOPS.assign(unit=["mg"] * 6 + ["g"] * 7), "several units"),
        ({}, LOOPS.assign(include=LOOPS["artefact"] == "X"), "no result for artefact 'Y'"),
        ({}, LOOPS[:0], "there are no laboratories"),
        ({}, pd.concat([LOOPS] * 154), "limited to 2,000 rows.*2,002"),
        ({"weights": "equal"}, apart(), "no chain .* joins artefact 'Y' to artefact 'X'"),
        ({"weights": dict.fromkeys("PABCDEF", 0)}, LOOPS, "weights are 0 for every"),
        ({"drift": True}, LOOPS.drop(columns="date"), "needs a column 'date'"),
        ({"drift": True}, changed("date", 1, None), r"'A' \(row 2 .* has no date"),
        ({"drift": True}, changed("date", 1, "03/04/2024"), "'A'.*'03/04/2024'.*read_results"),
        ({"drift": True}, changed("date", 1, np.inf), "'A'.*finite number"),
        ({"drift": True}, changed("date", 1, "2024-03-04"), "among calendar dates"),
        ({"drift": True}, LOOPS.assign(date=[*range(6), *[1] * 7]), "drift of artefact 'Y'"),
        ({"drift": True, "weights": "equal"}, LOOPS.iloc[[0, 1, 2, 3, 6, 7]], "of artefact 'Y': w"),
        ({"drift": True, "epoch": "2024-01-01"}, LOOPS, "the dates are numbers"),
        ({"tau": "reml"}, LOOPS.loc[["P"]], "nothing to estimate from"),
        ({"tau": "ml"}, LOOPS, "tau must be a number from 0, or 'reml'"),
        ({"tau": -1}, LOOPS, "tau must be"),
        ({"epoch": "soon"}, LOOPS, "epoch must be"),
        ({"weights": "inverse"}, LOOPS, "weights must be one of"),
        ({"weights": {"P": -1}}, LOOPS, r"weights\['P'\] must be"),
    ],
    ids=lambda item: item[:40] if isinstance(item, str) else "",
)
def test_errors_name_their_cause(settings, table, words):
    with pytest.raises(ValueError, match=words):
        LeastSquares(**settings).fit(table)


@ignore_caveats
def test_a_drift_that_every_laboratory_s_bias_could_mimic_is_refused():
    """Each measures both artefacts on one day, so the difference drifts visibly and the sum not."""
    columns = {"artefact": list("XYXYXY"), "date": [0, 0, 1, 1, 2, 2], "value": 1.0, "u": 0.2}
    table = pd.DataFrame(columns, index=list("AABBCC")).assign(type_b=0.1)
    assert LeastSquares(drift=True).fit(table).artefacts_["slope"].tolist() == [0, 0]
    with pytest.raises(ValueError, match="drift of artefacts 'X', 'Y'"):
        LeastSquares(drift=True, weights="equal").fit(table)


def test_a_correlation_matrix_is_refused_by_name():
    with pytest.raises(ValueError, match=r"cannot use correlation.*shared_"):
        LeastSquares().fit(LOOPS, correlation={("P", "A"): 0.5})


def test_the_reader_s_question_on_dates_is_passed_on():
    table = LOOPS.drop(columns="date")
    table.attrs["unread_date"] = "Give --date-order."
    with pytest.raises(ValueError, match="could not be read: Give --date-order"):
        LeastSquares(drift=True).fit(table)


@pytest.mark.parametrize(
    ("settings", "table", "words"),
    [
        (SOUND, LOOPS.drop(columns="type_b"), "several results from 'P', 'B' and no Type B"),
        (SOUND, LOOPS.assign(shared_x=0.28), "shared parts of 'P' exceed type_b"),
        (SOUND, LOOPS.set_axis(["p.", *"ABPCPPDEPBFP"]), "'p.', 'P' count as different lab"),
        (SOUND, LOOPS.reset_index(drop=True), "no laboratory names"),
        (SOUND | {"u_transfer": 1}, LOOPS.assign(date=20240101 + np.arange(13)), "as plain numb"),
        ({"u_transfer": 5}, LOOPS.rename(columns={"artefact": "Loop"}), "Should it be 'artefact'"),
        ({"u_transfer": 1}, changed("date", 1, "soon"), "dates could not be read"),
        ({"u_transfer": 1, "epoch": 1}, LOOPS, "epoch was not used"),
        (SOUND | {"weights": {"p": 0}}, LOOPS, "weights lists 'p'"),
        (SOUND | {"weights": {"A": 0.5, "B": 0.5}}, LOOPS, "does not list 'P', 'C'"),
        ({"u_transfer": 1}, changed("artefact", 4, "Z"), "of 'C' is 0 by construction"),
        ({}, LOOPS, "scatter more than.*drift=True"),
        ({"tau": "reml"}, LOOPS, "uncertainties and τ explain.*drift=True"),
    ],
    ids=lambda item: item[:40] if isinstance(item, str) else "",
)
def test_warnings_name_their_cause(settings, table, words):
    with pytest.warns(ConsensusWarning, match=words):
        model = LeastSquares(**settings).fit(table)
    assert model.summary().count("Warning:") == 1


def test_separate_loops_are_fitted_and_named():
    model = LeastSquares(**SOUND).fit(apart())
    assert model.kcrv_ == pytest.approx(LeastSquares(**SOUND).fit(LOOPS[:6]).kcrv_)
    assert "Separate loops" in model.summary()


@ignore_caveats
def test_every_form_of_input_gives_one_fit():
    expected = LeastSquares(**SOUND).fit(LOOPS).doe_
    columns = {name: LOOPS[name].tolist() for name in ("type_b", "artefact", "date")}
    series = {name: LOOPS[name] for name in columns}
    fits = [
        (LOOPS.reset_index(),),
        (LOOPS.reset_index().to_dict("list"),),
        (LOOPS.set_index("artefact", append=True),),
        (LOOPS.assign(measurand=LOOPS["artefact"]),),
        (LOOPS.astype({"artefact": "category"}),),
    ]
    keywords = [{}] * len(fits) + [columns | {"labels": list(LOOPS.index)}, series, columns]
    fits += [(LOOPS["value"].tolist(), LOOPS["u"].to_numpy()), (LOOPS["value"], LOOPS["u"])]
    fits += [(LOOPS[["value", "u"]],)]
    for arguments, more in zip(fits, keywords, strict=True):
        pd.testing.assert_frame_equal(LeastSquares(**SOUND).fit(*arguments, **more).doe_, expected)


def test_series_are_matched_by_index():
    value, u = pd.Series({"B": 2.0, "A": 1.0}), pd.Series({"A": 3.0, "B": 4.0})
    assert LeastSquares().fit(value, u).doe_["u"].to_dict() == pytest.approx({"B": 4, "A": 3})
    with pytest.raises(ValueError, match="unequal lengths: date"):
        LeastSquares().fit(value, u, date=[1, 2, 3])


def test_quantities_are_converted():
    units = pytest.importorskip("pint").UnitRegistry()
    model = LeastSquares().fit(
        [1.0, 1.002] * units.g, [3.0, 3.0] * units.mg, type_b=[2, 2] * units.mg, labels=["P", "P"]
    )
    assert model.u_kcrv_ == pytest.approx(np.sqrt(4 + 5 / 2) / 1000)
    assert "1.0010 g" in model.summary()
