"""Rows that are about to be averaged, but whose numbers are not those of replicates."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._files.layout.table import Table
from kcjax._files.messages import row_answer, summary_answers
from kcjax._files.results.groups import separates
from kcjax._files.words.columns import having


def question_pooling(table: Table) -> None:
    """Question two levels within every laboratory, or a mean among each one's replicates."""
    if table.options.circulation and "date" in table.columns:
        return  # Each visit is averaged apart.
    x = table.sizes(table.columns["value"])
    codes = pd.factorize(pd.Series(table.groups()))[0]
    if codes.max() > 0 and np.isfinite(x).all():
        with np.errstate(all="ignore"):
            _question_levels(table, pd.Series(x), codes.tolist())
            if len({row.number for row in table.rows}) == len(table.rows):
                _question_means(table, pd.Series(x), codes.tolist())
            elif len(set(np.bincount(codes))) == 1:
                _question_last(table, x.reshape(codes.max() + 1, -1))


def _question_levels(table: Table, x: "pd.Series[float]", codes: list[int]) -> None:
    ordered = np.sort(x)
    gaps = np.diff(ordered)
    upper = x > ordered[gaps.argmax()]
    rest = np.ptp(ordered) - gaps.max()
    if not 0 < 3 * rest < gaps.max() or (upper.groupby(codes).nunique() < 2).any():
        return
    spare = [*table.unused, *having(table.columns.values(), "date")]
    causes = [c for c in spare if separates(table.texts(c), np.asarray(x, float))][:1]
    if any(column.dismissed or column.chosen for column in causes):
        return  # The caller has said that the difference does not matter.
    table.doubt(
        f"Averaged each laboratory's rows, although all have values near both {x[~upper].mean():g} "
        f"and {x[upper].mean():g}. A column 'measurand' would keep two samples apart.",
        *(c.taken_as("measurand", f"Column {c.title} tells them apart") for c in causes),
        *(column.ignored() for column in causes),
    )


def _question_means(table: Table, x: "pd.Series[float]", codes: list[int]) -> None:
    last = ~pd.Series(codes).duplicated(keep="last")
    above = x.mask(last).groupby(codes)
    scatter, offset = above.transform("std")[last], (x - above.transform("mean"))[last].abs()
    rows = [row for row, end in zip(table.rows, last, strict=True) if end]
    if len(rows) > 2 and (offset < 0.1 * scatter).all() and table.options.unsettled(rows) == rows:
        table.doubt(
            f"Took {table.name(rows)} for replicates, although each is the mean of its "
            "laboratory's other rows.",
            row_answer("It is a mean", "drop", rows),
            row_answer("It is a replicate", "keep", rows),
        )


def _question_last(table: Table, x: NDArray[np.float64]) -> None:
    """Question a last row that holds the mean of each column of replicates."""
    row, above = table.rows[-1], x[:-1]
    if len(above) < 3 or table.settles(row.number):
        return
    if (np.abs(x[-1] - above.mean(axis=0)) < 0.04 * above.std(axis=0, ddof=1)).all():
        message = f"Kept {table.name([row])}, which may be a summary: it holds each column's mean."
        table.doubt(message, *summary_answers([row]))
