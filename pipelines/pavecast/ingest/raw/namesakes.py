"""An agency's own column that shares the name of a dispensable one, such as `geometry = "curve"`.

It passes through as a further column, under a name that ends in OWN until its table is finished.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pavecast.ingest.extracts.sheet import GEOMETRY, as_text
from pavecast.ingest.raw.cells import SOUND, Evaluator
from pavecast.ingest.raw.conventions import Contents
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.targets import SQL_TYPES, Target
from pavecast_contracts.layouts import declared_columns
from pavecast_contracts.tables import TABLES, Column

OWN = " (own)"
_SAMPLED_ROWS = 1_000


def part_namesakes(
    ledger: Ledger, table: str, contents: Sequence[Contents], lookups: Mapping[str, pa.Table]
) -> None:
    """Rename, in the feeds, each dispensable column whose values are mostly something else."""
    for name, column in declared_columns(table).items() if table in TABLES else ():
        givers = [one for one in contents if column.dispensable and name in one.feed.columns]
        misfits = [(one, why) for one in givers if (why := _misfit(one, column, lookups))]
        for one, _ in misfits:
            one.feed.columns[name + OWN] = one.feed.columns.pop(name)

        if misfits:
            first, why = misfits[0]
            ledger.note(
                "own_column",
                "warning",
                f"{first.feed.sheet.label} gives {name}, but not as pavecast reads it ({why}). "
                f"It passes through as the further column {table}.{own_name(table, name)}.",
                f"None, if it means something else. Otherwise mend tables.{table}.columns.{name}.",
                table=table,
                column=name,
            )


def own_name(table: str, name: str) -> str:
    """What a namesake is called in its finished table."""
    return f"{table}_{name}" if name in TABLES[table].names else name


def _misfit(contents: Contents, column: Column, lookups: Mapping[str, pa.Table]) -> str | None:
    feed = contents.feed
    cases = feed.columns[column.name]
    for case in cases:
        if case.unit or case.crs or case.axes or GEOMETRY in (case.from_ or ()):
            return None  # plainly meant for ours, so its faults are faults
        if case.format or (case.type and SQL_TYPES[case.type] != column.type):
            return f"it is mapped as {case.type or 'date'}"

    target = replace(Target.of(column), limits=None)
    for batch in contents.batches[:1]:
        sample = batch.take(np.arange(0, len(batch.lines), len(batch.lines) // _SAMPLED_ROWS + 1))
        sample = replace(sample, cells={at: as_text(cells) for at, cells in sample.cells.items()})
        evaluator = Evaluator(contents, sample, lookups, max(feed.wide(), default=None))
        values = evaluator.column(cases, target)

        faults = values.faults[values.faults != SOUND]
        if len(faults) > len(values.data) - values.data.null_count:
            fault = evaluator.faults[faults[0]]
            return f"{fault.value[:40]!r}: {fault.reason}"
    return None
