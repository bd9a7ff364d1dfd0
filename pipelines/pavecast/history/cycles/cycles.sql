-- A cycle holds the surveys with start_date < survey_date <= end_date, so that a survey on the day
-- of the work belongs to the old surface.

CREATE OR REPLACE TEMP TABLE _cycles AS
WITH known AS (
    SELECT
        section_no, job_date AS start_date, finished_date, work_type AS start_reason, date_source,
        first_record_date, last_record_date, thickness_mm, milled, material, job_no
    FROM _jobs
    WHERE work_type <> 'surface_treatment' OR getvariable('surface_treatment_starts_cycle')

    UNION ALL BY NAME

    SELECT
        section_no,
        midpoint(from_date, to_date) AS start_date,
        start_date AS finished_date,
        'inferred' AS start_reason,
        CASE WHEN confirmed THEN 'inferred' ELSE 'provisional' END AS date_source,
        from_date AS start_after,
        to_date AS start_before,
        array_to_string(
            list_filter(getvariable('signal_names'), lambda name, place: shows(signal_bits, place)),
            ','
        ) AS inferred_from
    FROM _inferred
),

starts AS (
    FROM known
    QUALIFY row_number() OVER (PARTITION BY section_no, start_date ORDER BY start_reason, job_no) = 1

    UNION ALL BY NAME

    SELECT section_no, 'unknown' AS start_reason
    FROM _sections
    LEFT JOIN _spans USING (section_no)
    LEFT JOIN (
        SELECT section_no, min(start_date) AS first_start FROM known GROUP BY section_no
    ) USING (section_no)
    -- A survey shortly before the original construction was made during it: it shows no older road.
    WHERE first_start IS NULL OR surface_predates_records OR first_date <= first_start - CASE
        WHEN first_start = constructed_date THEN getvariable('job_window_days') + 1 ELSE 0
    END
)

SELECT
    *,
    (row_number() OVER by_date)::INTEGER AS cycle_number,
    lead(start_date) OVER by_date AS end_date
FROM starts
WINDOW by_date AS (PARTITION BY section_no ORDER BY start_date NULLS FIRST);

CREATE OR REPLACE TABLE cycles AS
WITH surveyed AS (
    SELECT
        _cycles.section_no,
        cycle_number,
        count(*)::INTEGER AS surveys,
        min(survey_date) AS first_survey_date,
        max(survey_date) AS last_survey_date,
        arg_max(alligator_pct, survey_date) AS alligator_pct,
        arg_max(longitudinal_pct, survey_date) AS longitudinal_pct,
        arg_max(transverse_m_km, survey_date) AS transverse_m_km,
        arg_max(iri_m_km, survey_date) AS iri_m_km,
        arg_max(rut_mm, survey_date) AS rut_mm,
        arg_max(pci, survey_date) AS pci
    FROM _cycles
    JOIN _levels
        ON _levels.section_no = _cycles.section_no
        AND survey_date > coalesce(finished_date, '-infinity'::DATE)
        AND survey_date <= coalesce(end_date, 'infinity'::DATE)
    GROUP BY _cycles.section_no, cycle_number
)
SELECT
    section_id || '#' || printf('%02d', _cycles.cycle_number) AS cycle_id,
    section_id,
    start_date,
    end_date,
    start_reason,
    CASE WHEN start_reason IN ('overlay', 'surface_treatment') THEN thickness_mm END AS overlay_mm,
    previous.alligator_pct AS prior_alligator_pct,
    previous.longitudinal_pct AS prior_longitudinal_pct,
    previous.transverse_m_km AS prior_transverse_m_km,
    previous.iri_m_km AS prior_iri_m_km,
    previous.rut_mm AS prior_rut_mm,
    previous.pci AS prior_pci,
    previous.last_survey_date AS prior_survey_date,
    milled,
    material,
    end_date IS NULL AS is_current,
    _cycles.cycle_number,
    coalesce(own.surveys, 0) AS surveys,
    own.first_survey_date,
    own.last_survey_date,
    coalesce(start_date < _spans.first_date, start_date IS NULL) AS predates_records,
    date_source,
    finished_date,
    first_record_date,
    last_record_date,
    start_after,
    start_before,
    inferred_from
FROM _cycles
JOIN (SELECT section_no, section_id FROM _sections) USING (section_no)
LEFT JOIN _spans USING (section_no)
LEFT JOIN surveyed AS own
    ON own.section_no = _cycles.section_no AND own.cycle_number = _cycles.cycle_number
LEFT JOIN surveyed AS previous
    ON previous.section_no = _cycles.section_no AND previous.cycle_number = _cycles.cycle_number - 1
ORDER BY _cycles.section_no, _cycles.cycle_number;

CREATE OR REPLACE TABLE jobs AS
SELECT
    section_id, job_date, work_type, recorded_date, date_source, thickness_mm, milled, material
FROM _jobs
JOIN (SELECT section_no, section_id FROM _sections) USING (section_no)
ORDER BY section_no, job_date, job_no;
