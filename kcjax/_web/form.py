"""The choices on the left, and the tables as read.

The controls' HTML does not depend on their values, which go apart. So it seldom changes, and a
field is not replaced under the user's hands.
"""

import contextlib
from typing import Any

from kcjax import _files, datasets
from kcjax._evaluation import decisions, methods
from kcjax._evaluation.sequel import Attachment
from kcjax._evaluation.settings import (
    HEAD,
    REPORT_OPTIONS,
    SEQUELS,
    method_for,
    own_settings,
    purposes,
    report_option,
    sheets_of,
)
from kcjax._names import method_label, method_name
from kcjax._report.target import FORMATS
from kcjax._web.desk import Desk, found_at
from kcjax._web.fields import Field, fields_of, method_fields
from kcjax._web.grid import Grid, correlation_grid, statements, table_grid
from kcjax._web.jobs import Answer
from kcjax._web.markup import macros
from kcjax._web.typed import as_text

_CORRELATIONS = Attachment(
    "the correlations between laboratories",
    "Give a matrix with the laboratories' names along its edges, or three columns: laboratory, "
    "laboratory and correlation coefficient.",
)


def menus() -> Answer:
    """Return all that can be chosen."""
    parts = macros("controls.html")
    families = {
        family: {method_name(kind.__name__): method_label(kind.__name__) for kind in kinds}
        for family, kinds in methods.families().items()
    }
    further = [("Correlations", "", {"correlation": _CORRELATIONS})]
    further += [(each.title, each.name, dict(each.files)) for each in SEQUELS]
    sources = {name: datasets.load(name).attrs["source"] for name in datasets.names()}
    boxes = {
        "datasets": parts.datasets(sources),
        "methods": parts.methods(families),
        "further": parts.further(further),
        "formats": parts.formats(FORMATS),
        "head": parts.head(HEAD),
        "options": parts.options(REPORT_OPTIONS),
    }
    return {"boxes": boxes}


def _grids(desk: Desk) -> dict[str, tuple[str, Grid]]:
    """Lay out each file, under its title."""
    grids, further = {}, desk.dossier.sequel.files if desk.dossier.sequel else {}
    for purpose in purposes(desk.settings):
        if (source := desk.choices.sources.get(purpose)) is None:
            continue
        if purpose == "correlation":
            try:
                grid = correlation_grid(desk.dossier.correlations() or {})
            except _files.ReadError as error:
                grid = correlation_grid(error)
            grids[purpose] = "The correlations as read", grid
        elif not isinstance(source, str):
            title = "The table as read" if purpose == "data" else f"The {purpose} table as read"
            labs = purpose not in further or further[purpose].labs
            grids[purpose] = title, table_grid(desk.dossier.preview(purpose, desk.measurand), labs)
    return grids


def _values(section: str, fields: dict[str, Field], given: dict[str, Any]) -> dict[str, str]:
    return {f"{section}-{k}": as_text(given.get(k, field.default)) for k, field in fields.items()}


def _readings(desk: Desk) -> tuple[str, bool]:
    """Show each file as read, and say whether there can be a result."""
    parts, grids = macros("reading.html"), _grids(desk)
    panels = [parts.wanted(purpose, name) for purpose, name in desk.wanted.items()]
    for purpose, (title, grid) in grids.items():
        said, pasted = list(statements(desk, purpose)), purpose in desk.choices.pasted
        panels.append(parts.sheets(purpose, grid, sheets_of(desk.settings, purpose)))
        panels.append(parts.panel(purpose, title, grid, said, pasted))
    if desk.wanted or any(grid.error for _, grid in grids.values()):
        return "".join(panels), False
    unmatched = {}
    with contextlib.suppress(ValueError):  # The result will be refused, and say why.
        unmatched = decisions.unmatched(desk.dossier)
    return "".join([parts.unmatched(unmatched), *panels]), not unmatched


def _laboratories(desk: Desk) -> tuple[dict[str, str], dict[str, Any]]:
    parts, places = macros("controls.html"), {lab.label: n for n, lab in enumerate(desk.labs)}
    decided = {places[lab]: path for lab, path in desk.decisions.items()}
    boxes = {
        "measurands": parts.measurands(desk.measurands),
        "labs": parts.labs(desk.labs),
        "reasons": parts.reasons(decided, len(desk.measurands) > 1),
    }
    values: dict[str, Any] = {f"lab-{place}": lab.included for place, lab in enumerate(desk.labs)}
    counting = {lab.label for lab in desk.labs if lab.included}
    values |= {f"whole-{n}": lab.label in counting for n, lab in enumerate(desk.labs) if lab.rows}
    values["count"] = f"{sum(lab.included for lab in desk.labs)} of {len(desk.labs)}"
    for place, path in decided.items():
        values[f"reason-{place}"] = found_at(desk.settings, path)
        values[f"everywhere-{place}"] = path[0] != "measurand"
    if desk.measurand is not None:
        values["measurand"] = desk.measurands.index(desk.measurand)
    return boxes, values


def form(desk: Desk) -> Answer:
    """Return the controls with their values, and whether there can be a result."""
    parts, settings = macros("controls.html"), desk.settings
    choice = method_for(settings, desk.measurand)
    kind, fields = methods.find_kind(choice["name"]), method_fields(choice["name"])
    sharing = [name for name in desk.measurands if "method" not in own_settings(settings, name)]
    (boxes, values), (readings, ready) = _laboratories(desk), _readings(desk)
    boxes |= {
        "readings": readings,
        "scope": parts.scope(desk.measurand, desk.measurands, sharing),
        "about": parts.words(methods.about(kind)),
        "changed": f" ({len(choice) - 1} changed)" if len(choice) > 1 else "",
        "parameters": parts.fields("method", fields),
    }
    if (sequel := desk.dossier.sequel) and sequel.unfitted(settings) is not None:
        boxes["about"] = parts.words("The first table is a published one, so no method is used.")
        if len(choice) == 1:  # A parameter that was set stays within reach.
            boxes |= {"scope": "", "parameters": ""}
    values |= {
        "method": method_name(kind.__name__),
        "studies": found_at(settings, ("report", "compare")) != [],
        **{f"head-{key}": settings.get(key, "") for key in HEAD},
        **{f"report-{key}": report_option(settings, key) for key in REPORT_OPTIONS},
        **_values("method", fields, choice),
    }
    for each in SEQUELS:
        own = fields_of(each) if each is desk.dossier.sequel else {}
        members = {key: desk.members(each.name, key) for key, field in own.items() if field.several}
        boxes[f"{each.name}-fields"] = parts.fields(each.name, own, members)
        for key, labs in members.items():
            values |= {f"{each.name}-{key}-{n}": ticked for n, ticked in enumerate(labs.values())}
        values |= _values(each.name, own, settings.get(each.name, {}))
    return {"boxes": boxes, "values": values, "ready": ready}
