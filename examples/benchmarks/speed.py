"""Time kcjax beside its peers, on the same data in one run. Needs the `bench` extra.

Name some of the jobs to run only those. Peers that loop are timed on the first rows, and scaled.
waiting.py times whole commands.
"""

import os
import sys
import time
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import peers

import kcjax

LABS, REPLICATES, ROWS = 12, 5, 100_000
metafor = partial(peers.in_r, "metafor")


def data(rows, labs=LABS):
    rng = np.random.default_rng(0)
    u = rng.uniform(0.5, 2, (rows, labs))
    return rng.standard_normal(u.shape) * np.hypot(u, 1), u


def wild_data(rows, labs=LABS):
    """Move one result in twenty by about ten times the usual scatter."""
    (x, u), rng = data(rows, labs), np.random.default_rng(1)
    return x + (rng.random(x.shape) < 0.05) * rng.normal(0, 15, x.shape), u


def clocked(job):
    """Make a job return its seconds before its result, as those in R do."""

    def run():
        started = time.perf_counter()
        found = job()
        return time.perf_counter() - started, found

    return run


class Timing(NamedTuple):
    warm: float
    compiling: float
    found: object


def in_turns(*jobs, rounds=9):
    """Run clocked jobs in turns, so that a busy spell of the machine slows them all alike."""
    first, found = zip(*(job() for job in jobs), strict=True)
    warm = np.median([[job()[0] for job in jobs] for _ in range(rounds)], axis=0)
    return [Timing(w, max(f - w, 0), r) for w, f, r in zip(warm, first, found, strict=True)]


def show(work, ours, fits, peer, theirs, peer_fits, agreement):
    def duration(seconds):
        return f"{seconds * 1e6:.3g} µs" if seconds < 1e-3 else f"{seconds * 1e3:,.1f} ms"

    each, peer_each = ours.warm / fits, theirs.warm / peer_fits
    print(
        f"| {work} | {peer}: {duration(peer_each)} | {duration(each)} | {peer_each / each:,.1f} | "
        f"{ours.compiling:.1f} s | {agreement} |",
        flush=True,
    )


def agreement(ours, theirs, tolerance):
    """Count the answers that agree. A peer may stop at a lesser mode, but only now and then."""
    share = np.mean(np.abs(ours[: len(theirs)] - theirs) <= tolerance)
    if share < 0.95:
        raise SystemExit(f"Only {share:.1%} of the answers agree within {tolerance:g}.")
    return f"{100 * share:.4g} % within {tolerance:g}"


def race(estimator, peer, peer_job, *, peer_rows=ROWS, tolerance):
    x, u = data(ROWS)
    ours, theirs = in_turns(
        clocked(lambda: kcjax.fit_batch(estimator, x, u).kcrv),
        clocked(lambda: peer_job(x[:peer_rows], u[:peer_rows])),
    )
    agreed = agreement(ours.found, theirs.found, tolerance)
    show(f"{ROWS:,} `{estimator}`", ours, ROWS, peer, theirs, peer_rows, agreed)


def dersimonian_laird():
    race(kcjax.DerSimonianLaird(), "PyMARE", partial(peers.pymare, "DL"), tolerance=1e-10)


def reml():
    race(kcjax.REML(), "PyMARE", partial(peers.pymare, "REML"), tolerance=1e-5)


def mandel_paule():
    job = partial(peers.statsmodels, "pm")
    race(kcjax.MandelPaule(), "statsmodels", job, peer_rows=2000, tolerance=1e-4)


def laplace():
    estimator = kcjax.LaplaceRandomEffects()
    race(estimator, "NumPy", lambda *d: peers.numpy_laplace(*d)[0], tolerance=1e-12)


def laplace_marginal():
    (x, u), rows = data(10_000), 500
    ours, theirs = in_turns(
        clocked(lambda: kcjax.fit_batch(kcjax.LaplaceMarginal(), x, u)),
        clocked(lambda: peers.nelder_mead_laplace(x[:rows], u[:rows])),
    )
    optima = zip(ours.found.kcrv[:rows], ours.found.tau / 2**0.5, x, u, strict=False)
    gain = theirs.found - [peers.laplace_objective((mu, beta), *row) for mu, beta, *row in optima]
    if gain.min() < -1e-6:
        raise SystemExit(f"Nelder-Mead found a likelihood higher by {-gain.min():g}.")
    agreed = f"{100 * np.mean(gain < 1e-4):.4g} %; in the rest our likelihood is higher"
    show("10,000 `LaplaceMarginal()`", ours, len(x), "Nelder-Mead", theirs, rows, agreed)


