-- Each later survey of those cycles, up to the first cracked one, with the years and the ESALs
-- since that last sound survey. Cycles are matched by section and date, as their numbers may differ.

WITH origin AS (
    SELECT
        sound.cycle_id AS earlier_cycle, observations.cycle_id, survey_date AS origin_date,
        age_yr AS origin_age, cumulative_esal AS origin_esal, lower_age_yr, upper_age_yr
    FROM _last_sound AS sound
    JOIN observations USING (section_id, survey_date)
    JOIN lifetimes ON lifetimes.cycle_id = observations.cycle_id AND event = 'cracking'
)
SELECT
    earlier_cycle AS _cycle,
    year(survey_date) - ${cutoff_year} AS _horizon_yr,
    lag(age_yr, 1, origin_age) OVER in_order - origin_age AS _previous_age,
    lag(cumulative_esal, 1, origin_esal) OVER in_order - origin_esal AS _previous_esal,
    age_yr - origin_age AS _reached_age,
    cumulative_esal - origin_esal AS _reached_esal,
    coalesce(age_yr = upper_age_yr, false) AS _cracked
FROM origin
JOIN observations USING (cycle_id)
WHERE survey_date > origin_date
    AND age_yr <= coalesce(upper_age_yr, lower_age_yr)
    AND coalesce(alligator_pct, longitudinal_pct) IS NOT NULL
WINDOW in_order AS (PARTITION BY earlier_cycle ORDER BY survey_date)
ORDER BY earlier_cycle, survey_date
