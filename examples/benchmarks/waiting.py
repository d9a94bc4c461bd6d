"""Time whole commands and scripts, as multiples of importing JAX, scikit-learn and pandas.

Name some of the jobs to run only those. Each starts from an empty cache. Needs Linux or macOS.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import peers

import kcjax

IMPORTS = sys.executable, "-c", "import jax, sklearn.base, pandas"
KCJAX, PCB = (sys.executable, "-m", "kcjax"), "ccqm_k25_pcb28"
METAFOR = """
suppressMessages(library(metafor)); d <- read.csv("%s")
fit <- rma(d$value, sei = d$u, method = "DL"); print(fit); print(rstandard(fit))
"""
SCRIPT = f"""
from kcjax import HierarchicalBayes, datasets
print(HierarchicalBayes().fit(datasets.load("{PCB}")).summary())
"""


class Cost(NamedTuple):
    seconds: float
    processor: float
    megabytes: float


def run(folder, *words):
    """Run a command in a folder that also holds its cache."""
    environment = os.environ | {"KCJAX_CACHE_DIR": str(folder / "cache")}
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        child = subprocess.Popen(words, cwd=folder, env=environment, stdout=output, stderr=output)
        _, status, used = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - started
        if child.returncode:
            output.seek(0)
            raise SystemExit(f"{' '.join(words)} failed:\n{output.read()}")
    megabytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Cost(seconds, used.ru_utime + used.ru_stime, megabytes)


def typical(costs):
    return Cost(*map(median, zip(*costs, strict=True)))


def show(work, folder, *words, runs=1):
    """Time a command between imports, so that a busy spell of the machine slows both alike."""
    imports, costs = [run(folder, *IMPORTS)], []
    for _ in range(runs):
        costs.append(run(folder, *words))
        imports.append(run(folder, *IMPORTS))
    cost, unit = typical(costs), typical(imports)
    print(
        f"| {work} | {cost.seconds:.1f} s | {cost.seconds / unit.seconds:.2f} | "
        f"{cost.processor / unit.processor:.2f} | {cost.megabytes:.0f} MB |",
        flush=True,
    )


def write_table(folder, labs, measurands=1):
    """Write results with a dark uncertainty and finite degrees of freedom; return the name."""
    rng, lines = np.random.default_rng(labs), ["measurand,lab,value,u,dof"]
    for measurand in range(measurands):
        u, dof = rng.uniform(0.5, 2, labs), rng.integers(5, 30, labs)
        value = 100 + rng.standard_normal(labs) * np.hypot(u, 1)
        lines += [f"M{measurand},L{k},{value[k]:.3f},{u[k]:.3f},{dof[k]}" for k in range(labs)]
    (folder / f"{labs}.csv").write_text("\n".join(lines))
    return f"{labs}.csv"


def report(folder):
    command = *KCJAX, "report", "-o", "report.html"
    show("First `kcjax report`, on 6 laboratories", folder, *command, PCB)
    for labs in (10, 2, 32):
        show(f"Then a report on {labs} laboratories", folder, *command, write_table(folder, labs))
    for name in ("fit", "compare"):
        show(f"Then `kcjax {name}`, on 6 laboratories", folder, *KCJAX, name, PCB, runs=3)


def beside_r(folder):
    if not peers.r_has("metafor"):
        print("Skipped beside_r: R has no metafor (Debian: r-cran-metafor).")
        return
    table = write_table(folder, 12)
    commands = (*KCJAX, "fit", table), ("Rscript", "-e", METAFOR % table)
    turns = [[run(folder, *command) for command in commands] for _ in range(10)][1:]
    ours, theirs = map(typical, zip(*turns, strict=True))
    print(
        f"\n`kcjax fit` takes {ours.seconds:.2f} s and R with metafor {theirs.seconds:.2f} s: "
        f"{ours.seconds / theirs.seconds:.2f} times as long, "
        f"or {ours.processor / theirs.processor:.2f} by processor time."
    )


def script(folder):
    show("A script that prints a `HierarchicalBayes` summary", folder, sys.executable, "-c", SCRIPT)
    show("That script, from its second run", folder, sys.executable, "-c", SCRIPT, runs=5)


def many_laboratories(folder):
    table = write_table(folder, 200)
    show("First `kcjax compare`, on 200 laboratories", folder, *KCJAX, "compare", table)


def many_measurands(folder):
    command = *KCJAX, "report", "-o", "report.html", write_table(folder, 10, 100)
    show("First `kcjax report`, on 100 measurands of 10 laboratories", folder, *command)


def large_round(folder):
    command = *KCJAX, "fit", "--method", "proficiency-test", "--set", "assigned=q_hampel"
    for participants in (1000, 10_000):
        value = 100 + np.random.default_rng(0).standard_t(4, (30, participants))
        lines = [f"M{analyte},L{k},{x:.3f}" for (analyte, k), x in np.ndenumerate(value)]
        (folder / "round.csv").write_text("\n".join(["measurand,lab,value", *lines]))
        work = f"First Q/Hampel `kcjax fit`, on {participants:,} participants by 30 analytes"
        show(work, folder, *command, "round.csv")
        shutil.rmtree(folder / "cache", ignore_errors=True)


if __name__ == "__main__":
    # Installing does this, but a checkout may have no bytecode, and would be read at every start.
    compileall.compile_dir(Path(kcjax.__file__).parent, quiet=2)
    every = report, script, many_laboratories, many_measurands, large_round, beside_r
    jobs = {job.__name__: job for job in every}
    if unknown := set(sys.argv[1:]) - set(jobs):
        raise SystemExit(f"There is no job {min(unknown)}. Choose from {', '.join(jobs)}.")
    print("| Work | Wait | In imports | In imports, by processor time | Peak memory |")
    print("|---|--:|--:|--:|--:|")
    for name in sys.argv[1:] or jobs:
        with tempfile.TemporaryDirectory() as scratch:
            jobs[name](Path(scratch))
