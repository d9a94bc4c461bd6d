"""The worst coverage of every estimator's default 95 % interval, as a Markdown table."""

import itertools

from study import DESIGNS, TAUS, design, options

import kcjax
from kcjax._estimators import METHODS

# A fit takes milliseconds, so these get a tenth of the trials.
SLOW = {"BayesianBOB", "HierarchicalBayes", "MonteCarloMedian", "NISTDecisionTree"}
SETTINGS = {"MonteCarloMedian": {"n_draws": 10_000}}
# A fit takes most of a second, so this gets a fiftieth, in the worst cell for Gaussian effects.
SKEWED, SKEWED_CELL = "skew_student", (3, 4.0)


def coverage(method, name, cell, count, seed):
    """Return the percentage of trials in which the interval holds the true value."""
    found = kcjax.simulate(method, design(name, *cell), n_trials=count, random_state=seed)
    return 100 * found["coverage"].item()


def worst(method, name, labs, taus, count):
    """Find the three worst cells with a fifth of the trials, and measure those afresh.

    The least of many noisy figures would be too low.
    """
    cells = list(itertools.product(labs, taus))
    cells.sort(key=lambda cell: coverage(method, name, cell, count // 5, 1))
    return min(coverage(method, name, cell, count, 0) for cell in cells[:3])


def row(title, labs, trials):
    """Return one method's figures for each column."""
    if title == SKEWED:
        method = kcjax.HierarchicalBayes(effects=SKEWED)
        found = (coverage(method, name, SKEWED_CELL, trials // 50, 0) for name in DESIGNS)
        return ["", *(f"{x:.0f}" for x in found)]
    method = getattr(kcjax, title)(**SETTINGS.get(title, {}))
    count = trials // (10 if title in SLOW else 1)
    columns = [("Rukhin", [0.0]), *((name, TAUS) for name in DESIGNS)]
    figures = [worst(method, name, labs, taus, count) for name, taus in columns]
    figures[1] = min(figures[:2])
    return [f"{x:.0f}" for x in figures]


if __name__ == "__main__":
    # An assigned value covers as its own uncertainty says, whatever the results are.
    names = [method.__name__ for method in METHODS if method is not kcjax.AssignedValue]
    chosen = options(__doc__, 10_000, labs=[3, 5, 12, 25], methods=[*names, SKEWED])
    print("| Method | Rukhin, τ = 0 |", " | ".join(DESIGNS), "|")
    print("|---" + "|--:" * (1 + len(DESIGNS)) + "|")
    for title in chosen.methods:
        print(f"| `{title}` |", " | ".join(row(title, chosen.labs, chosen.trials)), "|", flush=True)
