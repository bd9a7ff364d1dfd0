-- How some sites' sections read on each day on which any was surveyed, and how they had changed
-- since their previous surveys of the same surface. Decimals make the sums exact.
WITH readings AS (
    FROM (
        SELECT site_id, cycle_id, treatments, time_yr, COLUMNS([${measures}])::DOUBLE
        FROM observations
        WHERE site_id IN (SELECT site_id FROM cycle_features WHERE ${cycles})
    )
    UNPIVOT (reading FOR measure IN (COLUMNS([${measures}])))
),

steps AS (
    SELECT
        *,
        reading - lag(reading) OVER surface AS change,
        time_yr - lag(time_yr) OVER surface AS years
    FROM readings
    WINDOW surface AS (PARTITION BY measure, cycle_id, treatments ORDER BY time_yr)
)

SELECT
    measure,
    site_id,
    time_yr,
    count(*) AS surveys,
    sum(reading::DECIMAL(18, 6))::DOUBLE AS total,
    count(change) AS steps,
    coalesce(sum(change::DECIMAL(18, 6)), 0)::DOUBLE AS change,
    coalesce(sum(years::DECIMAL(18, 6)), 0)::DOUBLE AS years
FROM steps
GROUP BY measure, site_id, time_yr
ORDER BY measure, site_id, time_yr
