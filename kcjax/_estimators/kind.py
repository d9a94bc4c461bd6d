"""What every kind of analysis has: a fit that it holds, a view of it, a summary and a report."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from kcjax._analysis.supported import supported_by
from kcjax._estimators.configured import FIT_STATE, Configured, estimator
from kcjax._text.blocks import Notices
from kcjax._text.plain import summary_of
from kcjax._views.view import View


class Presented:
    """A result that says what it shows, and so has a summary and a report."""

    def _view(self) -> View:
        """Return what the result shows."""
        raise NotImplementedError

    def summary(self) -> str:
        """Describe the result, rounded as metrologists round.

        Returns
        -------
        str
            Readable text, which a notebook shows as HTML tables.
        """
        view = self._view()
        blocks = list(view.blocks(full=False))
        return summary_of(view.title(), [*blocks, Notices("Warnings", view.warnings())])

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        appendix: bool = True,
        progress: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write a report of the result, whole or not at all.

        Parameters
        ----------
        path : str or path
            Ending in ``.docx`` for Word, ``.html`` for a page, or ``.xlsx`` for the unrounded
            tables. It may not be a file that the data came from.
        title : str, optional
            The report's title. Default: any title above the table in the file.
        appendix : bool, default=True
            False leaves the appendix out of a document.
        progress : bool, default=False
            Show a progress bar on standard error.
        overwrite : bool, default=False
            Replace a workbook or a Word file even if it was edited or kcjax did not write it.
        """
        self._report(path, [], title, appendix, progress=progress, overwrite=overwrite)

    def _report(
        self,
        path: str | os.PathLike[str],
        methods: Any,
        title: str | None,
        appendix: bool,
        **options: bool,
    ) -> None:
        # The report is a higher layer, and slow to import.
        from kcjax._evaluation.reports import report_model

        report_model(
            self, path, methods, {"title": title, "report": {"appendix": appendix}}, **options
        )


@estimator
class Kind(Presented, Configured):
    """A kind of analysis. Its ``fit`` calls ``_forget``, and leaves what it made in ``_made``."""

    _reading: ClassVar[Mapping[str, Any]] = {}
    """The options of ``read_results`` that give the table which it fits."""

    def _shared_by(self, measurands: int) -> Iterator[str]:
        """Yield the warnings that these parameters deserve if they serve several measurands."""
        return iter(())

    def _store(self, made: Any) -> Any:
        """Return a fit as plain values, so that a pickle outlives the private classes."""
        return made

    def _restore(self, stored: Any) -> Any:
        """Undo ``_store``."""
        return stored

    def _forget(self) -> None:
        """Drop any earlier fit, so that one that fails leaves the estimator unfitted."""
        for name in [name for name in vars(self) if name[-1] == "_" or name in FIT_STATE]:
            delattr(self, name)

    def _fitted(self) -> Any:
        """Return the fit as it was made."""
        state = self.__dict__
        if "_made" not in state:
            if "_stored" not in state:
                raise NotFittedError(f"this {type(self).__name__} is not fitted: call fit first")
            state["_made"] = self._restore(state["_stored"])
        return state["_made"]

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if (made := state.pop("_made", None)) is not None:
            state["_stored"] = self._store(made)
        return state


class WithReference(Kind):
    """A kind that has a reference value and degrees of equivalence."""

    @property
    def U_kcrv_(self) -> float:
        """The expanded uncertainty of ``kcrv_``: half the width of ``interval_``."""
        return float(self._fitted().expanded)

    @property
    def supported_u_(self) -> "pd.Series[float]":
        """The smallest standard uncertainty that each laboratory's result supports.

        It is max(u, √(d′²/k² − u′²)), where d′ and u′ are the difference from, and the uncertainty
        of, the reference value without that laboratory. NaN where the others are too few.
        """
        fit = self._fitted()
        found = supported_by(fit, np.arange(len(fit.doe)))
        return pd.Series(found, fit.doe.index.copy(), name="supported_u")


def view_of(model: Presented) -> View:
    """Return what a fitted model shows: the one way to it from the higher layers."""
    return model._view()
