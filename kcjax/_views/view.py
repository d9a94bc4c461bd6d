"""All that the commands, the page and the reports know of a kind of analysis."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import pandas as pd

from kcjax._text.blocks import Block, Table


class View(ABC):
    """One fitted model, as it is shown. Whatever is costly waits until it is asked for."""

    method: Any
    """The unfitted method, with the parameters that were in force."""
    attrs: Mapping[Any, Any]
    """What is known of the source of the data."""
    notices: Sequence[str]
    """The warnings so far. Computing a result for ``blocks`` may add to them."""
    report_title = "Comparison report"
    """Of a report that is given none."""

    @property
    def unit(self) -> str:
        """The unit of the values, or "" if it is not known."""
        return str(self.attrs.get("unit") or "")

    def warnings(self) -> list[str]:
        """List all that a reader of the results must be warned of."""
        return list(self.notices)

    @abstractmethod
    def title(self) -> str:
        """Name the method and count the data, in one line."""

    @abstractmethod
    def blocks(self, full: bool) -> Iterable[Block]:
        """Yield the results, beginning with the main facts, and without the warnings.

        Unless ``full``, blocks that a summary does not show may be left out.
        """

    def appendix(self) -> Iterable[Block]:
        """Yield what belongs at the back of a report."""
        return ()

    @abstractmethod
    def overview(self) -> Table:
        """Return one row of main results, for the table across measurands and the sheet Summary.

        The first columns that a summary shows are the result and one or two of its uncertainties.
        """

    def scores(self) -> pd.DataFrame | None:
        """Return a row for each laboratory that is judged: a figure, then its ``verdict``.

        The figure's column has its heading as its name. A verdict is "" if all is well.
        """
        return None

    def write_score(self, score: float) -> str:
        """Round one of the figures of ``scores``."""
        return f"{score:z.2f}"

    def write_verdict(self, verdict: str) -> str:
        """Put one of the verdicts of ``scores`` in a word or two."""
        return "fails" if verdict else "passes"

    @classmethod
    def together(cls, views: Mapping[str | None, Self]) -> Iterable[Block]:
        """Yield what a report's summary shows of several measurands of this kind, beyond tables."""
        return ()

    @classmethod
    def for_participants(cls, views: Mapping[str | None, Self]) -> dict[str, list[Block]]:
        """Return what each laboratory is told of these measurands, which must name no other."""
        return {}

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """Return the results for JSON, with every digit."""

    @abstractmethod
    def fitted(self) -> dict[str, Any]:
        """Return the labels and numbers that were fitted, in built-in types, for their digest."""

    def reproduction(self) -> Iterable[tuple[str, str]]:
        """Name what else is needed to get these results again."""
        return ()
