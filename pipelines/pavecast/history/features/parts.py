"""Build a large network's features for some of its sections at a time, and join them.

A section's features depend on no other section, so the parts may be built side by side.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from pavecast.base.parts import join_rows, part_rows, part_schema, part_writer
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse, literal
from pavecast.history.features.build import OUTPUTS, build_features
from pavecast.history.features.lifetimes import cracking_events

PART_SURVEYS = 500_000
GROUP_ROWS = 122_880  # as DuckDB writes them: a reader skips whole groups, or gives each a thread


def plan_parts(db: Warehouse) -> list[str]:
    """The SQL that picks each part's sections. Together they leave out no `section_id`."""
    parts = db.count("surveys") // PART_SURVEYS + 1
    numbered = f"SELECT section_id, ntile({parts}) OVER (ORDER BY section_id) AS part FROM sections"
    firsts = db.execute(f"SELECT min(section_id) FROM ({numbered}) GROUP BY part ORDER BY part")
    begun = [f"section_id >= {literal(first)}" for (first,) in firsts.fetchall()[1:]]
    return [f"{own} AND NOT {later}" for own, later in pairwise(["true", *begun, "false"])]


def write_part(db: Warehouse, rules: Rules, sections: str, folder: Path) -> None:
    build_features(db, rules, sections)
    for table in OUTPUTS:
        rows = db.connection.table(table).to_arrow_table().combine_chunks()
        with part_writer(folder / table, rows.schema) as writer:
            writer.write_table(rows, GROUP_ROWS)


def join_parts(rules: Rules, parts: Sequence[Path], folder: Path) -> dict[str, int]:
    """Write each of `OUTPUTS` in the order that one part would have, and count its rows."""

    def join(table: str) -> int:
        paths = [part / table for part in parts]
        schema, rows = part_schema(paths[0]), part_rows(paths)
        if table == "cycle_counts":
            rows = iter([_added(list(rows))])
        elif table == "lifetimes":
            events = (pc.field("event") == event for event in cracking_events(rules))
            rows = (batch.filter(own) for own in events for batch in part_rows(paths))
        return join_rows(filter(len, rows), schema, folder / f"{table}.parquet", "snappy")

    with ThreadPoolExecutor(2) as threads:
        return dict(zip(OUTPUTS, threads.map(join, OUTPUTS), strict=True))


def _added(counts: list[pa.RecordBatch]) -> pa.RecordBatch:
    """Every part has the same rows, in the same order."""
    total = pa.array(sum(each["count"].to_numpy() for each in counts))
    return counts[0].set_column(counts[0].schema.get_field_index("count"), "count", total)
