-- A zero is never flagged as a copy, since a sound road reads zero year after year. But where all
-- else is copied, and that is three values or a crack rating, the zeros were copied with it.
CREATE OR REPLACE TEMP VIEW evidence AS
FROM (SELECT * REPLACE (${blanked}) FROM surveys)
WHERE carried_forward IS NULL OR greatest(${measures}) > 0 OR (
    greatest(${measures}) = 0
    AND len(string_split(carried_forward, ',')) < 3
    AND NOT regexp_matches(carried_forward, 'alligator_pct|longitudinal_pct')
);
