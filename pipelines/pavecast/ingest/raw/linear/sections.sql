-- The stable sections: those that the extract lists, then the latest surveys' limits on the road
-- that is left, then earlier surveys' on what is left after that.

CREATE TEMP TABLE _listed AS
WITH named AS (
    SELECT
        coalesce(section_id, span_name(route, _way, _low, _high)) AS section_id,
        route, _way, _low, _high, NULL AS surveyed
    FROM with_span('staged_sections')
    UNION ALL
    SELECT section_id, route, _way, _low, _high, survey_date
    FROM with_span('staged_surveys')
    WHERE section_id IS NOT NULL
)
SELECT DISTINCT ON (section_id) section_id, route, _way, _low, _high
FROM named
WHERE _high > _low
ORDER BY section_id, surveyed NULLS FIRST, route, _way, _low, _high;

-- Each distinct pair of limits claims its road. The lowest rank wins; equal ranks both stand.
CREATE TEMP TABLE _claims AS
WITH surveyed AS (
    SELECT route, _way, _low, _high, min(_entry * 10000 - year(survey_date)) AS seniority
    FROM with_span('staged_surveys')
    WHERE section_id IS NULL AND _high > _low
    GROUP BY ALL
)
SELECT
    route, _way, _low, _high,
    dense_rank() OVER (PARTITION BY route ORDER BY seniority ${tie_break}) AS rank
FROM surveyed
UNION ALL
SELECT route, _way, _low, _high, 0 FROM _listed;

-- Every limit on a route cuts it into atoms, each of which a claim covers wholly or not at all.
CREATE TEMP TABLE _atoms AS
SELECT
    route,
    position,
    lead(position) OVER along AS next_position,
    row_number() OVER along AS atom
FROM (SELECT route, _low AS position FROM _claims UNION SELECT route, _high FROM _claims)
WINDOW along AS (PARTITION BY route ORDER BY position);

CREATE TEMP TABLE _cut AS
WITH claimed AS (
    SELECT claims.*, unnest(range(opening.atom, closing.atom)) AS atom
    FROM _claims AS claims
    JOIN _atoms AS opening ON opening.route = claims.route AND opening.position = _low
    JOIN _atoms AS closing ON closing.route = claims.route AND closing.position = _high
),
-- A claim to both directions must be the best of all. A claim to one must be the best in its
-- direction, and not beaten by a claim to both that stands.
won AS (
    SELECT *
    FROM claimed
    WINDOW here AS (PARTITION BY route, atom)
    QUALIFY rank = min(rank) OVER here OR (
        _way <> ''
        AND rank = min(rank) OVER (PARTITION BY route, atom, _way)
        AND min(rank) OVER here IS DISTINCT FROM min(rank) FILTER (_way = '') OVER here
    )
),
runs AS (
    SELECT *, atom - row_number() OVER (PARTITION BY route, _way, _low, _high ORDER BY atom) AS run
    FROM won
    WHERE rank > 0
),
pieces AS (
    SELECT route, _way, _low, _high, min(position) AS low, max(next_position) AS high
    FROM runs JOIN _atoms USING (route, atom)
    GROUP BY route, _way, _low, _high, run
)
SELECT DISTINCT
    span_name(route, _way, low, high) AS section_id, route, _way, low AS _low, high AS _high
FROM pieces
WHERE high - low = _high - _low OR km_at(high - low) >= ${min_section_km};

CREATE TEMP TABLE _stable AS
SELECT * FROM _listed UNION ALL SELECT * FROM _cut;

INSERT INTO unplaced BY NAME
SELECT 'sections' AS table_name, _record, ${no_length} AS reason
FROM with_span('staged_sections')
WHERE section_id IS NULL AND _high = _low;

UPDATE staged_sections
SET
    section_id = coalesce(staged_sections.section_id, span_name(spans.route, _way, _low, _high)),
    begin_km = least(spans.begin_km, spans.end_km),
    end_km = greatest(spans.begin_km, spans.end_km)
FROM with_span('staged_sections') AS spans
WHERE spans._record = staged_sections._record AND _high > _low;

DELETE FROM staged_sections WHERE section_id IS NULL;

INSERT INTO staged_sections BY NAME
SELECT
    section_id, route, nullif(_way, '') AS direction,
    km_at(_low) AS begin_km, km_at(_high) AS end_km, 1.0 AS _weight
FROM _cut;

DROP TABLE _listed;
DROP TABLE _claims;
DROP TABLE _atoms;
DROP TABLE _cut;
