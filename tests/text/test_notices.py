import json
import pickle

from kcjax._notices import Notice, Remedy, as_notice, method, option, parameter

WILD = Notice(
    "'--draft' lies far out, and ",
    parameter("n_draws"),
    " is small for ",
    method("GraybillDeal"),
    labs=["--draft"],
    remedies=[
        Remedy("Exclude it", exclude=("Lab A",)),
        Remedy("Use the median", method="Median", parameters={"uncertainty": "mad"}),
    ],
)


def test_each_reader_gets_their_own_terms():
    assert WILD == (
        "'--draft' lies far out, and n_draws is small for GraybillDeal. Exclude it (include=False "
        "for 'Lab A'). Use the median (Median(uncertainty='mad'))."
    )
    assert WILD.spelled("terminal").endswith(
        'Exclude it (--exclude "Lab A"). Use the median (--method median --set uncertainty=mad).'
    )
    assert WILD.spelled("plain") == (
        "'--draft' lies far out, and “Number of draws” is small for Weighted mean (Graybill-Deal). "
        "Exclude it. Use the median."
    )


def test_only_flags_are_prefixed_and_never_the_users_text():
    asked = Notice(
        "'--draft' needs ", option("k"), remedies=[Remedy("It is 2", reading={"k": 2.0})]
    )
    nested = Notice("In the regional file: ", asked, source="regional")
    assert nested.spelled("terminal") == (
        "In the regional file: '--draft' needs --regional-k. If it is 2, give --regional-k 2."
    )


def test_a_notice_travels_in_an_error_and_as_plain_data():
    assert as_notice(ValueError(WILD)) is WILD
    back = as_notice(json.loads(json.dumps(WILD.to_plain())))
    assert all(back.spelled(v) == WILD.spelled(v) for v in ("python", "terminal", "plain"))
    assert type(pickle.loads(pickle.dumps(WILD))) is str
