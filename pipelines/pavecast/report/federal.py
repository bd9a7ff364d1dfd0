"""A network's federal measures: as surveyed, as forecast, and against its targets."""

import re
from dataclasses import dataclass

from pavecast.forecast.federal_rule import MOST_MISSING_PCT
from pavecast.report.queries import LENGTH, NetworkReader, Row
from pavecast.report.svg.chart import Figure
from pavecast.report.svg.shares import draw_shares
from pavecast.report.tables import Table, table

SYSTEMS = {"interstate": "Interstate", "other_nhs": "Other NHS", "all": "All roads"}
_SHARES = ["Good", "Fair", "Poor", "Missing"]
_MOST_ASSUMPTIONS = 10


@dataclass(frozen=True)
class Federal:
    latest: Table
    years: Table
    figures: list[Figure]
    cautions: list[str]
    assumed: list[str]


def read_federal(reader: NetworkReader) -> Federal | None:
    """None for a network that cannot be rated, or that was last built without these views."""
    if not reader.db.value("FROM duckdb_views() SELECT 1 WHERE view_name = 'federal_measures'"):
        return None
    rows = reader.rows("FROM federal_measures WHERE network = $network ORDER BY year")
    surveyed, ahead = (_by_system(rows, basis) for basis in ("survey", "forecast"))
    if not surveyed:
        return None

    latest = [own[-1] for own in surveyed.values()]
    every_year = [row for own in surveyed.values() for row in own]
    caption = (
        "Shares of the rated lane length. A section that lacks one of its measures is missing, and "
        "is outside the other three shares."
    )
    return Federal(
        latest=_table(reader, "As last surveyed", latest, caption),
        years=_table(reader, "Every surveyed year", every_year if every_year != latest else []),
        figures=[
            _figure(system, own, ahead.get(system, []))
            for system, own in surveyed.items()
            if len(own) > 1 or system in ahead
        ],
        cautions=[
            f"{SYSTEMS[row['system']]}: {row['missing_pct']:.1f}% is missing in {row['year']}, and "
            f"the rule allows {MOST_MISSING_PCT}%."
            for row in latest
            if (row["missing_pct"] or 0) > MOST_MISSING_PCT
        ],
        assumed=_assumed([*ahead.get("all", [])[:1], *reversed(surveyed["all"])]),
    )


def _by_system(rows: list[Row], basis: str) -> dict[str, list[Row]]:
    """Leave out the years in which nothing could be rated, unless all are so."""
    found = {}
    for system in SYSTEMS:
        if own := [row for row in rows if (row["system"], row["basis"]) == (system, basis)]:
            found[system] = [row for row in own if row["sections"]] or own[-1:]
    return found


def _assumed(rows: list[Row]) -> list[str]:
    """Each sentence once, the latest first, with its years unless it holds in all."""
    years: dict[str, list[str]] = {}
    for row in rows:
        for sentence in re.findall(r"\S.*?\.(?= |$)", row["assumed"] or ""):
            when = "the forecast" if row["basis"] == "forecast" else str(row["year"])
            years.setdefault(sentence, []).insert(0, when)

    return [
        sentence if len(when) == len(rows) else f"In {', '.join(when)}: {sentence}"
        for sentence, when in list(years.items())[:_MOST_ASSUMPTIONS]
    ]


def _share(value: float | None) -> str | None:
    return None if value is None else f"{value:.1f}%"


def _table(reader: NetworkReader, title: str, rows: list[Row], caption: str = "") -> Table:
    cells = [
        [
            SYSTEMS[row["system"]],
            row["year"],
            *(_share(row[f"{name.lower()}_pct"]) for name in _SHARES),
            row["sections"],
            reader.value(LENGTH, row["lane_km"]),
        ]
        for row in rows
    ]
    headers = ["System", "Year", *_SHARES, "Sections rated", f"Lane-{reader.unit(LENGTH)}"]
    return table(title, headers, cells, caption, right=_SHARES)


def _figure(system: str, surveyed: list[Row], ahead: list[Row]) -> Figure:
    caption = "Each year's shares are of the road that was rated in it, which may differ."
    title = f"{SYSTEMS[system]}, by the federal rule"
    return draw_shares(title, caption, "Share of lane length (%)", surveyed, ahead)
