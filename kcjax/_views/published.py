"""What a link shows of a first comparison that is known by its published table."""

from collections.abc import Iterator
from typing import Any

from kcjax._analysis.linking.published import Published
from kcjax._analysis.phrases import coverage_words, unit_suffix
from kcjax._text.blocks import Block, Column, Facts, Shown, Table, names, uncertainties
from kcjax._text.rounding import two_digits
from kcjax._views import tables
from kcjax._views.view import View


class PublishedView(View):
    """Degrees of equivalence that were not fitted."""

    def __init__(self, published: Published) -> None:
        self.published, self.method = published, published.method
        self.attrs, self.notices = published.data.attrs, ()  # The link has its warnings.

    def title(self) -> str:
        """Say what the table is."""
        return "published degrees of equivalence"

    def blocks(self, full: bool) -> Iterator[Block]:
        """Yield the reference value's uncertainty, and the table."""
        published, doe = self.published, self.published.doe
        facts = [
            ("Reference value", "as published; the first comparison was not fitted"),
            ("Standard uncertainty", two_digits(published.u_reference) + unit_suffix(published)),
            ("Sum of the recovered weights", f"{published.total:.2f}; a weighted mean gives 1"),
        ]
        yield Facts(facts, main=True)
        columns = [
            names("Laboratory", doe.index),
            Column("Included", doe["included"]),
            *tables.deviation_columns(doe),
            uncertainties("Own u", doe["u"]),
            *([tables.weight_column(published.omega)] if published.weighted else []),
        ]
        legend = (
            "d is the published degree of equivalence"
            f"{tables.deviation_legend(self.unit, coverage_words(published))} The link takes the "
            "own u as the standard uncertainty of the laboratory's result."
        )
        caption = "Published degrees of equivalence"
        yield Table(caption, columns, legend, Shown.FULL, "Unilateral", tables.apart(doe))

    def overview(self) -> Table:
        """Return the reference value's uncertainty as a row."""
        u = self.published.u_reference
        columns = [
            uncertainties("u", [u], in_sheet="Standard uncertainty"),
            Column("Sum of weights", [self.published.total]),
        ]
        return Table("Published", columns)

    def record(self) -> dict[str, Any]:
        """Return the table for JSON."""
        published = self.published
        return {
            "method": None,
            "u_kcrv": published.u_reference,
            "sum_of_weights": published.total,
            "unit": self.unit or None,
            "doe": published.doe.reset_index().to_dict("records"),
        }

    def fitted(self) -> dict[str, Any]:
        """Return the labels and numbers of the table."""
        return tables.plain_columns(self.published.data.table())
