"""One row for each section, with its condition, life and planned work: what a GIS layer shows."""

import pyarrow as pa

from pavecast.base.warehouse import identifier, literal
from pavecast.export.network import NetworkViews
from pavecast.export.text import distinct
from pavecast.plan.headline import PLAN

YEARS_AHEAD = (1, 5, 10)

_LIFE = """
    SELECT
        section_id, rank, outcome, remaining_life_yr, lower_yr, upper_yr, work_year,
        governing_measure, work_probability, extrapolated, recent, work_since_survey
    FROM priorities
"""
_PLAN = f"""
    SELECT
        section_id,
        min(year) AS plan_year,
        first(treatment ORDER BY year, treatment) AS plan_treatment,
        first(cost ORDER BY year, treatment) AS plan_cost,
        first(project_id ORDER BY year, treatment) AS plan_project_id,
        first(reason ORDER BY year, treatment) AS plan_reason,
        string_agg(year || ' ' || treatment, '; ' ORDER BY year, treatment) AS plan_works
    FROM programme WHERE scenario = {literal(PLAN)} GROUP BY section_id
"""


def section_features(network: NetworkViews) -> pa.Table:
    """Where an agency's own column has the name of one of ours, it takes a suffix."""
    queries = [*(_last_survey(network, name) for name in network.surveyed), _LIFE]
    if network.forecast:
        queries.append(_forecasts(network))
    if network.has("programme"):
        queries.append(_PLAN)

    sections = network.table("FROM sections ORDER BY section_id")
    results = [("network", pa.repeat(network.name, len(sections)))]
    results += [("simulated", pa.repeat(network.simulated, len(sections)))]
    for query in queries:
        found = network.table(
            f"SELECT found.* EXCLUDE (section_id) FROM sections "
            f"LEFT JOIN ({query}) AS found USING (section_id) ORDER BY sections.section_id"
        )
        results += zip(found.column_names, found.columns, strict=True)

    names = distinct([*(name for name, _ in results), *sections.column_names], any_case=True)
    columns = list(zip(names, [*(values for _, values in results), *sections.columns], strict=True))
    return pa.table(dict([*columns[:2], *columns[len(results) :], *columns[2 : len(results)]]))


def _last_survey(network: NetworkViews, name: str) -> str:
    last = f"arg_max({identifier(name)}, survey_date)"
    columns = {name: last, f"{name}_date": "max(survey_date)"}
    if (measure := network.measures.get(name)) and measure.in_words:
        words = (f"WHEN {number} THEN {literal(word)}" for word, number in measure.classes)
        columns[f"{name}_class"] = f"CASE {last} {' '.join(words)} END"

    listed = ", ".join(f"{sql} AS {identifier(column)}" for column, sql in columns.items())
    return (
        f"SELECT section_id, {listed} FROM surveys "
        f"WHERE surveys.{identifier(name)} IS NOT NULL GROUP BY section_id"
    )


def _forecasts(network: NetworkViews) -> str:
    horizon, base = network.assumptions["horizon_yr"], network.base_year or 0
    years = sorted({base + min(ahead, horizon) for ahead in YEARS_AHEAD})
    columns = [
        f"max(mean) FILTER (measure = {literal(name)} AND year = {year}) "
        f"AS {identifier(f'{name}_{year}')}"
        for name in network.forecast
        for year in years
    ]
    return (
        f"SELECT section_id, {', '.join(columns)} FROM forecasts "
        f"WHERE year IN ({', '.join(map(str, years))}) GROUP BY section_id"
    )
