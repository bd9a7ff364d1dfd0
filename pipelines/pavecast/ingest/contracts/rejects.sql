-- What one table lost on reading: whole rows (a NULL `lost_column`), and the cells of each column.
WITH rejects AS (
    SELECT *, CASE WHEN scope = 'cell' THEN column_name END AS lost_column
    FROM rejected_rows
    WHERE table_name = $table
)
SELECT
    lost_column,
    count(*) AS lost,
    count(*) FILTER (NOT ends_with(reason, $done_without)) AS needed,
    min({'file': file, 'line': line, 'column': column_name, 'value': value, 'reason': reason}, 5)
        AS examples
FROM rejects
GROUP BY lost_column
ORDER BY lost_column NULLS FIRST
