"""The page's HTML: blocks, whose notices get buttons, and its own templates."""

import functools
import json
from collections.abc import Iterator
from typing import Any

import jinja2
import markupsafe
from markupsafe import Markup as Html

from kcjax._notices import as_notice
from kcjax._text.blocks import Column, Figure, Table
from kcjax._text.legible import legible
from kcjax._text.markup import Markup


class PageMarkup(Markup):
    """Leaves the figures to be drawn afterwards, so that a slow one never holds up the numbers."""

    def __init__(self, box: str) -> None:
        super().__init__()
        self.box = box
        self.figures: list[Figure] = []

    def image(self, figure: Figure) -> str:
        """Return a place for the figure."""
        self.figures.append(figure)
        name = f"{self.box}-figure-{len(self.figures)}"
        return str(macros("result.html").figure(name, Html(self.text(figure.title))))

    def notice(self, notice: str) -> str:
        """Return the cause, with a button for each remedy."""
        return str(macros("notices.html").notice(notice))

    def _table(self, table: Table) -> Iterator[str]:
        opening, *rest = super()._table(table)
        self.counts["Table"] += 1
        name = f"{self.box}-table-{self.counts['Table']}"
        yield from (opening, macros("result.html").copy(name, Html(self.text(table.caption))))
        yield from rest

    def _cells(self, column: Column) -> Iterator[str]:
        # A spreadsheet would take a name such as 007 or 1-2 for a number or a date.
        opening = "<td data-text" if all(isinstance(e, str) for e in column.values) else "<td"
        return (opening + cell.removeprefix("<td") for cell in super()._cells(column))


def _attribute(value: Any) -> Html:
    """Write JSON for an attribute, so that a name comes back with every character it had."""
    return markupsafe.escape(json.dumps(value))


def _edit(do: str, **arguments: Any) -> Html:
    """Write the attribute that says what a control does: see ``edits``."""
    return Html('data-edit="{}"').format(_attribute({"do": do, **arguments}))


def _shown(entry: Any) -> Any:
    return legible(entry) if isinstance(entry, str) and not isinstance(entry, Html) else entry


@functools.cache
def _environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("kcjax._web"),
        autoescape=True,
        auto_reload=False,
        finalize=_shown,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    made.filters |= {"attribute": _attribute, "notice": as_notice}
    made.globals["edit"] = _edit
    return made


def macros(name: str) -> Any:
    """Return the macros of one of the page's templates."""
    return _environment().get_template(name).module
