-- Each piece of work that lies between two surveys of a measure, with the surveys that followed it
-- until more work was done. Maintenance ends the watch only on other maintenance.
WITH surveys AS (
    SELECT
        observations.section_id, cycle_id, cycle_number, start_reason, overlay_mm, time_yr,
        treatments, maintenance,
        (start_date - DATE '1970-01-01') / 365.25::DOUBLE AS start_yr,
        observations.${measure}::DOUBLE AS found
    FROM observations
    JOIN cycles USING (cycle_id)
    WHERE observations.${measure} IS NOT NULL
),

steps AS (
    SELECT
        *,
        lag(cycle_id) OVER by_date AS old_cycle_id,
        lag(time_yr) OVER by_date AS last_yr,
        lag(found) OVER by_date AS last,
        cycle_id <> old_cycle_id AS starts_cycle,
        if(starts_cycle, start_yr, (last_yr + time_yr) / 2) AS work_yr,
        CASE
            WHEN starts_cycle AND (cycle_number > lag(cycle_number) OVER by_date + 1 OR treatments > 0)
                THEN NULL  -- two jobs, whose effects cannot be told apart
            WHEN starts_cycle THEN if(start_reason = 'inferred', 'overlay', start_reason)
            WHEN treatments > lag(treatments) OVER by_date THEN 'surface_treatment'
            WHEN maintenance > lag(maintenance) OVER by_date THEN 'maintenance'
        END AS work_type
    FROM surveys
    WINDOW by_date AS (PARTITION BY section_id ORDER BY time_yr)
)

SELECT
    dense_rank() OVER (ORDER BY steps.section_id, steps.time_yr) AS work,
    old_cycle_id AS cycle_id,
    work_type,
    starts_cycle AND steps.start_reason = 'inferred' AS is_inferred,
    CASE WHEN work_type = 'overlay' THEN steps.overlay_mm END AS thickness_mm,
    last_yr,
    last,
    work_yr,
    later.time_yr,
    later.found
FROM steps
JOIN surveys AS later
    ON later.cycle_id = steps.cycle_id AND later.treatments = steps.treatments
WHERE work_type IS NOT NULL
    AND work_yr - last_yr <= ${years_before}
    AND later.time_yr BETWEEN steps.time_yr AND work_yr + ${years_after}
    AND (work_type <> 'maintenance' OR later.maintenance = steps.maintenance)
ORDER BY work, later.time_yr
