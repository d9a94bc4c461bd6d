"""The parameters of a method or a sequel as a form, taken from its docstring."""

import functools
import inspect
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from kcjax._evaluation.methods import find_kind, shared_parameters
from kcjax._evaluation.sequel import Sequel
from kcjax._evaluation.statement import describe
from kcjax._names import parameter_label, value_label

# A method's own parameters have the place 0, and the other shared ones 1.
_PLACES = {"coverage": -1, "coverage_factor": -1, "n_draws": 2, "random_state": 2}


class Field(NamedTuple):
    """A parameter."""

    label: str
    meaning: str
    default: Any
    words: dict[str, str]
    """What it may be, each with its label."""
    closed: bool
    """Whether it can only be one of the words."""
    several: bool
    """Whether it is a choice among the laboratories that are in every table."""
    example: str
    required: bool


def _fields(
    documented: Any, defaults: Mapping[str, Any], required: Collection[str]
) -> dict[str, Field]:
    text, meanings, fields = inspect.getdoc(documented) or "", describe(documented).meanings, {}
    for name, default in defaults.items():
        line = re.search(
            rf"^(?:\w+, )*{name}(?:, \w+)* : (.*?)(, default.*|, optional)?$", text, re.M
        )
        kind = line[1] if line else ""
        listing = meanings[name] if kind == "str" else kind
        words = {word: value_label(word) for word in re.findall(r'"(\w+)"', listing)}
        closed = kind.endswith(('"}', "str")) and default in words
        if isinstance(default, bool):
            words, closed = {str(each): value_label(each) for each in (True, False)}, True
        several, example = kind == "sequence", ""
        if "mapping" in kind:
            example = "0.5, or A: 0.5; B: 1" if kind.startswith("float") else "A: 1; B: 2"
        about = parameter_label(name), meanings.get(name, ""), default
        fields[name] = Field(*about, words, closed, several, example, name in required)
    return fields


@functools.cache
def method_fields(name: str) -> dict[str, Field]:
    """Return a method's fields, with the most used ones first."""
    method, shared = find_kind(name)(), shared_parameters()
    defaults = method.get_params(deep=False)
    declared = inspect.signature(type(method)).parameters
    order = sorted(declared, key=lambda key: _PLACES.get(key, key in shared))
    return _fields(type(method), {key: defaults[key] for key in order}, ())


@functools.cache
def fields_of(sequel: type[Sequel] | None) -> dict[str, Field]:
    """Return a sequel's fields."""
    if sequel is None:
        return {}
    required = [k for k, default in sequel.defaults().items() if default is inspect.Parameter.empty]
    return _fields(sequel.function, sequel.defaults() | dict.fromkeys(required), required)
