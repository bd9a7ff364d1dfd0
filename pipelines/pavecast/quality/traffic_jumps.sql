-- Traffic that changes more than fivefold in a year. A section's first year with any traffic is
-- often a part of one, so a rise from it is no fault.

CREATE OR REPLACE TEMP TABLE _suspects AS
SELECT
    section_id,
    year,
    lag(${column}) OVER by_year AS previous,
    ${column} AS value
FROM traffic
WHERE ${column} > 0
WINDOW by_year AS (PARTITION BY section_id ORDER BY year)
QUALIFY lag(year) OVER by_year = year - 1
    AND (previous > 5 * value OR (value > 5 * previous AND row_number() OVER by_year > 2));
