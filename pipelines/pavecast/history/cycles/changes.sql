-- How each section's condition changes from one survey to the next, and how much of a change is
-- survey noise or is shared by the whole network.

-- A signal is a measure on a scale where higher is worse and noise hardly depends on the level.
--   least_gain    the smallest improvement that can be new work, however exact the surveys are
--   default_gain  its stand-in where there are too few surveys to measure their noise
--   most_left     the share of the signal that a new surface may still show
--   noisy_from    the level below which there is nothing to improve, and so no noise to measure
CREATE OR REPLACE TEMP TABLE _signals AS
SELECT
    signal_no::TINYINT AS signal_no, signal, least_gain::DOUBLE AS least_gain,
    default_gain::DOUBLE AS default_gain, most_left::DOUBLE AS most_left,
    noisy_from::DOUBLE AS noisy_from
FROM (
    VALUES
        (1, 'roughness', 0.22, 0.30, NULL, NULL),  -- ln(IRI)
        (2, 'cracking', 2.5, 3.0, 0.4, 2.0),       -- sqrt(alligator + longitudinal)
        (3, 'condition', 12.0, 15.0, 0.6, NULL),   -- 100 - PCI
        (4, 'rutting', 1.2, 1.5, 0.65, NULL),      -- sqrt(rut depth)
        (5, 'slab_cracking', 3.0, 4.0, 0.4, 2.0)   -- sqrt(cracked slabs)
) AS signals(signal_no, signal, least_gain, default_gain, most_left, noisy_from);

CREATE OR REPLACE TEMP TABLE _levels AS
SELECT
    section_no,
    survey_date,
    period_start(survey_date, evidence.date_precision) AS earliest_date,
    period_end(survey_date, evidence.date_precision) AS latest_date,
    iri_m_km, alligator_pct, longitudinal_pct, transverse_m_km, rut_mm, pci, cracked_slabs_pct
FROM evidence
JOIN _sections USING (section_id);

CREATE OR REPLACE TEMP TABLE _changes AS
WITH readings AS (
    SELECT section_no, survey_date, 1 AS signal_no, 0 AS series, ln(iri_m_km) AS level
    FROM _levels WHERE iri_m_km > 0

    UNION ALL

    -- Raters move cracks between the two kinds, so only their sum is steady. A survey that rates
    -- one kind alone is compared only with others that do.
    SELECT
        section_no, survey_date, 2,
        (alligator_pct IS NULL)::INTEGER - (longitudinal_pct IS NULL)::INTEGER,
        sqrt(coalesce(alligator_pct, 0) + coalesce(longitudinal_pct, 0))
    FROM _levels WHERE coalesce(alligator_pct, longitudinal_pct) IS NOT NULL

    UNION ALL
    SELECT section_no, survey_date, 3, 0, 100 - pci FROM _levels WHERE pci IS NOT NULL

    UNION ALL
    SELECT section_no, survey_date, 4, 0, sqrt(rut_mm) FROM _levels WHERE rut_mm IS NOT NULL

    UNION ALL
    SELECT section_no, survey_date, 5, 0, sqrt(cracked_slabs_pct)
    FROM _levels WHERE cracked_slabs_pct IS NOT NULL
)
SELECT
    section_no,
    signal_no::TINYINT AS signal_no,
    lag(survey_date) OVER by_date AS from_date,
    survey_date AS to_date,
    lag(level) OVER by_date AS level_before,
    level AS level_after
FROM readings
WINDOW by_date AS (PARTITION BY section_no, signal_no, series ORDER BY survey_date)
QUALIFY from_date IS NOT NULL;
