"""The result of linking a regional comparison to a fitted estimator or a published table."""

from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.analysis import Analysis, Consistency, refuse_quadratic
from kcjax._analysis.linking.bridge import Terms
from kcjax._analysis.linking.first import (
    First,
    Floats,
    from_circulation,
    from_consensus,
    from_published,
)
from kcjax._analysis.linking.offset import Linked
from kcjax._analysis.linking.published import Published
from kcjax._estimators.assigned import AssignedValue
from kcjax._estimators.base import Consensus, Smooth, Weighted, analysis_of
from kcjax._estimators.kind import Presented
from kcjax._estimators.least_squares import LeastSquares, circulation_of
from kcjax._estimators.robust import LaplaceRandomEffects, Median, WeightedMedian
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.references import UNUSED
from kcjax._notices import as_notice
from kcjax._views.link import LinkView
from kcjax._views.published import PublishedView

# Format 3 adds a published table, a ratio and the other options.
_FORMAT = 3
_MEDIANS = (Median, WeightedMedian, LaplaceRandomEffects)


def _sensitivities(analysis: Analysis) -> Floats | None:
    """Return ω: the weights of a mean, or else the derivatives of the reference value, if any."""
    method, count, labs, fit = analysis.method, len(analysis.data), analysis.labs, analysis.fit
    if isinstance(method, AssignedValue):
        return np.zeros(count)
    if isinstance(method, Weighted) and not isinstance(method, _MEDIANS):
        omega = np.asarray(fit.weights)
        # Some methods state weights of which their reference value is not the mean.
        if abs(omega @ labs.x - fit.kcrv) <= 1e-8 * (1 + np.abs(omega * labs.x).sum()):
            return omega[:count]
    if isinstance(method, Smooth):
        slopes = analysis.sensitivities["d_value"].to_numpy()
        return slopes if np.isfinite(slopes).all() else None
    return None


def _first(reference: Consensus | LeastSquares) -> tuple[First, list[str]]:
    """Describe the first comparison, with a note if its reference value is not linear."""
    if isinstance(reference, LeastSquares):
        return from_circulation(circulation_of(reference)), []
    analysis = analysis_of(reference)
    refuse_quadratic("link", len(analysis.data))
    if (omega := _sensitivities(analysis)) is not None:
        return from_consensus(analysis, omega), []
    note = (
        "The first comparison's reference value is no weighted mean and has no sensitivities, so "
        "the link takes it as independent of the linking laboratories' results. That usually "
        "overstates the offset's uncertainty: a weighted mean is linked exactly."
    )
    return from_consensus(analysis, np.zeros(len(analysis.data))), [note]


class Link(Presented):
    """A regional comparison linked to a first one.

    Attributes
    ----------
    doe : DataFrame
        The regional laboratories that do not link, in input order, with the columns of ``doe_``.
        ``included`` is False, since none of them enters the reference value.
    offset, u_offset : float
        What turns a regional value into a degree of equivalence, and its standard uncertainty.
        After ``ratio=True`` it is minus the reference value, and d = factor·value + offset.
    factor, u_factor : float
        What turns a regional value into one on the first scale, and its standard uncertainty.
        They are 1 and 0 without ``ratio=True``.
    weights : Series
        The linking laboratories' weights in the offset.
    consistency : tuple
        The χ² test of whether they find one offset: ``q``, ``dof``, ``p_value``, ``birge_ratio``
        and ``i2``.
    """

    __module__ = "kcjax"

    def __init__(
        self, reference: Consensus | LeastSquares | Comparison, regional: Comparison, terms: Terms
    ) -> None:
        self._reference: Consensus | LeastSquares | Published
        if isinstance(reference, Comparison):
            assert terms.u_reference is not None
            self._reference = Published(reference, terms.u_reference, terms.coverage_factor)
            first, notes = from_published(self._reference), list(self._reference.notes)
        else:
            # A twin that holds the same fit, so that the user's estimator may be fitted again.
            self._reference = reference._with_parameters(dict(vars(reference)))
            first, notes = _first(self._reference)
        self._linked = Linked(first, regional, terms)
        if getattr(first.analysis.method, "calibrated", False):
            notes.append(
                "Calibration applies to the first comparison alone: the linked U(d) use the normal "
                "factor. Give a fixed coverage factor instead for one rule in both."
            )
        self._linked.notes[:0] = [*(note for note in regional.notes if note != UNUSED), *notes]

    @property
    def doe(self) -> pd.DataFrame:
        """The degrees of equivalence of the regional laboratories that do not link."""
        return self._linked.doe.copy()

    @property
    def offset(self) -> float:
        """What is added to a regional value to give its degree of equivalence."""
        return self._linked.offset

    @property
    def u_offset(self) -> float:
        """The standard uncertainty of the offset."""
        return self._linked.u_offset

    @property
    def factor(self) -> float:
        """What a regional value is multiplied by, before the offset is added."""
        return self._linked.factor

    @property
    def u_factor(self) -> float:
        """The standard uncertainty of the factor."""
        return self._linked.u_factor

    @property
    def weights(self) -> "pd.Series[float]":
        """The linking laboratories' weights in the offset."""
        return self._linked.links["weight"].copy()

    @property
    def consistency(self) -> Consistency:
        """The χ² test of whether the linking laboratories find one offset."""
        return self._linked.consistency

    def _view(self) -> LinkView:
        if isinstance(self._reference, Published):
            return LinkView(self._linked, PublishedView(self._reference))
        return LinkView(self._linked, self._reference._view())

    def __repr__(self) -> str:
        through = ", ".join(self._linked.bridge.names)
        return f"<Link to {self._view().first_title} through {through}>"

    def __getstate__(self) -> dict[str, Any]:
        first = self._reference
        return {
            "format": _FORMAT,
            "reference": first.data.to_plain() if isinstance(first, Published) else first,
            "regional": self._linked.data.to_plain(),
            "terms": self._linked.terms._asdict(),
            "notes": [as_notice(note).to_plain() for note in self._linked.notes],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError("this link was stored by a later kcjax: upgrade to use it")
        regional, terms = Comparison.from_plain(state["regional"]), Terms(**state["terms"])
        first = state["reference"]
        first = Comparison.from_plain(first) if isinstance(first, dict) else first
        vars(self).update(vars(Link(first, regional, terms)))
        # An earlier release went through laboratories that the first comparison excluded.
        changed = self._linked.notes if state["format"] < 2 and self._linked.bridge.suspect else []
        self._linked.notes = list(dict.fromkeys([*map(as_notice, state["notes"]), *changed]))


def link_of(result: object) -> Linked:
    """Return the analysis that a ``Link`` holds: the one way to it from the higher layers."""
    if not isinstance(result, Link):
        raise TypeError(f"expected the result of kcjax.link, not {type(result).__name__}")
    return result._linked