def maximum_likelihood():
    (x, u), rows = data(10_000), 500
    ours, theirs = in_turns(
        clocked(lambda: kcjax.fit_batch(kcjax.MaximumLikelihood(), x, u, n=REPLICATES)),
        lambda: metafor(peers.METAFOR_ML, np.hstack([x, u])[:rows]),
    )
    # metafor takes each u as known, which is the limit of many replicates.
    limit = kcjax.fit_batch(kcjax.MaximumLikelihood(), x, u, n=10**8).kcrv
    agreed = agreement(limit, theirs.found, 1e-3) + ", as n grows"
    show("10,000 `MaximumLikelihood()`", ours, len(x), "metafor", theirs, rows, agreed)


def correlated():
    (x, u), rows = data(10_000), 100
    # Three groups of four, each traceable to one source.
    matrix = 0.5 * np.kron(np.eye(3), np.ones((4, 4))) + 0.5 * np.eye(LABS)
    stated = np.tile(matrix.ravel(), (rows, 1))
    ours, theirs = in_turns(
        clocked(lambda: kcjax.fit_batch(kcjax.REML(), x, u, correlation=matrix).kcrv),
        lambda: metafor(peers.METAFOR_MV % LABS, np.hstack([x[:rows], u[:rows], stated])),
        rounds=3,
    )
    agreed = agreement(ours.found, theirs.found, 1e-4)
    show("10,000 correlated `REML()`", ours, len(x), "metafor's `rma.mv`", theirs, rows, agreed)


def one_fit():
    x, u = data(1000)
    pairs = list(zip(x, u, strict=True))
    ours, theirs = in_turns(
        clocked(lambda: np.array([kcjax.DerSimonianLaird().fit(*p).kcrv_ for p in pairs])),
        clocked(lambda: peers.statsmodels("dl", x, u)),
    )
    # statsmodels lets this τ² go negative.
    positive = kcjax.fit_batch(kcjax.DerSimonianLaird(), x, u).tau > 0
    agreed = agreement(ours.found[positive], theirs.found[positive], 1e-10) + " where τ > 0"
    show("One `fit`", ours, len(x), "statsmodels", theirs, len(x), agreed)


def bootstrap():
    (x,), (u,) = data(1)
    dof, draws = np.full(LABS, REPLICATES - 1.0), 2000
    model = kcjax.DerSimonianLaird(uncertainty="bootstrap")
    ours, theirs = in_turns(
        clocked(lambda: model.fit(x, u, dof=dof).doe_),
        lambda: metafor(peers.METAFOR_BOOTSTRAP % draws, np.column_stack([x, u, dof])),
        rounds=3,
    )
    if abs(theirs.found.std() / model.u_kcrv_ - 1) > 0.06:
        raise SystemExit(f"The bootstraps disagree: {model.u_kcrv_} and {theirs.found.std()}.")
    agreed = f"u = {model.u_kcrv_:.3f} and {theirs.found.std():.3f}"
    show("Bootstrap of 10,000", ours, 1, "metafor", theirs, draws / 10_000, agreed)


def algorithm_a():
    x, rows = wild_data(10_000, 30)[0], 500
    ours, theirs = in_turns(
        clocked(lambda: kcjax.fit_batch(kcjax.AlgorithmA(), x, 1).kcrv),
        clocked(lambda: peers.algorithm_a(x[:rows])),
    )
    agreed = agreement(ours.found, theirs.found, 1e-8)
    show("10,000 `AlgorithmA()`, of 30 results", ours, len(x), "pt13528", theirs, rows, agreed)


def fit_q_hampel(x):
    model = kcjax.ProficiencyTest(assigned="q_hampel").fit(x)
    return np.array([model.assigned_, model.scale_])


def q_hampel():
    (x,), _ = wild_data(1, 1000)
    ours, theirs = in_turns(
        clocked(lambda: fit_q_hampel(x)), clocked(lambda: peers.q_hampel(x)), rounds=5
    )
    agreed = agreement(ours.found, theirs.found, 1e-8)
    show("Q/Hampel, on 1,000 participants", ours, 1, "pt13528", theirs, 1, agreed)


