"""Name every file, sheet and table of the extracts that no input table was read from."""

from __future__ import annotations

from collections.abc import Sequence

from pavecast.ingest.extracts.discovery import ExtractFile, entries_of, is_table
from pavecast.ingest.extracts.matching import Feed
from pavecast.ingest.extracts.opening import HIDDEN, Opened
from pavecast.ingest.raw.ledger import Ledger, Severity
from pavecast_contracts.mapping import Layout

_OUR_OWN = ("pavecast.toml", "pavecast.duckdb", "SIMULATED.txt")
_MOST_NAMED = 30


def listing(files: Sequence[ExtractFile], opened: Opened) -> list[str]:
    """What the extracts hold: each file's sheets or tables, or else the file itself."""
    held = {sheet.label: sheet.label for sheet in opened.sheets}
    held |= {unread.label: f"{unread.label} ({unread.reason})" for unread in opened.unread}

    covered = {sheet.file for sheet in opened.sheets} | {unread.file for unread in opened.unread}
    for file in files:
        if file not in covered and file.name not in _OUR_OWN:
            held[file.label] = file.label
    return sorted(held.values())


def note_files(
    ledger: Ledger,
    layout: Layout,
    files: Sequence[ExtractFile],
    opened: Opened,
    feeds: Sequence[Feed],
) -> None:
    used = {feed.sheet for feed in feeds}
    for sheet in used:
        for check, (message, remedy) in sheet.doubts.items():
            ledger.note(check, "warning", message, remedy)

    hidden = [unread.label for unread in opened.unread if unread.reason == HIDDEN]
    _note(
        ledger,
        "hidden_sheets",
        "warning",
        "Hidden sheets are left out",
        "If one is needed, unhide it, or give its full name in `sheets`.",
        hidden,
    )

    # Next year's survey may come in a format of its own.
    patterns = [pattern for entry in entries_of(layout) for pattern in entry.files]
    readable = {sheet.file for sheet in opened.sheets}
    named = [
        file.label
        for file in files
        if is_table(file) and file not in readable and file.is_named(patterns)
    ]
    _note(
        ledger,
        "unreadable_files",
        "warning",
        "The mapping names files that hold no table in a format that is read",
        "Unpack them, or export their tables as CSV, xlsx, Parquet or GeoPackage.",
        named,
    )

    told = {*(sheet.label for sheet in used), *named, *(f"{label} ({HIDDEN})" for label in hidden)}
    _note(
        ledger,
        "unused_files",
        "info",
        "No table is read from",
        "If one of these is needed, check its format, name and headers against the layout.",
        [label for label in listing(files, opened) if label not in told],
    )


def _note(
    ledger: Ledger, check: str, severity: Severity, what: str, remedy: str, labels: list[str]
) -> None:
    if labels:
        examples = [{"file": label} for label in labels]
        ledger.note(check, severity, f"{what}: {some(labels)}.", remedy, examples=examples)


def some(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _MOST_NAMED:,} more" if len(labels) > _MOST_NAMED else ""
    return ", ".join(labels[:_MOST_NAMED]) + more
