"""Does the priority list's chance of needing work come true on the public data's later years?

Roughness is fitted to, and forecast from, the records up to the cut-off. Sections then short of the
trigger are grouped by their chance of passing it, and compared with their surveys some years on.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.projects import Tables, derived_tables
from pavecast.base.contract import Training
from pavecast.base.warehouse import Warehouse
from pavecast.forecast.build import build_forecasts
from pavecast.forecast.settings import ForecastSettings
from pavecast.models.run import run_model

SPANS = {"minnesota": (2012, 2), "ltpp": (2003, 5)}  # the cut-off, and the years ahead
MODEL = "iri_growth"

# A section that was resurfaced, or not surveyed within a year of the date, has no outcome.
OUTCOMES = """
WITH outcomes AS (
    SELECT
        life.section_id,
        arg_min(later.iri_m_km, abs(later.survey_date - $due)) > any_value(life.trigger) AS poor
    FROM life
    JOIN observations AS origin
        ON origin.section_id = life.section_id AND origin.survey_date = life.last_survey_date
    JOIN observations AS later ON later.cycle_id = origin.cycle_id
    WHERE later.iri_m_km IS NOT NULL AND abs(later.survey_date - $due) < 360
    GROUP BY life.section_id
)
SELECT
    CASE
        WHEN work_probability < 0.01 THEN 'under 1%'
        WHEN work_probability < 0.1 THEN '1% to 10%'
        WHEN work_probability < 0.3 THEN '10% to 30%'
        WHEN work_probability < 0.5 THEN '30% to 50%'
        ELSE 'over 50%'
    END AS chance,
    count(*) AS sections,
    count(poor) AS surveyed_unpaved,
    round(100 * avg(work_probability) FILTER (poor IS NOT NULL), 1) AS expected_pct,
    round(100 * avg(poor::INTEGER), 1) AS found_pct
FROM life
LEFT JOIN outcomes USING (section_id)
WHERE recent AND outcome <> 'past_trigger'
GROUP BY chance
ORDER BY min(work_probability)
"""


def calibration(tables: Tables, earlier: Warehouse, years: int) -> pd.DataFrame:
    context = Training(earlier, tables.network.settings_of(MODEL), tables.network.rules)
    models = {MODEL: run_model(MODEL, context, "public")}

    others = dict.fromkeys(
        ["alligator_pct", "cracked_slabs_pct", "rut_mm", "rqi", "sr", "pqi"], False
    )
    settings = ForecastSettings.model_validate({"priority_years": years, "triggers": others})
    with TemporaryDirectory() as folder:
        build_forecasts(earlier, models, settings, Path(folder))
        tables.db.put("life", earlier.frame("FROM priorities"))

    base = earlier.value("SELECT base_date FROM forecast_assumptions")
    return tables.db.frame(OUTCOMES, {"due": base.replace(year=base.year + years)})


def main() -> None:
    for name, (cutoff, years) in SPANS.items():
        tables = derived_tables(name)
        print(f"\n{name}: poor by IRI, {years} years after {cutoff}")
        with tables.trials([cutoff])[-1].open() as earlier:
            print(calibration(tables, earlier, years).to_string(index=False))


if __name__ == "__main__":
    main()
