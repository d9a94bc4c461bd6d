"""A circulation as it was fitted, from which the tables are made on first use."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.analysis import Consistency, chi_squared
from kcjax._analysis.coverage import doe_columns, t_factor
from kcjax._analysis.method import Covering, hooks
from kcjax._engine.compiler import call
from kcjax._inputs.checks import column_term, listed, without_zeros
from kcjax._inputs.circulation import Groups, Rows
from kcjax._inputs.correlation import refuse_indefinite
from kcjax._inputs.dates import as_dates
from kcjax._kernels import circulation
from kcjax._kernels.correlated import LEAST_EIGENVALUE
from kcjax._kernels.labs import Results
from kcjax._kernels.tasks import Deviations
from kcjax._notices import Notice, Remedy, as_notice, parameter

Floats = NDArray[np.float64]
_FORMAT = 2
TYPE_B = column_term("type_b")


class Settings(Covering, Protocol):
    """The parameters of ``LeastSquares``, checked, in a copy that will not change."""

    drift: bool
    epoch: Any
    weights: Any
    tau: float | str
    u_transfer: float
    dark_uncertainty: bool


def expanded(method: Covering, d: Floats, u_d: Floats) -> dict[str, Any]:
    """Return ``d``, ``u_d``, ``U_d`` and ``en``, by the method's coverage."""
    return doe_columns(method, Deviations(d, u_d, None))


def members(groups: Groups, rows: int, columns: int) -> NDArray[np.bool_]:
    """Mark each row's group in a matrix of the given size."""
    marked = np.zeros((rows, columns), bool)
    marked[np.arange(len(groups.codes)), groups.codes] = True
    return marked


def _width(count: int, least: int) -> int:
    return max(least, 1 << (count - 1).bit_length())


def _schedule(data: Rows, weights: Floats) -> circulation.Schedule:
    """Pad to a few sizes, so that a new table rarely needs compiling."""
    width, results = _width(len(data), 32), data.results

    def padded(column: Any, fill: Any, width: int = width) -> Any:
        whole = np.full(width, fill)
        whole[: 0 if column is None else len(column)] = fill if column is None else column
        return whole

    shared = np.zeros((width, _width(len(data.parts), 8)))
    for source, part in enumerate(data.parts.values()):
        shared[: len(data), source] = part
    labs = _width(len(data.labs), 32)
    return circulation.Schedule(
        Results(
            value=padded(results.value, np.nan),
            u=padded(without_zeros(results.u, results.u.max() / circulation.WIDEST_SPAN), 1.0),
            type_b=padded(results.type_b, 0.0),
            include=padded(results.include, False),
        ),
        members(data.labs, width, labs),
        members(data.artefacts, width, _width(len(data.artefacts), 8)),
        np.nan_to_num(padded(data.time, 0.0)),
        shared,
        padded(weights, 0.0, labs),
    )


