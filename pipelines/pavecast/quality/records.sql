-- Suspects among the keys and dates of the records.

CREATE OR REPLACE TEMP TABLE _surveyed AS
SELECT section_id, min(survey_date) AS first_date, max(survey_date) AS last_date
FROM surveys
GROUP BY section_id;

CREATE OR REPLACE TEMP VIEW _before_construction AS
SELECT surveys.section_id, survey_date, constructed_date
FROM surveys
JOIN (
    SELECT section_id, constructed_date, date_precision
    FROM sections
    JOIN _surveyed USING (section_id)
    WHERE first_date < constructed_date
) AS built ON built.section_id = surveys.section_id
WHERE period_end(survey_date, surveys.date_precision)
    < period_start(constructed_date, built.date_precision);

-- What is left of an identifier once a spreadsheet or a typist has been at it.
CREATE OR REPLACE TEMP MACRO bare_id(section_id) AS
    regexp_replace(lower(section_id), '(^|[^a-z0-9]+)0*', '', 'g');

CREATE OR REPLACE TEMP MACRO orphans_of(table_name) AS TABLE
WITH orphans AS (
    SELECT section_id, count(*) AS rows
    FROM query_table(table_name)
    ANTI JOIN (SELECT section_id FROM sections) USING (section_id)
    GROUP BY section_id
)
SELECT orphans.section_id, rows, min(_surveyed.section_id) AS resembles
FROM orphans
LEFT JOIN _surveyed ON bare_id(_surveyed.section_id) = bare_id(orphans.section_id)
GROUP BY orphans.section_id, rows;

CREATE OR REPLACE TEMP VIEW _dated_asphalt AS
SELECT section_id, start_date, first_survey_date
FROM cycle_features
WHERE start_date < first_survey_date
    AND coalesce(pavement_type, '') NOT LIKE '%concrete';

-- A road carries nothing until it opens, so zeros count only from its first survey or first load.
CREATE OR REPLACE TEMP VIEW _zero_traffic AS
WITH loaded AS (
    SELECT section_id, min(year) FILTER (esal > 0) AS first_year
    FROM traffic
    WHERE section_id IN (SELECT section_id FROM traffic WHERE esal = 0)
    GROUP BY section_id
)
SELECT section_id, year
FROM traffic
JOIN loaded USING (section_id)
JOIN _surveyed USING (section_id)
WHERE esal = 0 AND year > least(first_year, year(first_date));
