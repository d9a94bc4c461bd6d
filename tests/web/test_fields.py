import pytest

from kcjax._evaluation.methods import build, families
from kcjax._evaluation.settings import SEQUELS
from kcjax._inputs.parameters import ChoiceError
from kcjax._names import method_name
from kcjax._web.fields import fields_of, method_fields
from kcjax._web.typed import as_text, from_text

KINDS = {method_name(kind.__name__): kind for family in families().values() for kind in family}


def test_every_parameter_is_offered_and_explained_with_its_own_default():
    for name, kind in KINDS.items():
        fields = method_fields(name)
        shown = {key: from_text(as_text(field.default)) for key, field in fields.items()}
        assert shown == kind().get_params(deep=False)
        assert [key for key, field in fields.items() if not field.meaning] == []
    for sequel in SEQUELS:
        assert all(fields_of(sequel)[key].meaning for key in sequel.defaults())


def test_a_selector_holds_the_words_that_its_own_method_takes():
    for name in KINDS:
        for key, field in method_fields(name).items():
            if field.closed and isinstance(field.default, str):
                with pytest.raises(ChoiceError) as refused:
                    build({"name": name, key: "?"})
                assert set(field.words) == set(refused.value.options), (name, key)
    median = method_fields("median")
    assert set(median["uncertainty"].words) == {"sheather", "mad", "bootstrap"}
    assert median["dark_uncertainty"].words == {"True": "yes", "False": "no"}
    assert not median["coverage"].closed
    assert not any(field.required for field in method_fields("assigned-value").values())


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("33,5", 33.5),
        ("−0,125e-3", -0.125e-3),
        ("0,125", 0.125),
        ("10,000", "10,000"),
        (" ", None),
        ("2024-03-31 12:00", "2024-03-31 12:00"),
        ("PTB: 0,5; Lab 2, Ås = 2;", {"PTB": 0.5, "Lab 2, Ås": 2}),
        ("A: ICP; B: ICP", {"A": "ICP", "B": "ICP"}),
        ("A: 1; A: 2", "A: 1; A: 2"),
        ("A: 1; B", "A: 1; B"),
        ('{"A: B": 1}', {"A: B": 1}),
    ],
)
def test_a_field_takes_decimal_commas_and_lists_but_does_not_guess(text, setting):
    assert from_text(text) == setting
    assert from_text(as_text(setting)) == setting
