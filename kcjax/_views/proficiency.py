"""What a round of a proficiency test shows."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from kcjax._analysis.method import hooks
from kcjax._analysis.rounds.pitfalls import BANDWIDTH
from kcjax._analysis.rounds.proficiency import ACTION, NOT_SCORED, WARNING, Round
from kcjax._analysis.rounds.sigma import NEGLIGIBLE
from kcjax._charts.rounds import density_chart, scores_chart, signals_chart
from kcjax._names import method_label
from kcjax._text.blocks import (
    Block,
    Column,
    Facts,
    Figure,
    Paragraph,
    Shown,
    Table,
    as_given,
    names,
)
from kcjax._views import tables
from kcjax._views.measured import MeasuredView, Result, apart_from, records, rounded, within_pages

_ORIGINS = {
    "algorithm_a": ("Algorithm A", "Algorithm A"),
    "median_made": ("the median", "the scaled median absolute deviation"),
    "median_niqr": ("the median", "the normalised interquartile range"),
    "q_hampel": ("Hampel's estimate", "the Q method"),
    "mean": ("the mean", "the ordinary formula"),
}
_CENSORED = {
    "drop": "left out of the statistics",
    "limit": "counted at their limits",
    "half": "counted at half an upper limit, or at a lower limit",
}
_HEADINGS = {"z": "z", "z_prime": "z′", "zeta": "ζ", "en": "En"}
_SIGNALS = f"Beyond ±{WARNING} a score is a warning signal, and from ±{ACTION} an action signal."
_STATED = (
    " ζ and En compare the deviation with the standard and the expanded uncertainties of the "
    "result and the assigned value."
)
_WRONG = f" A wrong limit misses the assigned value by {ACTION} σ_pt or more."
_OWN = (
    "u is the assigned value's standard uncertainty, σ_pt the standard deviation for proficiency "
    "assessment, and p the number of results in the statistics. z is your deviation from the "
    "assigned value over σ_pt, and z′ is that over √(σ_pt² + u²). "
)


def _tally(signal: "pd.Series[str]") -> str:
    action, warning = (
        tables.counted(int((signal == name).sum()), f"{name} signal")
        for name in ("action", "warning")
    )
    scores = tables.counted(int((signal != NOT_SCORED).sum()), "score")
    return f"{action} and {warning}, in {scores}"


def _writer(name: str) -> Callable[[float], str]:
    return partial(apart_from, limits=(1,) if name == "en" else (WARNING, ACTION))


class RoundView(MeasuredView):
    """The assigned value, and the participants' scores."""

    made: Round
    caption, report_title = "Assigned values", "Proficiency test"

    def counted(self) -> str:
        """Count the participants in the statistics."""
        return tables.counted(self.made.p, "participant", among=len(self.made.data.groups))

    def results(self) -> list[Result]:
        """List the assigned value and the standard deviations, and say where each is from."""
        made, stated = self.made, self.method.sigma_pt
        centre, scale = _ORIGINS[made.own or "algorithm_a"]
        if self.method.u_assigned is not None:
            centre = "as given"
        elif not made.own:
            centre = method_label(type(hooks(self.method).consensus_method()).__name__)
        sigma = {None: "the round's own", "horwitz": "Horwitz's formula"}.get(stated, "as given")
        if str(stated).strip().endswith("%"):
            sigma = f"{stated} of the assigned value"
        # Participants check their scores from these, so they have a third digit of σ_pt.
        fine = made.sigma / 10
        guide = min(made.u_assigned or fine, fine) or made.u_assigned
        return [
            Result(
                "assigned", "Assigned value", "Assigned value", made.assigned, guide, f"({centre})"
            ),
            Result("u_assigned", "Its standard uncertainty", "u", made.u_assigned),
            Result(
                "sigma_pt",
                "Standard deviation for scores, σ_pt",
                "σ_pt",
                made.sigma,
                fine,
                f"({sigma})",
            ),
            Result(
                "scale",
                "Standard deviation of the results",
                "s",
                made.scale,
                made.scale / 10,
                f"({scale})",
            ),
        ]

    def findings(self) -> dict[str, Any]:
        """Count the participants and their signals."""
        signal = self.made.scores["signal"]
        counts = {
            f"{name.title()} signals": int((signal == name).sum()) for name in ("warning", "action")
        }
        return {"Results": self.made.p, "Score": _HEADINGS[self.made.score], **counts}

    def _scoring(self) -> Iterator[tuple[str, str]]:
        made = self.made
        words = _HEADINGS[made.score]
        if made.uncertain and made.sigma:
            link = "since" if made.score == "z_prime" else "although"
            words += f", {link} the assigned value's uncertainty exceeds {NEGLIGIBLE} σ_pt"
        yield "Signals follow", words
        if count := np.count_nonzero(made.censored):
            yield "Censored results", f"{count}, {_CENSORED[self.method.censored]}"

    def _table(self) -> Table:
        made, scores = self.made, self.made.scores
        guides = np.where(scores["n"] > 1, made.sigma / 10, 0.0)
        results = np.char.add(made.censored, list(map(rounded, scores["value"], guides)))
        cases = [made.n == 0, made.wrong_limits(), ~made.included]
        remarks = np.select(cases, ["no result", "wrong limit", "excluded"], "")
        stated = Shown.FULL if scores["u"].notna().any() else Shown.WORKBOOK
        columns = [
            names("Participant", scores.index),
            Column("Result", results, shown=Shown.READ),
            Column("Result", scores["value"], shown=Shown.WORKBOOK),
            Column("Censored", scores["censored"], shown=Shown.WORKBOOK),
            Column("n", scores["n"], shown=Shown.FULL if made.n.max() > 1 else Shown.WORKBOOK),
            Column("u", scores["u"], as_given, 3, stated),
            Column("k", scores["k"], as_given, 4, Shown.WORKBOOK),
            Column("Included", scores["included"], shown=Shown.WORKBOOK),
            Column("d", scores["d"], rounded, made.sigma, Shown.FULL),
            Column("d (%)", scores["d_percent"], rounded, 1.0, Shown.FULL),
        ]
        where = {made.score: Shown.ALL}
        where |= dict.fromkeys(("zeta", "en"), Shown.ALL if stated == Shown.FULL else stated)
        for name, heading in _HEADINGS.items():
            media = where.get(name, Shown.WORKBOOK)
            columns.append(Column(heading, scores[name], _writer(name), shown=media))
        columns += [Column("Signal", scores["signal"]), Column("", remarks, shown=Shown.READ)]
        divisor = "σ_pt" if made.score == "z" else "√(σ_pt² + u²), with the assigned value's u"
        legend = (
            f"d is the result minus the assigned value{tables.in_unit(self.unit)}, and "
            f"{_HEADINGS[made.score]} is d over {divisor}. {_SIGNALS}"
        )
        legend += _STATED if stated == Shown.FULL else ""
        legend += _WRONG if made.wrong_limits().any() else ""
        marked = scores["signal"].isin(["warning", "action"])
        return Table("Scores", columns, legend, Shown.ALL, "Scores", marked)

    def density(self, label: str | None = None) -> Iterator[Figure]:
        if self.made.sigma and self.made.p > 2:
            legend = f"A kernel density of bandwidth {BANDWIDTH} σ_pt. Far results are not drawn."
            chart = partial(density_chart, self.made, label)
            yield Figure("Distribution of the results", chart, legend)

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the assigned value, the scores and the graphs."""
        made, signal = self.made, self.made.scores["signal"]
        yield self.facts(*self._scoring(), ("Signals", _tally(signal)))
        for name in ("action", "warning"):
            if len(who := signal.index[signal == name]):
                yield Paragraph(f"{name.title()} signals go to {tables.in_prose(who)}.")
        yield from within_pages(self._table())
        if (signal != NOT_SCORED).any():
            heading = f"{_HEADINGS[made.score]} score"
            yield Figure("Scores", partial(scores_chart, made.scores[made.score], heading))
        yield from self.density()

    def scores(self) -> pd.DataFrame:
        """Return the score that gives the signals, for those who have one."""
        score, signal = (self.made.scores[name] for name in (self.made.score, "signal"))
        verdict = signal.where(signal.isin(["warning", "action"]), "")
        return pd.DataFrame({_HEADINGS[self.made.score]: score, "verdict": verdict}).dropna()

    def write_score(self, score: float) -> str:
        """Keep a score on its own side of 2 and 3."""
        return _writer("z")(score)

    def write_verdict(self, verdict: str) -> str:
        """Name the signal."""
        return f"{verdict or 'no'} signal"

    @classmethod
    def together(cls, views: Mapping[str | None, Self]) -> Iterator[Figure]:
        """Yield the participants by analytes, coloured by signal."""
        scores = pd.concat({name: view.scores().iloc[:, 0] for name, view in views.items()}, axis=1)
        scores = scores.sort_index(key=lambda labels: labels.map(str))
        if len(views) > 1 and len(scores):
            legend = "A participant without a score has an empty cell."
            yield Figure("Signals by participant", partial(signals_chart, scores), legend)

    def own_rows(self, measurand: str | None) -> pd.DataFrame:
        """Write out what each participant is told of this measurand."""
        made, main = self.made, [result.column().cells()[0] for result in self.results()]
        cells = {c.heading: c.cells() for c in self._table().columns_in(Shown.DOCUMENT)}
        rows = pd.DataFrame(cells, made.scores.index.map(str))
        return pd.DataFrame(
            {
                "Measurand": measurand or "",
                "Unit": self.unit,
                "Your result": rows["Result"],
                **dict(zip(("Assigned value", "Its u", "σ_pt"), main, strict=False)),
                "p": str(made.p),
                **{name: rows.get(name, "") for name in _HEADINGS.values()},
                "Signal": rows["Signal"],
                "": rows.get("", ""),
                "score": made.scores[made.score].to_numpy(),
            }
        )

    @classmethod
    def for_participants(cls, views: Mapping[str | None, Self]) -> dict[str, list[Block]]:
        """Return each participant's scores, as a table and a graph."""
        every = pd.concat([view.own_rows(name) for name, view in views.items()])
        origins = [(name or "Statistics", view.origins()) for name, view in views.items()]
        if len({words for _, words in origins}) == 1:
            origins = [("Statistics", origins[0][1])]
        found: dict[str, list[Block]] = {}
        for label, rows in every.groupby(level=0, sort=False):
            score = rows.pop("score").set_axis(rows["Measurand"])
            columns = [names(str(name), cells) for name, cells in rows.items() if cells.any()]
            legend = _OWN + _SIGNALS + (_STATED if rows["ζ"].any() else "")
            legend += _WRONG if (rows[""] == "wrong limit").any() else ""
            marked = rows["Signal"].isin(["warning", "action"])
            blocks: list[Block] = [
                Facts([("Signals", _tally(rows["Signal"]))], Shown.FULL, main=True),
                Table("Your scores", columns, legend, Shown.FULL, "Summary", marked),
                Facts(origins, Shown.FULL),
            ]
            if len(views) == 1:
                blocks += next(iter(views.values())).density(str(label))
            elif score.notna().any():
                blocks.append(Figure("Your scores", partial(scores_chart, score, "Score")))
            found[str(label)] = blocks
        return found

    def origins(self) -> str:
        assigned, _, sigma, _ = (result.more.strip("()") for result in self.results())
        return f"Assigned value: {assigned}. σ_pt: {sigma}."

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        record = super().record()
        if hasattr(assigned := self.method.assigned, "_title"):
            record["parameters"]["assigned"] = str(hooks(assigned).title())
        return record | {"score": self.made.score, "scores": records(self.made.scores)}
