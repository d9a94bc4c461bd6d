"""Checks on an estimator's parameters, made at ``fit`` as scikit-learn expects."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


class ChoiceError(ValueError):
    """A parameter is none of the strings that it may be, which are in ``options``."""

    options: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args


def _refuse(name: str, given: Any, rule: str) -> ValueError:
    return ValueError(f"{name} must be {rule}, not {given!r}")


def choice(name: str, given: Any, options: Collection[str]) -> str:
    """Return a parameter that must be one of some strings."""
    if not isinstance(given, str) or given not in options:
        error = ChoiceError(*_refuse(name, given, "one of " + ", ".join(map(repr, options))).args)
        error.options = tuple(options)
        raise error
    return str(given)


def flag(name: str, given: Any) -> bool:
    """Return a parameter that must be True or False."""
    if not isinstance(given, bool | np.bool_):
        raise _refuse(name, given, "True or False")
    return bool(given)


def number(name: str, given: Any, low: float, high: float = math.inf, *, ends: str = "()") -> float:
    """Return a parameter that must lie in an interval, open or closed as ``ends`` shows."""
    if isinstance(given, (float, Real)) and not isinstance(given, bool):
        found = float(given)
        at_end = (found == low and ends[0] == "[") or (found == high and ends[1] == "]")
        if low < found < high or at_end:
            return found
    raise _refuse(name, given, f"a number in {ends[0]}{low:g}, {high:g}{ends[1]}")


def whole_number(name: str, given: Any, least: int) -> int:
    """Return a parameter that must be an integer from ``least`` up."""
    if not isinstance(given, (int, Integral)) or isinstance(given, bool) or int(given) < least:
        raise _refuse(name, given, f"a whole number from {least}")
    return int(given)


def seed(given: Any) -> int:
    """Turn ``random_state`` into the integer that reproduces it."""
    if given is None or isinstance(given, np.random.Generator):
        return int(np.random.default_rng(given).integers(2**32))
    if isinstance(given, np.random.RandomState):
        return int(given.randint(2**32, dtype=np.int64))
    return whole_number("random_state", given, 0)
