"""What each view of a release and its columns hold, for Dagster's catalogue and for SQL clients."""

from pavecast_contracts import dictionary
from pavecast_contracts.model_file import Backtest
from pavecast_contracts.tables import TABLES

RESULT_VIEWS = {
    "row_counts": "What became of the rows of each file: kept, merged, rejected or ignored.",
    "rejected_rows": "Each rejected row or cell, with its file, line and reason.",
    "findings": "Each data-quality finding, and whether it is new, lasting or resolved.",
    "networks": "One row for each network, and whether its last refresh failed.",
    "models": "One row for each model, and whether to trust it.",
    "parameters": "Each model's estimates.",
    "metrics": "Each model's scores, beside its baseline's on the same rows.",
    "backtests": "How each model's forecasts from each cut-off fared in the years that followed.",
    "statistics": "The counts and statistics of each fit.",
    "forecasts": "Each section's yearly forecast of each measure, if no work is done.",
    "remaining_life": "The years until each section reaches a trigger.",
    "priorities": "The sections in the order in which they need work.",
    "network_outlook": "The network's forecast condition in each year, weighted by length.",
    "network_condition": "The network's surveyed condition in each year, weighted by length.",
    "programme": "Each work of each scenario, with its cost and the reason for it.",
    "programme_years": "Each scenario's budget, spending and backlog in each year.",
    "programme_budgets": "The same for each budget that covers a part of the network or the work.",
    "programme_outlook": "The network's forecast condition under each scenario.",
    "programme_forecasts": "Each section's forecast, where a scenario's work changes it.",
    "programme_scenarios": "Each scenario's cost and benefit, and the bound on its benefit.",
    "programme_curve": "The network's condition in the plan's last year, at each steady budget.",
    "programme_waiting": "Each year in which a road is past a trigger and gets no work, and why.",
    "programme_notes": "What the plan assumed or left out.",
    "treatment_effects": "What each treatment does to each measure, and how that is known.",
    "forecast_gaps": "Each section that has no forecast, with the reason.",
    "forecast_coverage": "Which model forecast each measure, and for how many sections.",
    "forecast_assumptions": "The date from which forecasts start, and the settings behind them.",
    "class_forecasts": "Each section's chance of being in each class of a rating, in each year.",
    "transitions": "The chance of passing from one class of a rating to another in a year.",
    "federal_measures": "The shares good, fair and poor by the federal rule, in each year.",
    "federal_ratings": "Each section's rating by the federal rule, in each surveyed year.",
    "federal_targets": "The chance of meeting each federal target, if no work is done.",
}

_ACKNOWLEDGED = {"acknowledged": "The reason in the settings, unless the finding has since grown"}
_FIT = {
    "variant": "The alternative fit",
    "status": "`validated`, `unvalidated`, `skipped` or `failed`",
}
_LIFE = {
    "outcome": "`past_trigger`, `within_horizon` or `beyond_horizon`",
    "remaining_life_yr": "Years until the first trigger; NULL when beyond the horizon",
    "lower_yr": "Lower end of its interval",
    "upper_yr": "Upper end of its interval",
    "work_year": "The year in which work falls due",
    "governing_measure": "The measure that ends the life",
    "trigger": "The value at which it does",
    "last_value": "Its last surveyed value on this surface",
    "last_value_date": "The date of that survey",
    "work_probability": "The largest chance, among the measures, of soon passing a trigger",
    "any_work_probability": "The chance that any measure does, were they independent",
    "not_forecast": "Measures with a trigger that were surveyed but not forecast",
    "last_survey_date": "NULL for a surface that has not been surveyed yet",
    "recent": "Whether it was surveyed, or resurfaced, in the network's last few years",
}
_SHARES = {
    "mean": "Mean of the measure, weighted by length",
    "good_pct": "Share of the length that is good (%)",
    "fair_pct": "Share of the length that is fair (%)",
    "poor_pct": "Share of the length that is poor (%)",
    "extrapolated_pct": "Share of the length whose forecast is extrapolated (%)",
    "length_km": "Length of the sections counted (km)",
    "good_limit": "The limit of good",
    "poor_limit": "The limit of poor",
}

_FEDERAL = {
    "system": "The highway system, such as `interstate` or `other_nhs`",
    "lane_km": "Length times lanes (km)",
}

