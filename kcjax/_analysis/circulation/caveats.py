"""The warnings that a fitted circulation deserves."""

import math
from collections.abc import Iterator

import numpy as np

from kcjax._analysis.circulation.fit import TYPE_B, Circulated
from kcjax._analysis.circulation.screens import disagreement, dominant
from kcjax._analysis.method import hooks
from kcjax._inputs.checks import listed
from kcjax._inputs.circulation import Rows
from kcjax._inputs.spelling import bare_name
from kcjax._kernels.circulation import ROUNDING
from kcjax._notices import Notice, Remedy, parameter


def _spellings(data: Rows) -> Iterator[str]:
    for kind, groups in (("laboratories", data.labs), ("artefacts", data.artefacts)):
        alike: dict[str, list[object]] = {}
        for name in groups.names:
            alike.setdefault(bare_name(name), []).append(name)
        for bare, names in alike.items():
            if bare and len(names) > 1:
                yield f"{listed(names)} count as different {kind}. If they are one, spell it alike."


def _repeats(data: Rows) -> Iterator[str]:
    labs, type_b = data.labs, data.checker.column("type_b", 0.0)
    repeated = labs.count() > 1
    shared = np.hypot.reduce([np.zeros(len(data)), *data.parts.values()])
    short = repeated & (labs.count(shared > type_b * (1 + ROUNDING)) > 0)
    if (bare := repeated & (labs.count(type_b) == 0) & ~short).any():
        yield Notice(
            f"There are several results from {listed(labs.names[bare])} and no Type B part, so "
            "they count as independent, and each repeat adds to the laboratory's weight. Give ",
            TYPE_B,
            ", the part of u that is the same in all of a laboratory's results.",
            labs=labs.names[bare],
        )
    if short.any():
        yield Notice(
            f"The shared parts of {listed(labs.names[short])} exceed ",
            TYPE_B,
            ", which should include them and all else that stays the same from one result to the "
            "next. They were taken as common to the laboratory's own results too.",
            labs=labs.names[short],
        )
    if not data.named and (len(data.artefacts) > 1 or data.time is not None):
        yield (
            "The rows have no laboratory names, so each counts as a laboratory of its own. Put "
            "the names in a column 'lab'."
        )


def _dates(fit: Circulated) -> Iterator[str]:
    time = fit.data.time
    if not fit.method.drift:
        if fit.method.epoch is not None:
            yield Notice(
                parameter("epoch"),
                " was not used: without drift a value is the same at all times.",
                parameter="epoch",
                remedies=[Remedy("Leave the epoch out", parameters={"epoch": None})],
            )
    elif time is not None and np.all((time % 1 == 0) & (time > 19000100) & (time < 21001232)):
        yield (
            f"Dates such as {time[0]:.0f} were taken as plain numbers, in which months and years "
            "have the wrong lengths. If they are calendar dates, write them as 2024-03-31."
        )


def _weights(fit: Circulated) -> Iterator[str]:
    given, data = hooks(fit.method).given_weights(), fit.data
    yield from given.caveats(fit.labels)
    if given.entries and math.isclose(sum(given.entries.values()), 1, rel_tol=0.02):
        named = set(map(str, given.entries))
        if unlisted := [lab for lab in data.labs.names[fit.included] if str(lab) not in named]:
            yield Notice(
                parameter("weights"),
                f" does not list {listed(unlisted)}, so each has the weight 1: as much as "
                "all the listed ones together. List every laboratory, with 0 for any that is not "
                "to enter the reference value.",
                labs=unlisted,
                parameter="weights",
            )


def _unchecked(fit: Circulated) -> Iterator[str]:
    if len(fit.labels) > 1 and (unchecked := fit.found.u_d[: len(fit.labels)] == 0).any():
        yield (
            f"The degree of equivalence of {listed(fit.labels[unchecked])} is 0 by construction, "
            "and tests nothing: no other laboratory bears on what it is compared with. Check the "
            "artefacts' names, the weights and which rows are included."
        )


def caveats(fit: Circulated) -> list[str]:
    """List every warning that the fit deserves."""
    data = fit.data
    return [
        *data.notes,
        *_spellings(data),
        *_repeats(data),
        *_dates(fit),
        *_weights(fit),
        *_unchecked(fit),
        *disagreement(fit),
        *dominant(fit),
    ]
