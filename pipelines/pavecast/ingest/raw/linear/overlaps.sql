-- Where each distinct pair of limits in one table meets each section. Rows repeat their limits
-- year after year, so this is far smaller than the table.

CREATE OR REPLACE TEMP TABLE _spans AS
SELECT route, _way, _low, _high, count(*) AS row_count
FROM with_span('${staged}')
WHERE section_id IS NULL
GROUP BY ALL;

-- Joining on buckets of chainage keeps the work linear; a range join on a long route is not.
CREATE OR REPLACE TEMP TABLE _overlaps AS
WITH bucket_size AS (
    SELECT greatest(CAST(2 * avg(_high - _low) AS BIGINT), 100) AS size FROM _stable
),
spans AS (
    SELECT *, unnest(range(_low // size, (_high - 1) // size + 1)) AS bucket
    FROM _spans, bucket_size
),
stable AS (
    SELECT *, unnest(range(_low // size, (_high - 1) // size + 1)) AS bucket
    FROM _stable, bucket_size
),
met AS (
    SELECT
        spans.route, spans._way, spans._low, spans._high,
        stable.section_id AS _section_id,
        stable._way AS _section_way,
        stable._low AS _section_low,
        stable._high AS _section_high,
        stable._high - stable._low AS _section_length,
        greatest(spans._low, stable._low) AS _from,
        least(spans._high, stable._high) AS _to,
        (spans._way, spans._low, spans._high) = (stable._way, stable._low, stable._high) AS _exact
    FROM spans JOIN stable USING (route, bucket)
    WHERE (spans._way = stable._way OR spans._way = '' OR stable._way = '')
        -- A pair that shares several buckets counts in the one where its overlap begins.
        AND bucket = greatest(spans._low, stable._low) // spans.size
)
SELECT *, _to - _from = _section_length AS _whole
FROM met
WHERE _to > _from
-- A row with a section's own limits is about that section, and no other that runs beside it.
QUALIFY _exact OR NOT bool_or(_exact) OVER (PARTITION BY route, _way, _low, _high);
