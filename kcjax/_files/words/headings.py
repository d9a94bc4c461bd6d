"""Work out what one header says: its field, its unit and its coverage factor."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from kcjax._files.messages import Answer, answer, quote
from kcjax._files.words import vocabulary
from kcjax._files.words.units import is_unit, named_part
from kcjax._files.words.vocabulary import fold, key

# "unstated" is an uncertainty whose header says neither standard nor expanded.
TOTALS = ("u", "U", "unstated", "variance")
UNCERTAINTIES = (*TOTALS, "type_a", "type_b", "sd", "sd_of_mean", "sample_variance")
REFERENCES = ("reference", "u_reference", "U_reference")
NUMERIC = ("value", *UNCERTAINTIES, *REFERENCES, "k", "n", "dof", "r")
NAMING = ("lab", "measurand", "level", "artefact")
FIELDS = (
    *("lab", "value", "u", "U", "k", "type_a", "type_b", "sd", "n", "dof", "variance"),
    *("sample_variance", "include", "exclude", "measurand", "artefact", "date", "unit"),
    *("replicate", "level", "r", *REFERENCES),
    *(f"{field}_{end}" for field in ("u", "U", "type_a", "type_b", "sd") for end in ("rel", "abs")),
)
ARGUMENTS = frozenset({"x", "xi", "value", "result"})

_QUALIFIER = re.compile(
    r"(?i)(?<![^\W\d_])(relative|rel|expanded|exp|standard|stand|std|combined|comb|total|"
    r"absolute|abs)(?![^\W\d_])\.?"
)
_UNCERTAINTY = re.compile(
    r"(?P<before>relative|rel)?(?P<kind>standard|std|expanded|exp)?(?:type(?P<type>[ab]))?"
    r"(?P<word>(?:measurement|reported)?unc(?:ert(?:ainty|ainties)?)?|err(?:or)?|se[mi]?)?"
    r"(?P<symbol>u(?P<part>[ab])?c?(?P<after>rel|r)?(?:xi|x|i|lab|labi|ilab)?(?P<level>95|99)?)?"
    r"(?:type(?P<late>[ab]))?"
)
FACTOR = re.compile(
    r"(?i)(?<![a-z])[kк] ?[=≈] ?(\d+(?:[.,]\d+)?)(?!\d|\.\d| ?%)"
    r"|(?<![\d.,])([123]) ?-?(?:σ|sigma)"
)
LEVEL = re.compile(r"(?i)(?:p ?= ?|at )?(?<![\d.])9\d(?:[.,]\d+)? ?%(?: ?(?:ci|cl|confidence))?")
_UNIT_START = re.compile(
    r"(?i)[(\[/,%‰]| in (?!(?:the )?kcrv)"
    r"|[ _](?=(?:ppm|ppb|pct|percent|(?:wt|mass|vol|mol|at)[. -]*%)$)"
)
_UNDERSCORED = re.compile(r"(.+?)_(?:([pnµμum]?(?:g|mol))_(?:per_)?)?([^_]+)")
_PAIR = re.compile(r"(?<=[^(\[]) ?± ?((?:(?! in )[^(\[/,%‰)\]])*)")
_FOOTNOTE = re.compile(r"(?:[*†‡]+|[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠ]+[⁾)]?)$")
_SQUARE = re.compile(r"(?i)(u_?[ci]?|s|σ)(?:\([a-z_]+\))?(?:²|\^2|\*\*2)(?:\([a-z_]+\))?")
_NARROW = str.maketrans("（）［］／＝％", "()[]/=%")
_MORPHEME = re.compile("|".join(f"({words})" for words in vocabulary.GLOSSARY.values()))


@dataclass(frozen=True)
class Column:
    """A column of the file. `field` is empty when its header means nothing to us."""

    header: str
    index: int = 0
    field: str = ""
    rank: int = 0
    name: str = ""
    argument: str = ""  # The m of u(m).
    unit: str = ""
    k: float | None = None
    relative: bool = False
    absolute: bool = False
    explicit: bool = False  # The header spells out "standard", or u(y) names this y.
    derived: bool = False  # The uncertainty of a degree of equivalence or a reference value.
    inline: bool = False  # The uncertainties stand beside the values, in their cells.
    measurand: str = ""  # Where each has its own columns.
    parts: tuple[str, ...] = ()  # The cells of a header over several rows.
    group: str = ""  # The upper of those cells.
    key: str = ""  # What names this column, and no other, in an option.
    chosen: bool = False  # By the caller.
    dismissed: bool = False  # Likewise.

    @property
    def number(self) -> int:
        """The column's place, from 1."""
        return self.index + 1

    @property
    def title(self) -> str:
        """The column's name in a message."""
        return quote(self.header or f"no. {self.number}")

    @property
    def numeric(self) -> bool:
        """Whether the field is one of numbers."""
        return self.field in NUMERIC or self.field.startswith("shared_")

    def with_field(self, field: str) -> "Column":
        """Return the column with another meaning."""
        return replace(self, field=field)

    def says(self, words: re.Pattern[str]) -> bool:
        """Tell whether the header has one of these words."""
        return bool(words.search(fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_.]", " ", self.header))))

    def is_harmless(self) -> bool:
        """Tell whether the header names what only describes a result, or is computed from it."""
        return self.says(vocabulary.WORDY) or self.says(vocabulary.INCIDENTAL)

    def taken_as(self, field: str, label: str, **options: object) -> Answer:
        """Return the answer that gives this column a field."""
        return answer(label, columns={field.replace("unstated", "U"): self.key}, **options)

    def as_values(self) -> Answer:
        """Return the answer that makes this column the values."""
        return self.taken_as("value", f"The values are in column {self.title}")

    def ignored(self, label: str = "") -> Answer:
        """Return the answer that dismisses this column."""
        return answer(label or f"Column {self.title} does not matter", ignore=[self.key])


def plain_letters(text: str) -> str:
    """Replace the italic and wide letters of a PDF, keeping case and superscripts."""
    styled = "[\U0001d400-\U0001d7ff\u210e\uff01-\uff5e\u2080-\u209c\u1d62-\u1d65]"
    text = re.sub(styled, lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return text.translate(_NARROW).replace("+/-", "±")


def stated_factor(match: re.Match[str]) -> float:
    """Return the k of a match of `FACTOR`."""
    return float((match[1] or match[2]).replace(",", "."))


def _close_up(text: str) -> str:
    """Remove the punctuation that is left where words were taken out."""
    text = re.sub(r"([(\[])[ ,;]+", r"\1", re.sub(r"[ ,;]+([)\]])", r"\1", text))
    return " ".join(re.sub(r"\(\)|\[\]", "", text).split()).strip(" ,;_:")


def _is_plain_unit(text: str) -> bool:
    """Tell the unit of x_mg from the subscript of u_A, u_MC, x_min or x_Mg."""
    subscript = text.isupper() or text == "min" or vocabulary.ELEMENT.fullmatch(text)
    return is_unit(text) and not subscript and (len(text) > 1 or text == "g")


def split_unit(text: str) -> tuple[str, str, str]:
    """Split "u(m) / (mg/kg)" into name, argument and unit."""
    start = _UNIT_START.search(text)
    if start is None:
        if (tail := _UNDERSCORED.fullmatch(text)) and _is_plain_unit(
            unit := "/".join(filter(None, tail.groups()[1:]))
        ):
            return tail[1], "", unit  # x_mg or x_mg_per_kg
        name, _, last = text.rpartition(" ")
        united = name and not name[-1].isdigit() and len(last) > 1 and is_unit(last)
        return (name, "", last) if united else (text, "", "")
    name, rest, argument = text[: start.start()], text[start.start() :].strip(), ""
    before, _, last = name.rpartition(" ")
    if before and not before[-1].isdigit() and start[0] == "/" and last and is_unit(last + rest):
        return before, "", last + rest  # Value mg/kg
    if match := re.fullmatch(r"\(([^()]*)\) ?((?:[(\[/,%‰]|in |pp[mb]).*)", rest):
        argument, rest = match.groups()
    rest = re.sub(r"(?i)^(?:[/,_ ]|in )+", "", rest)
    if match := re.fullmatch(r"\(((?:[^()]|\([^()]*\))*)\)|\[(.*)\]", rest):
        rest = (match[1] or match[2] or "").strip().removeprefix("in ")
    if named_part(argument) is not None:
        argument, rest = "", f"{argument} {rest}"  # Value (%) (m/m)
    return name.strip(), argument, rest


@lru_cache(maxsize=4096)
def parse_header(header: str) -> Column:
    """Interpret a header on its own."""
    if len(header) > 150:
        return Column(header)
    text = plain_letters(header)
    if square := _SQUARE.match(text):
        name, _, unit = split_unit("v" + text[square.end() :].removesuffix("²"))
        if name == "v":
            return Column(header, field="variance", name=key(square[1])[0] + "2", unit=unit)
    text = _without_marks(text)
    if text.count("(") != text.count(")"):
        return Column(header)
    factor = FACTOR.search(text)
    text, levels = LEVEL.subn("", FACTOR.sub("", text))
    text = _close_up(_PAIR.sub(" ", _close_up(text), count=1))
    name, argument, unit = split_unit(text)
    name = _FOOTNOTE.sub("", name)
    k = stated_factor(factor) if factor else None
    column = Column(header, name=key(name), argument=key(argument), unit=unit, k=k)

    if key(text) == "s/n":
        column = replace(column, name="s/n")
    if shared := re.fullmatch(r"(?i)shared[ _:-]+(.+)", name):
        return replace(column, field=f"shared_{shared[1]}")
    if mean := _sd_of_mean(column, text):
        return mean
    return _by_word(column, name, text) or _parse_uncertainty(column, _in_english(text), levels > 0)


def _without_marks(text: str) -> str:
    """Remove the footnote of "u*" or "u 1)", the comma of "x_i,ref" and the count of "u.1"."""
    if not _UNIT_START.search(text) or re.search(r"[)\] ]" + _FOOTNOTE.pattern, text):
        text = _FOOTNOTE.sub("", text).strip()
    text = re.sub(r"^([^(]*) \w\)$", r"\1", text)
    text = re.sub(r"(?<=\w),(?=(?:i|lab|ref|grav|prep)\b)", "_", text)
    again = re.fullmatch(r"(.+)\.\d\d?", text)  # As pandas and R number a repeated header.
    return again[1] if again and parse_header(again[1]).field in UNCERTAINTIES else text


def _by_word(column: Column, name: str, text: str) -> Column | None:
    """Recognise a header that is in the vocabulary, such as "Laboratory" or "Result (g)"."""
    if column.name == "standard" and vocabulary.UNCERTAIN.search(fold(text)):
        return None
    for rank, (field, pattern) in enumerate(vocabulary.NAMES):
        if pattern.fullmatch(column.name):
            # A symbol in brackets is no unit, but ν / Hz is a frequency and V a voltage.
            symbol = pattern.fullmatch(key(column.unit)) and field not in ("value", "sd")
            unit = (
                ""
                if symbol or key(column.unit) in ARGUMENTS or column.name == "s/n"
                else column.unit
            )
            if name == "V" or (unit and field in ("k", "n", "dof")):
                return column
            return replace(column, field=field, rank=rank, unit=unit, relative=column.name == "rsd")
    return None


def _sd_of_mean(column: Column, text: str) -> Column | None:
    text = text.replace("x\u0304", "xbar").replace("x\u0305", "xbar")
    for end in (len(text), *(start.start() for start in _UNIT_START.finditer(text))):
        if vocabulary.SD_OF_MEAN.fullmatch(key(text[:end])):
            return replace(column, field="sd_of_mean", unit=split_unit("s " + text[end:])[2])
    return None


def _in_english(text: str) -> str:
    """Translate the words of an uncertainty's header, and leave its symbols and units."""

    def translate(match: re.Match[str]) -> str:
        word = fold(match[0])
        parts = list(_MORPHEME.finditer(word))
        if sum(len(part[0]) for part in parts) < len(word):
            return match[0]
        english = list(vocabulary.GLOSSARY)
        return " ".join(english[(part.lastindex or 1) - 1] for part in parts)

    if not vocabulary.UNCERTAIN.search(fold(text)) and not re.match(r"[uU]\b", text):
        return text
    text = re.sub(r"(?i)\b(?:typu?|tipo)[ -]?(?=[AB]\b)", "type ", text)
    text = re.sub(r"(?i)(?<=[aes])[ -](?:types?|tipo)\b(?![ -]?[AB]\b)", " standard", text)
    return re.sub(r"[^\W\d_]{2,}(?![^(]*\))|[^\W\d_]{3,}", translate, text)


def _parse_uncertainty(column: Column, text: str, has_level: bool) -> Column:
    words = {word.lower()[:3] for word in _QUALIFIER.findall(text)}
    text, of_value = re.subn(r"(?i)(?<=%) ?of (?:the )?(?:value|result|x|mean)", "", text)
    name, argument, unit = split_unit(_close_up(_QUALIFIER.sub("", text)))
    name = _FOOTNOTE.sub("", name)
    if re.fullmatch(r"(?i)u_?[abc]?|type.?[ab]", unit) and (len(name) > 3 or len(unit) > 3):
        name, unit = f"{name} {unit}", ""  # Uncertainty (u)
    column = replace(column, relative="rel" in words or of_value > 0, absolute="abs" in words)
    if "rel" in words and re.fullmatch("sd|s|dev(iation)?", key(name)) and words & {"sta", "std"}:
        return replace(column, field="sd", unit=unit)
    match = _UNCERTAINTY.fullmatch(key(name))
    if key(name) != "±" and not (match and any(match.group("type", "word", "symbol"))):
        return replace(column, unit=unit) if words else column
    found = match.groupdict() if match else {}
    words |= {(found.get(group) or "")[:3] for group in ("before", "kind")}
    standard = bool(words & {"sta", "std"}) or found.get("word") in ("se", "sem", "sei")
    field = _kind(found, name, column.k, standard, expanded="exp" in words or has_level)
    if not field:
        return column
    relative = column.relative or "rel" in words or bool(found.get("after"))
    column = replace(column, field=field, argument=key(argument), unit=unit, relative=relative)
    return replace(column, explicit=standard or column.k == 1)


def _kind(found: dict[str, str], name: str, k: float | None, standard: bool, expanded: bool) -> str:
    """Tell "u_A" from "U95", "Std. unc." and "Error". Only the symbol's case carries meaning."""
    capital = bool(found.get("symbol")) and re.findall("[uU]", name)[-1:] == ["U"]
    if part := found.get("type") or found.get("late") or found.get("part"):
        # An expanded component is not what type_a and type_b mean.
        return (
            "" if expanded or (capital and not found["type"] and not standard) else f"type_{part}"
        )
    if expanded or found.get("level"):
        return "U"
    if standard:
        return "u"
    if found.get("symbol"):
        return "U" if capital or k not in (None, 1) else "u"
    return "unstated"


def split_pair(header: str) -> tuple[Column, Column | None]:
    """Split "Mean (SD)" or "x ± U" into the value's header and that of what stands beside it."""
    text = plain_letters(header)
    brackets = re.finditer(r"[(\[] ?±? ?((?:[^()\[\]]|\([^()]*\))+)[)\]]", text)
    for match in (*_PAIR.finditer(text), *brackets):
        held = parse_header(match[1].strip())
        if re.fullmatch(r"(?i)[23] ?[×x*]? ?(?:s|u|sd|sem?)", held.header):
            held = Column(header, field="U")
        elif not held.field and held.says(vocabulary.LIKE_UNCERTAINTY):
            field = "U" if LEVEL.search(text) else "unstated"
            held = Column(header, field=field, unit=("%" if held.unit == "%" else ""))
        elif vocabulary.EXPANDED.fullmatch(fold(held.header)):
            held = Column(header, field="U")
        # Beside a time, (s) is the second.
        seconds = match[0] == "(s)" and not vocabulary.MEAN.match(fold(text))
        if held.field in UNCERTAINTIES and not seconds:
            rest = text[: match.start()] + " " + text[match.end() :]
            if held.field == "u" and not held.explicit and LEVEL.search(rest):
                held = replace(held, field="U")
            return parse_header(_close_up(rest)), held
    return parse_header(header), Column(header, field="U") if LEVEL.search(text) else None
