"""Linking a regional comparison to the reference value of a first one."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from kcjax._analysis.analysis import refuse_quadratic
from kcjax._analysis.linking.bridge import CORRELATION, RATIO, TRANSFER, VIA, Terms, about
from kcjax._analysis.linking.published import U_REFERENCE
from kcjax._estimators.base import Consensus
from kcjax._estimators.kind import view_of
from kcjax._estimators.least_squares import LeastSquares
from kcjax._estimators.linked import Link, link_of
from kcjax._inputs import parameters
from kcjax._inputs.arrays import as_numbers
from kcjax._inputs.by_label import as_mapping
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison, read_comparison
from kcjax._inputs.correlation import is_shared
from kcjax._inputs.references import COLUMNS
from kcjax._inputs.tables import as_table, table_labels
from kcjax._notices import Notice, as_notice, option
from kcjax._warnings import warn

_r = partial(parameters.number, low=-1, high=1, ends="[]")
_FACTOR = option("coverage_factor")
_AS_DOE = {"d": "value", "u_d": "u", "included": "include"}


def _read_options(
    u_reference: Any, coverage_factor: Any, ratio: Any, doe: Any, tau_persists: Any
) -> tuple[float | None, float | None, bool, str, bool]:
    parameters.flag(RATIO, ratio)
    parameters.flag("tau_persists", tau_persists)
    parameters.choice(option("doe"), doe, ("mra", "independent"))
    if coverage_factor is not None:
        coverage_factor = parameters.number(_FACTOR, coverage_factor, 0)
    if u_reference is None:
        if coverage_factor is not None:
            words = " is for a link to a published table. Give it to the first comparison's method"
            raise ValueError(about(_FACTOR, words))
    else:
        u_reference = parameters.number(U_REFERENCE, u_reference, 0, ends="[)")
        if not tau_persists:
            raise ValueError(
                Notice(
                    "a published table has no dark uncertainty that could be new in each "
                    "comparison. Allow for the linking laboratories' instability with ",
                    TRANSFER,
                    parameter="tau_persists",
                )
            )
    return u_reference, coverage_factor, bool(ratio), doe, bool(tau_persists)


def read_terms(correlation: Any, via: Any, u_transfer: Any, **options: Any) -> Terms:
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
    u_transfer = parameters.number(TRANSFER, u_transfer, 0, ends="[)")
    return Terms(correlation, via, u_transfer, *_read_options(**options))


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
            cause = (
                f"the first comparison is in {unit!r} and the regional one in {own!r}: give both "
                "in one unit, spelt alike. If they are on different scales, link them with "
            )
            raise ValueError(Notice(cause, RATIO))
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


def _read_published(published: Any) -> Comparison:
    """Read a table of degrees of equivalence, which may have the columns of ``doe_``."""
    table = as_table(published)
    if not isinstance(table, pd.DataFrame):
        words = (
            " is for a published table of degrees of equivalence. A fitted estimator has its own "
            "uncertainty"
        )
        raise TypeError(about(U_REFERENCE, words))
    refuse_quadratic("link", len(table))
    if "d" in table and "u_d" in table:
        table = table.drop(columns=["value", "u", *COLUMNS], errors="ignore").rename(
            columns=_AS_DOE
        )
    if unusable := [name for name in table if is_shared(name) or name == "reference"]:
        raise ValueError(
            f"a published table cannot have the column {listed(unusable)}: link to a fit of the "
            "first comparison's results instead"
        )
    try:
        # A Type B part belongs to the laboratory's own u, which may exceed u(d).
        data = read_comparison(table.drop(columns="type_b", errors="ignore"))
        if "type_b" not in table:
            return data
        type_b = as_numbers(table["type_b"].to_numpy(), "type_b", data.checker.locate).copy()
    except ValueError as error:
        raise ValueError(Notice("in the published table, ", as_notice(error))) from None
    return replace(data, results=data.results._replace(type_b=type_b))


def link(
    reference: Any,
    regional: Any,
    *,
    correlation: Any = None,
    via: Any = None,
    u_transfer: float = 0.0,
    u_reference: float | None = None,
    coverage_factor: float | None = None,
    ratio: bool = False,
    doe: str = "mra",
    tau_persists: bool = True,
) -> Link:
    """Give the laboratories of a regional comparison degrees of equivalence in a first one.

    Each linking laboratory took part in both, and its two results give an offset between them.
    The offsets are averaged, weighted by the inverse variance of each difference, and the mean
    is added to every other regional result. The first comparison's reference value does not
    move. The first comparison may be a fit, or just its published degrees of equivalence.

    Parameters
    ----------
    reference : estimator or DataFrame
        The first comparison, fitted by any consensus method or as a circulation. The link takes its
        coverage, its rule for the dark uncertainty, and its correlations. Or a published table,
        whose column "value" holds each d, "u" its standard uncertainty, and "include" whether it
        was in the reference value. A fit's own table of degrees of equivalence serves too.
    regional : DataFrame
        A row for each laboratory, with its name as the index, the columns "value" and "u", and
        any Type B parts, exclusions, shared parts and reference values, as for a fit. An excluded
        laboratory does not link. A shared source with the same name in both tables is one error.
    correlation : float or mapping, optional
        The correlation r between a linking laboratory's two results, or a mapping from labels to
        r. Where it is not given, their covariance is the product of the two Type B parts.
    via : sequence, optional
        The linking laboratories. Default: all that are in both comparisons, except any that the
        first one excluded.
    u_transfer : float, default=0.0
        A standard uncertainty that is added in quadrature to every regional result.
    u_reference : float, optional
        The standard uncertainty of a published reference value. The first table then holds
        published degrees of equivalence, and is not fitted. An evaluation of several measurands
        may name each with its own.
    coverage_factor : float, optional
        A fixed factor k for a link to a published table. Default: the normal factor for 95 %.
    ratio : bool, default=False
        Whether the regional results are on another scale, as in activity and dosimetry. They are
        then multiplied by a factor, and the transfer uncertainty is in the regional unit.
    doe : {"mra", "independent"}, default="mra"
        "mra" allows for the linking laboratories' part in the reference value. "independent"
        leaves that covariance out, as most reports do.
    tau_persists : bool, default=True
        Whether a linking laboratory's dark effect is the same in both comparisons, so that it
        cancels. Otherwise it is new in each, which makes the link less certain.

    Returns
    -------
    Link
        With ``doe``, ``offset``, ``u_offset``, ``factor``, ``u_factor``, ``weights``,
        ``consistency``, ``summary()`` and ``report(path)``.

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
    terms = read_terms(
        correlation,
        via,
        u_transfer,
        u_reference=u_reference,
        coverage_factor=coverage_factor,
        ratio=ratio,
        doe=doe,
        tau_persists=tau_persists,
    )
    if u_reference is not None:
        reference = _read_published(reference)
        unit = str(reference.attrs.get("unit") or "")
    elif isinstance(reference, Consensus | LeastSquares):
        unit = view_of(reference).unit
    else:
        raise TypeError(
            "reference must be a fitted estimator such as DerSimonianLaird().fit(table), not "
            f"{type(reference).__name__}. A published table of degrees of equivalence needs "
            "u_reference"
        )
    result = Link(reference, _read_regional(regional, "" if ratio else unit), terms)
    for note in link_of(result).notes:
        warn(note)
    return result
