import ast
from itertools import combinations

import jax
from support import ROOT

import kcjax
from kcjax._estimators import METHODS

LAYERS = [
    {"_kernels", "_warnings"},
    {"_engine"},
    {"_estimators"},
    {"_studies", "designs"},
    {"_files", "datasets"},
    {"_present", "plot", "__main__", "__init__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports():
    for path in (ROOT / "kcjax").rglob("*.py"):
        source = path.relative_to(ROOT / "kcjax").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield source, node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from ((source, alias.name.split(".")) for alias in node.names)


def test_imports_point_down():
    upward = {
        ("/".join(source), target[1])
        for source, target in imports()
        if target[0] == "kcjax" and target[1:] and RANK[target[1]] > RANK[source[0]]
    }
    assert upward == {("_estimators/base", "_present")}  # for model.report


def test_kernels_know_no_tables_and_one_module_knows_jaxopt():
    assert not {t[0] for s, t in imports() if s[0] == "_kernels"} & {"pandas", "sklearn"}
    assert {s for s, t in imports() if t[0] == "jaxopt"} == {("_kernels", "solvers")}


def test_jax_cannot_take_one_method_for_another():
    # Its caches reuse a trace whenever two structures compare equal.
    for kernels in combinations([method()._kernel() for method in METHODS], 2):
        if type(kernels[0]) is not type(kernels[1]):
            assert jax.tree.structure(kernels[0]) != jax.tree.structure(kernels[1])


def test_every_method_is_public_and_documented():
    public = {getattr(kcjax, name) for name in kcjax.__all__}
    assert {item for item in public if hasattr(item, "doe_")} == set(METHODS)
    for method in METHODS:
        for parameter in method().get_params():
            assert parameter in method.__doc__.partition("Attributes")[0]
