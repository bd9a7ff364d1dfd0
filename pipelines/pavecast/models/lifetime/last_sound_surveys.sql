-- The last survey of each of `_scored` that was still sound, and still watched, at the cut-off.

SELECT cycle_id, lifetimes.section_id, max(survey_date) AS survey_date
FROM lifetimes
SEMI JOIN _scored USING (cycle_id)
JOIN observations USING (cycle_id)
WHERE event = ${event} AND censoring = 'right' AND NOT ended_by_work AND age_yr <= lower_age_yr
GROUP BY ALL
