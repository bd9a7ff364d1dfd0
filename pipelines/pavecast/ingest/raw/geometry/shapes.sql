-- For each section, or pair of limits, the geometry of the best source: the sections table, or else
-- the latest year of surveys. Several rows of that one file are pieces of it.
CREATE OR REPLACE TABLE shapes AS
SELECT DISTINCT *
FROM (${rows})
QUALIFY standing = max(standing) OVER (PARTITION BY section_id, route, direction, begin_km, end_km);
