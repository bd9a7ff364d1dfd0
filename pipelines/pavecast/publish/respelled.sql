-- Each year's surveyed sections, by whether they had been surveyed before.
-- History is read from the new table, so a section that was renamed with its history is no stranger.

WITH published AS (
    SELECT max(survey_date) AS last_day FROM old_surveys
),
firsts AS (
    SELECT section_id, min(survey_date) AS first_day FROM surveys GROUP BY section_id
)
SELECT
    year,
    year <= year(last_day) AS is_published,
    count(*) AS sections,
    count(*) FILTER (year(first_day) < year) AS recurring,
    count(*) FILTER (first_day > last_day) AS strangers,
    (SELECT count(*) FROM firsts, published WHERE first_day <= last_day) AS known
FROM (SELECT DISTINCT section_id, year(survey_date) AS year FROM surveys)
JOIN firsts USING (section_id)
CROSS JOIN published
WHERE last_day IS NOT NULL
GROUP BY year, last_day
ORDER BY year
