from itertools import combinations

import jax

import kcjax
from kcjax import REML, LeastSquares, ProficiencyTest
from kcjax._analysis.method import Hooks, hooks
from kcjax._estimators import FAMILIES, METHODS, family_of
from kcjax._names import method_name


def test_jax_cannot_take_one_method_for_another():
    # Its caches reuse a trace whenever two structures compare equal.
    for kernels in combinations([method()._kernel() for method in METHODS], 2):
        if type(kernels[0]) is not type(kernels[1]):
            assert jax.tree.structure(kernels[0]) != jax.tree.structure(kernels[1])


def test_every_method_is_public_and_documented():
    public = {getattr(kcjax, name) for name in kcjax.__all__}
    assert {item for item in public if hasattr(item, "doe_")} == {*METHODS, kcjax.LeastSquares}
    for method in METHODS:
        for parameter in method().get_params():
            assert parameter in method.__doc__.partition("Attributes")[0]


def test_every_method_has_one_family():
    assert len(set(METHODS)) == len(METHODS)
    assert all(method in FAMILIES[family_of(method)] for method in METHODS)
    assert family_of(type("Mine", (kcjax.Huber,), {})) == "Committee rules"
    assert family_of(object) == "Other methods"


def test_names_on_the_command_line_split_at_words():
    methods = [kcjax.AlgorithmA, kcjax.BayesianBOB, kcjax.REML, kcjax.NISTDecisionTree]
    expected = ["algorithm-a", "bayesian-bob", "reml", "nist-decision-tree"]
    assert [method_name(method.__name__) for method in methods] == expected


def test_the_estimators_have_the_hooks_that_the_other_layers_call():
    names = [name for name in (*vars(Hooks), *Hooks.__annotations__) if name[0] != "_"]
    special = {
        "calibration": REML,
        "given_weights": LeastSquares,
        "consensus_method": ProficiencyTest,
    }
    for name in names:
        methods = [special[name]] if name in special else METHODS
        assert all(hasattr(hooks(method()), name) for method in methods)
