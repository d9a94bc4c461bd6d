"""What the analyses of a row for each measurement share."""

from collections.abc import Iterator
from numbers import Real
from typing import Any, ClassVar, Generic, Self, TypeVar

from kcjax._analysis.rounds.study import Analysed
from kcjax._estimators.configured import estimator
from kcjax._estimators.kind import Kind
from kcjax._inputs.measurements import Measurements, read_measurements
from kcjax._notices import Notice, parameter
from kcjax._warnings import warn

_A = TypeVar("_A", bound=Analysed)
_FORMAT = 1


@estimator
class Measured(Kind, Generic[_A]):
    """Fitting and storing. A subclass checks its parameters in ``_frozen``."""

    _reading: ClassVar = {"raw": True}
    _member: ClassVar[str]
    """What a label names."""

    def _columns(self) -> tuple[str, ...]:
        """Name the optional columns that the analysis uses."""
        raise NotImplementedError

    def _analyse(self, data: Measurements, given: Any = None) -> _A:
        """Analyse checked rows. ``given`` is that of a stored analysis."""
        raise NotImplementedError

    def _results(self, made: _A) -> dict[str, Any]:
        """Return the fitted attributes that are single numbers."""
        raise NotImplementedError

    def fit(
        self, values: Any, uncertainties: Any = None, *, labels: Any = None, include: Any = None
    ) -> Self:
        """Analyse the results of one measurand.

        Parameters
        ----------
        values : DataFrame or array-like
            A table with a row for each measurement, as ``read_results(..., raw=True)`` gives it,
            or the values alone. The index holds the labels, at most 20,000 different ones, and a
            repeated label means replicates. NaN is a missing result.
        uncertainties : array-like, optional
            Standard uncertainties, in place of a column ``u``. NaN where none is stated.
        labels : sequence, optional
            Each row's label, in place of the index.
        include : array-like of bool, optional
            False keeps a row out of every statistic.

        Returns
        -------
        self

        Raises
        ------
        ValueError
            For bad input, naming the row and the field, and for too few results. The estimator is
            then unfitted.
        """
        return self._fit(values, u=uncertainties, labels=labels, include=include)

    def _fit(self, values: Any, **arguments: Any) -> Self:
        self._forget()
        method = self._frozen()
        data = read_measurements(values, member=self._member, used=method._columns(), **arguments)
        made = method._analyse(data)
        for notice in made.notices:
            warn(notice)
        for name, result in self._results(made).items():
            setattr(self, name, result)
        self._made: _A = made
        return self

    @property
    def _analysis(self) -> _A:
        made: _A = self._fitted()
        return made

    def _shared_by(self, measurands: int) -> Iterator[str]:
        for name in ("assigned", "sigma_pt"):
            if measurands > 1 and isinstance(getattr(self, name, None), Real):
                words = (
                    f" is the same number for all {measurands} measurands. Unless they have the "
                    "same level and unit, give each its own, on the page or in an evaluation."
                )
                yield Notice(parameter(name), words, parameter=name)

    def _store(self, made: _A) -> dict[str, Any]:
        stored = {"format": _FORMAT, "parameters": made.method._parameters()}
        return stored | {"data": made.data.to_plain(), "given": made.given and tuple(made.given)}

    def _restore(self, stored: dict[str, Any]) -> _A:
        if stored["format"] > _FORMAT:
            raise ValueError("this estimator was stored by a later kcjax: upgrade to use it")
        data = Measurements.from_plain(stored["data"])
        return self._with_parameters(stored["parameters"])._analyse(data, stored["given"])
