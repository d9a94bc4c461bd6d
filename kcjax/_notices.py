"""Warnings and refusals as data, which Python, the terminal, the page and a report each spell.

A ``Notice`` is a string, as Python spells it. So it goes wherever a message does: to ``warn``, or
into ``ValueError(notice)``. Formatting it into other text loses its data: nest it as a part.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self

from kcjax import _names

Voice = Literal["python", "terminal", "plain"]
Prefixes = Mapping[str, str]
"""The prefix of the flags for each file, by its purpose. Default: that purpose."""

PREFIXES = {"data": ""}
_MOST_SPELLED = 20


class Term(str):
    """Words that depend on who reads them. As a string it is what Python says."""

    plain: str
    terminal: str
    option: str

    def __new__(
        cls, python: str, plain: str, terminal: str | None = None, option: str = ""
    ) -> Self:
        """Say ``plain`` in the terminal too, unless told otherwise."""
        term = super().__new__(cls, python)
        term.plain, term.terminal = plain, plain if terminal is None else terminal
        term.option = option
        return term

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def parameter(name: str) -> Term:
    """Name a parameter of a method."""
    return Term(name, f"“{_names.parameter_label(name)}”", name)


def option(name: str, plain: str = "") -> Term:
    """Name a keyword that has a flag of its own, such as one of the reader's or of a link."""
    return Term(name, plain or f"“{_names.parameter_label(name)}”", option=name)


def method(class_name: str, /, **parameters: Any) -> Term:
    """Name a method with some of its parameters."""
    python = f"{class_name}({_keywords(parameters)})" if parameters else class_name
    return Term(python, _names.method_label(class_name, parameters), python)


def _keywords(given: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in given.items())


def _command(words: Iterable[str]) -> str:
    # Double quotes are the only ones that Windows and Unix shells share.
    return " ".join(
        word if re.fullmatch(r"[\w.=+-]+|,", word) else '"' + word.replace('"', r"\"") + '"'
        for word in words
    )


class Remedy(NamedTuple):
    """Settings that end a notice. A keyword that is None must be left out."""

    label: str
    """A button's words: an order such as "Exclude it", or for ``reading`` a statement of fact."""
    method: str = ""
    """A class's name. The method is replaced, and of its parameters only the shared ones stay."""
    parameters: Mapping[str, Any] = {}
    exclude: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    reading: Mapping[str, Any] = {}
    """Keywords of the reader, for the file that the notice is about."""
    sequel: Mapping[str, Any] = {}
    """Keywords of the step that follows the fit, such as ``link``."""
    run: Mapping[str, Any] = {}
    """Keywords of the whole run, such as ``skip_unfittable``."""

    def _how(self, voice: Voice, prefix: str) -> str:
        named = {**self.reading, **self.sequel, **self.run}
        named = {k: v[:_MOST_SPELLED] if isinstance(v, list) else v for k, v in named.items()}
        absent = [name for name, value in named.items() if value is None]
        given = {name: value for name, value in named.items() if value is not None}
        if voice == "python":
            steps = [method(self.method, **self.parameters) if self.method else ""]
            steps += [_keywords(given if self.method else {**self.parameters, **given})]
            for labs, state in ((self.exclude, False), (self.include, True)):
                steps += [f"include={state} for {', '.join(map(repr, labs))}" if labs else ""]
            steps += [f"no {name}" for name in absent]
        else:
            chosen = {
                "method": _names.method_name(self.method) or None,
                "set": {
                    name: _names.setting_text(value) for name, value in self.parameters.items()
                },
                "exclude": self.exclude,
                "include": self.include,
            }
            own = prefix if self.reading or self.exclude or self.include else ""
            steps = [_command(_names.as_flags(chosen | given, own))]
            steps += [f"no {_names.flag(name, own)}" for name in absent]
        return " and ".join(filter(None, steps))

    def spelled(self, voice: Voice, prefix: str = "") -> str:
        """Write the remedy as a sentence."""
        if voice == "plain":
            # Only whoever has the file can say what it means.
            return "" if self.reading else f"{self.label}."
        how = self._how(voice, prefix)
        if self.reading:
            # Whoever reads a file in Python may be trying options for a command.
            also = f" ({self._how('terminal', prefix)} in a command)" if voice == "python" else ""
            many = any(
                isinstance(v, list) and len(v) > _MOST_SPELLED for v in self.reading.values()
            )
            more = ", and so on" if many else ""
            return f"If {self.label[0].lower()}{self.label[1:]}, give {how}{also}{more}."
        return f"{self.label} ({how})."


