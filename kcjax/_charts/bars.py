"""Filled bars on named rows, coloured by class: scores, Mandel's statistics and budgets."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from kcjax._charts.intervals import on_rows
from kcjax._charts.marks import CALM, Chart, Filled, Mark, Rows, Rule
from kcjax._charts.rows import rows_size
from kcjax._charts.scale import Scale


def bar_chart(
    names: Collection[object],
    values: Any,
    label: str,
    *,
    classes: Mapping[str, str] = {"": CALM},
    kinds: Any = 0,
    limits: Sequence[Rule] = (),
    reach: float = np.inf,
) -> Chart:
    """Chart a bar from 0 to each value. A NaN has none.

    ``classes`` gives each class's colour by its label, and ``kinds`` the number of each row's
    class, from 0. The axis ends at ±``reach``, so that one blunder does not flatten the rest.
    """
    values, rows = np.asarray(values, float), np.arange(1.0, len(names) + 1)
    within = np.clip(values, -reach, reach)
    ends = np.r_[within, [limit.x for limit in limits]]
    scale = Scale.covering(0.0, ends)
    if not (ends < 0).any():
        scale = scale._replace(low=0.0)

    marks: list[Mark] = [Rule(0.0)]
    for number, (words, color) in enumerate(classes.items()):
        if (chosen := (np.asarray(kinds) == number) & ~np.isnan(values)).any():
            marks.append(Filled(scale.place(values[chosen]), rows[chosen], words, color))
    beyond = (values < scale.low) | (values > scale.high)
    marks += [*limits, *on_rows(within, beyond, "Beyond the axis", shape="D", hollow=True)]
    return Chart(rows_size(names), scale, label, Rows(names), marks)
