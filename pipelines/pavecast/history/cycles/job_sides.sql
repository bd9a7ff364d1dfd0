-- Where a job and a survey share a year or a month and the day of either is unknown, the condition
-- decides which came first. Each place where the job could lie gets a merit, on the scale of the
-- gains' scores, and the job moves to the best. Afterwards the dates alone tell the side.

CREATE OR REPLACE TEMP TABLE _spans AS
SELECT section_no, min(survey_date) AS first_date, max(survey_date) AS last_date
FROM _levels
GROUP BY section_no;

CREATE OR REPLACE TEMP TABLE _moves AS
WITH doubts AS (
    SELECT
        _jobs.section_no, job_no, job_date, survey_date,
        least(earliest_date, period_start(job_date, date_precision)) AS earliest_date,
        greatest(latest_date, period_end(job_date, date_precision)) AS latest_date,
        work_type = 'construction' OR (
            coalesce(alligator_pct < getvariable('alligator_threshold_pct'), true)
            AND coalesce(longitudinal_pct < getvariable('longitudinal_threshold_pct'), true)
            AND worst_rating <= 15
            AND coalesce(iri_m_km <= 1.5, true)
        ) AS could_be_new
    FROM _jobs
    JOIN _levels
        ON _levels.section_no = _jobs.section_no
        AND earliest_date <= period_end(job_date, date_precision)
        AND latest_date >= period_start(job_date, date_precision)
    WHERE (date_precision <> 'day' OR earliest_date < latest_date) AND finished_date = job_date
),

places AS (
    -- An improvement that ends or begins at the survey in doubt.
    SELECT
        doubts.section_no, job_no, job_date, earliest_date, latest_date, from_date, to_date,
        sum(score::DECIMAL(18, 6))::DOUBLE AS merit
    FROM doubts
    JOIN _gains
        ON _gains.section_no = doubts.section_no AND survey_date IN (from_date, to_date)
    GROUP BY doubts.section_no, job_no, job_date, earliest_date, latest_date, from_date, to_date,
        survey_date

    UNION ALL

    -- Before the first survey or after the last no improvement can show, so these places win
    -- unless one shows elsewhere.
    SELECT
        section_no, job_no, job_date, earliest_date, latest_date, NULL, survey_date,
        CASE WHEN could_be_new THEN 0.5 ELSE 0.3 END
    FROM doubts JOIN _spans USING (section_no)
    WHERE survey_date = first_date

    UNION ALL

    SELECT section_no, job_no, job_date, earliest_date, latest_date, survey_date, NULL, 0.4
    FROM doubts JOIN _spans USING (section_no)
    WHERE survey_date = last_date

    UNION ALL

    -- With nothing to see, the recorded date stands.
    SELECT section_no, job_no, job_date, earliest_date, latest_date, NULL, NULL, 0.2
    FROM doubts
)

SELECT
    section_no,
    job_no,
    CASE
        WHEN job_date >= to_date
        THEN midpoint(greatest(from_date, least(earliest_date, to_date - 1)), to_date)
        WHEN job_date < from_date THEN midpoint(from_date, least(to_date, latest_date))
    END AS new_date
FROM places
QUALIFY row_number() OVER (
    PARTITION BY section_no, job_no ORDER BY merit DESC, from_date, to_date, earliest_date, latest_date
) = 1;

UPDATE _jobs
SET job_date = new_date, finished_date = new_date, date_source = 'placed'
FROM _moves
WHERE _moves.section_no = _jobs.section_no AND _moves.job_no = _jobs.job_no
    AND new_date IS NOT NULL;
