INSERT INTO placed
WITH repeated AS (
    SELECT hash(${identity}) AS fingerprint FROM ${staged} GROUP BY ALL HAVING count(*) > 1
),

-- The fingerprints only narrow the search; the groups compare the keys themselves.
in_each_file AS (
    SELECT _file, count(*) AS rows, min(_record) AS first, (${identity}, 0) AS identity
    FROM ${staged}
    WHERE hash(${identity}) IN (FROM repeated)
    GROUP BY _file, ${identity}
),

later AS (
    SELECT _file, rows - (first = min(first) OVER (PARTITION BY identity))::INTEGER AS rows
    FROM in_each_file
),

merged AS (SELECT _file, sum(rows) AS merged FROM later GROUP BY _file),

staged AS (SELECT _file, count(*) AS total FROM ${staged} GROUP BY _file)

SELECT ${table}, _file, total - coalesce(merged, 0), coalesce(merged, 0)
FROM staged
LEFT JOIN merged USING (_file);
