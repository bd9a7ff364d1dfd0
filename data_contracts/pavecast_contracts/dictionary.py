"""What each derived table and its columns hold, in the order in which they are written."""

from pavecast_contracts.tables import CLIMATE, MEASURES, STRUCTURES, SURVEYS

TABLES = {
    "measures": "One row for each measure, ours and the agency's, whether or not it was surveyed.",
    "sites": "One row for each site, with its place in the validation split.",
    "jobs": "One row for each job: the work records, other than maintenance, that belong together.",
    "cycles": "One row for each surface of a section, from the job that laid it to the next.",
    "survey_noise": "One row for each signal: its noise, and the improvement that exceeds it.",
    "network_changes": "How the training sites changed between two survey years, work aside.",
    "annual_traffic": "One row for each year of each section that has traffic, with gaps filled.",
    "cycle_features": "Each cycle with what was known at its start, and the agency's own columns.",
    "observations": "One row for each survey that is new evidence, placed in its cycle.",
    "lifetimes": "Bounds on the age and the ESALs at which a cycle first cracked.",
    "cycle_counts": "What went into the cycles and lifetimes, and what was left out.",
    "quality": "The result of each contract rule and data-quality check, the gravest first.",
    "completeness": "How many values each numeric input column has in each year.",
    "distributions": "A summary of each numeric input column, to compare across releases.",
    "class_forecasts": "For a measure in classes, each section's yearly chance of each class.",
    "transitions": "For a measure in classes, its Markov chain's one-year matrix, by family.",
}

_SECTION = {"section_id": "The section's identifier"}
_CYCLE = {"cycle_id": "The section's identifier, `#` and the cycle's number", **_SECTION}
_SITE = {
    "site_id": "The site, whose sections are held out together",
    "held_out": "Whether the site is kept out of the fits that are scored",
    "fold": "The site's cross-validation fold, from 0",
    "draw": "A uniform random number of the site, for capped samples",
}
_SIGNAL = {
    "signal": "`roughness` (ln IRI), `cracking` (square root of alligator plus longitudinal), "
    "`condition` (100 - PCI), `rutting`, `slab_cracking` or `faulting` (square roots); or the "
    "name of another measure (percent of its scale)"
}
_MILLED_AND_MATERIAL = {
    "milled": "Whether any of the job's records says that the old surface was milled",
    "material": "The material of the job's thickest layer",
}
_PLACE = {"table_name": "The input table", "column_name": "Its column"}
_PREDATES = "Whether the cycle began before the section's first survey"

_CYCLES = {
    **_CYCLE,
    "start_date": "When the surface was laid; NULL when unknown",
    "end_date": "The next cycle's start; NULL for the current cycle",
    "start_reason": "`construction`, `overlay`, `surface_treatment`, `inferred` or `unknown`",
    "overlay_mm": "Thickness of the overlay or treatment that starts the cycle",
    "prior_alligator_pct": "The previous cycle's last alligator cracking",
    "prior_longitudinal_pct": "The previous cycle's last longitudinal cracking",
    "prior_transverse_m_km": "The previous cycle's last transverse cracking",
    "prior_iri_m_km": "The previous cycle's last IRI",
    "prior_rut_mm": "The previous cycle's last rut depth",
    "prior_pci": "The previous cycle's last condition index",
    "prior_survey_date": "The previous cycle's last survey",
    **_MILLED_AND_MATERIAL,
    "is_current": "Whether this is the section's last cycle",
    "cycle_number": "The cycle's place among its section's, from 1",
    "surveys": "Its number of surveys that are new evidence",
    "first_survey_date": "The first of them",
    "last_survey_date": "The last of them",
    "predates_records": _PREDATES,
    "date_source": "Where `start_date` comes from: as in `jobs`, or `inferred`, or `provisional` "
    "for an inferred cycle with one survey so far",
    "finished_date": "The last day of the job that starts the cycle",
    "first_record_date": "The date of that job's first work record",
    "last_record_date": "The date of its last",
    "start_after": "For an inferred cycle, the last survey of the old surface",
    "start_before": "For an inferred cycle, the first survey of the new surface",
    "inferred_from": "For an inferred cycle, the signals that improved, comma-separated",
}

_CLIMATE = {column.name: column.description for column in CLIMATE.columns[2:]}

