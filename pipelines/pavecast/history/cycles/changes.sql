-- How each section's signals change from one survey to the next. `signals.py` describes them.

CREATE OR REPLACE TEMP TABLE _signals AS SELECT * RENAME (name AS signal) FROM _described;

CREATE OR REPLACE TEMP MACRO shows(signal_bits, signal_no) AS ((signal_bits >> signal_no) & 1) = 1;
CREATE OR REPLACE TEMP MACRO bits_of(kind) AS getvariable(kind || '_bits')::BIGINT;

CREATE OR REPLACE TEMP TABLE _levels AS
SELECT section_no, levels.* EXCLUDE (section_id), greatest(0 ${ratings}) AS worst_rating
FROM (
    SELECT
        section_id,
        survey_date,
        period_start(survey_date, date_precision) AS earliest_date,
        period_end(survey_date, date_precision) AS latest_date,
        iri_m_km, alligator_pct, longitudinal_pct, transverse_m_km, rut_mm, pci
        ${levels}
    FROM evidence
) AS levels
JOIN _sections USING (section_id);

CREATE OR REPLACE TEMP TABLE _changes AS
WITH readings AS (
    SELECT section_no, survey_date, 0 AS signal_no, 0::TINYINT AS series, 0::DOUBLE AS level
    FROM _levels WHERE false
    ${readings}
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
