"""An evaluation with codes in place of the laboratories' names.

The tables are coded before they are fitted, so that no result, warning or figure ever holds a
name. Text from the files is withheld, since it may name even a laboratory that was not read.
"""

import copy
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from kcjax._evaluation import methods
from kcjax._evaluation.codes import Key, has_labs
from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.measurands import Part, Parts
from kcjax._evaluation.settings import HEAD, OPPOSITE, Settings, purposes
from kcjax._names import setting_text
from kcjax._views.sources import doubts
from kcjax._views.tables import counted
from kcjax._warnings import held

_WITHHELD = "[withheld]"
# Thai, Chinese, Japanese and Korean put no space around a name.
_SPACED = r"[^\W_\u0e00-\u0eff\u2e80-\ud7ff]"
_EDGE = f"(?!(?<={_SPACED}){_SPACED})"


def _finding(names: Iterable[str]) -> re.Pattern[str]:
    """Match any of the names as a word. One that could be no ordinary word matches in any case."""
    words = [
        f"(?i:{re.escape(name)})" if len(name) > 2 else re.escape(name)
        for name in sorted(names, key=len, reverse=True)
    ]
    return re.compile(f"{_EDGE}(?:{'|'.join(words) or '(?!)'}){_EDGE}")


class Coded(Dossier):
    """An evaluation whose tables and settings have codes for names, in the order of the codes."""

    def __init__(self, named: Dossier, key: Key) -> None:
        self._named, self._key, self._labels = named, key, _finding(key)
        # In "Draft A" and "Sample 2", a letter or a number is no laboratory.
        self._names = _finding(lab for lab in key if not re.fullmatch(r"\d+|[A-Za-z]", lab))
        self._aliases: dict[str, dict[str, str]] = {}
        self._measurands = {self._alias("Measurand", name): name for name in named.as_read()}
        self._tables: dict[int, Parts] = {}
        super().__init__(self._settings(), named.sources)

    def _alias(self, kind: str, name: Any) -> Any:
        """Rename a measurand, an artefact or a shared source if its own name would tell."""
        telling = self._labels if kind == "source" else self._names
        if name is None or not telling.search(str(name)):
            return name
        known = self._aliases.setdefault(kind, {})
        return known.setdefault(name, f"{kind} {len(known) + 1}")

    def _code(self, lab: Any) -> str:
        """Code a name. A misspelt one stays unknown, so that the method speaks of it."""
        unknown = self._aliases.setdefault("Unknown", {})
        return self._key.get(str(lab)) or unknown.setdefault(lab, f"Unknown {len(unknown) + 1}")

    def _label(self, label: Any, purpose: str) -> Any:
        return self._code(label) if has_labs(purpose) else self._alias("Unit", label)

    # The settings.

    def _parameter(self, name: str, given: Any) -> Any:
        if name == "via" and given is not None:
            return list(map(self._code, given if isinstance(given, list) else [given]))
        if not isinstance(given, Mapping):
            return given
        if name == "u_reference":
            return {self._alias("Measurand", each): u for each, u in given.items()}
        if self._named.sequel and name in self._named.sequel.own_names:
            return {self._alias("Term", term): u for term, u in given.items()}
        return {self._code(lab): entry for lab, entry in given.items()}

    def _parameters(self, section: Settings) -> Settings:
        return {name: self._parameter(name, given) for name, given in section.items()}

    def _compared(self, words: str) -> str:
        choice = self._parameters(methods.parse_choice(words))
        return " ".join(
            [choice.pop("name"), *(f"{k}={setting_text(v)}" for k, v in choice.items())]
        )

    def _code_decisions(self, section: Settings, purpose: str = "data") -> None:
        for verb in section.keys() & OPPOSITE:
            section[verb] = {
                self._label(lab, purpose): self._labels.sub(_WITHHELD, reason)
                for lab, reason in section[verb].items()
            }
        if "method" in section:
            section["method"] = self._parameters(section["method"])

    def _settings(self) -> Settings:
        settings = copy.deepcopy(self._named.settings)
        settings.pop("codes", None)
        self._code_decisions(settings)
        for purpose in purposes(settings):
            self._code_decisions(settings[purpose], purpose)
            settings[purpose]["file"] = "a file"
        own = settings.get("measurand", {})
        for section in own.values():
            self._code_decisions(section)
            section.pop("data", None)
        settings["measurand"] = {self._alias("Measurand", k): v for k, v in own.items()}
        if (sequel := self._named.sequel) and sequel.name in settings:
            settings[sequel.name] = self._parameters(settings[sequel.name])
        if compared := settings.get("report", {}).get("compare"):
            settings["report"]["compare"] = list(map(self._compared, compared))
        for line in settings.keys() & HEAD:
            telling = self._labels if line == "pilot" else self._names
            settings[line] = telling.sub(_WITHHELD, settings[line])
        return settings

    # The tables.

    def _attrs(self, attrs: Mapping[Any, Any]) -> dict[Any, Any]:
        kept = {key: attrs[key] for key in ("unit", "sha256") if key in attrs}
        if "correlation" in attrs:
            kept["correlation"] = {**attrs["correlation"], "source": _WITHHELD}
        if "title" in attrs:
            kept["title"] = self._names.sub(_WITHHELD, attrs["title"])
        if "reported" in attrs:
            rows = json.loads(attrs["reported"])
            kept["reported"] = json.dumps(
                [row | {"lab": self._key.get(row["lab"]), "measurand": ""} for row in rows]
            )
        why = "about the file, withheld here since such a message may quote a name."
        if count := len(doubts(attrs)):
            kept["doubts"] = [{"text": f"The reader has {counted(count, 'doubt')} {why}"}]
        if count := len(attrs.get("notes", ())):
            kept["notes"] = [f"The reader has {counted(count, 'note')} {why}"]
        return kept

    def _part(self, part: Part, purpose: str) -> Part:
        table = part.table.rename(index=lambda lab: self._label(lab, purpose))
        order = pd.DataFrame({"artefact": 0, "code": table.index.to_numpy()})
        if "artefact" in table:  # The first artefact has the reference value, so it stays first.
            order["artefact"] = pd.factorize(table["artefact"])[0]
            table["artefact"] = [self._alias("Artefact", name) for name in table["artefact"]]
        for column in map(str, table.filter(regex="^shared_")):
            source = self._alias("source", column.removeprefix("shared_"))
            table = table.rename(columns={column: f"shared_{source}"})
        if has_labs(purpose):
            table = table.iloc[order.sort_values(["artefact", "code"], kind="stable").index, :]
        table.attrs = self._attrs(part.table.attrs)
        pairs = {
            (self._code(a), self._code(b)): r for (a, b), r in (part.correlation or {}).items()
        }
        return Part(table, pairs or None)

    def as_read(self, purpose: str = "data", measurand: str | None = None) -> Parts:
        """Code a table as it was read with its names, and withhold all that the reader says."""
        try:
            with held():
                parts = self._named.as_read(purpose, self._measurands.get(measurand))
        except ValueError:
            cause = "its own method cannot read the file. Without codes, the error says why"
            raise ValueError(cause) from None
        if id(parts) not in self._tables:
            self._tables[id(parts)] = {
                self._alias("Measurand", name): self._part(part, purpose)
                for name, part in parts.items()
            }
        return self._tables[id(parts)]
