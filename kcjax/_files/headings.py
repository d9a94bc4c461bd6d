"""Work out what a header says: its field, its unit and its coverage factor."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

# "unstated" is an uncertainty whose header says neither standard nor expanded.
TOTALS = ("u", "U", "unstated")
UNCERTAINTIES = (*TOTALS, "type_a", "type_b", "sd")
NUMERIC = ("value", *UNCERTAINTIES, "k", "n", "dof")
FIELDS = (
    *("lab", "value", "u", "U", "k", "type_a", "type_b", "sd", "n", "dof"),
    *("include", "exclude", "measurand", "unit", "replicate"),
    *(f"{field}_rel" for field in UNCERTAINTIES if field != "unstated"),
)

# Patterns for a name without its case, spaces and punctuation. The earlier one wins.
_NAMES = [
    ("lab", "(lab|labs|laboratory|laboratories|nmi|nmidi|participants?|institute|institution)"
            "(i|names?|id|code|labels?)?|labor|laboratoire|laboratorio"),
    ("lab", "name|label|acronym|study|method|code"),
    ("value", "(measured|measurement|reported|lab)?(values?|results?)(x|xi)?|x|xi|xlab"),
    ("value", "(mean|average)(value|result)?|estimate|measurement"),
    ("value", "w|wi|y|yi|massfraction|amountfraction|concentration"),
    ("sd", "sd|s|si|rsd|(std?|standard)dev(iation)?s?"),
    ("k", "k|ki|kfactor|cov(erage)?factork?"),
    ("n", "n|ni|nrep|nobs|(n|no|number)(of)?(replicates|measurements|observations)|replicates"),
    ("dof", "(eff|effective)?(dof|df|ν|nu|deg(rees?)?(of)?freedom)(i|eff|ν|νeff)?|v|vi|veff"),
    ("include", "(included?|incl|used?)((in|for)(the)?kcrv)?|inkcrv"),
    ("exclude", "(excluded?|excl)(from(the)?kcrv)?"),
    ("measurand", "measurands?|analytes?"),
    ("measurand", "quantity|compound|congener|element|art[ei]fact"),
    ("unit", "units?"),
    ("replicate", "(replicate|rep|repeat|run)(no|number|id)?"),
]  # fmt: skip
_QUALIFIER = re.compile(
    r"(?i)(?<![^\W\d_])(relative|rel|expanded|exp|standard|stand|std|combined|comb|total|"
    r"absolute|abs)(?![^\W\d_])\.?"
)
_UNCERTAINTY = re.compile(
    r"(?P<before>relative|rel)?(?P<kind>standard|std|expanded|exp)?(?:type(?P<type>[ab]))?"
    r"(?P<word>(?:measurement|reported)?unc(?:ert(?:ainty|ainties)?)?|err(?:or)?|sem?)?"
    r"(?P<symbol>u(?P<part>[ab])?c?(?P<after>rel|r)?(?:xi|x|i|lab)?(?P<level>95|99)?)?"
    r"(?:type(?P<late>[ab]))?"
)
_FACTOR = re.compile(
    r"(?i)(?<![a-z])k ?= ?(\d+(?:[.,]\d+)?)(?![\d.]| ?%)|(?<![\d.,])([123]) ?-?(?:σ|sigma)"
)
_LEVEL = re.compile(r"(?i)(?:p ?= ?|at )?(?<![\d.])9\d(?:[.,]\d+)? ?%(?: ?(?:ci|cl|confidence))?")
_UNIT_START = re.compile(r"(?i)[(\[/,%‰]| in (?!(?:the )?kcrv)|[ _](?=(?:ppm|ppb|pct|percent)$)")
_NARROW = str.maketrans("（）［］／＝％", "()[]/=%")
_ARGUMENTS = frozenset({"x", "xi", "value", "result"})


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
    standard_pair: bool = False  # The header is "x ± u".
    chosen: bool = False  # By the caller.


def _key(text: str) -> str:
    return re.sub(r"[\s_.:*#?'\"-]", "", unicodedata.normalize("NFKC", text).casefold())


def _close_up(text: str) -> str:
    """Remove the punctuation that is left where words were taken out."""
    text = re.sub(r"([(\[])[ ,;]+", r"\1", re.sub(r"[ ,;]+([)\]])", r"\1", text))
    return re.sub(r"\(\)|\[\]", "", text).strip(" ,;_:")


def _split(text: str) -> tuple[str, str, str]:
    """Split "u(m) / (mg/kg)" into name, argument and unit."""
    start = _UNIT_START.search(text)
    if start is None:
        return text, "", ""
    name, rest, argument = text[: start.start()], text[start.start() :].strip(), ""
    if match := re.fullmatch(r"\(([^()]*)\) ?((?:[(\[/,%‰]|in |pp[mb]).*)", rest):
        argument, rest = match.groups()
    rest = re.sub(r"(?i)^(?:[/,_ ]|in )+", "", rest)
    if match := re.fullmatch(r"\(((?:[^()]|\([^()]*\))*)\)|\[(.*)\]", rest):
        rest = (match[1] or match[2] or "").strip().removeprefix("in ")
    return name.strip(), argument, rest


@lru_cache(maxsize=4096)
def _parse(header: str) -> Column:
    if len(header) > 150 or header.count("(") != header.count(")"):
        return Column(header)
    text = header.translate(_NARROW)
    factor = _FACTOR.search(text)
    k = float((factor[1] or factor[2]).replace(",", ".")) if factor else None
    text, levels = _LEVEL.subn("", _FACTOR.sub("", text))
    text = _close_up(text.replace("+/-", "±"))
    pair = re.search(r"(?<=[^(\[]) ?± ?([^\W\d]*)", text)
    if pair:
        text = _close_up(text[: pair.start()] + text[pair.end() :])
    standard_pair = bool(pair and pair[1] in ("u", "uc", "u_c") and not levels)

    name, argument, unit = _split(text)
    column = Column(header, name=_key(name), argument=_key(argument), unit=unit, k=k)
    column = replace(column, standard_pair=standard_pair)
    for rank, (field, pattern) in enumerate(_NAMES):
        if re.fullmatch(pattern, column.name):
            # A symbol in brackets is no unit, but ν / Hz is a frequency and V a voltage.
            symbol = re.fullmatch(pattern, _key(unit)) and field not in ("value", "sd")
            if symbol or _key(unit) in _ARGUMENTS:
                unit = ""
            if name == "V" or (unit and field in ("k", "n", "dof")):
                return column
            return replace(column, field=field, rank=rank, unit=unit, relative=column.name == "rsd")
    return _parse_uncertainty(column, text, levels > 0)


def _parse_uncertainty(column: Column, text: str, has_level: bool) -> Column:
    words = {word.lower()[:3] for word in _QUALIFIER.findall(text)}
    name, argument, unit = _split(_close_up(_QUALIFIER.sub("", text)))
    if re.fullmatch(r"(?i)u_?[abc]?|type.?[ab]", unit) and len(name) > 3:
        name, unit = f"{name} {unit}", ""  # Uncertainty (u)
    key = _key(name)
    column = replace(column, relative="rel" in words)
    if "rel" in words and re.fullmatch("sd|s|dev(iation)?", key) and words & {"sta", "std"}:
        return replace(column, field="sd", unit=unit)
    match = _UNCERTAINTY.fullmatch(key)
    if key != "±" and not (match and any(match.group("type", "word", "symbol"))):
        return replace(column, unit=unit) if words else column
    found = match.groupdict() if match else {}
    words |= {(found.get(group) or "")[:3] for group in ("before", "kind")}
    # Only the symbol's case carries meaning.
    capital = bool(found.get("symbol")) and re.findall("[uU]", name)[-1:] == ["U"]
    standard = bool(words & {"sta", "std"}) or found.get("word") in ("se", "sem")
    if part := found.get("type") or found.get("late") or found.get("part"):
        if "exp" in words or has_level or (capital and not found["type"] and not standard):
            return column  # An expanded component is not what type_a and type_b mean.
        field = f"type_{part}"
    elif "exp" in words or has_level or found.get("level"):
        field = "U"
    elif standard:
        field = "u"
    elif found.get("symbol"):
        field = "U" if capital or column.k not in (None, 1) else "u"
    else:
        field = "unstated"
    relative = "rel" in words or bool(found.get("after"))
    return replace(column, field=field, argument=_key(argument), unit=unit, relative=relative)


def read_headers(cells: Sequence[str], chosen: Mapping[str, str]) -> list[Column]:
    """Interpret a row as headers, with the caller's choices taking precedence."""
    columns = [replace(_parse(str(cell)), index=index) for index, cell in enumerate(cells)]
    for field, header in chosen.items():
        for column in _named(columns, header):
            columns[column.index] = replace(
                column,
                field=field.removesuffix("_rel"),
                relative=column.relative or field.endswith("_rel"),
                chosen=True,
            )
    if not any(column.field == "value" for column in columns):
        # Beside u(m), the column headed m is the value.
        symbols = {c.argument or _key(c.unit) for c in columns if c.field in TOTALS} - {""}
        columns = [
            replace(c, field="value") if c.name in symbols and not c.field else c for c in columns
        ]
    symbols = {c.name for c in columns if c.field == "value"}
    units = {c.unit for c in columns if c.field == "value"}
    return [_without_symbol(c, symbols, units) if c.field in UNCERTAINTIES else c for c in columns]


def _named(columns: list[Column], header: str) -> list[Column]:
    """Match exactly, else without case (which never turns u into U), else without the unit."""
    header = " ".join(header.split())
    if exact := [column for column in columns if column.header == header]:
        return exact
    near = [c for c in columns if c.name != "u" or c.header[:1] == header[:1]]
    key = _key(header)
    return [c for c in near if _key(c.header) == key] or [c for c in near if key and c.name == key]


def _without_symbol(column: Column, symbols: set[str], units: set[str]) -> Column:
    """Clear a "unit" that is the value's symbol: u(x) has none, and u(x)/x is relative."""
    symbol, _, rest = column.unit.partition(" ")
    if _key(symbol) not in symbols | _ARGUMENTS or column.unit in units:
        return column
    if re.search(rf"/ ?{re.escape(symbol)}(?!\w)", column.header):
        return replace(column, unit=_split(f"u {rest}")[2], relative=True)
    # In "m (g), u (m)" the brackets may hold a symbol or a unit, and the units decide.
    return column if rest else replace(column, unit="")
