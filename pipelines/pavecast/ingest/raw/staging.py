"""Map each sheet's rows into a staging table, or else into the ledger with a reason.

Beside the mapped columns, a staged row has `_record` (unique), `_file`, `_line`, `_entry` (of the
mapping), `_rank` (the highest of an entry's repeats wins), `_part` (a layer or month), `_event`
(its `fallback_key`) and `_weight` (in a mean of repeats).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pavecast.base.warehouse import identifier
from pavecast.ingest.extracts.sheet import Batch, as_text, where
from pavecast.ingest.raw import codes
from pavecast.ingest.raw.cells import SOUND, Evaluator, Fault, Values
from pavecast.ingest.raw.conventions import Contents
from pavecast.ingest.raw.ledger import DONE_WITHOUT, Ledger
from pavecast.ingest.raw.targets import Target
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.mapping import ColumnMapping, Conditions, TableMapping
from pavecast_contracts.tables import TABLES

BOOKKEEPING = {
    "_record": "BIGINT",
    "_file": "file_label",
    "_line": "BIGINT",
    "_entry": "INTEGER",
    "_rank": "DOUBLE",
    "_part": "VARCHAR",
    "_event": "VARCHAR",
    "_weight": "DOUBLE",
}
# The staged column that holds the precision of each date.
_PRECISIONS = {
    "sections": {"constructed_date": "date_precision"},
    "surveys": {"survey_date": "date_precision", "constructed_date": "_constructed_precision"},
    "works": {"work_date": "date_precision"},
}
_LOCATION = ("route", "begin_km", "end_km")
_LONGEST_VALUE = 200


@dataclass
class Stage:
    """The staging table of one input table or lookup."""

    table: str
    entries: Sequence[TableMapping]
    targets: dict[str, Target]
    ledger: Ledger
    lookups: Mapping[str, pa.Table]
    records: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        types = BOOKKEEPING | {name: target.type for name, target in self.targets.items()}
        types |= dict.fromkeys(self._precisions().values(), "VARCHAR")
        columns = ", ".join(f"{identifier(name)} {kind}" for name, kind in types.items())
        self.ledger.db.execute(f"CREATE OR REPLACE TABLE {self._name} ({columns})")

    @property
    def _name(self) -> str:
        return identifier(f"staged_{self.table}")

    def add(self, contents: Contents) -> None:
        """Stage one sheet. A row of wide columns, or with a list, counts once for each record."""
        self.ledger.read[self.table, contents.feed.sheet.label] += 0
        for batch in _records(contents, self.lookups):
            years: dict[int, list[int]] = contents.feed.wide()
            for year in years or [None]:
                rows = _Rows(self, Evaluator(contents, batch, self.lookups, year))
                rows.filter(years.get(year or 0, []))
                self._insert(rows, rows.evaluate())

    def _precisions(self) -> dict[str, str]:
        precisions = _PRECISIONS.get(self.table, {})
        return {date: column for date, column in precisions.items() if date in self.targets}

    def _insert(self, rows: _Rows, values: dict[str, Values]) -> None:
        evaluator, entry = rows.evaluator, rows.entry
        columns = {"_line": pa.array(evaluator.batch.lines)}
        for name, value in values.items():
            is_date = pa.types.is_struct(value.data.type)
            columns[name] = pc.struct_field(value.data, "date") if is_date else value.data
        for date, column in self._precisions().items():
            columns[column] = pc.struct_field(values[date].data, "precision")

        if header := entry.prefer_highest or entry.prefer_lowest:
            columns["_rank"] = pc.multiply(rows.rank(header), 1 if entry.prefer_highest else -1)
        if entry.parts:
            first, *more = map(rows.keys_in, entry.parts)
            columns["_part"] = pc.binary_join_element_wise(first, *more, "\n") if more else first
        if entry.fallback_key:
            events = rows.keys_in(entry.fallback_key)
            columns["_event"] = pc.if_else(pc.equal(events, ""), None, events)

        staged = pa.table(columns).filter(rows.open)
        staged = staged.append_column("_record", pa.array(self.records + np.arange(len(staged))))
        self.records += len(staged)

        db = self.ledger.db
        db.connection.register("_rows", staged)
        db.execute(
            f"INSERT INTO {self._name} BY NAME "
            "SELECT *, ?::file_label AS _file, ? AS _entry, 1 AS _weight FROM _rows",
            [rows.file, [other is entry for other in self.entries].index(True)],
        )
        db.connection.unregister("_rows")


class _Rows:
    """Decides the fate of one batch's rows. `open` marks those still to be staged."""

    def __init__(self, stage: Stage, evaluator: Evaluator) -> None:
        self.stage, self.evaluator = stage, evaluator
        self.feed = evaluator.contents.feed
        self.entry, self.file = self.feed.entry, self.feed.sheet.label
        self.open = np.ones(len(evaluator.batch.lines), dtype=bool)
        stage.ledger.read[stage.table, self.file] += len(self.open)

    def filter(self, wide: Sequence[int]) -> None:
        batch, entry = self.evaluator.batch, self.entry
        for reason in set(batch.not_data.tolist()) - {None}:
            self._ignore(batch.not_data == reason, reason)
        for reason in set(batch.broken.tolist()) - {None}:
            self._refuse(batch.broken == reason, Fault("", "", reason))

        if entry.where:
            reason = entry.reason or f"not {_described(entry.where)}"
            self._ignore(~self.evaluator.meets(entry.where), reason)
        if entry.skip:
            self._ignore(self.evaluator.meets(entry.skip), entry.reason or _described(entry.skip))
        if wide:
            cells = [batch.cells[index] for index in wide]
            blank = [where(column, pc.equal(column.dictionary, "")) for column in cells]
            self._ignore(np.all(blank, axis=0), "a year with no value")

    def evaluate(self) -> dict[str, Values]:
        table = self.stage.table
        values = {
            name: self.evaluator.column(self.feed.columns.get(name, []), target)
            for name, target in self.stage.targets.items()
        }

        def blank(name: str) -> np.ndarray:
            return np.asarray(values[name].data.is_null()) & (values[name].faults == SOUND)

        if needs := self.entry.needs:
            reason = self.entry.reason or f"no {' or '.join(needs)}"
            blanks = [blank(name) for name in needs if name in values]
            self._ignore(np.all([self.open, *blanks], axis=0), reason)
        if table == "works":
            self._ignore(blank("work_date"), "no work date, so no work")

        for name, needed in self._needed(values):
            self._reject(np.where(needed, values[name].faults, SOUND), "row")
            if name != "valid_from":
                self._ignore(
                    needed & blank(name) & self._is_mapped(name), f'{name} is mapped to ""'
                )
                self._refuse(
                    needed & blank(name), Fault(self._header(name), "", f"{name} is blank")
                )

        declared = declared_columns(table) if table in TABLES else {}
        for name, value in values.items():
            is_dispensable = name in declared and declared[name].dispensable
            self._reject(value.faults, "cell", DONE_WITHOUT if is_dispensable else "")
        return values

    def keys_in(self, header: str) -> pa.Array:
        """A column's cells, without what people vary."""
        cells = self.evaluator.texts([header]).cells
        return codes.each(cells.dictionary, codes.code_key, {}).take(cells.indices)

    def rank(self, header: str) -> pa.Array:
        """The number, or else the date, by which repeats are preferred."""
        cases = [ColumnMapping(from_=[header])]
        numbers = self.evaluator.column(cases, Target("DOUBLE"))
        if (numbers.faults == SOUND).all():
            return numbers.data

        dates = self.evaluator.column(cases, Target("DATE"))
        self._reject(np.where(numbers.faults == SOUND, SOUND, dates.faults), "cell")
        days = pc.struct_field(dates.data, "date").cast(pa.int32()).cast(pa.float64())
        return pc.coalesce(numbers.data, days)

    def _needed(self, values: dict[str, Values]) -> Iterator[tuple[str, np.ndarray]]:
        """Each column without which a row is of no use, and the rows that need it."""
        table, everywhere = self.stage.table, np.ones_like(self.open)
        for name in TABLES[table].key if table in TABLES else ("key",):
            if name == "section_id" and set(_LOCATION) <= set(self.feed.columns):
                yield name, values[name].faults != SOUND
                unnamed = np.asarray(values[name].data.is_null())
                yield from ((part, unnamed) for part in _LOCATION)
            else:
                yield name, everywhere

    def _is_mapped(self, name: str) -> np.ndarray:
        """Whether a `map` has a meaning for each row, even if that meaning is a blank."""
        cases = [
            case.model_copy(
                update={
                    "map": dict.fromkeys(case.map, "yes"),
                    "otherwise": None if case.otherwise is None else "yes",
                }
            )
            for case in self.feed.columns.get(name, [])
            if case.map is not None and "" in (*case.map.values(), case.otherwise)
        ]
        return np.asarray(self.evaluator.column(cases, Target()).data.is_valid())

    def _header(self, name: str) -> str:
        cases = self.feed.columns.get(name, [])
        origins = [nested.from_ for case in cases[:1] for nested in case.walk() if nested.from_]
        return " + ".join(self.evaluator.texts(names).header for names in origins) or name

    def _ignore(self, rows: np.ndarray, reason: str) -> None:
        self.stage.ledger.ignore(self.stage.table, self.file, reason, int((rows & self.open).sum()))
        self.open &= ~rows

    def _refuse(self, rows: np.ndarray, fault: Fault) -> None:
        self.evaluator.faults.append(fault)
        self._reject(np.where(rows, len(self.evaluator.faults) - 1, SOUND), "row")

    def _reject(self, positions: np.ndarray, scope: str, remark: str = "") -> None:
        faulty = self.open & (positions != SOUND)
        if not faulty.any():
            return

        used, inverse = np.unique(positions[faulty], return_inverse=True)
        faults = [self.evaluator.faults[position] for position in used]
        if faults[0].excused:
            if scope == "row":
                self._ignore(faulty, faults[0].reason)
            return

        def text(values: list[str]) -> pa.Array:
            return pa.array([value[:_LONGEST_VALUE] or None for value in values], pa.string())

        rejects = {
            "table_name": pa.repeat(self.stage.table, len(inverse)),
            "file": pa.repeat(self.file, len(inverse)),
            "line": self.evaluator.batch.lines[faulty],
            "column_name": text([fault.header for fault in faults]).take(inverse),
            "value": text([fault.value for fault in faults]).take(inverse),
            "reason": text([fault.reason + remark for fault in faults]).take(inverse),
            "scope": pa.repeat(scope, len(inverse)),
        }
        self.stage.ledger.reject(pa.table(rejects))
        if scope == "row":
            self.open &= ~faulty


