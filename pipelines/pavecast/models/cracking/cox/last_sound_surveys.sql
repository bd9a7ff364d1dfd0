-- The last survey of each cycle that was still sound, and still watched, at the cut-off.

SELECT cycle_id, lifetimes.section_id, max(survey_date) AS survey_date
FROM lifetimes
JOIN observations USING (cycle_id)
WHERE event = 'cracking' AND censoring = 'right' AND NOT ended_by_work AND age_yr <= lower_age_yr
    AND draw <= ${last_draw}
GROUP BY ALL
