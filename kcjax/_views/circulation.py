"""What a least-squares fit of circulating artefacts shows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.circulation.fit import Circulated
from kcjax._analysis.method import hooks
from kcjax._charts.circulation import circulation
from kcjax._inputs.design import chains
from kcjax._notices import Notice
from kcjax._text.blocks import (
    Block,
    Column,
    Facts,
    Figure,
    Paragraph,
    Shown,
    Table,
    figures,
    names,
    uncertainties,
)
from kcjax._text.rounding import matched, two_digits
from kcjax._views import tables
from kcjax._views.reference import Main, ReferenceView
from kcjax._views.reported import data_tables

_MOST_DRAWN = 24  # artefacts
_TWO_DAYS = 2 / 365.25


class CirculationView(ReferenceView):
    """Several artefacts, repeated results and drift."""

    fit: Circulated

    def __init__(self, fit: Circulated) -> None:
        found = fit.found
        kcrv, u, tau = float(found.value[0]), float(found.u[0]), float(found.tau)
        assumed = fit.method.tau != "reml"
        super().__init__(fit, Main(kcrv, u, fit.dof, tau, assumed, bool(found.converged)))

    def _results(self) -> str:
        include = self.fit.data.results.include
        return tables.counted(int(include.sum()), "result", among=len(include))

    def title(self) -> str:
        """Name the method and count the data."""
        return Notice(hooks(self.method).title(), f", {self.laboratories()}, {self._results()}")

    def _epoch(self, artefact: int) -> str:
        """Write an epoch. One that was found is rounded, but not so far as to change its value."""
        epoch, line = self.fit.artefacts["epoch"].iloc[artefact], self.fit.line(artefact)
        found = self.method.epoch is None
        guide = 0.2 * line.u / max(abs(line.slope), 10 * line.u_slope)
        if not self.fit.data.calendar:
            return matched(epoch, guide) if found else f"{epoch:.15g}"
        moment = epoch.round("D") if found and guide > _TWO_DAYS else epoch
        return str(moment).removesuffix(" 00:00:00")

    def _facts(self) -> Iterator[tuple[str, str]]:
        data, method = self.fit.data, self.method
        which = [f"artefact {data.artefacts.names[0]}"] if data.has_artefacts else []
        if method.drift:
            which.append(f"at date {self._epoch(0)}")
        yield from self.reference_facts(f" ({', '.join(which)})" if which else "")
        tau = two_digits(self.main.tau) + self.suffix
        if self.main.tau_assumed:
            tau = f"{tau}, as given" if method.tau else "assumed to be 0, not estimated"
        yield "Dark uncertainty τ", tau
        if method.u_transfer:
            size = two_digits(method.u_transfer) + self.suffix
            yield "Transfer uncertainty", f"{size}, added to every result"
        yield from self.consistency_facts()
        if sources := [name for name, part in data.parts.items() if part.any()]:
            yield "Correlations", f"through {', '.join(sources)}"

    def _artefact_table(self) -> Table:
        found, caption = tables.written(self.fit.artefacts), "Artefacts"
        legend = f"Each artefact's value and its standard uncertainty u{tables.in_unit(self.unit)}."
        columns = [
            names("Artefact", found.index),
            figures("Value", found["value"], found["u"]),
            uncertainties("u", found["u"]),
        ]
        if self.method.drift:
            per = f"per {'year' if self.fit.data.calendar else 'unit of date'}"
            per = f"in {self.unit} {per}" if self.unit else per
            caption += f" (value at the epoch; slope {per})"
            legend += f" Slopes are {per}."
            if self.method.epoch is None:
                legend += " The epoch is the time at which the value is best known."
            columns += [
                Column("Epoch", list(map(self._epoch, range(len(found)))), shown=Shown.READ),
                Column("Epoch", found["epoch"], shown=Shown.WORKBOOK),
                figures("Slope", found["slope"], found["u_slope"]),
                uncertainties("u(slope)", found["u_slope"]),
            ]
        shown = Shown.ALL if self.method.drift or len(found) > 1 else Shown.WORKBOOK
        return Table(caption, columns, legend, shown, "Artefacts")

    def _doe_table(self) -> Table:
        fit, labs = self.fit, self.fit.data.labs
        why = np.where(labs.count(fit.data.results.include) > 0, "weight 0", "excluded")
        columns = [
            names("Laboratory", fit.labels),
            Column("Results", labs.count().astype(int), shown=Shown.READ),
            Column("Included", fit.included, shown=Shown.WORKBOOK),
            *tables.deviation_columns(fit.doe),
            tables.weight_column(fit.weights),
            *tables.remark_columns(fit.doe, np.where(fit.included, "", why).tolist()),
        ]
        more = ""
        if self.method.weights is None and len(fit.artefacts) > 1:
            more = " The weight is the laboratory's share in the value of the first artefact."
        meaning = "the weighted mean of the laboratory's residuals"
        return self.doe_table("d = mean residual", meaning, columns, more)

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the artefacts' values, the data, and the degrees of equivalence."""
        fit, artefacts, loops = self.fit, self.fit.artefacts.index, []
        if (count := len(set(chains(fit.data)))) > 1:
            loops = [("Separate loops", f"{count}, which no included laboratory joins")]
        yield Facts([*self._facts(), *loops], main=True)
        yield Facts(loops, Shown.WORKBOOK)
        yield Paragraph(
            f"The fit rests on {self._results()} for {tables.counted(len(artefacts), 'artefact')}, "
            f"{'with' if self.method.drift else 'without'} drift. A laboratory's results have "
            "their Type B parts in common."
        )
        yield tables.who_fails(fit.doe)
        name = "The χ² test of the generalised least-squares fit, without dark uncertainty,"
        yield tables.consistency_verdict(fit.consistency, name)
        yield from data_tables(fit.data.table(), self.unit) if full else ()
        yield self._artefact_table()
        for name in artefacts[:_MOST_DRAWN]:
            title = f"Results for artefact {name}" if fit.data.has_artefacts else "Results"
            legend = "Bars span the stated standard uncertainty u."
            yield Figure(title, partial(circulation, fit, name), legend)
        if len(artefacts) > _MOST_DRAWN:
            yield Paragraph("The other artefacts are not plotted.")
        yield self._doe_table()
        yield self.doe_figure()
        yield tables.plain_results(fit.doe)
        yield from self.supported_blocks() if full else ()

    def _residuals(self) -> pd.DataFrame:
        """Return the residuals, beside what tells their rows apart."""
        fit, results = self.fit, self.fit.data.results
        columns = fit.data.places() | {"value": results.value, "included": results.include}
        columns |= {str(name): column.to_numpy() for name, column in fit.residuals.items()}
        return tables.written(pd.DataFrame(columns, index=fit.residuals.index))

    def appendix(self) -> Iterator[Block]:
        """Yield the bilateral results and the residuals."""
        yield from super().appendix()
        rows = self._residuals()
        columns = [
            *tables.data_columns(rows[list(self.fit.data.places())]),
            Column("Value", rows["value"], shown=Shown.WORKBOOK),
            Column("Included", rows["included"], shown=Shown.WORKBOOK),
            *tables.deviation_columns(rows),
            *tables.remark_columns(rows, np.where(rows["included"], "", "excluded").tolist()),
        ]
        when = " at that date" if self.method.drift else ""
        legend = f"d is one result minus the fitted value of its artefact{when}"
        legend += tables.deviation_legend(self.unit, self.coverage)
        yield Table("Residuals", columns, legend, sheet="Residuals", marked=tables.apart(rows))

    def overview(self) -> Table:
        """Return the main results, which are those of the first artefact, as a row."""
        artefacts = tables.written(self.fit.artefacts.reset_index())
        first = {"First artefact": artefacts["artefact"].iloc[0]}
        if self.method.drift:
            first["Epoch"] = artefacts["epoch"].iloc[0]
        about_data = [
            *tables.for_the_sheet({"Results": len(self.fit.data)}),
            Column("Artefacts", [len(artefacts)], shown=Shown.FULL),
            *tables.for_the_sheet(first),
        ]
        table = self.overview_of(about_data, [])
        return table._replace(legend=f"{table.legend} The value is that of the first artefact.")

    def record(self) -> dict[str, Any]:
        """Return the results for JSON."""
        fit, record = self.fit, super().record()
        if fit.data.calendar and self.method.epoch is not None:
            record["parameters"]["epoch"] = str(self.method.epoch)
        return record | {
            "doe": fit.doe.assign(weight=fit.weights).reset_index().to_dict("records"),
            "artefacts": tables.written(fit.artefacts.reset_index()).to_dict("records"),
            "residuals": self._residuals().reset_index().to_dict("records"),
        }
