-- The worst value of each distress in each year of a cycle: they are often surveyed on different
-- days. A large network is cut to a seeded share of its sites.
WITH yearly AS (
    SELECT cycle_id, year(survey_date) AS survey_year, max(age_yr) AS age_yr, ${worst}
    FROM observations
    WHERE draw < ${share} AND (${any_measured})
    GROUP BY cycle_id, survey_year
),

cycle AS (
    SELECT
        cycle_id,
        row_number() OVER (ORDER BY cycle_id) AS cycle_no,
        dense_rank() OVER (ORDER BY site_id) AS site_no,
        held_out AS site_held_out
        ${family_columns}
    FROM cycle_features
    WHERE draw < ${share}
)

SELECT * EXCLUDE (cycle_id)
FROM yearly
JOIN cycle USING (cycle_id)
ORDER BY cycle_no, survey_year
