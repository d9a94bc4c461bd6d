"""The path that one comparison takes through NIST's decision tree, and that path in words."""

from collections.abc import Callable, Iterator
from functools import cached_property

from kcjax._analysis import assumptions
from kcjax._analysis.assumptions import Outcome
from kcjax._analysis.resampling import Floats

# For each test: its statistic, and what the results are if they pass it.
_TESTS = {
    "homogeneity": ("Cochran's Q", "homogeneous"),
    "symmetry": ("Miao-Gel-Gastwirth T", "symmetric"),
    "normality": ("Shapiro-Wilk W", "normal"),
}
_LEAVES = {
    "adaptive_weighted_average": "the adaptive weighted average",
    "weighted_median": "the weighted median",
    "gauss": "the hierarchical Gauss model",
    "laplace": "the hierarchical Laplace model",
    "skew_student": "the skew Student model",
}
# A p-value within this factor of its level is close to it.
_CLOSE = 1.5


def _descend(passes: Callable[[str], bool]) -> str:
    """Return the leaf, asking only for the tests on the way to it."""
    if passes("homogeneity"):
        return "adaptive_weighted_average" if passes("normality") else "weighted_median"
    if not passes("symmetry"):
        return "skew_student"
    return "gauss" if passes("normality") else "laplace"


def _p_words(p: float, level: float) -> str:
    """Write a p-value with enough digits to tell it from its level."""
    if p < 1e-300:
        return "p < 1e-300"
    digits = next((d for d in range(2, 9) if f"{p:.{d}g}" != f"{level:.{d}g}"), 2)
    return f"p = {p:.{digits}g}"


class Path:
    """The tests of the included results, and the leaf that they lead to."""

    def __init__(
        self, x: Floats, u: Floats, levels: dict[str, float], n_draws: int, seed: int
    ) -> None:
        """Walk the tree. ``levels`` are those of the three tests, by name."""
        self._x, self._u, self._levels = x, u, levels
        self._symmetry = assumptions.Symmetry(x, n_draws, seed)
        self._answers: dict[str, bool] = {}
        self.leaf = _descend(lambda test: self._answers.setdefault(test, self._passes(test)))

    def _outcome(self, test: str) -> Outcome:
        if test == "symmetry":
            return self._symmetry.outcome()
        run = assumptions.homogeneity if test == "homogeneity" else assumptions.normality
        return run(self._x, self._u)

    def _passes(self, test: str) -> bool:
        if test == "symmetry":
            return self._symmetry.passes(self._levels[test])
        return self._outcome(test).p_value >= self._levels[test]

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """All three tests, whether or not they are on the path."""
        return {test: self._outcome(test) for test in _TESTS}

    def facts(self, fitted: str, *, replaced: bool) -> Iterator[tuple[str, str]]:
        """Yield the tests, the path to the method that was ``fitted``, and any close call."""
        verdicts = {
            test: _TESTS[test][1] if passed else f"not {_TESTS[test][1]}"
            for test, passed in self._answers.items()
        }
        for test, (statistic, p) in self.outcomes.items():
            level, symmetry = self._levels[test], self._symmetry
            words = _p_words(p, level)
            if test == "symmetry" and not symmetry.enumerated:
                words = f"{words if p else 'p = 0'} in {symmetry.patterns:,} draws"
            verdict = f"{verdicts[test]} at {level:g}" if test in verdicts else "not on the path"
            yield f"Test of {test}", f"{_TESTS[test][0]} = {statistic:.3g}, {words}: {verdict}"
        steps = ", ".join(verdicts.values())
        instead = "replaced by" if replaced else "fitted as"
        yield "Path taken", f"{steps}: {_LEAVES[self.leaf]}, {instead} {fitted}"
        if close := list(self._close_calls()):
            yield "Close call", "; ".join(close)

    def _close_calls(self) -> Iterator[str]:
        for test, passed in self._answers.items():
            p, level = self.outcomes[test].p_value, self._levels[test]
            if level / _CLOSE <= p <= level * _CLOSE:
                answers = {name: self._passes(name) for name in _TESTS} | {test: not passed}
                yield (
                    f"for {test}, {_p_words(p, level)} is close to its level of {level:g}, and the "
                    f"other verdict would lead to {_LEAVES[_descend(answers.__getitem__)]}"
                )
