"""The tables across measurands, with which a report on several opens."""

from collections.abc import Iterator, Sequence

import pandas as pd

from kcjax._evaluation.results import Result
from kcjax._names import method_label
from kcjax._text.blocks import Block, Column, Shown, Table, names, or_blank
from kcjax._views.view import View

_MOST_ROWS = 200  # laboratories in a printed table
_LINE = 80  # characters of headings that fit beside their names


def overviews(results: Sequence[Result]) -> Iterator[Table]:
    """Give each measurand a row, in one table for those whose rows are alike."""
    alike: dict[str, list[tuple[Result, Table]]] = {}
    for result in results:
        table = result.view.overview()
        alike.setdefault(table.caption + table.legend, []).append((result, table))
    several_methods = len({type(result.view.method) for result in results}) > 1
    for group in alike.values():
        rows = [
            {
                "Unit": result.view.unit,
                **{c.heading: c.cells()[0] for c in table.columns_in(Shown.DOCUMENT)},
                "Warnings": str(len(result.warnings) + len(result.worries)),
            }
            for result, table in group
        ]
        headings = dict.fromkeys(heading for row in rows for heading in row if row[heading])
        columns = [Column(heading, [row.get(heading, "") for row in rows]) for heading in headings]
        methods = [method_label(type(result.view.method).__name__) for result, _ in group]
        starts = {k: name for k, name in enumerate(methods) if k == 0 or name != methods[k - 1]}
        measurands = names("Measurand", [result.measurand for result, _ in group])
        yield group[0][1]._replace(
            columns=[measurands, *columns],
            shown=Shown.DOCUMENT,
            groups=starts if several_methods else {},
        )


def _fitting(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """Cut columns into runs that fit across a page."""
    run: list[Column] = []
    for column in columns:
        widths = [2 + max(6, *map(len, each.heading.split() or [""])) for each in (*run, column)]
        if run and sum(widths) > _LINE:
            yield run
            run = []
        run.append(column)
    yield run


def by_kind(results: Sequence[Result]) -> dict[type[View], dict[str | None, View]]:
    """Return the views of each kind, by measurand."""
    kinds: dict[type[View], dict[str | None, View]] = {}
    for result in results:
        kinds.setdefault(type(result.view), {})[result.measurand] = result.view
    return kinds


def scores(results: Sequence[Result], *, in_order: bool) -> Iterator[Block]:
    """Show each laboratory's score for each measurand. ``in_order`` sorts the laboratories."""
    found = [(each, table) for each in results if (table := each.view.scores()) is not None]
    labs = list(dict.fromkeys(lab for _, table in found for lab in table.index))
    if len(found) < 2 or not labs:
        return
    for kind, views in by_kind(results).items():
        yield from kind.together(views)
    index, columns = pd.Index(sorted(labs) if in_order else labs), []
    kinds = list(dict.fromkeys(table.columns[0] for _, table in found))
    for result, table in found:
        heading = str(result.measurand) + (f" ({table.columns[0]})" if len(kinds) > 1 else "")
        figures, marked = (
            table.iloc[:, 0].reindex(index),
            (table["verdict"] != "").reindex(index, fill_value=False),
        )
        columns.append(Column(heading, figures, or_blank(result.view.write_score), marked=marked))
    caption, first = f"{' or '.join(kinds)} by laboratory and measurand", names("Laboratory", index)
    legend = "Those beyond their limit are in bold. A laboratory without a score has an empty cell."
    yield Table(caption, [first, *columns], caption + ".", Shown.WORKBOOK, "Scores", has_unit=False)
    for place, run in enumerate(_fitting(columns) if len(index) <= _MOST_ROWS else ()):
        yield Table(
            caption + (", continued" if place else ""), [first, *run], legend, Shown.DOCUMENT
        )
