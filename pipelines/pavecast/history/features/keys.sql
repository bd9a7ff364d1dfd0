-- Sections and cycles are numbered because sorting and joining on integers is several times quicker.

CREATE OR REPLACE TEMP TABLE _sections AS
SELECT (row_number() OVER (ORDER BY section_id))::INTEGER AS section_no, section_id, constructed_date
FROM sections;

-- A cycle of unknown start takes its covariates from the time of its first survey.
CREATE OR REPLACE TEMP TABLE _cycles AS
SELECT
    (row_number() OVER (ORDER BY section_no, cycle_number))::INTEGER AS cycle_no,
    section_no, section_id, cycle_id, cycle_number, start_date, end_date, start_reason, overlay_mm,
    material, first_survey_date, last_survey_date, first_record_date, last_record_date,
    coalesce(start_date, first_survey_date, end_date - 1, DATE '2200-01-01') AS known_on,
    year(known_on)::INTEGER AS known_year,
    coalesce(finished_date, '-infinity'::DATE) AS surveys_after,
    coalesce(end_date, 'infinity'::DATE) AS surveys_until,
    (start_date - lag(start_date) OVER by_date) / 365.25::DOUBLE AS prior_age_yr,
    coalesce(
        max(CASE WHEN start_reason = 'construction' THEN start_date END) OVER by_date,
        constructed_date
    ) AS built_date
FROM cycles
JOIN _sections USING (section_id)
WINDOW by_date AS (PARTITION BY section_no ORDER BY cycle_number);
