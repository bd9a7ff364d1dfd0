-- Add one input table to the summaries.

CREATE OR REPLACE TEMP TABLE _totals AS
SELECT year, rows, unnest(totals, recursive := true)
FROM (
    SELECT (${year})::INTEGER AS year, count(*) AS rows, [${totals}] AS totals
    FROM ${table}
    GROUP BY 1
);

CREATE OR REPLACE TEMP TABLE _sample AS
FROM (
    SELECT (${year})::INTEGER AS year, unnest([${values}], recursive := true)
    FROM ${table}
    WHERE hash(section_id) % ${one_in} = 0
)
WHERE value IS NOT NULL;

INSERT INTO completeness
SELECT '${table}', column_name, year, rows, known, known / rows, known / nullif(${sections}, 0)
FROM _totals
WHERE year IS NOT NULL
QUALIFY sum(known) OVER (PARTITION BY column_name) > 0
ORDER BY column_name, year;

-- The mean is cut to nine digits, since its last ones depend on the order of adding.
INSERT INTO distributions
SELECT
    '${table}', column_name, count, nulls, printf('%.9g', mean)::DOUBLE, least,
    quantiles[1], quantiles[2], quantiles[3], quantiles[4], quantiles[5], most
FROM (
    SELECT
        column_name, sum(known) AS count, sum(rows - known) AS nulls,
        fsum(total) / nullif(sum(known), 0) AS mean, min(least) AS least, max(most) AS most
    FROM _totals
    GROUP BY column_name
)
LEFT JOIN (
    SELECT column_name, quantile_cont(value, [0.05, 0.25, 0.5, 0.75, 0.95]) AS quantiles
    FROM _sample
    GROUP BY column_name
) USING (column_name)
ORDER BY column_name;

-- A zero is the same in every unit, so it says nothing about which one is in use.
INSERT INTO _medians
SELECT '${table}', column_name, year, count(*), median(value)
FROM _sample
WHERE value <> 0
GROUP BY column_name, year;
