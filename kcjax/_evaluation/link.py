"""The link of a regional comparison, for every measurand that two tables have in common."""

from typing import Any, ClassVar

from kcjax._evaluation.sequel import Attachment, First, Sequel
from kcjax._inputs.checks import listed
from kcjax._notices import Notice, as_notice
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
        self._terms = read_terms(**self.defaults() | self.settings)
        self._here, self._there = first.as_read(), first.as_read("regional")
        self._keys = _namesakes(list(self._here), list(self._there))
        self.measurands = list(self._keys)
        self._in_both = {
            name: set(self._here[here].table.index) & set(self._there[there].table.index)
            for name, (here, there) in self._keys.items()
            if here in self._here
        }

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
        try:
            reference = self.first.fit(here)
        except ValueError as error:
            raise ValueError(Notice("in the first comparison, ", as_notice(error))) from None
        return link(reference, self.first.part(there, "regional").table, **terms)