class Circulated:
    """The least-squares model on one table. It answers to the same names as an ``Analysis``."""

    def __init__(self, method: Settings, data: Rows, notes: Iterable[str] = ()) -> None:
        """Fit, or raise for what only the fit shows."""
        self.method, self.data, self.notes = method, data, list(notes)
        names = data.labs.names if data.named else None
        weights = hooks(method).given_weights().numbers(names, len(data.labs))
        takes_part = data.labs.count(data.results.include) > 0
        self.included: NDArray[np.bool_] = takes_part & (weights > 0)
        """The laboratories in the reference value."""
        if not self.included.any():
            rule = " are 0 for every included laboratory: one must be positive"
            raise ValueError(Notice(parameter("weights"), rule, parameter="weights"))
        self.found = call(circulation.adjust, hooks(method).kernel(), _schedule(data, weights))
        if not self.found.definite:
            self._refuse_singular()
        if not self.found.determined:
            raise ValueError(
                "the results do not determine every value and slope to the precision of the "
                "arithmetic: look for dates that nearly coincide, or an uncertainty or a τ that "
                "is many powers of ten from the rest"
            )
        if method.tau == "reml" and not self.found.contrasts:
            cause = (
                "the fit of τ has nothing to estimate from: the artefacts' values and slopes take "
                "up every difference between laboratories. That needs more laboratories"
            )
            cure = Remedy("Take τ as 0", parameters={"tau": 0.0})
            raise ValueError(Notice(cause, parameter="tau", remedies=[cure]))

    def _refuse_singular(self) -> None:
        labs, type_b, matrix = self.data.labs, self.data.results.type_b, self.covariance
        variances = matrix.diagonal()
        if type_b is not None:
            rigid = (type_b / self.scale) ** 2 >= (1 - LEAST_EIGENVALUE) * variances
            if (stuck := labs.count(rigid) > 1).any():
                cause = (
                    f" equals u in several rows of {listed(labs.names[stuck])}, so those results "
                    "could not differ by chance at all. Let it hold only what stays the same from "
                    "one result to the next, or give "
                )
                raise ValueError(Notice(TYPE_B, cause, parameter("u_transfer")))
        rows = [f"{lab} (row {row})" for row, lab in enumerate(labs.by_row, 1)]
        refuse_indefinite(matrix / np.sqrt(np.outer(variances, variances)), rows)
        raise ValueError("the Type B and shared parts leave some result no uncertainty of its own")

    @property
    def unit(self) -> str:
        """The unit of the values, or "" if it is not known."""
        return str(self.data.attrs.get("unit") or "")

    @property
    def labels(self) -> "pd.Index[Any]":
        """The laboratories, in order of appearance."""
        return self.data.labs.names

    @property
    def scale(self) -> float:
        """The unit of ``covariance``: a power of 2 near the smallest uncertainty."""
        return float(self.found.operators.scale)

    @property
    def covariance(self) -> Floats:
        """The covariance of the rows, without τ, in units of ``scale``."""
        return cast(Floats, self.found.operators.covariance[: len(self.data), : len(self.data)])

    @property
    def stated_covariance(self) -> Floats:
        """The same without ``u_transfer``."""
        matrix = self.covariance.copy()
        np.fill_diagonal(matrix, (self.data.results.u / self.scale) ** 2)
        return matrix

    @property
    def means(self) -> Floats:
        """Laboratories by rows: the weights of each laboratory's mean."""
        return cast(Floats, self.found.operators.means[: len(self.labels), : len(self.data)])

    @property
    def references(self) -> Floats:
        """Laboratories by rows: the weights of what each laboratory's mean is compared with."""
        operators, count = self.found.operators, len(self.data)
        return cast(Floats, self.means @ operators.design[:count] @ operators.estimator[:, :count])

    def line(self, artefact: int) -> circulation.Lines:
        """Return one artefact's line."""
        return circulation.Lines(*(column[artefact] for column in self.found.lines))

    @cached_property
    def dof(self) -> float:
        """The degrees of freedom of the first artefact's uncertainty."""
        if self.method.tau == "reml":
            return float(self.found.contrasts)
        data, results = self.data, self.data.results
        if results.n is None and results.dof is None:
            return np.inf
        # Welch-Satterthwaite. Stated degrees of freedom may be those of a Type B part, which is
        # one estimate for all of a laboratory's rows.
        first = self.found.operators.first[: len(data)] * self.scale / self.found.u[0]
        by_row = data.labs.count((first * results.u / self.scale) ** 4 / data.checker.nu())
        same = data.labs.codes[:, None] == data.labs.codes
        shares = data.labs.count(first * ((self.stated_covariance * same) @ first))
        fewest = np.full(len(data.labs), np.inf)
        np.fmin.at(fewest, data.labs.codes, data.checker.column("dof", np.inf))
        total = float(np.maximum(by_row, shares**2 / fewest).sum())
        return 1 / total if total else np.inf

    @property
    def factor(self) -> float:
        """The coverage factor of the first artefact's interval."""
        k = self.method.coverage_factor
        return float(t_factor(self.dof, self.method.coverage) if k is None else k)

    @property
    def expanded(self) -> float:
        """The expanded uncertainty of the first artefact's value."""
        return self.factor * float(self.found.u[0])

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The coverage interval of the first artefact's value."""
        value = float(self.found.value[0])
        return value - self.expanded, value + self.expanded

    @cached_property
    def consistency(self) -> Consistency:
        """The χ² test of the generalised least-squares fit at τ = 0."""
        parameters = len(self.data.artefacts) * (1 + bool(self.method.drift))
        return chi_squared(float(self.found.q), int(self.data.results.include.sum()) - parameters)

    @cached_property
    def artefacts(self) -> pd.DataFrame:
        """Each artefact's value at its epoch, and its slope."""
        found, data, drift = self.found, self.data, self.method.drift
        epoch = found.epoch if drift else np.full(len(found.epoch), np.nan)
        columns = {"value": found.value, "u": found.u, "epoch": as_dates(epoch, data.calendar)}
        if drift:
            columns |= {"slope": found.lines.slope, "u_slope": found.lines.u_slope}
        trimmed = {name: column[: len(data.artefacts)] for name, column in columns.items()}
        return pd.DataFrame(trimmed, index=data.artefacts.names.copy())

    @cached_property
    def weights(self) -> "pd.Series[float]":
        """Each laboratory's w, or else its share in the first artefact's value."""
        if self.method.weights is None:
            shares = self.data.labs.count(self.found.operators.first[: len(self.data)])
        else:
            shares = self.found.weights[: len(self.labels)]
        return pd.Series(shares, self.labels.copy(), name="weight")

    @cached_property
    def doe(self) -> pd.DataFrame:
        """The unilateral degrees of equivalence."""
        d, u_d = self.found.d[: len(self.labels)], self.found.u_d[: len(self.labels)]
        u = self.scale * np.sqrt(np.sum(self.means @ self.stated_covariance * self.means, axis=1))
        columns = {"value": self.found.value[0] + d, "u": u, "included": self.included}
        return pd.DataFrame(columns | expanded(self.method, d, u_d), index=self.labels.copy())

    @cached_property
    def bilateral_doe(self) -> pd.DataFrame:
        """The bilateral degrees of equivalence."""
        from scipy.spatial import distance  # slow to import

        labels, found = self.labels, self.found
        i, j = np.nonzero(~np.eye(len(labels), dtype=bool))
        checked = found.u_d[: len(labels), None] > 0
        apart = distance.squareform(
            distance.pdist(found.operators.loadings[: len(labels)] * checked)
        )
        index = pd.MultiIndex.from_arrays([labels[i], labels[j]], names=["lab_i", "lab_j"])
        columns = expanded(self.method, found.d[i] - found.d[j], self.scale * apart[i, j])
        return pd.DataFrame(columns, index=index)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Each row's difference from its artefact's line."""
        d, u_d = self.found.residual[: len(self.data)], self.found.u_residual[: len(self.data)]
        return pd.DataFrame(expanded(self.method, d, u_d), index=self.data.labs.by_row.copy())

    def to_plain(self) -> dict[str, Any]:
        """Return all that is needed to make the fit again."""
        return {
            "format": _FORMAT,
            "parameters": hooks(self.method).parameters(),
            "data": self.data.to_plain(),
            "notes": [as_notice(note).to_plain() for note in self.notes],
        }

    @classmethod
    def from_plain(cls, stored: dict[str, Any], build: Any) -> "Circulated":
        """Undo ``to_plain``. ``build`` makes the method from its parameters."""
        if stored["format"] > _FORMAT:
            raise ValueError("this estimator was stored by a later kcjax: upgrade to use it")
        notes = map(as_notice, stored["notes"])
        return cls(build(stored["parameters"]), Rows.from_plain(stored["data"]), notes)
