"""What a tab sends with each request: its settings, the edits not yet made, and its files."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from kcjax._files.source import Source


class MissingFileError(Exception):
    """The tab has yet to send the file with this number."""


class Choices(NamedTuple):
    """All that decides an answer."""

    settings: dict[str, Any]
    edits: list[dict[str, Any]]
    sources: dict[str, Source | str]
    """Files and data sets' names, by their purpose."""
    aside: dict[str, Any]
    """The parameters of the methods that were left, for when one is chosen again."""
    measurand: str | None = None
    pasted: tuple[str, ...] = ()
    """The purposes whose file is pasted cells."""
    suffix: str = ""
    """The format that is to be downloaded."""
    origin: tuple[str, str] | None = None
    """The name and the text of the evaluation's file that was opened."""
    before: "Choices | None" = None
    """Those whose data were replaced."""

    @property
    def topic(self) -> str:
        """What decides the programs that must be compiled."""
        own = self.settings.get("measurand", {}).get(self.measurand, {})
        sources = [each if isinstance(each, str) else id(each) for each in self.sources.values()]
        return repr((sources, own.get("method", self.settings.get("method"))))


def _source(sent: Mapping[str, Any], files: Mapping[int, Source]) -> Source | str:
    if "dataset" in sent:
        return str(sent["dataset"])
    if (found := files.get(sent["number"])) is None:
        raise MissingFileError(sent["number"])
    return found


def read_choices(sent: Mapping[str, Any], files: Mapping[int, Source]) -> Choices:
    """Join what the page sent to the tab's files."""
    given, measurand = sent.get("files", {}), sent.get("measurand")
    return Choices(
        # The browser holds them as text, since JavaScript would reorder names and round integers.
        settings=dict(json.loads(sent.get("settings", "{}"))),
        edits=list(map(dict, sent.get("edits", ()))),
        sources={purpose: _source(each, files) for purpose, each in given.items()},
        aside=dict(json.loads(sent.get("aside", "{}"))),
        measurand=None if measurand is None else str(measurand),
        pasted=tuple(purpose for purpose, each in given.items() if each.get("pasted")),
        suffix=str(sent.get("suffix", "")),
        origin=(str(origin[0]), str(origin[1])) if (origin := sent.get("origin")) else None,
        before=read_choices(before, files) if (before := sent.get("before")) else None,
    )
