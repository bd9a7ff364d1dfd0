"""A release as a workbook for reading: plain headings, the reader's units, and what each means."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pavecast.export.network import NetworkViews, in_units
from pavecast.export.sheets import Book, Sheet, height_of, new_book
from pavecast.plan.headline import PLAN
from pavecast.report.brief import read_brief
from pavecast.report.network_reader import LENGTH, NetworkReader
from pavecast.report.outlook import read_outlook
from pavecast.report.wording import plain
from pavecast.settings.report import UnitSystem
from pavecast_contracts.descriptions import describe_columns


@dataclass(frozen=True)
class _Part:
    """A sheet. Its query may join `scales`: each measure's label, unit and factor."""

    name: str
    view: str
    about: str
    sql: str
    frozen_columns: int = 0
    wrapped: bool = False


_SHARES = "label AS measure, unit, year, mean * factor AS mean, COLUMNS('_pct$')"
_PARTS = (
    _Part(
        "Outlook",
        "network_outlook",
        "Condition in each year: as surveyed, with no work, and under each scenario of the plan",
        f"""
        SELECT basis, {_SHARES} FROM (${{outlooks}}) JOIN scales USING (measure)
        ORDER BY label, place, basis, year
        """,
    ),
    _Part(
        "Priorities",
        "priorities",
        "Sections in the order in which they need work",
        """
        SELECT
            rank, section_id, route, direction, begin_km, end_km, length_km, aadt,
            replace(outcome, '_', ' ') AS outcome, remaining_life_yr, lower_yr, upper_yr,
            work_year, work_probability, label AS governing_measure, unit,
            last_value * factor AS last_value, last_value_date, trigger * factor AS trigger,
            basis, extrapolated, recent, work_since_survey, not_forecast
        FROM priorities LEFT JOIN scales ON measure = governing_measure ORDER BY rank
        """,
        frozen_columns=3,
    ),
    _Part(
        "Programme",
        "programme",
        "The plan at the budget: each section's work, its cost and the reason for it",
        f"""
        SELECT
            programme.year, section_id, sections.route, sections.direction,
            sections.begin_km, sections.end_km,
            project_id, programme.treatment, programme.cost, programme.benefit, programme.reason
        FROM programme LEFT JOIN sections USING (section_id) WHERE scenario = '{PLAN}'
        ORDER BY programme.year, project_id, section_id
        """,
        frozen_columns=3,
    ),
    _Part(
        "Waiting",
        "programme_waiting",
        "Sections that are past a trigger and still wait for work, and why",
        """
        SELECT section_id, year, label AS measure, planned_year, reason
        FROM programme_waiting LEFT JOIN scales USING (measure) ORDER BY year, section_id
        """,
    ),
    _Part(
        "Spending",
        "programme_years",
        "The budget, spending and backlog of each scenario in each year",
        f"FROM programme_years ORDER BY scenario <> '{PLAN}', scenario, year",
    ),
    _Part(
        "Forecasts",
        "forecasts",
        "Each section's expected condition in each year, if no work is done",
        """
        SELECT
            section_id, any_value(label) AS measure, any_value(unit) AS unit, min(basis) AS basis,
            min(year) FILTER (extrapolated) AS extrapolated_from, $years
        FROM forecasts JOIN scales USING (measure)
        GROUP BY section_id, forecasts.measure ORDER BY section_id, forecasts.measure
        """,
        frozen_columns=3,
    ),
    _Part(
        "No forecast",
        "forecast_gaps",
        "Sections that have no forecast, and why",
        "FROM forecast_gaps ORDER BY ALL",
    ),
    _Part(
        "Findings",
        "quality",
        "What is wrong with the data, and what to do about it",
        """
        SELECT severity, table_name, column_name, failed_rows, total_rows, message, remedy
        FROM quality WHERE NOT passed
        """,
        wrapped=True,
    ),
    _Part(
        "Models",
        "models",
        "Whether to trust each model",
        "SELECT model, status, reason, description FROM models",
        wrapped=True,
    ),
    _Part(
        "Parameters",
        "parameters",
        "Each model's estimates, in SI units",
        "SELECT model, family, term, estimate, std_error FROM parameters",
    ),
)
_ALWAYS = ("Priorities", "Forecasts", "Findings", "Parameters")
_OFTEN_BLANK = ("route", "direction", "begin_km", "end_km", "aadt", "not_forecast", "family")

