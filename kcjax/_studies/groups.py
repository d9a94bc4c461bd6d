"""One estimator on every measurand of a long table."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import review
from kcjax._analysis.coverage import doe_columns
from kcjax._analysis.method import hooks
from kcjax._engine import single
from kcjax._engine.chunks import map_rows
from kcjax._engine.padding import stack, unstack, width_for
from kcjax._estimators import frozen
from kcjax._estimators.assigned import AssignedValue
from kcjax._estimators.base import Consensus
from kcjax._inputs.arrays import as_flags, as_numbers, resolution
from kcjax._inputs.checks import Checker
from kcjax._inputs.comparison import (
    Comparison,
    as_index,
    correlate,
    tell_apart,
)
from kcjax._inputs.correlation import is_shared
from kcjax._inputs.references import UNUSED, in_rows, references_in
from kcjax._inputs.tables import as_table, one_measurand, table_columns, table_labels
from kcjax._kernels import tasks
from kcjax._kernels.labs import Results
from kcjax._notices import Notice, as_notice
from kcjax._studies.batch import too_few
from kcjax._warnings import warn


class GroupResults(NamedTuple):
    """The two tables from ``fit_groups``."""

    reference_values: pd.DataFrame
    doe: pd.DataFrame


GroupResults.__module__ = "kcjax"


def _keys_and_labels(table: pd.DataFrame, by: Hashable) -> tuple["pd.Index[Any]", "pd.Index[Any]"]:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table must be a DataFrame, not {type(table).__name__}")
    if not isinstance(by, Hashable):
        raise TypeError(f"by must name one column, not {by!r}")
    if by not in table.columns and by in table.index.names:
        table = table.reset_index(level=table.index.names.index(by))
    if by not in table.columns:
        raise ValueError(f"the table has no column {by!r} to group by")
    keys = pd.Index(table[by])
    if keys.hasnans:
        raise ValueError(f"row {np.argmax(keys.isna()) + 1} of the table has no {by}")
    return keys, as_index(table_labels(table))


def _read(table: pd.DataFrame, keys: "pd.Index[Any]", labels: "pd.Index[Any]") -> Results:
    def locate(where: tuple[int, ...]) -> str:
        return f"{keys.name} {str(keys[where[0]])!r}, laboratory {str(labels[where[0]])!r}"

    if table.empty:
        raise ValueError("there are no laboratories")
    given, notes = table_columns(table)
    columns: dict[str, Any] = {"include": np.ones(len(table), bool)}
    for name, column in given.items():
        if is_shared(name):
            continue
        columns[name] = (as_flags if name == "include" else as_numbers)(column, name, locate)
    results = Results(**columns)
    checker = Checker(results, np.ones(len(table), bool), locate)
    checker.check_entries()
    for note in (*notes, checker.precision_note(resolution(given["value"]))):
        if note and note != UNUSED:
            warn(note)
    return results


def _analyses(
    method: Consensus, groups: dict[int, Comparison], titles: list[str]
) -> Iterator[tuple[int, Analysis]]:
    """Fit the groups in one batch for each padded width."""
    kernel, by_width = hooks(method).kernel(), dict[int, list[int]]()
    alone = hooks(method).resamples() or single.fills_a_core(kernel)

    def emit(code: int, message: str, category: type[Warning]) -> None:
        warn(Notice(f"{titles[code]}: ", message), category)

    for code, data in groups.items():
        if data.results.correlation is None and not alone and not hooks(method).references(data):
            by_width.setdefault(width_for(len(data)), []).append(code)
        else:
            yield code, Analysis(method, data, emit=partial(emit, code))
    for width, codes in by_width.items():
        padded = [
            stack(data.for_kernels().results, hooks(method).extra(data.names, len(data)), width)
            for data in map(groups.__getitem__, codes)
        ]
        rows = unstack(np.stack(padded, axis=1))
        shared = kernel, bool(method.dark_uncertainty)
        solved = map_rows(tasks.solve_with_deviations, shared, rows, kernel.footprint(width))
        for position, code in enumerate(codes):
            own = jax.tree.map(lambda column, position=position: column[position], solved)
            yield code, Analysis(method, groups[code], emit=partial(emit, code), solved=own)


def _split(
    method: Consensus,
    table: pd.DataFrame,
    results: Results,
    labels: "pd.Index[Any]",
    members: list[NDArray[np.intp]],
    titles: list[str],
    fewest: int,
) -> dict[int, Comparison]:
    """Check each group, and return those that have enough laboratories."""
    groups = {}
    shared = {name: table[name].to_numpy() for name in filter(is_shared, map(str, table.columns))}
    about = table.filter(["measurand", "unit", "artefact"]).reset_index(drop=True)
    references = references_in(table)
    for code, rows in enumerate(members):
        own = jax.tree.map(lambda column, rows=rows: column[rows], results)
        try:
            notes = () if about.columns.empty else tuple(one_measurand(about.iloc[rows]))
            data = Comparison(own, tell_apart(labels[rows], own.include), {}, notes)
            data = replace(data, references=in_rows(references, rows))
            data.checker.check_range()
            data = correlate(data, {name: column[rows] for name, column in shared.items()})
            if data.results.include.sum() >= fewest:
                hooks(method).check_comparison(data)
                groups[code] = data
        except ValueError as error:
            raise ValueError(Notice(f"{titles[code]}: ", as_notice(error))) from None
    return groups


def shared_value_caveats(method: object, measurands: int) -> Iterator[str]:
    """Warn where a value that belongs to one measurand serves several."""
    if measurands > 1 and isinstance(method, AssignedValue) and method.value is not None:
        yield (
            f"The one assigned value was used for all {measurands} measurands. If each has its "
            "own, give the table columns of reference values, or fit each by itself."
        )


def fit_groups(
    estimator: Consensus, table: pd.DataFrame, by: Hashable = "measurand"
) -> GroupResults:
    """Fit every group of a long table. The groups may differ in size.

    Parameters
    ----------
    estimator : estimator
        Any of the package's estimators. It is not changed.
    table : DataFrame
        The table form of ``fit``, with a row for each laboratory in each group.
    by : str, default="measurand"
        The column or index level that names the groups.

    Returns
    -------
    reference_values : DataFrame
        By group, in order of first appearance: ``kcrv``, ``u_kcrv``, ``tau``, ``low``, ``high``
        and ``converged``. Groups with too few laboratories are NaN, with one warning. Where
        a rule may leave laboratories out, ``attrs["facts"]`` says by group which and why.
        It also names the groups that are NaN because each result has its own reference value.
    doe : DataFrame
        By group and laboratory, in the table's order, with the columns of ``doe_``.

    Examples
    --------
    >>> import pandas as pd
    >>> from kcjax import GraybillDeal, fit_groups
    >>> table = pd.DataFrame(
    ...     {"measurand": ["Pb", "Pb", "Cd"], "value": [1.0, 3.0, 7.0], "u": 1.0},
    ...     index=["A", "B", "A"],
    ... )
    >>> reference_values, doe = fit_groups(GraybillDeal(), table)
    >>> reference_values["kcrv"].to_dict()
    {'Pb': 2.0, 'Cd': 7.0}
    """
    method = frozen(estimator)
    table = as_table(table)
    keys, labels = _keys_and_labels(table, by)
    results = _read(table, keys, labels)
    codes, distinct = keys.factorize()
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    titles = [f"{by} {str(key)!r}" for key in distinct]
    fewest = hooks(method).fewest() + (method.doe == "leave_one_out")
    groups = _split(method, table, results, labels, members, titles, fewest)
    if small := [key for code, key in enumerate(distinct) if code not in groups]:
        warn(too_few(method, "groups", small, fewest))
    for note in shared_value_caveats(method, len(distinct)):
        warn(note)
    if references_in(table) and not isinstance(method, AssignedValue):
        warn(UNUSED)

    figures, converged = np.full((len(distinct), 5), np.nan), np.zeros(len(distinct), bool)
    doe = {name: np.full(len(table), np.nan) for name in ("d", "u_d", "U_d", "en")}
    included, facts = results.include.copy(), {}
    for code, analysis in _analyses(method, groups, titles):
        review(analysis)
        main, rows = analysis.headline, members[code]
        figures[code] = main.kcrv, main.u_kcrv, main.tau, *analysis.interval
        converged[code], included[rows] = main.converged, analysis.included
        if analysis.fit.kept is not None or analysis.own_references:
            facts[distinct[code]] = dict(hooks(analysis.method).facts(analysis))
        columns = doe_columns(method, analysis.deviations) | dict(analysis.references)
        for name, column in columns.items():
            doe.setdefault(name, np.full(len(table), np.nan))[rows] = column[: len(rows)]

    names = ["kcrv", "u_kcrv", "tau", "low", "high"]
    reference_values = pd.DataFrame(figures, pd.Index(distinct, name=by), names).assign(
        converged=converged
    )
    if facts:
        reference_values.attrs["facts"] = facts
    index = pd.MultiIndex.from_arrays([keys, labels], names=[by, "lab"])
    reported = {"value": results.value, "u": results.u, "included": included}
    return GroupResults(reference_values, pd.DataFrame(reported | doe, index))
