"""A network's outlook: how its condition will change, and when work falls due."""

from dataclasses import dataclass
from typing import NamedTuple

from pavecast.models.levels.description import NO_WEAR
from pavecast.report.network_reader import LENGTH, NetworkReader, Row
from pavecast.report.outlook_charts import measure_figure, work_due_figure
from pavecast.report.svg.chart import Figure
from pavecast.report.tables import Table, table
from pavecast.report.wording import counted, number


class Headline(NamedTuple):
    figure: str
    meaning: str


@dataclass(frozen=True)
class Outlook:
    assumptions: Row
    measures: list[str]  # the most prominent first
    past: dict[str, list[Row]]
    ahead: dict[str, list[Row]]
    sections: int
    forecast_sections: int
    not_recent: int
    by_baseline: list[str]
    only_surveyed: list[str]
    no_wear: list[str]
    headlines: list[Headline]
    figures: list[Figure]
    further_figures: list[Figure]
    tables: list[Table]
    problems: list[Row]


def read_outlook(reader: NetworkReader) -> Outlook:
    (assumptions,) = reader.rows("FROM forecast_assumptions WHERE network = $network")
    (size,) = reader.rows(
        "SELECT count(*) AS sections, sum(length_km) AS km FROM sections WHERE network = $network"
    )
    ahead, past = (_by_measure(reader, view) for view in ("network_outlook", "network_condition"))
    coverage = reader.rows(
        "FROM forecast_coverage WHERE network = $network ORDER BY measure, model"
    )
    gaps = reader.rows(
        "SELECT reason, count(*) AS sections FROM forecast_gaps WHERE network = $network "
        "GROUP BY reason ORDER BY sections DESC, reason"
    )
    due = reader.rows(
        """
        SELECT recent, outcome, work_year, count(*) AS sections, sum(length_km) AS km,
               count(length_km) AS measured
        FROM priorities WHERE network = $network GROUP BY ALL ORDER BY ALL
        """
    )
    recent = [row for row in due if row["recent"]]

    measures = _by_prominence(ahead, past)
    figures = [
        measure_figure(reader, measure, past.get(measure, []), ahead.get(measure, []))
        for measure in measures
    ]
    if work_due := work_due_figure(reader, recent, assumptions):
        figures.insert(1, work_due)

    length = f", {reader.amount(LENGTH, size['km'])} in all" if size["km"] else ""
    return Outlook(
        assumptions=assumptions,
        measures=measures,
        past=past,
        ahead=ahead,
        sections=size["sections"],
        forecast_sections=size["sections"] - sum(row["sections"] for row in gaps),
        not_recent=sum(row["sections"] for row in due if not row["recent"]),
        by_baseline=sorted(
            {reader.quantity(row["measure"]).label for row in coverage if _is_baseline(row)}
        ),
        only_surveyed=_only_surveyed(reader),
        no_wear=_no_wear(reader),
        headlines=[
            Headline(number(size["sections"]), f"sections{length}"),
            *_work_headlines(reader, due, assumptions),
        ],
        figures=figures[:4],
        further_figures=figures[4:],
        tables=[_coverage(reader, coverage), _gaps(gaps)],
        problems=[
            row | {"model": reader.title(row["model"])} for row in coverage if row["problem"]
        ],
    )


def _by_measure(reader: NetworkReader, view: str) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in reader.rows(f"FROM {view} WHERE network = $network ORDER BY measure, year"):
        found.setdefault(row["measure"], []).append(row)
    return found


def _by_prominence(ahead: dict[str, list[Row]], past: dict[str, list[Row]]) -> list[str]:
    """Forecasts of much of the network first, and among them the measures that are surveyed."""
    sections = {name: rows[-1]["sections"] for name, rows in (past | ahead).items()}
    widest = max(sections.values(), default=0)

    def rank(name: str) -> tuple[object, ...]:
        is_minor = name not in ahead or sections[name] < widest / 4
        return is_minor, name not in past, name != "iri_m_km", -sections[name], name

    return sorted(sections, key=rank)


def _only_surveyed(reader: NetworkReader) -> list[str]:
    rows = reader.rows(
        """
        SELECT measure, count(*) AS sections
        FROM (
            SELECT unnest(string_split(not_forecast, ',')) AS measure
            FROM priorities WHERE network = $network AND recent AND outcome <> 'past_trigger'
        )
        GROUP BY measure ORDER BY sections DESC, measure
        """
    )
    return [
        f"{reader.short_name(row['measure'])} on {counted(row['sections'], 'section')}"
        for row in rows
    ]


def _no_wear(reader: NetworkReader) -> list[str]:
    rows = reader.rows(
        "SELECT DISTINCT measure FROM statistics JOIN forecast_coverage USING (network, model) "
        "WHERE network = $network AND statistic = $statistic AND value = 1 "
        "AND measure NOT LIKE '%probability' ORDER BY measure",
        statistic=NO_WEAR,
    )
    return [reader.short_name(row["measure"]) for row in rows]


def _is_baseline(row: Row) -> bool:
    return row["basis"] == "baseline"


def _work_headlines(reader: NetworkReader, due: list[Row], assumptions: Row) -> list[Headline]:
    recent = [row for row in due if row["recent"]]
    if not recent:
        return []

    past = [row for row in recent if row["outcome"] == "past_trigger"]
    count = sum(row["sections"] for row in past)
    meaning = "sections are past a trigger for work"
    if len(past) < len(recent) < len(due):
        meaning = f"of {sum(row['sections'] for row in recent):,} recently surveyed {meaning}"
    if count and all(row["measured"] == row["sections"] for row in past):
        meaning += f", {reader.amount(LENGTH, sum(row['km'] for row in past))} in all"
    headlines = [Headline(number(count), meaning)]

    if len(past) < len(recent):
        year = assumptions["base_date"].year + assumptions["priority_years"]
        soon = [row for row in recent if row["work_year"] and row["work_year"] <= year]
        more = sum(row["sections"] for row in soon) - count
        headlines.append(Headline(number(more), f"more are likely to be past one by {year}"))
    return headlines


def _coverage(reader: NetworkReader, coverage: list[Row]) -> Table:
    rows = [
        [
            reader.quantity(row["measure"]).label,
            reader.title(row["model"]) + (", by its baseline" if _is_baseline(row) else ""),
            row["sections"],
            row["extrapolated_sections"],
        ]
        for row in coverage
        if row["measure"]
    ]
    return table(
        "What is forecast",
        ["Measure", "Model", "Sections", "Extrapolated"],
        rows,
        "A section is extrapolated when even its first forecast year lies beyond the data that "
        "the model saw.",
    )


def _gaps(gaps: list[Row]) -> Table:
    rows = [[row["reason"], row["sections"]] for row in gaps]
    caption = "The view `forecast_gaps` lists them."
    return table("Sections with no forecast", ["Why", "Sections"], rows, caption)
