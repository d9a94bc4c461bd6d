"""The laboratories that link two comparisons, and the covariances between the two."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcjax._analysis.circulation.fit import TYPE_B
from kcjax._analysis.linking.first import First, Floats
from kcjax._inputs import uncertain
from kcjax._inputs.checks import listed
from kcjax._inputs.circulation import are_row_numbers
from kcjax._inputs.comparison import Comparison
from kcjax._inputs.spelling import bare_name
from kcjax._kernels.circulation import ROUNDING
from kcjax._notices import Notice, Remedy, Term, option

VIA, TRANSFER = option("via"), option("u_transfer")
RATIO = option("ratio")
CORRELATION = option("correlation")


def about(term: Term, words: str) -> Notice:
    """Say something of one of the link's own arguments."""
    return Notice(term, words, parameter=str(term))


class Terms(NamedTuple):
    """The checked arguments of ``link``. Labels are text, and match as text."""

    correlation: float | dict[str, float] | None
    via: list[str] | None
    u_transfer: float
    u_reference: float | None = None
    coverage_factor: float | None = None
    ratio: bool = False
    doe: str = "mra"
    tau_persists: bool = True

    def stated(self) -> dict[str, Any]:
        """Return the arguments, less the options that are at their defaults."""
        defaults = self._field_defaults
        return {k: v for k, v in self._asdict().items() if k not in defaults or v != defaults[k]}


class Bridge(NamedTuple):
    """Where each linking laboratory is in the two comparisons, in the order of the regional one."""

    names: list[str]
    first: NDArray[np.intp]
    regional: NDArray[np.intp]
    unused: list[str]
    """The laboratories that are in both, but do not link."""
    suspect: list[str]
    """Those that link, or by default would, although the first comparison excluded them."""


def _places(labels: Any, which: str) -> dict[str, int]:
    places = {str(label): k for k, label in enumerate(labels)}
    if len(places) < len(labels):
        raise ValueError(f"a link matches labels as text, and two in {which} read the same")
    return places


def find_bridge(first: First, regional: Comparison, via: list[str] | None) -> Bridge:
    """Match the laboratories by name."""
    here = _places(first.labels, "the first comparison")
    there = _places(regional.labels, "the regional one")
    both = [name for name in there if name in here]
    usable = [name for name in both if regional.results.include[there[name]]]
    if via is None:
        if not first.named or are_row_numbers(regional.names, regional.attrs):
            raise ValueError(
                Notice(
                    "a link matches laboratories by name, and these have only row numbers: put "
                    "the names in each table's column Lab, or name the linking laboratories in ",
                    VIA,
                )
            )
    else:
        for which, places in (("first", here), ("regional", there)):
            if lacking := [name for name in via if name not in places]:
                only = f"but the {which} comparison has only {listed(places, 30)}"
                raise ValueError(about(VIA, f" names {listed(lacking)}, {only}"))
        if excluded := [name for name in via if name not in usable]:
            raise ValueError(
                about(VIA, f" names {listed(excluded)}, whose regional result is excluded")
            )
    if not (names := [name for name in usable if via is None or name in via]):
        raise ValueError(
            f"there is no linking laboratory: the regional results of {listed(both)} are excluded"
            if both
            else "there is no linking laboratory: none has the same name in both comparisons. "
            f"The first has {listed(here, 30)}, and the regional one {listed(there, 30)}"
        )
    suspect = [name for name in names if first.excluded[here[name]]]
    if via is None:
        names = [name for name in names if name not in suspect] or names
    i, j = (np.array([places[name] for name in names]) for places in (here, there))
    return Bridge(names, i, j, [name for name in both if name not in names], suspect)


def _from_type_b(b: Floats, parts: Floats, b_y: float, parts_y: Floats) -> Floats:
    """Return the covariances of a laboratory's rows with its regional result.

    The rule is that of two rows in a circulation.
    """
    sizes, whole = np.r_[b, b_y], np.sum(np.vstack([parts, parts_y]) ** 2, axis=1)
    if np.all(whole <= (sizes * (1 + ROUNDING)) ** 2):
        return b * b_y
    left = np.sqrt(np.maximum(sizes**2 - whole, 0.0))
    return np.asarray(left[:-1] * left[-1] + parts @ parts_y)


