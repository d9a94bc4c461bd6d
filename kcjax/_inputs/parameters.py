"""Checks on an estimator's parameters, made at ``fit`` as scikit-learn expects."""

import math
import re
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from kcjax._notices import Notice, Term, parameter


class ChoiceError(ValueError):
    """A parameter is none of the strings that it may be, which are in ``options``."""

    options: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args


def refusal(name: str, given: Any, rule: str) -> ValueError:
    """Word what a parameter must be. ``name`` may already be a term or a notice."""
    if not isinstance(name, Notice):
        name = Notice(name if isinstance(name, Term) else parameter(name), parameter=str(name))
    fault = f", not {given!r}"
    if isinstance(given, str) and re.fullmatch(r"[+-]?\d+,\d{3}", given):
        fault += ". That comma could mean thousands or decimals"
    return ValueError(Notice(name, " must be ", rule, fault))


def choice(name: str, given: Any, options: Collection[str]) -> str:
    """Return a parameter that must be one of some strings."""
    if not isinstance(given, str) or given not in options:
        error = ChoiceError(*refusal(name, given, "one of " + ", ".join(map(repr, options))).args)
        error.options = tuple(options)
        raise error
    return str(given)


def flag(name: str, given: Any) -> bool:
    """Return a parameter that must be True or False."""
    if not isinstance(given, bool | np.bool_):
        raise refusal(name, given, Term("True or False", "yes or no", "true or false"))
    return bool(given)


def number(name: str, given: Any, low: float, high: float = math.inf, *, ends: str = "()") -> float:
    """Return a parameter that must lie in an interval, open or closed as ``ends`` shows."""
    if isinstance(given, (float, Real)) and not isinstance(given, bool):
        found = float(given)
        at_end = (found == low and ends[0] == "[") or (found == high and ends[1] == "]")
        if low < found < high or at_end:
            return found
    if ends == "[]" and math.isfinite(high - low):
        raise refusal(name, given, f"a number from {low:g} to {high:g}")
    bounds = {
        "above" if ends[0] == "(" else "of at least": low,
        "below" if ends[1] == ")" else "at most": high,
    }
    limits = " and ".join(f"{side} {end:g}" for side, end in bounds.items() if math.isfinite(end))
    raise refusal(name, given, f"a number {limits}" if limits else "a finite number")


def whole_number(name: str, given: Any, least: int) -> int:
    """Return a parameter that must be an integer from ``least`` up."""
    if not isinstance(given, (int, Integral)) or isinstance(given, bool) or int(given) < least:
        raise refusal(name, given, f"a whole number from {least}")
    return int(given)


def seed(given: Any) -> int:
    """Turn ``random_state`` into the integer that reproduces it."""
    if given is None or isinstance(given, np.random.Generator):
        return int(np.random.default_rng(given).integers(2**32))
    if isinstance(given, np.random.RandomState):
        return int(given.randint(2**32, dtype=np.int64))
    return whole_number("random_state", given, 0)
