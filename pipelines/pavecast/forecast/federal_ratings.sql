-- Rate each section in each year. `_metrics` has the limits for each surface, already rounded.
CREATE OR REPLACE TEMP TABLE federal_ratings AS
WITH classed AS (
    SELECT
        section_id,
        year,
        CASE measure
            WHEN 'iri_m_km' THEN iri_m_km
            WHEN 'cracking_pct' THEN cracking_pct
            WHEN 'rut_mm' THEN rut_mm
            WHEN 'faulting_mm' THEN faulting_mm
        END + 1e-7 AS reading,  -- a half rounds up, whatever speck its conversion left
        reading < good_below AS is_good,
        reading >= poor_from AS is_poor
    FROM _described
    JOIN _metrics USING (surface)
),

complete AS (
    SELECT
        section_id,
        year,
        CASE
            WHEN bool_and(is_good) THEN 'good'
            WHEN count_if(is_poor) >= 2 THEN 'poor'
            ELSE 'fair'
        END AS by_metrics
    FROM classed
    GROUP BY section_id, year
    HAVING count(reading) = count(*)
),

rated AS (
    SELECT
        *,
        by_metrics IS NULL AND psr IS NOT NULL
            AND coalesce(speed_limit, 0) < getvariable('psr_speed_mph') AS by_psr,
        CASE
            WHEN structure_type = 1 THEN 'bridge'
            WHEN surface = 'other' THEN 'unpaved_or_other'
            WHEN facility_type BETWEEN 4 AND 7 AND getvariable('facilities_hold')
                THEN 'not_main_line'
            WHEN NOT by_psr THEN coalesce(by_metrics, 'missing')
            WHEN psr + 1e-7 >= getvariable('psr_good_from') THEN 'good'
            WHEN psr + 1e-7 < getvariable('psr_poor_below') THEN 'poor'
            ELSE 'fair'
        END AS rating
    FROM _described
    LEFT JOIN complete USING (section_id, year)
)

SELECT
    section_id,
    year::INTEGER AS year,
    system,
    nullif(surface, 'other') AS surface,
    rating,
    round(length_km * coalesce(
        known_lanes,
        median(known_lanes) OVER (PARTITION BY year, system),
        median(known_lanes) OVER (PARTITION BY year),
        1
    ), 9) AS lane_km,
    known_lanes IS NULL AS lanes_assumed,
    surface_assumed AND NOT by_psr AS surface_assumed,
    by_psr
FROM rated
ORDER BY section_id, year;
