-- Each section in each year that is reported: its readings, and what the rule must know of it.

-- A submission repeats the survey of an earlier year, and each counts up to the year last reported.
CREATE OR REPLACE TEMP TABLE _readings AS
WITH dated AS (
    SELECT *, year(coalesce(reported, survey_date)) AS reported_year FROM (${surveys})
),

years AS (
    SELECT DISTINCT reported_year AS year
    FROM dated
    WHERE coalesce(iri_m_km, cracking_pct, rut_mm, faulting_mm, psr) IS NOT NULL
)

SELECT
    section_id,
    year,
    max(survey_date) AS survey_date,
    arg_max(
        COLUMNS(['iri_m_km', 'cracking_pct', 'rut_mm', 'faulting_mm', 'psr']),
        (year = reported_year, survey_date)
    )
FROM dated
JOIN years ON year BETWEEN least(year(survey_date), reported_year) AND reported_year
GROUP BY section_id, year;

-- A row with no year holds for all.
CREATE OR REPLACE TEMP TABLE _inventory AS ${inventory};

-- Road of the national system that goes unsurveyed is missing. The nearest inventory lists it.
CREATE OR REPLACE TEMP TABLE _expected AS
WITH listed AS (SELECT section_id, since FROM _inventory WHERE f_system = 1 OR nhs > 0),

nearest AS (
    SELECT year, coalesce(max(since) FILTER (since <= year), min(since)) AS since
    FROM (SELECT DISTINCT year FROM _readings), (SELECT DISTINCT since FROM listed)
    GROUP BY year
)

SELECT section_id, year FROM _readings
UNION
SELECT section_id, year FROM listed JOIN nearest ON coalesce(listed.since = nearest.since, true);

CREATE OR REPLACE TEMP MACRO as_of(item, since, year) AS coalesce(
    arg_max(item, coalesce(since, 0)) FILTER (coalesce(since, 0) <= year), arg_min(item, since)
);

CREATE OR REPLACE TEMP TABLE _known AS
SELECT
    section_id,
    year,
    as_of(f_system, since, year) AS f_system,
    as_of(nhs, since, year) AS nhs,
    as_of(facility_type, since, year) AS facility_type,
    as_of(speed_limit, since, year) AS speed_limit,
    as_of(through_lanes, since, year) AS through_lanes,
    as_of(surface_type, since, year) AS surface_type,
    -- Where a year lists bridges, all else is road in that year.
    as_of(if(bridges_listed, coalesce(structure_type, 0), NULL), since, year) AS structure_type,
    bool_or(surface_type IS NOT NULL AND coalesce(since, year) = year) AS surface_is_of_year
FROM _expected
LEFT JOIN (
    SELECT *, bool_or(structure_type IS NOT NULL) OVER (PARTITION BY since) AS bridges_listed
    FROM _inventory
) USING (section_id)
GROUP BY section_id, year;

CREATE OR REPLACE TEMP TABLE _described AS
WITH laid AS (
    SELECT section_id, coalesce(start_date, '-infinity'::DATE) AS laid_on, pavement_type
    FROM cycle_features
),

read AS (
    SELECT *, coalesce(survey_date, make_date(year, 12, 31)) AS seen_on
    FROM _known
    LEFT JOIN _readings USING (section_id, year)
),

recorded AS (
    SELECT
        read.*,
        CASE
            WHEN surface_type IN (2, 6, 7, 8) THEN 'asphalt'
            WHEN surface_type IN (3, 4, 9, 10) THEN 'jointed'
            WHEN surface_type = 5 THEN 'continuous'
            WHEN surface_type IN (1, 11) THEN 'other'
            WHEN pavement_type = 'jointed_concrete' THEN 'jointed'
            WHEN pavement_type = 'continuous_concrete' THEN 'continuous'
            WHEN pavement_type IS NOT NULL THEN 'asphalt'
        END AS on_record,
        on_record IS NULL OR (surface_type IS NOT NULL AND NOT surface_is_of_year)
            AS surface_assumed
    FROM read
    ASOF LEFT JOIN laid ON laid.section_id = read.section_id AND seen_on >= laid_on
)

SELECT
    recorded.*,
    -- Only asphalt is rated for ruts, and only jointed concrete for faults.
    CASE
        WHEN NOT surface_assumed OR on_record = 'other' THEN on_record
        WHEN rut_mm IS NOT NULL AND faulting_mm IS NULL THEN 'asphalt'
        WHEN rut_mm IS NULL AND faulting_mm IS NOT NULL THEN 'jointed'
        ELSE coalesce(on_record, if(rut_mm IS NULL, NULL, 'asphalt'))
    END AS surface,
    CASE WHEN f_system = 1 THEN 'interstate' WHEN nhs > 0 THEN 'other_nhs' END AS system,
    coalesce(through_lanes, lanes) AS known_lanes,
    coalesce(length_km, (SELECT median(length_km) FROM sections), 1) AS length_km
FROM recorded
JOIN (SELECT section_id, lanes, length_km FROM sections) USING (section_id);
