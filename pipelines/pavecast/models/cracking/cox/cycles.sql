-- Each cycle's bounds on cracking, with its covariates. Names that start with an underscore are
-- the fit's own, so that they meet no column of the agency's.

WITH along_routes AS (
    SELECT
        section_id,
        row_number() OVER (ORDER BY route, direction, begin_km, section_id) - 1 AS position
    FROM sections
)
SELECT
    ${columns}
    features.cycle_id AS _cycle,
    features.site_id AS _site,
    features.held_out AS _held_out,
    features.draw AS _draw,
    along_routes.position AS _position,
    coalesce(features.is_overlay, false) AS _overlay,
    features.annual_esal AS _annual_esal,
    lifetimes.ended_by_work AS _ended_by_work,
    lifetimes.lower_age_yr AS _lower_age,
    lifetimes.upper_age_yr AS _upper_age,
    lifetimes.entry_age_yr AS _entry_age,
    lifetimes.lower_esal AS _lower_esal,
    lifetimes.upper_esal AS _upper_esal,
    lifetimes.entry_esal AS _entry_esal
FROM lifetimes
JOIN cycle_features AS features USING (cycle_id)
JOIN along_routes ON along_routes.section_id = features.section_id
WHERE lifetimes.event = 'cracking' AND along_routes.position % ${sample_every} = 0
ORDER BY features.section_id, features.cycle_number