_HEADINGS = {
    "section_id": "Section",
    "project_id": "Project",
    "remaining_life_yr": "Remaining life (years)",
    "lower_yr": "At least (years)",
    "upper_yr": "At most (years)",
    "work_probability": "Chance of needing work soon",
    "table_name": "Table",
    "column_name": "Column",
    "std_error": "Standard error",
}
_MEANINGS = {
    "unit": "The unit of the row's measure, or the numbers of its classes",
    "extrapolated_from": "The first year whose forecast lies beyond the data that the model saw",
    "begin_km": "Chainage at the start",
    "end_km": "Chainage at the end",
    "length_km": "Length",
}
_OUTLOOK_BASIS = "`surveyed`, `no work`, or the scenario of the plan"
_YEARS = "The expected value in that year. The view `forecasts` also has its 90% interval"


def write_workbook(
    networks: Sequence[NetworkViews], path: Path, label: str, units: UnitSystem
) -> None:
    fragments = [_prepare(network, units) for network in networks]
    with new_book(path, networks[0].release.manifest.created_at, label) as book:
        summary, contents, meanings = book.page("Summary"), [], []
        for part in _PARTS:
            rows = _rows(part, networks, fragments)
            if rows is None or not (len(rows) or part.name in _ALWAYS):
                continue

            rows = _with_lengths_in(units, rows)
            headings = {name: _heading(name, units) for name in rows.column_names}
            sheet = Sheet(part.name, rows.to_reader(), headings, part.frozen_columns, part.wrapped)
            contents.append((part.name, book.add(sheet), part.about))
            meanings += _meanings(part, headings)

        columns = Sheet("Columns", pa.Table.from_pylist(meanings).to_reader(), wrapped=True)
        contents.append((columns.name, book.add(columns), "What each column means"))
        _write_summary(book, summary, networks, contents, units)


def _prepare(network: NetworkViews, units: UnitSystem) -> dict[str, str]:
    """Make `scales`, and return the fragments that the parts' queries name."""
    outlooks = ["SELECT 0 AS place, 'surveyed' AS basis, * FROM network_condition"]
    outlooks += ["SELECT 1 AS place, 'no work' AS basis, * FROM network_outlook"]
    if network.has("programme_outlook"):
        outlooks += [
            "SELECT 2 AS place, replace(scenario, '_', ' ') AS basis, * FROM programme_outlook "
            "WHERE scenario <> 'no_work'"
        ]
    union = " UNION ALL BY NAME ".join(outlooks)

    named = network.db.execute(
        f"SELECT measure FROM ({union}) UNION SELECT governing_measure FROM priorities"
    ).fetchall()
    scales = []
    for name in {*network.forecast, *(name for (name,) in named if name)}:
        quantity, measure = network.quantity(name), network.measures.get(name)
        unit, factor = in_units(quantity, units)
        if measure and measure.in_words:
            ends = measure.classes[0], measure.classes[-1]
            unit = " to ".join(f"{number:g} {word}" for word, number in ends)
        scales.append({"measure": name, "label": quantity.label, "unit": unit, "factor": factor})
    texts = dict.fromkeys(("measure", "label", "unit"), pa.string())
    network.db.put("scales", pa.Table.from_pylist(scales, pa.schema(texts | {"factor": "double"})))

    first = (network.base_year or 0) + 1
    years = range(first, first + network.assumptions["horizon_yr"]) if network.forecast else []
    means = [f'max(mean * factor) FILTER (year = {year}) AS "{year}"' for year in years]
    return {"years": ", ".join(means), "outlooks": union}


