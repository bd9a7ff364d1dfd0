-- A value equal to the previous one may be a copy, a coincidence, or a road that has not changed.
-- It is taken as a copy in three cases, each judged from that year and earlier ones only.
--
-- 1. The measure is on a fine scale, and that year exact ties are far more common than any other
--    change. By chance they would be about as common as the commonest other change.
-- 2. The whole survey is repeated, and it holds a roughness and two more values that are not zero.
--    The agency's own do not count here, since they are often worked out from the roughness.
-- 3. That year no value changed at all, where earlier years would have had a dozen change. This is
--    all that can be seen of copying on a coarse scale.
--
-- Zero is never a copy: a sound road reads zero year after year. Nor is the end of a scale.
CREATE OR REPLACE TABLE steps AS
SELECT section_id, survey_date, ${steps}
FROM merged_surveys
WINDOW history AS (PARTITION BY section_id ORDER BY survey_date);

CREATE OR REPLACE TABLE carried AS
WITH changes AS NOT MATERIALIZED (
    FROM (${changes}) WHERE change IS NOT NULL
),

ties AS MATERIALIZED (FROM changes WHERE telling AND change = 0),

frequencies AS (
    SELECT measure, least_share, year(survey_date) AS year, change, count(*) AS times
    FROM changes
    WHERE telling
    GROUP BY ALL
),

years AS (
    SELECT
        measure, least_share, year,
        sum(times) AS pairs,
        coalesce(sum(times) FILTER (change = 0), 0) AS tied,
        coalesce(max(times) FILTER (change <> 0), 0) AS by_chance
    FROM frequencies
    GROUP BY ALL
),

scales AS (
    SELECT measure, year(survey_date) AS year, count(DISTINCT value) AS levels FROM ties GROUP BY ALL
),

copying_years AS (
    SELECT measure, year
    FROM years
    JOIN scales USING (measure, year)
    WHERE tied >= 4 * by_chance + 4
        AND (levels > 21 OR (measure = 'iri_m_km' AND levels >= tied / 2))
        AND tied >= least_share * pairs

    UNION

    SELECT measure, year
    FROM years
    WINDOW earlier AS (
        PARTITION BY measure ORDER BY year ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
    QUALIFY tied = pairs AND pairs * sum(pairs - tied) OVER earlier >= 12 * sum(pairs) OVER earlier
),

whole_surveys AS (
    SELECT section_id, survey_date
    FROM changes
    SEMI JOIN (FROM ties WHERE measure = 'iri_m_km') USING (section_id, survey_date)
    GROUP BY ALL
    HAVING bool_and(change = 0)
        AND (
            count(*) FILTER (telling AND is_ours) >= 3
            OR ('iri_m_km', year(survey_date)) IN (SELECT (measure, year) FROM copying_years)
        )
)

SELECT section_id, survey_date, string_agg(measure, ',' ORDER BY measure) AS carried_forward
FROM ties
WHERE (measure, year(survey_date)) IN (SELECT (measure, year) FROM copying_years)
    OR (section_id, survey_date) IN (SELECT (section_id, survey_date) FROM whole_surveys)
GROUP BY ALL;

DROP TABLE steps;
