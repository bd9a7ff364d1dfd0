-- For each cycle, the section's history as the work records alone tell it. An inferred cycle is
-- found from a fall in roughness, so a model of the change in roughness must not know of it.
WITH history AS (
    SELECT
        cycle,
        section_id,
        start_date,
        start_reason,
        count(*) FILTER (start_reason IN ('construction', 'overlay')) OVER earlier AS pavings,
        max(start_date) FILTER (start_reason IN ('construction', 'overlay')) OVER earlier AS paved
    FROM numbered_cycles
    WINDOW earlier AS (PARTITION BY section ORDER BY cycle ROWS UNBOUNDED PRECEDING)
),

-- The traffic from the recorded paving to the inferred start, part years pro rata by days.
carried AS (
    SELECT
        cycle,
        sum((
            esal
            * (least(start_date, make_date(year + 1, 1, 1)) - greatest(paved, make_date(year, 1, 1)))
            / dayofyear(make_date(year, 12, 31))
        )::DECIMAL(18, 2))::DOUBLE AS esal
    FROM history
    JOIN annual_traffic USING (section_id)
    WHERE start_reason = 'inferred' AND year BETWEEN year(paved) AND year(start_date)
    GROUP BY cycle
)

SELECT
    pavings,
    (paved - DATE '1970-01-01') / 365.25 AS paved_yr,
    CASE WHEN start_reason = 'inferred' THEN carried.esal ELSE 0 END AS esal_before
FROM history
LEFT JOIN carried USING (cycle)
ORDER BY cycle;