def mixture():
    (x, u), rows, draws = wild_data(10_000), 10, 10_000
    ours, theirs = in_turns(
        clocked(lambda: kcjax.fit_batch(kcjax.RobustMixture(), x, u)),
        lambda: peers.in_r("rjags", peers.JAGS_MIXTURE % draws, np.hstack([x, u])[:rows]),
        rounds=3,
    )
    # The median of so many draws is itself uncertain by 0.013 u.
    unit = ours.found.u_kcrv
    agreed = agreement(ours.found.kcrv / unit, theirs.found / unit[:rows], 0.05) + " u"
    show("10,000 `RobustMixture()`", ours, len(x), "JAGS", theirs, rows, agreed)


def growth():
    def batch(estimator, rows, labs):
        return partial(kcjax.fit_batch, estimator, *wild_data(rows, labs))

    def single(estimator, labs):
        (x,), (u,) = data(1, labs)
        return lambda: [estimator.fit(x, u) for _ in range(100)]

    jobs = {
        "One `fit`, from 12 laboratories": lambda k: single(kcjax.DerSimonianLaird(), 12 * k),
        "`AlgorithmA()`, from 10,000 rounds": lambda k: batch(kcjax.AlgorithmA(), 10_000 * k, 30),
        "`AlgorithmA()`, from 30 results": lambda k: batch(kcjax.AlgorithmA(), 10_000, 30 * k),
        "Q/Hampel, from 1,000 participants": (
            lambda k: partial(fit_q_hampel, wild_data(1, 1000 * k)[0][0])
        ),
        "`RobustMixture()`, from 1,000 fits": lambda k: batch(kcjax.RobustMixture(), 1000 * k, 12),
        "`RobustMixture()`, from 12 laboratories": (
            lambda k: batch(kcjax.RobustMixture(), 1000, 12 * k)
        ),
    }
    print("\n| Work at ten times the size | Times longer |\n|---|--:|")
    for work, at_size in jobs.items():
        usual, tenfold = in_turns(clocked(at_size(1)), clocked(at_size(10)), rounds=5)
        print(f"| {work} | {tenfold.warm / usual.warm:.1f} |", flush=True)


def a_million():
    def memory(field):
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1e3

    x, u = data(1_000_000)
    jobs = [
        clocked(lambda rows=rows: kcjax.fit_batch(kcjax.REML(), x[:rows], u[:rows]).kcrv[0])
        for rows in (ROWS, len(x))
    ]
    jobs[0]()  # compiling has a peak of its own
    with open("/proc/self/clear_refs", "w") as reset:
        reset.write("5")  # forget the peak so far
    before = memory("VmRSS")
    tenth, whole = (timing.warm for timing in in_turns(*jobs, rounds=5))
    print(
        f"\n1,000,000 `REML()`: {whole:.1f} s, {whole / tenth:.1f} times 100,000. "
        f"Peak memory rose by {memory('VmHWM') - before:.0f} MB, output included."
    )


if __name__ == "__main__":
    os.environ["KCJAX_CACHE_DIR"] = ""  # so that compiling is timed
    warnings.filterwarnings("ignore", category=RuntimeWarning)  # from the peers
    jobs = [dersimonian_laird, reml, mandel_paule, maximum_likelihood, laplace, laplace_marginal]
    jobs += [correlated, one_fit, bootstrap, algorithm_a, q_hampel, mixture, growth, a_million]
    in_r = dict.fromkeys([maximum_likelihood, correlated, bootstrap], "metafor")
    in_r[mixture] = "rjags"
    print("| Work | Peer, each | kcjax, each | Times faster | Compiling | Agreement |")
    print("|---|---|--:|--:|--:|---|")
    for job in jobs:
        if sys.argv[1:] and job.__name__ not in sys.argv[1:]:
            continue
        if job in in_r and not peers.r_has(in_r[job]):
            print(f"Skipped {job.__name__}: R has no {in_r[job]} (Debian: r-cran-{in_r[job]}).")
        elif job is a_million and sys.platform != "linux":
            print("Skipped a_million: it reads peak memory from Linux.")
        else:
            job()
