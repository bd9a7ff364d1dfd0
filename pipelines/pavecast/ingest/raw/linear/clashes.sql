-- Rows that say two things of one piece of road at one time. Different kinds of file may well do
-- that, so rows are compared only with those that the same mapping entry read, on one subject.
CREATE OR REPLACE TEMP TABLE _clashes AS
WITH rows_at AS (
    SELECT
        _record, _entry, ${when} AS moment, route, _way, _low, _high, _file, _line,
        ${subject} AS subject
    FROM ${rows}
),
spans AS (
    SELECT _entry, subject, moment, route, _way, _low, _high, count(*) > 1 AS repeated
    FROM rows_at
    WHERE subject IS NOT NULL
    GROUP BY ALL
),
clashing AS (
    SELECT
        *,
        -- One step of overlap is only rounding.
        coalesce(max(_high) OVER earlier > _low + 1, false) AS overlapping
    FROM spans
    WINDOW earlier AS (
        PARTITION BY _entry, subject, moment, route, _way ORDER BY _low, _high
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
    QUALIFY repeated OR overlapping
)
SELECT
    _record, route, _way, _low, _high, _file, _line,
    bool_or(repeated) AS repeated, bool_or(overlapping) AS overlapping
FROM rows_at JOIN clashing USING (_entry, subject, route, _way, _low, _high)
WHERE rows_at.moment IS NOT DISTINCT FROM clashing.moment
GROUP BY ALL;
