"""Coverage, width and En with wild results and with effects that are not Gaussian."""

import itertools

import numpy as np
import pandas as pd
from study import DESIGNS, TAUS, design, options

import kcjax
from kcjax._kernels.labs import Results
from kcjax._studies import trials

METHODS = {
    "RobustMixture": kcjax.RobustMixture(),
    "REML": kcjax.REML(calibrated=True),
}
# Effects of mean 0. Student's have the scale τ, and the others the standard deviation τ.
EFFECTS = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "Student": lambda rng, shape: rng.standard_t(3, shape),
    "skewed": lambda rng, shape: rng.exponential(size=shape) - 1,
}
# How many are wild, all on one side, and whether that is the most precise.
WILD = {"one-wild": (1, False), "precise-wild": (1, True), "two-wild": (2, False)}
SHIFTS = [4, 20]
OTHER_COVERAGES = [0.68, 0.9, 0.99]


def draw(case, cell, count, seed):
    """Return the trials, which results in them are wild, and which is the most precise."""
    name, p, tau, shift = cell
    rng = np.random.default_rng([seed, DESIGNS.index(name), p, int(100 * tau)])
    drawn = design(name, p, 0.0).draw(count, rng)
    errors = np.asarray(drawn.pop("values"))
    u = np.broadcast_to(drawn.pop("uncertainties"), errors.shape)
    tau = design(name, p, tau).tau
    values = errors + tau * EFFECTS.get(case, EFFECTS["Gaussian"])(rng, errors.shape)
    precise = np.arange(p) == np.argmin(u, axis=1)[:, None]
    number, is_precise = WILD.get(case, (0, False))
    wild = precise if is_precise else np.broadcast_to(np.arange(p) >= p - number, u.shape)
    # A precise result's own u would give a shift that the others could not see.
    sd = np.hypot(np.maximum(u, np.median(u, axis=1, keepdims=True)), tau)
    return trials.in_full(Results(values + shift * sd * wild, u, **drawn)), wild, precise


def measure(method, case, cell, count, seed):
    """Return one cell's figures. The width is against calibrated REML's without the shift."""
    rows, wild, precise = draw(case, cell, count, seed)
    found = trials.in_batch(method, rows)
    usual = trials.in_batch(METHODS["REML"], draw(case, (*cell[:3], 0), count, seed)[0])
    sound = [group for group in (precise & ~wild, ~precise & ~wild) if group.any()]
    return {
        "coverage": 100 * np.mean((found.low <= 0) & (found.high >= 0)),
        "width": np.mean(found.high - found.low) / np.mean(usual.high - usual.low),
        "alarms": 100 * max(found.failed[group].mean() for group in sound),
        "caught": 100 * found.failed[wild].mean() if cell[3] == SHIFTS[-1] else np.nan,
        "unconverged": np.count_nonzero(~found.converged),
    }


def worst(method, case, labs, count):
    """Find the worst cells with a tenth of the trials, and measure those afresh.

    The least of many noisy figures would be too low.
    """
    cells = list(itertools.product(DESIGNS, labs, TAUS, SHIFTS if case in WILD else [0]))
    rough = pd.DataFrame([measure(method, case, cell, count // 10, 1) for cell in cells])
    suspects = {
        *rough["coverage"].nsmallest(4).index,
        *rough["alarms"].nlargest(2).index,
        *rough["caught"].dropna().nsmallest(1).index,
        rough["width"].idxmax(),
    }
    fresh = pd.DataFrame({at: measure(method, case, cells[at], count, 2) for at in suspects}).T
    lowest = cells[fresh["coverage"].idxmin()]
    others = [
        measure(
            method._with_parameters(method._parameters() | {"coverage": level}),
            case,
            lowest,
            count,
            3,
        )
        for level in OTHER_COVERAGES
    ]
    return [
        f"{fresh['coverage'].min():.1f}",
        f"{rough['width'].mean():.2f}",
        f"{fresh['width'].max():.2f}",
        f"{fresh['alarms'].max():.1f}",
        f"{fresh['caught'].min():.1f}".replace("nan", ""),
        ", ".join(f"{each['coverage']:.1f}" for each in others),
        str(lowest),
        f"{rough['unconverged'].sum() + fresh['unconverged'].sum():.0f}",
    ]


if __name__ == "__main__":
    lists = {"labs": [5, 8, 12, 25], "methods": list(METHODS), "cases": [*EFFECTS, *WILD]}
    chosen = options(__doc__, 10_000, **lists)
    header = ["Least coverage", "Mean width", "Most width", "Most false alarms", "Least caught"]
    header += [f"Coverage for {OTHER_COVERAGES}", "In the cell", "Not converged"]
    print("| Method | Case |", " | ".join(header), "|")
    print("|---|---" + "|--:" * len(header) + "|")
    for title, case in itertools.product(chosen.methods, chosen.cases):
        if labs := [p for p in chosen.labs if p >= 8 or case != "two-wild"]:
            figures = worst(METHODS[title], case, labs, chosen.trials)
            print(f"| `{title}` | {case} |", " | ".join(figures), "|", flush=True)
