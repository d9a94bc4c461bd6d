"""Time kcjax beside its peers, on the same data in one run. Needs the `bench` extra.

Name some of the jobs to run only those. Peers that loop are timed on the first rows, and scaled.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import peers

import kcjax

LABS, REPLICATES = 12, 5


def data(rows):
    rng = np.random.default_rng(0)
    u = rng.uniform(0.5, 2, (rows, LABS))
    return rng.standard_normal(u.shape) * np.hypot(u, 1), u


def timed(job, repeats=5):
    """Return the median seconds when warm, the extra seconds of the first call, and the result."""
    seconds = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        found = job()
        seconds.append(time.perf_counter() - started)
    warm = float(np.median(seconds[1:]))
    return warm, max(seconds[0] - warm, 0), found


def show(work, peer, theirs, ours, compiling, target, agreement):
    def duration(seconds):
        return f"{seconds * 1e6:.3g} µs" if seconds < 1e-3 else f"{seconds * 1e3:,.1f} ms"

    ratio = theirs / ours
    print(
        f"| {work} | {peer}: {duration(theirs)} | {duration(ours)} | {ratio:,.1f} | {target:,}"
        f"{'' if ratio >= target else ', missed'} | {compiling:.1f} s | {agreement} |",
        flush=True,
    )


def agreement(ours, theirs, tolerance):
    """Count the answers that agree. A peer may stop at a lesser mode, but only now and then."""
    share = np.mean(np.abs(ours[: len(theirs)] - theirs) <= tolerance)
    if share < 0.95:
        raise SystemExit(f"Only {share:.1%} of the answers agree within {tolerance:g}.")
    return f"{100 * share:.4g} % within {tolerance:g}"


def race(estimator, rows, peer, peer_job, peer_rows, target, tolerance):
    x, u = data(rows)
    ours, compiling, found = timed(lambda: kcjax.fit_batch(estimator, x, u).kcrv)
    repeats = 5 if peer_rows == rows and target < 10 else 1
    theirs, _, expected = timed(lambda: peer_job(x[:peer_rows], u[:peer_rows]), repeats)
    work, agreed = f"{rows:,} `{estimator}`", agreement(found, expected, tolerance)
    show(work, peer, theirs / peer_rows, ours / rows, compiling, target, agreed)


def dersimonian_laird():
    race(
        kcjax.DerSimonianLaird(),
        100_000,
        "PyMARE",
        lambda *d: peers.pymare("DL", *d),
        100_000,
        3,
        1e-10,
    )


def reml():
    race(kcjax.REML(), 100_000, "PyMARE", lambda *d: peers.pymare("REML", *d), 100_000, 10, 1e-5)


def mandel_paule():
    race(
        kcjax.MandelPaule(),
        100_000,
        "statsmodels",
        lambda *d: peers.statsmodels("pm", *d),
        2000,
        300,
        1e-4,
    )


def laplace():
    race(
        kcjax.LaplaceRandomEffects(),
        100_000,
        "NumPy",
        lambda *d: peers.numpy_laplace(*d)[0],
        100_000,
        1,
        1e-12,
    )


def laplace_marginal():
    (x, u), rows = data(10_000), 500
    ours, compiling, found = timed(lambda: kcjax.fit_batch(kcjax.LaplaceMarginal(), x, u), 3)
    theirs, _, expected = timed(lambda: peers.nelder_mead_laplace(x[:rows], u[:rows]), 1)
    optima = zip(found.kcrv[:rows], found.tau / 2**0.5, x, u, strict=False)
    gain = expected - [peers.laplace_objective((mu, beta), *row) for mu, beta, *row in optima]
    if gain.min() < -1e-6:
        raise SystemExit(f"Nelder-Mead found a likelihood higher by {-gain.min():g}.")
    agreed = f"{100 * np.mean(gain < 1e-4):.4g} %; in the rest ours is the higher mode"
    show(
        "10,000 `LaplaceMarginal()`",
        "Nelder-Mead",
        theirs / rows,
        ours / len(x),
        compiling,
        30,
        agreed,
    )


def maximum_likelihood():
    x, u = data(10_000)
    ours, compiling, _ = timed(
        lambda: kcjax.fit_batch(kcjax.MaximumLikelihood(), x, u, n=REPLICATES), 3
    )
    seconds, expected = peers.metafor(peers.METAFOR_ML, np.hstack([x, u])[:500])
    # metafor takes each u as known, which is the limit of many replicates.
    limit = kcjax.fit_batch(kcjax.MaximumLikelihood(), x, u, n=10**8).kcrv
    agreed = agreement(limit, expected, 1e-3) + ", as n grows"
    show(
        "10,000 `MaximumLikelihood()`",
        "metafor",
        seconds / 500,
        ours / len(x),
        compiling,
        30,
        agreed,
    )


def one_fit():
    x, u = data(1000)
    pairs = list(zip(x, u, strict=True))
    ours, compiling, found = timed(
        lambda: np.array([kcjax.DerSimonianLaird().fit(*p).kcrv_ for p in pairs])
    )
    theirs, _, expected = timed(lambda: peers.statsmodels("dl", x, u))
    # statsmodels lets this τ² go negative.
    positive = kcjax.fit_batch(kcjax.DerSimonianLaird(), x, u).tau > 0
    agreed = agreement(found[positive], expected[positive], 1e-10) + " where τ > 0"
    show("One `fit`", "statsmodels", theirs / len(x), ours / len(x), compiling, 1, agreed)


def bootstrap():
    (x,), (u,) = data(1)
    dof, draws = np.full(LABS, REPLICATES - 1.0), 2000
    model = kcjax.DerSimonianLaird(uncertainty="bootstrap")
    ours, compiling, _ = timed(lambda: model.fit(x, u, dof=dof).doe_, 9)
    seconds, refits = peers.metafor(peers.METAFOR_BOOTSTRAP % draws, np.column_stack([x, u, dof]))
    if abs(refits.std() / model.u_kcrv_ - 1) > 0.06:
        raise SystemExit(f"The bootstraps disagree: {model.u_kcrv_} and {refits.std()}.")
    agreed = f"u = {model.u_kcrv_:.3f} and {refits.std():.3f}"
    show("Bootstrap of 10,000", "metafor", seconds * 10_000 / draws, ours, compiling, 1000, agreed)


def command_line():
    commands = {
        "imports": ["-c", "import jax, sklearn.base, pandas"],
        "fit": ["-m", "kcjax", "fit", "ccqm_k25_pcb28"],
        "compare": ["-m", "kcjax", "compare", "ccqm_k25_pcb28"],
    }
    seconds = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(8):
            for name, command in commands.items():
                started, environment = time.perf_counter(), os.environ | {"KCJAX_CACHE_DIR": cache}
                subprocess.run(
                    [sys.executable, *command], env=environment, capture_output=True, check=True
                )
                seconds[name].append(time.perf_counter() - started)
    warm = {name: np.median(runs[1:]) for name, runs in seconds.items()}
    for name, base, target in (("fit", "imports", 1.3), ("compare", "fit", 3)):
        print(
            f"\n`kcjax {name}`: {seconds[name][0]:.1f} s the first time, then {warm[name]:.2f} s: "
            f"{warm[name] / warm[base]:.2f} times {base} ({warm[base]:.2f} s). Target: {target}."
        )


def a_million():
    def memory(field):
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1e3

    x, u = data(1_000_000)
    tenth = timed(lambda: kcjax.fit_batch(kcjax.REML(), x[:100_000], u[:100_000]))[0]
    with open("/proc/self/clear_refs", "w") as reset:
        reset.write("5")  # forget the peak so far
    before = memory("VmRSS")
    whole = timed(lambda: kcjax.fit_batch(kcjax.REML(), x, u).kcrv[0], 3)[0]
    print(
        f"\n1,000,000 `REML()`: {whole:.1f} s, {whole / tenth:.1f} times 100,000 (target: 12). "
        f"Peak memory rose by {memory('VmHWM') - before:.0f} MB, output included (target: 1,000)."
    )


if __name__ == "__main__":
    os.environ.pop("KCJAX_CACHE_DIR", None)
    warnings.filterwarnings("ignore", category=RuntimeWarning)  # from the peers
    jobs = [dersimonian_laird, reml, mandel_paule, maximum_likelihood, laplace, laplace_marginal]
    print("| Work | Peer, each | kcjax, each | Times faster | Target | Compiling | Agreement |")
    print("|---|---|--:|--:|--:|--:|---|")
    for job in [*jobs, one_fit, bootstrap, command_line, a_million]:
        if sys.argv[1:] and job.__name__ not in sys.argv[1:]:
            continue
        if job in (maximum_likelihood, bootstrap) and not peers.has_metafor():
            print(f"Skipped {job.__name__}: R's metafor is absent (Debian: r-cran-metafor).")
        elif job is a_million and sys.platform != "linux":
            print("Skipped a_million: it reads peak memory from Linux.")
        else:
            job()
