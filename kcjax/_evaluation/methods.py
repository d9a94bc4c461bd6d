"""The methods that can be chosen, and the estimator that a name and its parameters describe."""

import inspect
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from kcjax._analysis.method import hooks
from kcjax._estimators import FAMILIES, OTHER_KINDS, family_of, find_method
from kcjax._estimators.base import Consensus
from kcjax._estimators.kind import Kind
from kcjax._names import method_name


def families() -> dict[str, tuple[type[Kind], ...]]:
    """Return every kind of analysis, under the headings of a menu."""
    return {**FAMILIES, **OTHER_KINDS}


def shared_parameters() -> dict[str, Any]:
    """Return the parameters that every consensus method has, with their defaults."""
    return hooks(Consensus()).parameters()


def about(method: type[Kind]) -> str:
    """Say in a line what a method does."""
    return (inspect.getdoc(method) or "").partition("\n")[0]


def find_kind(name: str) -> type[Kind]:
    """Find any kind of analysis by its name."""
    return find_method(name, [kind for family in families().values() for kind in family])


def named_values(flag: str, form: str, given: Sequence[str] | None) -> dict[str, str]:
    """Split the ``NAME=VALUE`` words of a repeatable option."""
    pairs: dict[str, str] = {}
    for pair in given or ():
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not (name and equals and text):
            raise ValueError(f"{flag} takes {form}, not {pair!r}")
        if name in pairs:
            raise ValueError(f"{flag} gives {name} twice")
        pairs[name] = text
    return pairs


def parse_setting(text: str) -> Any:
    """Read a parameter as a truth value, None, a number or a JSON mapping; else as a word."""
    words = {"true": True, "false": False, "none": None, "null": None}
    if text.lower() in words:
        return words[text.lower()]
    for read in (int, float, json.loads):
        try:
            return read(text)
        except ValueError:
            continue
    # Messages quote a word as Python does, and cmd.exe passes the quotes on.
    return text[1:-1] if re.fullmatch(r"'.+'", text) else text


def parse_settings(words: Sequence[str] | None) -> dict[str, Any]:
    """Read the parameters that ``NAME=VALUE`` words give."""
    given = named_values("--set", "NAME=VALUE", words)
    return {name.replace("-", "_"): parse_setting(text) for name, text in given.items()}


def parse_choice(words: str) -> dict[str, Any]:
    """Read a method's name with any settings, as in ``assigned-value value=10 u=0.1``."""
    name, *settings = re.split(r"\s+(?=[\w-]+=)", words.strip())
    return {**parse_settings(settings), "name": name}


def build(choice: Mapping[str, Any]) -> Kind:
    """Build and check the estimator that a ``name`` and its parameters describe."""
    method = find_kind(choice["name"])
    chosen = {key: given for key, given in choice.items() if key != "name"}
    known = hooks(method()).parameters()
    for name in chosen.keys() - known.keys():
        raise ValueError(f"{choice['name']} has no parameter {name!r}; it has {', '.join(known)}")
    return hooks(method(**chosen)).frozen()


def consensus_only(method: Kind, purpose: str) -> Consensus:
    """Raise for a method that does not take a single result from each laboratory."""
    if not isinstance(method, Consensus):
        raise ValueError(
            f"{method_name(type(method).__name__)} cannot be {purpose}: that is for consensus "
            "methods, which take one result from each laboratory"
        )
    return method


def compared_methods(given: Sequence[str]) -> list[Consensus]:
    """Build the methods to compare, in the order of their families."""
    built = [consensus_only(build(parse_choice(words)), "compared") for words in given]
    if any(each.coverage != 0.95 or each.coverage_factor is not None for each in built):
        raise ValueError(
            "methods are compared at one coverage, which cannot be set for one of them: a "
            "comparison by itself uses 95 %, and a report that of its own method"
        )
    return sorted(built, key=lambda method: list(FAMILIES).index(family_of(type(method))))
