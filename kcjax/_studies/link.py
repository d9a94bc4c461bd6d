"""Linking a regional comparison to the reference value of a first one."""

import unicodedata
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from kcjax._analysis.analysis import refuse_quadratic
from kcjax._analysis.linking.bridge import CORRELATION, TRANSFER, VIA, Terms, about
from kcjax._estimators.base import Consensus
from kcjax._estimators.least_squares import LeastSquares
from kcjax._estimators.linked import Link, link_of
from kcjax._inputs import parameters
from kcjax._inputs.by_label import as_mapping
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison, read_comparison
from kcjax._inputs.tables import as_table, table_labels
from kcjax._notices import Notice, as_notice
from kcjax._warnings import warn

_r = partial(parameters.number, low=-1, high=1, ends="[]")


def read_terms(correlation: Any, via: Any, u_transfer: Any) -> Terms:
    """Check the arguments of ``link`` that are no tables."""
    if isinstance(correlation, Mapping | pd.Series):
        entries = as_mapping("correlation", correlation)
        if pairs := [key for key in entries if isinstance(key, tuple)]:
            raise ValueError(
                f"correlation has the key {pairs[0]!r}, but maps each linking laboratory to the r "
                "between its own two results. Between laboratories, use shared_ columns"
            )
        correlation = {
            str(lab): _r(about(CORRELATION, f" of {lab!r}"), r) for lab, r in entries.items()
        }
    elif correlation is not None:
        correlation = _r(CORRELATION, correlation)
    if via is not None:
        single = isinstance(via, str) or not isinstance(via, Iterable)
        if not (via := list(dict.fromkeys(map(str, [via] if single else via)))):
            raise ValueError(about(VIA, " is empty, so there is no linking laboratory"))
    return Terms(correlation, via, parameters.number(TRANSFER, u_transfer, 0, ends="[)"))


def _spelt(unit: str) -> str:
    """Write the micro and ohm signs as the Greek letters that look the same."""
    return unicodedata.normalize("NFKC", unit.strip())


def _read_regional(regional: Any, unit: str) -> Comparison:
    table = as_table(regional, unit or None)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            "regional must be a table with the columns 'value' and 'u', and the laboratories as "
            f"its index, not {type(regional).__name__}"
        )
    refuse_quadratic("link", len(table))
    for own in {table.attrs.get("unit"), *table.get("unit", ())}:
        if unit and isinstance(own, str) and _spelt(own) not in ("", _spelt(unit)):
            raise ValueError(
                f"the first comparison is in {unit!r} and the regional one in {own!r}: give both "
                "in one unit, spelt alike"
            )
    labels = table_labels(table)
    if "artefact" in table and len(artefacts := table["artefact"].unique()) > 1:
        several = f"the artefacts {listed(artefacts)}"
    elif "include" not in table and not labels.is_unique:
        several = f"several results from {listed(labels[labels.duplicated()].unique())}"
    else:
        try:
            return read_comparison(table, unit=unit or None)
        except ValueError as error:
            notice = Notice("in the regional comparison, ", as_notice(error), source="regional")
            raise ValueError(notice) from None
    raise ValueError(
        f"the regional table has {several}, and a link takes one result from each laboratory, on "
        "one artefact. Link each artefact by itself, and combine a laboratory's repeats first"
    )


def link(
    reference: Consensus | LeastSquares,
    regional: Any,
    *,
    correlation: Any = None,
    via: Any = None,
    u_transfer: float = 0.0,
) -> Link:
    """Give the laboratories of a regional comparison degrees of equivalence in a first one.

    Each linking laboratory took part in both, and its two results give an offset between them.
    The offsets are averaged, weighted by the inverse variance of each difference, and the mean
    is added to every other regional result. The first comparison's reference value does not
    move. A laboratory's dark effect is taken to persist, so it cancels in the difference.

    Parameters
    ----------
    reference : estimator
        The first comparison, fitted by any method or by ``LeastSquares``. The link takes its
        ``coverage``, ``coverage_factor`` and ``dark_uncertainty``, and its correlations.
    regional : DataFrame
        A row for each laboratory, with its name as the index, the columns ``value`` and ``u``,
        and any of ``type_b``, ``include`` and ``shared_<source>``. An excluded laboratory does
        not link. A source that has the same name in both tables is one and the same error.
    correlation : float or mapping, optional
        The correlation r between a linking laboratory's two results, or a mapping from labels to
        r. Where it is not given, their covariance is the product of the two ``type_b`` parts.
    via : sequence, optional
        The linking laboratories. Default: all that are in both comparisons, except any that the
        first one excluded.
    u_transfer : float, default=0.0
        A standard uncertainty that is added in quadrature to every regional result.

    Returns
    -------
    Link
        With ``doe``, ``offset``, ``u_offset``, ``weights``, ``consistency``, ``summary()`` and
        ``report(path)``.

    Raises
    ------
    ValueError
        If no laboratory links, if a linking laboratory's correlation is not stated, or if it
        leaves the difference no uncertainty.

    References
    ----------
    This is the weighted-offset link of Delahaye and Witt (2002), with the covariances propagated
    exactly. It has not been checked against that paper or its example.

    Examples
    --------
    >>> import pandas as pd
    >>> from kcjax import GraybillDeal, link
    >>> first = GraybillDeal().fit([10.0, 10.4], [0.3, 0.3], labels=["A", "B"])
    >>> regional = pd.DataFrame({"value": [20.1, 20.6], "u": [0.3, 0.4]}, index=["B", "R"])
    >>> link(first, regional, correlation=0.5).doe["d"].round(2).to_dict()
    {'R': 0.7}
    """
    if not isinstance(reference, Consensus | LeastSquares):
        raise TypeError(
            "reference must be a fitted estimator such as DerSimonianLaird().fit(table), not "
            f"{type(reference).__name__}"
        )
    terms = read_terms(correlation, via, u_transfer)
    result = Link(reference, _read_regional(regional, reference._analysis.unit), terms)
    for note in link_of(result).notes:
        warn(note)
    return result
