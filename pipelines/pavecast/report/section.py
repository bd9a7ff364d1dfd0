"""One section's record in a release: its cycles, surveys and forecasts, and their charts."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from pavecast.base.warehouse import Warehouse
from pavecast.report.network_reader import Row
from pavecast.report.units import measure_quantity
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import Chart, Quantity, Series
from pavecast_contracts.tables import MEASURES


@dataclass(frozen=True)
class SectionRecord:
    section: Row
    cycles: list[Row]
    works: list[Row]
    surveys: list[Row]
    forecasts: list[Row]
    remaining_life: Row | None
    no_forecast: str | None
    assumptions: Row


def read_section(db: Warehouse, network: str, section_id: str) -> SectionRecord:
    def rows(view: str, order: str = "section_id") -> list[Row]:
        query = f"FROM {view} WHERE network = ? AND section_id = ? ORDER BY {order}"
        return db.records(query, [network, section_id])

    life, gaps = rows("priorities"), rows("forecast_gaps")
    return SectionRecord(
        section=rows("sections")[0],
        cycles=rows("cycles", "cycle_id"),
        works=rows("works", "work_date, work_type"),
        surveys=rows("surveys", "survey_date"),
        forecasts=rows("forecasts", "measure, year"),
        remaining_life=life[0] if life else None,
        no_forecast=gaps[0]["reason"] if gaps else None,
        assumptions=db.records("FROM forecast_assumptions WHERE network = ?", [network])[0],
    )


def section_charts(record: SectionRecord, declared: Mapping[str, Measure]) -> list[Chart]:
    """A chart for each measure that was surveyed or is forecast, those forecast first."""
    surveyed = [
        name
        for name in (*MEASURES, *declared)
        if any(isinstance(row.get(name), float) for row in record.surveys)
    ]
    # A chance that is 1 throughout, of what has already happened, needs no picture.
    forecast = [
        row["measure"] for row in record.forecasts if (row["lower"], row["upper"]) != (1, 1)
    ]
    measures = dict.fromkeys([*forecast, *surveyed])
    return [
        _chart(record, name, declared.get(name))
        for name in sorted(measures, key=lambda name: name != "iri_m_km")
    ]


def _chart(record: SectionRecord, measure: str, declared: Measure | None) -> Chart:
    series = []
    if surveys := [row for row in record.surveys if row.get(measure) is not None]:
        x: list[Any] = [decimal_year(row["survey_date"]) for row in surveys]
        series.append(
            Series(name="Surveys", x=x, y=[row[measure] for row in surveys], style="points")
        )

    quantity = measure_quantity(measure, declared)
    title = quantity.label
    if declared and declared.in_words:
        ends = (
            f"{number:g} is {name}" for name, number in (declared.classes[0], declared.classes[-1])
        )
        quantity = Quantity(label=", ".join(ends))
    if ahead := [row for row in record.forecasts if row["measure"] == measure]:
        title += f", by {ahead[0]['model']}" + "'s baseline" * (ahead[0]["basis"] == "baseline")
        series += _forecast(ahead, decimal_year(record.assumptions["base_date"]) % 1)

    series += _guides(record, measure, series)
    return Chart(title=title, x=Quantity(label="Year"), y=quantity, series=series)


def _forecast(ahead: list[Row], season: float) -> list[Series]:
    """A line with its band, dashed from the first year that is extrapolated."""
    within = next((index for index, row in enumerate(ahead) if row["extrapolated"]), len(ahead))
    beyond = ahead[max(within - 1, 0) :] if within < len(ahead) else []

    parts = (("mean and 90% interval", ahead[:within]), ("beyond the range of the data", beyond))
    return [
        Series(
            name=f"Forecast: {name}",
            x=[row["year"] + season for row in rows],
            y=[row["mean"] for row in rows],
            lower=[row["lower"] for row in rows],
            upper=[row["upper"] for row in rows],
            style="dashed" if rows is beyond else "line",
        )
        for name, rows in parts
        if rows
    ]


def _guides(record: SectionRecord, measure: str, drawn: list[Series]) -> list[Series]:
    """The starts of cycles as upright lines, and the trigger where this measure governs."""
    years = [float(x) for series in drawn for x in series.x]
    values = [y for series in drawn for y in (*series.y, *(series.upper or [])) if y is not None]

    guides = []
    starts = [decimal_year(row["start_date"]) for row in record.cycles if row["start_date"]]
    if starts := [start for start in starts if start >= min(years) - 3]:
        x: list[Any] = [start for start in starts for _ in range(3)]
        y = [min(0, *values), max(values), None] * len(starts)
        guides.append(Series(name="New surface", x=x, y=y, style="dashed"))

    life = record.remaining_life
    if life and life["governing_measure"] == measure and life["trigger"] is not None:
        span: list[Any] = [min(years), max(years)]
        guides.append(Series(name="Trigger", x=span, y=[life["trigger"]] * 2, style="dashed"))
    return guides


def decimal_year(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / 366
