"""A reference material's certified value."""

import copy
from collections.abc import Mapping
from typing import Any

import pandas as pd

from kcjax._analysis.rounds.budget import TERMS, Budget
from kcjax._analysis.rounds.sigma import percentage
from kcjax._estimators.base import Consensus, analysis_of
from kcjax._estimators.kind import Presented
from kcjax._estimators.material import Homogeneity, Stability
from kcjax._inputs import parameters
from kcjax._text.rounding import matched, two_digits
from kcjax._views.certified import CertifiedView
from kcjax._warnings import warn

_FORMAT = 1


class Certified(Presented):
    """A certified value, as ``kcjax.certify`` returns it.

    Attributes
    ----------
    value, u, U, k : float
        The value, its standard and expanded uncertainties, and the coverage factor.
    budget : DataFrame
        By term: its standard uncertainty ``u``, that ``relative`` to the value, and its ``share``
        of the variance.
    """

    __module__ = "kcjax"

    def __init__(self, **parts: Any) -> None:
        # Copies that hold the same fits, so that the user's estimators may be fitted again.
        self._parts = {name: copy.copy(part) for name, part in parts.items()}
        units, times = (parts[name] and parts[name]._analysis for name in TERMS[1:])
        self._made = Budget(analysis_of(parts["model"]), units, times, parts["other"], parts["k"])
        self.value, self.u, self.k = self._made.value, self._made.u, self._made.k
        self.U = self.k * self.u

    @property
    def budget(self) -> pd.DataFrame:
        """A row for each term of the uncertainty."""
        return self._made.table.copy()

    def _view(self) -> CertifiedView:
        fits = zip(TERMS, (self._parts[name] for name in ("model", *TERMS[1:])), strict=True)
        return CertifiedView(self._made, {name: fit._view() for name, fit in fits if fit})

    def __repr__(self) -> str:
        return f"<Certified {matched(self.value, self.U)} ± {two_digits(self.U)}, k = {self.k:g}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "parts": self._parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError("this certified value was stored by a later kcjax: upgrade to use it")
        vars(self).update(vars(Certified(**state["parts"])))


def certify(
    model: Consensus,
    *,
    homogeneity: Homogeneity | None = None,
    stability: Stability | None = None,
    other: Mapping[str, float | str] | None = None,
    k: float = 2,
) -> Certified:
    """Combine a characterisation with studies of the material, into a value ± U.

    The terms are added in quadrature. Each study's term is taken relative to the study's own mean
    and scaled to the value, since each study has its own calibration.

    Parameters
    ----------
    model : estimator
        Any fitted consensus estimator. Its ``kcrv_`` is the value.
    homogeneity : Homogeneity, optional
        A fitted study, which gives ``u_bb_``.
    stability : Stability, optional
        A fitted study with a shelf life, which gives ``u_lts_``.
    other : mapping, optional
        Further standard uncertainties by name, in the unit of the value or as percentages of it,
        such as ``"0.5%"``.
    k : float, default=2
        The coverage factor.

    Returns
    -------
    Certified
        With ``value``, ``u``, ``U``, ``budget``, ``summary()`` and ``report()``.

    Examples
    --------
    >>> from kcjax import GraybillDeal, certify
    >>> certify(GraybillDeal().fit([10.0, 10.2], [0.3, 0.4]), other={"transport": 0.07})
    <Certified 10.07 ± 0.50, k = 2>
    """
    for name, study, kind in (
        ("homogeneity", homogeneity, Homogeneity),
        ("stability", stability, Stability),
    ):
        if not isinstance(study, kind | None):
            raise TypeError(f"{name} must be a fitted {kind.__name__}, not {type(study).__name__}")
    if not isinstance(other, Mapping | pd.Series | None):
        raise TypeError(f"other must map names to standard uncertainties, and is {other!r}")
    terms = {}
    for name, u in ({} if other is None else other).items():
        if name == TERMS[0] or {"homogeneity": homogeneity, "stability": stability}.get(name):
            raise ValueError(f"the budget already has a term {name!r}: give this one another name")
        size = percentage(u) / 100 * abs(analysis_of(model).headline.kcrv) if percentage(u) else u
        terms[str(name)] = parameters.number(f"the term {name!r}", size, 0, ends="[)")
    k = parameters.number("k", k, 0)
    result = Certified(model=model, homogeneity=homogeneity, stability=stability, other=terms, k=k)
    for notice in result._made.notices:
        warn(notice)
    return result