_PROGRAMME = {
    "scenario": "`budget` is the plan; the others are there to compare it with",
    "project_id": "Sections of one project are treated together",
    "treatment": "The treatment, as the settings name it",
    "cost": "In the settings' constant money",
    "benefit": "The discounted gain in condition",
    "committed": "Whether the work was given, and not chosen",
    "budget": "The money that the year allows",
    "spent": "The cost of the year's work",
    "backlog": "What it would cost to mend all that is still past a trigger",
    "backlog_km": "The length that is still past a trigger (km)",
    "treated_km": "The length treated in the year (km)",
    "marginal_benefit": "The benefit of one more unit of money in that year",
    "yearly_budget": "The mean budget of a year",
}

# These mean the same wherever a view does not say otherwise.
_COMMON = {
    "network": "The network's name in the settings",
    "release_id": "The release that held this row",
    "created_at": "When that release was built, in UTC",
    "section_id": "The section's identifier",
    "year": "Calendar year",
    "measure": "What is surveyed or forecast",
    "model": "The model's name",
    "basis": "Whether the value comes from the `model`, its `baseline` or a `survey`",
    "extrapolated": "Whether the forecast lies beyond the data that the model saw",
    "sections": "How many sections",
    "stale": "Whether the network's last refresh failed, so that these results are older",
    "simulated": "Whether the data are simulated",
    "table_name": "The input table",
    "column_name": "Its column",
    "file": "The extract file",
    "reason": "Why, in a sentence",
}