def cross_covariance(
    first: First, regional: Comparison, bridge: Bridge, correlation: Any
) -> Floats:
    """Return the covariances of the first comparison's rows with the regional results.

    A ``shared_`` source of one name is one error in both comparisons.
    """
    scale, results, numbers = first.scale, regional.results, regional.ties.numbers
    if first.numbers and numbers and uncertain.correlations(first.numbers, numbers).any():
        raise ValueError(
            "the uncertain numbers of the two comparisons are correlated with each other, which a "
            "link cannot read: give the regional values and u as plain numbers, with correlation "
            "for the linking laboratories, or with shared_ columns in both tables"
        )
    sources = sorted(first.parts.keys() & regional.ties.parts.keys())
    here = np.reshape([first.parts[name] for name in sources], (-1, len(first.lab))).T / scale
    there = np.reshape([regional.ties.parts[name] for name in sources], (-1, len(regional))).T
    there = there / scale
    across, unstated = here @ there.T, []
    for name, i, j in zip(bridge.names, bridge.first, bridge.regional, strict=True):
        rows = first.lab == i
        r = correlation.get(name) if isinstance(correlation, Mapping) else correlation
        if r is not None:
            # The regional result is tied to the rows through their mean alone.
            with_mean = first.stated[rows] @ first.means[i]
            u = np.sqrt(first.means[i, rows] @ with_mean)
            across[rows, j] = r * (results.u[j] / scale) * with_mean / (u or 1.0)
        elif first.type_b is not None and results.type_b is not None:
            b, b_y = first.type_b[rows] / scale, results.type_b[j] / scale
            across[rows, j] = _from_type_b(b, here[rows], b_y, there[j])
        else:
            unstated.append(name)
    if unstated:
        cause = (
            f"the link needs the correlation between the two results of {listed(unstated)}: give ",
            CORRELATION,
            ", which is 0 if the results are independent, or in both tables ",
            TYPE_B,
            ", the part of u that stayed the same",
        )
        zero = {**correlation, **dict.fromkeys(unstated, 0)} if correlation else 0
        cure = Remedy("Take the two results as independent", sequel={"correlation": zero})
        raise ValueError(Notice(*cause, labs=unstated, parameter="correlation", remedies=[cure]))
    return np.asarray(across)


def _tied_on_one_side(
    covariance: Floats, lab: Any, parts: Mapping[str, Floats], others: Mapping[str, Floats]
) -> NDArray[np.bool_]:
    """Mark the rows that share an error with another laboratory, in this comparison alone."""
    if parts:
        alone = np.array([part != 0 for name, part in parts.items() if name not in others], float)
        covariance = alone.T @ alone if len(alone) else np.zeros_like(covariance)
    return np.asarray(((covariance != 0) & (lab[:, None] != lab)).any(axis=1))


def _excluded_first(bridge: Bridge) -> Notice:
    """Say what became of laboratories that the first comparison excluded."""
    sound = [name for name in bridge.names if name not in bridge.suspect]
    rest: tuple[str, ...] = ("The link passes any error in such a result to every regional one.",)
    if sound == bridge.names:
        rest = "The link leaves such a result out, unless you name it in ", VIA, "."
    cure = Remedy(f"Link through {', '.join(sound)} only", sequel={"via": sound})
    return Notice(
        f"The first comparison excluded {listed(bridge.suspect)} from its reference value. ",
        *rest,
        labs=bridge.suspect,
        remedies=[cure] if sound else [],
    )


def doubts(
    first: First, regional: Comparison, bridge: Bridge, terms: Terms, own: Floats, across: Floats
) -> Iterator[str]:
    """Yield the warnings on what was matched, and on what was not stated."""
    if bridge.suspect:
        yield _excluded_first(bridge)
    known = {bare_name(label): str(label) for label in first.labels}
    for label in map(str, regional.labels):
        if label not in (*bridge.names, *bridge.unused) and (twin := known.get(bare_name(label))):
            yield (
                f"{twin!r} in the first comparison and {label!r} in the regional one were taken "
                "as two laboratories. If they are one, spell them alike so that it links."
            )
    if isinstance(terms.correlation, Mapping) and (
        spare := [name for name in terms.correlation if name not in bridge.names + bridge.suspect]
    ):
        words = f" lists {listed(spare)}, which is no linking laboratory. Is it misspelt?"
        yield about(CORRELATION, words)
    here = _tied_on_one_side(first.stated, first.lab, first.parts, regional.ties.parts)
    there = _tied_on_one_side(own, np.arange(len(own)), regional.ties.parts, first.parts)
    if partly := [
        name
        for name, i, j in zip(bridge.names, bridge.first, bridge.regional, strict=True)
        if across[first.lab == i, j].any() and (here[first.lab == i].any() or there[j])
    ]:
        yield (
            f"The correlations of {listed(partly)} with other laboratories are stated for one "
            "comparison only, and the link takes the result in the other comparison to be "
            "independent of those laboratories. If the common source acts in both, give it in "
            "both tables as a shared_ column of the same name."
        )
