"""What the studies share: their options, and our figures beside the published ones."""

import argparse

import pandas as pd


def options(description, trials, **lists):
    """Parse --trials, and an option for each list of choices that a study can be cut down to."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials, help="trials in each cell")
    for name, choices in lists.items():
        parser.add_argument(f"--{name}", nargs="+", type=type(choices[0]), default=choices)
    return parser.parse_args()


def beside(ours, published, tolerance):
    """Write "ours (published)", with a star where they differ by more than the tolerance."""
    missed = abs(ours / published - 1) > tolerance
    return f"{ours:.2f} ({published:.2f}){'*' if missed else ' '}"


def show(title, columns, tolerance=None):
    """Print a table given by column, and say how many of its published figures are not met."""
    table = pd.DataFrame(columns)
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}")
    if tolerance is not None:
        missed = sum(str(cell).endswith("*") for cell in table.to_numpy().ravel())
        print(f"Ours (published). * {missed} of {table.size} are not met within {tolerance:.0%}.")
