"""The Python lines that give what the page shows."""

from collections.abc import Iterator
from typing import Any

from kcjax._evaluation.settings import reading_options
from kcjax._web.desk import Desk


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    named = [f"{name}={given!r}" for name, given in keywords.items()]
    return f"kcjax.{function}({', '.join([*arguments, *named])})"


def python_lines(desk: Desk) -> Iterator[str]:
    """Write the program that fits the measurand in view."""
    data, dossier, name = desk.settings["data"], desk.dossier, desk.measurand
    part, method = dossier.part(name), dossier.method(name)
    yield from ("import kcjax", "")
    if isinstance(dossier.sources["data"], str):
        yield f"table = {_call('datasets.load', repr(data['file']))}"
    else:
        options = reading_options(data) | dict(method._reading)
        yield f"table = {_call('read_results', repr(data['file']), **options)}"
    if len(desk.measurands) > 1:
        yield f"table = table[table['measurand'] == {name!r}].copy()"
    if any(each.keys() & {"exclude", "include"} for each in (desk.settings, desk.own)):
        yield f"table['include'] = {[lab.included for lab in desk.labs]}"
    title = method._title() if method._title().endswith(")") else f"{method._title()}()"
    correlation = f", correlation={dict(part.correlation)}" if part.correlation else ""
    yield f"model = kcjax.{title}.fit(table{correlation})"
    yield "print(model.summary())"
