"""Coverage, width and false alarms with calibrated=True, as a Markdown table."""

import itertools

import jax
import numpy as np
import pandas as pd
from study import DESIGNS, TAUS, design, options

import kcjax
from kcjax._kernels.labs import Results
from kcjax._studies import trials

METHODS = ["GraybillDeal", "DerSimonianLaird", "MandelPaule", "Willink", "REML"]
METHODS += ["MaximumLikelihood"]


def draw(name, p, taus, dof, count):
    """Stack the trials of every τ."""
    parts = []
    for tau in taus:
        key = DESIGNS.index(name), p, int(100 * tau), dof or 0
        drawn = design(name, p, tau, dof).draw(count, np.random.default_rng(key))
        values, u = np.asarray(drawn.pop("values")), drawn.pop("uncertainties")
        parts.append(trials.in_full(Results(values, u, **drawn)))
    return jax.tree.map(lambda *columns: np.concatenate(columns), *parts)


def measure(method, name, p, taus, count, further):
    """Return a row for each τ. The width is relative to default DerSimonian-Laird's."""

    def mean(outcomes):
        return np.reshape(outcomes, (len(taus), -1)).mean(axis=1)

    rows, few = draw(name, p, taus, None, count), draw(name, p, taus, 3, further)
    found, rough = trials.in_batch(method, rows), trials.in_batch(method, few)
    usual = trials.in_batch(kcjax.DerSimonianLaird(), rows)
    left_out = np.nansum(trials.left_out_failures(method, draw(name, p, taus, None, further)), 1)
    return pd.DataFrame(
        {
            "coverage": 100 * mean((found.low <= 0) & (found.high >= 0)),
            "width": mean(found.high - found.low) / mean(usual.high - usual.low),
            "alarms": 100 * mean(found.alarms),
            "left out": 100 * mean(left_out),
            "coverage, 3 dof": 100 * mean((rough.low <= 0) & (rough.high >= 0)),
            "alarms, 3 dof": 100 * mean(rough.alarms),
            "left out, 3 dof": 100 * mean(np.nansum(trials.left_out_failures(method, few), 1)),
        }
    )


if __name__ == "__main__":
    # --further gives the trials for the columns from "left out" on, if they are to differ.
    lists = {"labs": [3, 5, 12, 25], "methods": METHODS, "designs": DESIGNS, "further": [0]}
    chosen = options(__doc__, 10_000, **lists)
    counts = chosen.trials, chosen.further[0] or chosen.trials
    rules = {"coverage": "min", "width": "mean", "alarms": "max", "left out": "max"}
    rules |= {"coverage, 3 dof": "min", "alarms, 3 dof": "max", "left out, 3 dof": "max"}
    print("| Method | Design |", " | ".join(f"{how} {what}" for what, how in rules.items()), "|")
    print("|---|---" + "|--:" * len(rules) + "|")
    for title, name in itertools.product(chosen.methods, chosen.designs):
        method = getattr(kcjax, title)(calibrated=True)
        taus = TAUS[:1] if title == "GraybillDeal" else TAUS
        table = pd.concat([measure(method, name, p, taus, *counts) for p in chosen.labs])
        figures = [f"{x:.{1 + (k == 'width')}f}" for k, x in table.agg(rules).items()]
        print(f"| `{title}` | {name} |", " | ".join(figures), "|", flush=True)
