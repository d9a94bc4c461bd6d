"""Designs for ``simulate``: ways to draw comparisons whose true value is 0.

A design's ``draw(n_trials, rng)`` returns the keyword arguments of ``fit_batch``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.redraw import estimated as _estimated
from kcjax._analysis.redraw import redraw as _redraw
from kcjax._inputs import parameters as _parameters
from kcjax._inputs.comparison import Comparison as _Comparison
from kcjax._inputs.comparison import read_comparison as _read_comparison

__all__ = ["LikeTable", "Rukhin", "RukhinPossolo", "RukhinSedransk"]

_SLASH_MAD = 1.47040  # the median of |Z|/U for Z standard normal and U uniform on (0, 1)


def _check_size(p: int, tau: float) -> None:
    _parameters.whole_number("p", p, 1)
    _parameters.number("tau", tau, 0, ends="[)")


@dataclass(frozen=True, kw_only=True)
class RukhinSedransk:
    """Large Type B uncertainties, as in section 5 of Rukhin and Sedransk (2007).

    Type A variances are 1/Gamma(2, 1), and are estimated from the replicates. Type B variances
    are q·χ²(nu).

    Parameters
    ----------
    p : int, default=11
        Laboratories.
    n : int or sequence of int, default=3
        Replicates. A sequence of ``p`` numbers is shuffled in each trial.
    tau : float, default=0
        The between-laboratory standard deviation.
    bias : float, default=0
        The paper's η: an error that all laboratories share.
    q, nu : float, default=3 and 4
        The scale and degrees of freedom of the Type B variances.
    misreport : float, default=1
        The first laboratory reports its Type B variance times this factor.
    """

    p: int = 11
    n: int | Sequence[int] = 3
    tau: float = 0.0
    bias: float = 0.0
    q: float = 3.0
    nu: float = 4.0
    misreport: float = 1.0

    def __post_init__(self) -> None:
        _check_size(self.p, self.tau)
        if np.shape(self.n) not in ((), (self.p,)):
            raise ValueError(f"n must be one number or p = {self.p} of them, not {self.n!r}")
        for n in np.ravel(self.n):
            _parameters.whole_number("n", n, 2)
        _parameters.number("bias", self.bias, -np.inf)
        _parameters.number("q", self.q, 0, ends="[)")
        _parameters.number("nu", self.nu, 0)
        _parameters.number("misreport", self.misreport, 0, ends="[)")

    def draw(self, n_trials: int, rng: np.random.Generator) -> dict[str, Any]:
        """Draw comparisons, as keyword arguments for ``fit_batch``."""
        shape = (n_trials, self.p)
        b2, sigma2 = self.q * rng.chisquare(self.nu, shape), 1 / rng.gamma(2, size=shape)
        values = rng.normal(self.bias, np.sqrt(self.tau**2 + sigma2 + b2))
        n = rng.permuted(np.broadcast_to(self.n, shape), axis=1)
        b2[:, 0] *= self.misreport
        u = np.sqrt(_estimated(sigma2, n - 1, rng) + b2)
        return {"values": values, "uncertainties": u, "type_b": np.sqrt(b2), "n": n}


@dataclass(frozen=True, kw_only=True)
class Rukhin:
    """Estimated Type A uncertainties alone, as in section 7 of Rukhin (2009).

    The true variances of the laboratories' means are lognormal with mean 1.

    Parameters
    ----------
    p : int, default=12
        Laboratories.
    tau : float, default=0
        The between-laboratory standard deviation.
    n_range : (int, int), default=(4, 12)
        The fewest and most replicates; the number is uniform between them.
    log_sd : float, default=1
        The standard deviation of the logarithms of the variances.
    """

    p: int = 12
    tau: float = 0.0
    n_range: tuple[int, int] = (4, 12)
    log_sd: float = 1.0

    def __post_init__(self) -> None:
        _check_size(self.p, self.tau)
        fewest, most = self.n_range
        _parameters.whole_number(
            "n_range[1]", most, _parameters.whole_number("n_range[0]", fewest, 2)
        )
        _parameters.number("log_sd", self.log_sd, 0, ends="[)")

    def draw(self, n_trials: int, rng: np.random.Generator) -> dict[str, Any]:
        """Draw comparisons, as keyword arguments for ``fit_batch``."""
        shape = (n_trials, self.p)
        sigma2 = rng.lognormal(-(self.log_sd**2) / 2, self.log_sd, shape)
        values = rng.normal(0, np.sqrt(self.tau**2 + sigma2))
        n = rng.integers(*self.n_range, shape, endpoint=True)
        return {"values": values, "uncertainties": np.sqrt(_estimated(sigma2, n - 1, rng)), "n": n}


@dataclass(frozen=True, kw_only=True)
class RukhinPossolo:
    """Laboratory effects with heavy tails, as in section 4 of Rukhin and Possolo (2011).

    Each laboratory reports the true standard deviation of its error.

    Parameters
    ----------
    p : int, default=13
        Laboratories.
    tau : float, default=5
        The standard deviation of the effects; for ``"slash"``, their median absolute value.
    effects : {"gauss", "laplace", "slash", "wild"}, default="gauss"
        With ``"laplace"`` the errors are Laplace too. ``"wild"`` is Gaussian, with the first
        laboratory's effect wider.
    sigma_range : (float, float), default=(0.625, 1.875)
        The standard deviations of the errors are uniform on this range.
    wild_factor : float, default=10
        How much wider the wild laboratory is.
    """

    p: int = 13
    tau: float = 5.0
    effects: str = "gauss"
    sigma_range: tuple[float, float] = (0.625, 1.875)
    wild_factor: float = 10.0

    def __post_init__(self) -> None:
        _check_size(self.p, self.tau)
        _parameters.choice("effects", self.effects, ("gauss", "laplace", "slash", "wild"))
        low, high = self.sigma_range
        _parameters.number(
            "sigma_range[1]", high, _parameters.number("sigma_range[0]", low, 0), ends="[)"
        )
        _parameters.number("wild_factor", self.wild_factor, 0)

    def draw(self, n_trials: int, rng: np.random.Generator) -> dict[str, Any]:
        """Draw comparisons, as keyword arguments for ``fit_batch``."""
        shape = (n_trials, self.p)
        sigma = rng.uniform(*self.sigma_range, shape)
        if self.effects == "laplace":
            effects, errors = rng.laplace(0, 0.5**0.5, (2, *shape))
        else:
            effects, errors = rng.normal(size=(2, *shape))
        if self.effects == "slash":
            effects /= _SLASH_MAD * (1 - rng.random(shape))
        elif self.effects == "wild":
            effects[:, 0] *= self.wild_factor
        return {"values": self.tau * effects + sigma * errors, "uncertainties": sigma}


class LikeTable:
    """Gaussian comparisons with the laboratories of your own table.

    The stated uncertainties are taken as the true ones. Where their degrees of freedom are finite,
    each trial reports a fresh estimate of the Type A part. Errors are correlated as the table's
    ``shared_`` columns or ``correlation`` say.

    Parameters
    ----------
    table : DataFrame
        The table form of ``fit``. Its values are not used.
    tau : float, default=0
        The between-laboratory standard deviation.
    correlation : array-like, DataFrame or mapping, optional
        As for ``fit``.
    """

    def __init__(self, table: pd.DataFrame, *, tau: float = 0.0, correlation: Any = None) -> None:
        self._data = _read_comparison(table, correlation=correlation)
        self.tau = _parameters.number("tau", tau, 0, ends="[)")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_data": self._data.to_plain()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        data = state["_data"]  # Earlier releases stored the comparison itself.
        vars(self).update(state)
        self._data = _Comparison.from_plain(data if isinstance(data, dict) else data.to_plain())

    def __repr__(self) -> str:
        return f"LikeTable(<{len(self._data)} laboratories>, tau={self.tau!r})"

    def draw(self, n_trials: int, rng: np.random.Generator) -> dict[str, Any]:
        """Draw comparisons, as keyword arguments for ``fit_batch``."""
        drawn = _redraw(self._data, self.tau, n_trials, rng)
        found = {
            "values": pd.DataFrame(drawn.value, columns=self._data.labels),
            "uncertainties": drawn.u,
            "type_b": drawn.type_b,
            "include": drawn.include,
            "dof": drawn.dof,
            "correlation": drawn.correlation and drawn.correlation.matrix,
        }
        return {name: column for name, column in found.items() if column is not None}
