-- Each survey that is new evidence, placed in its cycle. One made in the middle of a job shows
-- neither the old surface nor the new, and is left out.

CREATE OR REPLACE TEMP TABLE _minor_work AS
WITH minor AS (
    SELECT section_id, job_date AS work_date, true AS is_treatment
    FROM jobs
    WHERE work_type = 'surface_treatment'

    UNION ALL

    -- A seal laid ahead of an overlay is part of that job, but hides the old cracks meanwhile.
    SELECT section_id, min(work_date), true
    FROM works
    JOIN _cycles USING (section_id)
    WHERE work_type = 'surface_treatment' AND start_reason <> 'surface_treatment'
        AND work_date >= first_record_date - getvariable('job_window_days')
        AND work_date < least(first_record_date, start_date)
    GROUP BY section_id, cycle_no

    UNION ALL

    SELECT section_id, work_date, false
    FROM works
    WHERE work_type = 'maintenance'
),
daily AS (
    SELECT
        cycle_no,
        work_date,
        count(*) FILTER (is_treatment) AS treatments,
        count(*) FILTER (NOT is_treatment) AS maintenance
    FROM minor
    JOIN _cycles
        ON _cycles.section_id = minor.section_id
        AND work_date > surveys_after AND work_date < surveys_until
    GROUP BY cycle_no, work_date
)
SELECT
    cycle_no,
    work_date,
    coalesce(lead(work_date) OVER by_date, 'infinity'::DATE) AS next_date,
    (sum(treatments) OVER by_date)::INTEGER AS treatments,
    (sum(maintenance) OVER by_date)::INTEGER AS maintenance
FROM daily
WINDOW by_date AS (PARTITION BY cycle_no ORDER BY work_date);

-- The planner takes a join on a range of dates to leave few rows, and would build its hash tables
-- from the wide surveys. As written, the joins build them from the narrow tables on the right.
SET disabled_optimizers = 'join_order,build_side_probe_side';

CREATE OR REPLACE TABLE observations AS
WITH cycle AS (
    SELECT
        numbered.*, section_id, site_id, held_out,
        fold, draw, start_date, esal_at_start, max_temp_c, min_temp_c, precipitation_mm,
        freeze_thaw_cycles
    FROM (SELECT cycle_no, cycle_id, surveys_after, surveys_until FROM _cycles) AS numbered
    JOIN cycle_features AS features USING (cycle_id)
)
SELECT
    cycle.cycle_id,
    cycle.section_id,
    cycle.site_id,
    cycle.held_out,
    cycle.fold,
    cycle.draw,
    evidence.survey_date,
    (evidence.survey_date - DATE '1970-01-01') / 365.25::DOUBLE AS time_yr,
    (evidence.survey_date - cycle.start_date) / 365.25::DOUBLE AS age_yr,
    esal_until(evidence.survey_date, annual_traffic.esal_before, annual_traffic.esal)
        - cycle.esal_at_start AS cumulative_esal,
    annual_traffic.esal AS annual_esal,
    coalesce(climate.max_temp_c, cycle.max_temp_c) AS max_temp_c,
    coalesce(climate.min_temp_c, cycle.min_temp_c) AS min_temp_c,
    coalesce(climate.precipitation_mm, cycle.precipitation_mm) AS precipitation_mm,
    coalesce(climate.freeze_thaw_cycles, cycle.freeze_thaw_cycles) AS freeze_thaw_cycles,
    coalesce(_minor_work.treatments, 0) > 0 AS after_treatment,
    coalesce(_minor_work.treatments, 0) AS treatments,
    coalesce(_minor_work.maintenance, 0) AS maintenance,
    ${measures}
    ${further_columns}
FROM evidence
JOIN cycle
    ON cycle.section_id = evidence.section_id
    AND evidence.survey_date > cycle.surveys_after
    AND evidence.survey_date <= cycle.surveys_until
LEFT JOIN annual_traffic
    ON annual_traffic.section_id = evidence.section_id
    AND annual_traffic.year = year(evidence.survey_date)::INTEGER
LEFT JOIN climate
    ON climate.section_id = evidence.section_id
    AND climate.year = year(evidence.survey_date)::INTEGER
LEFT JOIN _minor_work
    ON _minor_work.cycle_no = cycle.cycle_no
    AND evidence.survey_date > _minor_work.work_date
    AND evidence.survey_date <= _minor_work.next_date
ORDER BY cycle.cycle_no, evidence.survey_date;

RESET disabled_optimizers;