class Notice(str):
    """A warning or a refusal: its cause, whom and what it concerns, and its remedies.

    The cause is made of ``parts``: plain text, terms, and notices, whose data it takes over.
    """

    parts: tuple[str, ...]
    labs: tuple[str, ...]
    parameter: str
    remedies: tuple[Remedy, ...]
    source: str
    """The purpose of the file that it is about, such as "data" or "regional"."""

    def __new__(
        cls,
        *parts: str,
        labs: Iterable[object] = (),
        parameter: str = "",
        remedies: Iterable[Remedy] = (),
        source: str = "",
    ) -> Self:
        """Join the parts, and spell the whole for Python."""
        inner = [part for part in parts if isinstance(part, Notice)]
        flat = tuple(p for part in parts for p in getattr(part, "parts", [part]))
        cures = (*(remedy for each in inner for remedy in each.remedies), *remedies)
        notice = super().__new__(cls, _sentences("".join(flat), cures, "python", ""))
        notice.parts, notice.remedies = flat, cures
        notice.labs = (*(lab for each in inner for lab in each.labs), *map(str, labs))
        notice.parameter = parameter or next((each.parameter for each in inner), "")
        notice.source = source or next((each.source for each in inner), "data")
        return notice

    def cause(self, voice: Voice = "plain", prefixes: Prefixes = PREFIXES) -> str:
        """Say what is wrong, without the remedies."""

        def said(part: str) -> str:
            if not isinstance(part, Term) or voice == "python":
                return part
            if voice == "terminal" and part.option:
                return _names.flag(part.option, prefixes.get(self.source, self.source))
            return part.terminal if voice == "terminal" else part.plain

        return "".join(map(said, self.parts))

    def spelled(self, voice: Voice, prefixes: Prefixes = PREFIXES) -> str:
        """Say what is wrong, and how to mend it."""
        prefix = prefixes.get(self.source, self.source)
        return _sentences(self.cause(voice, prefixes), self.remedies, voice, prefix)

    def to_plain(self) -> dict[str, Any]:
        """Return the notice in built-in types."""
        return {
            "parts": [
                [str(p), *vars(p).values()] if isinstance(p, Term) else p for p in self.parts
            ],
            "labs": list(self.labs),
            "parameter": self.parameter,
            "remedies": [{k: v for k, v in each._asdict().items() if v} for each in self.remedies],
            "source": self.source,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # A pickle must not name this module.

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _sentences(cause: str, remedies: Iterable[Remedy], voice: Voice, prefix: str) -> str:
    if not (cures := [text for each in remedies if (text := each.spelled(voice, prefix))]):
        return cause
    return " ".join([cause if cause.endswith((".", "?")) else f"{cause}.", *cures])


def as_notice(message: str | BaseException | Mapping[str, Any]) -> Notice:
    """Return the notice in a message, an error, a warning, or what ``to_plain`` gave."""
    if isinstance(message, Mapping):
        parts = [part if isinstance(part, str) else Term(*part) for part in message["parts"]]
        about = {key: message[key] for key in ("labs", "parameter", "source")}
        return Notice(*parts, remedies=[Remedy(**each) for each in message["remedies"]], **about)
    if isinstance(message, BaseException):
        carried = message.args[0] if len(message.args) == 1 else None
        message = carried if isinstance(carried, Notice | Term) else str(message)
    return message if isinstance(message, Notice) else Notice(message)


def spell(text: str, voice: Voice) -> str:
    """Write any text for one kind of reader."""
    return as_notice(text).spelled(voice) if isinstance(text, Notice | Term) else text
