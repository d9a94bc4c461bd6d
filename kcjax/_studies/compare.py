"""Many methods on one comparison."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import review
from kcjax._analysis.coverage import t_factor
from kcjax._analysis.method import hooks
from kcjax._analysis.scores import score_together
from kcjax._engine.padding import single_width
from kcjax._engine.refits import worth_mapping
from kcjax._engine.threads import cores, on_threads
from kcjax._estimators import COMPARED, family_of, named_methods
from kcjax._estimators.base import Consensus
from kcjax._inputs.checks import listed
from kcjax._inputs.comparison import Comparison, read_comparison
from kcjax._notices import Notice, as_notice
from kcjax._studies.progress import progress_bar
from kcjax._warnings import warn

_FIGURES = ["kcrv", "u_kcrv", "low", "high", "tau"]
# Tracing, a third of the work, runs on one thread at a time. More would only take memory.
_MOST_THREADS = 4
Scores = NDArray[np.float64]


class _Row(NamedTuple):
    """A method's figures, its score for each laboratory, and its notes."""

    figures: list[float]
    scores: Scores | None
    notes: list[str]


def _fit(method: Consensus, data: Comparison) -> Analysis | _Row:
    """Return the fit, or the row that says why there is none."""
    try:
        hooks(method).check_comparison(data)
        analysis = Analysis(method, data, emit=lambda *_: None)
        review(analysis)
    except ValueError as error:
        return _Row(
            [np.nan] * len(_FIGURES), None, [Notice("Not applicable: ", as_notice(error), ".")]
        )
    return analysis


def _dropped(analysis: Analysis) -> Iterator[str]:
    """Say which laboratories the method's own rule left out, in its words if it has any."""
    if (dropped := analysis.data.results.include & ~analysis.included).any():
        facts = list(hooks(analysis.method).facts(analysis))
        for heading, words in facts or [("Left out", listed(analysis.data.labels[dropped]))]:
            yield Notice(heading, ": ", words, ".")


def _row(analysis: Analysis) -> _Row:
    method: Any = analysis.method
    try:
        scores = hooks(method).left_out_scores(analysis)
    except ValueError as error:
        scores = None
        analysis.notes.append(Notice("No score: ", as_notice(error), "."))
    main = analysis.headline
    figures = [float(main.kcrv), float(main.u_kcrv), *analysis.interval, float(main.tau)]
    notes = [note for note in analysis.notes if note not in analysis.data.notes]
    if analysis.own_references:
        notes[:0] = [
            Notice(heading, ": ", words, ".") for heading, words in hooks(method).facts(analysis)
        ]
    return _Row(figures, scores, [*_dropped(analysis), *notes])


def _batches(method: Consensus, datas: Sequence[Comparison]) -> list[list[int]]:
    """Divide the comparisons. Small ones go together if their refits are many enough."""
    counts, width = {}, single_width(1)
    refits = hooks(type(method)).left_out_scores is hooks(Consensus).left_out_scores
    if refits and not hooks(method).resamples():
        for position, data in enumerate(datas):
            count = int(data.results.include.sum())
            if (
                data.results.correlation is None
                and len(data) <= width
                and count > hooks(method).fewest()
            ):
                counts[position] = count
    together = (
        list(counts) if worth_mapping(hooks(method).kernel(), sum(counts.values()), width) else []
    )
    alone = sorted(set(range(len(datas))).difference(together))
    return [batch for batch in (together, *([position] for position in alone)) if batch]


def _rows(method: Consensus, datas: Sequence[Comparison]) -> Iterator[_Row]:
    """Evaluate a method on one batch."""
    fits = [_fit(method, data) for data in datas]
    if len(made := [fit for fit in fits if isinstance(fit, Analysis)]) > 1:
        score_together(made)
    return (_row(fit) if isinstance(fit, Analysis) else fit for fit in fits)


def _title(name: object) -> Notice:
    """Name a row in every voice. A user's mapping may have keys that are no text."""
    return Notice(name if isinstance(name, str) else str(name))


def _rank(table: pd.DataFrame, scores: dict[str, Scores]) -> str:
    """Fill in the scores and their standard errors, and say what they show."""
    means = {name: float(found.mean()) for name, found in scores.items()}
    table["loo_score"] = [means.get(name, np.nan) for name in table.index]
    table["loo_score_se"] = np.nan
    scores = {name: found for name, found in scores.items() if np.isfinite(found).all()}
    count = len(next(iter(scores.values()), ()))
    if count < 2:
        return "There is no clear winner: too few laboratories to compare scores."
    best = max(scores, key=means.__getitem__)
    errors = {name: np.std(scores[best] - s, ddof=1) / count**0.5 for name, s in scores.items()}
    table["loo_score_se"] = [errors.get(name, np.nan) for name in table.index]
    if len(scores) == 1:
        return Notice("Only ", _title(best), " has a score.")
    factor = t_factor(count - 1, 0.95)
    # Methods that agree but for rounding are tied, however small their standard error.
    close = sum(means[best] - means[name] <= factor * errors[name] + 1e-9 for name in scores) - 1
    if not close:
        better = " predicts a laboratory left out clearly better than every other method."
        return Notice(_title(best), better)
    rivals = "the others" if close == len(scores) - 1 else f"{close} of the others"
    tied = f" has the best score, but {rivals} cannot be told apart from it at 95 %."
    return Notice("There is no clear winner. ", _title(best), tied)


