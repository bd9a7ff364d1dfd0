"""Work out a column mapping over a batch of rows: typed values, and a fault for each bad cell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.matching import absent_names, wide_columns
from pavecast.ingest.extracts.sheet import Batch, where
from pavecast.ingest.raw import codes
from pavecast.ingest.raw.conventions import Contents
from pavecast.ingest.raw.parsing import ARROW_TYPES, Texts, parse
from pavecast.ingest.raw.targets import Target
from pavecast_contracts.mapping import ColumnMapping, Conditions
from pavecast_contracts.units import conversion, units_like

SOUND = -1

# What a ratio of lengths or of counts is multiplied by, to be in its column's unit.
_RATIO_UNITS = {"%": 100, "m/km": 1000}


class Fault(NamedTuple):
    """Why a cell gives no value. An excused fault lies with the export, and not with the cell."""

    header: str
    value: str
    reason: str
    excused: bool = False


@dataclass(frozen=True)
class Values:
    """A column's values. For each row, `faults` is SOUND or a position in `Evaluator.faults`."""

    data: pa.Array
    faults: np.ndarray


@dataclass
class Evaluator:
    """Evaluates mappings on one batch, for one `year` of any wide columns."""

    contents: Contents
    batch: Batch
    lookups: Mapping[str, pa.Table]
    year: int | None = None
    faults: list[Fault] = field(default_factory=list)

    def column(self, cases: list[ColumnMapping], target: Target) -> Values:
        """For each row, the first case that applies and gives a value or a fault."""
        rows = len(self.batch.lines)
        data, faults = pa.nulls(rows, ARROW_TYPES[target.type]), np.full(rows, SOUND)
        undecided = np.ones(rows, dtype=bool)

        for case in cases:
            if not undecided.any() or absent_names(self.contents.feed.sheet, case):
                continue
            applies = undecided & self.meets(case.where)
            if not applies.any():
                continue
            values = self._case(case, target)
            decides = applies & (np.asarray(values.data.is_valid()) | (values.faults != SOUND))
            data = values.data if decides.all() else pc.if_else(decides, values.data, data)
            faults = np.where(decides, values.faults, faults)
            undecided &= ~decides

        return Values(data, faults)

    def meets(self, conditions: Conditions) -> np.ndarray:
        """Whether each row meets all the conditions."""
        met = np.ones(len(self.batch.lines), dtype=bool)
        for name, condition in conditions.items():
            texts = self.texts([name])
            mark = partial(self.contents.decimal_mark, texts.index)
            met &= where(texts.cells, codes.satisfies(texts.cells.dictionary, condition, mark))
        return met

    def texts(self, names: list[str]) -> Texts:
        """The cells under the first of these names that the sheet has, or else blanks."""
        sheet = self.contents.feed.sheet
        for name in names:
            if name == "{year}":
                return self._constant("year", str(self.year or self._year_in_name()))
            if name in ("{file}", "{sheet}"):
                return self._constant(name, sheet.file.name if name == "{file}" else sheet.name)

            is_wide = "{year}" in name
            index = wide_columns(sheet, name).get(self.year or 0) if is_wide else sheet.find(name)
            if index is not None:
                return Texts(self.batch.cells[index], sheet.header.names[index], index)

        return self._constant(names[0], "")

    def _case(self, case: ColumnMapping, target: Target) -> Values:
        if target.type in ("DOUBLE", "INTEGER"):
            return self._number(case, target)

        texts, inherited = self._origin(case)
        values = self._parsed(texts, case, target)
        return Values(values.data, _first(inherited, values.faults))

    def _origin(self, case: ColumnMapping) -> tuple[Texts, np.ndarray]:
        sound = np.full(len(self.batch.lines), SOUND)
        if case.value is not None:
            return self._constant("", codes.spelt(case.value)), sound
        if case.join is None:
            return self.texts(case.from_ or []), sound

        parts = [self.column(cases, Target(is_key=True)) for cases in case.join]
        filled = [
            pc.fill_null(part.data, "") if any(nested.optional for nested in cases) else part.data
            for part, cases in zip(parts, case.join, strict=True)
        ]
        joined = pc.fill_null(pc.binary_join_element_wise(*filled, case.separator), "")
        texts = Texts(joined.dictionary_encode(), _headers(case))
        return texts, _first(*(part.faults for part in parts))

    def _parsed(
        self, texts: Texts, case: ColumnMapping, target: Target, unit: str | None = None
    ) -> Values:
        values, reasons = parse(texts, case, target, self.contents, self.lookups, unit)
        excused = bool(case.lookup) and case.lookup not in self.lookups

        positions = np.full(len(values), SOUND)
        for index, reason in reasons.items():
            positions[index] = len(self.faults)
            text = texts.cells.dictionary[index].as_py()
            self.faults.append(Fault(texts.header, text, reason, excused))

        indices = texts.cells.indices
        return Values(values.take(indices), positions[indices.to_numpy()])

    def _number(self, case: ColumnMapping, target: Target) -> Values:
        wanted = _base_unit(case) if case.per else target.unit or case.unit

        texts = None
        if case.sum:
            inherited = {"unit": case.unit, "us_unit": case.us_unit, "missing": case.missing}
            terms = [
                self.column(
                    [_inheriting(term, inherited) for term in cases], Target("DOUBLE", wanted)
                )
                for cases in case.sum
            ]
            numbers = np.sum([_floats(term.data) for term in terms], axis=0)
            faults = _first(*(term.faults for term in terms))
        else:
            texts, faults = self._origin(case)
            unit = self._unit_of(texts, case, wanted)
            values = self._parsed(texts, case, target, unit)
            factor, shift = conversion(unit, wanted) if unit and wanted else (1, 0)
            numbers, faults = _floats(values.data) * factor + shift, _first(faults, values.faults)

        if case.per:
            below = self.column(case.per, Target("DOUBLE", _base_unit(case.per[0])))
            divisors = _floats(below.data)
            is_zero = (divisors == 0) & ~np.isnan(numbers)
            zero = self._fault_at(is_zero, Fault(_headers(case.per[0]), "0", "cannot divide by 0"))
            numbers = numbers / np.where(divisors == 0, np.nan, divisors)
            numbers *= _RATIO_UNITS.get(target.unit or "", 1)
            faults = _first(faults, below.faults, zero)

        numbers = numbers * case.scale + case.offset
        if case.at_most is not None:
            numbers = np.minimum(numbers, case.at_most)
        if target.limits:
            # Conversion leaves specks in the last digits, which would push 100% past its limit.
            numbers = np.round(numbers, 9)
            faults = _first(faults, self._beyond_limits(numbers, texts, case, target))

        data = pa.array(numbers + 0.0, mask=np.isnan(numbers) | (faults != SOUND))
        return Values(data.cast(ARROW_TYPES[target.type], safe=False), faults)

    def _unit_of(self, texts: Texts, case: ColumnMapping, wanted: str | None) -> str | None:
        """The mapping's unit for these cells, or the one that the file itself states."""
        sheet = self.contents.feed.sheet
        mapped = case.us_unit if case.us_unit and self.contents.us_units else case.unit
        stated = sheet.header.units.get(texts.index) if texts.index is not None else None

        is_rescaled = not mapped and (case.scale != 1 or case.offset != 0)
        if not stated or not wanted or stated not in units_like(wanted) or is_rescaled:
            return mapped or wanted
        if mapped and mapped != stated and not case.us_unit:
            raise ExtractError(
                f"{sheet.label} says that column {texts.header} is in {stated}, and the mapping "
                f"says {mapped}. Correct `unit`, or the file."
            )
        return stated

    def _beyond_limits(
        self, numbers: np.ndarray, texts: Texts | None, case: ColumnMapping, target: Target
    ) -> np.ndarray:
        low, high = target.limits or (-np.inf, np.inf)
        reason = f"outside {low:g} to {high:g} {target.unit or ''}".strip()
        rows = np.flatnonzero((numbers < low) | (numbers > high))
        if target.numbers:
            reason = f"not one of the classes {', '.join(f'{each:g}' for each in target.numbers)}"
            rows = np.flatnonzero(~np.isin(numbers, target.numbers) & ~np.isnan(numbers))
        _, first, inverse = np.unique(numbers[rows], return_index=True, return_inverse=True)

        faults = np.full(len(numbers), SOUND)
        faults[rows] = len(self.faults) + inverse
        for row in rows[first].tolist():
            text = texts.cells[row].as_py() if texts else f"{numbers[row]:g}"
            self.faults.append(Fault(texts.header if texts else _headers(case), text, reason))
        return faults

    def _fault_at(self, rows: np.ndarray, fault: Fault) -> np.ndarray:
        self.faults.append(fault)
        return np.where(rows, len(self.faults) - 1, SOUND)

    def _constant(self, header: str, text: str | None) -> Texts:
        indices = np.zeros(len(self.batch.lines), dtype=np.int32)
        return Texts(pa.DictionaryArray.from_arrays(indices, [text or ""]), header)

    def _year_in_name(self) -> str:
        sheet = self.contents.feed.sheet
        if year := sheet.year_in_name:
            return str(year)
        raise ExtractError(
            f"{sheet.label} needs exactly one year in its name, as in ratings_2023.csv, because "
            'its rows have none. Rename it, or pick the year with `from = "{file}"` and `pattern`.'
        )


def _first(*faults: np.ndarray) -> np.ndarray:
    """For each row, the first of several faults."""
    first = faults[0]
    for later in faults[1:]:
        if later.max() != SOUND:
            first = np.where(first == SOUND, later, first)
    return first


def _floats(data: pa.Array) -> np.ndarray:
    return data.to_numpy(zero_copy_only=False)


def _base_unit(case: ColumnMapping) -> str | None:
    """The two sides of a ratio meet in metres or square metres."""
    alike = units_like(case.unit) if case.unit else []
    return next((unit for unit in ("m", "m2") if unit in alike), case.unit)


def _inheriting(term: ColumnMapping, inherited: Mapping[str, object]) -> ColumnMapping:
    unset = {key: value for key, value in inherited.items() if not getattr(term, key)}
    return term.model_copy(update=unset)


def _headers(case: ColumnMapping) -> str:
    return " + ".join(nested.from_[0] for nested in case.walk() if nested.from_)
