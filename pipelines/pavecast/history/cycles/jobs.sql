-- Group work records into jobs. Maintenance stays out, or monthly patching would chain together
-- overlays that are years apart.

-- Sections are numbered because sorting and joining on integers is several times quicker.
CREATE OR REPLACE TEMP TABLE _sections AS
SELECT
    (row_number() OVER (ORDER BY section_id))::INTEGER AS section_no,
    section_id,
    dense_rank() OVER (ORDER BY site_id)::INTEGER AS site_no,
    held_out,
    draw,
    constructed_date,
    date_precision,
    coalesce(surface_predates_records, false) AS surface_predates_records
FROM sections
JOIN (SELECT site_id, held_out, draw FROM sites) USING (site_id);

CREATE OR REPLACE TEMP TABLE _maintenance AS
SELECT section_no, work_date
FROM works
JOIN _sections USING (section_id)
WHERE work_type = 'maintenance';

CREATE OR REPLACE TEMP TABLE _jobs AS
WITH records AS (
    SELECT
        section_no, work_date, work_type, thickness_mm, milled, material,
        coalesce(works.date_precision, 'day') AS date_precision
    FROM works
    JOIN _sections USING (section_id)
    WHERE work_type <> 'maintenance'

    UNION ALL

    SELECT
        section_no, constructed_date, 'construction', NULL, NULL, NULL,
        coalesce(date_precision, 'day')
    FROM _sections
    WHERE constructed_date IS NOT NULL AND NOT surface_predates_records
),

gaps AS (
    SELECT
        *,
        work_date - lag(work_date) OVER by_date <= getvariable('job_window_days')
            OR period_start(work_date, date_precision)
                <= lag(period_end(work_date, date_precision)) OVER by_date AS continues
    FROM records
    WINDOW by_date AS (PARTITION BY section_no ORDER BY work_date, work_type, date_precision)
),

numbered AS (
    SELECT
        *,
        count(*) FILTER (continues IS NOT true)
            OVER (PARTITION BY section_no ORDER BY work_date)::INTEGER AS job_no
    FROM gaps
),

-- A seal laid with an overlay is part of that job, but gives it neither its date nor its thickness.
main_records AS (
    FROM numbered
    QUALIFY work_type <> 'surface_treatment'
        OR bool_and(work_type = 'surface_treatment') OVER (PARTITION BY section_no, job_no)
)

SELECT
    section_no,
    job_no,
    min(work_type) AS work_type,  -- 'construction' sorts before 'overlay'
    coalesce(min(work_date) FILTER (main_records.date_precision = 'day'), min(work_date)) AS recorded_date,
    min(date_precision) AS date_precision,  -- 'day', 'month', 'year' sort from the most exact
    min(work_date) AS first_record_date,
    max(work_date) AS last_record_date,
    -- A record with a looser date is the same work seen in another file, not one more layer.
    coalesce(
        sum(thickness_mm::DECIMAL(18, 6)) FILTER (main_records.date_precision = 'day'),
        sum(thickness_mm::DECIMAL(18, 6)) FILTER (main_records.date_precision = 'month'),
        sum(thickness_mm::DECIMAL(18, 6))
    )::DOUBLE AS thickness_mm,
    bool_or(milled) AS milled,
    arg_max(material, (coalesce(thickness_mm, 0), work_date, material)) AS material,
    recorded_date AS job_date,
    coalesce(max(work_date) FILTER (main_records.date_precision = 'day'), recorded_date) AS finished_date,
    'recorded' AS date_source
FROM main_records
GROUP BY section_no, job_no;
