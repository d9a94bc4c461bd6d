"""Get each row's standard uncertainty from whichever columns the file has."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kcjax._files.layout.captions import WIDEST_FACTOR
from kcjax._files.layout.scale import question_scale, scale_answers
from kcjax._files.layout.table import BLANK
from kcjax._files.messages import ReadError, answer, listing, quote, row_answer
from kcjax._files.results.cells import MISSING, Cells
from kcjax._files.results.relative import relative_power, weigh_scatter
from kcjax._files.words.columns import REFERENCES, TOTALS, Column
from kcjax._files.words.notation import NO_RESULT, CellError, Number, parse_number
from kcjax._files.words.units import is_bare_part, same_unit, spelling

Floats = NDArray[np.float64]

MOST_REPORTED = 20_000
_SQUARES = ("variance", "sample_variance")
_NO_OPTION = answer("The file is right", k=None)


class Reading(NamedTuple):
    """A column of numbers, and in words how it was obtained."""

    numbers: Floats
    words: str


class Uncertainties:
    """The uncertainty columns of a table, made absolute and standard."""

    def __init__(self, cells: Cells, values: list[Number], units: list[str]):
        self.cells, self.table, self.columns = cells, cells.table, cells.columns
        self.values, self.units, self.k = values, units, cells.table.options.k
        self.used = {"value"}
        self.divided = False
        self.given: dict[str, list[Number]] = {}
        self.factors: Floats = np.full(len(values), math.nan)
        self.relative: dict[str, str] = {}
        """The unit of each field that was read as relative."""

    def read(self) -> dict[str, Reading]:
        """Return u, type_b, n and shared parts, as far as the file gives them."""
        total = self.table.total()
        found = self._own(total)
        if "r" in self.columns and "u" in found and "type_b" not in found:
            found["type_b"] = self._correlated(found["u"])
        for field in [field for field in self.columns if field.startswith("shared_")]:
            found[field] = self._shared(field, total.field if total else "type_b")
        if self.k not in (None, 1) and not (self.divided or "U_reference" in self.columns):
            u = self.columns.get("u")
            raise ReadError(
                f"A coverage factor of {self.k:g} was given, but the file has no expanded "
                "uncertainty to divide.",
                _NO_OPTION,
                u.taken_as("U", f"Column {u.title} is expanded") if u else None,
            )
        return found

    def _own(self, total: Column | None) -> dict[str, Reading]:
        """Return u as it is stated, or else as Type A, or sd and n, and any Type B give it."""
        replicates, raw = self.table.has_replicates(), self.table.options.raw
        found = {}
        if total:
            found["u"] = self._total(total.field)
            self._cross_check(found["u"])
        if "type_b" in self.columns:
            found["type_b"] = self._component("type_b", blanks=replicates)
        scattered = not (total or replicates or "type_a" in self.columns)
        if raw:
            found |= self._as_given(found)
        elif "n" in self.columns and not replicates:
            found["n"] = self._counts(needed=scattered)
        if total and "type_a" in self.columns:
            self._split_total(found)
        elif not (total or replicates or (raw and scattered)):
            found["u"] = self._combine(found)
        return found

    def _as_given(self, found: dict[str, Reading]) -> dict[str, Reading]:
        """Return the k, sd and n that a table of measurements keeps."""
        kept = {}
        if "u" in found and (stated := np.isfinite(found["u"].numbers) & (self.factors > 1)).any():
            kept["k"] = Reading(np.where(stated, self.factors, math.nan), "the coverage factor")
        for field in [field for field in ("sd", "sample_variance") if field in self.columns][:1]:
            kept["sd"] = self._component(field)
            if "n" in self.columns:
                kept["n"] = self._counts(needed=False)
        return kept

    def as_written(self) -> list[dict[str, str] | None]:
        """Return each row's value, whole uncertainty and coverage factor with their own digits."""
        total = self.table.total()
        if total is None or total.field == "variance" or len(self.values) > MOST_REPORTED:
            return [None] * len(self.values)
        unit = self.relative.get(total.field)
        scale = "" if unit is None else f" {unit or 'of the value'}"
        written: list[dict[str, str] | None] = []
        for x, u, k in zip(self.values, self.given[total.field], self.factors, strict=True):
            text, standard = f"{u.amount}{scale}", total.field == "u" or k == 1
            own = {"u": text} if standard else {"U": text, "k": f"{k:g}"}
            written.append({"value": str(x.amount)} | own)
        return written

    def references(self) -> dict[str, Reading]:
        """Return each result's own reference value, and its standard uncertainty if given."""
        column = self.columns["reference"]
        own = self.cells.read("reference", self.cells.uncertainty, MISSING)
        pairs = zip(own, self.units, strict=True)
        other = [unit and not same_unit(x.suffix or column.unit or unit, unit) for x, unit in pairs]
        self.cells.refuse(other, "reference", "is not in the unit of its value")
        found = {"reference": Reading(_floats(own), self.cells.name("reference"))}
        self.used.add("reference")
        for field in [field for field in REFERENCES[1:] if field in self.columns][:1]:
            column = self.columns[field]
            numbers, words = self._absolute(field, self._numbers(field), own)
            if field == "U_reference":
                if not (k := column.k or self.k):
                    fault = "needs its k, such as '(k=2)', in its header"
                    raise ReadError(f"Column {column.title} {fault}.")
                numbers, words = numbers / k, f"{words} divided by {k:g}"
            found["u_reference"] = Reading(numbers, words)
        return found

    def _correlated(self, u: Reading) -> Reading:
        """Return u·√r, the part that is common to all of a laboratory's results."""

        def parse(text: str) -> float:
            r = math.nan if text in (*BLANK, "-") else self.cells.plain(text)
            if r < 0 or r > 1:
                raise CellError("is not a correlation from 0 to 1")
            return r

        self.used.add("r")
        r = pd.Series(self.cells.read("r", parse, math.nan))
        # One r holds for a pair of results, so it need only be written once.
        once = r.groupby(list(map(self.table.label, self.cells.rows))).transform("first")
        words = f"u times the square root of the correlation in {self.cells.name('r')}"
        return Reading(u.numbers * np.sqrt(r.fillna(once).fillna(0.0).to_numpy()), words)

    def _counts(self, needed: bool) -> Reading:
        def parse(text: str) -> float:
            return self.cells.count(text) if needed or text not in BLANK else math.nan

        self.used.add("n")
        return Reading(np.array(self.cells.read("n", parse, math.nan)), self.cells.name("n"))

    def _total(self, field: str) -> Reading:
        column = self.columns[field]
        self.given[field] = self._numbers(field)
        given = self._absolute(field, self.given[field])
        if field in ("u", "variance"):
            self._require_standard(column)
            note = ", as a standard uncertainty" if column.inline else ""
            return Reading(given.numbers, given.words + note)
        subject = "The uncertainty in column" if column.inline else "Column"
        kind = "is an expanded uncertainty" if field == "U" else "may be standard or expanded"
        return self._divide(given, column, f"{subject} {column.title} {kind}")

    def _has_factor(self, column: Column) -> bool:
        return self.k is not None or column.k is not None or "k" in self.columns

    def _require_standard(self, column: Column) -> None:
        if column.k not in (None, 1):
            raise ReadError(
                f"Column {column.title} is taken as a standard uncertainty, but its header says "
                f"k = {column.k:g}.",
                column.taken_as("U", "It is the expanded uncertainty"),
            )

    def _divide(self, given: Reading, column: Column, doubt: str) -> Reading:
        if not self._has_factor(column):
            likely = [c for c in self.table.open_columns() if self._like_factors(c)]
            raise ReadError(
                f"{doubt}, and the file gives no coverage factor. A column 'k', or '(k=2)' in "
                "the header, would settle it.",
                answer("It was expanded with k = 2", k=2),
                answer("It is a standard uncertainty", k=1),
                *(c.taken_as("k", f"The factors are in column {c.title}") for c in likely[:2]),
                columns=[column],
            )
        if column.k == 0:
            message = f"The coverage factor in {column.title} must be positive."
            raise ReadError(message, columns=[column])
        if column.k and self.k and column.k != self.k:
            message = f"Column {column.title} says k = {column.k:g}, against the given {self.k:g}."
            raise ReadError(message, _NO_OPTION, columns=[column])
        self.divided = True
        factors = self._factors(column)
        self.factors = factors.numbers
        self._question_factors(column)
        return Reading(given.numbers / self.factors, f"{given.words} divided by {factors.words}")

    def _question_factors(self, column: Column) -> None:
        """Question a k of 95 or 0.95, which is more likely the coverage probability."""
        table, odd = self.table, (self.factors < 1) | (self.factors > WIDEST_FACTOR)
        places = [i for i in np.flatnonzero(odd) if not table.settles(table.rows[i].number)]
        if rows := [table.rows[i] for i in places]:
            table.doubt(
                f"Divided column {column.title} by k = {self.factors[places[0]]:g} in "
                f"{table.name(rows)}, although no distribution gives that factor for 95 %. If it "
                "is a coverage probability, write the factor in its place.",
                row_answer("It is the factor", "keep", rows),
            )

    def _factors(self, column: Column) -> Reading:
        fixed = column.k or self.k
        if fixed and "k" not in self.columns:
            return Reading(np.full(len(self.values), fixed), f"{fixed:g}")

        def parse(text: str) -> float:
            return (fixed or math.nan) if NO_RESULT.fullmatch(text) else self.cells.factor(text)

        self.used.add("k")
        factors = self.cells.read("k", parse, fixed or 1.0)
        words = self.cells.name("k")
        stated = np.isfinite(_floats(self.given[column.field]))
        self.cells.refuse(np.isnan(factors) & stated, "k", "is empty")
        if fixed and any(map(NO_RESULT.fullmatch, self.cells.texts("k"))):
            words += f", or by {fixed:g} where that is blank"
        elif fixed and (other := next((k for k in factors if k != fixed), None)):
            origin = f"the header {column.title}" if column.k else f"the {fixed:g} that was given"
            raise ReadError(
                f"The file's {self.cells.name('k')} has {other:g}, against {origin}.",
                None if column.k else _NO_OPTION,
                self.columns["k"].ignored(f"The factor is {fixed:g} for all"),
                columns=[column, self.columns["k"]],
            )
        return Reading(np.array(factors), words)

    def _like_factors(self, column: Column) -> bool:
        return all(re.fullmatch(r"[1-4](?:[.,]\d+)?", t) for t in self.table.texts(column))

    def _numbers(self, field: str, blanks: bool = False) -> list[Number]:
        column, raw = self.columns[field], self.table.options.raw
        signed = field in TOTALS[:3] or field.startswith("shared_")

        def parse(text: str) -> Number:
            if raw and column.inline and self.cells.measurement(text).spread is None:
                return MISSING
            if (blanks and text in BLANK) or (raw and NO_RESULT.fullmatch(text)):
                return MISSING
            if column.inline:
                last_digits = not (column.relative or is_bare_part(column.unit))
                spread = parse_number(text, self.cells.mark, last_digits).spread
                if spread is None:
                    raise CellError("has no uncertainty, unlike other rows")
                return spread
            number = self.cells.uncertainty(text)
            # Squaring a component would hide its sign from the estimators' checks.
            if number.amount < 0 and not signed:
                raise CellError("is negative")
            return number

        return refuse_stray_units(self.cells, field, self.cells.read(field, parse, MISSING))

    def _component(self, field: str, blanks: bool = False) -> Reading:
        self._require_standard(self.columns[field])
        return self._absolute(field, self._numbers(field, blanks))

    def _shared(self, field: str, whole: str) -> Reading:
        """Read a signed part of u. Without a unit of its own, it is in that of the whole."""
        column, numbers = self.columns[field], self._numbers(field, blanks=True)
        silent = not (column.unit or column.absolute or any(n.suffix for n in numbers))
        if silent and whole in self.relative:
            self.columns[field] = replace(column, unit=self.relative[whole], relative=True)
            if not column.relative:
                question_scale(
                    self.table.account, column, f"relative, like {self.cells.name(whole)}"
                )
        given = self._absolute(field, numbers)
        if column.k:
            given = Reading(given.numbers / column.k, f"{given.words} divided by {column.k:g}")
        elif self.divided and whole != "u":
            given = given._replace(words=f"{given.words}, as a standard uncertainty")
        blank = np.array([number is MISSING for number in numbers])
        return given._replace(numbers=np.where(blank, 0.0, given.numbers))

    def _absolute(
        self, field: str, numbers: Sequence[Number], of: Sequence[Number] = ()
    ) -> Reading:
        """Express a column in the unit of the values."""
        self.used.add(field)
        column, words = self.columns[field], self.cells.name(field)
        unit = self._unit(field, numbers)
        amounts, x = _floats(numbers), _floats(of or self.values)
        if column.inline:
            words = f"the uncertainty written in {words}"
        if field in _SQUARES:
            amounts, words = np.sqrt(amounts), f"the square root of {words}"
            unit = re.sub(r"\^2|²|[()]", "", unit)
        if unit == "*":
            self._check_own_units(field, numbers)
            return Reading(amounts, words)
        if field in TOTALS and "measurand" not in self.columns:
            column = weigh_scatter(column, unit, self.units[0], x, amounts, self.table.account)
        powers = {other: relative_power(column, unit, other) for other in dict.fromkeys(self.units)}
        if set(powers.values()) != {None}:
            self.relative[field] = unit
            return _of_values(column, unit, set(powers.values()), Reading(amounts, words), x)
        if is_bare_part(unit) or (unit and not any(powers)):
            words += ", in the unit of the values"
        return Reading(amounts, words)

    def _unit(self, field: str, numbers: Sequence[Number]) -> str:
        """Return the one unit of a column, from its header or its cells, or * for several."""
        header = self.columns[field].unit
        units = dict.fromkeys(n.suffix or header for n in numbers if n is not MISSING)
        if len({spelling(unit) for unit in [*units, *filter(None, [header])]}) < 2:
            return next(iter(units), header)
        if not header and not any(map(is_bare_part, units.keys() - set(self.units))):
            return "*"
        found = listing([quote(unit) if unit else "none" for unit in {header: None} | units])
        message = f"The units differ within {self.cells.name(field)}: {found}."
        raise ReadError(message, columns=[self.columns[field]])

    def _check_own_units(self, field: str, numbers: Sequence[Number]) -> None:
        """Check cells that each carry a unit against their own values."""
        pairs = zip(numbers, self.units, strict=True)
        other = [u.suffix and spelling(u.suffix) != spelling(unit) for u, unit in pairs]
        self.cells.refuse(other, field, "is not in the unit of its value")

    def _combine(self, found: dict[str, Reading]) -> Reading:
        spread = "sd" if "sd" in self.columns else "sample_variance"
        if "type_a" in self.columns:
            type_a = self._component("type_a")
        elif "n" in found:
            sd = self._component(spread)
            words = f"{sd.words} divided by the square root of {found['n'].words}"
            type_a = Reading(sd.numbers / np.sqrt(found["n"].numbers), words)
        else:
            column, table = self.columns[spread], self.table
            counts = [c for c in table.open_columns() if all(map(str.isdigit, table.texts(c)))]
            raise ReadError(
                f"Column {column.title} is a standard deviation, which needs a column 'n'.",
                column.taken_as("u", "It is already the uncertainty of the value"),
                *(c.taken_as("n", f"Column {c.title} counts the replicates") for c in counts[:3]),
                columns=[column],
            )
        if "type_b" not in found:
            return type_a
        words = f"{type_a.words} and {found['type_b'].words} added in quadrature"
        return Reading(np.hypot(type_a.numbers, found["type_b"].numbers), words)

    def _split_total(self, found: dict[str, Reading]) -> None:
        """Beside a total, type_a implies type_b, or else can be checked against it."""
        u, type_a = found["u"], self._component("type_a")
        if "type_b" in found:
            total = np.hypot(type_a.numbers, found["type_b"].numbers)
            words = "the Type A and Type B parts added in quadrature"
            self._compare(u, Reading(total, words), self.columns["type_a"])
            return
        self.cells.refuse(type_a.numbers > u.numbers, "type_a", "is above the combined uncertainty")
        rest = u.numbers * np.sqrt(1 - (type_a.numbers / u.numbers) ** 2)
        found["type_b"] = Reading(rest, f"what {type_a.words} leaves of u, in quadrature")

    def _cross_check(self, u: Reading) -> None:
        """Compare u with U / k where a file has both. Faults in the spare columns are harmless."""
        if not {"u", "U"} <= self.columns.keys() or not self._has_factor(self.columns["U"]):
            return
        faults = dict(self.cells.faults)
        try:
            other = self._total("U")
            other.numbers[[row.number in self.cells.faults for row in self.cells.rows]] = math.nan
            self._compare(u, other, self.columns["U"])
            self.table.note(f"Used {other.words} only as a check on {u.words}.")
        except ReadError as error:
            self.divided = True
            self.table.note(f"Could not check u against U: {error.doubt.message}")
        self.cells.faults = faults

    def _compare(self, u: Reading, other: Reading, source: Column) -> None:
        total = self.table.total() or source
        # Two numbers rounded to two digits can differ by a tenth, and with one digit by more.
        slack = np.maximum(0.1, [rounding(t) for t in self.table.texts(total)])
        apart = np.flatnonzero(np.abs(u.numbers - other.numbers) > slack * np.abs(u.numbers))
        if apart.size and not (total.chosen and source.field == "U"):
            rows = [self.cells.rows[position] for position in apart]
            self.table.doubt(
                f"Check {self.table.name(rows)}: {u.words.rstrip(',')}, which was used, is "
                f"more than 10 % away from {other.words.rstrip(',')}.",
                source.ignored(f"Column {total.title} is right"),
                total.ignored("The other is right"),
                rows=rows,
            )


