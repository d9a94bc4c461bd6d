"""Work out what one header says: its field, its unit and its coverage factor."""

import re
import unicodedata
from dataclasses import replace
from functools import lru_cache

from kcjax._files.words import vocabulary
from kcjax._files.words.columns import UNCERTAINTIES, Column
from kcjax._files.words.units import is_unit, named_part
from kcjax._files.words.vocabulary import fold, key

ARGUMENTS = frozenset({"x", "xi", "value", "result"})

_QUALIFIER = re.compile(
    r"(?i)(?<![^\W\d_])(relative|rel|expanded|exp|standard|stand|std|combined|comb|total|"
    r"absolute|abs)(?![^\W\d_])\.?"
)
_UNCERTAINTY = re.compile(
    r"(?P<before>relative|rel)?(?P<kind>standard|std|expanded|exp)?(?:type(?P<type>[ab]))?"
    r"(?P<word>(?:measurement|reported)?unc(?:ert(?:ainty|ainties)?)?|err(?:or)?|se[mi]?|^±$)?"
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


def _last_word(text: str) -> tuple[str, str, str]:
    """Split a unit from "x_mg", "x_mg_per_kg" or "Value mg", but not from the length "100 mm"."""
    tail = _UNDERSCORED.fullmatch(text)
    if tail and _is_plain_unit(unit := "/".join(filter(None, tail.groups()[1:]))):
        return tail[1], "", unit
    name, _, last = text.rpartition(" ")
    united = name and not name[-1].isdigit() and len(last) > 1 and is_unit(last)
    return (name, "", last) if united else (text, "", "")


def split_unit(text: str) -> tuple[str, str, str]:
    """Split "u(m) / (mg/kg)" into name, argument and unit."""
    if not (start := _UNIT_START.search(text)):
        return _last_word(text)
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
            bare = symbol or key(column.unit) in ARGUMENTS or column.name == "s/n"
            unit = "" if bare else column.unit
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


def _unqualified(text: str) -> tuple[str, str, str]:
    """Split "Relative u(x) / %" without its adjective. The u of "Uncertainty (u)" is no unit."""
    name, argument, unit = split_unit(_close_up(_QUALIFIER.sub("", text)))
    name = _FOOTNOTE.sub("", name)
    if re.fullmatch(r"(?i)u_?[abc]?|type.?[ab]", unit) and (len(name) > 3 or len(unit) > 3):
        return f"{name} {unit}", argument, ""
    return name, argument, unit


def _parse_uncertainty(column: Column, text: str, has_level: bool) -> Column:
    words = {word.lower()[:3] for word in _QUALIFIER.findall(text)}
    text, of_value = re.subn(r"(?i)(?<=%) ?of (?:the )?(?:value|result|x|mean)", "", text)
    name, argument, unit = _unqualified(text)
    column = replace(column, relative="rel" in words or of_value > 0, absolute="abs" in words)
    if "rel" in words and words & {"sta", "std"} and key(name) in ("sd", "s", "dev", "deviation"):
        return replace(column, field="sd", unit=unit)
    match = _UNCERTAINTY.fullmatch(key(name))
    if not (match and any(match.group("type", "word", "symbol"))):
        return replace(column, unit=unit) if words else column
    found = match.groupdict("")
    words |= {found["before"][:3], found["kind"][:3]}
    standard = bool(words & {"sta", "std"}) or found["word"] in ("se", "sem", "sei")
    if not (field := _kind(found, name, column.k, standard, "exp" in words or has_level)):
        return column
    relative = of_value > 0 or "rel" in words or bool(found["after"])
    column = replace(column, field=field, argument=key(argument), unit=unit, relative=relative)
    return replace(column, explicit=standard or column.k == 1)


def _kind(found: dict[str, str], name: str, k: float | None, standard: bool, expanded: bool) -> str:
    """Tell "u_A" from "U95", "Std. unc." and "Error". Only the symbol's case carries meaning."""
    capital = bool(found["symbol"]) and re.findall("[uU]", name)[-1:] == ["U"]
    if part := found["type"] or found["late"] or found["part"]:
        # An expanded component is not what type_a and type_b mean.
        expanded = expanded or (capital and not found["type"] and not standard)
        return "" if expanded else f"type_{part}"
    if expanded or found["level"]:
        return "U"
    if standard:
        return "u"
    if found["symbol"]:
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
