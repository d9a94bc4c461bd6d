"""Codes in place of the laboratories' names.

The tables are coded before they are fitted, so that no result, warning or figure ever holds a
name. Text from the files is withheld, since it may name even a laboratory that was not read.
"""

import copy
import hashlib
import itertools
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from kcjax._evaluation.dossier import Dossier
from kcjax._evaluation.measurands import Part, Parts
from kcjax._evaluation.settings import HEAD, OPPOSITE, SEQUELS, Settings, purposes
from kcjax._notices import Notice
from kcjax._report.target import OVERWRITE
from kcjax._text.legible import legible
from kcjax._views.sources import doubts
from kcjax._views.tables import counted

Key = dict[str, str]
"""Each laboratory's code."""
_WITHHELD = "[withheld]"
_KEY_HEADING = "Code\tLaboratory"


def _has_labs(purpose: str) -> bool:
    files = [sequel.files[purpose] for sequel in SEQUELS if purpose in sequel.files]
    return files[0].labs if files else purpose == "data"


def _laboratories(dossier: Dossier) -> list[str]:
    tables = filter(_has_labs, purposes(dossier.settings))
    parts = [part for purpose in tables for part in dossier.as_read(purpose).values()]
    return list(dict.fromkeys(str(lab) for part in parts for lab in part.table.index))


def key_for(dossier: Dossier, earlier: Mapping[str, str] = {}) -> Key:
    """Keep the evaluation's codes, or else ``earlier`` ones, and shuffle the other laboratories."""
    labs = _laboratories(dossier)
    key = dict(dossier.settings.get("codes", {})) or {
        lab: earlier[legible(lab)] for lab in labs if legible(lab) in earlier
    }
    if len(set(key.values())) < len(key):
        raise ValueError("two laboratories have the same code")
    # Only who has the data can repeat the shuffle. The report shows another digest of them.
    source = dossier.sources["data"]
    secret = hashlib.sha256(
        b"codes" + (source.encode() if isinstance(source, str) else source.data)
    )
    new = sorted(
        set(labs) - key.keys(),
        key=lambda lab: hashlib.sha256(secret.digest() + ascii(lab).encode()).digest(),
    )
    taken, width = {*labs, *key.values(), *earlier.values()}, max(2, len(str(len(labs))))
    codes = (code for n in itertools.count(1) if (code := f"L{n:0{width}}") not in taken)
    return dict(sorted((key | dict(zip(new, codes, strict=False))).items(), key=lambda e: e[1]))


def key_path(report: Path) -> Path:
    """Return where the key to a coded report is kept."""
    return report.with_name(f"{report.stem}-key.txt")


def key_text(key: Mapping[str, str]) -> bytes:
    """Write a key, for a text editor or a spreadsheet."""
    rows = (f"{legible(code)}\t{legible(lab)}\n" for lab, code in key.items())
    return f"{_KEY_HEADING}\n{''.join(rows)}".encode("utf-8-sig")


def stored_key(path: Path, dossier: Dossier, *, overwrite: bool) -> Key:
    """Return the key, which continues any that is at that path. Raise if it would replace it."""
    heading, *lines = path.read_text("utf-8-sig", "replace").split("\n") if path.exists() else [""]
    earlier = {lab: code for code, _, lab in (line.partition("\t") for line in lines) if lab}
    ours = heading == _KEY_HEADING or not path.exists()
    key = key_for(dossier, earlier if ours else {})
    written = {legible(lab): legible(code) for lab, code in key.items()}
    gone = {lab: code for lab, code in earlier.items() if lab not in written}
    if (
        ours
        and earlier.items() <= (written | gone).items()
        and not {*gone.values()} & {*key.values()}
    ):
        return key | gone
    if not overwrite:
        cause = f"{path} holds something other than this key. Give the report another name, or "
        raise ValueError(Notice(cause, "replace that file with ", OVERWRITE))
    return key


