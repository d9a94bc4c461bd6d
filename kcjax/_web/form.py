"""The choices on the left, and the tables as read.

The controls' HTML does not depend on their values, which go apart. So it seldom changes, and a
field is not replaced under the user's hands.
"""

from typing import Any

from kcjax import _files, datasets
from kcjax._evaluation import methods
from kcjax._evaluation.sequel import Attachment
from kcjax._evaluation.settings import SEQUELS, method_for
from kcjax._names import method_label, method_name
from kcjax._report.target import FORMATS
from kcjax._web.desk import Desk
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
    }
    return {"boxes": boxes}


def _grids(desk: Desk) -> dict[str, tuple[str, Grid]]:
    """Lay out each file, under its title."""
    grids = {}
    for purpose, source in desk.choices.sources.items():
        if purpose == "correlation":
            try:
                grid = correlation_grid(desk.dossier.correlations() or {})
            except _files.ReadError as error:
                grid = correlation_grid(error)
            grids[purpose] = "The correlations as read", grid
        elif not isinstance(source, str):
            title = "The table as read" if purpose == "data" else f"The {purpose} table as read"
            grids[purpose] = title, table_grid(desk.dossier.preview(purpose, desk.measurand))
    return grids


def _values(section: str, fields: dict[str, Field], given: dict[str, Any]) -> dict[str, str]:
    return {f"{section}-{k}": as_text(given.get(k, field.default)) for k, field in fields.items()}


def form(desk: Desk) -> Answer:
    """Return the controls with their values, and whether every file could be read."""
    parts, grids, sequel = macros("controls.html"), _grids(desk), desk.dossier.sequel
    choice = method_for(desk.settings, desk.measurand)
    kind, fields = methods.find_kind(choice["name"]), method_fields(choice["name"])
    panels = (
        macros("reading.html").panel(
            purpose, *shown, statements(desk.settings[purpose]), purpose in desk.choices.pasted
        )
        for purpose, shown in grids.items()
    )
    boxes = {
        "readings": "".join(panels),
        "measurands": parts.measurands(desk.measurands),
        "labs": parts.labs(desk.labs),
        "about": parts.words(methods.about(kind)),
        "changed": f" ({len(choice) - 1} changed)" if len(choice) > 1 else "",
        "parameters": parts.fields("method", fields),
    }
    values: dict[str, Any] = {
        "method": method_name(kind.__name__),
        "measurand": desk.measurands.index(desk.measurand) if desk.measurand else None,
        "studies": desk.settings.get("report", {}).get("compare") != [],
        **{f"lab-{place}": lab.included for place, lab in enumerate(desk.labs)},
        **_values("method", fields, choice),
    }
    for each in SEQUELS:
        own = fields_of(each) if each is sequel else {}
        boxes[f"{each.name}-fields"] = parts.fields(each.name, own)
        values |= _values(each.name, own, desk.settings.get(each.name, {}))
    ready = not any(grid.error for _, grid in grids.values())
    return {"boxes": boxes, "values": values, "ready": ready, "measurand": desk.measurand}
