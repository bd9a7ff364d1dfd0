-- Work is often filed under its contract's or its fiscal year. A job that shows no improvement of
-- its own moves to an unexplained one up to a year away.

CREATE OR REPLACE TEMP TABLE _moves AS
WITH nearest AS (
    SELECT
        _jobs.section_no, job_no, job_date, finished_date, from_date, to_date, score,
        (recorded_date + to_years(CASE WHEN job_date < from_date THEN 1 ELSE -1 END))::DATE AS a_year_off
    FROM _improvements
    JOIN _jobs
        ON _jobs.section_no = _improvements.section_no
        AND recorded_date BETWEEN near_from AND near_to
    JOIN _spans ON _spans.section_no = _jobs.section_no
    -- New roads are often ground smooth in their first year, and a seal shows only in the cracks.
    WHERE CASE work_type
        WHEN 'construction' THEN job_date >= first_date
        WHEN 'surface_treatment' THEN signal_bits & (bits_of('cracks') | bits_of('rating')) <> 0
        ELSE true
    END
    QUALIFY row_number() OVER (
        PARTITION BY _jobs.section_no, from_date
        ORDER BY greatest(from_date - job_date, job_date - to_date), job_no
    ) = 1
)
SELECT
    section_no,
    job_no,
    CASE
        WHEN a_year_off >= from_date AND a_year_off < to_date THEN a_year_off
        ELSE midpoint(from_date, to_date)
    END AS new_date
FROM nearest
ANTI JOIN _gains AS own
    ON own.section_no = nearest.section_no
    AND job_date < own.to_date AND finished_date >= own.from_date
    AND own.score >= least(nearest.score / 2, 1)
QUALIFY row_number() OVER (PARTITION BY section_no, job_no ORDER BY score DESC, from_date) = 1;

UPDATE _jobs
SET job_date = new_date, finished_date = new_date, date_source = 'redated'
FROM _moves
WHERE _moves.section_no = _jobs.section_no AND _moves.job_no = _jobs.job_no;
