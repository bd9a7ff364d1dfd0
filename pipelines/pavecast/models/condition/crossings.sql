-- How many cycles of known age were seen short of the trigger, and how many of those then reached
-- it. A margin is the distance left to the trigger, so its total change must be a fall.
WITH cycle AS (
    SELECT
        min(site_id) AS site_id,
        arg_min(margin, age_yr) AS first_margin,
        arg_max(margin, age_yr) AS last_margin,
        first_margin > 0 AND min(margin) <= 0 AS reached
    FROM (SELECT cycle_id, site_id, age_yr, ${margin} AS margin FROM observations WHERE ${visible})
    WHERE margin IS NOT NULL AND age_yr IS NOT NULL
    GROUP BY cycle_id
)

SELECT
    count(*),
    count(*) FILTER (first_margin > 0),
    count(*) FILTER (reached),
    count(DISTINCT site_id) FILTER (reached),
    sum((last_margin - first_margin)::DECIMAL(38, 6))
FROM cycle
