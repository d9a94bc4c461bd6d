"""Correlations between laboratories, in every form, brought to one checked matrix."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._inputs.arrays import Locate, as_array, as_numbers
from kcjax._inputs.checks import listed, without_zeros
from kcjax._kernels.correlated import LEAST_EIGENVALUE
from kcjax._kernels.labs import Correlation
from kcjax._notices import Notice, Term, as_notice, option

Floats = NDArray[np.float64]
MOST_CORRELATED = 2000
SHARED = "shared_"
_ROUNDING = 1e-9
# Entries of a batch checked at a time, so that the checks' own arrays stay small.
_CHECKED = 1 << 16
_IN_FOLDS = Term(
    ". For cross-validation, use shared_ columns, or a DataFrame with a row for each row of the "
    "table, in the same order",
    "",
)
_GIVEN = option("correlation", "the table of correlations")
NOT_BOTH = Notice("give ", _GIVEN, " or ", Term("shared_", "shared"), " columns, not both")


@dataclass(frozen=True)
class Ties:
    """What correlates these laboratories with each other, and with any that are scored later."""

    parts: dict[str, Floats] = field(default_factory=dict)
    """The ``shared_`` columns, by name."""
    outside: dict[Hashable, Floats] = field(default_factory=dict)
    """Correlations with laboratories that cross-validation holds out, by label."""
    numbers: tuple[Any, ...] = ()
    """The uncertain numbers that the results came as."""


def refuse_too_many(count: int) -> None:
    """Raise before a matrix is made that would exhaust time or memory."""
    if count > MOST_CORRELATED:
        raise ValueError(
            f"correlations are limited to {MOST_CORRELATED:,} laboratories, since the work grows "
            f"with the cube of their number; there are {count:,}"
        )


def is_shared(name: object) -> bool:
    """Say whether a column holds the parts of u that come from one common source."""
    return isinstance(name, str) and name.startswith(SHARED)


def shared_parts(columns: Mapping[str, Any], u: Floats, locate: Locate) -> dict[str, Floats]:
    """Check the ``shared_`` columns against u. Blank is 0."""
    parts = {}
    for name, given in columns.items():
        part = as_numbers(as_array(given, name), name, locate)
        parts[name] = np.where(np.isnan(part), 0.0, part)
    whole = np.hypot.reduce(list(parts.values()), initial=0.0)
    if (over := whole > u * (1 + _ROUNDING)).any():
        k = int(np.argmax(over))
        sources = listed(name for name, part in parts.items() if part[k])
        raise ValueError(
            f"{locate((k,))}: its shared parts ({sources}) come to {whole[k]:g} in quadrature, "
            f"which exceeds u = {u[k]:g}, the total that includes them"
        )
    return parts


def from_parts(
    rows: Mapping[str, Floats], u: Floats, columns: Mapping[str, Floats], v: Floats
) -> Floats:
    """Return the correlations between two sets of results, from the sources that both have."""
    found, u, v = np.zeros((len(u), len(v))), without_zeros(u), without_zeros(v)
    for name in sorted(rows.keys() & columns.keys()):
        found += np.outer(rows[name] / u, columns[name] / v)
    return found


def _entry(given: Any, first: Hashable, second: Hashable) -> float:
    def locate(_: tuple[int, ...]) -> str:
        return f"laboratories {listed([first, second])}"

    array = np.empty((), object)
    array[()] = given
    return float(as_numbers(array, "the correlation", locate))


def labelled_pairs(given: Any) -> tuple[list[Hashable], Floats, list[Hashable]] | None:
    """Return the labels and the matrix of a mapping or a DataFrame; None for an array.

    A pair that is given in one order only is NaN in the other. The last item lists the labels
    that have a column and no row: scikit-learn cuts a matrix to the rows of a fold.
    """
    if isinstance(given, pd.DataFrame):
        for axis in (given.index, given.columns):
            if not axis.is_unique:
                repeated = listed(axis[axis.duplicated()])
                raise ValueError(Notice(_GIVEN, " repeats the label ", repeated))
        refuse_too_many(max(given.shape))
        rows, columns = (list(map(str, axis)) for axis in (given.index, given.columns))
        labels: list[Hashable] = list(dict.fromkeys([*rows, *columns]))

        def locate(where: tuple[int, ...]) -> str:
            return f"laboratories {listed([rows[where[0]], columns[where[1]]])}"

        numbers = as_numbers(given.to_numpy(), "the correlation", locate)
        cells = np.ix_(*(pd.Index(labels).get_indexer(pd.Index(axis)) for axis in (rows, columns)))
        matrix, stated = np.full((len(labels),) * 2, np.nan), np.zeros((len(labels),) * 2, bool)
        matrix[cells], stated[cells] = numbers, True
        matrix[~stated & ~stated.T] = 0.0
        matrix[np.diag(np.isnan(matrix.diagonal()) | ~stated.diagonal())] = 1.0
        return labels, matrix, labels[len(rows) :] if set(rows) < set(columns) else []
    if not isinstance(given, Mapping | pd.Series):
        return None
    entries: list[tuple[Any, Any]] = list(given.items())
    for key, _ in entries:
        if not isinstance(key, tuple) or len(key) != 2:
            raise ValueError(
                f"correlation must map pairs of labels to r, as in {{('PTB', 'NPL'): 0.3}}, and "
                f"has the key {key!r}"
            )
    places = {
        name: k for k, name in enumerate(dict.fromkeys(str(n) for key, _ in entries for n in key))
    }
    refuse_too_many(len(places))
    matrix, stated = np.eye(len(places)), np.zeros((len(places),) * 2, bool)
    for (first, second), given_r in entries:
        at, r = (places[str(first)], places[str(second)]), _entry(given_r, first, second)
        if stated[at] and matrix[at] != r:
            raise ValueError(Notice(_GIVEN, " has two values for ", listed([first, second])))
        matrix[at], stated[at] = r, True
    matrix[stated.T & ~stated] = np.nan
    return list(places), matrix, []


def symmetric(matrix: Floats, pair: Callable[..., str]) -> Floats:
    """Check the entries of square matrices, and complete one that is given as a triangle.

    ``pair`` names a place, given its indices.
    """
    turned = matrix.swapaxes(-1, -2)
    matrix, turned = (np.where(np.isnan(a), b, a) for a, b in ((matrix, turned), (turned, matrix)))
    own = np.eye(matrix.shape[-1], dtype=bool)
    rules = {
        "but must be 1 with itself: give correlations, not covariances": own
        & ~(np.abs(matrix - 1) <= _ROUNDING),
        "but must lie between -1 and 1": ~own & ~(np.abs(matrix) <= 1 + _ROUNDING),
        "but {} the other way round: the matrix must be symmetric": np.abs(matrix - turned)
        > _ROUNDING,
    }
    for rule, bad in rules.items():
        if bad.any():
            where = tuple(int(i) for i in np.unravel_index(np.argmax(bad), bad.shape))
            words = rule.format(float(turned[where]))
            raise ValueError(f"{pair(*where)}: the correlation is {float(matrix[where])}, {words}")
    return np.where(own, 1.0, (matrix + turned) / 2)


def is_definite(matrices: Floats) -> bool:
    """Say whether all these correlation matrices are safely positive definite."""
    try:
        np.linalg.cholesky(matrices - LEAST_EIGENVALUE * np.eye(matrices.shape[-1]))
    except np.linalg.LinAlgError:
        return False
    return True


def refuse_indefinite(matrix: Floats, labels: Any) -> None:
    """Raise, naming the laboratories, if some combination of them has no positive variance."""
    if is_definite(matrix):
        return
    values, vectors = np.linalg.eigh(matrix)
    size = np.abs(vectors[:, 0])
    involved = listed(labels[k] for k in np.flatnonzero(size > 0.1 * size.max()))
    why = (
        "contradict each other. Check their signs and sizes"
        if values[0] < -_ROUNDING
        else "leave no uncertainty in a combination of their results. Give each a part of its "
        "own, or leave one out of the table"
    )
    raise ValueError(
        f"the correlation matrix is not positive definite: the correlations of {involved} {why}"
    )


def _naming(labels: Any) -> Callable[[int, int], str]:
    def pair(i: int, j: int) -> str:
        if i == j:
            return f"laboratory {str(labels[i])!r}"
        return f"laboratories {str(labels[i])!r} and {str(labels[j])!r}"

    return pair


def by_text(given: Any, known: list[str]) -> tuple[pd.DataFrame, list[Hashable]] | None:
    """Check a mapping or a DataFrame; return its whole matrix, and the labels held out.

    Labels match as text, as a file gives them.
    """
    if (found := labelled_pairs(given)) is None:
        return None
    labels, matrix, held_out = found
    allowed = {*known, *held_out}
    if unknown := [label for label in labels if label not in allowed]:
        fault = f" names {listed(unknown)}, but there is no such laboratory; there are "
        raise ValueError(Notice(_GIVEN, fault, listed(dict.fromkeys(known), 12), _IN_FOLDS))
    index = pd.Index(labels, dtype=object)
    return pd.DataFrame(symmetric(matrix, _naming(labels)), index, index), held_out


def block(whole: pd.DataFrame, rows: list[Any], columns: list[Any]) -> Floats:
    """Return some correlations by label. Those that are not listed are 0."""
    return np.array(whole.reindex(index=rows, columns=columns, fill_value=0.0), dtype=float)


def square(given: Any, labels: Any) -> Floats:
    """Check an array of correlations in the order of the labels."""
    array, count, pair = as_array(given, "correlation"), len(labels), _naming(labels)
    if array.shape != (count, count):
        raise ValueError(
            f"correlation has shape {array.shape}, but {count} laboratories need ({count}, "
            f"{count}), a DataFrame by label, or a mapping from pairs of labels to r{_IN_FOLDS}"
        )
    return symmetric(as_numbers(array, "the correlation", lambda where: pair(*where)), pair)


def read_correlation(given: Any, labels: "pd.Index[Any]") -> tuple[Floats, dict[Hashable, Floats]]:
    """Return the matrix in the order of the labels, and the rows of any that are held out."""
    refuse_too_many(len(labels))
    names = list(map(str, labels))
    if (found := by_text(given, names)) is None:
        return square(given, names), {}
    if len(set(names)) < len(names):
        raise ValueError("correlation matches labels as text, and two of them read the same")
    whole, held_out = found
    matrix, outside = block(whole, names, names), [k for k in held_out if k not in names]
    np.fill_diagonal(matrix, 1.0)
    return matrix, dict(zip(outside, block(whole, outside, names), strict=True))


def correlates(matrix: Floats) -> bool:
    """Say whether any entry off the diagonal is not 0."""
    return bool(np.count_nonzero(matrix) > matrix.size // matrix.shape[-1])


def read_correlations(
    given: Any, present: NDArray[np.bool_], names: "pd.Index[Any] | None", row: Callable[[int], str]
) -> Correlation | None:
    """Check one matrix for a whole batch, or one for each row. ``row`` names a row."""
    rows, count = present.shape
    refuse_too_many(count)
    labels = pd.RangeIndex(1, count + 1) if names is None else names
    shared = np.zeros(rows, bool)
    if isinstance(given, Mapping) or (array := as_array(given, "correlation")).ndim != 3:
        matrix = read_correlation(given, labels)[0]
        refuse_indefinite(matrix, labels)
        stacked = np.broadcast_to(matrix, (rows, count, count))
        return Correlation(stacked, shared) if correlates(matrix) else None
    if array.shape != (rows, count, count):
        raise ValueError(
            f"correlation has shape {array.shape}, but a matrix for each row needs "
            f"{(rows, count, count)}"
        )
    stacked, step = np.empty(array.shape), max(_CHECKED // max(count, 1) ** 2, 1)
    for start in range(0, rows, step):

        def pair(at: int, i: int, j: int, start: int = start) -> str:
            return f"row {row(start + at)}, {_naming(labels)(i, j)}"

        part = slice(start, start + step)
        numbers = as_numbers(array[part], "the correlation", lambda where: pair(*where))
        both = present[part, :, None] & present[part, None, :]
        stacked[part] = symmetric(np.where(both, numbers, np.eye(count)), pair)
        if not is_definite(stacked[part]):
            at = next(k for k in range(start, rows) if not is_definite(stacked[k]))
            try:
                refuse_indefinite(stacked[at], labels)
            except ValueError as error:
                raise ValueError(Notice(f"row {row(at)}: ", as_notice(error))) from None
    return Correlation(stacked, shared) if stacked.size and correlates(stacked) else None
