"""A network's federal measures: as surveyed, as forecast, and against its targets."""

import re
from dataclasses import dataclass

from pavecast.forecast.federal_rule import MOST_MISSING_PCT
from pavecast.report.network_reader import LENGTH, NetworkReader, Row
from pavecast.report.svg.chart import Figure
from pavecast.report.svg.shares import draw_shares
from pavecast.report.tables import Table, table
from pavecast.report.wording import percent

SYSTEMS = {"interstate": "Interstate", "other_nhs": "Other NHS", "all": "All roads"}
_SHARES = ["Good", "Fair", "Poor", "Missing"]
_MOST_ASSUMPTIONS = 10
_CHARTED_YEARS = 11
_TARGET_YEARS = slice(2, 5, 2)  # two and four years after the base year


@dataclass(frozen=True)
class Federal:
    latest: Table
    years: Table
    targets: Table
    forecast: Table
    figures: list[Figure]
    cautions: list[str]
    assumed: list[str]


def read_federal(reader: NetworkReader) -> Federal | None:
    """None for a network that cannot be rated, or that was last built without these views."""
    if not reader.has("federal_measures"):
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
        targets=_targets(reader),
        forecast=_forecast([row for own in ahead.values() for row in own[_TARGET_YEARS]]),
        figures=[
            _figure(system, own, ahead.get(system, [])[1:_CHARTED_YEARS])
            for system, own in surveyed.items()
            if len(own) > 1 or system in ahead
        ],
        cautions=_cautions(latest, ahead),
        assumed=_assumed([*ahead.get("all", [])[:1], *reversed(surveyed["all"])]),
    )


def _by_system(rows: list[Row], basis: str) -> dict[str, list[Row]]:
    """Leave out the years in which nothing could be rated, unless all are so."""
    found = {}
    for system in SYSTEMS:
        if own := [row for row in rows if (row["system"], row["basis"]) == (system, basis)]:
            found[system] = [row for row in own if row["sections"]] or own[-1:]
    return found


def _cautions(latest: list[Row], ahead: dict[str, list[Row]]) -> list[str]:
    cautions = [
        f"{SYSTEMS[row['system']]}: {row['missing_pct']:.1f}% is missing in {row['year']}, and "
        f"the rule allows {MOST_MISSING_PCT}%."
        for row in latest
        if (row["missing_pct"] or 0) > MOST_MISSING_PCT
    ]
    if not ahead:
        cautions.append("They are not forecast, as no section has a forecast of all its measures.")
    elif (missing := ahead["all"][0]["missing_pct"]) > MOST_MISSING_PCT:
        cautions.append(
            f"The forecast leaves out {missing:.0f}% of the lane length, which lacks a forecast "
            "of one of its measures."
        )
    return cautions


def _forecast(rows: list[Row]) -> Table:
    def with_interval(row: Row, name: str) -> str:
        low, high = row[f"{name}_lower_pct"], row[f"{name}_upper_pct"]
        return f"{row[f'{name}_pct']:.1f}% ({low:.1f} to {high:.1f})"

    cells = [
        [
            SYSTEMS[row["system"]],
            row["year"],
            with_interval(row, "good"),
            with_interval(row, "poor"),
        ]
        for row in rows
    ]
    caption = "The 90% intervals allow for years that are hard or kind on the whole network."
    return table(
        "With no further work", ["System", "Year", "Good", "Poor"], cells, caption, _SHARES
    )


def _targets(reader: NetworkReader) -> Table:
    def outcome(row: Row) -> str:
        if row["basis"] == "survey":
            return "met" if row["chance"] else "missed"
        return percent(row["chance"]) if row["basis"] else "not forecast"

    cells = [
        [
            SYSTEMS[row["system"]],
            row["year"],
            f"{'at least' if row['share'] == 'good' else 'at most'} "
            f"{row['target_pct']:g}% {row['share']}",
            _share(row["expected_pct"]),
            outcome(row),
        ]
        for row in reader.rows("FROM federal_targets WHERE network = $network")
    ]
    headers = ["System", "Year", "Target", "Expected", "Chance of meeting it"]
    caption = "The chances are with no further work. Paving that is planned can only raise them."
    return table("Targets", headers, cells, caption, right=headers[3:])


def _assumed(rows: list[Row]) -> list[str]:
    """Each sentence once, the latest first, with its years unless it holds in all."""
    years: dict[str, list[str]] = {}
    for row in rows:
        for sentence in re.findall(r"\S.*?\.(?= |$)", row["assumed"] or ""):
            when = "the forecast" if row["basis"] == "forecast" else str(row["year"])
            years.setdefault(sentence, []).insert(0, when)

    surveys = [str(row["year"]) for row in reversed(rows) if row["basis"] == "survey"]
    return [
        sentence if when == surveys else f"In {', '.join(when)}: {sentence}"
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
