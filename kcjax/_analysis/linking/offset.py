"""The weighted offset or ratio between two comparisons, with every covariance propagated."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Consistency, chi_squared
from kcjax._analysis.circulation.fit import expanded
from kcjax._analysis.linking.bridge import (
    RATIO,
    TRANSFER,
    VIA,
    Terms,
    cross_covariance,
    doubts,
    find_bridge,
)
from kcjax._analysis.linking.first import First, Floats
from kcjax._analysis.phrases import consistency_words
from kcjax._analysis.supported import supported
from kcjax._inputs.checks import listed, without_zeros
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.correlation import is_definite
from kcjax._inputs.references import are_alike, check_references
from kcjax._kernels.correlated import LEAST_EIGENVALUE
from kcjax._notices import Notice

_SIGNIFICANT = 0.05


def _correlations(covariance: Floats) -> Floats:
    u = without_zeros(np.sqrt(covariance.diagonal()))
    return np.asarray(covariance / np.outer(u, u))


class Linked:
    """One link, in which a regional result y has d = factor·y + offset.

    To first order, the error of each result is a sum over the rows of both comparisons and then
    over the dark effects. A matrix of coefficients has a column for each of those.
    """

    def __init__(self, first: First, regional: Comparison, terms: Terms) -> None:
        """Link, or raise. The warnings that it deserves are left in ``notes``."""
        self.first, self.data, self.terms = first, regional, terms
        self.bridge = bridge = find_bridge(first, regional, terms.via)
        results, scale, rows = regional.results, first.scale, len(first.lab)
        tied = np.eye(len(regional)) if results.correlation is None else results.correlation.matrix
        own = tied * np.outer(results.u / scale, results.u / scale)
        across = cross_covariance(first, regional, bridge, terms.correlation)
        self.notes = list(doubts(first, regional, bridge, terms, own, across))
        self._values, u_own = self._regional_values()

        joint = np.block([[first.stated, across], [across.T, own]])
        x = np.pad(first.means[bridge.first], ((0, 0), (0, len(regional))))
        y = np.eye(len(joint))[rows + bridge.regional]
        u, v, c = (np.sum(a @ joint * b, axis=1) for a, b in ((x, x), (y, y), (x, y)))
        self._stated = scale * np.sqrt(u), c / np.sqrt(without_zeros(u) * v)
        added = (np.hypot(terms.u_transfer, u_own) / scale) ** 2
        self._joint = joint + np.diag(np.r_[np.broadcast_to(first.transfer, rows), added])

        # A ratio is an offset of logarithms, whose errors are the relative ones.
        per_x, per_y = self._relative() if terms.ratio else np.ones((2, len(x), 1))
        x, y, mu, self._rest = self._with_dark_effects(x, y, per_x / per_y)
        self._variances = self._variance(per_x * x - per_y * y)
        self._refuse_impossible(joint, per_x[:, 0] ** 2 * u + per_y[:, 0] ** 2 * v)
        self.g: Floats = 1 / self._variances / np.sum(1 / self._variances)
        self._mu = self.g @ mu
        self._sums = per_x * (x - mu + self._mu) - per_y * y
        """The coefficients of what each linking laboratory finds, apart from the common μ."""
        (self._by_ratio if terms.ratio else self._by_offset)()
        self.notes += self._caveats()

    def _regional_values(self) -> tuple[Floats, Floats]:
        """Return the values, less each one's own reference value, and the u of that."""
        data, references = self.data, self.data.references
        # One reference value for all would only move the offset.
        self.own_references = bool(references) and not are_alike(references)
        if not self.own_references:
            return data.results.value, np.zeros(len(data))
        if "u_reference" not in references:
            raise ValueError(
                "each regional result has its own reference value, but without an uncertainty: "
                "add a column u_reference"
            )
        check_references(references, data.checker)
        return data.results.value - references["reference"], references["u_reference"]

    def _relative(self) -> Floats:
        """Return what turns the errors of the linking results into relative ones."""
        first, bridge = self.first, self.bridge
        if np.isnan(first.kcrv) or self.own_references:
            cause = (
                " needs the first comparison's single reference value, and regional results for "
                "one item. Fit the first comparison's results, with any published reference "
                "value as an assigned one"
            )
            raise ValueError(Notice(RATIO, cause, parameter="ratio"))
        x, y = first.kcrv + first.d[bridge.first], self._values[bridge.regional]
        if (bad := np.sign(x) * np.sign(y) <= 0).any():
            labs = np.array(bridge.names)[bad]
            cause = f" needs two results of one sign, and neither 0, which {listed(labs)} lacks"
            raise ValueError(Notice(RATIO, cause, labs=labs, parameter="ratio"))
        return np.asarray(first.scale / np.array([x, y])[..., None])

    def _with_dark_effects(
        self, x: Floats, y: Floats, y_per_x: Floats
    ) -> tuple[Floats, Floats, Floats, float]:
        """Return the coefficients of x, y and μ, and the variance of μ that they leave out."""
        first, at = self.first, self.bridge.first
        on_mu, rest = first.effects[at], first.rest
        on_x = on_y = np.zeros_like(on_mu)  # An effect that persists cancels.
        if first.tau and not self.terms.tau_persists:
            tau, labs = first.tau / first.scale, np.eye(len(first.labels))
            loadings = tau * first.references[at] @ labs[first.lab]
            if not on_mu.size:
                rest = max(rest - float(loadings[0] @ loadings[0]), 0.0)
            on_mu, on_x = (np.pad(a, ((0, 0), (0, len(at)))) for a in (loadings, tau * labs[at]))
            on_y = np.hstack([np.zeros_like(loadings), tau * y_per_x * np.eye(len(at))])
        mu = np.pad(first.references[at], ((0, 0), (0, len(self.data))))
        return np.hstack([x, on_x]), np.hstack([y, on_y]), np.hstack([mu, on_mu]), rest

    def _covaried(self, sums: Floats) -> Floats:
        """Return the covariances of sums with each row and each dark effect."""
        rows = len(self._joint)
        return np.concatenate([sums[..., :rows] @ self._joint, sums[..., rows:]], axis=-1)

    def _variance(self, sums: Floats) -> Any:
        return np.sum(self._covaried(sums) * sums, axis=-1)

    def _less_mu(self, sums: Floats) -> tuple[Floats, float]:
        """Subtract μ. Return the coefficients, and the variance that is independent of them."""
        if self.terms.doe == "independent":
            return sums, float(self._variance(self._mu)) + self._rest
        sums = sums - self._mu
        return sums, self._rest if self._variance(sums) + self._rest > 0 else 0.0

    def _by_offset(self) -> None:
        # Values are taken from a nearby one, which keeps the digits of their differences.
        first, linking = self.first, self._values[self.bridge.regional]
        gaps = first.d[self.bridge.first] - (linking - linking[0])
        self._gaps, self._found = gaps / first.scale, gaps - linking[0]
        self._d = (self._values - linking[0]) + self.g @ gaps
        self._levers = 1.0, np.zeros(len(self.data))
        sums, rest = self._less_mu(self.g @ self._sums)
        self.factor, self.u_factor = 1.0, 0.0
        self.offset = float(self.g @ gaps - linking[0])
        self.u_offset = first.scale * float(np.sqrt(self._variance(sums) + rest))

    def _by_ratio(self) -> None:
        first = self.first
        self._found = (first.kcrv + first.d[self.bridge.first]) / self._values[self.bridge.regional]
        self._gaps = np.log(self._found / self._found[0])
        self.factor = float(self._found[0] * np.exp(self.g @ self._gaps))
        self.u_factor = self.factor * float(np.sqrt(self._variance(self.g @ self._sums)))
        self._d = self.factor * self._values - first.kcrv
        # The factor's relative error acts on μ + d.
        self._levers = first.kcrv / first.scale, self._d / first.scale
        self.offset = -first.kcrv
        self.u_offset = first.scale * float(np.sqrt(self._variance(self._mu) + self._rest))

    def _caveats(self) -> Iterator[str]:
        if np.isinf(self._rest):
            yield (
                "The first comparison's reference value has no finite standard uncertainty, so "
                "the offset has none. Fit the first comparison by another method."
            )
        if (test := self.consistency).p_value < _SIGNIFICANT:
            cause = (
                f"The linking laboratories disagree on the {self.kind}: {consistency_words(test)}. "
                "Its uncertainty is then too small. Check the correlation, allow for instability "
                "with "
            )
            yield Notice(cause, TRANSFER, ", or choose among them with ", VIA, ".")

    def _refuse_impossible(self, joint: Floats, sizes: Floats) -> None:
        names = np.array(self.bridge.names)
        if (rigid := self._variances <= LEAST_EIGENVALUE * sizes).any():
            cause = (
                f"the two results of {listed(names[rigid])} have the correlation 1 and the same "
                "uncertainty, which leaves nothing to vary in their difference. Give a "
                "correlation below 1, a Type B part below u, or "
            )
            raise ValueError(Notice(cause, TRANSFER, labs=names[rigid]))
        # A correlation of exactly 1 is possible, so the matrix need only be semi-definite.
        if not is_definite(_correlations(joint) + 10 * LEAST_EIGENVALUE * np.eye(len(joint))):
            raise ValueError(
                f"the correlations between the two results of {listed(names)} contradict those "
                "that are stated between laboratories. Give each common source in both tables, as "
                "a shared_ column of the same name, and check that the link's correlation or "
                "the Type B part includes it"
            )

    @property
    def kind(self) -> str:
        """What each linking laboratory finds."""
        return "factor" if self.terms.ratio else "offset"

    @property
    def method(self) -> Any:
        """The first comparison's method, whose coverage the link takes."""
        return self.first.analysis.method

    @property
    def unit(self) -> str:
        """The unit of the degrees of equivalence, or "" if it is not known."""
        return self.first.analysis.unit or ("" if self.terms.ratio else self._regional_unit)

    @property
    def _regional_unit(self) -> str:
        return str(self.data.attrs.get("unit") or "")

    @property
    def regional_unit(self) -> str:
        """The unit of the regional values, or "" if it is not known."""
        return self._regional_unit if self.terms.ratio else self.unit

    @property
    def tau(self) -> float:
        """The dark uncertainty that counts in a regional laboratory's degree of equivalence."""
        return self.first.tau if self.first.tau and self.method.dark_uncertainty else 0.0

    @cached_property
    def consistency(self) -> Consistency:
        """The χ² test of whether the linking laboratories find one offset or factor."""
        best = np.argmax(self.g)
        sums, gaps = (np.delete(each - each[best], best, 0) for each in (self._sums, self._gaps))
        covariance = self._covaried(sums) @ sums.T
        z = gaps / np.sqrt(covariance.diagonal())
        q = z @ np.linalg.pinv(_correlations(covariance), 1e-14, hermitian=True) @ z
        return chi_squared(float(q), len(z))

    @cached_property
    def links(self) -> pd.DataFrame:
        """What each linking laboratory finds: ``offset`` or ``factor``, ± ``s``."""
        at, size = self.bridge.regional, self._found if self.terms.ratio else self.first.scale
        columns = {
            "d_first": self.first.d[self.bridge.first],
            "u_first": self._stated[0],
            "value": self._values[at],
            "u": self.data.results.u[at],
            "r": self._stated[1],
            self.kind: self._found,
            "s": size * np.sqrt(self._variances),
            "weight": self.g,
        }
        return pd.DataFrame(columns, index=self.data.labels[at])

    @cached_property
    def _others(self) -> Any:
        return np.delete(np.arange(len(self.data)), self.bridge.regional)

    @cached_property
    def _shares(self) -> tuple[Floats, Floats]:
        """The variance that the link adds to each d, and its covariance with the result."""
        (common, own), found = self._levers, self.g @ self._sums
        own, at = own[self._others], len(self.first.lab) + self._others
        sums, rest = self._less_mu(common * found)
        with_sums, with_found = self._covaried(sums), self._covaried(found)
        more = own * (2 * with_sums @ found + own * (with_found @ found))
        variance = with_sums @ sums + rest + more
        return variance, self.factor * (with_sums[at] + own * with_found[at])

    @cached_property
    def doe(self) -> pd.DataFrame:
        """The degrees of equivalence of the regional laboratories that do not link."""
        results, scale, others = self.data.results, self.first.scale, self._others
        own = self.factor**2 * self._joint.diagonal()[len(self.first.lab) + others]
        variances = own + (self.tau / scale) ** 2 + self._shares[0] + 2 * self._shares[1]
        columns = {"value": results.value[others], "u": results.u[others], "included": False}
        columns |= expanded(self.method, self._d[others], scale * np.sqrt(variances))
        if self.own_references:
            columns |= {name: column[others] for name, column in self.data.references.items()}
        return pd.DataFrame(columns, index=self.data.labels[others])

    @cached_property
    def supported_u(self) -> Floats:
        """The smallest uncertainty that each linked result supports, in the regional unit."""
        doe = self.doe
        rest = np.hypot(self.first.scale * np.sqrt(self._shares[0]), doe.get("u_reference", 0.0))
        return supported(self.method, self.factor * doe["u"], doe["d"], rest) / self.factor
