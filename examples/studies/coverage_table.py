"""The coverage of every estimator's default 95 % interval, as a Markdown table."""

from study import options

import kcjax
from kcjax.designs import Rukhin

if __name__ == "__main__":
    names = [name for name in kcjax.__all__ if hasattr(getattr(kcjax, name), "doe_")]
    chosen = options(__doc__, 2000, labs=[3, 5, 12, 25], methods=names)
    cells = [(p, tau) for tau in (0, 2) for p in chosen.labs]
    print("| Method |", " | ".join(f"τ = {tau}, p = {p}" for p, tau in cells), "|")
    print("|---" + "|--:" * len(cells) + "|")
    for name in chosen.methods:
        found = [
            kcjax.simulate(name, Rukhin(p=p, tau=tau), n_trials=chosen.trials) for p, tau in cells
        ]
        figures = " | ".join(f"{100 * result['coverage'].item():.0f}" for result in found)
        print(f"| `{name}` | {figures} |", flush=True)
