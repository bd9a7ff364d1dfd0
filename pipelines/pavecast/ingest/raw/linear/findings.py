"""What is wrong with an extract's limits: reversed, overlapping, repeated, moved, or with gaps."""

import json
from dataclasses import dataclass

from pavecast.base.warehouse import Warehouse, identifier, read_script
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.tables import SECTIONS, Table

_PACKAGE = "pavecast.ingest.raw.linear"
_EXAMPLES = 5
_ROW = "span_name(route, _way, _low, _high) AS limits, _file AS file, _line AS line"


@dataclass(frozen=True)
class _Check:
    name: str
    severity: str
    fault: str  # follows a count, as in "3 rows end before they begin"
    remedy: str
    counted: str = "rows"


_REVERSED = _Check(
    "reversed_limits",
    "warning",
    "end before they begin; their limits were swapped",
    "Nothing, if that direction is measured backwards; otherwise correct the limits.",
)
_GAPS = _Check(
    "gaps",
    "info",
    "follow a stretch of their route that no section covers",
    "Nothing, if those stretches are bridges or another agency's; otherwise export them too.",
    counted="sections",
)
_MOVED = _Check(
    "moved_limits",
    "info",
    "have other limits than the sections, and were shared among them by length",
    "To choose the sections yourself, map a sections table with their limits.",
)
_REPEATED = _Check(
    "repeated_limits",
    "warning",
    "have the same route, direction, limits and date as another, and were averaged with it",
    "If they are different lanes or carriageways, join that column to `direction` or `route`.",
)
_OVERRUNS = _Check(
    "past_route_end",
    "warning",
    "run well past the end of their route's sections, and were applied up to it",
    "Look for a slip in the limits, such as 410 for 4.10. Nothing, if the rest is not surveyed.",
)
_OVERLAP_OUTCOMES = {
    "merge": "and were averaged where they do",
    "separate": "and were taken for different roads",
}


def report_reversed(db: Warehouse, table: str) -> None:
    located = f"FROM with_span('staged_{table}')"
    total = db.value(f"SELECT count(*) {located}")
    _report(db, _REVERSED, table, f"SELECT {_ROW} {located} WHERE begin_km > end_km", total)


def report_coverage(db: Warehouse) -> None:
    gaps = """
        SELECT span_name(route, '', reach, _low) AS gap, km_at(_low - reach) AS length_km
        FROM (
            SELECT route, _low, max(_high) OVER (
                PARTITION BY route ORDER BY _low, _high
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ) AS reach
            FROM _stable
        )
        WHERE _low > reach + 1  -- one step is only rounding
    """
    _report(db, _GAPS, "sections", gaps, db.count("_stable"))


def report_limits(db: Warehouse, table: Table, settings: LinearSettings) -> None:
    """Check one staged table, whose limits are in `_spans` and `_overlaps`."""
    report_reversed(db, table.name)
    if table.name == "works":
        overruns = read_script(_PACKAGE, "overruns.sql")
        _report(db, _OVERRUNS, "works", overruns, db.value("SELECT sum(row_count) FROM _spans"))
        return  # lifts and patches overlap by nature

    total = db.value("SELECT sum(row_count) FROM _spans")
    rows = f"(FROM with_span('staged_{table.name}') WHERE section_id IS NULL)"
    span, when = "route, _way, _low, _high", table.key[1]

    db.run_script(_PACKAGE, "clashes.sql", rows=rows, when=when, subject="0")
    if db.count("_clashes") and (subject := _subjects(db, table)):
        db.run_script(_PACKAGE, "clashes.sql", rows=rows, when=when, subject=subject)

    outcome = _OVERLAP_OUTCOMES[settings.overlaps if table.name == "surveys" else "merge"]
    overlapping = _Check(
        "overlapping_limits",
        "warning",
        f"overlap another of the same date, {outcome}",
        "Correct the limits, or give each road or lane its own `route` or `direction`.",
    )
    for check, condition in ((overlapping, "overlapping"), (_REPEATED, "repeated")):
        _report(db, check, table.name, f"SELECT {_ROW} FROM _clashes WHERE {condition}", total)
    db.execute("DROP TABLE _clashes")

    if table.name == "surveys":
        moved = f"(FROM _overlaps WHERE NOT _exact) USING ({span})"
        _report(db, _MOVED, table.name, f"SELECT {_ROW} FROM {rows} SEMI JOIN {moved}", total)


def _subjects(db: Warehouse, table: Table) -> str | None:
    """SQL for a row for each value that a row gives: an IRI does not repeat a rut depth."""
    types = db.columns(f"staged_{table.name}")
    values = [
        name
        for name in types
        if name not in (*table.key, *SECTIONS.names) and not name.startswith("_")
    ]
    numbers = [name for name in values if types[name] == "DOUBLE"] or values
    given = [f"if({identifier(name)} IS NULL, NULL, {at})" for at, name in enumerate(numbers)]
    return f"unnest([{', '.join(given)}])" if given else None


def _report(db: Warehouse, check: _Check, table: str, faults: str, total: int) -> None:
    if not total:
        return

    failed = db.value(f"SELECT count(*) FROM ({faults})")
    examples = db.records(f"FROM ({faults}) ORDER BY ALL LIMIT {_EXAMPLES}") if failed else []
    first = ""
    if examples and check.severity == "warning":
        first = " The first is {file}, line {line}: {limits}.".format(**examples[0])

    finding = {
        "check_name": check.name,
        "table_name": table,
        "column_name": "begin_km",
        "severity": check.severity,
        "passed": not failed,
        "failed_rows": failed,
        "total_rows": total,
        "message": f"{failed:,} of {total:,} {check.counted} {check.fault}.{first}",
        "examples": json.dumps(examples),
        "remedy": check.remedy,
    }
    places = ", ".join("?" * len(finding))
    db.execute(
        f"INSERT INTO reading_findings ({', '.join(finding)}) VALUES ({places})",
        list(finding.values()),
    )