def _table(data: Comparison, named: Mapping[str, Consensus], rows: list[_Row]) -> pd.DataFrame:
    index = pd.Index(list(named), name="method")
    table = pd.DataFrame([row.figures for row in rows], index, _FIGURES)
    scores = {name: row.scores for name, row in zip(named, rows, strict=True)}
    verdict = _rank(table, {name: found for name, found in scores.items() if found is not None})
    table["note"] = [" ".join(row.notes) for row in rows]
    table.attrs = {
        **data.attrs,
        "verdict": as_notice(verdict),
        "titles": {name: _title(name) for name in named},
        "notices": {k: list(map(as_notice, row.notes)) for k, row in zip(named, rows, strict=True)},
        "families": {name: family_of(type(method)) for name, method in named.items()},
        "tau_assumed": [name for name, method in named.items() if hooks(method).assumes_no_tau()],
    }
    return table


def compare_many(
    datas: Sequence[Comparison],
    methods: Mapping[str, Consensus],
    *,
    progress: bool = False,
    alongside: Sequence[Callable[[], object]] = (),
) -> list[pd.DataFrame]:
    """Return the table of ``compare`` for each comparison, with no warning but in its notes.

    The methods are frozen. Jobs ``alongside`` share the threads, so that they too compile while
    others trace; they keep their own results.
    """
    rows: dict[tuple[int, str], _Row] = {}
    batches = [(name, batch) for name in methods for batch in _batches(methods[name], datas)]
    # Every method starts compiling before any goes on to a second table, the slowest first.
    batches.sort(key=lambda job: (job[1][0], not hooks(methods[job[0]]).kernel().heavy))
    total = len(datas) * len(methods) + len(alongside)
    with progress_bar("Comparing methods", total, progress) as advance:

        def evaluate(name: str, batch: list[int]) -> None:
            found = _rows(methods[name], [datas[position] for position in batch])
            for position, row in zip(batch, found, strict=True):
                rows[position, name] = row
                advance(1)

        def do(job: Callable[[], object]) -> None:
            job()
            advance(1)

        jobs = [partial(evaluate, *batch) for batch in batches]
        # The first job alongside compiles for the rest, which would only wait for it.
        jobs[len(methods) : len(methods)] = [partial(do, job) for job in alongside[1:]]
        jobs[:0] = [partial(do, job) for job in alongside[:1]]
        on_threads(lambda job: job(), jobs, min(cores() + 1, _MOST_THREADS))
    return [
        _table(data, methods, [rows[position, name] for name in methods])
        for position, data in enumerate(datas)
    ]


def compare(
    values: Any,
    uncertainties: Any = None,
    methods: Any = None,
    *,
    dof: Any = None,
    n: Any = None,
    type_b: Any = None,
    labels: Any = None,
    include: Any = None,
    correlation: Any = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Put methods side by side on one comparison.

    Parameters
    ----------
    values, uncertainties, dof, n, type_b, labels, include, correlation
        As for ``fit``. A method that cannot use correlations keeps its row, with that note.
    methods : sequence or mapping, optional
        Estimators, their classes or their names; a mapping also names the rows. Default: every
        method but ``MonteCarloMedian``, which is slow to score, with its default parameters.
    progress : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    DataFrame
        By method: ``kcrv``, ``u_kcrv``, ``low``, ``high``, ``tau``; ``loo_score``, the mean log
        density of each laboratory as the others predict it; ``loo_score_se``, the standard error
        of its difference from the best score; and ``note``, which holds the method's warnings and
        the laboratories that its rule left out, or the reason it does not apply.
        ``attrs["verdict"]`` says whether there is a clear winner.

    Examples
    --------
    >>> from kcjax import compare, datasets
    >>> table = datasets.load("ccqm_k25_pcb28")
    >>> compare(table, methods=["graybill-deal", "dersimonian-laird"])["kcrv"].round(2).to_dict()
    {'GraybillDeal': 33.3, 'DerSimonianLaird': 33.6}
    """
    named = named_methods(COMPARED if methods is None else methods)
    data = read_comparison(
        values,
        uncertainties,
        dof=dof,
        n=n,
        type_b=type_b,
        labels=labels,
        include=include,
        correlation=correlation,
    )
    for note in data.notes:
        warn(note)
    return compare_many([data], named, progress=progress)[0]
