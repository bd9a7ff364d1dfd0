CREATE OR REPLACE TABLE cycle_features AS
SELECT
    cycles.*,
    sites.site_id,
    sites.held_out,
    sites.fold,
    sites.draw,
    _surfaces.pavement_type,
    CASE WHEN _cycles.start_reason <> 'unknown'
        THEN _cycles.start_reason IN ('overlay', 'inferred') END AS is_overlay,
    sections.region,
    sections.route,
    sections.direction,
    coalesce(sections.length_km, abs(sections.end_km - sections.begin_km)) AS length_km,
    year(_cycles.start_date)::INTEGER AS start_year,
    _cycles.prior_age_yr,
    CASE WHEN _cycles.start_date >= _cycles.built_date
        THEN (_cycles.start_date - _cycles.built_date) / 365.25::DOUBLE END AS pavement_age_yr,
    structures.asphalt_mm,
    structures.concrete_mm,
    structures.asphalt_treated_base_mm,
    structures.cement_treated_base_mm,
    structures.untreated_base_mm,
    structures.structural_number,
    structures.deflection_mm,
    CASE _cycles.start_reason
        WHEN 'construction' THEN 0
        WHEN 'unknown' THEN NULL
        ELSE _structure.under_overlay_mm
    END AS existing_asphalt_mm,
    _climate.* EXCLUDE (cycle_no),
    _traffic.* EXCLUDE (cycle_no)
    ${further_columns}
FROM cycles
JOIN _cycles ON _cycles.cycle_id = cycles.cycle_id
JOIN sections ON sections.section_id = _cycles.section_id
JOIN sites ON sites.site_id = sections.site_id
JOIN _surfaces ON _surfaces.cycle_no = _cycles.cycle_no
LEFT JOIN _structure ON _structure.cycle_no = _cycles.cycle_no
LEFT JOIN structures
    ON structures.section_id = _cycles.section_id
    AND coalesce(structures.valid_from, '-infinity'::DATE) = _structure.since
LEFT JOIN _climate ON _climate.cycle_no = _cycles.cycle_no
LEFT JOIN _traffic ON _traffic.cycle_no = _cycles.cycle_no
LEFT JOIN _extra_works ON _extra_works.cycle_no = _cycles.cycle_no
LEFT JOIN _extra_traffic ON _extra_traffic.cycle_no = _cycles.cycle_no
LEFT JOIN _extra_climate ON _extra_climate.cycle_no = _cycles.cycle_no
ORDER BY _cycles.cycle_no;
