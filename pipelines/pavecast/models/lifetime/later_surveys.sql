-- Each later survey of the cycles in `_last_sound`, up to the first cracked one, with the time since
-- that last sound survey. Cycles are matched by section and date, because their numbers may differ.

WITH origin AS (
    SELECT
        sound.cycle_id AS earlier_cycle, observations.cycle_id, survey_date AS origin_date,
        ${clock} AS origin, lower_age_yr, upper_age_yr
    FROM _last_sound AS sound
    JOIN observations USING (section_id, survey_date)
    JOIN lifetimes ON lifetimes.cycle_id = observations.cycle_id AND event = ${event}
)
SELECT
    earlier_cycle AS _cycle,
    year(survey_date) - ${cutoff_year} AS _horizon_yr,
    coalesce(lag(${clock}) OVER (PARTITION BY earlier_cycle ORDER BY survey_date), origin) - origin
        AS _previous,
    ${clock} - origin AS _reached,
    coalesce(age_yr = upper_age_yr, false) AS _found_cracked
FROM origin
JOIN observations USING (cycle_id)
WHERE survey_date > origin_date
    AND age_yr <= coalesce(upper_age_yr, lower_age_yr)
    AND coalesce(${surveyed}) IS NOT NULL
QUALIFY _reached > _previous AND _horizon_yr > 0
ORDER BY earlier_cycle, survey_date
