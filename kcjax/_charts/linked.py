"""Two linked comparisons on one axis."""

import numpy as np
import pandas as pd

from kcjax._analysis.linking.offset import Linked
from kcjax._analysis.phrases import coverage_words
from kcjax._charts.intervals import doe_chart, on_rows
from kcjax._charts.marks import Chart, Points, Rows

_LINKING = "#1b8a5a"


def linked(linked: Linked) -> Chart:
    """Chart the first comparison's degrees of equivalence, and under them the linked ones."""
    first, regional = linked.first.analysis.doe, linked.doe.assign(included=True)
    linking = np.zeros(len(first) + len(regional), bool)
    linking[linked.bridge.first] = True
    # The names mark them too, since colour does not survive printing in grey.
    names = [f"{lab} (link)" if linking[k] else str(lab) for k, lab in enumerate(first.index)]
    twice = linked.bridge.unused
    names += [f"{lab} (regional)" if str(lab) in twice else str(lab) for lab in regional.index]
    table = pd.concat([first, regional]).set_axis(names)
    chart = doe_chart(table, coverage_words(linked), linked.unit)

    marks = list(chart.marks)
    for mark in chart.marks:
        if isinstance(mark, Points) and (own := linking[mark.y.astype(int) - 1]).any():
            marks.append(mark._replace(x=mark.x[own], y=mark.y[own], label="", color=_LINKING))
    # This one only puts their colour in the legend.
    marks += on_rows(np.full(1, np.nan), np.ones(1, bool), "Linking laboratory", color=_LINKING)
    groups = [(1, "First")]
    if len(regional):
        groups.append((len(first) + 1, "Regional"))
    return chart._replace(other=Rows(table.index, groups=groups), marks=marks)
