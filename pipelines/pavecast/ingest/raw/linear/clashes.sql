-- Rows that say two things of one piece of road at one time. Different kinds of file may well do
-- that, so rows are compared only with those that the same mapping entry read.
CREATE TEMP TABLE _clashes AS
WITH rows_at AS (
    SELECT _entry, ${when} AS moment, route, _way, _low, _high, _file, _line FROM ${rows}
),
spans AS (
    SELECT _entry, moment, route, _way, _low, _high, count(*) > 1 AS repeated
    FROM rows_at
    GROUP BY ALL
),
clashing AS (
    SELECT
        *,
        -- One step of overlap is only rounding.
        coalesce(max(_high) OVER earlier > _low + 1, false) AS overlapping
    FROM spans
    WINDOW earlier AS (
        PARTITION BY _entry, moment, route, _way ORDER BY _low, _high
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
    QUALIFY repeated OR overlapping
)
SELECT rows_at.*, repeated, overlapping
FROM rows_at JOIN clashing USING (_entry, route, _way, _low, _high)
WHERE rows_at.moment IS NOT DISTINCT FROM clashing.moment;