class Coded(Dossier):
    """An evaluation whose tables and settings have codes for names, in the order of the codes."""

    def __init__(self, named: Dossier, key: Key) -> None:
        self._named, self._key = named, key
        longest_first = sorted(map(re.escape, key), key=len, reverse=True)
        # Only a name that could be no ordinary word is matched in any case.
        names = [f"(?i:{name})" if len(name) > 2 else name for name in longest_first]
        self._names = re.compile(rf"(?<![^\W_])(?:{'|'.join(names)})(?![^\W_])")
        self._aliases: dict[str, dict[str, str]] = {}
        super().__init__(self._settings(copy.deepcopy(named.settings)), named.sources)

    def _withheld(self, text: str) -> str:
        return self._names.sub(_WITHHELD, text)

    def _alias(self, kind: str, name: Any) -> Any:
        """Rename a measurand, an artefact or a shared source if its own name would tell."""
        if name is None or not self._names.search(str(name)):
            return name
        known = self._aliases.setdefault(kind, {})
        return known.setdefault(name, f"{kind} {len(known) + 1}")

    def _label(self, label: Any, purpose: str) -> Any:
        return self._key[str(label)] if _has_labs(purpose) else self._alias("Unit", label)

    def _parameters(self, section: Settings) -> Iterator[tuple[str, Any]]:
        own_names = self._named.sequel.own_names if self._named.sequel else ()
        for name, given in section.items():
            if isinstance(given, Mapping) and name in own_names:
                yield name, {self._alias("Term", k): v for k, v in given.items()}
            elif name == "u_reference" and isinstance(given, Mapping):
                yield name, {self._alias("Measurand", k): v for k, v in given.items()}
            elif isinstance(given, Mapping):
                # A misspelt name stays unknown, so that the method warns of it.
                entries = {
                    self._key.get(k, f"Unknown {n}"): v for n, (k, v) in enumerate(given.items(), 1)
                }
                yield (
                    name,
                    {
                        k: self._alias("Group", v) if isinstance(v, str) else v
                        for k, v in entries.items()
                    },
                )
            elif not isinstance(given, list):
                yield name, given
            elif set(given) <= self._key.keys():
                yield name, [self._key[lab] for lab in given]
            else:
                raise ValueError(f"with codes, {name} must be given by laboratory, not in order")

    def _settings(self, settings: Settings) -> Settings:
        own = {self._alias("Measurand", k): v for k, v in settings.pop("measurand", {}).items()}
        sections = [("data", section) for section in (settings, *own.values())]
        for purpose, section in (*sections, *((p, settings[p]) for p in purposes(settings))):
            for verb in section.keys() & OPPOSITE:
                section[verb] = {
                    self._label(k, purpose): self._withheld(v) for k, v in section[verb].items()
                }
            for name in section.keys() & {"method", *(sequel.name for sequel in SEQUELS)}:
                section[name] = dict(self._parameters(section[name]))
            section.pop("data" if section is not settings else "codes", None)
        for purpose in purposes(settings):
            settings[purpose]["file"] = "a file"
        head = {key: self._withheld(settings[key]) for key in HEAD if key in settings}
        return settings | head | {"measurand": own}

    def _attrs(self, attrs: Mapping[Any, Any]) -> dict[str, Any]:
        kept = {key: attrs[key] for key in ("unit", "sha256") if key in attrs}
        if "correlation" in attrs:
            kept["correlation"] = {**attrs["correlation"], "source": _WITHHELD}
        if "title" in attrs:
            kept["title"] = self._withheld(attrs["title"])
        if "reported" in attrs:
            rows = json.loads(attrs["reported"])
            kept["reported"] = json.dumps(
                [r | {"lab": self._key.get(r["lab"]), "measurand": ""} for r in rows]
            )
        why = "about the file, withheld here since such a message may quote a name."
        if count := len(doubts(attrs)):
            kept["doubts"] = [{"text": f"The reader has {counted(count, 'doubt')} {why}"}]
        if count := len(attrs.get("notes", ())):
            kept["notes"] = [f"The reader has {counted(count, 'note')} {why}"]
        return kept

    def _part(self, part: Part, attrs: Mapping[Any, Any], purpose: str) -> Part:
        table = part.table.rename(index=lambda lab: self._label(lab, purpose))
        order = pd.DataFrame({"artefact": 0, "code": table.index.to_numpy()})
        if "artefact" in table:  # The first artefact has the reference value, so it stays first.
            order["artefact"] = pd.factorize(table["artefact"])[0]
            table["artefact"] = [self._alias("Artefact", name) for name in table["artefact"]]
        shared = [name for name in table if str(name).startswith("shared_")]
        table = table.rename(
            columns={s: f"shared_{self._alias('source', s[7:])}" for s in map(str, shared)}
        )
        if _has_labs(purpose):
            table = table.iloc[order.sort_values(["artefact", "code"], kind="stable").index, :]
        table.attrs = {**attrs, **{k: v for k, v in part.table.attrs.items() if k == "unit"}}
        pairs = {(self._key[a], self._key[b]): r for (a, b), r in (part.correlation or {}).items()}
        return Part(table, pairs or None)

    def _split(self, purpose: str, measurand: str | None) -> Parts:
        names = {alias: name for name, alias in self._aliases.get("Measurand", {}).items()}
        parts = self._named.as_read(purpose, names.get(measurand or "", measurand))
        coded: Parts = {}
        attrs: dict[Any, dict[str, Any]] = {}  # Measurands of one sheet share theirs.
        for name, part in parts.items():
            if (sheet := part.table.attrs.get("reported")) not in attrs:
                attrs[sheet] = {
                    k: v for k, v in self._attrs(part.table.attrs).items() if k != "unit"
                }
            coded[self._alias("Measurand", name)] = self._part(part, attrs[sheet], purpose)
        return coded
