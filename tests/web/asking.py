"""The page's requests, without a server."""

import html
import json
import re

from kcjax._files.source import Source
from kcjax._web.answers import answer
from kcjax._web.choices import Choices
from kcjax._web.jobs import Job
from kcjax._web.tabs import Tab

PLAIN = "Lab,Value,u\nA,10.1,0.1\nB,10.4,0.2\nC,9.9,0.1\nD,10.9,0.3\n"


def tick(lab, value=False, rows=(), **more):
    return {"do": "tick", "lab": lab, "rows": list(rows), "value": value, **more}


def method(name, **more):
    return {"do": "method", "value": name, **more}


def typed(section="method", **texts):
    return [
        {"do": "parameter", "section": section, "name": name, "value": text}
        for name, text in texts.items()
    ]


def option(name, value, purpose="data"):
    return {"do": "option", "purpose": purpose, "name": name, "value": value}


def sources(**texts):
    """A text of several lines is a file's, and any other is a data set's name."""
    return {
        purpose: Source(f"{purpose}.csv", text.encode()) if "\n" in text else text
        for purpose, text in {"data": PLAIN, **texts}.items()
    }


def asked(kind, *edits, settings=None, measurand=None, suffix="", **texts):
    choices = Choices(settings or {}, list(edits), sources(**texts), {}, measurand, suffix=suffix)
    return answer(kind, Tab(), choices, Job(1, ""))


def decided(*edits, **more):
    """The settings after some edits, without the files' names."""
    settings = json.loads(asked("tables", *edits, **more)["state"]["settings"])
    for section in settings.values():
        section.pop("file", None)
    return {name: section for name, section in settings.items() if section}


def words(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup))


def buttons(markup):
    """The edits that some HTML offers, by their button's words."""
    found = re.findall(r'<button[^>]* data-edit="([^"]*)"[^>]*>(.*?)</button>', markup)
    return {words(label): json.loads(html.unescape(edit)) for edit, label in found}
