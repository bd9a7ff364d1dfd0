"""Cut the input tables at a date, so that nothing derived from them can know the later years."""

from datetime import date

from pavecast.base.warehouse import Warehouse
from pavecast.history.measures import read_measures
from pavecast.history.validation import ValidationSettings
from pavecast.ingest.raw.measures import store_measures, with_shown_scale
from pavecast_contracts.tables import TABLES

OUTPUTS = (*TABLES, "measures")

SEEN_SHARE = 0.75


def choose_cutoff(db: Warehouse, validation: ValidationSettings) -> date | None:
    """The last day of the last year seen. None unless surveys lie on both sides of it."""
    first, last, usual = db.execute(
        "SELECT min(year), max(year), quantile_disc(year, ?) "
        "FROM (SELECT year(survey_date)::SMALLINT AS year FROM surveys)",
        [SEEN_SHARE],
    ).fetchall()[0]
    if first is None:
        return None

    year = validation.cutoff_year or min(usual, last - 1)
    return date(year, 12, 31) if first <= year < last else None


def cut_inputs(db: Warehouse, cutoff: date) -> None:
    """Replace the `OUTPUTS` with what had been recorded by the cut-off. Save them all."""
    measures = read_measures(db).values()
    day = f"DATE '{cutoff.isoformat()}'"
    conditions = {
        "surveys": f"survey_date <= {day}",
        "works": f"work_date <= {day}",
        "structures": f"valid_from IS NULL OR valid_from <= {day}",
        "traffic": f"year <= {cutoff.year}",
        "climate": f"year <= {cutoff.year}",
        "sections": "section_id IN (SELECT section_id FROM surveys)",
    }
    for table, condition in conditions.items():
        db.execute(f"CREATE TABLE _cut AS FROM {table} WHERE {condition}")
        is_view = db.value("SELECT count(*) FROM duckdb_views() WHERE view_name = ?", [table])
        db.execute(f"DROP {'VIEW' if is_view else 'TABLE'} {table}")
        db.execute(f"ALTER TABLE _cut RENAME TO {table}")

    db.execute(f"UPDATE sections SET constructed_date = NULL WHERE constructed_date > {day}")

    if db.records("SELECT 1 FROM duckdb_views() WHERE view_name = 'measures'"):
        db.execute("DROP VIEW measures")
    store_measures(
        db,
        [
            with_shown_scale(db, "surveys", measure) if measure.scale_from == "surveys" else measure
            for measure in measures
        ],
    )
