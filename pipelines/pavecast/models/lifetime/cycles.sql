-- Each cycle's bounds on the event, with its covariates. Names that start with an underscore are
-- the fit's own, so that they meet no column of the agency's.

SELECT
    ${columns}
    dense_rank() OVER (ORDER BY features.site_id)::INTEGER AS _site,
    features.draw AS _draw,
    coalesce(features.is_overlay, false) AS _overlay,
    lives.ended_by_work AS _ended_by_work,
    lives.predates_records AS _predates_records,
    upper_age_yr IS NOT NULL AS _event,
    lower_age_yr AS _lower_age,
    upper_age_yr AS _upper_age,
    entry_age_yr AS _entry_age,
    lower_esal AS _lower_esal,
    upper_esal AS _upper_esal,
    entry_esal AS _entry_esal
FROM (${lives}) AS lives
JOIN cycle_features AS features USING (cycle_id)
ORDER BY features.section_id, features.cycle_number
