CREATE OR REPLACE TEMP TABLE _copies AS
SELECT column_name, year, count(*) AS copies, min(section_id) AS section_id
FROM (
    SELECT
        section_id, year(survey_date) AS year, unnest(string_split(carried_forward, ',')) AS column_name
    FROM surveys
    WHERE carried_forward IS NOT NULL
)
GROUP BY column_name, year;
