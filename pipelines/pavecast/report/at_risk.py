"""The head of a network's priority list, those that will join it next, and the worst routes."""

from markupsafe import Markup

from pavecast.base.warehouse import literal
from pavecast.report.network_reader import LENGTH, NetworkReader, Row
from pavecast.report.section import decimal_year
from pavecast.report.svg.sparkline import draw_sparkline
from pavecast.report.tables import Table, table
from pavecast.report.wording import percent, remaining_life_text, shorten

LISTED = 10
TREND_YEARS = 10  # on each side of the base date

_TREND = "Dots are this surface's surveys, the band is the forecast, and red is the trigger."
_LISTS = {
    "past_trigger": (
        "Already past a trigger",
        f"By survey, or by the forecast since. The busiest come first, then the worst. {_TREND}",
    ),
    "within_horizon": (
        "Next to need work",
        "By the chance of needing work, then the shortest life. A forecast weighs every survey, so "
        "one reading just past the trigger may be taken for noise.",
    ),
}
_MARKS = {
    "*": "Beyond the range of the data.",
    "\N{DAGGER}": "It has had work since its last survey.",
}


def read_at_risk(reader: NetworkReader, assumptions: Row) -> list[Table]:
    lists = [_listing(reader, assumptions, outcome) for outcome in _LISTS]
    return [*lists, _routes(reader, assumptions)]


def _listing(reader: NetworkReader, assumptions: Row, outcome: str) -> Table:
    sections = reader.rows(
        "FROM priorities WHERE network = $network AND outcome = $outcome AND recent "
        f"ORDER BY rank LIMIT {LISTED}",
        outcome=outcome,
    )
    trends = _trends(reader, sections, assumptions)
    rows = [
        _cells(reader, section, assumptions) | {"Trend": trend}
        for section, trend in zip(sections, trends, strict=True)
    ]

    title, caption = _LISTS[outcome]
    marked = "".join(f"{row['Section']}{row.get('Life left (years)')}" for row in rows)
    notes = [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in marked]
    headers = list(rows[0]) if rows else []
    cells = [list(row.values()) for row in rows]
    return table(title, headers, cells, " ".join([caption, *notes]), right=headers[5:-1])


def _cells(reader: NetworkReader, section: Row, assumptions: Row) -> Row:
    quantity = reader.quantity(section["governing_measure"])
    classes = reader.classes(section["governing_measure"])

    def shown(value: float) -> str:
        return classes.get(value) or reader.amount(quantity, value)

    surveyed = "not yet"
    if section["last_value"] is not None:
        surveyed = f"{shown(section['last_value'])} in {section['last_value_date'].year}"

    worked = " \N{DAGGER}" if section["work_since_survey"] else ""
    cells = {
        "Rank": section["rank"],
        "Section": shorten(section["section_id"], 60) + worked,
        "Where": _where(reader, section),
        "AADT": section["aadt"] and round(section["aadt"]),
        "Governed by": reader.short_name(section["governing_measure"]),
        "Last surveyed": surveyed,
        "Trigger": section["trigger"] and shown(section["trigger"]),
    }
    if section["outcome"] == "past_trigger":
        esal = None if section["aadt"] else section["annual_esal"]
        return cells | {"ESALs a year": esal and round(esal)}

    estimate, interval = remaining_life_text(section, assumptions["horizon_yr"])
    return cells | {
        "Life left (years)": f"{estimate}{'*' * section['extrapolated']} ({interval})",
        f"Due in {assumptions['priority_years']} years": percent(section["work_probability"]),
    }


def _where(reader: NetworkReader, section: Row) -> str:
    road = " ".join(shorten(part, 30) for part in (section["route"], section["direction"]) if part)
    if section["begin_km"] is None or section["end_km"] is None:
        return road
    begin, end = (reader.value(LENGTH, section[key]) for key in ("begin_km", "end_km"))
    limits = f"{reader.unit(LENGTH)} {begin:.2f}\N{EN DASH}{end:.2f}"
    return f"{road}, {limits}" if road else limits


def _trends(reader: NetworkReader, sections: list[Row], assumptions: Row) -> list[Markup | None]:
    """A small picture of each section's governing measure."""
    if not sections:
        return []

    # Names written out let DuckDB skip most of a large table.
    names = ", ".join(literal(section["section_id"]) for section in sections)
    theirs = f"network = $network AND section_id IN ({names})"
    surveys = reader.rows(
        f"FROM observations WHERE {theirs} "
        f"AND cycle_id IN (SELECT cycle_id FROM cycles WHERE {theirs} AND is_current)"
    )
    forecasts = reader.rows(f"FROM forecasts WHERE {theirs} ORDER BY year")

    now = decimal_year(assumptions["base_date"])
    trends = []
    for section in sections:
        name, measure = section["section_id"], section["governing_measure"]
        seen = [
            (decimal_year(row["survey_date"]), row[measure])
            for row in surveys
            if row["section_id"] == name and isinstance(row.get(measure), int | float)
        ]
        ahead = [
            (row["year"] + now % 1, row["lower"], row["mean"], row["upper"])
            for row in forecasts
            if (row["section_id"], row["measure"]) == (name, measure)
        ]
        span = (now - TREND_YEARS, now + TREND_YEARS)
        trends.append(draw_sparkline(span, sorted(seen), ahead, section["trigger"]))
    return trends


def _routes(reader: NetworkReader, assumptions: Row) -> Table:
    """Nothing where sections have no routes or lengths, or only those past a trigger are known."""
    routes = reader.rows(
        f"""
        SELECT
            route,
            sum(length_km) AS km,
            coalesce(sum(length_km) FILTER (outcome = 'past_trigger'), 0) AS now,
            coalesce(sum(length_km) FILTER (remaining_life_yr <= $years), 0) AS soon
        FROM priorities
        WHERE network = $network AND recent AND route IS NOT NULL AND length_km > 0
        GROUP BY route
        QUALIFY bool_or(bool_or(basis <> 'survey')) OVER ()
        ORDER BY round(soon, 3) DESC, route
        LIMIT {LISTED}
        """,
        years=assumptions["priority_years"],
    )
    unit = reader.unit(LENGTH)
    year = assumptions["base_date"].year + assumptions["priority_years"] if routes else ""
    headers = [
        "Route",
        f"Length rated ({unit})",
        f"Past a trigger ({unit})",
        f"Likely by {year} ({unit})",
        "Share of its length",
    ]
    rows = [
        [
            shorten(route["route"], 60),
            *(f"{reader.value(LENGTH, route[name]):,.1f}" for name in ("km", "now", "soon")),
            f"{route['soon'] / route['km']:.0%}",
        ]
        for route in routes
    ]
    return table("Routes with the most work due", headers, rows, right=headers[1:])
