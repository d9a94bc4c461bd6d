"""The link of a regional comparison, for every measurand that two tables have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar

from kcjax._analysis.linking.bridge import about
from kcjax._analysis.linking.published import U_REFERENCE
from kcjax._analysis.method import hooks
from kcjax._estimators.kind import WithReference
from kcjax._evaluation.methods import find_kind
from kcjax._evaluation.sequel import Attachment, First, Sequel
from kcjax._inputs.checks import listed
from kcjax._notices import Notice, Remedy, Term, as_notice, method, parameter
from kcjax._studies.link import link, read_terms
from kcjax._warnings import warn


def _namesakes(
    first: list[str | None], regional: list[str | None]
) -> dict[str | None, tuple[str | None, str | None]]:
    """Find each linked measurand in the two tables. A plain table matches a single measurand."""
    if (None in first) != (None in regional):
        named, which = (regional, "regional") if None in first else (first, "first")
        if len(named) > 1:
            raise ValueError(
                f"the {which} table has the measurands {listed(named)}, and the other names none: "
                "give both a column Measurand"
            )
        return {named[0]: (first[0], regional[0])}
    if set(first).isdisjoint(regional):
        raise ValueError(
            f"the two tables have no measurand in common: the first has {listed(first, 12)}, and "
            f"the regional one {listed(regional, 12)}"
        )
    if spare := [name for name in first if name not in regional]:
        warn(f"There are no regional results for {listed(spare)}. Check the measurands' names.")
    return {name: (name, name) for name in regional}


class LinkSequel(Sequel):
    """Links each regional measurand to its namesake."""

    name = "link"
    title = "Regional comparison"
    files: ClassVar = {
        "regional": Attachment(
            "the results of the regional comparison",
            "Give a table like the first, in which the linking laboratories have the same names.",
            flag=False,
        )
    }
    function = link
    prefixes: ClassVar = {"correlation": "first-correlation"}

    def __init__(self, first: First) -> None:
        super().__init__(first)
        said = self.defaults() | self.settings
        self._u_reference = said["u_reference"]
        if self._u_reference is not None:
            said = self._for_published(said)
        self._terms = read_terms(**said)
        self._here, self._there = first.as_read(), first.as_read("regional")
        self._keys = _namesakes(list(self._here), list(self._there))
        self.measurands = list(self._keys)
        self._in_both = {
            name: set(self._here[here].table.index) & set(self._there[there].table.index)
            for name, (here, there) in self._keys.items()
            if here in self._here
        }
        if isinstance(self._u_reference, Mapping):
            if stray := [name for name in self._u_reference if name not in self.measurands]:
                raise ValueError(
                    about(U_REFERENCE, f" names {listed(stray)}, which is no measurand")
                )
        elif self._u_reference is not None and len(self._in_both) > 1:
            each = Term(
                "give a number for each", "name each with its own", "give MEASURAND=U for each"
            )
            cause = f" was used for all {len(self._in_both)} measurands. If they differ, "
            warn(Notice("The one ", U_REFERENCE, cause, each, "."))

    @classmethod
    def unfitted(cls, settings: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """Read the first file as published, once the reference value's uncertainty is given."""
        published = settings.get(cls.name, {}).get("u_reference") is not None
        return {"equivalence": True} if published else None

    def _for_published(self, said: dict[str, Any]) -> dict[str, Any]:
        """Take a method's coverage factor, and name all else that only a fit could use."""
        settings = self.first.settings
        if "correlation" in settings:
            raise ValueError(
                "a link to a published table cannot use a file of correlations: link to a fit of "
                "the first comparison's results instead"
            )
        unused = dict(settings.get("method", {}))
        if said["coverage_factor"] is None:
            said["coverage_factor"] = unused.pop("coverage_factor", None)
        own = [name for name, each in settings.get("measurand", {}).items() if "method" in each]
        chosen = bool(unused)
        named: list[str] = []
        if "name" in unused:
            named.append(method(find_kind(unused.pop("name")).__name__))
        named += [*map(parameter, unused), *(f"the method for {name!r}" for name in own)]
        if named:
            cause = "The first comparison is a published table and is not fitted. It does not use "
            parts = [part for each in named for part in (", ", each)][1:]
            cure = Remedy("Leave the method out", run={"method": None})
            warn(Notice(cause, *parts, ".", remedies=[cure] if chosen else []))
        # Each measurand's own uncertainty is checked when it is linked.
        return said | {"u_reference": 0.0} if isinstance(self._u_reference, Mapping) else said

    def _reference(self, measurand: str | None) -> Any:
        if self._u_reference is not None:
            return self.first.part(measurand).table
        try:
            fitted = self.first.fit(measurand)
        except ValueError as error:
            raise ValueError(Notice("in the first comparison, ", as_notice(error))) from None
        if not isinstance(fitted, WithReference):
            cause = " gives no degrees of equivalence to link to: choose a consensus method"
            raise ValueError(Notice(hooks(fitted).title(), cause))
        return fitted

    def fit(self, measurand: str | None) -> Any:
        """Fit the first comparison, and link the regional one to it."""
        if measurand not in self._in_both:
            known = listed(self._here, 12)
            raise ValueError(f"the first comparison has no such measurand, only {known}")
        # A laboratory need not have measured everything. One that links nothing is still named.
        absent = set().union(*self._in_both.values()) - self._in_both[measurand]
        terms, (here, there) = self._terms._asdict(), self._keys[measurand]
        if isinstance(stated := terms["correlation"], dict):
            terms["correlation"] = {lab: r for lab, r in stated.items() if lab not in absent}
        if via := terms["via"]:
            terms["via"] = [lab for lab in via if lab not in absent] or via
        if isinstance(self._u_reference, Mapping):
            if measurand not in self._u_reference:
                raise ValueError(about(U_REFERENCE, " has no entry for it"))
            terms["u_reference"] = self._u_reference[measurand]
        return link(self._reference(here), self.first.part(there, "regional").table, **terms)
