"""Take out of a staged table what its entries' rules say is not needed, or not known."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from pavecast.base.warehouse import identifier
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.merging import key_of
from pavecast_contracts.mapping import TableMapping


def prune(ledger: Ledger, table: str, entries: Sequence[TableMapping]) -> None:
    """Deal with keys that lack parts, and then with a fallback's rows that are already told of."""
    staged, key = identifier(f"staged_{table}"), ", ".join(map(identifier, key_of(table)))
    read = {
        entry for (entry,) in ledger.db.execute(f"SELECT DISTINCT _entry FROM {staged}").fetchall()
    }
    present = [(position, entry) for position, entry in enumerate(entries) if position in read]

    for position, entry in present:
        if entry.min_parts:
            lacking = (
                f"SELECT ({key}) FROM {staged} WHERE _entry = {position} GROUP BY {key} "
                f"HAVING count(DISTINCT _part) < {entry.min_parts}"
            )
            reason = f"fewer than {entry.min_parts} values of {entry.parts[0]}"
            _drop(ledger, table, f"_entry = {position} AND ({key}) IN ({lacking})", reason)
        if entry.parts_from:
            _blank_unknown_sums(ledger, table, position, entry)

    for position, entry in present:
        if entry.fallback and (better := _better_than(entry, entries)):
            covered = _covered(table, better, bool(entry.fallback_key))
            reason = f"a better source covers {entry.fallback_key or 'the section'}"
            _drop(ledger, table, f"_entry = {position} AND {covered}", reason)


def _drop(ledger: Ledger, table: str, condition: str, reason: str) -> None:
    staged = identifier(f"staged_{table}")
    dropped = ledger.db.execute(f"DELETE FROM {staged} AS own WHERE {condition} RETURNING _file")
    for (file,), rows in Counter(dropped.fetchall()).items():
        ledger.ignore(table, file, reason, rows)


def _better_than(fallback: TableMapping, entries: Sequence[TableMapping]) -> list[int]:
    return [
        position
        for position, entry in enumerate(entries)
        if (not entry.fallback if fallback.fallback is True else entry.name == fallback.fallback)
    ]


def _covered(table: str, better: list[int], is_narrowed: bool) -> str:
    """A better row with no `fallback_key` covers its whole section. Any row covers its own date."""
    section, *when = key_of(table)
    same = ["other._event IS NULL", "own._event IS NULL", "other._event = own._event"]
    same += [f"other.{name} = own.{name}" for name in when[:1]]
    return (
        f"EXISTS (FROM {identifier(f'staged_{table}')} AS other WHERE other._entry IN {better} "
        f"AND other.{section} = own.{section} AND ({' OR '.join(same) if is_narrowed else 'true'}))"
    )


def _blank_unknown_sums(ledger: Ledger, table: str, position: int, entry: TableMapping) -> None:
    """Where parts are missing, a sum of 0 says only that none of that kind was exported."""
    db, staged = ledger.db, identifier(f"staged_{table}")
    key = ", ".join(map(identifier, key_of(table)))
    place = f"TRY_CAST(_part AS INTEGER) - {entry.parts_from} + 1"
    broken = (
        f"SELECT ({key}, _rank) FROM {staged} WHERE _entry = {position} GROUP BY {key}, _rank "
        f"HAVING count(DISTINCT _part) FILTER ({place} > 0) < greatest(max({place}), 1)"
    )
    count = db.value(f"SELECT count(*) FROM ({broken})")
    sums = [
        identifier(name)
        for name, cases in entry.columns.items()
        if any(case.merge == "sum" for case in cases) and name in db.columns(f"staged_{table}")
    ]
    if not count or not sums:
        return

    db.execute(
        f"UPDATE {staged} SET {', '.join(f'{name} = nullif({name}, 0)' for name in sums)} "
        f"WHERE _entry = {position} AND ({key}, _rank) IN ({broken})"
    )
    ledger.note(
        "missing_parts",
        "warning",
        f"{count:,} rows of {table} lack some of their {entry.parts[0]}, as a filtered export "
        "does. What no exported part gives is left blank, not taken as 0.",
        "Export the table again with no filter.",
        table=table,
        rows=count,
    )
