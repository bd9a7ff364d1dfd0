"""From a folder of extracts to the six input tables, with every row accounted for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.base.progress import progress
from pavecast.base.reuse import Reuse
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.ingest.extracts.discovery import (
    entries_of,
    list_files,
    may_feed,
)
from pavecast.ingest.extracts.feeding import all_feeds
from pavecast.ingest.extracts.header import name_key
from pavecast.ingest.extracts.kept import SheetReader
from pavecast.ingest.extracts.matching import Feed, vocabulary
from pavecast.ingest.extracts.opening import open_files
from pavecast.ingest.raw.conventions import Contents
from pavecast.ingest.raw.filling import fill_sections
from pavecast.ingest.raw.finishing import finish_tables, note_unlisted
from pavecast.ingest.raw.geometry.sections import set_geometry_aside
from pavecast.ingest.raw.inventory import listing, note_files, some
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.measure_targets import measure_targets
from pavecast.ingest.raw.measures import settle_measures
from pavecast.ingest.raw.merging import count_repeats, merge_repeats
from pavecast.ingest.raw.namesakes import part_namesakes
from pavecast.ingest.raw.placing import place_rows
from pavecast.ingest.raw.pruning import prune
from pavecast.ingest.raw.staging import Stage
from pavecast.ingest.raw.targets import Target, targets_of
from pavecast.ingest.raw.twins import note_twins
from pavecast.ingest.raw.unit_system import feeds_in_us_units
from pavecast_contracts.layouts import Source, resolve
from pavecast_contracts.mapping import Layout, TableMapping
from pavecast_contracts.tables import TABLES

OUTPUTS = (*TABLES, "measures", "rejected_rows", "row_counts", "reading_findings")


def ingest(db: Warehouse, source: Source, extracts: Path, reuse: Reuse | None = None) -> None:
    """Create the tables named in OUTPUTS, or raise ExtractError."""
    layout = resolve(source)
    files = list_files(extracts)
    wanted = [file for file in files if may_feed(file, entries_of(layout))]
    named = [name for entry in entries_of(layout) for name in entry.sheets]
    own = [*source.measures, *source.indices()]
    headers = vocabulary(layout) | set(map(name_key, own))
    opened = open_files(wanted, headers, source.encoding, named)
    feeds = all_feeds(layout, source.layout, opened.sheets, own)
    _require_files(layout, feeds, listing(files, opened), extracts)

    ledger = Ledger(db, {feed.sheet.label for feed in feeds})
    in_us_units = feeds_in_us_units(feeds, source.units, ledger)
    reader = SheetReader(reuse)
    lookups: dict[str, pa.Table] = {}
    targets: dict[str, dict[str, Target]] = {}

    def stage(table: str, entries: Sequence[TableMapping]) -> None:
        progress(f"reading {table}")
        contents = [
            Contents(feed, reader.read(feed.sheet, feed.positions()), source, feed in in_us_units)
            for feed in feeds
            if feed.table == table
        ]
        targets[table] = _stage(ledger, table, entries, contents, lookups)

    of_lists = {name for entry in entries_of(layout) for name in entry.each.values()}
    for name, entries in layout.lookups.items():
        if any(feed.table == name for feed in feeds):
            stage(name, entries)
            lookups[name] = _finish_lookup(ledger, name, entries, name in of_lists)
    for table in TABLES:
        stage(table, layout.tables.get(table, []))

    has_geometry = set_geometry_aside(db)
    progress("placing rows on sections")
    located = place_rows(ledger, layout.linear)
    _require_surveys(ledger)
    for table in TABLES:
        merge_repeats(ledger, table, layout.tables.get(table, []), table in located)
    if any(feed.table == "sections" and not feed.entry.partial for feed in feeds):
        note_unlisted(ledger)
    progress("completing the tables")
    measures = settle_measures(ledger, source, targets)
    finish_tables(ledger, layout.linear, has_geometry, measures)
    fill_sections(db, layout)
    note_twins(ledger)

    note_files(ledger, layout, files, opened, feeds)
    ledger.close()


def _require_files(
    layout: Layout, feeds: Sequence[Feed], files: Sequence[str], extracts: Path
) -> None:
    for table, entries in (layout.lookups | layout.tables).items():
        for entry in entries:
            if not entry.optional and not any(feed.entry is entry for feed in feeds):
                raise _no_file(table, [entry], files, extracts)

    if not any(feed.table == "surveys" for feed in feeds):
        raise _no_file("surveys", layout.tables["surveys"], files, extracts)


def _stage(
    ledger: Ledger,
    table: str,
    entries: Sequence[TableMapping],
    contents: Sequence[Contents],
    lookups: Mapping[str, pa.Table],
) -> dict[str, Target]:
    for one in contents:
        one.kin = [other for other in contents if other.feed.entry is one.feed.entry]
    part_namesakes(ledger, table, contents, lookups)

    targets = targets_of(table, contents)
    if table == "surveys":
        targets |= measure_targets(targets, contents, lookups)

    stage = Stage(table, entries, targets, ledger, lookups)
    for one in contents:
        stage.add(one)
    for one in contents:
        one.kin = ()  # a cycle of references would keep the cells in memory
    prune(ledger, table, entries)
    return targets


def _finish_lookup(
    ledger: Ledger, name: str, entries: Sequence[TableMapping], has_lists: bool
) -> pa.Table:
    """One value for each key, or with `has_lists`, every value that it is given."""
    count_repeats(ledger.db, name, f"staged_{name}")
    if not has_lists:
        merge_repeats(ledger, name, entries)

    merged = identifier(f"{'staged' if has_lists else 'merged'}_{name}")
    query = f"SELECT DISTINCT key, value::VARCHAR AS value FROM {merged} ORDER BY ALL"
    table = ledger.db.connection.sql(query).to_arrow_table()
    ledger.db.execute(f"DROP TABLE {merged}")
    return table


def _require_surveys(ledger: Ledger) -> None:
    if ledger.db.count("staged_surveys"):
        return

    first = ledger.db.execute(
        "SELECT file, line, column_name, value, reason FROM rejects "
        "WHERE table_name = 'surveys' ORDER BY ALL LIMIT 1"
    ).fetchone()
    if first:
        file, line, column, value, reason = first
        cell = "".join([f", column {column}" if column else "", f", {value!r}" if value else ""])
        raise ExtractError(
            f"Every survey row was rejected, the first at {file}, line {line}{cell}: {reason}. "
            "Mend the file, or the mapping under tables.surveys."
        )

    for table, file, reason in ledger.ignored:
        if table == "surveys":
            raise ExtractError(
                f"Every survey row was left out, in {file} as: {reason}. "
                "Check `where` and `skip` under tables.surveys."
            )
    file = min(file for table, file in ledger.read if table == "surveys")
    raise ExtractError(f"{file} is empty but for its header. Export the surveys again.")


def _no_file(
    table: str, entries: Sequence[TableMapping], files: Sequence[str], extracts: Path
) -> ExtractError:
    sought = [
        f"named {entry.files[0]}"
        if entry.files
        else "with " + " and ".join(names[0] for names in entry.match)
        for entry in entries
    ]
    found = f"It holds {some(files)}" if files else "It is empty"
    return ExtractError(
        f"{extracts} has no file for {table}: looked for a file or sheet {', or '.join(sought)}. "
        f"{found}. Add the file, or correct `extracts`, `layout` or `files`."
    )
