"""The weighted offset between two comparisons, with every covariance propagated."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Consistency, chi_squared
from kcjax._analysis.circulation.fit import expanded
from kcjax._analysis.linking.bridge import (
    TRANSFER,
    VIA,
    Terms,
    cross_covariance,
    doubts,
    find_bridge,
)
from kcjax._analysis.linking.first import First, Floats
from kcjax._analysis.phrases import consistency_words
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.correlation import is_definite
from kcjax._kernels.correlated import LEAST_EIGENVALUE
from kcjax._notices import Notice

_SIGNIFICANT = 0.05


def _correlations(covariance: Floats) -> Floats:
    u = np.sqrt(covariance.diagonal())
    return np.asarray(covariance / np.outer(u, u))


class Linked:
    """One link. Each of its results is a sum over the rows of both comparisons."""

    def __init__(self, first: First, regional: Comparison, terms: Terms) -> None:
        """Link, or raise. The warnings that it deserves are left in ``notes``."""
        self.first, self.data, self.terms = first, regional, terms
        self.bridge = bridge = find_bridge(first, regional, terms.via)
        results, scale, rows = regional.results, first.scale, len(first.lab)
        tied = np.eye(len(regional)) if results.correlation is None else results.correlation.matrix
        own = tied * np.outer(results.u / scale, results.u / scale)
        across = cross_covariance(first, regional, bridge, terms.correlation)
        self.notes = list(doubts(first, regional, bridge, terms, own, across))

        joint = np.block([[first.stated, across], [across.T, own]])
        x = np.pad(first.means[bridge.first], ((0, 0), (0, len(regional))))
        y = np.eye(len(joint))[rows + bridge.regional]
        u, v, c = (np.sum(a @ joint * b, axis=1) for a, b in ((x, x), (y, y), (x, y)))
        self._stated = scale * np.sqrt(u), c / np.sqrt(u * v)
        added = np.repeat([first.transfer, (terms.u_transfer / scale) ** 2], [rows, len(regional)])
        self._joint = joint + np.diag(added)
        self._variances = np.sum((x - y) @ self._joint * (x - y), axis=1)
        self._refuse_impossible(joint, u + v)

        self.g: Floats = 1 / self._variances / np.sum(1 / self._variances)
        # The coefficients of each linking laboratory's x − μ − y, and its part in the dark effects.
        self._sums = x - y - np.pad(first.references[bridge.first], ((0, 0), (0, len(regional))))
        self._effects = first.effects[bridge.first]
        # Values are taken from a nearby one, which keeps the digits of their differences.
        self._origin = results.value[bridge.regional[0]]
        self._gaps = first.d[bridge.first] - (results.value[bridge.regional] - self._origin)
        self._variance = self._offset_variance()
        self.offset = float(self.g @ self._gaps - self._origin)
        self.u_offset = scale * float(np.sqrt(self._variance))
        if (test := self.consistency).p_value < _SIGNIFICANT:
            cause = (
                f"The linking laboratories disagree on the offset: {consistency_words(test)}. Its "
                "uncertainty is then too small. Check the correlation, allow for instability with "
            )
            self.notes.append(Notice(cause, TRANSFER, ", or choose among them with ", VIA, "."))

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

    def _offset_variance(self) -> float:
        whole = self.g @ self._sums
        linear = float(whole @ self._joint @ whole + np.sum((self.g @ self._effects) ** 2))
        if np.isinf(self.first.rest):
            self.notes.append(
                "The first comparison's reference value has no finite standard uncertainty, so "
                "the offset has none. Fit the first comparison by another method."
            )
        return linear + self.first.rest

    @property
    def method(self) -> Any:
        """The first comparison's method, whose coverage the link takes."""
        return self.first.analysis.method

    @property
    def unit(self) -> str:
        """The unit of the values, or "" if it is not known."""
        return self.first.analysis.unit or str(self.data.attrs.get("unit") or "")

    @property
    def tau(self) -> float:
        """The dark uncertainty that counts in a regional laboratory's degree of equivalence."""
        return self.first.tau if self.method.dark_uncertainty else 0.0

    @cached_property
    def consistency(self) -> Consistency:
        """The χ² test of whether the linking laboratories find one offset."""
        best = np.argmax(self.g)
        sums, effects, gaps = (
            np.delete(each - each[best], best, axis=0)
            for each in (self._sums, self._effects, self._gaps / self.first.scale)
        )
        covariance = sums @ self._joint @ sums.T + effects @ effects.T
        z = gaps / np.sqrt(covariance.diagonal())
        q = z @ np.linalg.pinv(_correlations(covariance), 1e-14, hermitian=True) @ z
        return chi_squared(float(q), len(z))

    @cached_property
    def links(self) -> pd.DataFrame:
        """What each linking laboratory finds: ``offset`` ± ``s``, with s that of x − y."""
        at, results = self.bridge.regional, self.data.results
        columns = {
            "d_first": self.first.d[self.bridge.first],
            "u_first": self._stated[0],
            "value": results.value[at],
            "u": results.u[at],
            "r": self._stated[1],
            "offset": self._gaps - self._origin,
            "s": self.first.scale * np.sqrt(self._variances),
            "weight": self.g,
        }
        return pd.DataFrame(columns, index=self.data.labels[at])

    @cached_property
    def doe(self) -> pd.DataFrame:
        """The degrees of equivalence of the regional laboratories that do not link."""
        results, scale = self.data.results, self.first.scale
        others = np.delete(np.arange(len(self.data)), self.bridge.regional)
        at = len(self.first.lab) + others
        with_offset = self._joint[at] @ (self.g @ self._sums)
        variances = self._joint[at, at] + (self.tau / scale) ** 2 + self._variance + 2 * with_offset
        d = (results.value[others] - self._origin) + self.g @ self._gaps
        columns = {"value": results.value[others], "u": results.u[others], "included": False}
        columns |= expanded(self.method, d, scale * np.sqrt(variances))
        return pd.DataFrame(columns, index=self.data.labels[others])
