CREATE OR REPLACE TABLE rejected_rows AS FROM rejects ORDER BY ALL;

CREATE OR REPLACE TABLE row_counts AS
WITH refused AS (
    SELECT
        table_name, file,
        count(*) FILTER (scope = 'row') AS whole_rows,
        count(*) FILTER (scope = 'cell') AS cells
    FROM rejects
    GROUP BY ALL
)
SELECT
    table_name, file,
    tallies.read AS rows_read,
    coalesce(placed.kept, 0) AS rows_kept,
    coalesce(placed.merged, 0) AS rows_merged,
    coalesce(refused.whole_rows, 0) AS rows_rejected,
    tallies.ignored AS rows_ignored,
    coalesce(refused.cells, 0) AS cells_rejected
FROM tallies
LEFT JOIN placed USING (table_name, file)
LEFT JOIN refused USING (table_name, file)
ORDER BY table_name, file;

-- When much of a column is refused, the cause is its unit, format or codes, not its cells.
INSERT INTO reading_findings BY NAME
SELECT
    'unreadable_column' AS check_name, table_name, column_name, 'warning' AS severity,
    false AS passed, count(*) AS failed_rows, rows_read AS total_rows,
    format(
        '{}, column {}: {:,} of {:,} values were rejected, as on line {}: ''{}'' ({}).',
        file, column_name, count(*), rows_read, min(line),
        arg_min(value, (line, value)), arg_min(reason, (line, value))
    ) AS message,
    to_json(min({'file': file, 'line': line, 'value': value}, 5))::VARCHAR AS examples,
    CASE WHEN starts_with(arg_min(reason, (line, value)), 'outside')
        THEN 'If the column is in another unit, set its `unit`; if the value means "not measured", '
            || 'list it in `missing`.'
        ELSE 'Give the column its `format`, `map` or `missing` codes, or mend the file.'
    END AS remedy
FROM rejects
JOIN row_counts USING (table_name, file)
WHERE column_name IS NOT NULL
GROUP BY table_name, file, column_name, rows_read
HAVING count(*) >= greatest(3, rows_read / 4);

CREATE OR REPLACE TABLE reading_findings AS FROM reading_findings ORDER BY ALL;

DROP TABLE rejects;
DROP TABLE placed;
DROP TABLE unplaced;
DROP TABLE tallies;
