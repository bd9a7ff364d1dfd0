-- What the attached database `file` holds that pavecast did not write.

WITH stored AS (
    SELECT table_oid, table_name FROM duckdb_tables()
    WHERE database_name = 'file' AND schema_name = 'stored'
        AND comment = 'The rows behind the view ' || table_name[:-6] || '.'
)
SELECT table_name AS name FROM duckdb_tables()
WHERE database_name = 'file'
    AND table_oid NOT IN (SELECT table_oid FROM stored)
    AND NOT starts_with(coalesce(comment, ''), $label)
UNION ALL
SELECT view_name FROM duckdb_views()
WHERE database_name = 'file' AND NOT internal
    AND comment IS DISTINCT FROM $mark
    AND NOT (schema_name = 'main' AND view_name || '_rows' IN (SELECT table_name FROM stored))
UNION ALL
SELECT function_name FROM duckdb_functions() WHERE database_name = 'file' AND NOT internal
UNION ALL
SELECT type_name FROM duckdb_types() WHERE database_name = 'file' AND NOT internal
UNION ALL
SELECT sequence_name FROM duckdb_sequences() WHERE database_name = 'file'