def _floats(numbers: Sequence[Number]) -> Floats:
    return np.array([float(number.amount) for number in numbers])


def _of_values(
    column: Column, unit: str, powers: set[int | None], given: Reading, x: Floats
) -> Reading:
    """Turn a relative uncertainty into an absolute one: 2 % of 50 g is 1 g."""
    if None in powers:
        raise ReadError(
            f"Column {column.title} could be relative or absolute, since only some values are "
            f"in {quote(unit)}.",
            *scale_answers(column)[:1],
            columns=[column],
        )
    (amounts, words), power = given, powers.pop() or 0
    if not unit and (amounts >= 1).any():
        raise ReadError(
            f"The relative uncertainties in {words} reach {np.nanmax(amounts):g}, so they "
            "are hardly plain fractions. Put their unit in the header: (%), (ppm) or (1).",
            columns=[column],
        )
    scale = f"in {unit}" if power else "as a fraction"
    return Reading(amounts * np.abs(x) / 10.0**-power, f"{words}, {scale} of the value,")


def rounding(text: str) -> float:
    """Return how far rounding may have moved a number, as a part of it. 1 and 20 may be exact."""
    digits = re.fullmatch(r"±? ?0[.,]0*([1-9]\d{0,15})", text)
    return 0.5 / int(digits[1]) if digits else 0.0


def refuse_stray_units(cells: Cells, field: str, numbers: list[Number]) -> list[Number]:
    """Refuse a unit that only a few cells carry, where nothing else states one."""
    stray = [bool(number.suffix) and not is_bare_part(number.suffix) for number in numbers]
    stated = cells.columns[field].unit or cells.columns["value"].unit or "unit" in cells.columns
    if stated or 2 * sum(stray) > sum(number is not MISSING for number in numbers):
        return numbers
    cells.refuse(stray, field, "has a unit, unlike other rows")
    return [MISSING if odd else number for number, odd in zip(numbers, stray, strict=True)]
