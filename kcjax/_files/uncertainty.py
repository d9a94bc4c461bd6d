"""Get each row's standard uncertainty from whichever columns the file has."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcjax._files.cells import MISSING, Cells
from kcjax._files.conversions import expanded_to_standard
from kcjax._files.headings import TOTALS, Column
from kcjax._files.messages import ReadError, column_option, listing, option, quote
from kcjax._files.notation import CellError, Number
from kcjax._files.units import relative_power, spelling

Floats = NDArray[np.float64]


class Reading(NamedTuple):
    """A column of numbers, and in words how it was obtained."""

    numbers: Floats
    words: str


class Uncertainties:
    """The uncertainty columns of a table, made absolute and standard."""

    def __init__(self, cells: Cells, values: list[Number], units: list[str], k: float | None):
        self.cells, self.columns = cells, cells.columns
        self.values, self.units, self.k = values, units, k
        self.used = {"value"}
        self.divided = False

    def read(self) -> dict[str, Reading]:
        """Return u, type_b and n, as far as the file gives them. Replicates have no u."""
        totals = [field for field in TOTALS if field in self.columns]
        if any(number.spread for number in self.values):
            totals.append("value")
        found = {}
        if totals:
            found["u"] = self._total(totals[0])
            self._cross_check(found["u"], totals)
        if "value" in totals[1:]:
            self.cells.notes.append(
                f"Used {found['u'].words}, not the uncertainties in {self.cells.name('value')}."
            )
        replicates = not totals and not {"type_a", "sd"} & self.columns.keys()
        if "type_b" in self.columns:
            found["type_b"] = self._component("type_b", blanks=replicates)
        if "n" in self.columns and not replicates:
            needed = not totals and "type_a" not in self.columns
            counts = self.cells.read(
                "n", lambda text: self.cells.count(text) if text or needed else math.nan, math.nan
            )
            found["n"] = Reading(np.array(counts), self.cells.name("n"))
            self.used.add("n")
        if totals and "type_a" in self.columns:
            self._split_total(found)
        elif not totals and not replicates:
            found["u"] = self._combine(found)

        if self.k not in (None, 1) and not self.divided:
            raise ReadError(
                f"A coverage factor of {self.k:g} was given, but the file has no expanded "
                f"uncertainty to divide. Leave out --k (k= in Python), or name the expanded "
                f"column with {column_option('U')}."
            )
        return found

    def _total(self, field: str) -> Reading:
        column = self.columns[field]
        if field != "value":
            given = self._absolute(field, self._numbers(field))
            if field == "u":
                self._require_standard(column)
                return given
            kind = "is an expanded uncertainty" if field == "U" else "may be standard or expanded"
            return self._divide(given, column, f"Column {quote(column.header)} {kind}")

        for position, number in enumerate(self.values):
            if number.spread is None:
                self.cells.refuse(position, "value", "has no uncertainty, unlike other rows")
        given = self._absolute(field, [number.spread or MISSING for number in self.values])
        given = given._replace(words=f"the uncertainty written in {given.words}")
        forms = {number.plus_minus for number in self.values if number.spread}
        if len(forms) > 1 and self.k != 1 and not column.standard_pair:
            raise ReadError(
                f"Column {quote(column.header)} mixes 1.23(4) with 1.23 ± 0.04. Use one form, "
                f"or if both are standard uncertainties give {option('k', 1)}."
            )
        # Digits in brackets are a standard uncertainty (GUM 7.2.2), unless a k says otherwise.
        bracketed = forms == {False} and not self._has_factor(column)
        if bracketed or (column.standard_pair and column.k is None):
            return given._replace(words=f"{given.words}, as a standard uncertainty")
        doubt = f"The ± in {self.cells.name(field)} may be standard or expanded"
        return self._divide(given, column, doubt)

    def _has_factor(self, column: Column) -> bool:
        return self.k is not None or column.k is not None or "k" in self.columns

    def _require_standard(self, column: Column) -> None:
        if column.k not in (None, 1):
            raise ReadError(
                f"Column {quote(column.header)} is taken as a standard uncertainty, but its "
                f"header says k = {column.k:g}. If it is the expanded uncertainty, give "
                f"{column_option('U', column.header)}."
            )

    def _divide(self, given: Reading, column: Column, doubt: str) -> Reading:
        if not self._has_factor(column):
            raise ReadError(
                f"{doubt}, and the file gives no coverage factor. Give {option('k', 2)} if it "
                f"was expanded with k = 2, or {option('k', 1)} if it is a standard uncertainty. "
                "A column 'k', or '(k=2)' in the header, also settles it."
            )
        if column.k == 0:
            raise ReadError(f"The coverage factor in {quote(column.header)} must be positive.")
        if column.k and self.k and column.k != self.k:
            raise ReadError(
                f"Column {quote(column.header)} says k = {column.k:g}, against "
                f"{option('k', self.k)}. Leave out the option, or correct the header."
            )
        self.divided = True
        fixed = column.k or self.k
        if fixed and "k" not in self.columns:
            words = f"{given.words} divided by {fixed:g}"
            return Reading(expanded_to_standard(given.numbers, fixed), words)

        self.used.add("k")
        factors = self.cells.read(
            "k", lambda text: fixed if fixed and not text else self.cells.factor(text), fixed or 1.0
        )
        words = f"{given.words} divided by {self.cells.name('k')}"
        if fixed and not all(self.cells.texts("k")):
            words += f", or by {fixed:g} where that is blank"
        elif fixed and (other := next((k for k in factors if k != fixed), None)):
            origin = f"the header {quote(column.header)}" if column.k else option("k", fixed)
            raise ReadError(f"The file's {self.cells.name('k')} has {other:g}, against {origin}.")
        return Reading(expanded_to_standard(given.numbers, factors), words)

    def _numbers(self, field: str, blanks: bool = False) -> list[Number]:
        def parse(text: str) -> Number:
            if blanks and not text:
                return MISSING
            number = self.cells.uncertainty(text)
            # Squaring a component would hide its sign from the estimators' checks.
            if number.amount < 0 and field not in TOTALS:
                raise CellError("is negative")
            return number

        return self.cells.read(field, parse, MISSING)

    def _component(self, field: str, blanks: bool = False) -> Reading:
        self._require_standard(self.columns[field])
        return self._absolute(field, self._numbers(field, blanks))

    def _absolute(self, field: str, numbers: Sequence[Number]) -> Reading:
        """Express a column in the unit of the values."""
        self.used.add(field)
        column, words = self.columns[field], self.cells.name(field)
        unit = self._unit(field, numbers)
        if field == "value":
            column = Column(column.header, field="u")
        powers = {other: relative_power(column, unit, other) for other in dict.fromkeys(self.units)}
        amounts = np.array([float(number.amount) for number in numbers])
        if set(powers.values()) == {None}:
            if spelling(unit) in ("%", "ppm", "ppb", "‰") or (unit and not any(powers)):
                words += ", in the unit of the values"
            return Reading(amounts, words)
        if None in powers.values():
            raise ReadError(
                f"The {words} could be relative or absolute, since only some values are in "
                f"{quote(unit)}. If it is relative, head it 'u_rel ({unit})'."
            )
        if not unit and (amounts >= 1).any():
            raise ReadError(
                f"The relative uncertainties in {words} reach {np.nanmax(amounts):g}, so they "
                "are hardly plain fractions. Put their unit in the header: (%), (ppm) or (1)."
            )
        [power] = {power for power in powers.values() if power is not None}
        sizes = np.abs([float(number.amount) for number in self.values])
        scale = f"in {unit}" if power else "as a fraction"
        return Reading(amounts * sizes / 10.0**-power, f"{words}, {scale} of the value,")

    def _unit(self, field: str, numbers: Sequence[Number]) -> str:
        """Return the one unit of a column, from its header or its cells."""
        header = "" if field == "value" else self.columns[field].unit
        units = dict.fromkeys(n.suffix or header for n in numbers if n is not MISSING)
        if len({spelling(unit) for unit in [*units, *filter(None, [header])]}) > 1:
            found = listing([quote(unit) if unit else "none" for unit in {header: None} | units])
            raise ReadError(f"The units differ within {self.cells.name(field)}: {found}.")
        return next(iter(units), header)

    def _combine(self, found: dict[str, Reading]) -> Reading:
        if "type_a" in self.columns:
            type_a = self._component("type_a")
        elif "n" in found:
            sd = self._component("sd")
            words = f"{sd.words} divided by the square root of {found['n'].words}"
            type_a = Reading(sd.numbers / np.sqrt(found["n"].numbers), words)
        else:
            header = self.columns["sd"].header
            raise ReadError(
                f"Column {quote(header)} is a standard deviation, which needs a column 'n'. If it "
                f"is already the uncertainty of the value, give {column_option('u', header)}."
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
            self._compare(u, Reading(total, "the Type A and Type B parts added in quadrature"))
            return
        for position in np.flatnonzero(type_a.numbers > u.numbers):
            self.cells.refuse(int(position), "type_a", "is above the combined uncertainty")
        rest = u.numbers * np.sqrt(1 - (type_a.numbers / u.numbers) ** 2)
        found["type_b"] = Reading(rest, f"what {type_a.words} leaves of u, in quadrature")

    def _cross_check(self, u: Reading, totals: list[str]) -> None:
        """Compare u with U / k where a file has both. Faults in the spare columns are harmless."""
        if totals[:2] != ["u", "U"] or not self._has_factor(self.columns["U"]):
            return
        faults = dict(self.cells.faults)
        try:
            other = self._total("U")
            for position, row in enumerate(self.cells.rows):
                if row.number in self.cells.faults:
                    other.numbers[position] = math.nan
            self._compare(u, other)
            self.cells.notes.append(f"Used {other.words} only as a check on {u.words}.")
        except ReadError as error:
            self.divided = True
            self.cells.notes.append(f"Could not check u against U: {error}")
        self.cells.faults = faults

    def _compare(self, u: Reading, other: Reading) -> None:
        # Two numbers rounded to two digits can differ by a tenth.
        apart = np.flatnonzero(np.abs(u.numbers - other.numbers) > 0.1 * np.abs(u.numbers))
        if apart.size:
            rows = listing([str(self.cells.rows[position].number) for position in apart])
            self.cells.notes.append(
                f"Check row {rows}: {u.words}, which was used, is more than 10 % away from "
                f"{other.words}."
            )
