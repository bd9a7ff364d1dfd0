-- The alligator cracking of a seeded sample of whole sites, up to any surface treatment.

CREATE OR REPLACE TEMP TABLE _rated_cycles AS
SELECT *, row_number() OVER (ORDER BY section_id, cycle_number) - 1 AS _cycle
FROM cycle_features
WHERE draw <= getvariable('last_draw') AND coalesce(pavement_type, '') NOT LIKE '%concrete';

SELECT
    _cycle AS cycle, time_yr, age_yr, cumulative_esal, observations.annual_esal, treatments,
    observations.alligator_pct, observations.longitudinal_pct
FROM observations
JOIN _rated_cycles USING (cycle_id)
WHERE observations.alligator_pct IS NOT NULL AND NOT after_treatment
ORDER BY _cycle, time_yr
