"""A fit as plain data, so that a pickle outlives changes to the private classes."""

from collections.abc import Callable
from typing import Any

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.method import Method, hooks
from kcjax._inputs.comparison import Comparison
from kcjax._notices import as_notice

# Format 2 adds correlations and parameters, which a reader of format 1 would drop without a word.
# Format 3 holds the notes as data. Format 4 adds each result's reference value.
_FORMAT = 4


def store(analysis: Analysis) -> dict[str, Any]:
    """Return all that is needed to make the fit again."""
    return {
        "format": _FORMAT,
        "parameters": hooks(analysis.method).parameters(),
        "data": analysis.stated.to_plain(),
        "notes": [as_notice(note).to_plain() for note in analysis.notes],
    }


def restore(stored: dict[str, Any], build: Callable[[dict[str, Any]], Method]) -> Analysis:
    """Undo ``store``. ``build`` makes the method from its parameters."""
    if stored["format"] > _FORMAT:
        raise ValueError("this estimator was stored by a later kcjax: upgrade to use it")
    analysis = Analysis(build(stored["parameters"]), Comparison.from_plain(stored["data"]))
    analysis.notes.extend(map(as_notice, stored["notes"]))
    return analysis