_COLUMNS = {
    "row_counts": {
        "rows_read": "Rows in the file",
        "rows_kept": "Rows that became a record",
        "rows_merged": "Rows merged into another with the same key",
        "rows_rejected": "Rows that could not be used",
        "rows_ignored": "Rows that the mapping has no use for",
        "cells_rejected": "Cells left blank in rows that were kept",
    },
    "rejected_rows": {
        "line": "Its line in the file",
        "value": "The text that was rejected",
        "scope": "Whether the whole `row` or one `cell` was lost",
    },
    "quality": _ACKNOWLEDGED,
    "findings": {
        name: text
        for name, text in dictionary.COLUMNS["quality"].items()
        if name not in ("passed", "examples")
    }
    | _ACKNOWLEDGED
    | {
        "state": "`new`, `lasting` or `resolved`, against the release before",
        "previous_failed_rows": "`failed_rows` in the release before",
        "since": "The release since which it has been found without a break",
    },
    "networks": {
        "built_in": "The release that computed these results",
        "error": "Why its last refresh failed",
    },
    "models": _FIT
    | {
        "formula": "The covariates, as a formula",
        "description": "What was fitted",
        "warnings": "What to bear in mind",
    },
    "parameters": _FIT
    | {
        "term": "The parameter's name",
        "estimate": "Its estimate",
        "std_error": "Its standard error",
        "family": "The family of pavements, where a model has families",
    },
    "metrics": _FIT
    | {
        "metric": "The score's name",
        "value": "The model's score",
        "baseline": "The baseline's score on the same rows",
        "split": "`unseen_sites`, `later_years`, `unseen_sections` or `training`",
        "horizon_yr": "Years ahead; NULL for all horizons together",
        "better": "Whether `higher` or `lower` is better",
        "std_error": "Standard error of the score, clustered by site",
        "gain_std_error": "Standard error of its lead on the baseline",
        "rows": "Rows scored",
        "decisive": "Whether this score decides the model's status",
    },
    "statistics": _FIT
    | {"statistic": "Its name", "value": "Its value, if a number", "text": "Its value, if text"},
    "forecasts": {
        "mean": "Expected value of a survey in that year",
        "lower": "Lower end of its 90% interval",
        "upper": "Upper end of its 90% interval",
    },
    "remaining_life": _LIFE,
    "priorities": _LIFE
    | {
        "rank": "Place in the list, from 1",
        "aadt": "Annual average daily traffic (vehicles/day)",
        "annual_esal": "Yearly ESALs in the design lane",
        "work_since_survey": "Lesser work done since the last survey",
    },
    "backtests": {name: each.description or "" for name, each in Backtest.model_fields.items()},
    "network_outlook": _SHARES
    | {
        f"{name}_{end}{unit}": f"The {end} end of the 90% interval of `{name}{unit}`"
        for name, unit in (("mean", ""), ("good", "_pct"), ("poor", "_pct"))
        for end in ("lower", "upper")
    },
    "network_condition": _SHARES,
    "federal_measures": _FEDERAL
    | {
        "basis": "`survey` or `forecast`",
        **{
            f"{rating}_pct": f"Share of the rated lane length that is {rating} (%)"
            for rating in ("good", "fair", "poor")
        },
        "missing_pct": "Share of all the lane length that could not be rated (%)",
        **{
            f"{rating}_{end}_pct": f"{end.title()} end of the 90% interval of `{rating}_pct`"
            for rating in ("good", "poor")
            for end in ("lower", "upper")
        },
        "assumed": "What had to be assumed, and of how many sections",
    },
    "federal_ratings": _FEDERAL
    | {
        "surface": "The kind of surface, which decides the metrics rated",
        "rating": "The section's overall rating",
        "lanes_assumed": "Whether its number of lanes was assumed",
        "surface_assumed": "Whether its kind of surface was assumed",
        "by_psr": "Whether it was rated by its serviceability rating",
    },
    "federal_targets": _FEDERAL
    | {
        "share": "Whether the target is for the share good or poor",
        "horizon_yr": "Years ahead",
        "target_pct": "The target (%)",
        "expected_pct": "The forecast share (%)",
        "chance": "The chance of meeting the target",
    },
    **dict.fromkeys(("programme", "programme_years"), _PROGRAMME),
    **dict.fromkeys(("programme_outlook", "programme_curve"), _PROGRAMME | _SHARES),
    "programme_budgets": _PROGRAMME | {"name": "The partial budget, as the settings name it"},
    "programme_forecasts": _PROGRAMME | {"mean": "Expected value, with the scenario's work"},
    "programme_scenarios": _PROGRAMME
    | {
        "benefit_bound": "No plan within the same budget and rules has more benefit",
        "gap_pct": "How far the benefit is below its bound (%)",
        "description": "What the scenario is",
    },
    "programme_waiting": _PROGRAMME
    | {
        "value": "The measure's expected value in that year",
        "trigger": "The value that calls for work",
        "cause": "The kind of reason",
        "planned_year": "The year of its next planned work",
    },
    "programme_notes": {
        "severity": "`warning` or `info`",
        "topic": "What the note is about",
        "message": "The note",
    },
    "treatment_effects": _PROGRAMME
    | {
        "work_type": "Its kind of work",
        "weight": "The measure's share in the benefit",
        "source": "`learned`, `average`, `stated` or `prior`",
        "value_before": "A value before the work: the trigger, where there is one",
        "value_after": "The value just after the work",
        "value_after_5yr": "The value five years later",
        "basis": "What the effect rests on",
    },
    "forecast_coverage": {
        "extrapolated_sections": "Those whose forecast is extrapolated",
        "problem": "Why the model could not forecast",
    },
    "forecast_assumptions": {
        "base_date": "The date from which forecasts start",
        "horizon_yr": "Years forecast",
        "traffic_growth_pct": "Yearly growth of traffic (%)",
        "priority_years": "The years within which `work_probability` counts a trigger",
        "recent_years": "The years within which a section counts as recently seen",
    },
}


def _plain(view: str) -> str:
    return view.removeprefix("history_").removesuffix("_variants")


def _input_columns(table: str) -> dict[str, str]:
    return {
        column.name: column.description + (f" ({column.unit})" if column.unit else "")
        for column in TABLES[table].columns
    }


def describe_view(view: str) -> str | None:
    name = _plain(view)
    text = (
        TABLES[name].description if name in TABLES else (RESULT_VIEWS | dictionary.TABLES).get(name)
    )
    if text and view.startswith("history_"):
        return f"The rows of `{name}` in this release and in each that it follows."
    if text and view.endswith("_variants"):
        return f"The same as `{name}`, for each alternative fit."
    return text


def declared_columns(view: str) -> dict[str, str]:
    """The columns whose meaning is the view's own. An agency's further columns are not known."""
    name = _plain(view)
    if name in TABLES:
        return _input_columns(name)
    return dictionary.COLUMNS.get(name, {}) | _COLUMNS.get(name, {})


def describe_columns(view: str, columns: list[str]) -> dict[str, str | None]:
    known = _input_columns("sections") | _COMMON
    if view in (*TABLES, "cycle_features", "observations"):
        known = dict.fromkeys(columns, "The agency's own column") | {"network": known["network"]}
    known |= declared_columns(view)
    return {name: known.get(name) for name in columns}
