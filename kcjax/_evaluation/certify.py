"""A certified value for every measurand, from its characterisation and its studies."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd

from kcjax._analysis.method import hooks
from kcjax._estimators.base import Consensus
from kcjax._estimators.certified import Certified, certify
from kcjax._estimators.material import Homogeneity, Stability
from kcjax._evaluation.methods import consensus_only
from kcjax._evaluation.sequel import Attachment, First, Sequel
from kcjax._inputs import parameters
from kcjax._inputs.checks import listed
from kcjax._notices import Notice, option
from kcjax._views.certified import about_study
from kcjax._warnings import held, warn


def _fitted(name: str, study: Homogeneity | Stability, table: pd.DataFrame | None) -> Any:
    if table is None:
        return None
    try:
        with held() as said:
            study.fit(table)
    except ValueError as error:
        raise ValueError(about_study(name, error)) from None
    for message, category in said.items():
        warn(about_study(name, message), category)
    return study


def from_tables(
    model: Consensus,
    *,
    homogeneity: pd.DataFrame | None = None,
    stability: pd.DataFrame | None = None,
    shelf_life: float | None = None,
    floor: bool = False,
    other: Mapping[str, float | str] | None = None,
    coverage_factor: float = 2,
) -> Certified:
    """Analyse the studies of a material, and certify its value.

    Parameters
    ----------
    shelf_life : float, optional
        In the unit of the stability study's dates. With calendar dates it is in years.
    floor : bool, default=False
        Take the larger of s_bb and u*_bb as the uncertainty for inhomogeneity, in place of s_bb.
    other : mapping, optional
        Further standard uncertainties by name, in the unit of the value or as percentages of it,
        as in transport: 0.5%.
    coverage_factor : float, default=2
        The factor k of the certified value's expanded uncertainty.
    """
    return certify(
        model,
        homogeneity=_fitted("homogeneity", Homogeneity(floor=floor), homogeneity),
        stability=_fitted("stability", Stability(shelf_life=shelf_life), stability),
        other=other,
        k=coverage_factor,
    )


class CertifySequel(Sequel):
    """Takes the first table as the characterisation."""

    name = "certify"
    title = "Reference material"
    files: ClassVar = {
        "homogeneity": Attachment(
            "the homogeneity study",
            "Give a row for each measurement, labelled by the unit, such as the bottle.",
            hooks(Homogeneity).reading,
            labs=False,
        ),
        "stability": Attachment(
            "the stability study",
            "Give a row for each measurement, with its date or time.",
            hooks(Stability).reading,
            labs=False,
        ),
    }
    function = from_tables
    own_names = ("other",)

    def __init__(self, first: First) -> None:
        super().__init__(first)
        self.measurands = list(first.as_read())
        self._studies = [name for name in self.files if name in first.settings]
        self._check()
        self._namesakes = {name: self._matched(name) for name in self._studies}

    def _check(self) -> None:
        said = self.defaults() | self.settings
        parameters.number("coverage_factor", said["coverage_factor"], 0)
        for setting, study in (("shelf_life", "stability"), ("floor", "homogeneity")):
            if said[setting] and study not in self._studies:
                cause = option(setting), f" needs the {study} study, and there is none"
                raise ValueError(Notice(*cause, parameter=setting))
        if "stability" in self._studies and said["shelf_life"] is None:
            needed = option("shelf_life")
            raise ValueError(Notice("the stability study needs ", needed, parameter="shelf_life"))
        if not isinstance(other := said["other"] or {}, Mapping):
            raise ValueError(f"a further uncertainty needs a name, and {other!r} has none")
        absolute = [name for name, u in other.items() if not isinstance(u, str)]
        if absolute and len(self.measurands) > 1:
            warn(
                f"The same uncertainty for {listed(absolute)} is added to every measurand, "
                "whatever its level and unit. To scale it with the value, give it as a percentage."
            )

    def _matched(self, study: str) -> dict[str | None, str | None]:
        """Find the measurands in a study. A plain table matches a single measurand."""
        here, there = self.measurands, list(self.first.as_read(study))
        if len(here) == len(there) == 1 and None in (*here, *there):
            return {here[0]: there[0]}
        if set(here).isdisjoint(there):
            ours, theirs = ("none" if None in each else listed(each, 12) for each in (here, there))
            raise ValueError(
                f"the {study} study has no measurand in common with the characterisation: it names "
                f"{theirs}, and the characterisation {ours}"
            )
        if spare := [name for name in there if name not in here]:
            warn(
                f"The {study} study of {listed(spare)} is not used, since the characterisation has "
                "no such measurand. Check the measurands' names."
            )
        return {name: name for name in here if name in there}

    def fit(self, measurand: str | None) -> Certified:
        """Fit the characterisation and the studies, and combine them."""
        model, given = self.first.fit(measurand), dict(self.settings)
        for study, namesakes in self._namesakes.items():
            if measurand in namesakes:
                given[study] = self.first.part(namesakes[measurand], study).table
            else:
                warn(
                    f"The {study} study has no measurand of this name, so U lacks its term. Check "
                    "the measurands' names."
                )
        return from_tables(consensus_only(model, "certified"), **given)
