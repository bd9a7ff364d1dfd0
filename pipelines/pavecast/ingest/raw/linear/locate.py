"""Lay the staged rows that have a route and limits, but no section, over stable sections."""

from importlib.resources import files

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.ingest.raw.linear import findings
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.mapping import LOCATION
from pavecast_contracts.tables import TABLES, Table
from pavecast_contracts.units import conversion

ELSEWHERE = literal("no section lies at ")  # starts the reason for a row on some other road

_PACKAGE = "pavecast.ingest.raw.linear"
_NO_LENGTH = literal("has no length, as its limits are equal; give where it begins and ends")

# Of one year's overlapping limits, a single direction beats both, and then the shorter wins.
_TIE_BREAKS = {"merge": ", _way = '', _high - _low, _low", "separate": ""}


def locate(db: Warehouse, settings: LinearSettings) -> None:
    """Give every row of the `staged_*` tables a section, or a reason in `unplaced`.

    A row comes out once for each section that it applies to, with the km that they share as its
    `_weight`. Faults in the limits go to `reading_findings`.
    """
    step_km = conversion(settings.unit, "km")[0] / 1000
    db.run_script(_PACKAGE, "spans.sql", step_km=f"{step_km:.9f}")

    findings.report_reversed(db, "sections")
    db.run_script(
        _PACKAGE,
        "sections.sql",
        tie_break=_TIE_BREAKS[settings.overlaps],
        min_section_km=repr(settings.min_section_km),
        no_length=_NO_LENGTH,
    )
    findings.report_coverage(db)

    for table in TABLES.values():
        staged = f"staged_{table.name}"
        if db.value(f"SELECT 1 FROM {staged} WHERE section_id IS NULL LIMIT 1"):
            db.run_script(_PACKAGE, "overlaps.sql", staged=staged)
            findings.report_limits(db, table, settings)
            _place(db, table, settings)

    for name in ("_stable", "_spans", "_overlaps"):
        db.execute(f"DROP TABLE IF EXISTS {name}")


def _place(db: Warehouse, table: Table, settings: LinearSettings) -> None:
    staged = f"staged_{table.name}"
    types = db.columns(staged)
    key = table.key[1:]
    fixed = {*table.key, *LOCATION, "length_km"}
    values = [name for name in types if name not in fixed and not name.startswith("_")]
    numbers = [name for name in values if types[name] == "DOUBLE"]
    categories = [name for name in values if name not in numbers]

    # A count becomes the whole section's at this row's density; the weighted mean then shares it.
    rescaled = [
        f", {identifier(name)} * (_section_length / (_high - _low)) AS {identifier(name)}"
        for name in numbers
        if name.endswith("_count")
    ]
    if "length_km" in types:
        rescaled.append(", km_at(_section_length) AS length_km")

    settled = {name: identifier(name) for name in types}
    lengths = []
    for number, name in enumerate(categories):
        column, length = identifier(name), f"_category_{number}"
        partition = f"PARTITION BY section_id, {', '.join(key)}, {column}"
        lengths.append(f", sum(_length) OVER ({partition}) AS {length}")
        settled[name] = f"arg_max({column}, ({length}, {column})) OVER together"

    if table.name == "works":
        enough = files(_PACKAGE).joinpath("enough_work.sql").read_text(encoding="utf-8")
    else:
        enough = "FROM measured WHERE _covered >= _needed"
        # Else a section whose own cell is blank would take a neighbour's from a sliver.
        for name in values:
            measured = f"sum(_length) FILTER ({identifier(name)} IS NOT NULL) OVER together"
            settled[name] = f"CASE WHEN {measured} >= _needed THEN {settled[name]} END"

    db.run_script(
        _PACKAGE,
        "place.sql",
        table=table.name,
        staged=staged,
        columns=", ".join(map(identifier, types)),
        key=", ".join(key),
        same_key=" AND ".join(
            f"_pieces.{name} IS NOT DISTINCT FROM _patchy.{name}" for name in table.key
        ),
        rescaled="".join(rescaled),
        category_lengths="".join(lengths),
        enough=enough,
        settled_columns=", ".join(f"{sql} AS {identifier(name)}" for name, sql in settled.items()),
        min_cover=f"{settings.min_cover:.6f}",
        no_length=_NO_LENGTH,
        elsewhere=ELSEWHERE,
        too_short=literal(
            f"covers less than {settings.min_cover:.0%} of every section that it touches; "
            "lower linear.min_cover to apply it"
        ),
    )
