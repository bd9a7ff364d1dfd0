-- What was known of each cycle when it began. Where a table's records begin later than the cycle,
-- its earliest record stands in.

-- The layers that a job leaves are often filed some weeks from the job itself. Layers filed with
-- the next job, or later, include that job's and are never used.
CREATE OR REPLACE TEMP TABLE _structure AS
WITH dated AS (
    SELECT
        cycle_no,
        overlay_mm,
        coalesce(valid_from, '-infinity'::DATE) AS since,
        asphalt_mm,
        since >= least(known_on, first_record_date) - getvariable('job_window_days') AS with_job,
        since <= greatest(known_on, last_record_date) + getvariable('job_window_days') AS in_time
    FROM _cycles
    JOIN (SELECT section_id, valid_from, asphalt_mm FROM structures) USING (section_id)
    WHERE end_date IS NULL OR since <= known_on OR since < end_date - getvariable('job_window_days')
)
SELECT
    cycle_no,
    coalesce(max(since) FILTER (in_time), min(since)) AS since,
    coalesce(
        -- Taking the overlay from the new total allows for milling.
        arg_max(greatest(asphalt_mm - overlay_mm, 0), since)
            FILTER (in_time AND with_job AND asphalt_mm - overlay_mm IS NOT NULL),
        arg_max(asphalt_mm, since) FILTER (NOT with_job),
        arg_min(asphalt_mm - overlay_mm, since) FILTER (asphalt_mm >= overlay_mm)
    ) AS under_overlay_mm
FROM dated
GROUP BY cycle_no;

CREATE OR REPLACE TEMP TABLE _climate AS
WITH normal AS (
    SELECT
        cycle_no,
        avg(max_temp_c::DECIMAL(18, 6)) AS max_temp_c,
        avg(min_temp_c::DECIMAL(18, 6)) AS min_temp_c,
        avg(precipitation_mm::DECIMAL(18, 6)) AS precipitation_mm,
        avg(freeze_thaw_cycles::DECIMAL(18, 6)) AS freeze_thaw_cycles
    FROM climate
    JOIN _cycles
        ON _cycles.section_id = climate.section_id
        AND climate.year BETWEEN known_year - 10 AND known_year - 1
    GROUP BY cycle_no
),
earliest AS (
    SELECT
        section_id,
        arg_min(max_temp_c, year) AS max_temp_c,
        arg_min(min_temp_c, year) AS min_temp_c,
        arg_min(precipitation_mm, year) AS precipitation_mm,
        arg_min(freeze_thaw_cycles, year) AS freeze_thaw_cycles
    FROM climate
    GROUP BY section_id
)
SELECT
    cycle_no,
    coalesce(normal.max_temp_c, earliest.max_temp_c) AS max_temp_c,
    coalesce(normal.min_temp_c, earliest.min_temp_c) AS min_temp_c,
    coalesce(normal.precipitation_mm, earliest.precipitation_mm) AS precipitation_mm,
    coalesce(normal.freeze_thaw_cycles, earliest.freeze_thaw_cycles) AS freeze_thaw_cycles
FROM _cycles
JOIN earliest USING (section_id)
LEFT JOIN normal USING (cycle_no);

-- A new road's first year is often counted from its opening. The second then gives the yearly rate.
CREATE OR REPLACE TEMP MACRO yearly_rate(first_year, second_year, is_new) AS
    CASE WHEN is_new AND first_year < 0.8 * second_year THEN second_year ELSE first_year END;

CREATE OR REPLACE TEMP TABLE _traffic AS
SELECT
    cycle_no,
    yearly_rate(
        any_value(esal) FILTER (year = known_year),
        any_value(esal) FILTER (year = known_year + 1),
        any_value(start_reason = 'construction')
    ) AS annual_esal,
    any_value(aadt) FILTER (year = known_year) AS aadt,
    any_value(truck_pct) FILTER (year = known_year) AS truck_pct,
    any_value(source) FILTER (year = known_year) AS esal_source,
    avg(esal::DECIMAL(18, 4)) AS mean_esal_8yr,
    esal_until(
        any_value(start_date),
        any_value(esal_before) FILTER (year = known_year),
        any_value(esal) FILTER (year = known_year)
    ) AS esal_at_start
FROM annual_traffic
JOIN _cycles
    ON annual_traffic.section_id = _cycles.section_id
    AND year BETWEEN known_year AND known_year + 7
GROUP BY cycle_no;

-- The agency's own columns.
CREATE OR REPLACE TEMP MACRO at_start(value, year, start_year) AS
    coalesce(arg_max(value, year) FILTER (year <= start_year), arg_min(value, year));

CREATE OR REPLACE TEMP TABLE _extra_works AS
SELECT cycle_no ${works_values}
FROM _cycles
JOIN works AS source
    ON source.section_id = _cycles.section_id
    AND source.work_date BETWEEN _cycles.first_record_date AND _cycles.last_record_date
    AND source.work_type <> 'maintenance'
WHERE ${has_works_values}
GROUP BY cycle_no;

CREATE OR REPLACE TEMP TABLE _extra_traffic AS
SELECT cycle_no ${traffic_values}
FROM _cycles
JOIN traffic AS source ON source.section_id = _cycles.section_id
WHERE ${has_traffic_values}
GROUP BY cycle_no;

CREATE OR REPLACE TEMP TABLE _extra_climate AS
SELECT cycle_no ${climate_values}
FROM _cycles
JOIN climate AS source ON source.section_id = _cycles.section_id
WHERE ${has_climate_values}
GROUP BY cycle_no;
