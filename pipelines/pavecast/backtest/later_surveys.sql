-- The surveys after a cut-off, of the sections in `_origins`. Cycles are derived afresh from the cut
-- tables, so only a survey's day, or a start's, can match one of those to one of these.
WITH origins AS (
    SELECT
        _origins."row",
        _origins.section_id,
        coalesce(observations.cycle_id, cycles.cycle_id) AS cycle_id,
        coalesce(observations.treatments, 0) AS treatments
    FROM _origins
    LEFT JOIN observations
        ON observations.section_id = _origins.section_id
        AND observations.survey_date = _origins.survey_date::DATE
    LEFT JOIN cycles
        ON cycles.section_id = _origins.section_id AND cycles.start_date = _origins.start_date::DATE
)

SELECT
    origins."row",
    ${year} AS year,
    later.age_yr,
    coalesce(later.cycle_id = origins.cycle_id AND later.treatments = origins.treatments, false)
        AS left_in_place,
    ${columns}
FROM observations AS later
JOIN origins USING (section_id)
WHERE ${year} BETWEEN ${first_year} AND ${last_year} AND coalesce(${columns}) IS NOT NULL
ORDER BY origins."row", later.survey_date
