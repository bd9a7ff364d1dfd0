-- The shares of lane length in each system and year. What is missing is outside the other shares.
WITH counted AS (
    SELECT
        * REPLACE (
            unnest(list_filter([system, 'all'], lambda name: name IS NOT NULL)) AS system,
            lane_km::DECIMAL(24, 9) AS lane_km
        ),
        rating <> 'missing' AS is_rated
    FROM federal_ratings
    WHERE rating IN ('good', 'fair', 'poor', 'missing')
),

totals AS (
    SELECT
        year,
        system,
        sum(lane_km) AS whole,
        nullif(sum(lane_km * is_rated::INTEGER), 0) AS rated,
        sum(lane_km * (rating = 'good')::INTEGER) AS good,
        sum(lane_km * (rating = 'fair')::INTEGER) AS fair,
        sum(lane_km * (rating = 'poor')::INTEGER) AS poor,
        count_if(is_rated)::BIGINT AS sections,
        count_if(is_rated AND lanes_assumed)::BIGINT AS lanes_assumed,
        count_if(is_rated AND surface_assumed)::BIGINT AS surface_assumed,
        count_if(is_rated AND by_psr)::BIGINT AS by_psr
    FROM counted
    GROUP BY year, system
)

SELECT
    year,
    system,
    'survey' AS basis,
    round(100 * good / rated, 3) AS good_pct,
    round(100 * fair / rated, 3) AS fair_pct,
    round(100 * poor / rated, 3) AS poor_pct,
    round(100 * (whole - coalesce(rated, 0)) / nullif(whole, 0), 3) AS missing_pct,
    sections,
    coalesce(rated, 0)::DOUBLE AS lane_km,
    lanes_assumed,
    surface_assumed,
    by_psr
FROM totals
ORDER BY system, year