def _rows(
    part: _Part, networks: Sequence[NetworkViews], fragments: Sequence[dict[str, str]]
) -> pa.Table | None:
    tables = []
    for network, named in zip(networks, fragments, strict=True):
        if part.view in network.views:
            rows = network.table(Template(part.sql).safe_substitute(named))
            rows = rows.add_column(0, "network", pa.repeat(network.name, len(rows)))
            if any(each.simulated for each in networks):
                rows = rows.append_column("simulated", pa.repeat(network.simulated, len(rows)))
            tables.append(rows)
    if not tables:
        return None

    # Networks may be forecast for different years.
    rows = pa.concat_tables(tables, promote_options="permissive")
    blank = [name for name in _OFTEN_BLANK if name in rows.column_names]
    rows = rows.drop_columns([name for name in blank if rows[name].null_count == len(rows)])
    years = sorted(filter(str.isdigit, rows.column_names))
    last = [*years, "simulated"] if "simulated" in rows.column_names else years
    return rows.select([*(name for name in rows.column_names if name not in last), *last])


def _with_lengths_in(units: UnitSystem, rows: pa.Table) -> pa.Table:
    """Every column that `_heading` gives a unit of length."""
    factor = float(in_units(LENGTH, units)[1])
    for place, name in enumerate(rows.column_names):
        if name.endswith("_km"):
            rows = rows.set_column(place, name, pc.multiply(rows[name], factor))
    return rows


def _heading(column: str, units: UnitSystem) -> str:
    for ending, unit in (("_km", in_units(LENGTH, units)[0]), ("_pct", "%")):
        if column.endswith(ending):
            return f"{plain(column.removesuffix(ending))} ({unit})"
    return _HEADINGS.get(column, plain(column))


def _meanings(part: _Part, headings: dict[str, str]) -> list[dict[str, str | None]]:
    meanings = describe_columns(part.view, list(headings)) | _MEANINGS
    if part.name == "Outlook":
        meanings["basis"] = _OUTLOOK_BASIS

    listed = {name: heading for name, heading in headings.items() if not name.isdigit()}
    if years := [name for name in headings if name.isdigit()]:
        listed["mean"], meanings["mean"] = f"{years[0]} to {years[-1]}", _YEARS
    return [
        {
            "Sheet": part.name,
            "Column": heading,
            "Meaning": (meanings[name] or heading).replace("`", "").replace("NULL", "blank"),
            "In SQL": None if name in ("unit", "extrapolated_from") else name,
            "View": part.view,
        }
        for name, heading in listed.items()
    ]


def _write_summary(
    book: Book,
    page: Any,
    networks: Sequence[NetworkViews],
    contents: Sequence[tuple[str, int, str]],
    units: UnitSystem,
) -> None:
    lines: list[tuple[str, str, int]] = [("Pavement outlook", "", 18), (book.label, "", 0)]
    for network in networks:
        title = network.name + " (simulated data)" * network.simulated
        lines += [
            ("", "", 0),
            (title + " (stale: its last refresh failed)" * network.stale, "", 14),
        ]
        reader = NetworkReader(network.release.db, network.name, units)
        outlook = read_outlook(reader)
        for answer in read_brief(reader, outlook):
            lines.append((answer.question, f"{answer.figure}. {answer.detail}", 11))
        lines += [("Sections", "; ".join(" ".join(each) for each in outlook.headlines) + ".", 11)]
        if network.has("programme_notes"):
            notes = network.db.records("FROM programme_notes WHERE severity = 'warning'")
            lines += [("Of the plan", note["message"], 11) for note in notes]

    lines += [("", "", 0), ("Sheets", "", 14)]
    lines += [(name, f"{about}. Rows: {count:,}.", 11) for name, count, about in contents]
    lines += [("Note", note, 11) for note in book.notes]
    _lay_out(book, page, lines)


def _lay_out(book: Book, page: Any, lines: Sequence[tuple[str, str, int]]) -> None:
    """Each line has a head, in bold of its size unless that is 0, and the text beside it."""
    page.hide_gridlines(2)
    page.set_column(0, 0, 34)
    page.set_column(1, 1, 105)
    for row, (head, text, size) in enumerate(lines):
        style = book.format(bold=size > 0, font_size=size or 11, valign="top")
        page.set_row(row, max(height_of([text], 100), 1.5 * size))
        book.write(page, row, 0, head, style)
        if text:
            book.write(page, row, 1, text, book.format(text_wrap=True, valign="top"))
