"""What makes results unfit for analysis, for one comparison or a batch of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kcjax._kernels.labs import Results, degrees_of_freedom
from kcjax._notices import Notice, Term

# Within these limits every intermediate power of an uncertainty is a normal double.
_SMALLEST, _LARGEST, _WIDEST_SPAN = 1e-290, 1e290, 1e30
_SPACINGS = 100
_COLUMNS = {
    "type_b": "the Type B uncertainty",
    "dof": "the number of degrees of freedom",
    "n": "the number of replicates",
    "reference": "the reference value",
    "u_reference": "the uncertainty of the reference value",
}


def column_term(field: str) -> Term:
    """Name a column of the table."""
    return Term(field, _COLUMNS.get(field, field))


def listed(names: Iterable[object], most: int = 6) -> str:
    """Quote a few names for a message."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def without_zeros(u: NDArray[np.float64], least: float = 0.0) -> NDArray[np.float64]:
    """Stand in for an excluded laboratory's u of 0, with one whose square is lost in any sum."""
    if np.count_nonzero(u) == u.size:
        return u
    smallest = np.where(u > 0, u, np.inf).min(axis=-1, keepdims=True)
    return np.where(u == 0, np.maximum(np.nan_to_num(smallest, posinf=1.0) * 2.0**-30, least), u)


def _ends(numbers: NDArray[np.float64]) -> tuple[float, float]:
    """Return the least and the greatest number. Both are NaN if any is."""
    if numbers.ndim == 1 and len(numbers):  # Over a few numbers, this is three times as quick.
        return numbers.item(numbers.argmin()), numbers.item(numbers.argmax())
    return float(numbers.min(initial=np.inf)), float(numbers.max(initial=-np.inf))


@dataclass
class Checker:
    """Checks on results whose last axis counts laboratories.

    ``locate`` turns a position into words. ``present`` marks the entries that are checked.
    """

    results: Results
    present: NDArray[np.bool_]
    locate: Callable[[tuple[int, ...]], str]
    _known_extremes: tuple[float, float] | None = field(default=None, init=False)

    @property
    def included(self) -> NDArray[np.bool_]:
        """Where a laboratory takes part in the reference value."""
        include = self.results.include
        return self.present if include is None else self.present & include

    def column(self, name: str, default: float) -> NDArray[np.float64]:
        """Return an optional column, or its default."""
        given = getattr(self.results, name)
        return np.broadcast_to(default if given is None else given, self.present.shape)

    def nu(self) -> NDArray[np.float64]:
        """Return the degrees of freedom of each u."""
        n, dof = self.column("n", np.nan), self.column("dof", np.nan)
        with np.errstate(all="ignore"):
            found = degrees_of_freedom(self.results.u, self.column("type_b", 0.0), n, dof, np)
        return np.asarray(found[0])

    def refuse(self, bad: Any, field: str, numbers: Any, rule: str) -> None:
        """Raise for the first bad entry, naming its place, the field and the number."""
        if not bad.any() or not (bad := bad & self.present).any():
            return
        where = tuple(int(i) for i in np.unravel_index(np.argmax(bad), bad.shape))
        count = np.count_nonzero(bad) - 1
        more = f" ({count} more like it)" if count else ""
        fault = ": ", column_term(field), f" is {float(numbers[where])}, "
        raise ValueError(Notice(self.locate(where), *fault, rule, more))

    def run(self) -> None:
        """Apply the checks that hold for every method."""
        self.check_entries()
        self.check_range()

    def check_entries(self) -> None:
        """Check each laboratory's numbers by themselves."""
        value, u, type_b, n, dof = self.results[:5]
        least, most = self._extremes()
        if not (least > 0 and most < np.inf):
            self.refuse(~np.isfinite(value), "value", value, "but must be finite")
            # Equal replicates give u = 0, and excluding the laboratory must be a way out.
            usable = (u > 0) | ((u == 0) & ~self.included)
            self.refuse(~(usable & (u < np.inf)), "u", u, "but must be positive and finite")
        if type_b is not None:
            self.refuse(~(type_b >= 0), "type_b", type_b, "but must be 0 or more")
            self.refuse(type_b > u, "type_b", type_b, "which exceeds u, the total that includes it")
        if dof is not None:
            self.refuse(dof <= 0, "dof", dof, "but must be positive (inf if u is known exactly)")
        if n is not None:
            self.refuse((n < 1) | (np.floor(n) < n), "n", n, "but must be a whole number from 1")
            single = self.included & (n == 1) & np.isnan(self.column("dof", np.nan))
            cure = Term("dof, or type_b equal to u", "them, or a Type B uncertainty equal to u")
            rule = Notice("which leaves no degrees of freedom: give ", cure)
            self.refuse(single & (self.column("type_b", 0.0) < u), "n", n, rule)

    def _extremes(self) -> tuple[float, float]:
        """Return the smallest u and a bound on every magnitude, or NaN if an entry is NaN.

        These bounds spare most checks of single entries.
        """
        if self._known_extremes is None:
            value, u = self.results.value, self.results.u
            if value.ndim > 1 and not self.present.all():
                value, u = value[self.present], u[self.present]
            (low, high), (least, largest) = _ends(value), _ends(u)
            self._known_extremes = least, max(high, 0.0) - min(low, 0.0) + max(largest, 0.0)
        return self._known_extremes

    def check_range(self) -> None:
        """Check that the numbers of each comparison fit in double precision together."""
        least, most = self._extremes()
        if least >= _SMALLEST and most <= min(_LARGEST, 0.5 * _WIDEST_SPAN * least):
            return
        value, u = self.results.value, np.where(self.results.u == 0, np.nan, self.results.u)
        rule = f"outside the range {_SMALLEST:g} to {_LARGEST:g}: use another unit"
        self.refuse((u < _SMALLEST) | (u > _LARGEST), "u", u, rule)
        self.refuse(np.abs(value) > _LARGEST, "value", value, rule)
        highest = np.fmax.reduce(np.where(self.present, value, np.nan), -1, keepdims=True)
        span = np.where(self.present, np.fmax(highest - value, u), np.nan)
        widest = np.fmax.reduce(span, -1, keepdims=True)
        rule = f"under {1 / _WIDEST_SPAN:g} of the range of the values or of another uncertainty"
        self.refuse(u < widest / _WIDEST_SPAN, "u", u, rule)

    def precision_note(self, epsilon: float) -> str | None:
        """Say so if an uncertainty is close to the resolution in which its value was stored."""
        value, u = self.results.value, self.results.u
        least, most = self._extremes()
        if least >= _SPACINGS * epsilon * most:
            return None
        spacing = np.spacing(np.abs(value)) * (epsilon / np.finfo(float).eps)
        coarse = self.present & (u > 0) & (u < _SPACINGS * spacing)
        if not coarse.any():
            return None
        where = tuple(int(i) for i in np.unravel_index(np.argmax(coarse), coarse.shape))
        single = " Or give the values in double precision." if epsilon > 1e-15 else ""
        return Notice(
            self.locate(where),
            f": u = {u[where]:g} is under {_SPACINGS} floating-point spacings "
            f"of the value ({spacing[where]:.2g} each), so digits may have been lost on input. "
            f"Subtract a nominal value from all results before converting them to floats.{single}",
        )
