-- Bounds on the time of an event: the first survey that shows it, and the last one before that.
-- Later dips do not undo it. Age and ESALs never fall within a cycle, so min and max find them.

WITH watched AS NOT MATERIALIZED (
    SELECT cycle_id, age_yr, cumulative_esal, coalesce(${reached}, false) AS reached
    FROM observations
    WHERE age_yr IS NOT NULL AND (${rated}) AND NOT after_treatment
),

first_seen AS (
    SELECT cycle_id, min(age_yr) AS upper_age_yr, min(cumulative_esal) AS upper_esal
    FROM watched
    WHERE reached
    GROUP BY cycle_id
),

sound AS (
    SELECT
        cycle_id,
        min(age_yr) AS first_age_yr,
        min(cumulative_esal) AS first_esal,
        max(age_yr) AS last_age_yr,
        max(cumulative_esal) AS last_esal
    FROM watched
    LEFT JOIN first_seen USING (cycle_id)
    WHERE upper_age_yr IS NULL OR age_yr < upper_age_yr
    GROUP BY cycle_id
),

treated AS (
    SELECT DISTINCT cycle_id
    FROM (SELECT cycle_id, section_id, finished_date FROM cycles WHERE is_current) AS cycles
    JOIN jobs ON jobs.section_id = cycles.section_id AND job_date > finished_date
),

cycle AS (
    SELECT
        cycle_id, section_id, cycle_number, predates_records, is_current,
        CASE WHEN esal_at_start IS NOT NULL THEN 0::DOUBLE END AS no_esal
    FROM cycle_features
    WHERE ${surfaces}
)

SELECT
    cycle_id,
    section_id,
    ${event} AS event,
    CASE
        WHEN upper_age_yr IS NULL THEN 'right'
        WHEN last_age_yr IS NULL THEN 'left'
        ELSE 'interval'
    END AS censoring,
    coalesce(last_age_yr, 0) AS lower_age_yr,
    upper_age_yr,
    coalesce(last_esal, no_esal) AS lower_esal,
    upper_esal,
    CASE WHEN predates_records THEN first_age_yr ELSE 0 END AS entry_age_yr,
    CASE WHEN predates_records THEN first_esal ELSE no_esal END AS entry_esal,
    predates_records,
    upper_age_yr IS NULL AND (NOT is_current OR cycle_id IN (FROM treated)) AS ended_by_work
FROM cycle
LEFT JOIN first_seen USING (cycle_id)
LEFT JOIN sound USING (cycle_id)
WHERE coalesce(upper_age_yr, last_age_yr) IS NOT NULL
ORDER BY section_id, cycle_number
