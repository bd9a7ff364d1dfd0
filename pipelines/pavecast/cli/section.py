"""`pavecast section`: one section's history, cycles and forecast."""

from __future__ import annotations

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.arguments import ProjectFolder
from pavecast.cli.output import Format, note, print_rows, printable

if TYPE_CHECKING:
    from pavecast.release.reader import Release
    from pavecast.report.section import SectionRecord
    from pavecast_contracts.measures import Measure

_CYCLE_COLUMNS = ("start_date", "end_date", "start_reason", "overlay_mm", "material")
_HIDDEN = ("network", "section_id", "date_precision")
_FORECAST_COLUMNS = ("measure", "year", "mean", "lower", "upper", "model", "basis", "extrapolated")


class Units(StrEnum):
    si = "si"
    us = "us"


def section(
    folder: ProjectFolder,
    section_id: Annotated[str, typer.Argument(metavar="ID", help="The section's identifier.")],
    network: Annotated[str | None, typer.Option(help="Needed if several have this ID.")] = None,
    release: Annotated[str | None, typer.Option(metavar="ID", help="An earlier release.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw to a .png, .svg or .pdf file.")] = None,
    units: Annotated[Units, typer.Option(help="Units of the plot.")] = Units.si,
    format: Annotated[
        Format, typer.Option(help="json holds everything, and csv the forecasts.")
    ] = Format.table,
) -> None:
    """Show one section's history, cycles, forecast and remaining life."""
    from pavecast.release.reader import open_release
    from pavecast.report.network_reader import NetworkReader
    from pavecast.report.section import read_section, section_charts

    with open_release(folder, release) as opened:
        network = _find_network(opened, section_id, network)
        record = read_section(opened.db, network, section_id)
        measures = NetworkReader(opened.db, network, "si").measures

    entry = opened.manifest.networks[network]
    labels = [network] + ["simulated"] * entry.simulated + ["stale"] * entry.stale
    title = f"Section {section_id} ({', '.join(labels)})"
    if plot:
        from pavecast.report.plot_file import save_plot
        from pavecast.report.units import convert_chart

        charts = [convert_chart(chart, units.value) for chart in section_charts(record, measures)]
        if not charts:
            raise UsageError(f"Section {section_id} has no survey or forecast to draw.")
        save_plot(printable(title), charts, plot)
        note(f"Wrote {plot}")

    if format == Format.json:
        about = {"release": opened.id, "simulated": entry.simulated, "stale": entry.stale}
        print(json.dumps(about | vars(record), indent=2, default=str))
    elif format == Format.csv:
        if entry.simulated or entry.stale:
            note(title)
        rows = [[row[name] for name in _FORECAST_COLUMNS] for row in record.forecasts]
        print_rows(_FORECAST_COLUMNS, rows, format)
    else:
        _print_record(
            title, record, {name: each for name, each in measures.items() if each.in_words}
        )


def _find_network(release: Release, section_id: str, network: str | None) -> str:
    if network is not None and network not in release.networks:
        raise UsageError(f"Give --network as one of: {', '.join(release.networks)}.")

    among = "FROM sections WHERE network = coalesce($network, network)"
    asked = {"network": network, "id": section_id}
    found = release.execute(f"SELECT network {among} AND section_id = $id", asked).fetchall()
    if len(found) == 1:
        return str(found[0][0])
    if found:
        names = ", ".join(sorted(name for (name,) in found))
        raise UsageError(
            f"Several networks have a section {section_id!r}. Give --network: {names}."
        )

    nearest = release.execute(
        f"SELECT section_id {among} "
        "ORDER BY jaro_winkler_similarity(lower(section_id), lower($id)) DESC, section_id LIMIT 3",
        asked,
    ).fetchall()
    hint = f" The nearest are {', '.join(repr(name) for (name,) in nearest)}." if nearest else ""
    raise UsageError(f"There is no section {section_id!r}.{hint}")


def _print_record(title: str, record: SectionRecord, in_words: dict[str, Measure]) -> None:
    """`in_words` has the measures whose classes are shown by name."""

    facts = (
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in record.section.items()
        if value is not None and name not in _HIDDEN
    )
    print(printable(f"{title}\n{', '.join(facts)}\n\n{_life_summary(record, in_words)}"))

    _print_part("Cycles", [{name: row[name] for name in _CYCLE_COLUMNS} for row in record.cycles])
    _print_part("Recorded work", record.works)
    surveys = [dict(row) for row in record.surveys]
    for row in surveys:
        for name, declared in in_words.items():
            if row[name] is not None:
                row[name] = declared.nearest_class(row[name])
    _print_part("Surveys", surveys)

    years: dict[int, dict[str, Any]] = {}
    for row in record.forecasts:
        rated = in_words.get(row["measure"])
        mean, lower, upper = (
            rated.nearest_class(row[part]) if rated else f"{row[part]:.2f}"
            for part in ("mean", "lower", "upper")
        )
        year = years.setdefault(row["year"], {"year": str(row["year"])})
        year[row["measure"]] = f"{mean} ({lower} to {upper})" + "*" * row["extrapolated"]
    _print_part("Forecast with no further work (90% interval)", list(years.values()))

    sources = {(row["measure"], row["model"], row["basis"]) for row in record.forecasts}
    for measure, model, basis in sorted(sources):
        fallback = "'s baseline" if basis == "baseline" else ""
        print(printable(f"{measure}: by {model}{fallback}"))
    if any(basis == "baseline" for _, _, basis in sources):
        print("A baseline serves where its model is unvalidated, or the section lacks an input.")
    if any(row["extrapolated"] for row in record.forecasts):
        print("* Beyond the range of the data that the model was fitted to.")
    if record.no_forecast:
        print(f"\nThere is no forecast. {record.no_forecast}")


def _life_summary(record: SectionRecord, in_words: dict[str, Measure]) -> str:
    from pavecast.report.wording import number, remaining_life_text

    life, assumed = record.remaining_life, record.assumptions
    if life is None:
        return "Remaining life: unknown, as no measure with a trigger is forecast."

    estimate, interval = remaining_life_text(life, assumed["horizon_yr"])
    if life["outcome"] == "past_trigger":
        source = "as surveyed" if life["basis"] == "survey" else "by its forecast"
        lines = [f"Remaining life at {assumed['base_date']}: none, {source}."]
    else:
        years = f"{estimate} years (90% interval: {interval})"
        lines = [f"Remaining life at {assumed['base_date']}: {years}."]

    governing, trigger = life["governing_measure"], "its limit"
    if (value := life["trigger"]) is not None:
        trigger = (
            in_words[governing].nearest_class(value) if governing in in_words else number(value)
        )
    lines.append(f"Governed by {governing} reaching {trigger}. Priority {life['rank']:,}.")
    if life["not_forecast"] and life["outcome"] != "past_trigger":
        lines.append(f"Not forecast, and may end it sooner: {life['not_forecast']}.")
    if life["work_since_survey"]:
        lines.append(f"No survey has yet shown its latest work: {life['work_since_survey']}.")
    if not life["recent"]:
        lines.append("It has no recent survey, and may have been rebuilt or retired.")
    return "\n".join(lines)


def _print_part(heading: str, rows: list[dict[str, Any]]) -> None:
    """A table without its empty columns."""
    if not rows:
        return
    filled = [name for name in rows[0] if any(row.get(name) is not None for row in rows)]
    columns = [name for name in filled if name not in _HIDDEN]
    print(f"\n{heading}")
    print_rows(columns, [[row.get(name) for name in columns] for row in rows])
