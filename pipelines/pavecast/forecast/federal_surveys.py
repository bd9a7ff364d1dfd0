"""The federal pavement measures (23 CFR 490.313) of each surveyed year, and what they assume."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from pavecast.base.warehouse import Warehouse, read_script
from pavecast.forecast import federal_rule as rule
from pavecast.history.measures import federal_columns

# Each is read from a further column of `structures` or `sections`, with `hpms_` before its name.
_ITEMS = (
    *("f_system", "nhs", "facility_type", "structure_type"),
    *("surface_type", "through_lanes", "speed_limit"),
)

# States survey the main line. More ramps and side roads than this among the surveyed means that
# the item holds something else, as a file of lane counts under its name would.
_MOST_OFF_MAIN_LINE = 1 / 3
_FEWEST_KM_TO_DOUBT = 80


def rate_surveys(db: Warehouse) -> list[dict[str, Any]]:
    """Create `federal_ratings`, and return the surveyed rows of `federal_measures`."""
    db.run_script(
        __package__, "federal_sections.sql", surveys=_surveys(db), inventory=_inventory(db)
    )
    metrics = [
        {
            "surface": surface,
            "measure": metric.measure,
            "good_below": metric.good_below,
            "poor_from": metric.poor_from,
        }
        for surface, own in rule.METRICS.items()
        for metric in own
    ]
    db.put("_metrics", pa.Table.from_pylist(metrics))

    doubt = _doubt_facilities(db)
    db.set_variables(
        {
            "facilities_hold": doubt is None,
            "psr_speed_mph": rule.PSR_SPEED_MPH,
            "psr_good_from": rule.PSR_GOOD_FROM,
            "psr_poor_below": rule.PSR_POOR_BELOW,
        }
    )
    db.run_script(__package__, "federal_ratings.sql")

    general = [*_lacking_items(db), *filter(None, [doubt])]
    rows = db.records(read_script(__package__, "federal_shares.sql"))
    return [row | {"assumed": " ".join([*_assumed(row), *general]) or None} for row in rows]


def _surveys(db: Warehouse) -> str:
    """Only a network with federal cracking or a PSR anywhere can be rated at all."""
    columns = db.columns("surveys")
    rut = "coalesce(mean_rut_mm, rut_mm)" if columns.get("mean_rut_mm") == "DOUBLE" else "rut_mm"
    reported = "hpms_report_date" if columns.get("hpms_report_date") == "DATE" else "NULL::DATE"
    ours = ", ".join(f"{sql} AS {name}" for name, sql in federal_columns(db).items())
    can_rate = db.value(
        f"SELECT count(coalesce(cracking_pct, psr)) > 0 FROM (SELECT {ours} FROM surveys)"
    )
    return (
        f"SELECT section_id, survey_date, {reported} AS reported, iri_m_km, "
        f"{rut} AS rut_mm, {ours} FROM surveys WHERE {can_rate}"
    )


def _inventory(db: Warehouse) -> str:
    selects = []
    for table, since in (("structures", "year(valid_from)"), ("sections", "NULL::BIGINT")):
        columns = db.columns(table)
        given = [f"hpms_{item}" if f"hpms_{item}" in columns else "NULL" for item in _ITEMS]
        items = [f"TRY_CAST({a} AS DOUBLE) AS {b}" for a, b in zip(given, _ITEMS, strict=True)]
        selects.append(f"SELECT section_id, {since} AS since, {', '.join(items)} FROM {table}")
    return f"FROM ({' UNION ALL '.join(selects)}) WHERE coalesce({', '.join(_ITEMS)}) IS NOT NULL"


def _doubt_facilities(db: Warehouse) -> str | None:
    off_line, whole = db.execute(
        """
        SELECT sum(km * (facility IN (4, 5, 7))::INTEGER), sum(km)
        FROM (
            SELECT max(length_km)::DECIMAL(18, 6) AS km, arg_max(facility_type, year) AS facility
            FROM _described WHERE survey_date IS NOT NULL GROUP BY section_id
        )
        """
    ).fetchall()[0]
    if not off_line or off_line < max(_FEWEST_KM_TO_DOUBT, _MOST_OFF_MAIN_LINE * float(whole)):
        return None
    return (
        f"Facility_Type calls {off_line / whole:.0%} of the surveyed length ramps, side roads or "
        "planned roads, which cannot be right, so it was not used: check that item."
    )


def _lacking_items(db: Warehouse) -> list[str]:
    (counts,) = db.records("SELECT count(COLUMNS(*)) FROM _described")
    notes = []
    if not counts["f_system"] and not counts["nhs"]:
        notes.append("With no F_System or NHS, the Interstate and the NHS cannot be told apart.")
    elif not counts["f_system"]:
        notes.append("With no F_System, the Interstate counts as other NHS.")
    elif not counts["nhs"]:
        notes.append("With no NHS item, only the Interstate is reported apart.")
    if not counts["structure_type"]:
        notes.append("No bridge is recorded, so none is left out.")
    return notes


def _assumed(row: dict[str, Any]) -> list[str]:
    def some(name: str) -> str:
        count, sections = row[name], row["sections"]
        return "all sections" if count == sections else f"{count:,} of {sections:,} sections"

    notes = []
    if row["lanes_assumed"] == row["sections"] > 0:
        notes.append("Lanes are unknown, so each section counts as one, weighted by length alone.")
    elif row["lanes_assumed"]:
        notes.append(f"Lanes are unknown on {some('lanes_assumed')}, which take the median.")
    if row["surface_assumed"]:
        notes.append(
            f"That year's surface type is unknown on {some('surface_assumed')}: it is asphalt "
            "where only rutting was rated, jointed concrete where only faulting was, and otherwise "
            "as in the nearest year that has one."
        )
    if row["by_psr"]:
        notes.append(
            f"PSR rates {some('by_psr')}, where no speed limit of {rule.PSR_SPEED_MPH} mph or "
            "more is recorded."
        )
    return notes
