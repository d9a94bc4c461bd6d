"""The simulations of Rukhin and Sedransk (2007): Tables 1 and 2, bias, and misreported Type B."""

import time

import numpy as np
from study import beside, options, show

import kcjax
from kcjax.designs import RukhinSedransk

TOLERANCE = 0.03
TAU2 = (0, 2, 4)
METHODS = {
    "Mean": kcjax.ArithmeticMean(),
    "Median": kcjax.Median(),
    "GD": kcjax.GraybillDeal(),
    "GD0": kcjax.GraybillDeal(use_type_b=False),
    "DL": kcjax.DerSimonianLaird(),
    "MP": kcjax.MandelPaule(variant="newton"),
    "W": kcjax.Willink(),
    "ML": kcjax.MaximumLikelihood(),
}
# By n = 3, 10, and within that by τ².
TABLE_1 = {
    "Mean": (1.18, 1.37, 1.56, 1.11, 1.30, 1.48),
    "Median": (1.35, 1.68, 2.03, 1.33, 1.71, 2.02),
    "GD": (0.79, 1.09, 1.39, 0.76, 1.07, 1.37),
    "GD0": (4.29, 4.92, 5.62, 1.64, 2.29, 2.60),
    "DL": (0.81, 1.06, 1.31, 0.79, 1.03, 1.23),
    "MP": (0.81, 1.07, 1.31, 0.79, 1.04, 1.24),
    "W": (0.76, 1.06, 1.26, 0.73, 0.88, 1.17),
    "ML": (0.72, 1.02, 1.29, 0.70, 0.81, 1.12),
}
# By (ν, q) = (3, 4), (1, 12) as the table's heading has them, and within that by τ². The rows are
# the mean squared error, and the mean of the estimator's default u² or of its "hhd" u².
TABLE_2 = {
    ("Mean", "mse"): (1.18, 1.35, 1.54, 1.18, 1.36, 1.54),
    ("Mean", "default"): (1.18, 1.35, 1.54, 1.17, 1.36, 1.54),
    ("Median", "mse"): (1.25, 1.62, 1.97, 0.68, 1.15, 1.54),
    ("Median", "default"): (1.65, 2.09, 2.46, 1.13, 1.58, 2.02),
    ("GD", "mse"): (0.73, 1.03, 1.38, 0.33, 0.87, 1.21),
    ("GD", "hhd"): (0.70, 0.98, 1.26, 0.29, 0.68, 1.07),
    ("GD", "default"): (0.65, 0.70, 0.70, 0.26, 0.27, 0.28),
    ("DL", "mse"): (0.76, 1.00, 1.24, 0.32, 0.68, 0.93),
    ("DL", "hhd"): (0.75, 0.98, 1.20, 0.32, 0.61, 0.85),
    ("DL", "default"): (0.85, 1.02, 1.21, 0.38, 0.61, 0.85),
    ("MP", "mse"): (0.75, 1.00, 1.25, 0.33, 0.73, 1.02),
    ("MP", "hhd"): (0.75, 1.00, 1.26, 0.33, 0.69, 1.01),
    ("MP", "default"): (0.80, 1.05, 1.21, 0.29, 0.62, 0.84),
    ("W", "mse"): (0.73, 1.02, 1.30, 0.31, 0.83, 1.22),
    ("W", "hhd"): (0.73, 0.97, 1.22, 0.29, 0.67, 0.96),
    ("W", "default"): (0.72, 0.80, 0.95, 0.27, 0.31, 0.42),
    ("ML", "mse"): (0.73, 0.96, 1.19, 0.31, 0.64, 0.89),
    ("ML", "hhd"): (0.70, 0.94, 1.19, 0.27, 0.61, 0.88),
    ("ML", "default"): (0.70, 0.95, 1.10, 0.26, 0.61, 0.88),
}


def with_hhd(name, **parameters):
    """Return a method as the paper's intervals have it: by (4.10) where that is a choice."""
    scatter = {} if name in ("Mean", "Median") else {"uncertainty": "hhd"}
    return type(METHODS[name])(**METHODS[name].get_params() | scatter | parameters)


def table_1(names, trials):
    started, columns = time.perf_counter(), {}
    for cell, (n, tau2) in enumerate((n, tau2) for n in (3, 10) for tau2 in TAU2):
        design = RukhinSedransk(n=n, tau=tau2**0.5)
        mse = kcjax.simulate({name: METHODS[name] for name in names}, design, n_trials=trials)[
            "mse"
        ]
        columns[f"n={n} τ²={tau2}"] = {
            k: beside(mse[k], TABLE_1[k][cell], TOLERANCE) for k in names
        }
    show("Table 1: mean squared errors", columns, TOLERANCE)
    print("The mean's error cannot depend on n, so its published n = 10 entries cannot be met.")
    print(f"The table took {time.perf_counter() - started:.0f} s, compiling included.")


def table_2(names, trials):
    rows, columns = [row for row in TABLE_2 if row[0] in names], {}
    methods = {
        f"{k} {kind}": with_hhd(k) if kind == "hhd" else METHODS[k]
        for k, kind in rows
        if kind != "mse"
    }
    for cell, (nu, q, tau2) in enumerate((*b, tau2) for b in ((3, 4), (1, 12)) for tau2 in TAU2):
        design = RukhinSedransk(n=range(3, 14), nu=nu, q=q, tau=tau2**0.5)
        found = kcjax.simulate(methods, design, n_trials=trials)
        column = columns[f"ν={nu} τ²={tau2}"] = {}
        for name, kind in rows:
            at = (f"{name} default", "mse") if kind == "mse" else (f"{name} {kind}", "variance")
            column[name, kind] = beside(found.loc[at], TABLE_2[name, kind][cell], TOLERANCE)
    show("Table 2: mean squared errors and mean reported variances", columns, TOLERANCE)


def bias(names, trials):
    plotted = [name for name in ("Mean", "Median", "DL", "W", "ML") if name in names]
    methods = {name: with_hhd(name, coverage_factor=2) for name in plotted}
    found = {
        f"η²={eta2}": kcjax.simulate(methods, RukhinSedransk(bias=eta2**0.5), n_trials=trials)
        for eta2 in range(5)
    }
    show(
        "Figure 1: coverage of ±2u under a common bias",
        {k: v["coverage"] for k, v in found.items()},
    )
    under = found["η²=4"]["coverage"] < 0.6
    met = (under == (under.index != "Median")).all()
    print(
        f"Published: all but the median fall below 0.60 at η² = 4. {'Met' if met else 'Not met'}."
    )
    show("Figure 2: half-width", {k: v["half_width"] for k, v in found.items()})


def misreporting(names, trials):
    methods = {name: with_hhd(name, coverage_factor=2) for name in ("Mean", "DL")}
    found = {
        f"×{factor:g}": kcjax.simulate(methods, RukhinSedransk(misreport=factor), n_trials=trials)
        for factor in np.linspace(0, 2, 6)
    }
    for figure, column in ((3, "coverage"), (4, "mse")):
        title = f"Figure {figure}: {column} when one laboratory misreports its Type B variance"
        show(title, {factor: result[column] for factor, result in found.items()})
    print("Published as curves only: under-reporting harms both for DL, and neither for the mean.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table_1, table_2, bias, misreporting)}
    chosen = options(__doc__, 20_000, parts=list(parts), methods=list(METHODS))
    for part in chosen.parts:
        parts[part](chosen.methods, chosen.trials)
