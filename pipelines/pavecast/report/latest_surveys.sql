-- A measure's mean and shares as in `network_condition`, but from each section's latest survey.
WITH lengths AS (
    SELECT section_id, coalesce(length_km, median(nullif(length_km, 0)) OVER (), 1) AS weight
    FROM sections WHERE network = $$network
),

latest AS (
    SELECT
        weight,
        year(max(survey_date)) AS survey_year,
        arg_max(TRY_CAST(surveys.${measure} AS DOUBLE), survey_date) AS reading
    FROM surveys JOIN lengths USING (section_id)
    WHERE network = $$network AND surveys.${measure} IS NOT NULL AND weight > 0
        AND year(survey_date) > $$year - $$recent_years
    GROUP BY section_id, weight
),

rated AS (
    SELECT
        *,
        sign($$poor_limit::DOUBLE - $$good_limit::DOUBLE) AS worsening,
        worsening * (reading - $$good_limit::DOUBLE) < 0 AS is_good,
        worsening * (reading - $$poor_limit::DOUBLE) > 0 AS is_poor
    FROM latest WHERE isfinite(reading)
)

SELECT
    count(*) AS sections,
    min(survey_year) AS first_year,
    weighted_avg(reading, weight) AS mean,
    round(100 * weighted_avg(is_good::INTEGER, weight), 3) AS good_pct,
    round(100 * weighted_avg(is_poor::INTEGER, weight), 3) AS poor_pct,
    100 - good_pct - poor_pct AS fair_pct
FROM rated
