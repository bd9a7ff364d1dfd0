-- Changes of one measure between a section's surveys that no work explains. Work can explain an
-- improvement, even when it is dated a year off; nothing explains a sudden worsening.

CREATE OR REPLACE TEMP TABLE _suspects AS
WITH changes AS (
    SELECT
        section_id,
        lag(survey_date) OVER by_date AS previous_date,
        survey_date,
        lag(${measure}) OVER by_date AS previous,
        ${measure} AS value,
        value ${better} previous AND lead(survey_date) OVER by_date IS NULL AS is_unconfirmed
    FROM surveys
    WHERE ${measure} BETWEEN ${low} AND ${high}
    WINDOW by_date AS (PARTITION BY section_id ORDER BY survey_date)
    QUALIFY ${suspect}
),
work AS (
    SELECT section_id, work_date, 366 AS slack FROM works WHERE ${any_work}
    UNION ALL
    SELECT section_id, start_date, 0 FROM cycles
)
SELECT changes.*
FROM changes
ANTI JOIN work
    ON work.section_id = changes.section_id
    AND work_date BETWEEN previous_date - slack AND survey_date + slack
    AND value ${better} previous;
