-- The kind of each cycle's surface. `sections` gives one kind for all time, which may be the first
-- or the latest; the work and the kind of distress that was rated tell the rest.

CREATE OR REPLACE TEMP TABLE _surfaces AS
WITH rated AS (
    SELECT
        cycle_no,
        bool_or(coalesce(alligator_pct, longitudinal_pct) IS NOT NULL) AS as_asphalt,
        CASE
            WHEN bool_or(punchout_count IS NOT NULL AND pavement_type = 'continuous_concrete')
                THEN 'continuous_concrete'
            WHEN bool_or(cracked_slabs_pct IS NOT NULL) THEN 'jointed_concrete'
            WHEN bool_or(punchout_count IS NOT NULL) THEN 'continuous_concrete'
            -- By the federal rule, asphalt is rated for ruts and concrete is not.
            WHEN bool_or(faulting_mm > 0 OR (cracking_pct IS NOT NULL AND rut_mm IS NULL))
                THEN any_value(pavement_type) FILTER (pavement_type LIKE '%concrete')
        END AS as_concrete
    FROM _cycles
    JOIN (SELECT section_id, pavement_type FROM sections) USING (section_id)
    JOIN (
        SELECT section_id, survey_date, alligator_pct, longitudinal_pct, cracked_slabs_pct,
            punchout_count, ${faulting_mm} AS faulting_mm, ${cracking_pct} AS cracking_pct, rut_mm
        FROM surveys
        WHERE section_id IN (
            -- Many exports write 0 where a column does not apply: that makes no asphalt concrete.
            SELECT section_id
            FROM (SELECT section_id, greatest(cracked_slabs_pct, punchout_count) AS most FROM surveys)
            JOIN (SELECT section_id, pavement_type FROM sections) USING (section_id)
            GROUP BY section_id, pavement_type
            HAVING count(most) > 0 AND NOT (
                coalesce(pavement_type, '') IN ('asphalt', 'surface_treated')
                AND count(most) = count(*) AND max(most) = 0
            )
            UNION
            SELECT section_id FROM sections WHERE pavement_type LIKE '%concrete'
        )
    ) AS surveys
        ON surveys.section_id = _cycles.section_id
        AND survey_date > surveys_after AND survey_date <= surveys_until
    GROUP BY cycle_no
),

laid AS (
    SELECT
        cycle_no,
        section_no,
        pavement_type,
        CASE
            WHEN as_concrete IS NOT NULL AND NOT as_asphalt
                AND coalesce(pavement_type, '') NOT LIKE '%concrete' THEN as_concrete
            WHEN start_reason IN ('overlay', 'construction')
                AND regexp_matches(material, 'concrete|pcc|crcp|jpcp|jrcp', 'i')
                AND NOT regexp_matches(material, 'asphalt|bitum', 'i')
                AND (as_concrete IS NOT NULL OR regexp_matches(
                    material, 'jointed|continuous|portland|pcc|crcp|jpcp|jrcp|^concrete', 'i'
                ))
            THEN coalesce(
                as_concrete,
                CASE WHEN regexp_matches(material, 'continuous|crcp', 'i')
                    THEN 'continuous_concrete' ELSE 'jointed_concrete' END
            )
            WHEN pavement_type LIKE '%concrete' AND as_concrete IS NOT NULL AND NOT as_asphalt
                THEN CASE WHEN cycle_number = 1 THEN pavement_type ELSE as_concrete END
            WHEN pavement_type LIKE '%concrete' AND start_reason = 'overlay' THEN 'composite'
            WHEN pavement_type LIKE '%concrete' AND as_asphalt AND as_concrete IS NULL
                AND cycle_number > 1
                THEN CASE WHEN start_reason = 'construction' THEN 'asphalt' ELSE 'composite' END
            WHEN pavement_type = 'surface_treated' AND start_reason = 'overlay' THEN 'asphalt'
            WHEN start_reason IN ('overlay', 'construction') THEN pavement_type
        END AS surface
    FROM _cycles
    JOIN (SELECT section_id, pavement_type FROM sections) USING (section_id)
    LEFT JOIN rated USING (cycle_no)
)

-- With nothing to say otherwise, a cycle keeps the surface of the one before.
SELECT
    cycle_no,
    coalesce(
        last_value(surface IGNORE NULLS) OVER (PARTITION BY section_no ORDER BY cycle_no),
        pavement_type
    ) AS pavement_type
FROM laid;
