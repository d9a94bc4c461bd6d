"""What a fit shows when each result has its own reference value."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from kcjax._analysis.method import hooks
from kcjax._charts import intervals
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
from kcjax._views import tables
from kcjax._views.consensus import ConsensusView
from kcjax._views.reported import data_tables

_EACH = "one for each result"


class OwnReferencesView(ConsensusView):
    """Degrees of equivalence without a single reference value."""

    def _doe_table(self, full: bool) -> Table:
        doe = self.fit.doe
        columns = [
            names("Laboratory", doe.index),
            figures("Value", doe["value"], doe["u"]),
            uncertainties("u", doe["u"]),
            *tables.reference_columns(doe),
            Column("Included", doe["included"], shown=Shown.WORKBOOK),
            *tables.deviation_columns(doe),
            *tables.remark_columns(doe, ["" if each else "excluded" for each in doe["included"]]),
        ]
        more = (
            " u(d) combines the laboratory's u with that of its reference value, u(ref). The "
            "reference values are taken as independent of the results and of each other."
        )
        meaning = "the laboratory's value minus its own reference value"
        return self.doe_table("d = value - its own reference", meaning, columns, more)

    def _percent_of(self) -> Any:
        return self.fit.doe["reference"]

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield why there is no reference value, the data, and the degrees of equivalence."""
        fit, own = self.fit, list(hooks(self.method).facts(self.fit))
        yield Facts([*own, *self._data_facts()], main=True)
        yield Facts(own, Shown.WORKBOOK)
        yield tables.who_fails(fit.doe)
        name = "Cochran's χ² test of the differences from the reference values"
        yield tables.consistency_verdict(fit.consistency, name)
        yield from data_tables(fit.stated.table(), self.unit) if full else ()
        yield from tables.correlation_blocks(self.correlations)
        legend = "Thick bars span the stated u, and thin ones add that of the reference value."
        yield Figure("Results and their reference values", partial(intervals.results, fit), legend)
        yield from self._equivalence_blocks(full)

    def appendix(self) -> Iterator[Block]:
        """Yield the bilateral results, and say why no study follows."""
        yield from super().appendix()
        yield Paragraph(
            "There is no diagnosis and no other method: both concern a single reference value."
        )

    def overview(self) -> Table:
        """Return the usual row, with words in place of the reference value."""
        table, words = super().overview(), {"Reference value": _EACH, "u": "-", "U": "-"}
        columns = [
            column._replace(write=lambda *_, text=words[column.heading]: text)
            if column.heading in words
            else column
            for column in table.columns
        ]
        why = tables.for_the_sheet({"Reference value is": _EACH})
        return table._replace(columns=[*columns, *why])
