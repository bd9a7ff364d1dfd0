-- Each cycle's bounds on the event, with its covariates. Names that start with an underscore are
-- the fit's own, so that they meet no column of the agency's.

SELECT
    ${columns}
    features.cycle_id AS _cycle,
    dense_rank() OVER (ORDER BY features.site_id)::INTEGER AS _site,
    features.held_out AS _held_out,
    features.fold AS _fold,
    features.draw AS _draw,
    ('0x' || substr(md5(features.section_id), 1, 8))::UBIGINT / 4294967296 AS _section_draw,
    lifetimes.ended_by_work AS _ended_by_work,
    lifetimes.predates_records AS _predates_records,
    upper_age_yr IS NOT NULL AS _cracked,
    lower_age_yr AS _lower_age,
    upper_age_yr AS _upper_age,
    entry_age_yr AS _entry_age,
    lower_esal AS _lower_esal,
    upper_esal AS _upper_esal,
    entry_esal AS _entry_esal
FROM lifetimes
JOIN cycle_features AS features USING (cycle_id)
WHERE event = ${event}
ORDER BY features.section_id, features.cycle_number
