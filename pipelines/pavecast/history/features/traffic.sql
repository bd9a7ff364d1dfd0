-- Every year of every section that has any traffic, from its first cycle to its last survey.

CREATE OR REPLACE TABLE annual_traffic AS
WITH needed AS (
    SELECT
        section_no,
        year(min(least(start_date, first_survey_date))) AS first_year,
        year(max(greatest(start_date, last_survey_date))) AS last_year
    FROM _cycles
    GROUP BY section_no
),

recorded AS MATERIALIZED (
    SELECT section_no, year, esal, aadt, truck_pct
    FROM traffic
    JOIN _sections USING (section_id)
    WHERE coalesce(esal, aadt, truck_pct) IS NOT NULL
),

grid AS (
    SELECT
        section_no,
        unnest(range(least(min(year), min(first_year)), greatest(max(year), max(last_year)) + 1))::INTEGER AS year
    FROM recorded
    JOIN needed USING (section_no)
    GROUP BY section_no
),

-- A recorded zero stands for its own year, as for a closed road, but fills no other.
neighbours AS (
    SELECT
        section_no,
        year,
        esal,
        lag(nullif(esal, 0) IGNORE NULLS) OVER by_year AS esal_earlier,
        lag(CASE WHEN esal > 0 THEN year END IGNORE NULLS) OVER by_year AS year_earlier,
        lead(nullif(esal, 0) IGNORE NULLS) OVER by_year AS esal_later,
        lead(CASE WHEN esal > 0 THEN year END IGNORE NULLS) OVER by_year AS year_later,
        coalesce(
            aadt,
            lag(nullif(aadt, 0) IGNORE NULLS) OVER by_year,
            lead(nullif(aadt, 0) IGNORE NULLS) OVER by_year
        ) AS aadt,
        coalesce(
            truck_pct,
            lag(nullif(truck_pct, 0) IGNORE NULLS) OVER by_year,
            lead(nullif(truck_pct, 0) IGNORE NULLS) OVER by_year
        ) AS truck_pct
    FROM grid
    LEFT JOIN recorded USING (section_no, year)
    WINDOW by_year AS (PARTITION BY section_no ORDER BY year)
),

candidates AS (
    SELECT
        *,
        coalesce(
            esal_earlier
                + (esal_later - esal_earlier) * (year - year_earlier) / (year_later - year_earlier),
            esal_earlier,
            esal_later
        ) AS filled,
        365 * aadt * coalesce(truck_pct, getvariable('default_truck_pct')) / 100
            * getvariable('design_lane_share') * getvariable('esal_per_truck') AS estimated,
        coalesce(esal, filled, estimated) AS best
    FROM neighbours
),

-- In decimals, whose sum does not depend on the order of adding. A section with nothing but
-- zeros to fill from has no sums at all.
summed AS (
    SELECT
        section_no,
        year,
        best AS esal,
        aadt,
        truck_pct,
        CASE
            WHEN candidates.esal IS NOT NULL THEN 1
            WHEN filled IS NOT NULL THEN 2
            WHEN estimated IS NOT NULL THEN 3
        END::TINYINT AS source_no,
        CASE WHEN coalesce(filled, estimated, nullif(candidates.esal, 0)) IS NOT NULL THEN
            sum(best::DECIMAL(18, 4)) OVER so_far - best::DECIMAL(18, 4)
        END::DOUBLE AS esal_before
    FROM candidates
    WINDOW so_far AS (PARTITION BY section_no ORDER BY year ROWS UNBOUNDED PRECEDING)
)

SELECT
    section_id, year, esal, aadt, truck_pct,
    ['recorded', 'filled', 'estimated'][source_no] AS source,
    esal_before
FROM summed
JOIN (SELECT section_no, section_id FROM _sections) USING (section_no)
ORDER BY section_no, year;

-- ESALs from the start of a section's traffic record to a day, part years pro rata by days.
CREATE OR REPLACE TEMP MACRO esal_until(day, esal_before, esal) AS
    esal_before + esal * (dayofyear(day) - 1) / dayofyear(make_date(year(day), 12, 31));
