"""What a file leaves unsaid: its decimal mark, and whether day or month comes first.

A column's own values decide, then its neighbours'. Where nothing does, the user is asked.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.matching import Feed
from pavecast.ingest.extracts.sheet import Batch, where
from pavecast.ingest.raw.dates import (
    is_half_converted,
    may_start_with_year,
    order_evidence,
    without_time,
)
from pavecast.ingest.raw.numbers import mark_evidence
from pavecast_contracts.layouts import Source, built_in
from pavecast_contracts.mapping import DateOrder

# A few typing slips do not make a column's convention doubtful.
_CLEAR_MAJORITY = 0.9


@dataclass(eq=False)
class Contents:
    """A feed's cells, read in full. `kin` are all the sheets of the same entry."""

    feed: Feed
    batches: list[Batch]
    source: Source
    us_units: bool
    kin: Sequence[Contents] = ()
    _marks: dict[int, str] = field(default_factory=dict)
    _orders: dict[int | None, DateOrder] = field(default_factory=dict)

    def distinct(self, index: int) -> pa.Array:
        """A column's values, leaving out rows that are no records."""
        used = []
        for batch in self.batches:
            records = pa.array(batch.broken == batch.not_data)
            column = batch.cells[index]
            used.append(column.dictionary.take(column.indices.filter(records).unique()))
        return pa.chunked_array(used, pa.string()).unique()

    def decimal_mark(self, index: int | None, example: str) -> str:
        """Of a column, or with no `index`, of what the settings give."""
        if index is None or ("." in example and index in self.feed.sheet.typed):
            return "."
        if index not in self._marks:
            self._marks[index] = self.source.decimal or self._find_mark(index, example)
        return self._marks[index]

    def date_order(self, index: int | None, example: str) -> DateOrder:
        if index not in self._orders:
            self._orders[index] = self._find_order(index, example)
            if index is not None:
                self._doubt_half_converted(index, example)
        return self._orders[index]

    def _find_mark(self, index: int, example: str) -> str:
        sheet = self.feed.sheet
        for columns in self._widening(index):
            counts = [
                mark_evidence(contents.distinct(other))
                for contents, other in columns
                if other not in contents.feed.sheet.typed or (contents, other) == (self, index)
            ]
            totals = {mark: sum(count[mark] for count in counts) for mark in ".,"}
            if any(totals.values()):
                mark = max(totals, key=totals.__getitem__)
                if totals[mark] >= _CLEAR_MAJORITY * sum(totals.values()):
                    return mark
                break
        else:
            # Those who write decimal commas separate cells with semicolons.
            if sheet.separator == "," or ("." in example and sheet.separator != ";"):
                return "."

        raise ExtractError(
            f"{self._place(index, example)} may hold a decimal mark or a thousands separator, and "
            'the other values do not settle it. Set `decimal = "."` or `decimal = ","`.'
        )

    def _find_order(self, index: int | None, example: str) -> DateOrder:
        chosen = self.source.date_order
        for columns in self._widening(index):
            texts = [without_time(contents.distinct(other)) for contents, other in columns]
            dates = pa.chunked_array(texts, pa.string()).unique().to_pylist()
            evidence = order_evidence(dates)
            fewer, more = sorted(evidence, key=lambda order: len(evidence[order]))
            if not evidence[more]:
                if chosen:
                    return chosen
                continue

            if not chosen and may_start_with_year(dates):
                raise ExtractError(
                    f"{self._place(index, example)} may have the day or the year first. Give the "
                    'column a `format`, such as "%y-%m-%d", or set `date_order = "day-first"`.'
                )
            if chosen == fewer and len(evidence[fewer]) < len(evidence[more]):
                raise ExtractError(
                    f"{self._place(index, evidence[more][0])} is {more}, and `date_order` is "
                    f"{chosen}. Correct it, or give this column a `format`."
                )
            share = len(evidence[more]) / (len(evidence[more]) + len(evidence[fewer]))
            if chosen or share >= _CLEAR_MAJORITY:
                return chosen or more
            raise ExtractError(
                f"{self._place(index, example)} may have the day or the month first, and both "
                f"occur: {evidence[more][0]}, {evidence[fewer][0]}. Write the dates one way, or "
                'set `date_order = "day-first"` or `"month-first"`.'
            )

        if "." in example:
            return "day-first"
        if usual := built_in(self.source.layout).date_order:
            return usual
        raise ExtractError(
            f"{self._place(index, example)} may have the day or the month first, and no other "
            'date settles it. Set `date_order = "day-first"` or `date_order = "month-first"`.'
        )

    def _doubt_half_converted(self, index: int, example: str) -> None:
        if is_half_converted(without_time(self.distinct(index)).unique().to_pylist()):
            self.feed.sheet.doubts["swapped_dates"] = (
                f"{self._place(index, example)} is text, as is every date after the 12th of a "
                "month. A spreadsheet may have swapped day and month in the other dates.",
                "Check some against the source. If so, export the file again, as CSV.",
            )

    def _widening(self, index: int | None) -> list[list[tuple[Contents, int]]]:
        """The column itself; the sheet's other columns; the same entry's other sheets."""
        return [
            [] if index is None else [(self, index)],
            [(self, other) for other in self.feed.positions()],
            [(contents, other) for contents in self.kin for other in contents.feed.positions()],
        ]

    def _place(self, index: int | None, text: str) -> str:
        sheet, line = self.feed.sheet, ""
        if index is None:
            return f"{sheet.label}: {text!r}"

        for batch in self.batches:
            column = batch.cells[index]
            holds = where(column, pc.starts_with(column.dictionary, text))
            if holds.any():
                line = f", line {batch.lines[holds.argmax()]}"
                break
        return f"{sheet.label}{line}, column {sheet.header.names[index]}: {text!r}"
