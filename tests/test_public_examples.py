"""The examples in the docstrings of classes.

Pytest does not find them, since a public class gives the package as its module.
"""

import doctest

import pytest

import kcjax

CLASSES = [found for name in kcjax.__all__ if isinstance(found := getattr(kcjax, name), type)]


@pytest.mark.parametrize("public", [c for c in CLASSES if ">>>" in c.__doc__])
def test_the_example_of_a_class_runs(public):
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, None)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0
