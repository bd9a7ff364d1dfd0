-- Replace one staged table by its rows on the sections, each weighted by the length it covers.
-- The key is what a section has one row for: a date, a year, or a date and a kind of work.

CREATE OR REPLACE TEMP VIEW _pieces AS
SELECT * REPLACE (
    _section_id AS section_id,
    nullif(_section_way, '') AS direction,
    km_at(_section_low) AS begin_km,
    km_at(_section_high) AS end_km,
    km_at(_to - _from) AS _weight
    ${rescaled}
)
FROM with_span('${staged}') JOIN _overlaps USING (route, _way, _low, _high)
WHERE section_id IS NULL;

-- Most rows cover their sections wholly, and need no more thought. These keys are the rest.
CREATE OR REPLACE TEMP TABLE _patchy AS
SELECT DISTINCT section_id, ${key} FROM _pieces WHERE NOT _whole;

CREATE OR REPLACE TEMP TABLE _settled AS
WITH shared AS (
    SELECT
        *,
        _to - _from AS _length,
        ${min_cover} * _section_length AS _needed,
        -- Road that two rows both cover counts once.
        greatest(0, _to - greatest(_from, max(_to) OVER earlier)) AS _fresh
    FROM _pieces SEMI JOIN _patchy ON ${same_key}
    WINDOW earlier AS (
        PARTITION BY section_id, ${key} ORDER BY _from, _to
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
measured AS (
    SELECT *, sum(_fresh) OVER (PARTITION BY section_id, ${key}) AS _covered ${category_lengths}
    FROM shared
),
enough AS (
    ${enough}
)
SELECT ${settled_columns}
FROM enough
WINDOW together AS (PARTITION BY section_id, ${key});

INSERT INTO unplaced BY NAME
WITH reached AS (
    SELECT route, _way, _low, _high, bool_or(_whole) AS fills_one FROM _overlaps GROUP BY ALL
)
SELECT
    '${table}' AS table_name,
    _record,
    CASE
        WHEN _high = _low THEN ${no_length}
        WHEN fills_one IS NULL THEN
            ${elsewhere} || span_name(route, _way, _low, _high)
            || '; check how the route and direction are spelt, and the unit of the limits'
        ELSE ${too_short}
    END AS reason
FROM with_span('${staged}')
LEFT JOIN reached USING (route, _way, _low, _high)
ANTI JOIN _settled USING (_record)
WHERE section_id IS NULL AND fills_one IS NOT TRUE;

CREATE OR REPLACE TABLE _placed AS
SELECT ${columns} FROM ${staged} WHERE section_id IS NOT NULL
UNION ALL
SELECT ${columns} FROM _pieces ANTI JOIN _patchy ON ${same_key}
UNION ALL
SELECT ${columns} FROM _settled;

DROP VIEW _pieces;
DROP TABLE _patchy;
DROP TABLE _settled;
DROP TABLE ${staged};
ALTER TABLE _placed RENAME TO ${staged};
