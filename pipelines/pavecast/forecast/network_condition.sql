-- Each measure's mean in each past year, and the shares of the surveyed length that were good, fair
-- and poor, from each section's last survey of that year. `rated` lists the measures, with NULL
-- limits for those that have none.
CREATE OR REPLACE TEMP TABLE network_condition AS
WITH last_of_year AS (
    SELECT
        section_id,
        year(survey_date)::INTEGER AS survey_year,
        max(survey_date) AS last_date,
        arg_max(TRY_CAST(COLUMNS([${measures}]) AS DOUBLE), survey_date)
    FROM surveys
    GROUP BY section_id, survey_year
),

weights AS (
    SELECT
        section_id,
        coalesce(length_km, getvariable('usual_length_km'), 1)::DECIMAL(18, 6) AS weight
    FROM sections
),

surfaces AS (
    SELECT section_id, first_survey_date, pavement_type
    FROM cycle_features
    WHERE first_survey_date IS NOT NULL
),

-- As in the outlook, a distress counts only on the pavements that can show it: see `ONLY_ON`.
readings AS (
    FROM (
        SELECT last_of_year.*, weight, pavement_type
        FROM last_of_year
        JOIN weights USING (section_id)
        ASOF LEFT JOIN surfaces
            ON surfaces.section_id = last_of_year.section_id AND last_date >= first_survey_date
    )
    UNPIVOT (reading FOR measure IN (COLUMNS([${measures}])))
    WHERE pavement_type IS NULL OR CASE
        WHEN measure IN ('alligator_pct', 'rut_mm') THEN pavement_type NOT LIKE '%concrete'
        WHEN measure IN ('cracked_slabs_pct', 'faulting_mm') THEN pavement_type = 'jointed_concrete'
        WHEN measure = 'punchout_count' THEN pavement_type = 'continuous_concrete'
        ELSE true
    END
),

-- The sign turns a falling index into a rising distress.
totals AS (
    SELECT
        measure,
        survey_year,
        good_limit,
        poor_limit,
        sum(weight) AS total,
        sum(TRY_CAST(weight * reading AS DECIMAL(18, 6))) AS weighted,
        sum(weight * (sign(poor_limit - good_limit) * (reading - good_limit) < 0)::INTEGER) AS good,
        sum(weight * (sign(poor_limit - good_limit) * (reading - poor_limit) > 0)::INTEGER) AS poor,
        count(*) AS sections
    FROM readings
    JOIN rated USING (measure)
    WHERE isfinite(reading) AND weight > 0
    GROUP BY ALL
)

SELECT
    measure,
    survey_year AS year,
    round(weighted / total, 4) AS mean,
    round(100 * good / total, 3) AS good_pct,
    round(100 * (total - good - poor) / total, 3) AS fair_pct,
    round(100 * poor / total, 3) AS poor_pct,
    sections,
    CASE WHEN getvariable('usual_length_km') IS NOT NULL THEN total::DOUBLE END AS length_km,
    good_limit,
    poor_limit
FROM totals
ORDER BY measure, year;
