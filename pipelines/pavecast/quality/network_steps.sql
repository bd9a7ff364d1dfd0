-- Years in which the middle section's change is far from the network's usual yearly change: by a
-- margin that matters, and by over four standard errors of a median.

WITH pairs AS (
    SELECT *, to_year - from_year AS years
    ${comparable}
),
usual AS (
    SELECT CASE WHEN count(*) >= 3 THEN median(median_gain / years) ELSE 0 END AS yearly_gain
    FROM pairs
),
steps AS (
    SELECT *, median_gain - yearly_gain * years AS excess FROM pairs, usual
)
SELECT
    from_year,
    to_year,
    sections,
    CASE signal
        WHEN 'roughness' THEN printf('%.0f%%', 100 * abs(exp(-excess) - 1))
        WHEN 'condition' THEN printf('%.0f points', abs(excess))
        ELSE 'much'
    END || CASE WHEN excess > 0 THEN ' better' ELSE ' worse' END AS step
FROM steps
WHERE abs(excess)
    > greatest($$margin * sqrt(years), 4 * 0.93 * (upper_gain - lower_gain) / sqrt(sites))
