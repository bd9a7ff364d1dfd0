INSERT INTO placed
WITH repeated AS (
    SELECT hash(${identity}) AS fingerprint FROM ${staged} GROUP BY ALL HAVING count(*) > 1
),

-- The fingerprints only narrow the search; the window compares the keys themselves.
later AS (
    SELECT _file
    FROM ${staged}
    WHERE hash(${identity}) IN (FROM repeated)
    QUALIFY _record > min(_record) OVER (PARTITION BY ${identity})
),

merged AS (SELECT _file, count(*) AS merged FROM later GROUP BY _file),

staged AS (SELECT _file, count(*) AS total FROM ${staged} GROUP BY _file)

SELECT ${table}, _file, total - coalesce(merged, 0), coalesce(merged, 0)
FROM staged
LEFT JOIN merged USING (_file);