def _records(contents: Contents, lookups: Mapping[str, pa.Table]) -> Iterator[Batch]:
    """The batches, with a row for each item of a list, in a cell or in a lookup."""
    for batch in contents.batches:
        for name, separator in contents.feed.entry.split.items():
            index = contents.feed.sheet.find(name) or 0
            lists = pc.split_pattern(batch.cells[index].cast(pa.string()), separator)
            batch = batch.take(pc.list_parent_indices(lists).to_numpy())
            batch = replace(batch, cells=batch.cells | {index: as_text(lists.flatten())})
        for name, lookup in contents.feed.entry.each.items():
            batch = _for_each(batch, contents.feed.sheet.find(name) or 0, lookup, lookups)
        yield batch


def _for_each(batch: Batch, index: int, name: str, lookups: Mapping[str, pa.Table]) -> Batch:
    """A row for each value that a lookup lists for a code, with that value in the code's place."""
    listed: dict[str, list[str]] = {}
    for pair in lookups[name].to_pylist() if name in lookups else ():
        listed.setdefault(codes.code_key(pair["key"]), []).append(pair["value"])

    cells = batch.cells[index]
    found = [listed.get(codes.code_key(code), [None]) for code in cells.dictionary.to_pylist()]
    lists = pa.array(found, pa.list_(pa.string())).take(cells.indices)
    batch = batch.take(pc.list_parent_indices(lists).to_numpy())

    values = lists.flatten()
    reason = f"not in the lookup {name}" if name in lookups else f"no file gives the lookup {name}"
    not_data = np.where(np.asarray(values.is_null()), reason, batch.not_data)
    return replace(batch, cells=batch.cells | {index: as_text(values)}, not_data=not_data)


def _described(conditions: Conditions) -> str:
    parts = []
    for name, condition in conditions.items():
        for test, value in condition.model_dump(by_alias=True, exclude_none=True).items():
            items = value if isinstance(value, list) else [value]
            listed = ", ".join(codes.spelt(item) or "blank" for item in items)
            parts.append(f"{name} {'=' if test == 'is' else test} {listed}")
    return f"({' and '.join(parts)})"