COLUMNS: dict[str, dict[str, str]] = {
    "measures": {
        "measure": "Its column in `surveys`",
        "label": "Its name in reports",
        "unit": "Its unit; NULL for an index",
        "best": "A perfect road's value",
        "worst": "The other end of the scale",
        "trigger": "The value that calls for work",
        "classes": "For ordered classes, a JSON object of their names and numbers, best first",
        "scale_from": "`pavecast`, `settings`, or `surveys` for a model's undeclared `index`",
    },
    "sites": _SITE,
    "jobs": {
        **_SECTION,
        "job_date": "The date that is used for the job",
        "work_type": "`construction`, `overlay` or `surface_treatment`: the largest in the job",
        "recorded_date": "The date that its records give",
        "date_source": "`recorded`; `placed` on one side of a survey of the same year or month; "
        "or `redated` by up to a year",
        "thickness_mm": "The sum of its layers",
        **_MILLED_AND_MATERIAL,
    },
    "cycles": _CYCLES,
    "survey_noise": {
        **_SIGNAL,
        "changes": "Changes between surveys from which the noise is measured; NULL when too few",
        "noise": "Robust standard deviation of those changes",
        "needed_gain": "The least improvement that can start a cycle",
    },
    "network_changes": {
        **_SIGNAL,
        "from_year": "Year of the earlier survey",
        "to_year": "Year of the later survey",
        "sections": "Sections compared",
        "sites": "Their sites",
        "median_gain": "Median improvement, on the signal's scale; negative is worse",
        "lower_gain": "Its lower quartile",
        "upper_gain": "Its upper quartile",
        "network_gain": "What is taken off each section's improvement as the network's",
    },
    "annual_traffic": {
        **_SECTION,
        "year": "Calendar year",
        "esal": "That year's ESALs in the design lane",
        "aadt": "The latest AADT by that year, else the earliest",
        "truck_pct": "The latest truck share by that year, else the earliest",
        "source": "Where `esal` comes from: `recorded`, `filled` or `estimated`",
        "esal_before": "The sum of the section's earlier years in this table",
    },
    "cycle_features": {
        **_CYCLES,
        **_SITE,
        "pavement_type": "The kind of this cycle's surface",
        "is_overlay": "Whether it starts at an overlay, recorded or inferred; NULL when unknown",
        "region": "The district or agency that maintains and rates the section",
        "route": "Route or highway",
        "direction": "Direction of travel",
        "length_km": "The section's length",
        "start_year": "Year of `start_date`",
        "prior_age_yr": "Age of the previous surface at the start",
        "pavement_age_yr": "Years from the latest construction to the start",
        **{column.name: f"{column.description}, at the start" for column in STRUCTURES.columns[2:]},
        "existing_asphalt_mm": "Asphalt under the overlay; 0 for new construction",
        **{
            name: f"{text}: mean of the ten years before the start"
            for name, text in _CLIMATE.items()
        },
        "annual_esal": "ESALs of the cycle's first year; of its second where a new road's first "
        "was counted only from its opening",
        "aadt": "AADT of that year",
        "truck_pct": "Truck share of that year",
        "esal_source": "Where that year's ESALs come from, as in `annual_traffic`",
        "mean_esal_8yr": "Mean yearly ESALs of the first eight years, as far as the records go; "
        "it is not known at the start",
        "esal_at_start": "ESALs in `annual_traffic` before `start_date`",
    },
    "observations": {
        **_CYCLE,
        **_SITE,
        "survey_date": "Date of the survey",
        "time_yr": "Years since 1 January 1970",
        "age_yr": "Years since the cycle's start; NULL when that is unknown",
        "cumulative_esal": "ESALs since the cycle's start",
        "annual_esal": "That year's ESALs",
        **{
            name: f"{text}; the cycle's where the year is missing"
            for name, text in _CLIMATE.items()
        },
        "after_treatment": "Whether a surface treatment earlier in the cycle hides cracks",
        "treatments": "Surface treatments in the cycle so far",
        "maintenance": "Maintenance records in the cycle so far",
        **{name: SURVEYS[name].description for name in MEASURES},
    },
    "lifetimes": {
        **_CYCLE,
        "event": "`cracking` or `slab_cracking`",
        "censoring": "`left`, `interval` or `right`",
        "lower_age_yr": "Age at the last sound survey before the event; 0 when left-censored",
        "upper_age_yr": "Age at the first cracked survey; NULL when right-censored",
        "lower_esal": "Cumulative ESALs at the lower bound",
        "upper_esal": "Cumulative ESALs at the upper bound",
        "entry_age_yr": "For a cycle that predates the records, age at its first sound survey, or "
        "NULL when it has none; otherwise 0",
        "entry_esal": "Cumulative ESALs at entry",
        "predates_records": _PREDATES,
        "ended_by_work": "Whether it was replaced or surface-treated while last seen sound",
    },
    "cycle_counts": {
        "name": "What is counted",
        "count": "How many",
        "description": "The same in a sentence",
    },
    "quality": {
        "check_name": "The check",
        **_PLACE,
        "severity": "`error` stops the network; `warning` and `info` do not",
        "passed": "Whether the check found nothing",
        "failed_rows": "How many rows or values it concerns",
        "total_rows": "Out of how many",
        "message": "The result in a sentence",
        "examples": "Example rows, as a JSON list",
        "remedy": "What to do about it",
    },
    "class_forecasts": {
        **_SECTION,
        "year": "Calendar year, as in `forecasts`",
        "measure": "The measure",
        "class": "The word or number that the settings declare, as text",
        "probability": "The chance that a survey finds that class, if no work is done",
    },
    "transitions": {
        "measure": "The measure",
        "family": "`all`, or the roads with these values of the model's categories",
        "from_class": "The true class",
        "to_class": "The true class a year later, if no work is done",
        "probability": "The chance of that, as the mean of the family's roads",
    },
    "completeness": {
        **_PLACE,
        "year": "Calendar year",
        "rows": "The table's rows in that year",
        "known": "Those with a value in the column",
        "share": "`known` over `rows`",
        "per_section": "`known` over the number of sections",
    },
    "distributions": {
        **_PLACE,
        "count": "Rows with a value",
        "nulls": "Rows without",
        "mean": "Mean",
        "min": "Least value",
        "p05": "5th percentile; percentiles of a large table come from a sample of its sections",
        "p25": "Lower quartile",
        "median": "Median",
        "p75": "Upper quartile",
        "p95": "95th percentile",
        "max": "Greatest value",
    },
}

# Later stages join the input tables to their own. A further column of one of these names would be
# ambiguous there, or would silently stand in for theirs.
_JOINED = ("sites", "cycles", "annual_traffic", "cycle_features", "observations", "lifetimes")
RESERVED = {
    *(name for table in _JOINED for name in COLUMNS[table] if name not in MEASURES),
    *("network", "rowid", "section_no", "cycle_no", "known_year"),
    *("date", "first_date", "last_date", "previous_date", "first_year"),
    *("previous", "slack", "value"),
}
